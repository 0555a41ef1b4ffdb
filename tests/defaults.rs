//! What `filter`, `classify` and `align` do with reads when they are given no options.

use fastrand::Rng;
use memfind::{Classifier, Index, Rules, Shards, WithQualities};

use crate::common::*;

/// A folder with an index `host.mfi` of some random bases, those bases, and as many that it lacks.
fn host(seed: u64) -> (Folder, String, String) {
    let rng = &mut Rng::with_seed(seed);
    let [host, other] = [20_000; 2].map(|len| random_dna(rng, len));
    let folder = Folder::new();
    folder.write("host.fa", format!(">host\n{host}\n"));
    folder.ok("memfind index -o host.mfi host.fa");
    (folder, host, other)
}

fn record(name: &str, letters: &str, quality: &str) -> String {
    format!("@{name}\n{letters}\n+\n{}\n", quality.repeat(letters.len()))
}

const NAMES: &str = "awk 'NR % 4 == 1 { print substr($1, 2) }' | xargs";

#[test]
fn a_reads_length_sets_the_match_that_removes_it() {
    let (folder, host, other) = host(1);
    // At this size of host, L is 17 for a read of 36 bases, and 21 for one of 5,000.
    let with_match = |len: usize, matched: usize| {
        format!("{}N{}", &host[..matched], &other[..len - matched - 1])
    };
    let reads = [
        ("whole", host[..12].to_owned()),
        ("tiny", with_match(13, 12)),
        ("short19", with_match(36, 19)),
        ("long19", with_match(5000, 19)),
        ("short15", with_match(36, 15)),
        ("long23", with_match(5000, 23)),
        ("empty", String::new()),
    ];
    folder.write("r.fq", reads.map(|(name, letters)| record(name, &letters, "I")).concat());
    for options in ["", "-L auto", "--no-dust", "--min-coverage 0.001"] {
        let kept = folder.ok(&format!("memfind filter -x host.mfi -v {options} r.fq | {NAMES}"));
        assert_eq!(kept, "tiny long19 short15 empty\n", "{options}");
    }
}

#[test]
fn a_label_takes_the_score_that_a_reads_length_and_qualities_lead_one_to_expect() {
    let (folder, host, other) = host(2);
    let rng = &mut Rng::with_seed(3);
    // A draw is the old letter one time in four, so these differ at 15% and at 4% of their bases.
    let [distant, strain] = [5, 19].map(|every| mutated(rng, &host[..10_000], every, "ACGT"));
    let one_gene = format!("{}{}", &host[..300], &other[..9700]);
    let reads = [
        (&strain, "I", true),
        (&distant, "I", false),
        (&distant, ")", true),
        (&distant, "!", true),
        (&distant, "", true),
        (&one_gene, "I", false),
        (&one_gene, "", false),
    ];
    let text = |&(letters, quality, _): &(&String, &str, bool)| match quality {
        "" => format!(">r\n{letters}\n"),
        _ => record("r", letters, quality),
    };
    folder.write("r.fq", reads.iter().map(text).collect::<String>());
    let rows = folder.ok("memfind classify r.fq | cut -f 3");
    let classifier =
        Classifier::new(Shards::new(vec![Index::open(folder.path("host.mfi")).unwrap()]).unwrap())
            .unwrap();
    assert_eq!(rows.lines().count(), reads.len());
    for (row, (letters, quality, is_labelled)) in rows.lines().zip(reads) {
        let qualities = quality.repeat(letters.len());
        let read = WithQualities { letters: letters.as_bytes(), qualities: qualities.as_bytes() };
        let label = classifier.classify(&[read], &Rules::default()).unwrap()[0].label;
        assert_eq!((row == "host", label.is_some()), (is_labelled, is_labelled), "{quality}");
    }
    assert!(!folder.ok("memfind classify --min-coverage 0 r.fq | cut -f 3").contains('*'));
}

