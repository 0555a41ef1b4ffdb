"""The benchmark's section on what a reference costs: in the build, in the index, in `align` and in `query --lift`."""

import itertools
from pathlib import Path

import panel
from aligning import align
from harness import Command, alternate, first_reads, megabytes, records, run, table
from real_collections import draft_workloads
from tools import MEMFIND, Rows, index
from workloads import fasta, read_fasta, write

ALIGNED_READS = 200_000


def collections() -> dict[str, list[str]]:
    """Each collection's short reads, and any HiFi reads."""
    panel.main(Path.cwd())
    write(Path("viruses3000.fa"), fasta(itertools.islice(read_fasta(Path("viruses.fa")), 3000)))
    found = {
        "panel50.fa": ["panel.fq", "panel-hifi.fq"],
        "panel.fa": ["panel.fq", "panel-hifi.fq"],
        "hap500.fa": ["hap500.fq"],
        "pan100.fa": ["short.fq", "hifi.fq"],
        "viruses3000.fa": ["virus.fq"],
    }
    return found | {reference: [reads] for reference, reads in draft_workloads()}


def first_assembly(collection: str) -> tuple[str, str]:
    """Its name, and a file of it alone."""
    _, sequences = next(itertools.groupby(records(collection), lambda record: record[0].split(b"#")[0]))
    named = [(name.decode(), bases) for name, bases in sequences]
    write(Path(f"first.{collection}"), fasta(named))
    return named[0][0].split("#")[0], f"first.{collection}"


def ratio(ours: Command, base: Command) -> str:
    first, second = alternate(ours, base, rounds=3)
    return f"{first.seconds:.2f} s, {first.seconds / second.seconds:.2f}x"


def rows() -> Rows:
    for collection, (short, *hifi) in collections().items():
        name, alone = first_assembly(collection)
        lifted = f"{collection}.lifted.mfi"
        build: Command = [MEMFIND, "index", "-t2", "--separate", collection, "-o", lifted]
        plain, with_reference = run(build), run([*build, "--reference", name])
        query: Command = [MEMFIND, "query", "-t1", "-x", lifted, short]
        samples = [first_reads(short, ALIGNED_READS), *(first_reads(path, 4000) for path in hifi)]
        aligning = [ratio(align(lifted, sample), align(index(alone), sample)) for sample in samples]
        costs = [f"{with_reference.seconds / plain.seconds:.2f}x", round(megabytes(lifted))]
        yield [collection, *costs, ratio([*query, "--lift"], query), *aligning, *[""] * (not hifi)]


def lifting() -> None:
    header = ["collection", "build", "index MB", "`query --lift`", "`align`", "`align`, HiFi"]
    table("With a reference: times, and their ratios to no reference, or to the reference alone", header, rows())
