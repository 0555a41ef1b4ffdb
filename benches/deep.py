"""The benchmark's sections on deep collections: locating, labels, and builds that are streamed from a generator."""

import contextlib
import os
import random
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import haplotypes
from harness import Command, alternate, first_reads, megabytes, records, require, run, table
from lifting import collections
from tools import MEMFIND, Rows, compact_index, index, info, label_megabytes, previous_index, query, settings
from workloads import COMPLEMENT, fasta, read_fasta, reads, write

# A read's worth of positions is thousands of rows, so few reads are enough.
LISTED = [("hap500.fa", "hap500.fq", 5000), ("viruses.fa", "virus.fq", 300)]
LABELLED = [
    ("hap500.fa", "hap500.fq"),
    ("pan100.fa", "short.fq"),
    ("viruses.fa", "virus.fq"),
    ("rrna.fa", "amplicon.fq"),
]


def beside_previous(reference: str, words: Command, compact: bool = False) -> list[object]:
    """Times a command on one thread, and the same in the previous release on its own index."""
    commands: list[Command] = [[MEMFIND, *words, "-t1", "-x", (compact_index if compact else index)(reference)]]
    if settings.previous:
        commands.append([settings.previous, *words, "-t1", "-x", previous_index(settings.previous, reference, compact)])
    ours, *previous = alternate(*commands, rounds=3)
    return [f"{ours.seconds:.2f} s", *(f"{one.seconds / ours.seconds:.2f}x" for one in previous)]


def locating() -> None:
    def rows() -> Rows:
        for reference, path, count in LISTED:
            yield [f"`-p all`, {reference}", *beside_previous(reference, ["query", "-pall", first_reads(path, count)])]
        for reference, path in LABELLED:
            sample = first_reads(path, 50_000)
            yield [f"`classify`, {reference}", *beside_previous(reference, ["classify", sample])]
            yield [f"`--show-labels`, {reference}", *beside_previous(reference, ["query", "--show-labels", sample])]
            yield [f"`--compact`, {reference}", *beside_previous(reference, ["query", sample], compact=True)]

    def ratios() -> Rows:
        workloads = [("chrx.fa", "human.fq"), ("hap500.fa", "hap500.fq"), ("viruses.fa", "virus.fq")]
        commands = [query(name, first_reads(path, 50_000), "--engine", "pointers") for name, path in workloads]
        chrx, *others = alternate(*commands, rounds=3)
        for (reference, _), one in zip(workloads[1:], others, strict=True):
            yield [f"`--engine pointers` on {reference}, of its time on chrx.fa", f"{one.seconds / chrx.seconds:.2f}x"]
        listing = query("hap500.fa", first_reads("hap500.fq", 20_000))
        options = [["-pall"], ["--prefer", "sample7"], ["-pall", "--prefer", "sample7"]]
        every, *preferring = alternate(*([*listing, *words] for words in options), rounds=3)
        for words, one in zip(options[1:], preferring, strict=True):
            yield [f"`{' '.join(words)}` on hap500.fa, of the time of `-pall`", f"{one.seconds / every.seconds:.2f}x"]

    table("Locating, one thread", ["run", "memfind", *(["previous"] if settings.previous else [])], rows())
    table("Algorithm 1 and `--prefer`", ["measure", "result"], ratios())


def sharing() -> None:
    """Each genome has its own label, and `--prefer` names the eighth."""

    def rows() -> Rows:
        for collection, (short, *_) in collections().items():
            genomes = dict.fromkeys(name.split(b"#")[0] for name, _ in records(collection))
            searching = query(collection, short)
            commands: list[Command] = [
                [MEMFIND, "classify", "-t1", "-x", index(collection), short],
                [*searching, "--prefer", list(genomes)[7].decode()],
                [*searching, "--show-labels"],
            ]
            plain, *others = alternate(searching, *commands, rounds=3)
            ratios = [f"{one.seconds / plain.seconds:.1f}x" for one in others]
            sizes = [megabytes(index(collection)), label_megabytes(collection)]
            yield [collection, len(genomes), f"{plain.seconds:.2f} s", *ratios, *(f"{size:.1f}" for size in sizes)]

    header = [
        "collection",
        "labels",
        "`query`",
        "`classify`",
        "`--prefer`",
        "`--show-labels`",
        "index MB",
        "for labels",
    ]
    table("Labels in deep collections, over the time of `query`, one thread", header, rows())


def population(length: int, total: int, seed: int) -> tuple[bytes, list[list[haplotypes.Variant]]]:
    bases = next(read_fasta(Path("chrx.fa")))[1].replace(b"N", b"")[10_000_000 : 10_000_000 + length]
    return bases, haplotypes.population(bases, total, random.Random(seed))


