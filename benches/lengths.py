"""The benchmark's section on choosing L: the length of chance matches, and the reads that each L finds."""

import random
from pathlib import Path

from harness import records, run, table
from tools import Rows, info, query
from workloads import mutate

LENGTHS = [15, 19, 25, 31, 40, 60]
READS = 100_000
READ_LEN = 150


def shares(reference: str, reads: list[bytes]) -> list[str]:
    """For each L, the share of the reads that have a MEM."""
    Path("lengths.fa").write_bytes(b"".join(b">r\n%s\n" % read for read in reads))
    run(query(reference, "lengths.fa", "--longest", "-p0", "-L", LENGTHS[0]), "memfind.out")
    rows = map(str.split, Path("memfind.out").read_text().splitlines())
    longest = [int(row[2]) - int(row[1]) for row in rows]
    return [f"{100 * sum(found >= length for found in longest) / len(reads):.4g}%" for length in LENGTHS]


def chance_rows() -> Rows:
    rng = random.Random(1)
    reads = [bytes(rng.choices(b"ACGT", k=READ_LEN)) for _ in range(READS)]
    for reference in ("pan100.fa", "chrx.fa", "fungi.fa"):
        yield [reference, round(info(reference)["bases"] / 1e6), *shares(reference, reads)]


def error_rows() -> Rows:
    rng = random.Random(2)
    genome = next(records("pan100.fa"))[1]
    for errors in (0.01, 0.03, 0.05, 0.1, 0.15):
        starts = (rng.randrange(len(genome) - READ_LEN) for _ in range(READS))
        reads = [mutate(genome[start : start + READ_LEN], errors, rng) for start in starts]
        yield [f"{errors:.0%}", *shares("pan100.fa", reads)]


def lengths() -> None:
    columns = [f"L = {length}" for length in LENGTHS]
    table("Random reads that have a MEM", ["reference", "Mbp", *columns], chance_rows())
    table("Reads of an indexed genome that have a MEM", ["errors", *columns], error_rows())
