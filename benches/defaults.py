"""What `filter` and `classify` get right with no options, on reads that are simulated from real genomes.

Deacon and Kraken 2 are left out unless they are on the PATH.
"""

import math
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import kraken
from depletion import deacon
from harness import Command, records, run, table
from tools import MEMFIND, Rows, index, made
from workloads import fasta, read_fasta, reads, write

DOC = Path("packages/usr/share/doc")
PARASITE = DOC / "smalt/test/data/genome_1.fa.gz"
STRAINS = DOC / "ragout/examples"
COLI = STRAINS / "E.Coli/references/MG1655-K12.fasta.gz"
# The classifying index has all the strains of four species but this one.
NEW_STRAIN = STRAINS / "H.Pylori/references/SJM180.fasta.gz"
ABSENT = DOC / "kleborate/examples/data/Klebs_HS11286.fna.xz"


@dataclass(frozen=True)
class Reads:
    """Reads with qualities that tell their error rate."""

    genome: Path
    length: int
    errors: float
    count: int

    @property
    def name(self) -> str:
        return f"{self.genome.name.split('.')[0]}-{self.length}-{self.errors}"

    def file(self) -> str:
        def simulated() -> Iterator[bytes]:
            genome = b"N".join(letters for _, letters in read_fasta(self.genome))
            quality = bytes([33 + round(-10 * math.log10(self.errors))])
            for read in reads([genome], self.count, self.length, self.errors, seed=self.length):
                letters = read.split(b"\n")[1]
                yield b"@%s:%s\n%s\n+\n%s\n" % (
                    self.name.encode(),
                    read[1 : read.index(b"\n")],
                    letters,
                    quality * len(letters),
                )

        write(Path(f"{self.name}.fq"), simulated())
        return f"{self.name}.fq"


def parasite_index() -> str:
    write(Path("parasite.fa"), fasta(read_fasta(PARASITE)))
    return made("parasite.genome.mfi", [MEMFIND, "index", "--prefix-names", "parasite.fa"])


def depleters() -> dict[str, Command]:
    """Commands that take the file for the kept reads, and then the input."""
    tools: dict[str, Command] = {"memfind": [MEMFIND, "filter", "-v", "-x", index("chrx.fa"), "-o"]}
    if shutil.which("deacon"):
        tools["Deacon"] = [*deacon("chrx.fa"), "-o"]
    if shutil.which("kraken2"):
        kraken.database("chrx.fa", {"": "human"}, masked=True)
        tools["Kraken 2"] = kraken.command("chrx.fa", "--unclassified-out")
    return tools


def depleting(tools: dict[str, Command]) -> Rows:
    host = Path("chrx.fa")
    samples = [("Host", Reads(host, length, 0.005, 200_000)) for length in (36, 50, 75, 150)]
    samples.append(("Host", Reads(host, 500, 0.08, 50_000)))
    for name, genome in (("*P. falciparum*", PARASITE), ("*E. coli*", COLI)):
        samples += [(name, Reads(genome, 150, 0.005, 200_000)), (name, Reads(genome, 5000, 0.005, 10_000))]

    def kept(command: Command, path: str) -> Counter[str]:
        run([*command, "kept.fq", path])
        return Counter(name.decode().split(":")[0] for name, _ in records("kept.fq"))

    shuffle = 'cat "$@" | paste - - - - | shuf --random-source=chrx.fa | tr "\\t" "\\n"'
    run(["sh", "-c", shuffle, "-", *(sample.file() for _, sample in samples)], "mixed.fq")
    mixed = [kept(command, "mixed.fq") for command in tools.values()]
    for name, sample in samples:
        shares = [counts[sample.name] / sample.count for counts in (kept(tools["memfind"], sample.file()), *mixed)]
        wrong = [f"{share if name == 'Host' else 1 - share:.3%}" for share in shares]
        yield [f"{name}, {'kept' if name == 'Host' else 'lost'}", f"{sample.length:,}", f"{sample.errors:.1%}", *wrong]


def labelled(mfi: str, path: str) -> str:
    run([MEMFIND, "classify", "-x", mfi, path], "memfind.out")
    labels = [row.split("\t")[2] for row in Path("memfind.out").read_text().splitlines()]
    return f"{1 - labels.count('*') / len(labels):.3%}"


def without_qualities(path: str) -> str:
    write(Path(f"{path}.fa"), fasta((name.decode(), letters) for name, letters in records(path)))
    return f"{path}.fa"


def classifying() -> Rows:
    strains = [path for path in sorted(STRAINS.glob("*/references/*.fasta.gz")) if path != NEW_STRAIN]
    bacteria = made("strains.mfi", [MEMFIND, "index", *strains])
    rows = [
        ("Four bacteria", bacteria, "An indexed *E. coli*", COLI),
        ("Four bacteria", bacteria, "A new strain of *H. pylori*", NEW_STRAIN),
        ("Four bacteria", bacteria, "*K. pneumoniae*, which is absent", ABSENT),
        ("*P. falciparum*", parasite_index(), "Its own", PARASITE),
        ("*P. falciparum*", parasite_index(), "Human", Path("chrx.fa")),
    ]
    for reference, mfi, origin, genome in rows:
        kinds = [(150, 0.005, 200_000), (15_000, 0.001, 2000), (10_000, 0.05, 2000)]
        files = [Reads(genome, *kind).file() for kind in kinds]
        yield [reference, origin, *(labelled(mfi, path) for path in [*files, *map(without_qualities, files[1:])])]
    real = [labelled(bacteria, path) for path in ("pacbio.fq", without_qualities("pacbio.fq"))]
    yield ["Four bacteria", "Real PacBio reads of that *E. coli*", "", "", real[0], "", real[1]]


def defaults() -> None:
    tools = depleters()
    table("Depleting chrx with no options", ["reads", "bp", "errors", "memfind, alone", *tools], depleting(tools))
    header = ["index", "reads", "150 bp", "HiFi", "noisy", "HiFi as FASTA", "noisy as FASTA"]
    table("Reads that get a label with no options", header, classifying())
