#!/usr/bin/env python3
"""Make the workloads, check memfind's answers, and time it beside the peers on the PATH.

Prints Markdown tables, and exits 1 on a wrong answer. docs/performance.md has the method.
"""

import argparse
import gzip
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import Command, Run, alternate, around, digest, first_reads, median, megabytes, require, run, table

HERE = Path(__file__).resolve().parent
MEMFIND = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent / "target")).resolve() / "release/memfind"
PEERS = ["ropebwt3", "minibwa", "bwa"]

# Reference, reads, L, and the least multiple of ropebwt3's speed that memfind aims for.
QUERIES = [
    ("pan100.fa", "short.fq", 40, 35),
    ("pan100.fa", "short.fq", 19, 25),
    ("pan100.fa", "hifi.fq", 40, 80),
    ("pan100.fa", "pacbio.fq", 40, 60),
    ("pan100.fa", "human.fq", 40, 60),
    ("real.fa", "short.fq", 40, 50),
    ("chrx.fa", "human.fq", 40, 80),
    ("tandem.fa", "tandem.fq", 40, 200),
]
# Those that the pointers engine runs too.
POINTERS = [("pan100.fa", "short.fq", 40), ("pan100.fa", "hifi.fq", 40)]

Rows = Iterator[list[object]]
peers: list[str] = []
# Indexes that this run's memfind has built.
built: set[str] = set()


def build_command(tool: str, reference: str) -> Command:
    commands: dict[str, Command] = {
        "memfind": [MEMFIND, "index", "-t2", reference],
        "ropebwt3": ["ropebwt3", "build", "-t2", "-do", f"{reference}.ropebwt3.fmd", reference],
        "minibwa": ["minibwa", "index", "-t2", reference, f"{reference}.minibwa"],
        "bwa": ["bwa", "index", "-p", f"{reference}.bwa", reference],
    }
    return commands[tool]


def peer_files(peer: str, reference: str) -> list[Path]:
    return list(Path().glob(f"{reference}.{peer}.*"))


def peer_query(peer: str, reference: str, reads: str, length: int) -> Command:
    if not peer_files(peer, reference):
        run(build_command(peer, reference))
    commands: dict[str, Command] = {
        "ropebwt3": ["ropebwt3", "mem", "-t1", f"-l{length}", f"{reference}.ropebwt3.fmd", reads],
        "minibwa": ["minibwa", "fastmap", "-w0", "-b512", f"-l{length}", f"{reference}.minibwa", reads],
        "bwa": ["bwa", "fastmap", "-w0", f"-l{length}", f"{reference}.bwa", reads],
    }
    return commands[peer]


def index(reference: str) -> str:
    if reference not in built:
        run(build_command("memfind", reference))
        built.add(reference)
    return f"{reference}.mfi"


def query(reference: str, reads: str, *options: str | int, threads: int = 1) -> Command:
    return [MEMFIND, "query", "-t", threads, "-x", index(reference), *options, reads]


def expected() -> dict[tuple[str, str, int, int], str]:
    rows = [line.split() for line in (HERE / "expected.tsv").read_text().splitlines() if line[0] != "#"]
    return {(row[0], row[1], int(row[2]), int(row[3])): row[5] for row in rows[1:]}


def check_positions(reference: str, reads: str, tsv: str) -> list[str]:
    run([sys.executable, HERE / "positions.py", reference, reads, tsv], "checked.out")
    return Path("checked.out").read_text().split()


def stats(one: Run) -> dict[str, float]:
    fields = (line.split("\t") for line in one.stderr.splitlines() if "\t" in line)
    return {name: float(value.split()[0]) for name, value in fields}


def answers() -> None:
    def rows() -> Rows:
        for (reference, reads, length, count), sha in expected().items():
            options = ["-L", str(length), "-c", str(count)]
            run(query(reference, reads, *options, threads=2), "all.out")
            require(digest("all.out", 4) == sha, f"{reference} / {reads}")
            checked = check_positions(reference, reads, "all.out")[0]
            sample = first_reads(reads, 20_000)
            for engine in ("auto", "pointers", "steps"):
                run(query(reference, sample, *options, "--engine", engine, threads=2), f"{engine}.out")
                require(digest(f"{engine}.out", 4) == digest("auto.out", 4), f"{engine}, {reference} / {reads}")
            check_positions(reference, sample, "pointers.out")
            yield [f"{reference} / {reads}", length, count, checked, "equal"]

    table("Answers", ["workload", "L", "c", "MEMs with a checked position", "other engines"], rows())


