"""The benchmark's sections on threads, start-up, repeats, positions, filtering and shards."""

import gzip
import os
import shutil
from pathlib import Path

from harness import Command, alternate, around, digest, first_reads, megabytes, require, run, table
from searching import GENOMES, peer_seconds
from tools import (
    MEMFIND,
    Rows,
    check_positions,
    expected,
    index,
    label_megabytes,
    peer_query,
    previous_query,
    query,
    settings,
    stats,
)

UNITS = ("telomere", "poly-a", "satellite")


def scaling() -> None:
    def rows() -> Rows:
        if not os.path.exists("short.fq.gz"):
            with open("short.fq", "rb") as plain, gzip.open("short.part", "wb", compresslevel=6) as packed:
                shutil.copyfileobj(plain, packed)
            os.rename("short.part", "short.fq.gz")
        to_file = ["--stats", "-o", "memfind.out"]
        one, two, gz, written, inflated = alternate(
            query("pan100.fa", "short.fq"),
            query("pan100.fa", "short.fq", threads=2),
            query("pan100.fa", "short.fq.gz", threads=2),
            query("pan100.fa", "short.fq", *to_file),
            query("pan100.fa", "short.fq.gz", *to_file),
        )
        yield ["two threads on short", f"{one.seconds / two.seconds:.2f}x the speed of one"]
        yield ["gzipped short on two threads", f"{gz.seconds / one.seconds:.2f}x the time of plain on one"]
        for name, figures in (("plain", stats(written)), ("gzipped", stats(inflated))):
            yield [f"serial share, {name} short to a file", f"{figures['serial seconds'] / figures['seconds']:.1%}"]

        # A query does not read the labels.
        size = megabytes(index("pan100.fa")) - label_megabytes("pan100.fa")
        slowly = f"'{MEMFIND}' query -t2 -x pan100.fa.mfi -p all {first_reads('short.fq', 200_000)} | (sleep 5; cat)"
        for name, peak in (("short", two), ("`-p all` into a stalled pipe", run(["sh", "-c", slowly]))):
            yield [f"memory beyond the index, two threads, {name}", f"{peak.megabytes - size:.0f} MB"]

        single = first_reads("short.fq", 1)
        starts = [query("pan100.fa", single, "--no-verify"), query("pan100.fa", single)]
        starts += [peer_query(peer, "pan100.fa", single, 40) for peer in settings.peers]
        for name, start in zip(["memfind --no-verify", "memfind", *settings.peers], alternate(*starts), strict=True):
            yield [f"one read, {name}", f"{start.seconds * 1000:.1f} ms"]

        files = ["hifi.fq", "own-genome.fa", "own-genomes.fa", "new-genomes.fa"]
        for threads in (1, 2):
            runs = alternate(*(query("pan100.fa", file, "--no-verify", "--stats", threads=threads) for file in files))
            costs = [timed.seconds / stats(timed)["bases"] * 1e9 for timed in runs]
            for file, cost in zip(files, costs, strict=True):
                yield [f"{file}, {threads} thread(s)", f"{cost:.1f} ns per base, {cost / costs[0]:.2f}x hifi's"]

    table("Threads, memory, start-up and whole genomes", ["measure", "result"], rows())


def repeats() -> None:
    def rows() -> Rows:
        workloads = [("repeats.fa", f"{name}-{size}.fa") for name in UNITS for size in (300_000, 3_000_000)]
        for reference, reads in [*workloads, ("copies.fa", "copy.fa")]:
            (timed,) = alternate(query(reference, reads, "--stats"), rounds=3)
            result = f"{timed.seconds / stats(timed)['bases'] * 1e9:.0f} ns per base"
            if settings.previous and not reads.endswith("-3000000.fa"):
                before = run(previous_query(settings.previous, reference, reads))
                result += f", {before.seconds / timed.seconds:.0f}x the previous speed"
            yield [f"{reference} / {reads}", result]
        seconds = peer_seconds(("tandem.fa", "tandem.fq", 40), {"memfind": query("tandem.fa", "tandem.fq")})
        ratios = [f", {seconds[peer] / seconds['memfind']:.0f}x {peer}'s speed" for peer in settings.peers]
        yield ["tandem.fa / tandem.fq", f"{seconds['memfind']:.3f} s{''.join(ratios)}"]

    table("Repeats, one thread", ["workload", "result"], rows())


def pipelines() -> None:
    def rows() -> Rows:
        kept: Command = [MEMFIND, "filter", "-t1", "-L40", "--no-dust", "-x", index("pan100.fa"), "hifi.fq"]
        searching, filtering = alternate(query("pan100.fa", "hifi.fq"), kept)
        yield [
            "`filter` on hifi",
            f"{filtering.seconds:.2f} s, {searching.seconds / filtering.seconds:.1f}x the speed of `query`",
        ]
        for reads in ("hifi.fq", "pacbio.fq", "short.fq"):
            run([*kept[:-1], reads], "kept.out")
            run(["awk", "NR % 4 == 1 { print substr($1, 2) }", "kept.out"], "names.out")
            run(query("pan100.fa", reads, threads=2), "all.out")
            run(["sh", "-c", "cut -f 1 all.out | uniq"], "memfind.out")
            require(digest("names.out") == digest("memfind.out"), f"filter on {reads}")
        if "ropebwt3" not in settings.peers:
            return

        for reference, reads, length in GENOMES:
            sample = first_reads(reads, 20_000 if reads in ("short.fq", "human.fq") else 300)
            run([*peer_query("ropebwt3", reference, sample, length), "--gap=20"], "ropebwt3.out")
            run(query(reference, sample, "-L", length, "--gaps", 20), "memfind.out")
            require(digest("memfind.out") == digest("ropebwt3.out"), f"--gaps on {reference} / {reads}")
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
        runs = around(
            {"memfind": ours}, {"ropebwt3": ["ropebwt3", "mem", "-t1", "-l40", "-p1000", "located.fmd", sample]}
        )
        run(ours, "memfind.out")
        with open("memfind.out") as our_rows, open("ropebwt3.out") as theirs:
            for row, other in zip(our_rows, theirs, strict=True):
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
