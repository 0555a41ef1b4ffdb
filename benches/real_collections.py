"""The real collections that the benchmark takes as options: MHC haplotypes, and drafts of a bacterium."""

import multiprocessing
import random
from collections.abc import Callable
from pathlib import Path

from mapping import fragments, other_strand
from tools import settings
from workloads import fasta, mutate, read_fasta, reads, write

DEPTH = 24
DRAFTS = 200


def write_pairs(name: str, sample: list[bytes], seed: int) -> list[str]:
    """Pairs of 150 bp with 0.3% errors."""
    paths = [f"{name}_{mate}.fq" for mate in (1, 2)]
    if not Path(paths[1]).exists():
        rng = random.Random(seed)
        pairs = [b for h in sample for _, b in fragments(h, len(h) * DEPTH // len(sample) // 300, 400, 50, rng)]
        rng.shuffle(pairs)
        for path, strands in zip(paths, (pairs, map(other_strand, pairs)), strict=True):
            mates = (mutate(bases[:150], 0.003, rng) for bases in strands)
            write(Path(path), (b"@p%dx\n%s\n+\n%s\n" % (i, r, b"?" * len(r)) for i, r in enumerate(mates)))
    return paths


def write_mhc(path: Path) -> None:
    *pangenome, first, second = read_fasta(path)
    write(Path("call-mhc.fa"), fasta(pangenome))
    write_pairs("call-mhc", [first[1], second[1]], seed=31)


def write_drafts(folder: Path) -> None:
    paths = sorted(folder.glob("*.f*a*"))
    named = ((f"{path.stem}#0#{name}", bases) for path in paths[:DRAFTS] for name, bases in read_fasta(path))
    write(Path("drafts.fa"), fasta(named))
    others = [b"N".join(bases for _, bases in read_fasta(path)) for path in paths[DRAFTS:][:10] or paths[-10:]]
    write(Path("drafts.fq"), reads(others, 1_000_000, 150, 0.005, seed=37))


def written(writer: Callable[[Path], None], source: Path | None) -> bool:
    """Runs a writer, if it has a source, in another process. This one's memory would count in its commands' peaks."""
    if source:
        with multiprocessing.Pool(1) as pool:
            pool.apply(writer, [source])
    return source is not None


def mhc_workloads() -> list[tuple[str, str]]:
    """With --mhc, a file of all its haplotypes but the sample's, and one of the sample's reads."""
    return [("call-mhc.fa", "call-mhc_1.fq")] if written(write_mhc, settings.mhc) else []


def draft_workloads() -> list[tuple[str, str]]:
    """With --drafts, a file of the first drafts, and one of reads of up to ten more."""
    return [("drafts.fa", "drafts.fq")] if written(write_drafts, settings.drafts) else []
