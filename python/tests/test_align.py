import pickle
import subprocess
import sys
from pathlib import Path

import memfind
import pytest

DATA = Path(__file__).resolve().parents[2] / "data"
COMMAND = Path(sys.executable).with_name("memfind")


def test_alignments_are_those_of_the_command():
    index = memfind.Index.build(DATA / "ref.fa")
    lines = (DATA / "reads.fq").read_text().splitlines()
    rows = []
    for header, read in zip(lines[::4], lines[1::4], strict=True):
        for one in index.align(read):
            assert pickle.loads(pickle.dumps(one)) == one
            place = (one.read_start, one.read_end, one.strand, one.name, one.start, one.end)
            tags = (f"NM:i:{one.edits}", f"AS:i:{one.score}", f"cg:Z:{one.cigar}")
            rows.append([header[1:].split()[0], *map(str, place), str(one.mapping_quality), *tags])
    command = [COMMAND, "align", "-f", "paf", "-x", DATA / "ref.fa", DATA / "reads.fq"]
    paf = [line.split("\t") for line in subprocess.check_output(command, text=True).splitlines()]
    assert rows
    assert rows == [[row[column] for column in (0, 2, 3, 4, 5, 7, 8, 11, 12, 13, 15)] for row in paf]
    assert index.align("N" * 100) == []
    with pytest.raises(ValueError, match="letters"):
        index.align("ACGT 123")


def pangenome():
    return memfind.Index.build([DATA / name for name in ("mg1655.fa", "dh1.fa", "536.fa")], reference="mg1655")


def test_alignments_and_loci_are_lifted_to_the_reference():
    index = pangenome()
    reads = (DATA / "reads.fq").read_text().splitlines()[1::4]
    lifted = index.align_many(reads)
    assert lifted == [index.align(read) for read in reads]
    assert (lifted[0][0].name, lifted[0][0].start, lifted[0][0].edits, lifted[3]) == ("MG1655", 1001, 7, [])
    own = index.align(reads[3], lift=False)
    assert (own[0].name, own[0].start, own[0].edits) == ("E536", 19000, 0)
    assert index.align_many(reads[3:4], lift=False, threads=1) == [own]
    loci = [[(one.name, one.strand, one.start) for one in index.loci(index.search(read)[0])] for read in reads[2:4]]
    assert loci == [[("MG1655", "+", 12936)], []]
    plain = memfind.Index.build(DATA / "ref.fa")
    with pytest.raises(ValueError, match="no reference"):
        plain.loci(plain.search(reads[0])[0])


def test_pairs_are_placed_together():
    index = pangenome()
    fragments = [index.extract("MG1655", 1000, end) for end in (1400, 4000)]
    mates = [fragment[::-1].translate(str.maketrans("ACGT", "TGCA"))[:100] for fragment in fragments]
    reads = [fragment[:100] for fragment in fragments]
    pairs = index.align_pairs(reads, mates)
    assert [(one[0].start, other[0].end, proper) for one, other, proper in pairs] == [
        (1000, 1400, True),
        (1000, 4000, False),
    ]
    assert [proper for *_, proper in index.align_pairs(reads, mates, fragment_length=(3000, 50))] == [False, True]
    with pytest.raises(ValueError, match="as many"):
        index.align_pairs(reads, mates[:1])


def test_a_vcf_gives_the_haplotypes_of_some_samples(tmp_path):
    (tmp_path / "ref.fa").write_text(">chr\nGATTACAGGC\n")
    columns = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b\nchr 3 . T G . . . GT 0|1 1|0\n".replace(" ", "\t")
    (tmp_path / "a.vcf").write_text("##fileformat=VCFv4.2\n" + columns)
    index = memfind.Index.build(tmp_path / "ref.fa", vcf=tmp_path / "a.vcf", samples=["b"])
    assert index.names == ["chr", "b#1#chr", "b#2#chr"]
    assert index.extract("b#1#chr") == "GAGTACAGGC"
