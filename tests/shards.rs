//! Several indexes, by repeated `-x` and by `merge`, against one index of everything.

use crate::common::*;

/// Cuts a population into shards at random. Sequence names and read names repeat.
fn sharded(seed: u64) -> (Folder, String) {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let folder = Folder::new();
    let (mut genomes, mut reads) = population(rng, 7, 400, 60);
    // Some reads match in one shard only.
    genomes.insert(rng.usize(..7), random_dna(rng, 300));
    reads.extend(genomes.iter().map(|genome| genome[..90].to_owned()));
    rng.shuffle(&mut reads);
    folder.write(
        "reads.fa",
        reads
            .iter()
            .map(|read| format!(">{}\n{read}\n", rng.choice(["x", "#y", "z"]).unwrap()))
            .collect::<String>(),
    );
    let mut rest = &genomes[..];
    let mut options = String::new();
    for shard in 0.. {
        let Some(in_shard) = rest
            .split_off(..rng.usize(1..6).min(rest.len()))
            .filter(|in_shard| !in_shard.is_empty())
        else {
            break;
        };
        folder.write(format!("s{shard}.fa"), fasta("g", in_shard));
        options += &format!(" -x s{shard}.fa.mfi");
    }
    let mode = if seed.is_multiple_of(3) { "--forward-only" } else { "" };
    folder.ok(&format!(
        "for s in s?.fa; do memfind index {mode} $s; done; memfind index {mode} -o all.mfi s?.fa"
    ));
    (folder, options)
}

#[test]
fn any_split_gives_the_mems_counts_and_positions_of_one_index() {
    for seed in 0..18 {
        let (folder, shards) = sharded(seed);
        let query = format!("memfind query -L {} reads.fa", [1, 9, 20, 40][seed as usize % 4]);
        for (positions, tidy) in
            [("0", "cat"), ("1", "cut -f 1-4"), ("3", "cut -f 1-4"), ("all", "sort")]
        {
            let expected = format!("{query} -p {positions} -x all.mfi | {tidy}");
            folder.same(&format!("{query} -p {positions} {shards} | {tidy}"), &expected);
            folder.ok(&format!(
                "for s in s?.fa; do {query} -p {positions} -x $s.mfi --for-merge -o $s.tsv.gz; done"
            ));
            folder.same(&format!("memfind merge s?.fa.tsv.gz | {tidy}"), &expected);
        }
        folder.same(
            "memfind merge <(memfind merge --for-merge s0.fa.tsv.gz) s[1-9].fa.tsv.gz",
            "memfind merge s?.fa.tsv.gz",
        );
    }
}

#[test]
fn every_command_and_format_works_over_shards() {
    let (folder, shards) = sharded(1);
    let formats = ["paf", "bed", "sam"].map(|format| format!("query -p all -f {format} reads.fa"));
    let others = [
        "filter reads.fa",
        "filter -v reads.fa",
        "ms reads.fa",
        "extract",
        "query --coverage reads.fa",
        "query --gaps 3 reads.fa",
        "query --longest -p all reads.fa",
    ];
    for command in formats.iter().map(String::as_str).chain(others) {
        // Which occurrence comes first, and so is SAM's primary, is free.
        let tidy = if command.contains("sam") { "cut -f 1,3,4 | sort" } else { "sort" };
        folder.same(
            &format!("memfind {command} {shards} | {tidy}"),
            &format!("memfind {command} -x all.mfi | {tidy}"),
        );
    }
    folder.same(
        &format!("memfind query -p 3 -f ropebwt3 reads.fa {shards} | cut -f 1-5"),
        "memfind query -p 3 -f ropebwt3 reads.fa -x all.mfi | cut -f 1-5",
    );
}

#[test]
fn what_cannot_be_exact_is_refused() {
    let (folder, shards) = sharded(2);
    folder.fails(&format!("memfind query -c 2 {shards} reads.fa"), 2, "needs a single index");
    folder.fails(
        "memfind index --forward-only -o f.mfi s0.fa; memfind query -x f.mfi -x s1.fa.mfi reads.fa",
        1,
        "same strands",
    );
    let query = "memfind query -x s1.fa.mfi --for-merge";
    folder.ok("memfind query -x s0.fa.mfi --for-merge reads.fa > a");
    let cases = [
        ("memfind query -x s1.fa.mfi reads.fa".to_owned(), "--for-merge"),
        (format!("{query} -L 41 reads.fa"), "differ in -L"),
        ("memfind query -x f.mfi --for-merge reads.fa".to_owned(), "differ in -L"),
        (format!("sed '2s/A/C/' reads.fa | {query}"), "not from the same reads"),
        (format!("{query} reads.fa | sed '$d'"), "cut short"),
        (
            format!(
                "{query} -x s0.fa.mfi reads.fa | awk '{{ print }} !/^# / && !first {{ first = $0; next }} !/^# / {{ print first }}'"
            ),
            "out of order",
        ),
    ];
    for (make, words) in cases {
        folder.fails(&format!("{make} > b; memfind merge -o out a b"), 1, words);
        assert!(!folder.path("out").exists());
    }
    folder.fails("memfind merge a ./a", 2, "given twice");
}

#[test]
fn split_keeps_every_read_and_its_name() {
    let folder = Folder::with_example();
    folder.ok("sed '9s/.*/@/' reads.fq > odd.fq; memfind split -b 700 -o chunks odd.fq");
    assert_eq!(
        folder.ok("grep -c '>' chunks/*"),
        "chunks/000000.fa:5\nchunks/000001.fa:5\nchunks/000002.fa:2\n"
    );
    folder.same("memfind ms chunks/*", "memfind ms odd.fq");
    folder.fails("memfind split -o chunks odd.fq", 1, "not empty");
}

#[test]
fn repeated_names_get_the_suffixes_of_one_index() {
    let rng = &mut fastrand::Rng::with_seed(33);
    for _ in 0..6 {
        let folder = Folder::new();
        for file in ["a.fa", "b.fa", "c.fa", "d.fa"] {
            let record = |_| {
                let name = rng.choice(["chr", "chr", "plasmid", "s#2"]).unwrap();
                format!(">{name}\n{}\n", random_dna(rng, 80))
            };
            folder.write(file, (0..3).map(record).collect::<String>());
        }
        folder.ok("cat ?.fa > reads; memfind index -o all.mfi ?.fa; memfind index -o bc.mfi b.fa c.fa
            memfind index -o a.mfi a.fa; memfind index -o d.mfi d.fa
            for shard in a bc d; do memfind query -x $shard.mfi --for-merge reads > $shard.tsv; done");
        for script in [
            "memfind query -x a.mfi -x bc.mfi -x d.mfi reads",
            "memfind merge a.tsv bc.tsv d.tsv",
            "memfind merge a.tsv <(memfind merge --for-merge bc.tsv d.tsv)",
            "memfind merge a.tsv <(memfind query -x bc.mfi -x d.fa --for-merge reads)",
        ] {
            folder.same(script, "memfind query -x all.mfi reads");
        }
        for script in [
            "memfind extract -x a.mfi -x bc.mfi -x d.mfi",
            "memfind index --separate -o joined a.mfi bc.mfi d.mfi; memfind extract -x joined",
            "memfind index -o joined a.fa bc.mfi d.fa; memfind extract -x joined",
            "memfind index -o joined all.mfi; memfind extract -x joined",
        ] {
            folder.same(script, "memfind extract -x all.mfi");
        }
    }
}
