"""Running and timing commands, and printing tables, for compare.py."""

import functools
import hashlib
import itertools
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | int | Path]

# Our commands run this often before and after each peer, so that both meet the same noise.
ROUNDS = 3


@dataclass
class Run:
    seconds: float
    megabytes: float
    stderr: str = ""
    cpu_seconds: float = 0


def run(command: Command, stdout: str | Path = os.devnull) -> Run:
    """Run a command to its end. Peak memory cannot be told below this script's own 20 MB or so."""
    words = [str(word) for word in command]
    with open(stdout, "wb") as out, open("stderr.log", "w+", errors="replace") as log:
        started = time.perf_counter()
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        if process.returncode != 0:
            sys.exit(f"{' '.join(words)} failed:\n{log.read()}")
        return Run(seconds, usage.ru_maxrss * 1024 / 1e6, log.read(), usage.ru_utime + usage.ru_stime)


def median(runs: Sequence[Run]) -> Run:
    """The median time and the largest memory."""
    seconds = statistics.median(one.seconds for one in runs)
    return Run(seconds, max(one.megabytes for one in runs), runs[-1].stderr)


def alternate(*commands: Command, rounds: int = 7) -> list[Run]:
    """Time quick commands in turn."""
    runs = [[run(command) for command in commands] for _ in range(rounds)]
    return [median(of_command) for of_command in zip(*runs, strict=True)]


def around(ours: dict[str, Command], peers: dict[str, Command], rounds: int = ROUNDS) -> dict[str, Run]:
    """Time each slow peer once, between runs of our commands. A peer's output goes to <peer>.out."""
    runs = [[run(command) for command in ours.values()] for _ in range(rounds)]
    results = {}
    for peer, command in peers.items():
        results[peer] = run(command, f"{peer}.out")
        runs += [[run(command) for command in ours.values()] for _ in range(rounds)]
    return {**dict(zip(ours, map(median, zip(*runs, strict=True)), strict=True)), **results}


def digest(path: str | Path, columns: int | None = None) -> str:
    """The SHA-256 of a file, or of its first columns."""
    with open(path, "rb") as file:
        if columns is None:
            return hashlib.file_digest(file, "sha256").hexdigest()
        total = hashlib.sha256()
        for line in file:
            total.update(b"\t".join(line.rstrip(b"\n").split(b"\t")[:columns]) + b"\n")
        return total.hexdigest()


def records(path: str) -> Iterator[tuple[bytes, bytes]]:
    """The name and letters of each record of FASTA, or of four-line FASTQ."""
    with open(path, "rb") as file:
        if file.peek(1).startswith(b"@"):
            for header, letters, _, _ in zip(file, file, file, file, strict=True):
                yield header[1:].split()[0], letters.rstrip()
            return
        for is_header, lines in itertools.groupby(file, lambda line: line.startswith(b">")):
            if is_header:
                name = list(lines)[-1][1:].split()[0]
            else:
                yield name, b"".join(map(bytes.rstrip, lines))


def first_reads(path: str, count: int, bases: int = sys.maxsize) -> str:
    """A FASTQ file of the first reads of a file. The last is cut short where they would pass `bases`."""
    sample = f"first{count}.{path}"
    with open(sample, "wb") as out:
        for name, letters in itertools.islice(records(path), count):
            out.write(b"@%s\n%s\n+\n%s\n" % (name, letters[:bases], b"I" * len(letters[:bases])))
            if (bases := bases - len(letters)) <= 0:
                break
    return sample


@functools.cache
def fifth(path: str) -> tuple[str, float]:
    """A file of the first fifth of a file's bases, and how many times as many the whole has."""
    bases = sum(len(letters) for _, letters in records(path))
    return first_reads(path, bases, bases // 5), bases / (bases // 5)


def megabytes(*paths: str | Path) -> float:
    return sum(os.path.getsize(path) for path in paths) / 1e6


def require(condition: bool, what: str) -> None:
    if not condition:
        sys.exit(f"WRONG: {what}")


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