def builds() -> None:
    def rows() -> Rows:
        for reference in ("pan100.fa", "real.fa", "chrx.fa"):
            commands = {peer: build_command(peer, reference) for peer in peers}
            runs = around(build_command("memfind", reference), commands, rounds=1)
            built.add(reference)
            for tool, one in runs.items():
                files = [Path(f"{reference}.mfi")] if tool == "memfind" else peer_files(tool, reference)
                ratio = f"{one.seconds / runs['ropebwt3'].seconds:.2f}x" if "ropebwt3" in runs else ""
                yield [reference, tool, f"{one.seconds:.1f}", ratio, round(one.megabytes), round(megabytes(*files))]

    table("Builds, two threads", ["reference", "tool", "seconds", "of ropebwt3's", "peak MB", "index MB"], rows())
    run([MEMFIND, "index", "-t1", "-o", "one-thread.mfi", "pan10.fa"])
    require(digest("one-thread.mfi") == digest(index("pan10.fa")), "the index depends on the threads")


def awkward() -> None:
    def rows() -> Rows:
        for reference in ("many.fa", "one-letter.fa", "short-unit.fa", "all-n.fa", "viruses.fa"):
            one = run(build_command("memfind", reference))
            sizes = [round(megabytes(reference)), round(one.megabytes), f"{megabytes(f'{reference}.mfi'):.2f}"]
            yield [reference, f"{one.seconds:.1f}", *sizes]

    table("Awkward references, two threads", ["reference", "seconds", "FASTA MB", "peak MB", "index MB"], rows())


def large() -> None:
    runs = around(build_command("memfind", "pan100.fa"), {"large": build_command("memfind", "pan1000.fa")}, 1)
    built.update(["pan100.fa", "pan1000.fa"])
    small, big, size = runs["memfind"], runs["large"], megabytes("pan1000.fa.mfi")
    sample = first_reads("short.fq", 2000)
    run(query("pan1000.fa", sample, "-p", "all"), "all.out")
    total, last = check_positions("pan1000.fa", sample, "all.out")
    require(int(last) > 0, "no position in the last genome")
    (speed,) = alternate(query("pan1000.fa", "short.fq"), rounds=3)
    rows = [
        ["build", f"{big.seconds:.0f} s, {big.seconds / small.seconds:.1f}x pan100's"],
        ["peak memory", f"{big.megabytes:.0f} MB"],
        ["index", f"{size:.0f} MB, {size / megabytes('pan100.fa.mfi'):.2f}x pan100's"],
        ["short reads, one thread", f"{speed.seconds:.2f} s"],
        ["positions checked", f"{total}, {last} of them in the last genome"],
    ]
    table("pan1000", ["measure", "result"], rows)


def queries() -> None:
    pointers = []

    def rows() -> Rows:
        for reference, reads, length, floor in QUERIES:
            ours = query(reference, reads, "-L", length)
            commands = {peer: peer_query(peer, reference, reads, length) for peer in peers}
            reading, parsing = alternate(["cat", reads], query(reference, reads, "-L", 10**9, "--no-verify"), rounds=3)
            with_pointers = "ropebwt3" in peers and (reference, reads, length) in POINTERS
            slow = [run([*ours, "--engine", "pointers"]) for _ in range(2 * with_pointers)]
            runs = around(ours, commands)
            own = runs.pop("memfind")
            if with_pointers:
                seconds = median([*slow, run([*ours, "--engine", "pointers"])]).seconds
                pointers.append([reads, f"{seconds:.1f}", f"{runs['ropebwt3'].seconds / seconds:.1f}x"])
            if "ropebwt3" in runs:
                run([*ours, "-p0"], "own.out")
                require(digest("own.out") == digest("ropebwt3.out"), f"-p 0 on {reference} / {reads}")
            others = [
                f"{one.seconds:.1f} s, {one.megabytes:.0f} MB: **{one.seconds / own.seconds:.0f}x**"
                for one in runs.values()
            ]
            floors = [f"{own.seconds / one.seconds:.1f}x" for one in (reading, parsing)]
            yield [
                f"{reference} / {reads}",
                length,
                f"{own.seconds:.2f} s, {own.megabytes:.0f} MB",
                *others,
                f"{floor}x",
                *floors,
            ]

    table("Queries, one thread", ["workload", "L", "memfind", *peers, "floor", "over `cat`", "over parsing"], rows())
    table("The pointers engine on pan100", ["reads", "seconds", "ropebwt3's speed"], pointers)


