//! Every kind of input, as reference and as reads, from a file and from a pipe.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::common::*;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("ref.fa", specimens::fasta());
    folder.ok("memfind index -o ref.mfi ref.fa");
    folder
}

#[test]
fn valid_files_give_what_the_clean_file_does() {
    let folder = folder();
    for specimen in specimens::valid() {
        folder.write("odd", &specimen.bytes);
        folder.write("clean", &specimen.clean);
        // Without `--separate` an index keeps its file's stem, as the name of the assembly.
        let outcome = folder.run(
            "memfind index -q --separate -o want clean; memfind query ref.mfi -L 9 --coverage clean > want.tsv
             memfind index -q --separate -o got odd; cmp want got
             cat odd | memfind index -q --separate -o got -; cmp want got
             memfind query ref.mfi -L 9 --coverage -t 1 odd | cmp - want.tsv
             memfind query ref.mfi -L 9 --coverage -t 9 odd | cmp - want.tsv
             cat odd | memfind query ref.mfi -L 9 --coverage | cmp - want.tsv",
        );
        assert_eq!(outcome.code, 0, "{}: {}", specimen.what, outcome.stderr);
        assert_eq!(outcome.stderr.contains("warning"), specimen.warns, "{}", specimen.what);
    }
}

#[test]
fn invalid_files_exit_1_with_file_and_cause() {
    let folder = folder();
    for (bytes, words) in specimens::invalid() {
        folder.write("bad", bytes);
        for command in ["index -o new", "query -x ref.mfi"] {
            for (script, name) in [
                (format!("memfind {command} bad"), "error: bad: "),
                (format!("memfind {command} - < <(cat bad)"), "error: stdin: "),
            ] {
                // An index that is a file is input for `index`, and this one is cut short.
                let is_input = words == "a memfind index" && script.ends_with("new bad");
                let outcome = folder.run(&script);
                let words = if is_input { "truncated" } else { words };
                assert!(
                    outcome.code == 1
                        && outcome.stderr.contains(name)
                        && outcome.stderr.contains(words),
                    "{words}: {}",
                    outcome.stderr
                );
            }
        }
    }
    assert!(!folder.path("new").exists());
}

/// From six threads on, a gzip file has a decoder of its own.
#[test]
fn gzip_on_many_threads_is_read_whole_or_refused() {
    let folder = folder();
    let stream = specimens::gzip(specimens::fastq().as_bytes());
    folder.write("twice.gz", stream.repeat(2));
    let cuts = format!(
        "for cut in $(seq {}); do head -c $cut twice.gz > cut; memfind query -q -t 6 cut > /dev/null || continue; echo $cut; done",
        2 * stream.len()
    );
    assert_eq!(folder.ok(&cuts), format!("{}\n{}\n", stream.len(), 2 * stream.len()));

    folder.write(
        "big.fq",
        fastq(&population(&mut fastrand::Rng::with_seed(40), 2, 900_000, 90_000).1),
    );
    folder.same(
        "gzip -1 < big.fq > big.gz; memfind query -t 12 --coverage big.gz",
        "memfind query -t 1 --coverage big.fq",
    );
    folder.fails("head -c 4000000 big.gz > cut; memfind query -t 12 cut", 1, "truncated");
    folder.fails("echo garbage >> big.gz; memfind query -t 12 big.gz", 1, "corrupt");
}

#[test]
fn empty_reads_are_fine_and_unusable_references_are_named() {
    let folder = folder();
    for bytes in
        specimens::COMPRESSIONS.map(|(_, compress)| compress(b"")).into_iter().chain([Vec::new()])
    {
        folder.write("empty", bytes);
        assert_eq!(folder.ok("memfind query empty; cat empty | memfind query"), "");
        for command in [
            "query",
            "align",
            "presence",
            "mummer ref.fa",
            "filter -x ref.mfi --paired empty",
            "classify --interleaved",
        ] {
            folder.fails(&format!("memfind {command} empty"), 0, "empty: it has no reads");
        }
        folder.fails("memfind index empty", 1, "empty: the reference has no bases");
    }
    folder.write(
        "protein.fa",
        ">p\nMKRISTTITTTITITTGNGAGMRVLKFGGTSVANAERFLRVADILESNARQGQVATVLSAPAKITNHLVAM\n",
    );
    folder.fails("memfind index protein.fa", 1, "protein.fa: this is protein");
    folder.fails("printf '>n\\nNNNN\\n' | memfind index -o x -", 1, "no bases");
    for command in ["index -o x", "query", "query ref.fa -x"] {
        folder.fails(&format!("mkdir -p sub; memfind {command} sub"), 1, "sub: is a folder");
        folder.fails(&format!("memfind {command} missing"), 1, "missing: No such file");
    }
}

