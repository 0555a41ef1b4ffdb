import os
import zlib
from pathlib import Path

from snakemake.exceptions import WorkflowError

MEMFIND = config.get("memfind", "memfind")
READS = {str(sample): path for sample, path in config["reads"].items()}


def read_shards(listing: str, count: int) -> dict[str, list[str]]:
    """Each shard's genomes. One that names no shard gets it from a hash of its file name, so
    that adding a genome anywhere in the list moves no other."""
    shards: dict[str, list[str]] = {}
    seen: set[str] = set()
    for line in Path(listing).read_text(encoding="utf-8-sig").splitlines():
        path, _, shard = (field.strip() for field in line.partition("\t"))
        if not path or path.startswith("#"):
            continue
        if os.path.abspath(path) in seen:
            raise WorkflowError(f"{listing} lists {path} twice, which would double its counts")
        seen.add(os.path.abspath(path))
        shard = shard or str(zlib.crc32(os.fsencode(Path(path).name)) % count)
        shards.setdefault(shard, []).append(path)
    if not shards:
        raise WorkflowError(f"{listing} lists no genome")
    return {shard: sorted(paths) for shard, paths in sorted(shards.items())}


SHARDS = read_shards(config["genomes"], int(config.get("shards", 1)))

for name in [*SHARDS, *READS]:
    if set(name) & set("/{}") or name in (".", ".."):
        raise WorkflowError(f"{name!r} cannot name a shard or sample: it becomes a file name")


wildcard_constraints:
    sample="[^/]+",
    shard="[^/]+",
    chunk=r"\d+",


def merged_chunks(wildcards) -> list[str]:
    folder = Path(checkpoints.split.get(sample=wildcards.sample).output[0])
    chunks = sorted((path.stem for path in folder.glob("*.fa")), key=int)
    return [f"results/merged/{wildcards.sample}/{chunk}.tsv" for chunk in chunks]
