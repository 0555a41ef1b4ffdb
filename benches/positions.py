"""Check that each row of memfind's tsv holds its match: positions.py REF.fa READS.fq MEMS.tsv

Prints the rows checked, and those in the last sequence. It holds one reference sequence at a time.
"""

import sys
from collections import defaultdict

from harness import records

COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")


def main(reference: str, path: str, tsv: str) -> None:
    reads = {name: letters.upper() for name, letters in records(path)}
    claims: dict[bytes, list[tuple[int, bytes]]] = defaultdict(list)
    with open(tsv, "rb") as file:
        for line in file:
            read, start, end, _, name, strand, position = line.split()
            match = reads[read][int(start) : int(end)]
            claims[name].append((int(position), match if strand == b"+" else match.translate(COMPLEMENT)[::-1]))
    total, last = sum(map(len, claims.values())), 0
    for name, stored in records(reference):
        claimed, letters = claims.pop(name, []), stored.upper().replace(b"U", b"T")
        last = len(claimed)
        for at, match in claimed:
            if not letters.startswith(match, at):
                sys.exit(f"{name.decode()}:{at} does not hold {match.decode()}")
    if claims:
        sys.exit(f"no such sequences: {list(claims)}")
    print(total, last)


if __name__ == "__main__":
    main(*sys.argv[1:])