def scaling() -> None:
    def rows() -> Rows:
        if not os.path.exists("short.fq.gz"):
            with open("short.fq", "rb") as plain, gzip.open("short.part", "wb", compresslevel=6) as packed:
                shutil.copyfileobj(plain, packed)
            os.rename("short.part", "short.fq.gz")
        to_file = ["--stats", "-o", "own.out"]
        one, two, gz, written, inflated = alternate(
            query("pan100.fa", "short.fq"),
            query("pan100.fa", "short.fq", threads=2),
            query("pan100.fa", "short.fq.gz", threads=2),
            query("pan100.fa", "short.fq", *to_file),
            query("pan100.fa", "short.fq.gz", *to_file),
        )
        yield ["two threads on short", f"{one.seconds / two.seconds:.2f}x the speed of one"]
        yield ["gzipped short on two threads", f"{gz.seconds / one.seconds:.2f}x the time of plain on one"]
        for name, own in (("plain", stats(written)), ("gzipped", stats(inflated))):
            yield [f"serial share, {name} short to a file", f"{own['serial seconds'] / own['seconds']:.1%}"]

        size = megabytes(index("pan100.fa"))
        slowly = f"'{MEMFIND}' query -t2 -x pan100.fa.mfi -p all {first_reads('short.fq', 200_000)} | (sleep 5; cat)"
        for name, peak in (("short", two), ("`-p all` into a stalled pipe", run(["sh", "-c", slowly]))):
            yield [f"memory beyond the index, two threads, {name}", f"{peak.megabytes - size:.0f} MB"]

        single = first_reads("short.fq", 1)
        starts = [query("pan100.fa", single, "--no-verify"), query("pan100.fa", single)]
        starts += [peer_query(peer, "pan100.fa", single, 40) for peer in peers]
        for name, start in zip(["memfind --no-verify", "memfind", *peers], alternate(*starts), strict=True):
            yield [f"one read, {name}", f"{start.seconds * 1000:.1f} ms"]

        files = ["hifi.fq", "own-genome.fa", "own-genomes.fa", "new-genomes.fa"]
        for threads in (1, 2):
            runs = alternate(*(query("pan100.fa", file, "--no-verify", "--stats", threads=threads) for file in files))
            costs = [own.seconds / stats(own)["bases"] * 1e9 for own in runs]
            for file, cost in zip(files, costs, strict=True):
                yield [f"{file}, {threads} thread(s)", f"{cost:.1f} ns per base, {cost / costs[0]:.2f}x hifi's"]

        for name in ("telomere", "poly-a", "satellite"):
            short, long = alternate(
                *(query("repeats.fa", f"{name}-{size}.fa") for size in (300_000, 3_000_000)), rounds=3
            )
            yield [
                f"{name} read, 0.3 and 3 Mbp",
                f"{short.seconds:.2f} and {long.seconds:.2f} s, {long.seconds / short.seconds:.1f}x",
            ]

    table("Threads, memory, start-up, genomes and repeats", ["measure", "result"], rows())


