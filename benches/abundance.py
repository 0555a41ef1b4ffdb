"""The benchmark's section on `classify --abundance`, beside Kraken 2 with Bracken if those are on the PATH."""

import itertools
import os
import random
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import kraken
from harness import Command, alternate, megabytes, records, require, run, table
from real_collections import DRAFTS
from tools import MEMFIND, Rows, made, settings
from workloads import fasta, read_fasta, write
from workloads import reads as simulate

EXAMPLES = Path("packages/usr/share/doc")
# The length of each kind of read, and its errors.
KINDS = {"150 bp": (150, 0.005), "HiFi": (10_000, 0.001), "noisy": (8000, 0.05)}
# Bracken's tables are for one length of read.
BRACKEN_KIND = "150 bp"
GENOMES = 3000


@dataclass
class Mixture:
    title: str
    # Each of its sequences is named genome#contig.
    reference: str
    # The depth of each genome in the sample.
    depths: dict[str, float]


def collect(reference: str, files: list[Path]) -> str:
    names = [path.name.partition(".fa")[0].partition(".fna")[0] for path in files]
    contigs = ((name, letters) for name, path in zip(names, files, strict=True) for _, letters in read_fasta(path))
    write(Path(reference), fasta((f"{name}#{number}", letters) for number, (name, letters) in enumerate(contigs)))
    return reference


def genome_of(name: bytes) -> str:
    return name.decode().partition("#")[0]


def lengths(reference: str) -> dict[str, int]:
    sums: dict[str, int] = {}
    for name, letters in records(reference):
        sums[genome_of(name)] = sums.get(genome_of(name), 0) + len(letters)
    return sums


def genomes(reference: str, source: Path, count: int | None = None) -> str:
    chosen = itertools.islice(read_fasta(source), count)
    write(Path(reference), fasta((f"{name}#0", letters.replace(b"-", b"")) for name, letters in chosen))
    return reference


def outbreak() -> str:
    return genomes("outbreak.fa", Path("viruses.fa"), GENOMES)


def three_of(title: str, reference: str, depth: float) -> Mixture:
    chosen = random.Random(40).sample(sorted(lengths(reference)), 3)
    return Mixture(title, reference, {name: share * depth for name, share in zip(chosen, (0.6, 0.3, 0.1), strict=True)})


def mixtures() -> Iterator[Mixture]:
    ragout = EXAMPLES / "ragout/examples"
    files = [*sorted(ragout.glob("*/references/*.fasta.gz")), ragout / "S.Aureus/usa300_contigs.fasta.gz"]
    bacteria = collect("strains.fa", files)
    yield Mixture("*S. aureus* at 70, 25 and 5%", bacteria, {"USA300_FPR3757": 14, "N315": 5, "COL": 1})
    yield Mixture("Three species, equally", bacteria, {"G27": 5, "RF122": 5, "O395": 5})
    if settings.drafts:
        drafts = collect("isolates.fa", sorted(settings.drafts.iterdir())[:DRAFTS])
        yield three_of(f"Three of {len(lengths(drafts))} drafts", drafts, 20)
    viruses = genomes("lineages.fa", settings.lineages) if settings.lineages else outbreak()
    yield three_of(f"Three of {len(lengths(viruses)):,} viruses", viruses, 1000)
    thirty = random.Random(41).sample(sorted(lengths(viruses)), 30)
    yield Mixture("Thirty of them", viruses, {name: 300 * 0.9**rank for rank, name in enumerate(thirty)})


def sample(mixture: Mixture, kind: str) -> str:
    length, errors = KINDS[kind]
    contigs = [record for record in records(mixture.reference) if genome_of(record[0]) in mixture.depths]
    with open("mixture.fq", "wb") as out:
        for seed, (genome, depth) in enumerate(mixture.depths.items()):
            whole = b"N".join(text for name, text in contigs if genome_of(name) == genome)
            out.writelines(simulate([whole], round(depth * len(whole) / length), length, errors, seed))
    return "mixture.fq"


def faults(mixture: Mixture, shares: dict[str, float]) -> str:
    """The largest error in a present genome's share, and the sum of the absent ones', in points."""
    total = sum(mixture.depths.values())
    worst = max(abs(shares.get(genome, 0) - depth / total) for genome, depth in mixture.depths.items())
    absent = sum(share for genome, share in shares.items() if genome not in mixture.depths)
    return f"{100 * worst:.1f} / {100 * absent:.1f}"


