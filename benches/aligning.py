"""The benchmark's sections on `align`: one genome beside other aligners, and pangenomes beside `ropebwt3 sw`."""

import os
import shutil
from pathlib import Path

from harness import Command, alternate, around, first_reads, records, run, table
from mapping import judge
from tools import MEMFIND, Rows, build_command, index, peer_files, settings
from workloads import fasta

# Each row's reference, reads, and preset for minimap2.
ONE_GENOME = {
    "pairs": ("chrx.fa", ["placed_1.fq", "placed_2.fq"], "sr"),
    "HiFi": ("chrx.fa", ["placed-hifi.fq"], "map-hifi"),
    "Nanopore": ("chrx.fa", ["placed-ont.fq"], "map-ont"),
    "real PacBio": ("k12.fa", ["first3000.pacbio.fq"], "map-pb"),
}
PANGENOMES = {"hap100.fa": "hap100.fq", "hap500.fa": "hap500.fq", "pan100.fa": "short.fq"}
PANGENOME_READS = 200_000
# ropebwt3 gets so many of those, and its time is scaled.
SLOW_READS = 5_000


def align(own_index: str, *reads: str, threads: int = 1) -> Command:
    return [MEMFIND, "align", "-t", threads, "-x", own_index, *reads]


def peer_index(peer: str, reference: str) -> str:
    if not peer_files(peer, reference):
        run(build_command(peer, reference))
    return f"{reference}.{peer}"


def peer_commands(reference: str, reads: list[str], preset: str) -> dict[str, Command]:
    commands: dict[str, Command] = {}
    if shutil.which("minimap2"):
        path = f"{reference}.{preset}.mmi"
        if not os.path.exists(path):
            run(["minimap2", "-x", preset, "-d", path, reference])
        commands["minimap2"] = ["minimap2", "-t1", "-ax", preset, path, *reads]
    if "minibwa" in settings.peers:
        commands["minibwa"] = ["minibwa", "map", "-t1", peer_index("minibwa", reference), *reads]
    if preset == "sr" and shutil.which("strobealign"):
        length = len(next(records(reads[0]))[1])
        if not any(Path().glob(f"{reference}.r*.sti")):
            run(["strobealign", "--create-index", "-r", length, reference])
        commands["strobealign"] = ["strobealign", "-t1", "--use-index", "-r", length, reference, *reads]
    return commands


def one_sequence(reference: str, name_end: bytes, path: str) -> str:
    """A file of the first sequence whose name ends so."""
    letters = next(letters for name, letters in records(reference) if name.endswith(name_end))
    Path(path).write_bytes(b"".join(fasta([("chr", letters)])))
    return path


def judged(path: str) -> dict[str, float]:
    with open(path) as sam:
        return judge(sam)


def one_genome_rows() -> Rows:
    for row, (reference, reads, preset) in ONE_GENOME.items():
        ours = align(index(reference), *reads)
        run(ours, "memfind.out")
        for tool, timed in around({"memfind": ours}, peer_commands(reference, reads, preset), rounds=1).items():
            found = judged(f"{tool}.out")
            shares = [f"{100 * found[share]:.2f}%" for share in ("mapped", "sure")]
            wrong = found["sure_wrong"] if reference == "chrx.fa" else "Unknown"
            yield [row, tool, f"{timed.seconds:.1f}", *shares, wrong, f"{found['edits']:.3f}", round(timed.megabytes)]


def thread_rows() -> Rows:
    for row, (reference, reads, _) in ONE_GENOME.items():
        one, two = alternate(*(align(index(reference), *reads, threads=count) for count in (1, 2)), rounds=3)
        yield [row, f"{one.seconds / two.seconds:.2f}x", round(one.megabytes), round(two.megabytes)]


def edits_in_paf(path: str) -> float:
    """As `judge` counts them."""
    with open(path) as paf:
        rows = [[int(line.split("\t")[column]) for column in (1, 2, 3, 9, 10)] for line in paf]
    edits = sum(length - (end - start) + columns - matches for length, start, end, matches, columns in rows)
    return 100 * edits / sum(row[0] for row in rows)


def pangenome_rows() -> Rows:
    for reference, all_reads in PANGENOMES.items():
        whole = index(reference)
        reads, few = first_reads(all_reads, PANGENOME_READS), first_reads(all_reads, SLOW_READS)
        run(align(whole, few), "memfind.out")
        peers: dict[str, Command] = {}
        if "ropebwt3" in settings.peers:
            peers["ropebwt3"] = ["ropebwt3", "sw", "-t1", f"{peer_index('ropebwt3', reference)}.fmd", few]
        times = around({"memfind": align(whole, reads)}, peers, rounds=1)
        seconds = times["memfind"].seconds
        row: list[object] = [reference, f"{seconds:.1f}", f"{judged('memfind.out')['edits']:.3f}"]
        if peers:
            slower = times["ropebwt3"].seconds * PANGENOME_READS / SLOW_READS / seconds
            row += [f"{edits_in_paf('ropebwt3.out'):.3f}", f"{slower:.0f}x"]
        yield row


def aligning() -> None:
    one_sequence("real.fa", b"K-12-MG1655", "k12.fa")
    first_reads("pacbio.fq", 3000)
    header = ["reads", "tool", "seconds", "mapped", "sure", "sure and wrong", "edits per 100", "peak MB"]
    table("Aligning to one genome, on one thread", header, one_genome_rows())
    table("Aligning on two threads", ["reads", "speed-up", "peak MB, one thread", "two"], thread_rows())


def aligning_pangenomes() -> None:
    header = ["reference", "seconds", "edits per 100", "ropebwt3's", "times as fast"]
    table(f"Aligning {PANGENOME_READS:,} short reads to pangenomes, on one thread", header, pangenome_rows())
