"""The benchmark's section on labels: their cost, and `classify` beside kraken2 if that is on the PATH."""

import shutil
from collections import Counter
from pathlib import Path

from harness import Command, alternate, megabytes, records, run, table
from tools import MEMFIND, Rows, index, info, label_megabytes, query

# The species that every read of fungus.fq is from.
SPECIES = "Ztritici"
PLACES = ["its species", "another species", "higher up", "nowhere"]


def classify(reference: str, reads: str, *options: str | int) -> Command:
    return [MEMFIND, "classify", "-t1", "-x", index(reference), *options, reads]


def costs() -> Rows:
    for reference, reads in (("fungi.fa", "fungus.fq"), ("pan100.fa", "short.fq"), ("viruses.fa", "virus.fq")):
        searching, classifying = alternate(query(reference, reads), classify(reference, reads), rounds=3)
        added, size = label_megabytes(reference), megabytes(index(reference))
        speed = f"{classifying.seconds:.2f} s, {classifying.seconds / searching.seconds:.2f}x"
        yield [f"{reference} / {reads}", info(reference)["labels"], speed, f"{added / (size - added):.1%}"]


def kraken_database() -> dict[str, str]:
    """Builds kraken2's database of fungi, with the same tree. Returns each taxon's lineage by its number."""
    lineages = dict(line.split("\t") for line in Path("fungi.labels").read_text().splitlines())
    numbers = {"": 1}
    for names in (lineage.split(";") for lineage in lineages.values()):
        for depth in range(len(names)):
            numbers.setdefault(";".join(names[: depth + 1]), len(numbers) + 1)
    folder = Path("fungi.kraken")
    if not (folder / "hash.k2d").exists():
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "taxonomy").mkdir(parents=True)
        with open(folder / "taxonomy/nodes.dmp", "w") as nodes, open(folder / "taxonomy/names.dmp", "w") as titles:
            for lineage, number in numbers.items():
                parent, _, title = lineage.rpartition(";")
                nodes.write(f"{number}\t|\t{numbers[parent]}\t|\tno rank\t|\n")
                titles.write(f"{number}\t|\t{title or 'root'}\t|\t\t|\tscientific name\t|\n")
        with open("own.out", "wb") as library:
            for name, letters in records("fungi.fa"):
                taxon = numbers[lineages[name.decode().split("#")[0]]]
                library.write(b">%s|kraken:taxid|%d\n%s\n" % (name, taxon, letters))
        run(["kraken2-build", "--db", folder, "--no-masking", "--add-to-library", "own.out"])
        run(["kraken2-build", "--db", folder, "--threads", 2, "--build"])
    return {str(number): lineage for lineage, number in numbers.items()} | {"0": "*"}


def shares(command: Command, lineages: dict[str, str]) -> list[str]:
    """Where the reads are placed. Both tools give that in their third column."""
    run(command, "own.out")
    with open("own.out") as rows:
        labels = Counter(row.split("\t")[2] for row in rows)
    places: Counter[str] = Counter()
    for label, count in labels.items():
        names = lineages.get(label, label).split(";")
        places[PLACES[3 if names == ["*"] else 2 if len(names) < 2 else names[1] != SPECIES]] += count
    return [f"{places[place] / labels.total():.2%}" for place in PLACES]


def beside_kraken() -> Rows:
    commands = {
        f"memfind, L = {length}": classify("fungi.fa", "fungus.fq", "-L", length) for length in (19, 31, 40, 70)
    }
    lineages, sizes = {}, [megabytes(index("fungi.fa"))] * len(commands)
    if shutil.which("kraken2"):
        lineages = kraken_database()
        commands["kraken2"] = ["kraken2", "--db", "fungi.kraken", "--threads", 1, "fungus.fq"]
        sizes.append(megabytes(*Path("fungi.kraken").glob("*.k2d")))
    for (name, command), one, size in zip(
        commands.items(), alternate(*commands.values(), rounds=3), sizes, strict=True
    ):
        yield [name, f"{one.seconds:.2f}", round(one.megabytes), round(size), *shares(command, lineages)]


def labels() -> None:
    table("Labels, one thread", ["workload", "labels", "`classify`, of `query`'s time", "added to the file"], costs())
    table("Placing fungus.fq, one thread", ["tool", "seconds", "peak MB", "index MB", *PLACES], beside_kraken())
