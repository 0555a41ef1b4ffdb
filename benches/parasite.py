"""The benchmark's section on low complexity: Plasmodium falciparum, which is four fifths A and T, in a human host.

Deacon, kraken2 and dustmasker are left out unless they are on the PATH.
"""

import shutil
from pathlib import Path

import kraken
from depletion import ROUNDS, THREADS, Sample, arguments, bacterial_samples, deacon, errors, mix, settings, wrong
from harness import Command, alternate, first_reads, records, run, table
from tools import MEMFIND, Rows, index
from workloads import fasta, read_fasta, reads, write

GENOME = Path("packages/usr/share/doc/smalt/test/data/genome_1.fa.gz")
SHORT_READS = 200_000
LONG_READS = 2_000
# The reads whose masks are compared, of each genome.
MASKED_READS = 1000


def parasite_samples() -> list[Sample]:
    """Writes the genome and its reads, with the same errors as the host's, and mixes the two."""
    if not Path("parasite-long.fq").exists():
        chromosomes = list(read_fasta(GENOME))
        write(Path("parasite.fa"), fasta(chromosomes))
        genome = [b"N".join(letters for _, letters in chromosomes)]
        write(Path("parasite.fq"), reads(genome, SHORT_READS, 150, 0.005, 72))
        write(Path("parasite-long.fq"), reads(genome, LONG_READS, 10_000, 0.03, 73))
    return [
        mix("parasite", "short", ("human.fq", "parasite.fq"), SHORT_READS),
        mix("parasite", "paired", ("human.fq", "parasite.fq"), SHORT_READS // 2, mates=2),
        mix("parasite", "long", ("nanopore.fq", "parasite-long.fq"), LONG_READS),
    ]


def kraken_errors(sample: Sample) -> str:
    """What is left unclassified by a database of the host is what a user keeps."""
    options = ["--paired", "--unclassified-out", "kraken#.fq"] if len(sample.files) > 1 else []
    run(kraken.command("chrx.fa", *(options or ["--unclassified-out", "kraken_1.fq"]), *sample.files))
    return "{:,} / {:,}".format(*errors("kraken_1.fq", sample))


def depleting(memfind: Command, samples: list[Sample]) -> Rows:
    yield from settings(memfind, samples)
    if shutil.which("deacon"):
        yield ["Deacon", *(wrong(deacon("chrx.fa"), sample, "deacon") for sample in samples)]
    if shutil.which("kraken2"):
        kraken.database("chrx.fa", {"": "human"}, masked=True)
        yield ["Kraken 2", *map(kraken_errors, samples)]


def classified(command: Command) -> str:
    run(command, "memfind.out")
    verdicts = [row[0] for row in Path("memfind.out").read_text().splitlines()]
    return f"{verdicts.count('C') / len(verdicts):.3%}"


def classifying() -> Rows:
    memfind: Command = [MEMFIND, "classify", "-f", "kraken", "-L", 31, "-x", index("parasite.fa")]
    choices = ["", " --dust", " --dust --min-coverage 0.01"]
    commands: dict[str, Command] = {f"`-L 31{options}`": [*memfind, *options.split()] for options in choices}
    if shutil.which("kraken2"):
        kraken.database("parasite.fa", {"": "parasite"}, masked=True)
        commands["Kraken 2"] = kraken.command("parasite.fa")
    files = [first_reads("human.fq", SHORT_READS), "nanopore.fq"]
    for name, command in commands.items():
        yield [name, *(classified([*command, file]) for file in [*files, "parasite.fq", "parasite-long.fq"])]


def cost(memfind: Command) -> Rows:
    for sample in bacterial_samples("chrx"):
        plain: Command = [*memfind, "-t", THREADS, *arguments("memfind", sample, "")]
        remove = ["rm", "-f", "memfind1.fq", "memfind2.fq"]
        _, without, _, dusted = alternate(remove, plain, remove, [*plain, "--dust"], rounds=2 * ROUNDS + 1)
        ratio = f"{dusted.seconds / without.seconds:.2f}x"
        yield [sample.kind, f"{without.seconds:.2f}", f"{dusted.seconds:.2f}", ratio]


def unmasked_counts(sequences: list[bytes]) -> list[int]:
    """The letters that `--dust` leaves of each: the greatest L at which it still counts as its own MEM."""
    Path("masked.fa").write_bytes(b"".join(fasta((str(number), letters) for number, letters in enumerate(sequences))))
    run([MEMFIND, "index", "-o", "masked.mfi", "masked.fa"])
    counts = [0] * len(sequences)
    for length in range(1, max(map(len, sequences)) + 1):
        run([MEMFIND, "classify", "-t1", "--dust", "-L", length, "-x", "masked.mfi", "masked.fa"], "memfind.out")
        for number, row in enumerate(Path("memfind.out").read_text().splitlines()):
            counts[number] += row.split("\t")[2] != "*"
    return counts


def masks() -> Rows:
    for path in ("human.fq", "parasite.fq"):
        sequences = [letters for _, letters in records(first_reads(path, MASKED_READS))]
        ours = unmasked_counts(sequences)
        run(["dustmasker", "-in", "masked.fa", "-outfmt", "fasta"], "memfind.out")
        theirs = [sum(map(letters.count, b"ACGT")) for _, letters in records("memfind.out")]
        total = sum(map(len, sequences))
        alike = sum(one == other for one, other in zip(ours, theirs, strict=True))
        yield [path, f"{1 - sum(ours) / total:.2%}", f"{1 - sum(theirs) / total:.2%}", f"{alike} of {len(ours)}"]


def low_complexity() -> None:
    samples = parasite_samples()
    memfind: Command = [MEMFIND, "filter", "-v", "-x", index("chrx.fa")]
    header = ["options", *(f"{sample.kind}, of {sample.reads:,} each" for sample in samples)]
    table("Host missed / parasite lost", header, depleting(memfind, samples))
    header = ["tool", "human, short", "human, long", "parasite, short", "parasite, long"]
    table("Classified as the parasite", header, classifying())
    table(f"Depleting chrx on {THREADS} threads", ["reads", "seconds", "with `--dust`", "ratio"], cost(memfind))
    if shutil.which("dustmasker"):
        table("Letters masked", ["reads", "by `--dust`", "by dustmasker", "reads with equally many"], masks())
