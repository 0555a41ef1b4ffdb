"""The benchmark's sections on aligning short pairs, of bee viruses and others, and reads of other MHC haplotypes."""

import gzip
import random
import shutil
from collections.abc import Iterator
from pathlib import Path

from aligning import align, peer_commands, peer_index
from harness import Command, alternate, run, table
from mapping import SURE, fragments, record
from tools import Rows, index, settings
from workloads import fasta, mutate, read_fasta, unpack, write

# Haplotypes of the MHC are colinear with its reference to within so many bases.
NEAR = 500_000


def sam_rows(command: Command) -> list[list[str]]:
    run(command, "aligned.sam")
    with open("aligned.sam") as sam:
        return [line.split("\t", 5)[:5] for line in sam if line[0] != "@"]


def virus_rows() -> Rows:
    examples = unpack(["gasic-examples"], Path("packages")) / "doc/gasic/examples"
    lines = gzip.decompress((examples / "reads/SRR059298_subset.fastq.gz").read_bytes()).splitlines()
    for mate in (0, 1):
        reads = zip(lines[4 * mate + 1 :: 8], lines[4 * mate + 3 :: 8], strict=True)
        write(Path(f"bee_{mate + 1}.fq"), (b"@r%d\n%s\n+\n%s\n" % (at, *read) for at, read in enumerate(reads)))
    genomes = {path.name.split(".")[0]: next(read_fasta(path))[1] for path in sorted(examples.glob("genomes/*.gz"))}
    for name, names in {"dwv": ["dwv"], "vdv1": ["vdv1"], "all four": list(genomes)}.items():
        reference = f"bee.{name.split()[0]}.fa"
        write(Path(reference), fasta((one, genomes[one]) for one in names))
        commands = {"memfind": align(index(reference), "bee_1.fq", "bee_2.fq")}
        if "bwa" in settings.peers:
            commands["bwa"] = ["bwa", "mem", peer_index("bwa", reference), "bee_1.fq", "bee_2.fq"]
        for tool, command in commands.items():
            flags = [int(row[1]) for row in sam_rows(command) if not int(row[1]) & 0x904]
            yield [name, tool, len(flags), sum(bool(flag & 2) for flag in flags)]


def short_pair_rows() -> Rows:
    data = unpack(["smalt-examples"], Path("packages")) / "doc/smalt/test/data"
    files = {"genome_1.fa": "plasmodium.fa", **{f"gen1l75i300e0_{mate}.fq": f"plasmodium_{mate}.fq" for mate in (1, 2)}}
    for source, path in files.items():
        write(Path(path), [gzip.decompress((data / f"{source}.gz").read_bytes())])
    for reference in ("bee.dwv.fa", "bee.vdv1.fa", "bee.all.fa", "plasmodium.fa"):
        reads = [f"{reference.split('.')[0]}_{mate}.fq" for mate in (1, 2)]
        commands = {"memfind": align(index(reference), "--paired", *reads), **peer_commands(reference, reads, "sr")}
        for (tool, command), timed in zip(commands.items(), alternate(*commands.values()), strict=True):
            yield [reference, tool, f"{timed.seconds:.2f}", sum(not int(row[1]) & 0x904 for row in sam_rows(command))]


def bee_viruses() -> None:
    table("Real pairs of bee viruses", ["reference", "tool", "mapped", "properly paired"], virus_rows())
    table("Pairs of 72 and 75 bp, one thread", ["reference", "tool", "seconds", "mapped"], short_pair_rows())
    if shutil.which("PicardCommandLine") and shutil.which("samtools"):
        group = ["-R", r"@RG\tID:a\tSM:bee\tPL:ILLUMINA"]
        run(align(index("bee.vdv1.fa"), *group, "bee_1.fq", "bee_2.fq"), "aligned.sam")
        run(["samtools", "sort", "-o", "bee.bam", "aligned.sam"])
        run(["PicardCommandLine", "ValidateSamFile", "-I", "bee.bam", "-R", "bee.vdv1.fa"])
        run(["PicardCommandLine", "MarkDuplicates", "-I", "bee.bam", "-O", "marked.bam", "-M", "marked.txt"])
        print("\nPicard's ValidateSamFile and MarkDuplicates take memfind's records.")


def hifi_reads(haplotypes: list[bytes]) -> Iterator[bytes]:
    rng = random.Random(6)
    for bases in haplotypes:
        yield from (record(name, mutate(read, 0.002, rng)) for name, read in fragments(bases, 2000, 15_000, 3000, rng))


def mhc_rows(path: Path) -> Rows:
    reference, *_, one, other = read_fasta(path)
    write(Path("mhc.fa"), fasta([reference]))
    write(Path("mhc.fq"), hifi_reads([one[1], other[1]]))
    commands = {"memfind": align(index("mhc.fa"), "mhc.fq")}
    if shutil.which("minimap2"):
        commands["minimap2"] = ["minimap2", "-t2", "-ax", "map-hifi", "mhc.fa", "mhc.fq"]
    for tool, command in commands.items():
        rows = [row for row in sam_rows(command) if not int(row[1]) & 0x104]
        sure = [row for row in rows if int(row[4]) >= SURE]
        far = sum(abs(int(row[0].split("@")[1].split("-")[0]) - int(row[3])) > NEAR for row in sure)
        yield [tool, sum(not int(row[1]) & 0x800 for row in rows), len(rows), far]


def mhc() -> None:
    if settings.mhc:
        header = ["tool", "reads mapped", "records", "sure and far from their source"]
        table("HiFi reads of two other MHC haplotypes", header, mhc_rows(settings.mhc))
