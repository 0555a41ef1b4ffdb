//! Pairs in every layout, through `filter`, `query` and `split`.

use crate::common::pairs::{Pair, paired_folder};
use crate::common::*;

/// The reads in FASTQ or BAM on stdin, a line for each: the pair's name, letters and qualities.
const SORTED: &str = "cut -f 1 | paste - - - - | awk -F '\t' '{ sub(\"[/ ].*\", \"\", $1); print $1, $2, $4 }' | sort";

fn expected_lines(pairs: &[Pair], keeps: impl Fn(&Pair) -> bool) -> String {
    let line = |pair: &Pair, letters: &str| {
        format!("@{} {letters} {}\n", pair.name, pairs::qualities(letters))
    };
    let kept = pairs.iter().filter(|pair| keeps(pair));
    let mut lines: Vec<String> =
        kept.flat_map(|pair| pair.mates.iter().map(|mate| line(pair, mate))).collect();
    assert!(!lines.is_empty() && lines.len() < 2 * pairs.len());
    lines.sort();
    lines.concat()
}

#[test]
fn the_same_pairs_are_kept_from_every_layout() {
    let (folder, pairs) = paired_folder(70, 3000);
    let mut commands = vec![
        "FILTER 1.fq 2.fq -o 1.gz -O 2.gz; gzip -dc 1.gz 2.gz",
        "FILTER <(gzip -1 < 1.fq) <(cat 2.fq)",
        "FILTER both.fq",
        "FILTER -o 1.out -O 2.out < both.fq; cat 1.out 2.out",
    ];
    if has_tool("samtools") {
        folder.ok(pairs::MAKE_BAMS);
        commands.extend([
            "FILTER unaligned.bam",
            "FILTER sorted.bam",
            "samtools view -h sorted.bam | FILTER",
            "FILTER 1.fq 2.fq -o out.bam; samtools fastq out.bam",
            "FILTER both.fq -o out.bam; samtools fastq out.bam",
            "FILTER -o out.bam < unaligned.bam; samtools fastq out.bam",
            "FILTER sorted.bam -o out.bam; samtools collate -O out.bam | samtools fastq",
            "samtools collate -u -O sorted.bam | FILTER -o out.bam; samtools fastq out.bam",
        ]);
    }
    let criteria = [
        ("-v", expected_lines(&pairs, |pair| pair.covered == 0)),
        (
            "--min-coverage 0.45",
            expected_lines(&pairs, |pair| pair.covered * 100 >= pair.bases() * 45),
        ),
    ];
    for (options, expected) in criteria {
        for command in &commands {
            let command = command
                .replace("FILTER", &format!("memfind filter -x ref.fa.mfi -t 3 -L 40 {options}"));
            assert!(folder.ok(&format!("({command}) | {SORTED}")) == expected, "{command}");
        }
    }
}

#[test]
fn coverage_counts_each_base_once_and_meets_the_fraction_exactly() {
    let folder = Folder::new();
    let genome = random_dna(&mut fastrand::Rng::with_seed(71), 200);
    folder.write("ref.fa", format!(">a\n{}\n>b\n{}\n", &genome[..50], &genome[20..70]));
    folder.write(
        "read.fa",
        format!(">r\n{}{}\n>none\nNNNN\n>empty\n", &genome[..70], "N".repeat(930)),
    );
    for (fraction, kept) in [("0", "1\n"), ("0.07", "1\n"), ("0.071", "0\n")] {
        let script = format!(
            "memfind filter -x ref.fa --min-coverage {fraction} read.fa | awk '/>/ {{ n++ }} END {{ print n + 0 }}'"
        );
        assert_eq!(folder.ok(&script), kept, "{fraction}");
    }
}

#[test]
fn the_summary_has_the_settings_and_counts() {
    let (folder, pairs) = paired_folder(72, 50);
    folder.ok(
        r#"memfind filter -x ref.fa.mfi -L 41 -v --min-coverage 0.1 1.fq 2.fq -o 'a"\b' -O b --summary s.json"#,
    );
    let summary: serde_json::Value = serde_json::from_slice(&folder.read("s.json")).unwrap();
    let kept: Vec<&Pair> = pairs.iter().filter(|pair| pair.covered == 0).collect();
    let expected = serde_json::json!({
        "index": ["ref.fa.mfi"], "input": ["1.fq", "2.fq"], "output": "a\"\\b", "mates_output": "b",
        "min_length": 41, "min_coverage": 0.1, "invert": true, "paired": true, "interleaved": false,
        "reads_in": 100, "reads_out": 2 * kept.len(),
        "bases_in": pairs.iter().map(Pair::bases).sum::<usize>(),
        "bases_out": kept.iter().map(|pair| pair.bases()).sum::<usize>(),
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&summary[key], value, "{key}");
    }
    assert!(summary["seconds"].as_f64().unwrap() > 0.0);
    folder.fails(
        "memfind filter -x ref.fa.mfi --summary new.json <(head -c 99 1.fq)",
        1,
        "cut short",
    );
    assert!(!folder.path("new.json").exists());
}