def pipelines() -> None:
    def rows() -> Rows:
        kept: Command = [MEMFIND, "filter", "-t1", "-x", index("pan100.fa"), "hifi.fq"]
        searching, filtering = alternate(query("pan100.fa", "hifi.fq"), kept)
        yield [
            "`filter` on hifi",
            f"{filtering.seconds:.2f} s, {searching.seconds / filtering.seconds:.1f}x the speed of `query`",
        ]
        for reads in ("hifi.fq", "pacbio.fq", "short.fq"):
            run([*kept[:-1], reads], "kept.out")
            run(["awk", "NR % 4 == 1 { print substr($1, 2) }", "kept.out"], "names.out")
            run(query("pan100.fa", reads, threads=2), "all.out")
            run(["sh", "-c", "cut -f 1 all.out | uniq"], "own.out")
            require(digest("names.out") == digest("own.out"), f"filter on {reads}")
        if "ropebwt3" not in peers:
            return

        for reference, reads, length, _ in QUERIES[:-1]:
            sample = first_reads(reads, 20_000 if reads in ("short.fq", "human.fq") else 300)
            run([*peer_query("ropebwt3", reference, sample, length), "--gap=20"], "ropebwt3.out")
            run(query(reference, sample, "-L", length, "--gaps", 20), "own.out")
            require(digest("own.out") == digest("ropebwt3.out"), f"--gaps on {reference} / {reads}")
        yield ["`--gaps 20` on the first reads of each workload", "identical to ropebwt3's"]

        sample, fmd = first_reads("short.fq", 20_000), "pan100.fa.ropebwt3.fmd"
        if not os.path.exists("pan100.ssa"):
            run(["ropebwt3", "ssa", "-t2", "-o", "ssa.part", fmd])
            os.rename("ssa.part", "pan100.ssa")
        # Under a name of its own, so that the samples do not count towards the size of its index.
        for target, link in ((fmd, "located.fmd"), ("pan100.ssa", "located.fmd.ssa")):
            Path(link).unlink(missing_ok=True)
            os.symlink(target, link)
        lengths = (
            "/^>/ { if (name) print name, n; name = substr($1, 2); n = 0; next } { n += length } END { print name, n }"
        )
        run(["awk", "-vOFS=\t", lengths, "pan100.fa"], "lengths.out")
        run(["gzip", "-c", "lengths.out"], "located.fmd.len.gz")
        ours = query("pan100.fa", sample, "-p", "all", "-f", "ropebwt3")
        runs = around(ours, {"ropebwt3": ["ropebwt3", "mem", "-t1", "-l40", "-p1000", "located.fmd", sample]})
        run(ours, "own.out")
        with open("own.out") as own, open("ropebwt3.out") as theirs:
            for row, other in zip(own, theirs, strict=True):
                require(int(row.split()[3]) > 1000 or sorted(row.split()) == sorted(other.split()), f"-p all: {row}")
        fast, slow = runs["memfind"].seconds, runs["ropebwt3"].seconds
        yield [
            "`-p all` on 20,000 short reads",
            f"{fast:.2f} s against {slow:.1f} s for `ropebwt3 mem -p 1000`: {slow / fast:.0f}x",
        ]

    table("Positions and filtering, one thread", ["measure", "result"], rows())


def shards() -> None:
    def rows() -> Rows:
        quarters = [f"quarter{shard}.fa" for shard in range(4)]
        options = [word for quarter in quarters for word in ("-x", index(quarter))]
        size = megabytes(*map(index, quarters))
        for reads in ("short.fq", "pacbio.fq"):
            together: Command = [MEMFIND, "query", "-t1", *options, reads]
            for quarter in quarters:
                run(query(quarter, reads, "--for-merge", threads=2), f"{quarter}.out")
            merge: Command = [MEMFIND, "merge", *(f"{quarter}.out" for quarter in quarters)]
            for command in (together, merge):
                run(command, "all.out")
                require(digest("all.out", 4) == expected()["pan100.fa", reads, 40, 1], f"shards on {reads}")
                check_positions("pan100.fa", reads, "all.out")
            one, four, merged = alternate(query("pan100.fa", reads), together, merge, rounds=3)
            ratio = f"{four.seconds:.2f} s, {four.seconds / one.seconds:.1f}x"
            yield [
                reads,
                f"{one.seconds:.2f} s",
                ratio,
                f"{merged.seconds:.2f} s, {merged.megabytes:.0f} MB",
                round(size),
            ]

    table("pan100 in four shards, one thread", ["reads", "one index", "four `-x`", "`merge`", "shards' MB"], rows())


SECTIONS: dict[str, Callable[[], None]] = {
    section.__name__: section for section in (builds, answers, queries, scaling, pipelines, shards, awkward, large)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the workloads and indexes go, outside the repository")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, help="default: all but large, which is pan1000")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="default: all on the PATH")
    args = parser.parse_args()
    sections = args.only or [name for name in SECTIONS if name != "large"]
    peers.extend(peer for peer in args.peers if shutil.which(peer))

    subprocess.run(["cargo", "build", "--release", "--locked"], cwd=HERE.parent, check=True)
    args.folder.mkdir(parents=True, exist_ok=True)
    os.chdir(args.folder)
    sums = dict(line.split()[::-1] for line in (HERE / "workloads.sha256").read_text().splitlines())
    if "large" not in sections:
        del sums["pan1000.fa"]
    if not all(map(os.path.exists, sums)):
        run([sys.executable, HERE / "workloads.py", ".", *(["--large"] if "large" in sections else [])])
    for name, sha in sums.items():
        require(digest(name) == sha, f"{name} is not the workload that the answers are for")
    run([sys.executable, HERE / "awkward.py"])
    for section in sections:
        SECTIONS[section]()


if __name__ == "__main__":
    main()
