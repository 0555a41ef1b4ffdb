"""The benchmark's section on the variants that bcftools calls from reads of a sample that a real pangenome lacks.

For assemblies, the truth is minimap2's alignment of the sample's whole haplotypes, as in dipcall. A site is judged if
each haplotype aligns to it once, in a block of 10 kbp or more, and has no indel within 10 bases.
"""

import random
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import panel
from aligning import align, peer_index
from harness import Command, require, run, table
from mapping import other_strand
from real_collections import write_pairs
from tools import MEMFIND, Rows, index, made, settings
from workloads import Record, fasta, read_fasta, unpack, write

MIN_BLOCK = 10_000
NEAR_INDEL = 10
CONTIG = 20_000
READ_GROUP = r"@RG\tID:a\tSM:sample\tPL:ILLUMINA"


def shell(script: str) -> bytes:
    return subprocess.run(["bash", "-o", "pipefail", "-c", script], capture_output=True, check=True).stdout


def blocks(reference: str, haplotype: bytes) -> Iterator[tuple[int, bytes, str]]:
    """Each long alignment's start on the reference, the haplotype's bases on that strand, and its CIGAR."""
    command = ["minimap2", "-cx", "asm20", "--secondary=no", reference, "-"]
    paf = subprocess.run(command, input=b">h\n%s\n" % haplotype, capture_output=True, check=True).stdout
    for row in (line.split("\t") for line in paf.decode().splitlines()):
        if int(row[10]) >= MIN_BLOCK and int(row[11]) >= 5:
            bases = haplotype[int(row[2]) : int(row[3])]
            yield int(row[7]), bases if row[4] == "+" else other_strand(bases), row[-1].removeprefix("cg:Z:")


def letters(reference: str, length: int, haplotype: bytes) -> bytes:
    """A haplotype's letter at each base of the reference, or a dot where it is not judged."""
    found = bytearray(b"." * length)
    spans: list[tuple[int, int]] = []
    doubtful: list[tuple[int, int]] = []
    for start, bases, cigar in blocks(reference, haplotype):
        at, used = start, 0
        for size, kind in ((int(size), kind) for size, kind in re.findall(r"(\d+)(\D)", cigar)):
            if kind == "M":
                found[at : at + size] = bases[used : used + size]
            else:
                doubtful.append((at - NEAR_INDEL, at + size * (kind == "D") + NEAR_INDEL))
            at += size * (kind != "I")
            used += size * (kind != "D")
        doubtful += [(max(start, first), min(at, last)) for first, last in spans]
        spans.append((start, at))
    for first, last in ((max(first, 0), min(last, length)) for first, last in doubtful):
        found[first:last] = b"." * (last - first)
    return bytes(found)


def lifted_index(pangenome: str, reference: str) -> str:
    return made(f"{pangenome}.lifted.mfi", [MEMFIND, "index", "-t2", pangenome, "--reference", reference])


def aligners(reference: str, lifted: str, pairs: list[str]) -> dict[str, Command]:
    commands = {"memfind, reference alone": align(index(reference), *pairs, threads=2)}
    if "bwa" in settings.peers:
        commands["bwa mem"] = ["bwa", "mem", "-t2", peer_index("bwa", reference), *pairs]
    return {**commands, "memfind, pangenome": align(lifted, "-R", READ_GROUP, *pairs, threads=2)}


def calls(command: Command, reference: str, ploidy: int, indels: bool = False) -> str:
    """Aligns, and returns the script that writes the calls of quality 10 or more."""
    run(command, "aligned.sam")
    run(["samtools", "sort", "-l1", "-o", "aligned.bam", "aligned.sam"])
    return f"""bcftools mpileup {"" if indels else "-I"} -Ou -f {reference} aligned.bam |
        bcftools call -mv -Ou {"--ploidy 1" * (ploidy == 1)} | bcftools view -Ou -i 'QUAL >= 10'"""


def check_records(reference: str) -> None:
    """The last alignments are valid on the reference alone."""
    changes = shell(f"samtools calmd -u aligned.bam {reference} 2>&1 > /dev/null")
    require(b"different" not in changes, "samtools calmd changes NM or MD")
    mate_fields = "samtools view -F 0x900 - | cut -f 1-9 | sha256sum"
    fixed = shell(f"samtools fixmate -u aligned.sam - | {mate_fields}")
    require(fixed == shell(f"cat aligned.sam | {mate_fields}"), "samtools fixmate changes a field")
    if shutil.which("PicardCommandLine"):
        run(["samtools", "dict", "-o", Path(reference).with_suffix(".dict"), reference])
        run(["PicardCommandLine", "ValidateSamFile", "-I", "aligned.bam", "-R", reference])


