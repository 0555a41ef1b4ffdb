//! `index`, `query` and `info` as users type them.

use crate::common::*;

#[test]
fn index_then_query_work_as_written() {
    let folder = Folder::new();
    folder.write("ref.fa", ">T\nGATTAGATACAT\n");
    folder.write("reads.fq", "@P\nTACATAGATTAG\n+\nIIIIIIIIIIII\n");
    folder.ok("memfind index --forward-only ref.fa");
    let outcome = folder.run("memfind query -L 4 --header reads.fq");
    let expected = "#read start end count ref strand ref_start\nP 0 5 1 T + 7\nP 4 9 1 T + 3\nP 6 12 1 T + 0\n";
    assert_eq!(String::from_utf8_lossy(&outcome.stdout), expected.replace(' ', "\t"));
    assert_eq!(outcome.stderr, "memfind: using the index ref.fa.mfi\n");
    assert_eq!(folder.ok("memfind query -q -l 6 -p 0 reads.fq 2>&1"), "P\t6\t12\t1\n");
}

#[test]
fn the_index_is_found_in_the_documented_order() {
    let folder = Folder::with_example();
    let expected = "memfind query -x ref.fa.mfi reads.fq";
    folder.same("memfind query < reads.fq", expected);
    folder.ok("memfind index 536.fa");
    folder.fails(
        "memfind query reads.fq",
        2,
        "536.fa.mfi, ref.fa.mfi. Choose one, as with `-x 536.fa.mfi`",
    );
    folder.same("MEMFIND_INDEX=ref.fa.mfi memfind query reads.fq", expected);
    folder.same("cp ref.fa.mfi any; MEMFIND_INDEX=536.fa.mfi memfind query any reads.fq", expected);
    folder.same("memfind query -x <(cat ref.fa) reads.fq", expected);
    folder.fails("mkdir empty; cd empty; memfind query ../reads.fq", 2, "memfind index ref.fa");
    folder.fails(
        "cd empty; memfind query -x ../ref.fa ../reads.fq",
        0,
        "using the index ../ref.fa.mfi",
    );
}

#[test]
fn a_stale_index_is_not_used_even_with_the_same_size_and_date() {
    let folder = Folder::with_example();
    folder.ok("cp -p ref.fa old.fa; sed '15y/ACGT/CATG/' old.fa > ref.fa; touch -r old.fa ref.fa; cp ref.fa new.fa");
    folder.fails("memfind query -x ref.fa reads.fq", 0, "stale");
    folder.same("memfind query -x ref.fa reads.fq", "memfind query -x new.fa reads.fq");
    assert_ne!(
        folder.ok("memfind query -x ref.fa reads.fq"),
        folder.ok("memfind query -x ref.fa.mfi reads.fq")
    );
}

#[test]
fn renamed_sequences_make_an_index_stale() {
    let folder = Folder::with_example();
    folder.fails(
        "memfind index --prefix-names dh1.fa; memfind query -x dh1.fa reads.fq",
        0,
        "using the index",
    );
    folder.ok("sed 's/>/>sample#1#/' ref.fa | memfind index -o ref.fa.mfi -");
    folder.fails("memfind query -x ref.fa reads.fq", 0, "stale");
}

#[test]
fn threads_and_instruction_sets_change_no_byte() {
    let (folder, ..) = population_folder(1, 700, 3000);
    folder.ok("memfind index -t 1 -o one ref.fa; memfind index -t 5 -o five ref.fa; cmp one five");
    folder.ok("MEMFIND_PORTABLE=1 memfind index -o portable ref.fa; cmp one portable");
    folder.ok("for i in $(seq 20); do cat reads.fq; done > many.fq");
    let expected = "memfind query -t 1 -p 2 many.fq";
    folder.same("memfind query -t 5 -p 2 many.fq", expected);
    folder.same("gzip -1 < many.fq | MEMFIND_PORTABLE=1 memfind query -t 3 -p 2", expected);
}

#[test]
fn names_are_prefixed_and_made_distinct() {
    let folder = Folder::new();
    folder.write("a b.FA.gz", specimens::gzip(b">x\nACGT\n>x\nAC\n>x\nA\n"));
    folder.write("c.fa", ">x\nGGGG\n");
    folder.write("list", "\u{feff}c.fa\r\n\r\n");
    folder.fails(
        "memfind index --prefix-names --list list 'a b.FA.gz'",
        0,
        "2 repeated sequence name(s)",
    );
    assert_eq!(
        folder.ok("memfind extract 'a b.FA.gz.mfi' | grep '>'"),
        ">a_b#x\n>a_b#x#2\n>a_b#x#3\n>c#x\n"
    );
}

#[test]
fn info_and_stats_give_the_counts() {
    let folder = Folder::new();
    folder.ok("printf '>T\\nGATTAGATACAT\\n>n\\nNN\\n' | memfind index --forward-only -o t.mfi -");
    let info: serde_json::Value = serde_json::from_str(&folder.ok("memfind info --json")).unwrap();
    // The BWTs are TTTCGGAA$AATA and CTAT$TTTCGAAA.
    let expected = [
        ("format_version", 4),
        ("sequences", 2),
        ("bases", 14),
        ("runs", 8),
        ("reverse_runs", 9),
        ("rules", 1),
        ("height", 1),
        ("grammar_symbols", 12),
    ];
    for (key, value) in expected.into_iter().chain([("total_bytes", folder.read("t.mfi").len())]) {
        assert_eq!(info[key], value, "{key}");
        assert!(folder.ok("memfind info t.mfi").contains(&format!("{key}\t{value}\n")));
    }
    let stats = folder
        .run("printf '>P\\nTACATAGATTAG\\n' | memfind query -L 4 --engine steps --stats")
        .stderr;
    assert!(
        stats.contains("reads\t1\nbases\t12\nMEMs\t3\n") && stats.contains("LCP queries\t3\n"),
        "{stats}"
    );
}

