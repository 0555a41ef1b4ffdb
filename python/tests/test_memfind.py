import importlib.metadata
import multiprocessing
import os
import pickle
import random
import signal
import subprocess
import sys
import tarfile
import threading
from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
COMMAND = Path(sys.executable).with_name("memfind")
READS = (DATA / "reads.fq").read_text().splitlines()[1::4]


@pytest.fixture(scope="module")
def index():
    return memfind.Index.build([DATA / "ref.fa"])


def rows(*arguments):
    fasta = "".join(f">{number}\n{read}\n" for number, read in enumerate(READS))
    done = subprocess.run(
        [COMMAND, *arguments, "-x", DATA / "ref.fa"],
        input=fasta,
        text=True,
        capture_output=True,
        check=True,
        timeout=120,
    )
    return [line.split("\t") for line in done.stdout.splitlines()]


def test_matches_and_their_occurrences_are_the_commands(index):
    for method, options in [(index.search, ["-p", "all"]), (index.local_matches, ["--local"])]:
        found = [
            [str(field) for field in (number, mem.start, mem.end, mem.count, place.name, place.strand, place.start)]
            for number, read in enumerate(READS)
            for mem in method(read, min_length=25)
            for place in index.locate(mem)
        ]
        assert found and sorted(found) == sorted(rows("query", "-L25", *options))


def test_columns_are_the_commands_however_many_the_reads(index):
    table, names = index.search_many(iter(READS), min_length=25), index.names
    assert list(table) == ["read", "start", "end", "count", "ref", "strand", "ref_start"]
    found = [[*row[:4], names[row[4]], "+-"[int(row[5] < 0)], row[6]] for row in zip(*table.values(), strict=True)]
    assert [list(map(str, row)) for row in found] == rows("query", "-L25")
    copies = 3_000_000 // len("".join(READS))
    many = index.search_many([read.encode() for read in READS] * copies, min_length=25, threads=3)
    assert list(many["end"]) == list(table["end"]) * copies
    assert many["read"][-1] == table["read"][-1] + (copies - 1) * len(READS)
    assert len(index.search_many([])["read"]) == 0


def test_statistics_labels_and_letters(index):
    assert [",".join(map(str, index.matching_statistics(read))) for read in READS] == [row[1] for row in rows("ms")]
    labels = [",".join(index.labels(mem)) for read in READS for mem in index.search(read)]
    assert labels == [row[4] for row in rows("query", "-p0", "--show-labels")]
    name, length = index.names[0], index.lengths[0]
    read = index.extract(name, 100, 200)
    assert read == index.extract(name.encode())[100:200] and index.extract(name, length + 5) == ""
    (mem,) = index.search(read)
    assert (len(mem), repr(mem)) == (100, f"Mem(start=0, end=100, count={mem.count})")
    assert {mem} == set(index.search(read.encode())) == set(index.search(bytearray(read.lower(), "ascii")))
    assert f"Occurrence(name={name!r}, strand='+', start=100)" in map(repr, index.locate(mem))
    assert [len(index.locate(mem, limit=limit)) for limit in (0, 1)] == [0, 1]


def test_paths_are_str_bytes_or_path_objects(index, tmp_path):
    (tmp_path / "labels").write_text("ref,one\n536,two\n")
    for form in (str, os.fsencode, Path):
        paths = [form(DATA / "ref.fa"), form(DATA / "536.fa")]
        memfind.Index.build(paths, compact=True, labels=form(tmp_path / "labels")).save(form(tmp_path / "x"))
        both = memfind.Index.open(form(tmp_path / "x"))
        assert both.labels(both.search(index.extract(index.names[0]))[0]) == ["one"]
        assert memfind.Index.build(paths[0], forward_only=True).forward_only