#[test]
fn any_bytes_work_in_paths_and_names() {
    let folder = Folder::new();
    let name: Vec<u8> = (0..=255).filter(|byte| !b" \t\n\x0b\x0c\r".contains(byte)).collect();
    // Some file systems take UTF-8 names only.
    let odd: &[u8] = if cfg!(target_os = "linux") { b"\xff" } else { b"" };
    let path = ["my \u{57fa}\u{56e0} ".as_bytes(), odd, b".FA"].concat();
    folder.write(
        OsStr::from_bytes(&path),
        [b">", &name[..], b" note\n", specimens::A.as_bytes()].concat(),
    );
    let outcome = folder.run("memfind index my*.FA; memfind query my*.FA");
    assert_eq!(
        outcome.stdout,
        [&name[..], b"\t0\t41\t1\t", &name, b"\t+\t0\n"].concat(),
        "{}",
        outcome.stderr
    );
}

#[test]
fn a_header_may_hold_a_long_reads_tags() {
    let folder = folder();
    let tags = format!("MM:Z:C+m?{};\tML:B:C{}", ",0".repeat(900_000), ",200".repeat(900_000));
    folder.write("long.fq", specimens::fastq().replace("@b", &format!("@b\t{tags}")));
    folder
        .ok("memfind filter -x ref.mfi long.fq | cmp - long.fq; cat long.fq | memfind filter -x ref.mfi | cmp - long.fq");
    folder.same("memfind query long.fq", "memfind query ref.mfi ref.fa");
}

#[test]
fn messages_quote_only_the_start_of_a_huge_line() {
    let folder = folder();
    let huge = "x".repeat(2 << 20);
    let sam = |flags| specimens::sam(&[("other", 4, "ACGT"), (&huge, flags, "ACGT")]);
    let labels = "index --labels bad -o x ref.fa";
    let cases: [(Vec<u8>, &str, &str); 8] = [
        (huge.clone().into(), labels, "but found \"xxx"),
        (format!("a\t{huge}\na\t{huge}y\n").into(), labels, "but on line 1"),
        (format!("{huge}\tx\n").into(), labels, "names such as xxx"),
        (format!(">{huge}\nACGT\n").repeat(2).into(), "index -o x bad", "got a suffix"),
        (format!(">{huge}\nAC7\n").into(), "query -x ref.mfi bad", "the digit '7'"),
        (format!(">{huge}\nAC\n").into(), "query -x ref.mfi --interleaved bad", "handled alone"),
        (sam(4), "filter -x ref.mfi -v -o x.bam bad", "over 254 bytes"),
        (sam(0x800), "filter -x ref.mfi -o x.bam < bad", "are not together"),
    ];
    for (bytes, command, words) in cases {
        folder.write("bad", bytes);
        let messages = folder.run(&format!("memfind {command}")).stderr;
        assert!(messages.lines().all(|line| line.len() < 1000), "{command}");
        assert!(messages.contains(words), "{command}: {messages}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn endless_input_is_refused_under_a_memory_cap() {
    let folder = folder();
    let cases = [
        ("cat /dev/zero", "binary data"),
        ("printf '>'; cat /dev/zero", "256 MiB"),
        ("yes", "no FASTA"),
        ("echo '>a'; cat /dev/zero", "binary byte"),
    ];
    for (source, words) in cases {
        for command in ["query -t 2", "index -t 2 -o x -"] {
            folder.fails(&format!("ulimit -v 1000000; memfind {command} < <({source})"), 1, words);
        }
    }
}
