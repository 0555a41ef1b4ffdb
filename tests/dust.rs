//! The mask of low complexity in `filter` and `classify`.

use crate::common::*;
use fastrand::Rng;

/// A host with simple repeats, and reads named for what they share with it.
fn host() -> Folder {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(53);
    let [unique, foreign] = [200, 100].map(|len| random_dna(rng, len));
    let repeat = "AT".repeat(30);
    folder.write("host.fa", format!(">host\n{unique}N{repeat}\n"));
    let reads = [
        ("unique", format!("{foreign}{}", &unique[..40])),
        ("repeat", format!("{foreign}{repeat}")),
        ("both", format!("{repeat}N{foreign}{}", &unique[..40])),
        ("mostly", format!("{repeat}N{}", &foreign[..19])),
        ("partly", format!("{repeat}N{}", &foreign[..20])),
        ("none", foreign),
    ];
    folder.write("reads.fa", reads.map(|(name, letters)| format!(">{name}\n{letters}\n")).concat());
    folder.ok("memfind index host.fa");
    folder
}

#[test]
fn mems_of_low_complexity_are_ignored() {
    let folder = host();
    let kept = |options: &str| {
        folder.ok(&format!(
            "memfind filter -x host.fa.mfi -L 31 {options} reads.fa | sed -n 's/>//p' | xargs"
        ))
    };
    assert_eq!(kept("--dust --no-dust"), "unique repeat both mostly partly\n");
    assert_eq!(kept(""), "unique both mostly\n");
    assert_eq!(kept("--no-dust --dust"), "unique both mostly\n");
    assert_eq!(kept("-v"), "repeat partly none\n");
    assert_eq!(kept("--min-coverage 0.25"), "unique mostly\n");
    let classified = folder.ok(
        "memfind classify -L 31 --min-coverage 0 reads.fa | awk '$3 != \"*\" { print $1 }' | xargs",
    );
    assert_eq!(classified, "unique both mostly\n");
}

#[test]
fn a_patchwork_of_simple_repeats_gets_no_label() {
    let folder = Folder::new();
    let [one, other] = ["AT", "GAA"].map(|unit| unit.repeat(60));
    folder.write("ref.fa", format!(">ref\n{}N{}N{}\n", &one[..34], &other[..34], "C".repeat(90)));
    folder.write("reads.fa", fasta("r", &[one + &other, "C".repeat(100)]));
    let labels = |options: &str| {
        folder.ok(&format!(
            "memfind classify -x ref.fa -L 20 {options} reads.fa | cut -f 3,4 | xargs"
        ))
    };
    assert_eq!(labels(""), "* 300 ref 100\n");
    assert_eq!(labels("--min-coverage 0"), "ref 300 ref 100\n");
}

#[test]
fn stopping_at_the_first_match_keeps_the_same_reads_as_finding_all_mems() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(54);
    let piece = |rng: &mut Rng| {
        let unit_len = rng.usize(1..4);
        random_dna(rng, 25) + &random_dna(rng, unit_len).repeat(rng.usize(..15))
    };
    let genome: String = (0..100).map(|_| piece(rng)).collect();
    let read = |_| {
        let len = if rng.u8(..4) == 0 { 1500 } else { 100 };
        let start = rng.usize(..genome.len() - len);
        mutated(rng, &genome[start..start + len], if len > 100 { 6 } else { 15 }, "ACGTN")
    };
    folder.write("reads.fq", fastq(&(0..600).map(read).collect::<Vec<_>>()));
    folder.write("1.fa", format!(">1\n{}\n", &genome[..2000]));
    folder.write("2.fa", format!(">2\n{}\n", &genome[1500..]));
    folder.ok("head -n 1200 reads.fq > first.fq; tail -n 1200 reads.fq > second.fq");
    for options in ["reads.fq", "-L 25 reads.fq", "--paired first.fq second.fq"] {
        let filter = format!("memfind filter -x 1.fa -x 2.fa {options}");
        folder.same(&filter, &format!("{filter} --min-coverage 0.0001"));
        assert!(folder.ok(&filter).len() < folder.ok(&format!("{filter} --no-dust")).len());
    }
}
