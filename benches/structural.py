"""The benchmark's section on the structural variants that Sniffles calls from memfind's and minimap2's alignments."""

import math
import random
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from aligning import align
from calling import lifted_index
from harness import Command, records, run, table
from mapping import fragments, other_strand, record
from tools import Rows, index
from workloads import fasta, mutate, write

REGION = slice(40_000_000, 44_500_000)
# One variant is planted in each stretch of so many bases.
SPACING = 45_000
SHORTEST, LONGEST = 50, 20_000
DEPTH_OF_HAPLOTYPE = 10
# Each kind of read's length, errors, and preset for minimap2.
READS = {"HiFi": (15_000, 0.002, "map-hifi"), "Nanopore": (12_000, 0.06, "map-ont")}
# A word from the middle of the Alu element.
ALU = b"CTGTAATCCCAGC"


@dataclass
class Variant:
    kind: str
    start: int
    length: int
    is_homozygous: bool

    def is_called_by(self, call: "Variant") -> bool:
        """A duplication may be called as an insertion anywhere in it."""
        is_gain = self.kind == "DUP" and call.kind in ("DUP", "INS")
        reach = 500 + (self.length if is_gain else 0)
        return (
            (is_gain or self.kind == call.kind)
            and abs(self.start - call.start) <= reach
            and min(self.length, call.length) >= 0.7 * max(self.length, call.length)
        )


def planted(genome: bytes, rng: random.Random) -> Iterator[Variant]:
    """Every other deletion and inversion runs from one Alu to another, if there are two in reach."""
    for number, start in enumerate(range(SPACING, len(genome) - SPACING, SPACING)):
        kind = ("DEL", "INS", "DUP", "INV")[number % 4]
        length = round(math.exp(rng.uniform(math.log(SHORTEST), math.log(LONGEST))))
        if kind in ("DEL", "INV") and number // 4 % 2 and (first := genome.find(ALU, start, start + 10_000)) > 0:
            second = genome.find(ALU if kind == "DEL" else other_strand(ALU), first + SHORTEST, first + LONGEST)
            if second > 0:
                start, length = first, second - first + (len(ALU) if kind == "INV" else 0)
        yield Variant(kind, start, length, rng.random() < 0.5)


def haplotype(genome: bytes, variants: list[Variant]) -> bytes:
    pieces, done = [], 0
    for variant in variants:
        old = genome[variant.start : variant.start + variant.length]
        novel = bytes(random.Random(variant.start).choices(b"ACGT", k=variant.length))
        new = {"DEL": b"", "INS": novel + old, "DUP": old + old, "INV": other_strand(old)}[variant.kind]
        pieces += [genome[done : variant.start], new]
        done = variant.start + variant.length
    return b"".join([*pieces, genome[done:]])


def sample_reads(haplotypes: list[bytes], length: int, errors: float) -> Iterator[bytes]:
    rng = random.Random(length)
    for number, bases in enumerate(haplotypes):
        for name, read in fragments(bases, DEPTH_OF_HAPLOTYPE * len(bases) // length, length, length // 4, rng):
            yield record(b"h%d.%s" % (number, name), mutate(read, errors, rng, indels=0.6))


def called(aligner: Command) -> Iterator[Variant]:
    run(aligner, "sv.sam")
    run(["samtools", "sort", "--write-index", "-l1", "-o", "sv.bam", "sv.sam"])
    run(["sniffles", "-t2", "--allow-overwrite", "--minsvlen", SHORTEST - 10, "-i", "sv.bam", "-v", "sv.vcf"])
    for row in (line.split("\t") for line in Path("sv.vcf").read_text().splitlines() if line[0] != "#"):
        facts = dict(fact.partition("=")[::2] for fact in row[7].split(";"))
        # Sniffles also gives the ends of inversions as breakends.
        if facts["SVTYPE"] != "BND":
            yield Variant(facts["SVTYPE"], int(row[1]), abs(int(facts.get("SVLEN", 0))), row[9].startswith("1/1"))


def judge(truth: list[Variant], calls: list[Variant]) -> list[int]:
    found = [(one, call) for one in truth if (call := next(filter(one.is_called_by, calls), None))]
    lengths = sum(abs(one.length - call.length) <= max(5, one.length // 50) for one, call in found)
    genotypes = sum(one.is_homozygous == call.is_homozygous for one, call in found)
    return [len(found), lengths, genotypes, sum(not any(one.is_called_by(call) for one in truth) for call in calls)]


def rows() -> Rows:
    genome = next(records("chrx.fa"))[1][REGION].replace(b"N", b"")
    truth = list(planted(genome, random.Random(37)))
    haplotypes = [haplotype(genome, truth), haplotype(genome, [one for one in truth if one.is_homozygous])]
    write(Path("sv.fa"), fasta([("chr", genome)]))
    write(Path("sv-pan.fa"), fasta([("ref#0#chr", genome), ("other#1#chr", haplotypes[0])]))
    for kind, (length, errors, preset) in READS.items():
        reads = f"sv-{kind}.fq"
        write(Path(reads), sample_reads(haplotypes, length, errors))
        aligners = {
            "memfind": align(index("sv.fa"), reads, threads=2),
            "memfind, lifted": align(lifted_index("sv-pan.fa", "ref"), reads, threads=2),
            "minimap2": ["minimap2", "-t2", "-ax", preset, "sv.fa", reads],
        }
        for tool, command in aligners.items():
            yield [kind, tool, len(truth), *judge(truth, list(called(command)))]


def structural() -> None:
    if all(map(shutil.which, ["sniffles", "minimap2", "samtools"])):
        header = ["reads", "tool", "planted", "found", "right length", "right genotype", "false calls"]
        table("Structural variants called by Sniffles", header, rows())
