"""The real collections that the benchmark takes as options: MHC haplotypes, and drafts of a bacterium."""

import functools
import random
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


@functools.cache
def mhc_workloads() -> list[tuple[str, str]]:
    """With --mhc, a file of all its haplotypes but the sample's, and one of the sample's reads."""
    if not settings.mhc:
        return []
    *pangenome, first, second = read_fasta(settings.mhc)
    write(Path("call-mhc.fa"), fasta(pangenome))
    return [("call-mhc.fa", write_pairs("call-mhc", [first[1], second[1]], seed=31)[0])]


@functools.cache
def draft_workloads() -> list[tuple[str, str]]:
    """With --drafts, a file of the first drafts, and one of reads of up to ten more."""
    if not settings.drafts:
        return []
    paths = sorted(settings.drafts.glob("*.f*a*"))
    named = ((f"{path.stem}#0#{name}", bases) for path in paths[:DRAFTS] for name, bases in read_fasta(path))
    write(Path("drafts.fa"), fasta(named))
    others = [b"N".join(bases for _, bases in read_fasta(path)) for path in paths[DRAFTS:][:10] or paths[-10:]]
    write(Path("drafts.fq"), reads(others, 1_000_000, 150, 0.005, seed=37))
    return [("drafts.fa", "drafts.fq")]
