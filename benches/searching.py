"""The benchmark's sections on searching: the answers, and the time that they take."""

import os
import shutil
import statistics
import tempfile
import zlib
from collections.abc import Iterable
from pathlib import Path

import panel
from aligning import align
from building import large_build
from harness import Command, alternate, around, digest, fifth, first_reads, require, run, table
from real_collections import mhc_workloads
from tools import (
    MEMFIND,
    Rows,
    check_positions,
    compact_index,
    expected,
    index,
    peer_query,
    previous_query,
    query,
    settings,
)

Workload = tuple[str, str, int]

# Reference, reads and L.
GENOMES: list[Workload] = [
    ("pan100.fa", "short.fq", 19),
    ("pan100.fa", "hifi.fq", 40),
    ("pan100.fa", "pacbio.fq", 40),
    ("pan100.fa", "human.fq", 40),
    ("real.fa", "short.fq", 40),
    ("chrx.fa", "human.fq", 40),
]
COLLECTIONS: list[Workload] = [
    ("fungi.fa", "fungus.fq", 40),
    ("fungi.fa", "fungus.fq", 19),
    ("fungi.fa", "fungus.fa", 40),
    ("pan25.fa", "hifi.fq", 40),
    ("viruses.fa", "virus.fa", 40),
    ("chrx.fa", "human.fq", 19),
    ("chrx.fa", "nanopore.fq", 19),
]
DEEP: list[Workload] = [
    ("hap500.fa", "hap500.fq", 40),
    ("hap500.fa", "hap500.fq", 19),
    ("panel.fa", "panel.fq", 40),
    ("panel.fa", "panel.fq", 19),
    ("hap100.fa", "hap100.fq", 40),
    ("hap100.fa", "hap100-hifi.fq", 40),
    ("pan25.fa", "short.fq", 40),
    ("pan100.fa", "short.fq", 40),
    ("viruses.fa", "virus.fq", 40),
    ("rrna.fa", "amplicon.fq", 40),
    ("lsu.fa", "lsu.fq", 25),
]
# These are also searched in a compact index, and by the pointers engine.
SLOWER_WAYS = [("pan100.fa", "short.fq", 40), ("chrx.fa", "human.fq", 40), ("fungi.fa", "fungus.fq", 40)]
# Writes of this size let the page cache use huge pages.
PAGE = 2 << 20


def answer_rows(human: bool) -> Rows:
    for (reference, reads, length, count), sha in expected().items():
        if (reference == "humanlike.fa") != human:
            continue
        options = ["-L", str(length), "-c", str(count)]
        run(query(reference, reads, *options, threads=2), "all.out")
        require(digest("all.out", 4) == sha, f"{reference} / {reads}")
        checked = check_positions(reference, reads, "all.out")[0]
        # `steps` is quadratic on the tandem read, and a fifth of it is enough.
        sample = fifth(reads)[0] if reference == "tandem.fa" else first_reads(reads, 5000, 2_000_000)
        for engine in ("auto", "pointers", "steps"):
            run(query(reference, sample, *options, "--engine", engine, threads=2), f"{engine}.out")
            require(digest(f"{engine}.out", 4) == digest("auto.out", 4), f"{engine}, {reference} / {reads}")
        if not human:
            check_positions(reference, sample, "pointers.out")
        yield [f"{reference} / {reads}", length, count, checked, "equal"]


def answers(human: bool = False) -> None:
    table("Answers", ["workload", "L", "c", "MEMs with a checked position", "other engines"], answer_rows(human))


def peer_seconds(workload: Workload, ours: dict[str, Command]) -> dict[str, float]:
    """Times our commands on all the reads, and between them each peer on a fifth, scaled."""
    reference, reads, length = workload
    (sample, scale), one_read = fifth(reads), first_reads("short.fq", 1)
    peers = {peer: peer_query(peer, reference, sample, length) for peer in settings.peers}
    seconds = {name: one.seconds for name, one in around(ours, peers).items()}
    for peer in peers:
        loading = run(peer_query(peer, reference, one_read, length)).seconds
        seconds[peer] = loading + (seconds[peer] - loading) * scale
    # fungus.fa holds N, which matches N in ropebwt3.
    if "ropebwt3" in peers and reads != "fungus.fa":
        run(query(reference, sample, "-L", length, "-p0"), "memfind.out")
        require(digest("memfind.out") == digest("ropebwt3.out"), f"-p 0 on {reference} / {reads}")
    return seconds


def query_table(title: str, workloads: Iterable[Workload]) -> None:
    others = [*settings.peers, *(["previous"] if settings.previous else [])]
    ratios: dict[str, list[float]] = {other: [] for other in others}
    slower: list[list[object]] = []

    def rows() -> Rows:
        for reference, reads, length in workloads:
            ours = {"memfind": query(reference, reads, "-L", length)}
            if settings.previous:
                ours["previous"] = previous_query(settings.previous, reference, reads, "-L", length)
            seconds = peer_seconds((reference, reads, length), ours)
            if (reference, reads, length) in SLOWER_WAYS and "ropebwt3" in seconds:
                sample, scale = fifth(reads)
                compact: Command = [MEMFIND, "query", "-t1", "-x", compact_index(reference), sample]
                runs = alternate(compact, query(reference, sample, "--engine", "pointers"), rounds=1)
                slower.append([reference, *(f"{seconds['ropebwt3'] / scale / one.seconds:.1f}x" for one in runs)])
            for other in others:
                ratios[other].append(seconds[other] / seconds["memfind"])
            cells = [f"{seconds[other]:.1f} s: **{ratios[other][-1]:.3g}x**" for other in others]
            yield [f"{reference} / {reads}", length, f"{seconds['memfind']:.2f} s", *cells]
        yield ["geometric mean", "", "", *(f"**{statistics.geometric_mean(ratios[other]):.3g}x**" for other in others)]

    table(title, ["workload", "L", "memfind", *others], rows())
    table("Short reads, as multiples of ropebwt3's speed", ["reference", "`--compact`", "`--engine pointers`"], slower)


