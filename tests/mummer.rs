//! `memfind mummer` against MUMmer's own, and `--local`.

use crate::common::*;
use fastrand::Rng;

/// Numbers each row by its header, so that sorting keeps it there. With `-s`, its letters join it.
const SORTED: &str = r#"awk '/^>/ { n++ } /^[acgt]/ { print last, $0; next } { last = n " " $0; print last }' | sort"#;

/// A reference of several sequences with repeats, and queries from both its strands.
fn repetitive() -> Folder {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(60);
    let genome = random_dna(rng, 3000);
    let unit = random_dna(rng, 31);
    let satellite = mutated(rng, &unit.repeat(700), 300, "ACGT");
    let mut copy = |text: &str| mutated(rng, text, 70, "ACGTacgtNRU");
    let reference = [
        copy(&genome) + &satellite,
        copy(&genome[500..900]),
        "TTAGGG".repeat(500) + &copy(&genome[..99]),
    ];
    let queries = [
        copy(&genome) + &copy(&genome[..700]),
        "N".into(),
        revcomp(&(satellite[..400].to_owned() + &genome)),
        "TTAGGG".repeat(40),
    ];
    folder.write("one.fa", fasta("only", &reference[..1]));
    folder.write(
        "many.fa",
        fasta("g", &reference).replace("g1", "a-longer-name and words").replace("g2", "g0"),
    );
    folder.write("query.fa", fasta("q", &queries));
    folder
}

#[test]
fn rows_and_headers_are_mummers_own() {
    if !has_tool("mummer") {
        return;
    }
    let folder = repetitive();
    folder.ok("cp \"$ROOT\"/data/*.fa .; memfind index -o ref.mfi ref.fa");
    for mode in ["", "-mum", "-mumreference", "-mumcand", "-maxmatch"] {
        // Within one start of the query, the order of all matches is that of MUMmer's suffix tree.
        let order = if mode == "-maxmatch" { SORTED } else { "cat" };
        let same = |options: &str, ours: &str, theirs: &str| {
            let command = |files| format!("mummer -n {mode} {options} {files} | {order}");
            folder.same(&format!("memfind {}", command(ours)), &command(theirs));
        };
        for options in ["", "-b -l 12", "-r -F -l 45", "-b -c -L -s", "-r -c -s -l 33"] {
            for files in ["one.fa query.fa", "many.fa query.fa query.fa"] {
                same(options, files, files);
            }
        }
        same("-b -c", "ref.fa 536.fa", "ref.fa 536.fa");
        same("-b -l 60", "ref.mfi 536.fa", "ref.fa 536.fa");
    }
    let clusters = "mummer -maxmatch -n -b ref.fa 536.fa | tr -d 'A-Z' | awk '/^>/ { print; next } { print $2, $3, $4 }' | mgaps";
    folder.same(&format!("memfind {clusters}"), clusters);
}

#[test]
fn options_are_taken_as_mummer_writes_them() {
    let folder = repetitive();
    let usual = "memfind mummer -maxmatch -b -l 30 one.fa query.fa";
    for command in [
        "memfind -q mummer one.fa query.fa --maxmatch -b -l 30",
        "memfind mummer -maxmatch -b -l 30 -k 3 -threads 3 -qthreads 1 -kmer 9 -skip 2 -suflink 0 -child 1 -max-chunk 9 one.fa query.fa",
        "ln -s \"$(command -v memfind)\" mummer; gzip -c query.fa | ./mummer -maxmatch -b -l 30 one.fa -",
    ] {
        folder.same(command, usual);
    }
    for options in
        ["-frobnicate", "-x", "-mum -maxmatch", "-b -r", "-c", "-l 0", "-save index", "-load index"]
    {
        folder.fails(&format!("memfind mummer {options} one.fa query.fa"), 2, "error");
    }
    assert!(folder.ok("memfind mummer -help").contains("--maxmatch"));
    let notes = |arguments| {
        folder.run(&format!("memfind mummer {arguments}")).stderr.contains("as with -n")
    };
    folder.write("bases.fa", ">b\nACGT\n");
    assert_eq!(
        ["one.fa query.fa", "-n one.fa query.fa", "one.fa bases.fa", "bases.fa query.fa"]
            .map(notes),
        [true, false, false, false]
    );
}

#[test]
fn local_matches_are_the_same_from_query_and_from_mummer() {
    let folder = repetitive();
    folder.ok("sed -i 's/U/N/g' *.fa; sed -i '5s/.*/>g2/' many.fa; head -2 many.fa > 1.fa; tail -4 many.fa > 2.fa");
    let as_rows = r#"awk -v OFS='\t' '/^>/ { read = $2; strand = $3 == "Reverse" ? "-" : "+"; next }
        { start = strand == "+" ? $3 - 1 : $3 - $4; print read, start, start + $4, 1, $1, strand, $2 - 1 }'"#;
    let expected =
        format!("memfind mummer -maxmatch -b -c -l 25 many.fa query.fa | {as_rows} | sort");
    for index in ["-x many.fa", "-x 1.fa -x 2.fa"] {
        folder.same(&format!("memfind query --local -L 25 {index} query.fa | sort"), &expected);
    }
    // Enough reads for several slices, so that some are cut.
    folder.ok(
        "for n in $(seq 40); do sed \"s/^>/>$n/\" query.fa; done > reads.fa; memfind index many.fa",
    );
    let count = |script: &str| {
        folder.ok(&format!("memfind {script} | wc -l")).trim().parse::<usize>().unwrap()
    };
    let rows = count("query --local -L 25 reads.fa");
    assert!(rows > 1 << 16 && rows == 40 * count("query --local -L 25 query.fa"));
    for format in ["paf", "bed", "ropebwt3", "tsv --show-labels"] {
        assert_eq!(count(&format!("query --local -L 25 -f {format} reads.fa")), rows);
    }
    let sam = "query --local -L 25 -f sam reads.fa | grep -v '^@'";
    assert_eq!((count(sam), count(&format!("{sam} | awk '$2 < 256'"))), (rows + 40, 160));
    assert!(
        folder
            .ok("memfind plot --local -L 25 -o - reads.fa")
            .contains(&format!("{rows} local matches"))
    );
    for options in ["-p 0", "--longest", "--coverage", "-c 2", "--for-merge"] {
        folder.fails(&format!("memfind query --local {options} query.fa"), 2, "error");
    }
}