def test_faults_raise_pythons_own_exceptions(index, tmp_path):
    with pytest.raises(FileNotFoundError) as missing:
        memfind.Index.open(tmp_path / "none")
    assert missing.value.filename == str(tmp_path / "none")
    other = memfind.Index.build(DATA / "536.fa")
    mem = other.search(other.extract(other.names[0], 0, 100))[0]
    for kind, words, call in [
        (ValueError, "not a memfind index", lambda: memfind.Index.open(DATA / "ref.fa")),
        (ValueError, "no bases", lambda: memfind.Index.build([])),
        (OSError, "none", lambda: index.save(tmp_path / "none" / "x")),
        (ValueError, "letters", lambda: index.search("AC\nGT")),
        (ValueError, r"reads\[1\]", lambda: index.search_many(["A", "é"])),
        (ValueError, "min_length", lambda: index.search("ACGT", -1)),
        (ValueError, "another index", lambda: index.locate(mem)),
        (ValueError, "another index", lambda: index.labels(mem)),
        (TypeError, "str or bytes", lambda: index.search_many([5])),
        (TypeError, "many reads", lambda: index.search_many("ACGT")),
        (KeyError, "none", lambda: index.extract("none")),
    ]:
        with pytest.raises(kind, match=words):
            call()


def test_other_threads_run_during_a_search(index):
    read, (started, done) = "".join(random.Random(1).choices("ACGT", k=900_000)), (threading.Event(), [])

    def search():
        started.set()
        done.append(index.matching_statistics(read))

    # With so long a turn, a thread gives the GIL up only of its own accord.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    thread = threading.Thread(target=search, daemon=True)
    thread.start()
    started.wait(120)
    ran_meanwhile = not done
    thread.join(120)
    sys.setswitchinterval(interval)
    assert ran_meanwhile


