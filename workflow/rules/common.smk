import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import validate

if isinstance(config.get("reads"), dict):
    config["reads"] = {str(sample): files for sample, files in config["reads"].items()}
validate(config, "../schemas/config.schema.yaml")

MEMFIND = config["memfind"]
READS = config["reads"]

# What a query takes beside its index: to start, for each thread, and for each base of a read.
QUERY_MB, THREAD_MB, BYTES_PER_BASE = 200, 50, 4


def read_shards(listing: str, count: int) -> dict[str, list[str]]:
    """Each shard's genomes. One that names no shard gets it from a hash of its file name, so
    that adding a genome anywhere in the list moves no other."""
    shards: dict[str, list[str]] = {}
    seen: set[str] = set()
    shard_of_stem: dict[str, str] = {}
    for line in Path(listing).read_text(encoding="utf-8-sig").splitlines():
        path, _, shard = (field.strip() for field in line.partition("\t"))
        if not path or path.startswith("#"):
            continue
        if os.path.abspath(path) in seen:
            raise WorkflowError(f"{listing} lists {path} twice, which would double its counts")
        seen.add(os.path.abspath(path))
        shard = shard or str(zlib.crc32(os.fsencode(Path(path).name)) % count)
        # memfind tells files with one stem apart by their folders, but only within one index.
        stem = Path(re.sub(r"(?i)\.(gz|bgz|bz2|xz|zst)$", "", path)).stem
        if shard_of_stem.setdefault(stem, shard) != shard:
            raise WorkflowError(f"{listing} has two genomes named {stem}; put them in one shard, or rename one")
        shards.setdefault(shard, []).append(path)
    if not shards:
        raise WorkflowError(f"{listing} lists no genome")
    return {shard: sorted(paths) for shard, paths in sorted(shards.items())}


SHARDS = read_shards(config["genomes"], int(config["shards"]))

for name in [*SHARDS, *READS]:
    if set(name) & {os.sep, "{", "}"} or name in (".", ".."):
        raise WorkflowError(f"{name!r} cannot name a shard or sample: it becomes a file name")


wildcard_constraints:
    sample="[^/]+",
    shard="[^/]+",
    chunk=r"\d+",


def write_lines(path: str, lines: Iterable[str]) -> None:
    Path(path).write_bytes(b"".join(os.fsencode(line) + b"\n" for line in lines))


def layout_and_files(sample: str) -> tuple[list[str], list[str]]:
    """The options that tell memfind where a sample's mates are, and the sample's files."""
    match READS[sample]:
        case [first, second]:
            return ["--paired"], [first, second]
        case {"interleaved": path}:
            return ["--interleaved"], [path]
        case path:
            return [], [path]


def longest_reads(sample: str) -> dict[str, int]:
    """The length of the longest read in each of a sample's chunks."""
    # Unlike the built-in, this `open` has Snakemake fetch the file from a storage plugin.
    with checkpoints.split.get(sample=sample).output.longest.open() as table:
        return {Path(name).stem: int(length) for name, length in map(str.split, table)}


def query_mem_mb(wildcards: "Wildcards", input: "InputFiles", threads: int, attempt: int) -> int:
    """Each thread may hold a read of the greatest length."""
    per_thread = THREAD_MB + BYTES_PER_BASE * longest_reads(wildcards.sample)[wildcards.chunk] / 1e6
    return attempt * int(input.size_files[0] / 1e6 + QUERY_MB + threads * per_thread)


def merged_chunks(wildcards: "Wildcards") -> list[str]:
    chunks = sorted(longest_reads(wildcards.sample), key=int)
    return [f"results/merged/{wildcards.sample}/{chunk}.tsv" for chunk in chunks]
