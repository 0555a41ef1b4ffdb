import multiprocessing
import subprocess
import sys
from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
COMMAND = Path(sys.executable).with_name("memfind")
GENOME = "".join((DATA / "536.fa").read_text().splitlines()[1:])


@pytest.fixture(scope="module")
def index() -> memfind.Index:
    return memfind.Index.build([DATA / "ref.fa"])


def rows(query: str, *options: str) -> list[list[str]]:
    command: list[str | Path] = [COMMAND, "presence", "-x", DATA / "ref.fa", *options]
    done = subprocess.run(command, input=f">q\n{query}\n", capture_output=True, text=True, check=True, timeout=120)
    return [line.split("\t") for line in done.stdout.splitlines()]


def test_all_agree_with_the_command(index: memfind.Index) -> None:
    query = f"{GENOME}NN{GENOME}"
    assert list(index.presence(query).items()) == [(label, int(bases)) for _, _, label, bases, _ in rows(query)]
    assert index.presence_longest(query) == {label: int(longest) for _, _, label, _, longest in rows(query)}
    track = index.presence_track(query.encode(), 20, threads=2)
    assert list(track) == ["start", "end", "labels"]
    expected = [tuple(map(int, row[1:])) for row in rows(query, "--track", "-L", "20")]
    assert list(zip(*track.values(), strict=True)) == expected


def test_a_query_that_nothing_covers(index: memfind.Index) -> None:
    assert index.presence("ACGT") == index.presence_longest("ACGT") == {}
    assert index.presence_track("ACNT")["end"].tolist() == [2, 4]
    assert index.presence_track("")["labels"].size == 0


def test_bad_arguments(index: memfind.Index) -> None:
    with pytest.raises(ValueError, match="min_length"):
        index.presence(GENOME, 0)
    with pytest.raises(ValueError, match="letters"):
        index.presence_track("AC1T")


def test_it_works_after_a_fork(index: memfind.Index) -> None:
    expected = index.presence(GENOME * 3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(memfind.Index.presence, (index, GENOME * 3)).get(timeout=120) == expected