def test_a_forked_child_can_use_threads_too(index):
    reads = READS * (3_000_000 // len("".join(READS)))
    count = len(index.search_many(reads)["read"])
    if (child := os.fork()) == 0:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(120)
        os._exit(len(memfind.Index.build(DATA / "ref.fa").search_many(reads)["read"]) != count)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_indexes_and_results_travel_between_processes(index, method, tmp_path):
    index.save(tmp_path / "x")
    expected = [index.search(read, 25) for read in READS]
    mems = [mem for found in expected for mem in found]
    places = [index.locate(mem) for mem in mems]
    with multiprocessing.get_context(method).Pool(2) as pool:
        for sent in (index, memfind.Index.open(tmp_path / "x")):
            found = pool.starmap_async(sent.search, [(read, 25) for read in READS]).get(120)
            assert found == expected and [index.locate(mem) for mems in found for mem in mems] == places
            assert pool.map_async(sent.locate, mems).get(120) == places


def test_a_pickled_mem_keeps_its_occurrences_and_its_index(index):
    compact = memfind.Index.build(DATA / "ref.fa", compact=True)
    for finder, other in [(index, compact), (compact, index)]:
        for protocol, read in zip(range(pickle.HIGHEST_PROTOCOL + 1), READS, strict=False):
            mems = finder.search(read, 8) + finder.search(read) + finder.local_matches(read, 20)
            copies = pickle.loads(pickle.dumps(mems, protocol))
            assert copies == mems and list(map(finder.locate, copies)) == list(map(finder.locate, mems))
            with pytest.raises(ValueError, match="another index"):
                other.locate(copies[0])
    restore, (words,) = mems[0].__reduce__()
    with pytest.raises(ValueError, match="not a pickled Mem"):
        restore(words[:-1])


def test_an_opened_index_is_pickled_as_its_path(index, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    index.save("x")
    opened = memfind.Index.open("x")
    monkeypatch.chdir(DATA)
    pickled = pickle.dumps(opened)
    assert len(pickled) < 1000 and pickle.dumps(pickle.loads(pickled)) == pickled
    memfind.Index.build("536.fa").save(tmp_path / "x")
    with pytest.raises(ValueError, match="no longer the index"):
        pickle.loads(pickled)
    (tmp_path / "x").unlink()
    with pytest.raises(FileNotFoundError):
        pickle.loads(pickled)


def test_the_command_gives_its_exit_status():
    statuses = [
        subprocess.run([COMMAND, *words], timeout=120).returncode for words in (["-V"], ["info", "none.mfi"], ["none"])
    ]
    assert statuses == [0, 1, 2]


def test_the_stubs_match_and_everything_has_a_docstring(tmp_path):
    (tmp_path / "allowed").write_text("memfind.memfind\n")
    subprocess.run(
        [sys.executable, "-m", "mypy.stubtest", "memfind", "--allowlist", "allowed"],
        cwd=tmp_path,
        check=True,
        timeout=300,
    )
    for kind in (memfind.Index, memfind.Mem, memfind.Occurrence):
        assert all(getattr(kind, name).__doc__ for name in dir(kind) if not name.startswith("_"))


def test_the_stubs_and_the_licence_are_in_both_distributions(tmp_path):
    installed = {file.name for file in importlib.metadata.files("memfind")}
    assert {"__init__.pyi", "py.typed", "LICENSE"} <= installed
    maturin = COMMAND.with_name("maturin")
    subprocess.run([maturin, "sdist", "--out", tmp_path], cwd=DATA.parent / "python", check=True, timeout=300)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as source:
        at_root = {name.partition("/")[2] for name in source.getnames()}
        settings = source.extractfile(f"memfind-{memfind.__version__}/pyproject.toml").read()
    # A wheel takes them from beside pyproject.toml.
    assert {"memfind.pyi", "LICENSE"} <= at_root and b'license-files = ["LICENSE*"]' in settings


def test_the_manuals_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(DATA.parent)
    exec(Path("docs/library.md").read_text().split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out.endswith("[0 1] [150  90]\n")


def test_reads_are_classified_as_by_the_command(index):
    found = index.classify_many(READS, 25, dust=True, margin=3, min_coverage=0.5)
    expected = rows("classify", "-L", "25", "--dust", "--margin", "3", "--min-coverage", "0.5")
    assert [[one.label or "*", *map(str, (one.score, one.next_score, one.ties))] for one in found] == [
        row[2:] for row in expected
    ]
    assert pickle.loads(pickle.dumps(found)) == found
    qualities = (DATA / "reads.fq").read_text().splitlines()[3::4]
    labels = [one.label or "*" for one in index.classify_many(READS, qualities=qualities)]
    assert labels == [row[2] for row in rows("classify")]
    with pytest.raises(ValueError, match="one quality for each letter"):
        index.classify(READS[0], qualities="I")
    assert index.classify_many(READS * 1000) == [index.classify(read) for read in READS] * 1000
    assert index.classify(READS[0], mate=READS[0]).score == 2 * index.classify(READS[0]).score > 0
    with pytest.raises(ValueError, match="as many mates"):
        index.classify_many(READS, mates=READS[1:])
    with pytest.raises(ValueError, match="coverage"):
        index.classify(READS[0], min_coverage=2)


def test_the_builder_takes_a_column_and_a_taxonomy(tmp_path):
    (tmp_path / "nodes.dmp").write_text("1\t|\t1\t|\tno rank\t|\n562\t|\t1\t|\tspecies\t|\n")
    (tmp_path / "names.dmp").write_text("562\t|\tEscherichia coli\t|\t\t|\tscientific name\t|\n")
    (tmp_path / "table").write_text("strain,year,ncbi\nMG1655,1997,562\nDH1,2009,562\n")
    for column in ("ncbi", 3):
        built = memfind.Index.build(DATA / "ref.fa", labels=tmp_path / "table", label_column=column, taxonomy=tmp_path)
        found = built.classify(READS[0])
        assert (found.label, found.taxid) == ("Escherichia coli", 562)


def test_several_files_are_one_index(tmp_path: Path) -> None:
    data = Path(__file__).parents[2] / "data"
    files = [data / "mg1655.fa", data / "dh1.fa"]
    whole = memfind.Index.build(files)
    paths = [tmp_path / f"{number}.mfi" for number in range(2)]
    for file, path in zip(files, paths, strict=True):
        memfind.Index.build(file).save(path)
    joined = pickle.loads(pickle.dumps(memfind.Index.open(paths)))
    assert joined.names == whole.names
    read = joined.extract(joined.names[1], 1000, 1150)
    (mem,), (expected,) = pickle.loads(pickle.dumps(joined.search(read))), whole.search(read)
    assert mem == expected
    assert set(joined.locate(mem)) == set(whole.locate(expected))
    assert len(joined.labels(mem)) == 2
    assert joined.classify(read).ties == 2
    assert [found.cigar for found in joined.align(read)] == ["150M"]
    with pytest.raises(ValueError, match="not one file"):
        joined.save(tmp_path / "all.mfi")