def classify(reference: str, reads: str, *options: str) -> Command:
    index = made(f"{reference}.mfi", [MEMFIND, "index", "-t2", "--separate", reference])
    return [MEMFIND, "classify", "-t1", "-x", index, "--single", *options, reads]


def our_shares() -> dict[str, float]:
    rows = [line.split("\t") for line in Path("abundance.tsv").read_text().splitlines()[1:]]
    return {row[0]: float(row[1]) for row in rows}


def with_bracken(reference: str, reads: str) -> tuple[dict[str, float], float]:
    """Bracken's reads over each genome's length, with every genome as a species, and both tools' seconds."""
    sizes = lengths(reference)
    lineages = kraken.database(reference, {genome: genome for genome in sizes})
    folder, length = Path(f"{reference}.kraken"), KINDS[BRACKEN_KIND][0]
    if not (folder / f"database{length}mers.kmer_distrib").exists():
        taxa = {lineage: number for number, lineage in lineages.items()}
        named = ((f"{name.decode()}|kraken:taxid|{taxa[genome_of(name)]}", text) for name, text in records(reference))
        (folder / "library").mkdir(exist_ok=True)
        write(folder / "library/genomes.fa", fasta(named))
        run(["bracken-build", "-d", folder, "-t", 2, "-l", length])
        shutil.rmtree(folder / "library")
        (folder / "database.kraken").unlink()
    first = run(kraken.command(reference, "--report", "kraken.report", reads))
    # The tree has no ranks, and Bracken goes by those in the report.
    report = [line.split("\t") for line in Path("kraken.report").read_text().splitlines()]
    ranks = {"0": "U", "1": "R"}
    lines = ("\t".join([*row[:3], ranks.get(row[4], "S"), *row[4:]]) + "\n" for row in report)
    Path("kraken.report").write_text("".join(lines))
    second = run(["bracken", "-d", folder, "-i", "kraken.report", "-o", "bracken.tsv", "-r", length, "-l", "S"])
    rows = [line.split("\t") for line in Path("bracken.tsv").read_text().splitlines()[1:]]
    os.remove("bracken.tsv")
    depths = {row[0]: int(row[5]) / sizes[row[0]] for row in rows}
    shares = {genome: depth / sum(depths.values()) for genome, depth in depths.items()}
    return shares, first.seconds + second.seconds


def cost(title: str, reference: str, reads: str) -> list[object]:
    commands = classify(reference, reads), classify(reference, reads, "--abundance", "abundance.tsv")
    plain, whole = alternate(*commands, rounds=3)
    count = sum(1 for _ in records(reads))
    return [title, f"{count:,}", f"{plain.seconds:.2f} s", f"{whole.seconds:.2f} s"]


def abundance() -> None:
    has_bracken = all(map(shutil.which, ["kraken2", "bracken", "bracken-build"]))
    costs: list[list[object]] = []

    def accuracy() -> Rows:
        for mixture in mixtures():
            reference = mixture.reference
            ours, theirs = [], []
            for kind in KINDS:
                reads = sample(mixture, kind)
                command = classify(reference, reads, "--abundance", "abundance.tsv")
                run(command)
                shares = our_shares()
                require(abs(sum(shares.values()) - 1) < 1e-3, f"the shares of {mixture.title} do not add up")
                ours.append(faults(mixture, shares))
                if kind != BRACKEN_KIND:
                    continue
                costs.append(cost(mixture.title, reference, reads))
                if has_bracken:
                    shares, both = with_bracken(reference, reads)
                    theirs.append(faults(mixture, shares))
                    sizes = megabytes(f"{reference}.mfi"), megabytes(*Path(f"{reference}.kraken").glob("*.k2d"))
                    costs[-1] += [f"{both:.2f} s", "{:.1f}, {:.1f}".format(*sizes)]
            yield [mixture.title, *ours, *theirs]

    header = ["sample", *KINDS, *[f"Kraken 2 and Bracken, {BRACKEN_KIND}"] * has_bracken]
    table("Abundance: the largest error / the share of absent genomes, in points", header, accuracy())
    costs.append(cost(f"1,000 strains that {GENOMES:,} viruses lack", outbreak(), "virus.fq"))
    header = ["sample", "reads", "`classify`", "with `--abundance`"]
    table("Abundance, one thread", header + ["Kraken 2 and Bracken", "MB of each index"] * has_bracken, costs)
