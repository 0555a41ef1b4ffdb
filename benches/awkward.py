"""Write references and reads that strain an index into the current folder, beside the workloads."""

import random
from pathlib import Path

from workloads import fasta, mutate, read_fasta, reads, write


def main() -> None:
    rng = random.Random(5)

    def dna(length: int) -> bytes:
        return bytes(rng.choices(b"ACGT", k=length))

    virus, monomer, flank = dna(30_000), dna(171), dna(500)
    write(Path("many.fa"), fasta((f"s{i}", dna(50)) for i in range(1_000_000)))
    write(Path("one-letter.fa"), fasta([("a", b"A" * 50_000_000)]))
    write(Path("short-unit.fa"), fasta([("unit", b"TTAGGG" * 8_333_333)]))
    write(Path("all-n.fa"), fasta([("n", flank + b"N" * 50_000_000)]))
    write(Path("clones.fa"), fasta((f"v{i}", virus) for i in range(10_000)))
    write(Path("few-clones.fa"), fasta((f"v{i}", virus) for i in range(100)))
    write(Path("satellite.fa"), fasta([("satellite", mutate(b"ATTCC" * 800_000, 0.01, rng))]))
    small, copy = dna(200_000), dna(1_000_000)
    write(Path("small.fa"), fasta([("small", small)]))
    write(Path("small-with-repeat.fa"), fasta([("small", small), ("repeat", b"TTAGGG" * 4_666_667)]))
    write(Path("small.fq"), reads([small], 100_000, 150, 0.005, seed=13))
    write(Path("copy.fa"), fasta([("copy", copy)]))
    write(Path("copies.fa"), fasta((f"copy{i}", copy) for i in range(400)))

    # A higher-order repeat: twelve diverged copies of a monomer.
    rng.seed(6)
    satellite = b"".join(mutate(monomer, 0.2, rng) for _ in range(12))
    units = {"telomere": b"TTAGGG", "poly-a": b"A", "satellite": satellite}
    host = next(read_fasta(Path("tandem.fa")))[1]
    arrays = [("poly-a", b"C" + b"A" * 12_000 + b"C"), ("satellite", satellite * 50)]
    write(Path("repeats.fa"), fasta([("host", host), *arrays]))
    for name, unit in units.items():
        for size in (300_000, 3_000_000):
            write(Path(f"{name}-{size}.fa"), fasta([(name, (unit * (size // len(unit) + 1))[:size])]))

    genomes = list(read_fasta(Path("pan100.fa")))
    for shard in range(4):
        write(Path(f"quarter{shard}.fa"), fasta(genomes[25 * shard : 25 * shard + 25]))
    write(Path("own-genome.fa"), fasta(genomes[50:51]))
    write(Path("own-genomes.fa"), fasta(genomes[40:72]))
    write(Path("new-genomes.fa"), fasta((name, mutate(bases, 0.001, rng)) for name, bases in genomes[40:72]))


if __name__ == "__main__":
    main()