def assembly_rows(name: str, pangenome: list[Record], sample: list[bytes], seed: int) -> Rows:
    (assembly, _, contig), bases = pangenome[0][0].rpartition("#"), pangenome[0][1]
    whole, alone = f"call-{name}.fa", f"call-{name}-ref.fa"
    write(Path(whole), fasta(pangenome))
    write(Path(alone), fasta([(contig, bases)]))
    truth = [letters(alone, len(bases), haplotype) for haplotype in sample]
    differing = {at for line in truth for at, pair in enumerate(zip(line, bases, strict=True)) if pair[0] != pair[1]}
    pairs = write_pairs(f"call-{name}", sample, seed)
    for tool, command in aligners(alone, lifted_index(whole, assembly), pairs).items():
        rows = shell(calls(command, alone, len(truth)) + r" | bcftools query -f '%POS0\t[%TGT]\n'").splitlines()
        called = {int(at): bytes(sorted(genotype.replace(b"/", b""))) for at, genotype in map(bytes.split, rows)}
        true = missed = false = 0
        for at in differing | called.keys():
            genotype = bytes(sorted(line[at] for line in truth))
            if not (genotype + bases[at : at + 1]).translate(None, b"ACGT"):
                true += at in differing
                false += at not in differing
                missed += at in differing and called.get(at) != genotype
        yield [name, tool, true, missed, false]
    check_records(alone)


def genotypes(script: str) -> dict[tuple[bytes, ...], int]:
    """The copies of each allele, left-aligned, that the variants from a script have."""
    columns = r"bcftools query -f '%POS\t%REF\t%ALT\t[%GT]\n'"
    rows = map(bytes.split, shell(f"{script} | bcftools norm -Ou -m- -f panel-ref.fa | {columns}").splitlines())
    return {tuple(allele): genotype.count(b"1") for *allele, genotype in rows if b"1" in genotype}


def person_rows() -> Rows:
    panel.main(Path.cwd())
    pairs = write_pairs("person", [bases for _, bases in read_fasta(Path("person.fa"))], seed=36)
    truth = genotypes("cat person.vcf")
    lifted = made("panel.vcf.mfi", [MEMFIND, "index", "-t2", "panel-ref.fa", "--vcf", "panel.vcf.gz"])
    for tool, command in aligners("panel-ref.fa", lifted, pairs).items():
        called = genotypes(calls(command, "panel-ref.fa", 2, indels=True))
        for kind in ("substitutions", "indels"):
            alleles = {one for one in truth | called if (len(one[1]) == len(one[2])) == (kind == "substitutions")}
            true = alleles & truth.keys()
            missed = sum(called.get(allele) != truth[allele] for allele in true)
            yield [f"panel, {kind}", tool, len(true), missed, len(alleles - true)]
    check_records("panel-ref.fa")


def strains(species: str, *names: str) -> list[Record]:
    folder = unpack(["ragout-examples"], Path("packages")) / "doc/ragout/examples" / species / "references"
    return [(f"{name}#0#chromosome", next(read_fasta(folder / f"{name}.fasta.gz"))[1]) for name in names]


def as_drafts(genomes: list[Record], rng: random.Random) -> Iterator[Record]:
    """Each genome in contigs of either strand."""
    for name, bases in genomes:
        cuts = [0, *sorted(rng.sample(range(1, len(bases)), len(bases) // CONTIG)), len(bases)]
        for start, end in zip(cuts, cuts[1:], strict=False):
            yield f"{name}{start}", bases[start:end] if rng.random() < 0.5 else other_strand(bases[start:end])


def rows() -> Rows:
    if settings.mhc:
        *pangenome, first, second = read_fasta(settings.mhc)
        yield from assembly_rows("mhc", pangenome, [first[1], second[1]], seed=31)
    reference, *others, sample = strains("S.Aureus", "N315", "COL", "RF122", "USA300_FPR3757", "JKD6008")
    yield from assembly_rows("aureus", [reference, *others], [sample[1]], seed=32)
    yield from assembly_rows("aureus-drafts", [reference, *as_drafts(others, random.Random(32))], [sample[1]], seed=32)
    *pangenome, sample = strains("H.Pylori", "G27", "ELS37", "Gambia94_24", "Puno120", "SJM180")
    yield from assembly_rows("pylori", pangenome, [sample[1]], seed=33)
    yield from person_rows()


def calling() -> None:
    if all(map(shutil.which, ["minimap2", "samtools", "bcftools"])):
        table("Variants called by bcftools", ["pangenome", "aligner", "true", "missed", "false"], rows())
