"""The benchmark's section on comparing genomes: `memfind mummer` beside copMEM2 and MUMmer, if on the PATH."""

import random
import shutil
from pathlib import Path

from harness import Command, alternate, around, digest, require, run, table
from tools import MEMFIND, Rows, index


def mummer(*arguments: str | int | Path) -> Command:
    return [MEMFIND, "mummer", "-t2", "-n", *arguments]


def rows_in(path: str) -> int:
    with open(path, "rb") as file:
        return sum(not line.startswith(b">") for line in file)


def all_matches() -> Rows:
    for reference, length in (("fungi1.fa", 50), ("fungi1.fa", 100), ("fungi.fa", 100)):
        options: Command = ["-b", "-l", length]
        commands = [
            mummer("-maxmatch", *options, "-o", "memfind.out", path, "fungus.fa")
            for path in (reference, index(reference))
        ]
        if shutil.which("copmem2"):
            commands.append(["copmem2", *options, "-t", 2, "-o", "copmem2.out", reference, "fungus.fa"])
        runs = alternate(*commands, rounds=5)
        cells = [f"{one.seconds:.2f} s, {one.megabytes:.0f} MB" for one in runs]
        if len(runs) == 3:
            require(rows_in("memfind.out") == rows_in("copmem2.out"), f"the number of matches in {reference}")
            # copMEM2 has no index, so only the run from FASTA is compared with it.
            cells[0] += f": **{runs[2].seconds / runs[0].seconds:.1f}x**"
        yield [reference, length, rows_in("memfind.out"), *cells]


def unique_matches() -> Rows:
    arguments: Command = ["-mum", "-l", 20, "fungi1.fa", "fungus.fa"]
    peers: dict[str, Command] = {"mummer": ["mummer", "-n", *arguments]} if shutil.which("mummer") else {}
    runs = around({"memfind": mummer("-o", "memfind.out", *arguments)}, peers)
    require(not peers or digest("memfind.out") == digest("mummer.out"), "-mum")
    for name, one in runs.items():
        yield [name, f"{one.seconds:.2f}", f"{one.seconds / runs['memfind'].seconds:.0f}x", round(one.megabytes)]


def tandem_arrays() -> Rows:
    rng = random.Random(0)
    for name, unit, changes, size in (
        ("poly-A", "A", 0.0, 1_000_000),
        ("TTAGGG", "TTAGGG", 0.0, 1_000_000),
        ("171 bp satellite, 1% changes", "".join(rng.choices("ACGT", k=171)), 0.01, 100_000),
    ):
        for length in (size, 4 * size):
            for path in ("array1.fa", "array2.fa"):
                letters = list(unit * (length // len(unit)))
                for place in rng.sample(range(len(letters)), int(changes * length)):
                    letters[place] = rng.choice("ACGT")
                Path(path).write_text(f">array\n{''.join(letters)}\n")
            every, unique = (mummer(mode, "-l", 50, "array1.fa", "array2.fa") for mode in ("-maxmatch", "-mum"))
            run(every, "memfind.out")
            count, (listing, choosing) = rows_in("memfind.out"), alternate(every, unique, rounds=3)
            cost = f"{listing.seconds / count * 1e9:.0f}"
            yield [name, length, count, cost, round(listing.megabytes), f"{choosing.seconds:.2f}"]


def genomes() -> None:
    columns = ["reference", "l", "matches", "from FASTA", "from an index", *["copMEM2"] * bool(shutil.which("copmem2"))]
    table("`-maxmatch -b` against fungus.fa, two threads", columns, all_matches())
    table("`-mum -l 20`, fungi1.fa against fungus.fa", ["tool", "seconds", "of memfind's", "peak MB"], unique_matches())
    columns = ["both sides", "bases", "matches", "ns per match", "peak MB", "`-mum` seconds"]
    table("Tandem arrays, `-l 50`, two threads", columns, tandem_arrays())