def queries() -> None:
    mhc = [(reference, reads, 40) for reference, reads in mhc_workloads()]
    query_table("Genomes and a pangenome, one thread", GENOMES)
    query_table("Collections and short seeds, one thread", [*COLLECTIONS, *mhc])


def deep() -> None:
    panel.main(Path.cwd())
    query_table("Deep collections, one thread", DEEP)


def without(path: str, section: bytes) -> bool:
    """Writes without.mfi: a copy of an index whose table calls a section empty. False if it already does."""
    with open(path, "rb") as source:
        start = bytearray(source.read(PAGE))
        end = 64 * (start[12] + 1)
        entry = next((at for at in range(64, end, 64) if start[at : at + 40].rstrip(b"\0") == section), 0)
        if not entry or not any(start[entry + 48 : entry + 56]):
            return False
        start[entry + 48 : entry + 60] = bytes(12)
        start[24:28] = zlib.crc32(start[64:end]).to_bytes(4, "little")
        start[60:64] = zlib.crc32(start[:60]).to_bytes(4, "little")
        with open("without.mfi", "wb", buffering=0) as copy:
            copy.write(start)
            shutil.copyfileobj(source, copy, PAGE)
    return True


def accelerators() -> None:
    def cost(reference: str, reads: str, length: int, section: str) -> str:
        if not without(index(reference), section.encode()):
            return ""
        # A file that has just been written has more huge pages than an old one, so both are new.
        with open(index(reference), "rb") as source, open("with.mfi", "wb", buffering=0) as copy:
            shutil.copyfileobj(source, copy, PAGE)
        rest: Command = ["-t1", "--no-verify", "-L", length, fifth(reads)[0]]
        commands: list[Command] = [[MEMFIND, "query", "-x", path, *rest] for path in ("with.mfi", "without.mfi")]
        whole, less = alternate(*commands, rounds=3)
        return f"{less.seconds / whole.seconds:.1f}x"

    sections = ["kmer_filter", "seeds", "kmer_table", "graph"]
    rows = (
        [f"{reference} / {reads}", length, *(cost(reference, reads, length, section) for section in sections)]
        for reference, reads, length in DEEP + GENOMES + COLLECTIONS
    )
    table("The time without each accelerator, on a fifth of the reads", ["workload", "L", *sections], rows)


def small_pages(reference: str, reads: str, copies: int) -> list[object]:
    """A long run with the index on tmpfs, which has no huge pages by default, between two from the folder."""
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        paths = [index(reference), shutil.copy(index(reference), folder), index(reference)]
        before, small, after = (run([MEMFIND, "query", "-t1", "-x", path, *[reads] * copies]) for path in paths)
        start = run([MEMFIND, "query", "--no-verify", "-x", paths[1], first_reads(reads, 1)])
    ratio = 2 * small.seconds / (before.seconds + after.seconds)
    result = f"{small.seconds:.0f} s, {ratio:.2f}x; one read {start.seconds * 1000:.0f} ms"
    return [f"{reference} on tmpfs, {copies} million reads", result]


def human() -> None:
    if not (settings.reuse and os.path.exists("humanlike.fa.mfi")):
        large_build("humanlike.fa", "chrx.fa")
    answers(human=True)

    def rows() -> Rows:
        workloads = [("humanlike.fq", 40), ("humanlike.fq", 19), ("humanlike-hifi.fq", 40)]
        commands = [query("humanlike.fa", reads, "-L", length) for reads, length in workloads]
        single = first_reads("humanlike.fq", 1)
        starts: list[Command] = [query("humanlike.fa", single), query("humanlike.fa", single, "--no-verify")]
        starts.append([MEMFIND, "query", "-t1", "-x", "humanlike.fa", "--no-verify", single])
        chrx = [query("chrx.fa", "human.fq", "-L", length) for length in (40, 19)]
        chrx_40, chrx_19, *runs = alternate(*chrx, *commands, *starts, rounds=5)
        for (reads, length), one, small in zip(workloads, runs, (chrx_40, chrx_19, chrx_40), strict=False):
            result = f"{one.seconds:.2f} s, {one.seconds / small.seconds:.2f}x human.fq on chrx ({small.seconds:.2f} s)"
            yield [f"{reads}, L = {length}", result]
        for name, one in zip(["", ", `--no-verify`", ", `--no-verify -x humanlike.fa`"], runs[3:], strict=True):
            yield [f"one read{name}", f"{one.seconds * 1000:.0f} ms"]
        pairs = [("humanlike.fa", "humanlike.fq"), ("chrx.fa", "human.fq")]
        large, small = alternate(*(align(index(reference), reads) for reference, reads in pairs), rounds=3)
        yield ["`align`, humanlike.fq", f"{large.seconds:.1f} s, {large.seconds / small.seconds:.2f}x human.fq on chrx"]
        if settings.previous:
            for (reads, length), ours in zip(workloads, commands, strict=True):
                theirs = previous_query(settings.previous, "humanlike.fa", reads, "-L", length)
                now, before = alternate(ours, theirs, rounds=3)
                yield [f"{reads}, L = {length}", f"{before.seconds / now.seconds:.2f}x the previous speed"]
        if os.path.isdir("/dev/shm"):
            yield small_pages("humanlike.fa", "humanlike.fq", 15)

    table("Searching humanlike, one thread", ["measure", "result"], rows())
