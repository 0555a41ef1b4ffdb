//! Labels in the index, `query --show-labels`, `--ties` and `--max-count`, and `classify`.

use std::collections::{BTreeMap, BTreeSet};

use crate::common::*;
use fastrand::Rng;

/// Three genomes in a file each, and reads from what one, two, all or none of them have.
fn genomes() -> Folder {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(50);
    let [all, pair, private, other, nowhere] =
        [100, 80, 60, 50, 70].map(|len| random_dna(rng, len));
    folder.write("a.fa", format!(">chr\n{all}\n>p1\n{pair}N{private}\n"));
    folder.write("b.fa", format!(">chr_b\n{}N{pair}\n", revcomp(&all)));
    folder.write("c d.fa", format!(">chr_c\n{all}N{other}\n"));
    let reads =
        [format!("{private}N{pair}"), pair, all, nowhere, format!("{other}N{}", &private[..50])];
    folder.write("reads.fa", fasta("r", &reads));
    folder.write("labels", "a\td__B;g__E;s__E coli\nb\td__B;g__E;s__E, 5%\nc d\td__A;g__M\n");
    folder.ok("memfind index --labels labels -o x.mfi a.fa b.fa 'c d.fa'");
    folder
}

#[test]
fn reads_get_a_label_a_shared_lineage_or_none() {
    let folder = genomes();
    let rows = "#read\tlength\tlabel\tscore\tnext_score\tties\tlabels
r0\t141\td__B;g__E;s__E coli\t140\t80\t1\td__B;g__E;s__E coli
r1\t80\td__B;g__E\t80\t0\t2\td__B;g__E;s__E coli,d__B;g__E;s__E%2C 5%25
r2\t100\troot\t100\t0\t3\td__A;g__M,d__B;g__E;s__E coli,d__B;g__E;s__E%2C 5%25
r3\t70\t*\t0\t0\t0\t*
r4\t101\troot\t50\t0\t2\td__A;g__M,d__B;g__E;s__E coli
";
    assert_eq!(folder.ok("memfind classify --header --list --report report reads.fa"), rows);
    let report = " 20.00\t1\t1\tU\t0\tunclassified
 80.00\t4\t2\tR\t1\troot
 40.00\t2\t0\tD\t2000000003\t  B
 40.00\t2\t1\tG\t2000000004\t    E
 20.00\t1\t1\tS\t2000000005\t      E coli
";
    assert_eq!(folder.ok("cat report"), report);
    folder.ok("head -2 reads.fa > 1.fa; sed -n '3,4p' reads.fa | sed s/r1/r0/ > 2.fa");
    let pair = "r0\t221\td__B;g__E;s__E coli\t220\t160\t1\n";
    assert_eq!(folder.ok("memfind classify --paired 1.fa 2.fa"), pair);
    assert_eq!(folder.ok("cat 1.fa 2.fa | memfind classify --interleaved"), pair);
    folder.fails("memfind classify --report reads.fa reads.fa", 1, "reads.fa");
    folder.fails("memfind classify --report same -o same reads.fa", 2, "different files");
}

#[test]
fn every_format_ends_with_the_labels() {
    let folder = genomes();
    for (options, tag) in [
        ("", ""),
        ("-p 0", ""),
        ("-f bed", ""),
        ("-f ropebwt3", ""),
        ("-f paf", "lb:Z:"),
        ("-f sam", "lb:Z:"),
    ] {
        let query = format!("sed -n 3,4p reads.fa | memfind query {options}");
        let [plain, labelled] =
            ["", "--show-labels"].map(|more| folder.ok(&format!("{query} {more} | tail -1")));
        assert_eq!(
            labelled,
            format!("{}\t{tag}d__B;g__E;s__E coli,d__B;g__E;s__E%2C 5%25\n", plain.trim_end())
        );
    }
    assert!(
        folder.ok("memfind query --header --show-labels reads.fa").contains("ref_start\tlabels\n")
    );
}

#[test]
fn the_cap_on_occurrences_comes_after_the_longest_are_chosen() {
    let folder = genomes();
    let rows = |options: &str| {
        folder.ok(&format!("memfind query -p 0 {options} reads.fa | tr '\\t\\n' ' ,'"))
    };
    assert_eq!(rows("--longest"), "r0 61 141 2,r1 0 80 2,r2 0 100 3,r4 0 50 1,");
    assert_eq!(
        rows("--longest --ties --max-count 2"),
        "r0 61 141 2,r1 0 80 2,r4 0 50 1,r4 51 101 1,"
    );
    assert_eq!(rows("--longest --max-count 1"), "r4 0 50 1,");
    assert_eq!(rows("--max-count 1"), "r0 0 60 1,r4 0 50 1,r4 51 101 1,");
    folder.fails("memfind query --ties reads.fa", 2, "--longest");
}

