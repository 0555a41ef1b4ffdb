//! Tables of many columns, and the ways in which a row may name a genome.

use crate::common::*;
use fastrand::Rng;

/// Two genomes as NCBI names them, and a read of each.
fn genomes() -> Folder {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(55);
    let letters = [100, 100].map(|len| random_dna(rng, len));
    folder.ok("mkdir s1 s2");
    folder.write(
        "s1/GCF_000000001.1_A_genomic.fna",
        format!(">NC_01.3 South Africa/1\n{}\n", letters[0]),
    );
    folder.write("s2/GCA_000000002.2_B_genomic.fna", format!(">CP02\n{}\n", letters[1]));
    folder.write("reads.fa", fasta("r", &letters));
    folder.ok("gzip s2/*");
    folder
}

fn labelled(folder: &Folder, table: &str, options: &str) -> Outcome {
    folder.write("table", table);
    folder.run(&format!(
        "memfind index --labels table -o x.mfi {options} s?/*; memfind classify reads.fa | cut -f 3"
    ))
}

#[track_caller]
fn assert_labels(folder: &Folder, table: &str, options: &str, expected: &str) {
    let outcome = labelled(folder, table, options);
    assert!(!outcome.stderr.contains("warning"), "{table}\n{}", outcome.stderr);
    assert_eq!(String::from_utf8_lossy(&outcome.stdout), expected, "{table}\n{}", outcome.stderr);
}

#[test]
fn a_row_names_a_genome_in_any_way_that_is_not_ambiguous() {
    let folder = genomes();
    for [first, second] in [
        ["NC_01.3", "CP02"],
        ["NC_01", "CP02.1"],
        ["NC_01.3 South Africa/1", ">CP02"],
        ["RS_GCF_000000001.1", "GB_GCA_000000002.2"],
        ["GCF_000000001", "GCA_000000002.2_B_genomic"],
        ["./s1/GCF_000000001.1_A_genomic.fna", "GCA_000000002.2_B_genomic.fna.gz"],
        [
            folder.path("s1/GCF_000000001.1_A_genomic.fna").to_str().unwrap(),
            "s2/GCA_000000002.2_B_genomic.fna",
        ],
    ] {
        for options in ["", "--prefix-names"] {
            assert_labels(
                &folder,
                &format!("{first}\tone\n{second}\ttwo\n"),
                options,
                "one\ntwo\n",
            );
        }
    }
    folder.ok("mv s1/* s1/bin.fa; gzip -dc s2/* > bin.fa; rm s2/*; mv bin.fa s2");
    assert_eq!(
        labelled(&folder, "s1/bin.fa,one\ns2/bin.fa,two\nbin,both\n", "").stdout,
        b"one\ntwo\n"
    );
    let ambiguous = labelled(&folder, "bin.fa,one\n", "");
    assert!(
        ambiguous.stdout == b"s1/bin\ns2/bin\n"
            && ambiguous.stderr.contains("ambiguous and not used, such as bin.fa")
    );
}

#[test]
fn the_labels_column_is_found_by_its_header_or_its_number() {
    let folder = genomes();
    for (table, options) in [
        (
            "Feature ID\tTaxon\tConfidence\n#q2:types\tcategorical\tnumeric\nNC_01\tx;y\t1\nCP02\tz\t1\n",
            "",
        ),
        (
            "#  See README\n#assembly_accession\tnote\tlineage\nNC_01\t\"odd\tx;y\nCP02\t\"so\" odd\tz\n",
            "",
        ),
        (",note,LABEL\r\nNC_01,\"two\r\nlines, \"\"quoted\"\"\",x;y\r\nCP02,,z,,\r\n", ""),
        ("Samples,,\nstrain,date,clade\nNC_01,2021,x;y\nCP02,2022,z\n", "--label-column Clade"),
        ("NC_01,2021,x;y\nCP02,2022,z\n", "--label-column 3"),
        ("strain;date;label\nNC_01;2021;\"x;y\"\nCP02;2022;z\n", ""),
        ("genome;label\nNC_01;x;y\nCP02;z\n", ""),
    ] {
        assert_labels(&folder, table, options, "x;y\nz\n");
    }
    assert_labels(&folder, "NC_01,type strain, label\nCP02,z\n", "", "type strain, label\nz\n");
    assert_labels(
        &folder,
        "NC_01,\u{a0}type\u{a0}strain\nCP02,type strain\n",
        "",
        "type strain\ntype strain\n",
    );
    assert_labels(&folder, "NC_01\t\nCP02\ty;z\n", "", "GCF_000000001.1_A_genomic\ny;z\n");
    for (table, options, words) in [
        (
            "strain,date,clade\nCP02,2022,z\n",
            "",
            "--label-column the name or number of one of these: 1 \"strain\", 2 \"date\"",
        ),
        ("Who,,What\nid,note,label\nCP02,a,z\n", "", "line 1: it has more than two columns"),
        ("id\ttaxon\tlineage\nCP02\ty\tz\n", "", "several columns"),
        ("id\tclade\nCP02\tz\n", "--label-column kind", "no column \"kind\""),
        ("id\tclade\nCP02\tz\n", "--label-column 0", "no column 0"),
        ("id,note,label\nCP02,a, b,z\n", "", "line 2: it has 4 columns"),
        ("id,note,label\nCP02,\"a,z\nNC_01,b,z\n", "", "line 2: a quote is not closed"),
        ("id\tnote\tlabel\nCP02\t\"a\nb\"\tz\n", "", "line 2: a quote is not closed"),
        ("id,note,label\nCP02,a,\"y\nz\"\n", "", "line 2: the label holds a tab or a line break"),
    ] {
        let outcome = labelled(&folder, table, options);
        assert!(outcome.code == 1 && outcome.stderr.contains(words), "{table}\n{}", outcome.stderr);
    }
}
