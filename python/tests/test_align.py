import pickle
import subprocess
import sys
from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
COMMAND = Path(sys.executable).with_name("memfind")


def test_alignments_are_those_of_the_command():
    index = memfind.Index.build(DATA / "ref.fa")
    lines = (DATA / "reads.fq").read_text().splitlines()
    rows = []
    for header, read in zip(lines[::4], lines[1::4], strict=True):
        for one in index.align(read):
            assert pickle.loads(pickle.dumps(one)) == one
            place = (one.read_start, one.read_end, one.strand, one.name, one.start, one.end)
            tags = (f"NM:i:{one.edits}", f"AS:i:{one.score}", f"cg:Z:{one.cigar}")
            rows.append([header[1:].split()[0], *map(str, place), str(one.mapping_quality), *tags])
    command = [COMMAND, "align", "-f", "paf", "-x", DATA / "ref.fa", DATA / "reads.fq"]
    paf = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    assert rows
    assert rows == [[row[column] for column in (0, 2, 3, 4, 5, 7, 8, 11, 12, 13, 15)] for row in paf]
    assert index.align("N" * 100) == []
    with pytest.raises(ValueError, match="letters"):
        index.align("ACGT 123")
