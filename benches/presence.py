"""The benchmark's section on `presence`: its time beside that of `query --local`, and a check of its answers."""

import os
from pathlib import Path

from harness import Command, alternate, records, require, run, table
from tools import MEMFIND, Rows, index, info, query
from workloads import fasta

LENGTH = 31


def command(reference: str, queries: str, *options: str, threads: int = 1) -> Command:
    return [MEMFIND, "presence", "-t", threads, "-x", index(reference), *options, queries]


def one_genome(reference: str, number: int) -> str:
    """A file of one of a reference's sequences."""
    path = Path(f"genome{number}.{reference}")
    name, letters = next(record for place, record in enumerate(records(reference)) if place == number)
    path.write_bytes(b"".join(fasta([(name.decode(), letters)])))
    return str(path)


def rows_of(command: Command) -> list[list[str]]:
    run(command, "memfind.out")
    return [line.split("\t") for line in Path("memfind.out").read_text().splitlines()]


def check_fungus() -> None:
    """One label's bases are those that MEMs cover in an index of that genome alone."""
    rows = rows_of(command("fungi.fa", "fungus.fa"))
    ours = [(name, bases) for name, _, label, bases, _ in rows if label.endswith("Ztritici_IPO323")]
    rows = rows_of(query("fungi1.fa", "fungus.fa", "-L", LENGTH, "--coverage"))
    require(ours == [(name, bases) for name, _, bases in rows if bases != "0"], "presence differs from --coverage")


def times() -> Rows:
    # The viruses have too many local matches to wait for.
    beside_local = [("fungi.fa", "fungus.fa")]
    beside_local += [(name, one_genome(name, 49)) for name in ("pan100.fa", "hap500.fa") if os.path.exists(name)]
    for reference, queries in [*beside_local, ("viruses.fa", "virus.fa")]:
        commands = [command(reference, queries), command(reference, queries, threads=2)]
        if (reference, queries) in beside_local:
            commands.append(query(reference, queries, "--local", "-L", LENGTH))
        one, two, *local = alternate(*commands, rounds=3)
        seconds = [f"{one.seconds:.2f}", f"{two.seconds:.2f}", f"{local[0].seconds:.2f}" if local else "Not run"]
        yield [f"{reference} / {queries}", info(reference)["labels"], *seconds, round(one.megabytes)]


def presence() -> None:
    check_fungus()
    header = ["workload", "labels", "one thread", "two threads", "`query --local`, one thread", "peak MB"]
    table(f"Presence at L = {LENGTH}, in seconds", header, times())
