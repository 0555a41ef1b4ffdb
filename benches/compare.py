#!/usr/bin/env python3
"""Make the workloads, check memfind's answers, and time it beside the peers on the PATH.

Prints Markdown tables, and exits 1 on a wrong answer. docs/performance.md has the method.
"""

import argparse
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from abundance import abundance
from aligning import aligning, aligning_pangenomes
from building import awkward, builds, large
from calling import calling
from deep import depth, locating, sharing, streamed
from defaults import defaults
from depletion import depletion, human_depletion
from genomes import genomes
from harness import digest, require, run
from labels import label_sections, labels, trade
from lengths import lengths
from lifting import lifting
from package import package
from presence import presence
from real_reads import bee_viruses, mhc
from searching import accelerators, answers, deep, human, queries
from structural import structural
from taxonomy import taxonomy
from tools import HERE, PEERS, settings
from uses import pipelines, repeats, scaling, shards

USUAL: list[Callable[[], None]] = [
    builds,
    answers,
    queries,
    deep,
    locating,
    depth,
    accelerators,
    repeats,
    scaling,
    pipelines,
    shards,
    defaults,
    depletion,
    labels,
    label_sections,
    trade,
    taxonomy,
    presence,
    lengths,
    aligning,
    aligning_pangenomes,
    structural,
    bee_viruses,
    mhc,
    genomes,
    awkward,
    # These hold genomes in this script's memory, which would count in the later sections' peaks.
    abundance,
    calling,
    lifting,
    sharing,
]
SECTIONS = {section.__name__: section for section in [*USUAL, large, streamed, human, human_depletion, package]}


def make_workloads(sections: list[str]) -> None:
    """Writes those that are missing, and checks that they are the ones that the answers are for."""
    sums = dict(line.split()[::-1] for line in (HERE / "workloads.sha256").read_text().splitlines())
    wanted = {"pan1000": "large" in sections, "humanlike": any("human" in section for section in sections)}
    left_out = tuple(prefix for prefix in wanted if not wanted[prefix])
    sums = {name: sha for name, sha in sums.items() if not name.startswith(left_out)}
    missing = not all(map(os.path.exists, sums))
    if missing:
        run([sys.executable, HERE / "workloads.py", ".", *(["--large"] if wanted["pan1000"] else [])])
        run([sys.executable, HERE / "haplotypes.py", "."])
        run([sys.executable, HERE / "mapping.py", "."])
        run([sys.executable, HERE / "wide.py", ".", *(["--human"] if wanted["humanlike"] else [])])
    if missing or not settings.reuse:
        for name, sha in sums.items():
            require(digest(name) == sha, f"{name} is not the workload that the answers are for")
        run([sys.executable, HERE / "awkward.py"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workloads and indexes go, outside the repository")
    parser.add_argument(
        "--only",
        nargs="+",
        choices=SECTIONS,
        help="default: all but large (pan1000), streamed, package and the human ones",
    )
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="default: all on the PATH")
    parser.add_argument("--previous", type=Path, metavar="BINARY", help="an earlier memfind, to time beside this one")
    parser.add_argument(
        "--mhc", type=Path, metavar="FASTA", help="MHC haplotypes: a reference first, a sample's two last"
    )
    parser.add_argument("--drafts", type=Path, metavar="DIR", help="drafts of one bacterium, a FASTA file each")
    parser.add_argument("--lineages", type=Path, metavar="FASTA", help="virus genomes, in place of simulated ones")
    parser.add_argument("--reuse", action="store_true", help="trust the binary, workloads and indexes that are there")
    args = parser.parse_args()
    sections = args.only or [section.__name__ for section in USUAL]
    settings.peers = [peer for peer in args.peers if shutil.which(peer)]
    settings.previous, settings.reuse = args.previous and args.previous.resolve(), args.reuse
    settings.mhc = args.mhc and args.mhc.resolve()
    settings.drafts = args.drafts and args.drafts.resolve()
    settings.lineages = args.lineages and args.lineages.resolve()

    if not args.reuse:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
    args.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(args.folder)
    make_workloads(sections)
    for section in sections:
        SECTIONS[section]()


if __name__ == "__main__":
    main()
