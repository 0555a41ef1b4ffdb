import pickle
import subprocess
import sys
from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
COMMAND = Path(sys.executable).with_name("memfind")
FILES = [DATA / name for name in ("mg1655.fa", "dh1.fa", "536.fa")]


def tiles(path: Path, step: int) -> list[str]:
    genome = "".join(path.read_text().splitlines()[1:])
    return [genome[start : start + 150] for start in range(0, len(genome) - 150, step)]


READS = tiles(FILES[0], 10) + tiles(FILES[2], 30)


@pytest.fixture(scope="module")
def index() -> memfind.Index:
    return memfind.Index.build(FILES)


def command(index: memfind.Index, folder: Path, *options: str) -> list[list[str]]:
    index.save(folder / "three.mfi")
    words: list[str | Path] = [COMMAND, "classify", "-x", folder / "three.mfi", *options]
    reads = "".join(f">r{number}\n{read}\n" for number, read in enumerate(READS))
    done = subprocess.run(words, input=reads, capture_output=True, text=True, check=True, timeout=120)
    return [line.split("\t") for line in done.stdout.splitlines() if not line.startswith("#")]


def test_it_agrees_with_the_command(index: memfind.Index, tmp_path: Path) -> None:
    found = index.abundance(READS)
    assert [(row.label, round(row.share, 2)) for row in found] == [("mg1655", 0.75), ("536", 0.25)]
    expected = command(index, tmp_path, "-o", "/dev/null", "--abundance", "-")
    for row, (label, *numbers) in zip(found, expected, strict=True):
        assert row.label == label
        assert [row.share, row.reads, row.depth, row.identity] == pytest.approx(list(map(float, numbers)), rel=1e-3)
    assert pickle.loads(pickle.dumps(found)) == found
    assert repr(found[0]).startswith("Abundance(label='mg1655', share=0.7")


def test_generators_of_pairs_are_taken_in_batches(index: memfind.Index) -> None:
    copies = 20
    reads, mates = ((read for _ in range(copies) for read in READS) for _ in range(2))
    found = index.abundance(reads, mates=mates, qualities=("I" * 150 for _ in range(copies * len(READS))), threads=2)
    assert sum(row.reads for row in found) == pytest.approx(copies * len(READS))
    assert found[0].depth == pytest.approx(2 * copies * 15, rel=0.01)


def test_nothing_classified_and_bad_arguments(index: memfind.Index) -> None:
    assert index.abundance([]) == index.abundance(["ACGT"]) == []
    with pytest.raises(TypeError, match="many reads"):
        index.abundance(READS[0])
    with pytest.raises(ValueError, match="as many mates"):
        index.abundance(READS, mates=READS[1:])
    with pytest.raises(ValueError, match="qualities"):
        index.abundance([], qualities=["I"])
    with pytest.raises(ValueError, match="letters"):
        index.abundance(["AC1T"])


def test_a_classification_lists_its_tied_labels(index: memfind.Index, tmp_path: Path) -> None:
    found = index.classify_many(READS)
    assert [",".join(one.labels) or "*" for one in found] == [row[6] for row in command(index, tmp_path, "--list")]
    assert {len(one.labels) for one in found} == {1, 2, 3}
    assert index.classify("ACGT").labels == []
    copy = pickle.loads(pickle.dumps(found[0]))
    assert (copy, hash(copy), copy.labels) == (found[0], hash(found[0]), found[0].labels)
