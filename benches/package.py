"""The benchmark's section on the Python package, which must be installed for the Python that runs this."""

import statistics
import time
from collections.abc import Callable

from harness import records, run, table
from tools import Rows, index, query


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def package() -> None:
    import memfind

    def rows() -> Rows:
        for reference, reads, long in (("pan100.fa", "short.fq", "pacbio.fq"), ("chrx.fa", "human.fq", "nanopore.fq")):
            search_many = memfind.Index.open(index(reference)).search_many
            short, command = [letters.decode() for _, letters in records(reads)], query(reference, reads, threads=2)
            rounds = [(seconds(search_many, short), run(command).seconds) for _ in range(5)]
            in_python, whole = map(statistics.median, zip(*rounds, strict=True))
            starts = [letters[:400].decode() for _, letters in records(long) if len(letters) >= 400]
            batches = [seconds(search_many, starts[at : at + 512]) for at in range(0, len(starts) - 512, 512)]
            batch = f"{statistics.median(batches) * 1000:.1f} ms, at most {max(batches) * 1000:.1f}"
            yield [reference, f"{in_python:.2f} s, {in_python / whole:.2f}x", batch]

    columns = ["reference", "a million short reads, of the command's time", "512 reads of 400 bases"]
    table("Python's `search_many`, two threads", columns, rows())
