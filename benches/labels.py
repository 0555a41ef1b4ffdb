"""The benchmark's section on labels: their cost, and `classify` beside kraken2 if that is on the PATH."""

import random
import shutil
from collections import Counter
from pathlib import Path

import kraken
from harness import Command, alternate, first_reads, megabytes, records, run, table
from searching import PAGE, without
from tools import MEMFIND, Rows, index, info, label_megabytes, made, query
from workloads import fasta, mutate, write
from workloads import reads as simulate

# The species that every read of fungus.fq is from.
SPECIES = "Ztritici"
PLACES = ["its species", "another species", "higher up", "nowhere"]
# A second reference lacks this species, and has one genome of each of the others.
ABSENT = "Zardabiliae"
OTHERS = (b"Spasserinii_P63#", b"Zpseudotritici_53#", b"Ztritici_IPO323#")
TRADE_READS = 200_000
TRADES = [
    "",
    "--min-coverage 0",
    "--margin 30",
    "--min-coverage 0.5",
    "--min-coverage 0.8",
]
SECTIONS = ["node_labels", "row_labels", "label_masks"]
CONFIDENCES = ["0", "0.1", "0.2", "0.5"]


def classify(reference: str, reads: str, *options: str | int) -> Command:
    return [MEMFIND, "classify", "-t1", "-x", index(reference), *options, reads]


def costs() -> Rows:
    for reference, reads in (("fungi.fa", "fungus.fq"), ("viruses.fa", "virus.fq")):
        searching, classifying = alternate(query(reference, reads), classify(reference, reads), rounds=3)
        added, size = label_megabytes(reference), megabytes(index(reference))
        speed = f"{classifying.seconds:.2f} s, {classifying.seconds / searching.seconds:.2f}x"
        yield [f"{reference} / {reads}", info(reference)["labels"], speed, f"{added / (size - added):.1%}"]


def arrays(genomes: int, units: int) -> str:
    """Genomes that share 400 kbp. All but the first also have a satellite array, and ten A's for each of its units."""
    rng = random.Random(39)
    shared, unit = (bytes(rng.choices(b"ACGT", k=length)) for length in (400_000, 171))
    tails = [b"", *(mutate(unit * units, 0.01, rng) + b"A" * 10 * units for _ in range(genomes - 1))]
    path = Path(f"arrays{genomes}x{units}.fa")
    write(path, fasta((f"g{i}#1", mutate(shared, 0.001, rng) + tail) for i, tail in enumerate(tails)))
    write(Path("arrays.fq"), simulate([unit * 9, b"A" * 999], 1000, 150, 0.005, seed=39))
    return str(path)


def earnings() -> Rows:
    workloads = [
        ("pan10.fa", "short.fq"),
        ("pan10.fa", "amplicon.fq"),
        ("pan100.fa", "short.fq"),
        ("hap500.fa", "hap500.fq"),
    ]
    workloads += [(arrays(genomes, units), "arrays.fq") for genomes in (4, 40) for units in (100, 400)]
    for reference, reads in workloads:
        sample = first_reads(reads, 100_000)
        command: Command = [MEMFIND, "classify", "-t1", "--no-verify", sample, "-x"]
        # Both copies are written alike, so that they get as many huge pages.
        with open(index(reference), "rb") as source, open("with.mfi", "wb", buffering=0) as copy:
            shutil.copyfileobj(source, copy, PAGE)
        ratios = []
        for section in SECTIONS:
            paths = ["with.mfi", "without.mfi"][: 1 + without("with.mfi", section.encode())]
            whole, *less = alternate(*([*command, path] for path in paths), rounds=3)
            ratios.append("".join(f"{one.seconds / whole.seconds:.1f}x" for one in less))
        yield [f"{reference} / {reads}", f"{whole.seconds:.3f}", *ratios]


def label_sections() -> None:
    table("`classify` without each section for labels, one thread", ["workload", "seconds", *SECTIONS], earnings())


def fungal_lineages() -> dict[str, str]:
    return dict(line.split("\t") for line in Path("fungi.labels").read_text().splitlines())


def shares(command: Command, lineages: dict[str, str], species: str = SPECIES) -> list[str]:
    """Where the reads are placed. Both tools give that in their third column."""
    run(command, "memfind.out")
    with open("memfind.out") as rows:
        labels = Counter(row.split("\t")[2] for row in rows)
    places: Counter[str] = Counter()
    for label, count in labels.items():
        names = lineages.get(label, label).split(";")
        places[PLACES[3 if names == ["*"] else 2 if len(names) < 2 else names[1] != species]] += count
    return [f"{places[place] / labels.total():.2%}" for place in PLACES]


def beside_kraken() -> Rows:
    commands = {"memfind": classify("fungi.fa", "fungus.fq")}
    lineages, sizes = {}, [megabytes(index("fungi.fa"))] * len(commands)
    if shutil.which("kraken2"):
        lineages = kraken.database("fungi.fa", fungal_lineages())
        commands["kraken2"] = kraken.command("fungi.fa", "fungus.fq")
        sizes.append(megabytes(*Path("fungi.fa.kraken").glob("*.k2d")))
    for (name, command), one, size in zip(
        commands.items(), alternate(*commands.values(), rounds=3), sizes, strict=True
    ):
        yield [name, f"{one.seconds:.2f}", round(one.megabytes), round(size), *shares(command, lineages)]


def leave_species_out() -> None:
    """Writes others.fa, which lacks one species of fungi.fa, and absent.fq, reads of that species."""
    if Path("absent.fq").exists():
        return
    kept = ((name, letters) for name, letters in records("fungi.fa") if name.startswith(OTHERS))
    write(Path("others.fa"), (b">%s\n%s\n" % record for record in kept))
    blocks = [letters for name, letters in records("fungi.fa") if name.startswith(ABSENT.encode())]
    write(Path("absent.fq"), simulate([b"N".join(blocks)], TRADE_READS, 150, 0.005, 71))


def trades() -> Rows:
    leave_species_out()
    known = first_reads("fungus.fq", TRADE_READS)
    others = made("others.fa.mfi", [MEMFIND, "index", "-t2", "--labels", "fungi.labels", "others.fa"])
    for options in TRADES:
        command: Command = [MEMFIND, "classify", *options.split(), "-x"]
        absent = shares([*command, others, "absent.fq"], {}, ABSENT)
        yield [
            f"memfind `{options}`" if options else "memfind",
            *shares([*command, index("fungi.fa"), known], {}),
            *absent[1:],
        ]
    if shutil.which("kraken2"):
        lineages = kraken.database("fungi.fa", fungal_lineages())
        kraken.database("others.fa", fungal_lineages())
        for confidence in CONFIDENCES:
            present = shares(kraken.command("fungi.fa", "--confidence", confidence, known), lineages)
            absent = shares(kraken.command("others.fa", "--confidence", confidence, "absent.fq"), lineages, ABSENT)
            yield [f"kraken2 `--confidence {confidence}`", *present, *absent[1:]]


def trade() -> None:
    header = ["tool", *PLACES, *(f"absent: {place}" for place in PLACES[1:])]
    table("Placing fungus.fq, and reads of a species that the index lacks", header, trades())


def labels() -> None:
    table("Labels, one thread", ["workload", "labels", "`classify`, of `query`'s time", "added to the file"], costs())
    table("Placing fungus.fq, one thread", ["tool", "seconds", "peak MB", "index MB", *PLACES], beside_kraken())
