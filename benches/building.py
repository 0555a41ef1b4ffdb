"""The benchmark's sections on building: time, memory and size."""

import os
from pathlib import Path

from harness import Run, alternate, digest, first_reads, megabytes, require, run, table
from real_collections import draft_workloads, mhc_workloads
from tools import (
    MEMFIND,
    Rows,
    build_command,
    check_positions,
    compact_index,
    index,
    label_megabytes,
    peer_files,
    previous_build,
    query,
    settings,
    timed_build,
)

REFERENCES = ["chrx", "fungi", "pan25", "pan100", "viruses", "lsu", "rrna", "hap100", "hap500"]
COLUMNS = [
    "reference",
    "seconds",
    "CPU seconds",
    "serial share",
    "peak MB",
    "file MB",
    "of that, labels",
    "`--compact` MB",
]


def build_row(reference: str, one: Run) -> list[object]:
    # With two threads, the time in which one idles is twice the wall time less the processor time.
    serial = (2 * one.seconds - one.cpu_seconds) / one.cpu_seconds
    sizes = map(round, [megabytes(index(reference)), label_megabytes(reference), megabytes(compact_index(reference))])
    return [reference, f"{one.seconds:.1f}", round(one.cpu_seconds), f"{serial:.0%}", round(one.megabytes), *sizes]


def builds() -> None:
    def peer_cell(peer: str, reference: str, ours: Run) -> str:
        one = run(build_command(peer, reference))
        size = megabytes(*peer_files(peer, reference))
        return f"**{ours.seconds / one.seconds:.2f}x** of {one.seconds:.0f} s; {one.megabytes:.0f} and {size:.0f} MB"

    def previous_cell(binary: Path, reference: str, ours: Run) -> str:
        path, command = previous_build(binary, reference)
        one = run([*command, "-o", path])
        settings.built.add(path)
        return f"{ours.seconds / one.seconds:.2f}x the time, {ours.megabytes / one.megabytes:.2f}x the memory"

    def rows() -> Rows:
        real = [reference for reference, _ in [*mhc_workloads(), *draft_workloads()]]
        for reference in [*(f"{name}.fa" for name in REFERENCES), *real]:
            ours = timed_build(reference)
            previous = [previous_cell(settings.previous, reference, ours)] if settings.previous else []
            # ropebwt3 takes over half an hour for each of the haplotypes.
            peers = ["" if reference.startswith("hap") else peer_cell(peer, reference, ours) for peer in settings.peers]
            yield [*build_row(reference, ours), *previous, *peers]

    others = [f"{peer}: time; peak and file" for peer in settings.peers]
    table("Builds, two threads", [*COLUMNS, *(["of previous"] if settings.previous else []), *others], rows())
    run([MEMFIND, "index", "-t1", "--memory", "180M", "-o", "one-thread.mfi", "pan10.fa"])
    require(digest("one-thread.mfi") == digest(index("pan10.fa")), "the index depends on the threads or the memory")


def large_build(reference: str, beside: str) -> None:
    """Times a build that no peer can follow beside a smaller one of its kind."""
    small, big = timed_build(beside), timed_build(reference)
    per_base = big.seconds / small.seconds * os.path.getsize(beside) / os.path.getsize(reference)
    ratio = f"{big.seconds / small.seconds:.1f}x the time of {beside}, {per_base:.2f}x per base"
    table(f"Building {reference}, two threads", [*COLUMNS, "beside"], [[*build_row(reference, big), ratio]])


def large() -> None:
    large_build("pan1000.fa", "pan100.fa")
    sample = first_reads("short.fq", 2000)
    run(query("pan1000.fa", sample, "-p", "all"), "all.out")
    total, last = check_positions("pan1000.fa", sample, "all.out")
    require(int(last) > 0, "no position in the last genome")
    (speed,) = alternate(query("pan1000.fa", "short.fq"), rounds=3)
    rows = [
        ["short reads, one thread", f"{speed.seconds:.2f} s"],
        ["positions checked", f"{total}, {last} of them in the last genome"],
    ]
    table("Searching pan1000", ["measure", "result"], rows)


def awkward() -> None:
    def rows() -> Rows:
        for reference in ("many.fa", "one-letter.fa", "short-unit.fa", "all-n.fa", "satellite.fa", "clones.fa"):
            one, size = timed_build(reference), megabytes(reference)
            sizes = [round(one.megabytes), f"{one.megabytes / size:.1f}", f"{megabytes(index(reference)):.2f}"]
            yield [reference, f"{one.seconds:.1f}", round(size), *sizes]

    def cliffs() -> Rows:
        references = ("small.fa", "small-with-repeat.fa")
        alone, beside = alternate(*(query(path, "small.fq", "--engine", "pointers") for path in references), rounds=3)
        yield [
            "`pointers` on 200 kbp, with 28 Mbp of TTAGGG appended",
            f"{beside.seconds / alone.seconds:.2f}x the time",
        ]
        few, many = (megabytes(compact_index(reference)) for reference in ("few-clones.fa", "clones.fa"))
        yield ["`--compact` file of 10,000 clones against 100", f"{many:.2f} and {few:.2f} MB, {many / few:.1f}x"]

    columns = ["reference", "seconds", "FASTA MB", "peak MB", "peak per byte", "index MB"]
    table("Awkward references, two threads", columns, rows())
    table("Cliffs", ["measure", "result"], cliffs())
