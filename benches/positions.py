"""Check that each row of memfind's tsv holds its match: positions.py REF.fa READS.fq MEMS.tsv

Prints the rows checked, and those in the last sequence. It holds one reference sequence at a time.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def sequences(path: str) -> Iterator[tuple[bytes, bytes]]:
    name = b""
    lines: list[bytes] = []
    with open(path, "rb") as file:
        for line in file:
            if not line.startswith(b">"):
                lines.append(line.rstrip())
                continue
            if name:
                yield name, b"".join(lines).upper()
            name, lines = line[1:].split()[0], []
    yield name, b"".join(lines).upper()


def main(reference: str, fastq: str, tsv: str) -> None:
    with open(fastq, "rb") as file:
        records = zip(file, file, file, file, strict=True)
        reads = {header[1:].split()[0]: letters.upper() for header, letters, _, _ in records}
    claims: dict[bytes, list[tuple[int, bytes]]] = defaultdict(list)
    with open(tsv, "rb") as file:
        for line in file:
            read, start, end, _, name, strand, position = line.split()
            match = reads[read][int(start) : int(end)]
            claims[name].append((int(position), match if strand == b"+" else match.translate(COMPLEMENT)[::-1]))
    total, last = sum(map(len, claims.values())), 0
    for name, letters in sequences(reference):
        own = claims.pop(name, [])
        last = len(own)
        for at, match in own:
            if not letters.startswith(match, at):
                sys.exit(f"{name.decode()}:{at} does not hold {match.decode()}")
    if claims:
        sys.exit(f"no such sequences: {list(claims)}")
    print(total, last)


if __name__ == "__main__":
    main(*sys.argv[1:])