#[test]
fn pairs_give_one_result_however_they_come() {
    let (folder, host, other) = host(4);
    let mates = |pair: usize| {
        let source = if pair.is_multiple_of(2) { &host } else { &other };
        [other[100 * pair..][..100].to_owned(), revcomp(&source[100 * pair + 200..][..100])]
    };
    for form in ["p{}/#", "p{}", "p{} #:N:0:AC", "p{}.#", "p{}_#"] {
        let read = |pair: usize, side: usize| {
            let name =
                form.replace("{}", &(pair + 10).to_string()).replace('#', &(side + 1).to_string());
            record(&name, &mates(pair)[side], "I")
        };
        for (file, sides) in [("1.fq", 0..1), ("2.fq", 1..2), ("both.fq", 0..2)] {
            let reads = (0..40).flat_map(|pair| sides.clone().map(move |side| read(pair, side)));
            folder.write(file, reads.collect::<String>());
        }
        let line = |pair: usize, side: usize| {
            let flags = [77, 141][side];
            format!(
                "p{}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{}\t{}\n",
                pair + 10,
                mates(pair)[side],
                "I".repeat(100)
            )
        };
        let mut lines: Vec<String> = (0..80).map(|at| line(at / 2, at % 2)).collect();
        Rng::with_seed(5).shuffle(&mut lines);
        folder.write("any.sam", format!("@HD\tVN:1.6\n{}", lines.concat()));
        for command in [
            "filter -x host.mfi -v {} | awk 'NR % 4 == 2'",
            "classify {}",
            "align {} | grep -v '^@'",
        ] {
            let with = |input: &str| format!("memfind {} | sort", command.replace("{}", input));
            for input in [
                "both.fq",
                "< <(gzip < both.fq)",
                "<(cat 1.fq) <(cat 2.fq)",
                "any.sam",
                "1.fq 2.fq",
            ] {
                folder.same(&with(input), &with("--paired 1.fq 2.fq"));
            }
            assert_ne!(folder.ok(&with("--single both.fq")), folder.ok(&with("both.fq")));
        }
        assert_eq!(
            folder.ok("memfind classify 1.fq 2.fq 1.fq 2.fq | cut -f 2 | uniq -c | xargs"),
            "80 200\n"
        );
    }
}

#[test]
fn numbered_reads_and_contigs_are_never_paired() {
    let (folder, host, _) = host(6);
    let cases = [
        ("read_1 read_2", 100, "2"),
        ("read_1 read_2 read_3 read_4", 100, "4"),
        ("read/1 read/2 read/3", 100, "3"),
        ("a_1 a_2 b_1 b_2 b_3", 100, "5"),
        ("SRR1.1 SRR1.2 SRR2.1 SRR2.2", 100, "4"),
        ("r r r r", 100, "4"),
        ("a/1 b/1 c/1", 100, "3"),
        ("m/1/ccs m/2/ccs m/3/ccs", 100, "3"),
        ("a_1 a_2 b_1 b_2", 2000, "4"),
        ("chr chr", 2000, "2"),
        // Mates are still found around reads that have lost theirs.
        ("a/2 b/1 b/2 c/1", 100, "3"),
        ("merged b/1 b/2", 100, "2"),
        ("p/1:GA p/2:GA", 100, "1"),
        ("p_R1 p_R2", 100, "1"),
        ("a b b c c", 100, "3"),
        ("a_1 a_2 b_1 b_2", 100, "2"),
    ];
    for (names, len, rows) in cases {
        folder.write(
            "r.fq",
            names.split(' ').map(|name| record(name, &host[..len], "I")).collect::<String>(),
        );
        assert_eq!(folder.ok("memfind classify r.fq | wc -l").trim(), rows, "{names}");
    }
    let files = [("c_1 c_2", "c_1 c_2", 2000), ("r_1 r_3", "r_2 r_4", 100), ("a b", "c d", 100)];
    for (first, second, len) in files {
        for (file, names) in [("1.fq", first), ("2.fq", second)] {
            folder.write(
                file,
                names.split(' ').map(|name| record(name, &host[..len], "I")).collect::<String>(),
            );
        }
        assert_eq!(folder.ok("memfind classify 1.fq 2.fq | wc -l").trim(), "4", "{first}");
    }
}

#[test]
fn mates_that_fall_out_of_step_end_the_run() {
    let (folder, host, _) = host(7);
    for (file, names) in [("1.fq", ["a/1", "b/1", "c/1"]), ("2.fq", ["a/2", "c/2", "b/2"])] {
        folder.write(file, names.map(|name| record(name, &host[..100], "I")).concat());
    }
    for command in ["filter -x host.mfi", "classify", "align"] {
        folder.fails(
            &format!("memfind {command} -o out 1.fq 2.fq"),
            1,
            "record 2 is b in 1.fq but c in 2.fq",
        );
        assert!(!folder.path("out").exists());
        folder.ok(&format!("memfind {command} --paired 1.fq 2.fq"));
        folder.fails(&format!("memfind {command} 1.fq ./1.fq"), 2, "given twice");
    }
}

#[test]
fn an_index_is_not_guessed_where_that_could_mislead() {
    let (folder, host, _) = host(8);
    folder.write("r.fq", record("r", &host[..100], "I"));
    folder.fails("memfind filter -v r.fq", 2, "-x");
    folder.same("MEMFIND_INDEX=host.mfi memfind filter r.fq", "memfind filter host.mfi r.fq");
    for command in ["classify", "query", "align"] {
        folder.fails(&format!("memfind {command} host.fa r.fq"), 2, "-x host.fa");
    }
    folder.ok("memfind query -x host.mfi host.fa r.fq");
    folder.fails("memfind query -x host.mfi -x ./host.mfi r.fq", 2, "given twice");
    // A forward-only index beside a FASTA file does not stand in for it.
    folder.write("back.fq", record("r", &revcomp(&host[..100]), "I"));
    folder.ok("memfind index --forward-only host.fa");
    folder.same("memfind query -x host.fa back.fq", "memfind query -x host.mfi back.fq");
}