#[test]
fn a_read_without_its_mate_is_handled_alone_with_one_warning() {
    let folder = Folder::new();
    let host = specimens::A;
    let other = specimens::B;
    folder.write("ref.fa", format!(">host\n{host}\n"));
    let records = [
        ("a/1", other),
        ("b/1", other),
        ("b/2", host),
        ("c/2", host),
        ("d/1", other),
        ("d/2", other),
    ];
    folder
        .write("reads.fa", records.map(|(name, letters)| format!(">{name}\n{letters}\n")).concat());
    let filter = "memfind filter -x ref.fa -v --interleaved reads.fa";
    let outcome = folder.run(&format!("{filter} | grep '>'"));
    assert_eq!(outcome.stdout, b">a/1\n>d/1\n>d/2\n");
    assert_eq!(outcome.stderr.matches("warning: reads without a mate, such as a/1").count(), 1);
    assert!(outcome.stderr.contains("kept 3 of 6 reads"));
    assert_eq!(
        folder.ok(&format!("{filter} -o 1.gz -O 2; gzip -d 1.gz; grep '>' 1 2")),
        "1:>d/1\n1:>a/1\n2:>d/2\n"
    );
}

#[test]
fn one_file_as_both_mates_is_refused() {
    let (folder, _) = paired_folder(76, 5);
    folder.ok("ln -s 1.fq link.fq");
    for command in ["filter -x ref.fa.mfi -O mates", "filter -x ref.fa.mfi -o out.bam", "classify"]
    {
        for files in ["1.fq ./1.fq", "link.fq 1.fq", "- 1.fq < 1.fq"] {
            folder.fails(&format!("memfind {command} {files}"), 2, "its own mate");
        }
    }
}

#[test]
fn other_formats_name_mates_1_and_2() {
    let (folder, _) = paired_folder(73, 3000);
    folder.ok("awk 'NR % 4 == 1 { $0 = $1 \"/\" substr($2, 1, 1) } 1' both.fq > numbered.fq");
    for options in ["", "-f paf", "-f bed", "-f ropebwt3", "--coverage", "--for-merge"] {
        let expected = format!("memfind query -t 1 {options} numbered.fq");
        for input in ["--paired 1.fq 2.fq", "--interleaved both.fq", "--interleaved numbered.fq"] {
            folder.same(&format!("memfind query -t 3 {options} {input}"), &expected);
        }
    }
    let ends = "memfind split --paired -b 9999 -o parts 1.fq 2.fq; head -qn 1 parts/* | sed 's,.*/,,' | uniq";
    assert_eq!(folder.ok(ends), "1\n");
    folder.same("cat parts/* | memfind query", "memfind query numbered.fq");
}

#[test]
fn paired_sam_has_the_flags_and_fields_of_the_specification() {
    let folder = Folder::new();
    let mut rng = fastrand::Rng::with_seed(74);
    let [a, b] = [0; 2].map(|_| random_dna(&mut rng, 300));
    folder.write("ref.fa", format!(">a\n{a}\n>b,;\n{b}\n"));
    let none = "N".to_owned();
    let chimera = format!("{}N{}", revcomp(&b[..40]), &a[100..150]);
    folder.write("1.fa", fasta("p", &[revcomp(&a[200..250]), chimera, none.clone(), none.clone()]));
    folder
        .write("2.fa", fasta("p", &[a[10..60].into(), b[99..140].into(), revcomp(&a[..50]), none]));
    let sam = folder
        .ok("memfind query -x ref.fa --paired -f sam 1.fa 2.fa | grep -v '^@' | cut -f 1-9,14");
    let expected = "\
p0 81 a 201 255 50M = 11 -240
p0 161 a 11 255 50M = 201 240
p1 2129 b,; 1 255 51H40M = 100 0 SA:Z:a,101,+,41S50M,255,0;
p1 65 a 101 255 41S50M b,; 100 0 SA:Z:b%2C%3B,1,-,51S40M,255,0;
p1 129 b,; 100 255 41M a 101 0
p2 101 a 1 0 * = 1 0
p2 153 a 1 255 50M = 1 0
p3 77 * 0 0 * * 0 0
p3 141 * 0 0 * * 0 0
";
    assert_eq!(sam.replace('\t', " "), expected);
}

#[test]
fn paired_sam_goes_through_samtools_with_every_read_coming_back() {
    if !has_tool("samtools") {
        return;
    }
    let (folder, _) = paired_folder(75, 500);
    folder.ok(pairs::MAKE_BAMS);
    // fixmate works out the flags and the mate's place from the other record, and changes none.
    let fields = "samtools view -F 0x900 | cut -f 1-8";
    folder.ok("samtools sort -n -o named.bam sorted.bam; samtools fixmate -p named.bam fixed.bam");
    folder.same(&format!("< fixed.bam {fields}"), &format!("< named.bam {fields}"));
    let counts = folder.ok("samtools flagstat sorted.bam");
    for line in
        ["1000 + 0 primary\n", "1000 + 0 paired in sequencing", "500 + 0 read1", "500 + 0 read2"]
    {
        assert!(counts.contains(line) && !counts.contains("\n0 + 0 s"), "{counts}");
    }
    folder.ok("samtools fastq -n -1 back1.fq -2 back2.fq -s /dev/null -0 /dev/null fixed.bam");
    for mate in [1, 2] {
        folder.same(&format!("< back{mate}.fq {SORTED}"), &format!("< {mate}.fq {SORTED}"));
    }
    assert_eq!(folder.ok("samtools view -c -f 0x800 -e '![SA]' sorted.bam"), "0\n");
}
