"""The command lines of memfind and its peers, and what the benchmark's sections share."""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harness import Command, Run, run

HERE = Path(__file__).resolve().parent
MEMFIND = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target")).resolve() / "release/memfind"
PEERS = ["ropebwt3", "minibwa", "bwa"]
BUILD_OPTIONS = {
    "humanlike.fa": ["--memory", "8G"],
    "fungi.fa": ["--labels", "fungi.labels"],
    "viruses.fa": ["--labels", "viruses.labels"],
}

Rows = Iterator[list[object]]


@dataclass
class Settings:
    peers: list[str] = field(default_factory=list)
    # An earlier memfind to compare with.
    previous: Path | None = None
    # FASTA of MHC haplotypes: the reference first, and a sample's two last.
    mhc: Path | None = None
    # A folder of bacterial drafts, one FASTA file each.
    drafts: Path | None = None
    # FASTA with a genome for each lineage of a virus.
    lineages: Path | None = None
    # Whether indexes that are already in the folder may be used.
    reuse: bool = False
    # Indexes that this run has built.
    built: set[str] = field(default_factory=set)


settings = Settings()


def build_command(tool: str, reference: str) -> Command:
    commands: dict[str, Command] = {
        "memfind": [MEMFIND, "index", "-t2", reference, *BUILD_OPTIONS.get(reference, [])],
        "ropebwt3": ["ropebwt3", "build", "-t2", "-do", f"{reference}.ropebwt3.fmd", reference],
        "minibwa": ["minibwa", "index", "-t2", reference, f"{reference}.minibwa"],
        "bwa": ["bwa", "index", "-p", f"{reference}.bwa", reference],
    }
    return commands[tool]


def peer_files(peer: str, reference: str) -> list[Path]:
    return list(Path().glob(f"{reference}.{peer}.*"))


def peer_query(peer: str, reference: str, reads: str, length: int) -> Command:
    if not peer_files(peer, reference):
        run(build_command(peer, reference))
    commands: dict[str, Command] = {
        "ropebwt3": ["ropebwt3", "mem", "-t1", f"-l{length}", f"{reference}.ropebwt3.fmd", reads],
        "minibwa": ["minibwa", "fastmap", "-w0", "-b512", f"-l{length}", f"{reference}.minibwa", reads],
        "bwa": ["bwa", "fastmap", "-w0", f"-l{length}", f"{reference}.bwa", reads],
    }
    return commands[peer]


def made(path: str, command: Command) -> str:
    """The path of an index, which the command builds if it has to."""
    if path not in settings.built and not (settings.reuse and os.path.exists(path)):
        run([*command, "-o", path])
    settings.built.add(path)
    return path


def index(reference: str) -> str:
    return made(f"{reference}.mfi", build_command("memfind", reference))


def compact_index(reference: str) -> str:
    return made(f"{reference}.compact.mfi", [*build_command("memfind", reference), "--compact"])


def info(reference: str) -> dict[str, int]:
    run([MEMFIND, "info", index(reference)], "memfind.out")
    facts = map(str.split, Path("memfind.out").read_text().splitlines())
    return {name: int(value) for name, value in facts if value.isdigit()}


def label_megabytes(reference: str) -> float:
    facts = info(reference)
    return sum(facts[f"bytes.{name}"] for name in ("labels", "row_labels", "node_labels", "label_masks")) / 1e6


def timed_build(reference: str) -> Run:
    settings.built.add(f"{reference}.mfi")
    return run(build_command("memfind", reference))


def query(reference: str, reads: str, *options: str | int, threads: int = 1) -> Command:
    return [MEMFIND, "query", "-t", threads, "-x", index(reference), *options, reads]


def previous_build(binary: Path, reference: str, compact: bool = False) -> tuple[str, Command]:
    """The path of an earlier memfind's index, and the command that builds it."""
    command = [binary, *build_command("memfind", reference)[1:], *(["--compact"] if compact else [])]
    return f"{reference}.previous{'.compact' if compact else ''}.mfi", command


def previous_index(binary: Path, reference: str, compact: bool = False) -> str:
    return made(*previous_build(binary, reference, compact))


def previous_query(binary: Path, reference: str, reads: str, *options: str | int) -> Command:
    return [binary, "query", "-t1", "-x", previous_index(binary, reference), *options, reads]


def expected() -> dict[tuple[str, str, int, int], str]:
    rows = [line.split() for line in (HERE / "expected.tsv").read_text().splitlines() if line[0] != "#"]
    return {(row[0], row[1], int(row[2]), int(row[3])): row[5] for row in rows[1:]}


def check_positions(reference: str, reads: str, tsv: str) -> list[str]:
    run([sys.executable, HERE / "positions.py", reference, reads, tsv], "checked.out")
    return Path("checked.out").read_text().split()


def stats(one: Run) -> dict[str, float]:
    fields = (line.split("\t") for line in one.stderr.splitlines() if "\t" in line)
    return {name: float(value.split()[0]) for name, value in fields}