#[test]
fn wrong_usage_exits_2_and_says_what_to_type() {
    let folder = Folder::with_example();
    let cases = [
        ("query -L 0 reads.fq", "at least 1"),
        ("query -p some reads.fq", "or `all`"),
        ("query -p 0 -f sam reads.fq", "use `-p 1`"),
        ("query --coverage -f bed reads.fq", "columns of their own"),
        ("query - -", "only once"),
        ("query -x -", "only once"),
        ("query -f tsv -o out.bam reads.fq", "leave out -f"),
        ("query -f sam -o out.cram reads.fq", "pipe into samtools"),
        ("query -o out.bgz reads.fq", "or the compressor"),
        ("index -", "-o ref.mfi"),
        ("filter -x ref.fa.mfi --single reads.fq dh1.fa", "two files are mates"),
        ("filter -x ref.fa.mfi reads.fq dh1.fa -o a -O ./a", "different files"),
        ("filter -x ref.fa.mfi reads.fq --summary a -o a", "different files"),
        ("filter -x ref.fa.mfi reads.fq --summary -", "different files"),
        ("filter -x ref.fa.mfi reads.fq -O b", "or add --interleaved"),
        ("filter -x ref.fa.mfi reads.fq dh1.fa -o a.bam -O b.bam", "leave out -O"),
        ("filter -x ref.fa.mfi --interleaved reads.fq dh1.fa", "take one file"),
        ("filter -x ref.fa.mfi --min-coverage 50 reads.fq", "from 0 to 1"),
        ("filter -x ref.fa.mfi --min-coverage nan reads.fq", "from 0 to 1"),
        ("query --paired reads.fq", "use --interleaved"),
        ("plot -o dots.png reads.fq", "-o dots.svg"),
    ];
    for (arguments, words) in cases {
        folder.fails(&format!("memfind {arguments}"), 2, words);
    }
}

#[test]
fn a_run_of_reads_that_are_all_too_short_draws_a_warning() {
    let folder = Folder::with_example();
    folder.write("primers.fa", ">a\nACGTA\n>b\nACGTACG\n");
    for command in ["query", "filter -x ref.fa.mfi", "classify", "plot -o dots.svg"] {
        let warning = "shorter than -L 8, so none can match; the longest has 7 bases";
        folder.fails(&format!("memfind {command} -L 8 primers.fa"), 0, warning);
        let stderr = |words: &str| folder.run(&format!("memfind {command} {words}")).stderr;
        assert!(!stderr("-L 7 primers.fa").contains("warning"));
        let empty = stderr("/dev/null");
        assert!(empty.contains("it has no reads") && empty.matches("warning").count() == 1);
    }
    assert_eq!(folder.run("memfind query ref.fa.mfi primers.fa reads.fq").stderr, "");
}

#[test]
fn names_that_sam_or_bam_cannot_hold_draw_one_warning() {
    let folder = Folder::new();
    let warnings = |name: &str, command: &str| {
        folder.write("one.fa", format!(">{name}\n{}\n", specimens::A));
        let outcome = folder.run(&format!("cat one.fa one.fa | memfind {command} -x one.fa"));
        assert_eq!(outcome.code, 0, "{}", outcome.stderr);
        outcome.stderr.matches("warning: ").count()
    };
    for name in ["contig(1)", "a,b", "*a", "=a", "a\\b", "a[1]", "it's", "\u{b5}"] {
        assert_eq!([warnings(name, "query -f sam"), warnings(name, "query")], [1, 0], "{name}");
    }
    for name in ["HLA-A*01:01", "HG002#1#chr1", "gi|5|ref|NC_1.1|", "a=b;c"] {
        assert_eq!(warnings(name, "query -f sam"), 0, "{name}");
    }
    for command in ["query -f sam", "filter -o out.bam"] {
        assert_eq!([254, 255].map(|len| warnings(&"x".repeat(len), command)), [0, 1]);
    }
}

#[test]
fn likely_slips_are_pointed_out() {
    let folder = Folder::with_example();
    folder.same("memfind query -L 99 -l 50 reads.fq", "memfind query -L 50 reads.fq");
    folder.fails("memfind query ref.fa reads.fq", 2, "write `-x ref.fa`");
    for fitting in ["-f sam -o a.sam.gz", "--gaps 9 -o a.bed", "-f bed -o a.txt"] {
        assert_eq!(folder.run(&format!("memfind query ref.fa.mfi {fitting} reads.fq")).stderr, "");
    }
    folder.fails("memfind index -o *.fa", 1, "would overwrite the sequences in 536.fa");
    folder.fails(
        "tail -c 999 ref.fa.mfi > foreign; memfind info foreign",
        1,
        "not a memfind index",
    );
    folder.fails(
        "memfind index --forward-only dh1.fa; memfind query -x dh1.fa reads.fq",
        0,
        "is forward-only",
    );
    folder.same("memfind query -x dh1.fa reads.fq", "cat dh1.fa | memfind query -x - reads.fq");
}

#[test]
fn every_command_has_an_example_a_man_page_and_completions() {
    let folder = Folder::new();
    for command in "index query filter ms plot extract info split merge completions man".split(' ')
    {
        assert!(folder.ok(&format!("memfind {command} --help")).contains("Example"), "{command}");
        assert!(
            folder
                .ok(&format!("memfind man {command}"))
                .contains(&format!(".TH memfind-{command} 1")),
            "{command}"
        );
    }
    folder.ok("source <(memfind completions bash); complete -p memfind");
}
