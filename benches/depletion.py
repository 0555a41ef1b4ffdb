"""Time host depletion beside Deacon, and count what each gets wrong: `filter -v` against `deacon filter -d`.

Deacon is left out unless it is on the PATH. Its index and the mixed samples are kept if they are there.
"""

import gzip
import itertools
import json
import os
import random
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import Command, alternate, digest, require, run, table
from tools import MEMFIND, Rows, index

THREADS = 2
ROUNDS = 5
# Each host's short and long reads. The others are from E. coli.
HOSTS = {"chrx": ("human.fq", "nanopore.fq"), "humanlike": ("humanlike.fq", "humanlike-hifi.fq")}
# The workloads' qualities are all equal, which would flatter gzip. These are binned, as a NovaSeq's are.
QUALITIES = b"F" * 230 + b":" * 18 + b"," * 8


@dataclass
class Sample:
    """Host and other reads in turn, whose names start with h and o."""

    kind: str
    files: list[str]
    # Of each origin, in each file.
    reads: int


def letters(path: str) -> Iterator[bytes]:
    with open(path, "rb") as file:
        yield from (line.rstrip() for line in itertools.islice(file, 1, None, 4))


def mix(host: str, kind: str, sources: tuple[str, str], reads: int, mates: int = 1) -> Sample:
    """Write a sample, plain and gzipped. A pair's mates are two reads of one origin."""
    sample = Sample(kind, [f"{host}.{kind}{mate + 1}.fq" for mate in range(mates)], reads)
    for mate, name in enumerate(sample.files):
        if Path(f"{name}.gz").exists():
            continue
        rng = random.Random(mate)
        sides = [itertools.islice(letters(source), mate * reads, (mate + 1) * reads) for source in sources]
        with open(name, "wb") as file:
            for number, both in enumerate(zip(*sides, strict=True)):
                for origin, read in zip((b"h", b"o"), both, strict=True):
                    qualities = rng.randbytes(len(read)).translate(QUALITIES)
                    file.write(b"@%s%d\n%s\n+\n%s\n" % (origin, number, read, qualities))
        run(["gzip", "-4", "-c", name], "mixed.part")
        os.rename("mixed.part", f"{name}.gz")
    return sample


def outputs(tool: str, sample: Sample, suffix: str) -> list[str]:
    return [f"{tool}{mate + 1}.fq{suffix}" for mate in range(len(sample.files))]


def arguments(tool: str, sample: Sample, suffix: str) -> list[str]:
    """The inputs and outputs, which both tools take in the same way."""
    options = itertools.chain(*zip(["-o", "-O"], outputs(tool, sample, suffix), strict=False))
    return [*(name + suffix for name in sample.files), *options]


def errors(output: str, sample: Sample) -> list[int]:
    """The host reads or pairs that are left, and the others that are lost."""
    with gzip.open(output) if output.endswith(".gz") else open(output, "rb") as file:
        kept = Counter(header[1:2] for header in itertools.islice(file, 0, None, 4))
    return [kept[b"h"], sample.reads - kept[b"o"]]


def speed(tools: dict[str, Command], samples: list[Sample]) -> Rows:
    for sample, suffix in itertools.product(samples, ["", ".gz"]):
        commands: list[Command] = []
        for tool, command in tools.items():
            # Replacing an old output would add the file system's time to free it and flush the new one.
            commands.append(["rm", "-f", *outputs(tool, sample, suffix)])
            commands.append([*command, "-t", THREADS, *arguments(tool, sample, suffix)])
        runs = alternate(*commands, rounds=ROUNDS)[1::2]
        if suffix:
            run(["gzip", "-dc", "memfind1.fq.gz"], "inflated.fq")
            require(digest("inflated.fq") == digest("memfind1.fq"), f"gzip changes the {sample.kind} reads kept")
        for tool, timed in zip(tools, runs, strict=True):
            output = f"{tool}1.fq{suffix}"
            seconds = [f"{timed.seconds:.2f}", f"{timed.seconds / runs[0].seconds:.1f}x"]
            sizes = [f"{timed.megabytes:.0f}", f"{os.path.getsize(output) / 1e6:.0f}"]
            yield [sample.kind, "gzip" if suffix else "plain", tool, *seconds, *sizes, *errors(output, sample)]


def serial_share(memfind: Command, samples: list[Sample]) -> Rows:
    for sample, suffix in itertools.product(samples, ["", ".gz"]):
        run(["rm", "-f", *outputs("memfind", sample, suffix)])
        run([*memfind, "-t", 1, "--summary", "summary.json", *arguments("memfind", sample, suffix)])
        summary = json.loads(Path("summary.json").read_text())
        share = summary["serial_seconds"] / summary["seconds"]
        yield [sample.kind, "gzip" if suffix else "plain", f"{summary['seconds']:.2f}", f"{share:.0%}"]


def deacon(reference: str) -> Command:
    """The command that depletes a host, whose index is built unless it is there."""
    if not Path(f"{reference}.deacon").exists():
        run(["deacon", "index", "build", "-t", THREADS, reference], "deacon.part")
        os.rename("deacon.part", f"{reference}.deacon")
    return ["deacon", "filter", "-d", f"{reference}.deacon"]


def bacterial_samples(host: str) -> list[Sample]:
    short, long = HOSTS[host]
    return [
        mix(host, "short", (short, "short.fq"), 500_000),
        mix(host, "paired", (short, "short.fq"), 250_000, mates=2),
        mix(host, "long", (long, "hifi.fq"), 10_000),
    ]


def deplete(host: str) -> None:
    """Print the tables for one host, with the workloads in the current folder."""
    samples = bacterial_samples(host)
    reference = f"{host}.fa"
    memfind: Command = [MEMFIND, "filter", "-v", "-x", index(reference)]
    tools = {"memfind": memfind}
    if shutil.which("deacon"):
        tools["deacon"] = deacon(reference)

    header = ["reads", "files", "tool", "seconds", "of memfind's", "peak MB", "output MB", "host missed", "others lost"]
    table(f"Depleting {host} on {THREADS} threads", header, speed(tools, samples))
    table("Serial share on one thread", ["reads", "files", "seconds", "serial"], serial_share(memfind, samples))


def depletion() -> None:
    deplete("chrx")


def human_depletion() -> None:
    deplete("humanlike")