def depth() -> None:
    """Copies of the same haplotypes raise n and leave r as it is."""

    def rows() -> Rows:
        bases, variants = population(50_000, 20, seed=19)
        spelled = [haplotypes.spell(bases, carried) for carried in variants]
        write(Path("depth.fq"), reads(spelled, 50_000, 150, 0.005, seed=20))
        for copies in (1, 8, 64, 512):
            name = f"depth{copies}.fa"
            write(Path(name), fasta((f"h{i}", spelled[i % 20]) for i in range(20 * copies)))
            commands = [query(name, "depth.fq", "--engine", engine) for engine in ("pointers", "auto")]
            facts = info(name)
            times = [f"{one.seconds:.2f}" for one in alternate(*commands, rounds=3)]
            yield [20 * copies, facts["runs"], round(2 * facts["bases"] / facts["runs"]), *times]

    table("Seconds against n/r", ["sequences", "r", "rows per run", "`pointers`", "`auto`"], rows())


@dataclass
class Peaks:
    """In bytes. A child's `ru_maxrss` would count the memory that this script had when it started it."""

    memory: int = 0
    temporary: int = 0

    def watch(self, pid: int) -> None:
        """Looks at a process until it has gone. Its temporary files are those that have no name."""
        folder = Path(f"/proc/{pid}")
        while folder.exists():
            with contextlib.suppress(OSError, IndexError):
                self.memory = 1024 * int((folder / "status").read_text().split("VmHWM:")[1].split()[0])
                files = [path.stat() for path in (folder / "fd").iterdir()]
                self.temporary = max(self.temporary, sum(file.st_size for file in files if file.st_nlink == 0))
            time.sleep(0.05)


def streamed() -> None:
    """Builds from a pipe, in bounded memory. The last index has more than 2^34 rows."""

    def rows() -> Rows:
        for total, seed, memory in [(500, 16, "200M"), (2000, 18, "600M"), (2200, 21, "600M")]:
            bases, variants = population(4_000_000, total + haplotypes.UNSEEN, seed)
            path, peaks = f"hap{total}.streamed.mfi", Peaks()
            build = subprocess.Popen(
                [MEMFIND, "index", "-t2", "--memory", memory, "-o", path, "-"], stdin=subprocess.PIPE
            )
            threading.Thread(target=peaks.watch, args=(build.pid,), daemon=True).start()
            assert build.stdin
            with build.stdin as pipe:
                for i, carried in enumerate(variants[:total]):
                    pipe.write(b">sample%d#1#chrX\n%s\n" % (i, haplotypes.spell(bases, carried)))
            _, status, usage = os.wait4(build.pid, 0)
            build.returncode = os.waitstatus_to_exitcode(status)
            require(build.returncode == 0, f"building {path}")

            sample = Path(f"hap{total}.streamed.fq")
            write(sample, reads([haplotypes.spell(bases, variants[-1])], 3, 150, 0.005, seed))
            run([MEMFIND, "query", "-x", path, "-pall", sample], "all.out")
            listed = check_streamed(bases, variants[:total], sample)
            figures = [usage.ru_utime + usage.ru_stime, peaks.memory / 1e6, peaks.temporary / 1e6, megabytes(path)]
            yield [total, memory, *map(round, figures), listed]

    columns = ["haplotypes", "`--memory`", "CPU seconds", "peak MB", "temporary MB", "file MB", "positions checked"]
    table("Haplotypes of 4 Mbp from a pipe, two threads", columns, rows())


def check_streamed(bases: bytes, variants: list[list[haplotypes.Variant]], sample: Path) -> int:
    """Holds the rows of all.out to the haplotypes, and returns their number."""
    letters = dict(records(str(sample)))
    rows = [line.split() for line in Path("all.out").read_bytes().splitlines()]
    by_name: dict[bytes, list[tuple[int, bytes]]] = {}
    for read, start, end, _, name, strand, position in rows:
        match = letters[read][int(start) : int(end)]
        by_name.setdefault(name, []).append(
            (int(position), match if strand == b"+" else match.translate(COMPLEMENT)[::-1])
        )
    for i, carried in enumerate(variants):
        spelled = haplotypes.spell(bases, carried)
        claims = by_name.get(b"sample%d#1#chrX" % i, [])
        require(all(spelled.startswith(match, at) for at, match in claims), f"a position in haplotype {i}")
    counts = {tuple(row[:3]): int(row[3]) for row in rows}
    require(len(set(map(tuple, rows))) == sum(counts.values()) > 0, "the listed occurrences are not as many as counted")
    return len(rows)