#[test]
fn scores_follow_from_all_positions_on_every_kind_of_index() {
    let (folder, ..) = population_folder(51, 70, 60);
    folder.ok("for n in $(seq 0 69); do echo \"g$n,L$((n % 9))\"; done > labels
        head -60 ref.fa > 1.fa; tail -80 ref.fa > 2.fa");
    for strands in ["", "--forward-only"] {
        let index = format!("memfind index -q {strands} --labels labels");
        folder.ok(&format!("{index} ref.fa; {index} --compact -o small ref.fa; {index} -o 1 1.fa; {index} -o 2 2.fa"));
        let mut covered: BTreeMap<String, BTreeMap<u32, BTreeSet<u32>>> = BTreeMap::new();
        for row in folder.ok("memfind query -L 15 -p all reads.fq").lines() {
            let row: Vec<&str> = row.split('\t').collect();
            let [start, end, genome] =
                [row[1], row[2], &row[4][1..]].map(|field| field.parse::<u32>().unwrap());
            covered
                .entry(row[0].into())
                .or_default()
                .entry(genome % 9)
                .or_default()
                .extend(start..end);
        }
        let row = |(read, labels): (&String, &BTreeMap<u32, BTreeSet<u32>>)| {
            let top = labels.values().map(BTreeSet::len).max().unwrap();
            let next =
                labels.values().map(BTreeSet::len).filter(|&score| score < top).max().unwrap_or(0);
            let tied: Vec<_> = labels
                .iter()
                .filter(|(_, letters)| letters.len() == top)
                .map(|(label, _)| format!("L{label}"))
                .collect();
            let label = if tied.len() == 1 { &tied[0] } else { "root" };
            format!("{read}\t{label}\t{top}\t{next}\t{}\t{}\n", tied.len(), tied.join(","))
        };
        let expected: String = covered.iter().map(row).collect();
        for options in ["", "--engine steps", "--engine pointers", "-x small", "-x 1 -x 2"] {
            let classify = format!(
                "memfind classify -L 15 --list {options} reads.fq | grep -v '*' | cut -f 1,3- | sort"
            );
            assert_eq!(folder.ok(&classify), expected, "{strands} {options}");
        }
    }
}

#[test]
fn genomes_come_from_files_or_names_and_labels_outlast_a_rebuild() {
    let folder = genomes();
    let labels = |index: &str| {
        folder.ok(&format!(
            "{index}; sed -n 5,6p reads.fa | memfind query -x y -p 0 --show-labels | cut -f 5"
        ))
    };
    assert_eq!(labels("memfind index -o y a.fa b.fa 'c d.fa'"), "a,b,c_d\n");
    assert_eq!(labels("echo 'b,B' > new; memfind index --labels new -o y y"), "B,a,c_d\n");
    assert_eq!(labels("cp a.fa e.fa; memfind index -o y y e.fa"), "B,a,c_d,e\n");
    assert_eq!(
        labels("printf 'a,A\\nchr,one\\n' > new; memfind index --labels new -o y y"),
        "B,c_d,e,one\n"
    );
    assert_eq!(
        labels("cat a.fa b.fa | sed 's/>chr_b/>HG1#2#chr/' | memfind index -o y -"),
        "HG1,chr\n"
    );
    assert_eq!(labels("echo 'b,B' > new; memfind index --labels new -o y b.fa"), "B\n");

    folder.ok("cp \"$ROOT\"/tests/fixtures/v1-* .");
    let query = "memfind query -x v1-pangenome.mfi -L 20 v1-reads.fa";
    folder.same(
        &format!("{query} -p 0 --show-labels | awk '{{ n = split($5, labels, \",\"); for (i = 1; i <= n; i++) print $1, $2, labels[i] }}' | sort"),
        &format!("{query} -p all | awk '{{ sub(/#.*/, \"\", $5); print $1, $2, $5 }}' | sort -u"),
    );
    let sizes = folder.ok("memfind index -o y a.fa; memfind info y | grep 'bytes.*labels'");
    assert_eq!(sizes, "bytes.row_labels\t0\nbytes.node_labels\t0\nbytes.labels\t0\n");
}

#[test]
fn a_labels_file_is_read_as_people_save_it() {
    let folder = genomes();
    let build = "memfind index --labels labels -o y a.fa b.fa";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let forms: [Vec<u8>; 7] = [
        "a\tE. coli, \"K\"\nb\tBé\n".into(),
        "a,E. coli, \"K\"\nb,Bé".into(),
        "\u{feff}Genome,Label\r\n\"a\",\"E. coli, \"\"K\"\"\"\r\n,\r\nb,Bé,,\r\n".into(),
        "# comment, with\ttab\n\n a \t E. coli, \"K\" \nb\tBé\nb\tBé\n".into(),
        "sep=,\ra,E. coli, \"K\"\rb,Bé\r".into(),
        "name\tspecies\na\t\"E. coli, \"\"K\"\"\"\t\nb\tBé\n".into(),
        utf16("\u{feff}a\tE. coli, \"K\"\r\nb\tBé\r\n"),
    ];
    for form in forms {
        folder.write("labels", &form);
        let outcome = folder.run(&format!(
            "{build}; sed -n 5,6p reads.fa | memfind query -x y -f paf --show-labels | cut -f 14"
        ));
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        assert_eq!(outcome.stdout, b"lb:Z:B%C3%A9,E. coli%2C \"K\"\n", "{}", form.escape_ascii());
    }
    for (text, words) in [
        ("a\tx\nb\ty\na\tz\n", "line 3: a has the label \"z\", but on line 1 \"x\""),
        ("a\tx\nb y\n", "line 2: expected a name"),
        ("a x\n", "line 1: expected a name"),
        ("a\tx\ty\n", "line 1: it has more than two columns"),
        ("\na,\"x\n", "line 2: a quote is not closed"),
        ("Genome,Clade,Remarks\na,x,checked\n", "line 1: it has more than two columns"),
        ("PK\x03\x04", "workbook"),
        ("# nothing\n", "no rows"),
    ] {
        folder.write("labels", text);
        folder.fails(build, 1, words);
    }
    folder.write("labels", b"a,x\nb,B\xe9\n");
    folder.fails(build, 1, "line 2: the byte 0xe9");
    folder.write("labels", "a,x\nlost,y\ngone,z\n");
    let warnings = folder.run(build).stderr;
    assert!(
        warnings.contains("2 name(s) match no genome or sequence, such as lost on line 2"),
        "{warnings}"
    );
    assert!(warnings.contains("1 sequence(s) have no label"), "{warnings}");
    folder.fails("memfind index --labels labels -o labels a.fa", 1, "labels");
}
