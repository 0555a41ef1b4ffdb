#!/usr/bin/env python3
"""Write memfind's benchmark workloads into a folder: workloads.py DIR [--large]

Real sequence comes from Debian data packages, which are downloaded and unpacked,
not installed (run `apt-get update` first). Simulation is seeded, so every run
writes the same bytes. A file that is already there is kept.

References
  pan100.fa  100 E. coli genomes: three real founders and 97 simulated descendants
  pan10.fa   the first ten of them
  real.fa    25 real genomes of five bacterial species; little repetition
  chrx.fa    70 Mbp of human chromosome X, with its N gaps
  tandem.fa  one E. coli genome with a 12 kbp telomere repeat inserted
  pan1000.fa pan100 and 900 more descendants, 4.6 Gbp (only with --large)
Reads
  short.fq   1,000,000 x 150 bp, 0.5% errors, from ten descendants not in pan100
  hifi.fq    10,000 x 15 kbp, 0.1% errors, from the same ten
  pacbio.fq  16,890 real, noisy PacBio reads of E. coli K-12
  human.fq   1,000,000 x 150 bp, 0.5% errors, from chrx.fa
  tandem.fq  one read: 300 kbp of that telomere repeat
"""

import gzip
import io
import lzma
import math
import random
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO

Record = tuple[str, bytes]

PACKAGES = [
    "ragout-examples",
    "bowtie-examples",
    "kleborate-examples",
    "sibelia-examples",
    "smalt-examples",
    "wtdbg2-examples",
]
COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def unpack(packages: Iterable[str], folder: Path) -> Path:
    """Unpack Debian packages under `folder` and return their usr/share."""
    folder.mkdir(parents=True, exist_ok=True)
    for package in packages:
        done = folder / f"{package}.done"
        if done.exists():
            continue
        subprocess.run(["apt-get", "-qq", "download", package], cwd=folder, check=True)
        deb = next(folder.glob(f"{package}_*.deb"))
        subprocess.run(["dpkg-deb", "-x", deb, folder], check=True)
        deb.unlink()
        done.touch()
    return folder / "usr/share"


def read_fasta(path: Path) -> Iterator[Record]:
    openers: dict[str, Callable[..., IO[bytes] | io.BufferedIOBase]] = {".gz": gzip.open, ".xz": lzma.open}
    with openers.get(path.suffix, open)(path, "rb") as file:
        for record in (b"\n" + file.read()).split(b"\n>")[1:]:
            header, _, body = record.partition(b"\n")
            yield header.split()[0].decode(), b"".join(body.split()).upper()


def write(path: Path, chunks: Iterable[bytes]) -> None:
    if path.exists():
        return
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        file.writelines(chunks)
    partial.rename(path)


def fasta(records: Iterable[Record]) -> Iterator[bytes]:
    for name, bases in records:
        lines = (bases[i : i + 80] for i in range(0, len(bases), 80))
        yield b">%s\n%s\n" % (name.encode(), b"\n".join(lines))


def mutate(bases: bytes, rate: float, rng: random.Random, indels: float = 0.1) -> bytes:
    """Edit about `rate` of the positions. That share of the edits are one-base indels, and the rest substitutions."""
    pieces, start = [], 0
    while (at := start + int(-math.log(1 - rng.random()) / rate)) < len(bases):
        kind = rng.random()
        other = bytes([rng.choice([b for b in b"ACGT" if b != bases[at]])])
        edit = other if kind < 1 - indels else b"" if kind < 1 - indels / 2 else other + bases[at : at + 1]
        pieces += [bases[start:at], edit]
        start = at + 1
    return b"".join([*pieces, bases[start:]])


def descend(founders: list[bytes], total: int, rng: random.Random) -> list[bytes]:
    """Grow a population: each child is a parent with imported segments and mutations."""
    genomes = list(founders)
    while len(genomes) < total:
        child = rng.choice(genomes)
        for _ in range(20):
            donor, at = rng.choice(genomes), rng.randrange(len(child) - 20_000)
            source = donor.find(child[at : at + 32])
            if source >= 0:
                child = child[:at] + donor[source : source + 10_000] + child[at + 10_000 :]
        genomes.append(mutate(child, 0.0005, rng))
    return genomes


def reads(sources: list[bytes], count: int, length: int, errors: float, seed: int) -> Iterator[bytes]:
    rng = random.Random(seed)
    made = 0
    while made < count:
        source = rng.choice(sources)
        at = rng.randrange(len(source) - length)
        bases = source[at : at + length]
        if bases.translate(None, b"ACGT"):
            continue
        if rng.random() < 0.5:
            bases = bases.translate(COMPLEMENT)[::-1]
        bases = mutate(bases, errors, rng)
        yield b"@r%d\n%s\n+\n%s\n" % (made, bases, b"I" * len(bases))
        made += 1


def main(out: Path, large: bool) -> None:
    doc = unpack(PACKAGES, out / "packages") / "doc"
    ragout = sorted(doc.glob("ragout/examples/*/references/*.fasta.gz"))
    ecoli = [*(p for p in ragout if "E.Coli" in p.parts), doc / "bowtie/examples/genomes/NC_008253.fna.gz"]

    founders = [next(read_fasta(p))[1] for p in ecoli]
    population = descend(founders, 1010 if large else 110, random.Random(1))
    named = [(f"ecoli{i}", bases) for i, bases in enumerate(population)]
    write(out / "pan100.fa", fasta(named[:100]))
    write(out / "pan10.fa", fasta(named[:10]))
    if large:
        write(out / "pan1000.fa", fasta(named[:100] + named[110:]))
    write(out / "short.fq", reads(population[100:110], 1_000_000, 150, 0.005, seed=2))
    write(out / "hifi.fq", reads(population[100:110], 10_000, 15_000, 0.001, seed=3))

    unit, host = b"TTAGGG", founders[1]
    write(out / "tandem.fa", fasta([("host", host[:1_000_000] + unit * 2_000 + host[1_000_000:])]))
    write(out / "tandem.fq", [b"@repeat\n%s\n+\n%s\n" % (unit * 50_000, b"I" * 300_000)])

    genomes = [
        *ragout,
        ecoli[-1],
        *sorted(doc.glob("kleborate/examples/data/*.fna.xz")),
        doc / "sibelia/examples/Sibelia/Staphylococcus_aureus/Staphylococcus.fasta.gz",
    ]
    records = ((f"g{i}#{name}", bases) for i, p in enumerate(genomes) for name, bases in read_fasta(p))
    write(out / "real.fa", fasta(records))

    chrx = next(read_fasta(doc / "smalt/test/data/hs37chrXtrunc.fa.gz"))[1]
    write(out / "chrx.fa", fasta([("chrX", chrx)]))
    write(out / "human.fq", reads([chrx], 1_000_000, 150, 0.005, seed=4))

    if not (out / "pacbio.fq").exists():
        with tarfile.open(doc / "wtdbg2-examples/selfSampleData.tar.gz") as tar:
            member = tar.extractfile("selfSampleData/pacbio_filtered.fastq")
            assert member is not None
            with (out / "pacbio.part").open("wb") as file:
                shutil.copyfileobj(member, file)
        (out / "pacbio.part").rename(out / "pacbio.fq")


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1].startswith("-") or sys.argv[2:] not in ([], ["--large"]):
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), large=len(sys.argv) == 3)