#[test]
fn an_outputs_name_chooses_its_format() {
    let (folder, host, _) = host(9);
    folder.write("r.fq", record("r note", &host[..100], "I"));
    for (command, format) in [
        ("query", "sam"),
        ("query", "paf"),
        ("query", "bed"),
        ("align", "paf"),
        ("classify", "kraken"),
    ] {
        let expected = format!("memfind {command} -f {format} r.fq");
        folder.same(&format!("memfind {command} -o x.{format} r.fq; cat x.{format}"), &expected);
        folder.same(
            &format!("memfind {command} -o x.{format}.gz r.fq; gzip -dc x.{format}.gz"),
            &expected,
        );
    }
    folder.same("memfind query -f tsv -o x.sam r.fq; cat x.sam", "memfind query r.fq");
    folder.same("memfind query -o x.bam r.fq; memfind query x.bam", "memfind query r.fq");
    folder.fails("memfind query --coverage -o x.sam r.fq", 2, "the output's name");
    assert_eq!(
        folder.ok("memfind filter host.mfi -o x.fa r.fq; cat x.fa"),
        format!(">r note\n{}\n", &host[..100])
    );
    assert_eq!(
        folder.ok("memfind filter host.mfi -o x.sam r.fq; tail -n 1 x.sam | cut -f 1,2,12"),
        "r\t4\tCO:Z:note\n"
    );
}

#[test]
fn tags_follow_the_reads() {
    let (folder, host, _) = host(10);
    let tags = "\tMM:Z:C+m?,0;\tML:B:C,200\tRG:Z:a";
    folder.write(
        "in.sam",
        format!("@HD\tVN:1.6\n@RG\tID:a\nr\t4\t*\t0\t0\t*\t*\t0\t0\t{}\t*{tags}\n", &host[..60]),
    );
    for input in ["in.sam", "in.bam"] {
        folder.ok("memfind filter -x host.mfi -o in.bam in.sam");
        assert!(
            folder
                .ok(&format!("memfind filter -x host.mfi {input}"))
                .starts_with(&format!("@r{tags}\n"))
        );
        let sam = folder.ok(&format!("memfind query -f sam {input}"));
        assert!(sam.contains("@RG\tID:a\n") && sam.ends_with(&format!("{tags}\n")), "{sam}");
    }
}

#[test]
fn a_line_or_header_past_the_limit_is_refused() {
    let (folder, _, _) = host(11);
    let starts = [
        ("query", r"@HD\tVN:1.6\n@CO\t", "x"),
        ("query", r"@HD\tVN:1.6\nr\t4\t*\t0\t0\t*\t*\t0\t0\tA\t*\tXX:Z:", "x"),
        ("query", r"BAM\x01\xff\xff\xff\x7f", "@"),
        ("query", r"BAM\x01\0\0\0\0\0\0\0\0\xff\xff\xff\x7f", r"\0"),
        ("merge -", "", r"\t"),
    ];
    for (command, start, filler) in starts {
        let endless =
            format!("printf '{start}'; head -c 400000000 /dev/zero | tr '\\0' '{filler}'");
        folder.fails(&format!("memfind {command} < <({endless})"), 1, "256 MiB");
    }
}

#[test]
fn sam_of_a_tandem_repeat_grows_no_faster_than_its_mems() {
    let folder = Folder::new();
    folder.write("ref.fa", format!(">ref\n{}\n", "A".repeat(3000)));
    folder.write("r.fq", record("r", &"A".repeat(10_000), "I"));
    let sam = folder.ok("memfind query -x ref.fa -f sam r.fq | grep -v '^@'");
    assert_eq!(sam.lines().count(), 7001);
    assert!(sam.len() < 3_000_000, "{}", sam.len());
}

#[test]
fn a_failed_split_leaves_no_parts() {
    let (folder, host, _) = host(12);
    let reads = record("r", &host, "I").repeat(300);
    folder.write("cut.fq", &reads[..reads.len() - 20]);
    folder.fails("memfind split --bases 500000 -o parts cut.fq", 1, "cut short");
    assert_eq!(folder.ok("ls -A parts"), "");
    let killed = "mkfifo slow; exec 3<> slow; env --default-signal memfind split -b 9 -o parts slow &
        timeout 60 cat cut.fq >&3; timeout 60 sh -c 'until test -e parts/.memfind-3.tmp; do sleep 0.01; done'
        kill $!; wait $! || ls -A parts";
    assert_eq!(folder.ok(killed), "");
}
