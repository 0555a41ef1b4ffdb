//! `memfind presence`, against sets of each label's substrings.

use std::collections::{BTreeMap, HashSet};

use crate::common::*;
use fastrand::Rng;

/// Each label's sequences.
type Collection = BTreeMap<String, Vec<String>>;

/// The length of a query's longest match in some strands, given where its windows of `len` letters that occur there start.
fn longest_match(query: &[u8], strands: &[String], starts: &[usize], len: usize) -> usize {
    let mut longest = len;
    for run in starts.chunk_by(|a, b| a + 1 == *b) {
        let letters = std::str::from_utf8(&query[run[0]..run[run.len() - 1] + len]).unwrap();
        let occurs = |part: &str| strands.iter().any(|strand| strand.contains(part));
        if letters.len() > longest && occurs(letters) {
            longest = letters.len();
        }
        for start in 0..letters.len() {
            while letters.get(start..=start + longest).is_some_and(occurs) {
                longest += 1;
            }
        }
    }
    longest
}

/// What `presence` prints for queries named `q<number>`, by default and with `--track`.
fn expected(
    collection: &Collection,
    forward_only: bool,
    queries: &[String],
    len: usize,
) -> [String; 2] {
    let strands = |sequences: &Vec<String>| -> Vec<String> {
        let reversed = sequences.iter().filter(|_| !forward_only).map(|sequence| revcomp(sequence));
        sequences.iter().cloned().chain(reversed).collect()
    };
    let substrings = |sequences: &Vec<String>| -> HashSet<Vec<u8>> {
        let mut all = HashSet::new();
        for strand in strands(sequences) {
            let windows = strand.as_bytes().windows(len).filter(|window| !window.contains(&b'N'));
            all.extend(windows.map(<[u8]>::to_vec));
        }
        all
    };
    let sets: Vec<_> = collection.values().map(substrings).collect();
    let mut rows = String::new();
    let mut track = String::new();
    for (number, query) in queries.iter().map(String::as_bytes).enumerate() {
        let mut depths = vec![0; query.len()];
        for (label, set) in collection.keys().zip(&sets) {
            let starts = query.windows(len).enumerate().filter(|(_, window)| set.contains(*window));
            let starts: Vec<usize> = starts.map(|(start, _)| start).collect();
            let covered: HashSet<usize> =
                starts.iter().flat_map(|&start| start..start + len).collect();
            covered.iter().for_each(|&at| depths[at] += 1);
            if !covered.is_empty() {
                let longest = longest_match(query, &strands(&collection[label]), &starts, len);
                rows +=
                    &format!("q{number}\t{}\t{label}\t{}\t{longest}\n", query.len(), covered.len());
            }
        }
        if depths.iter().all(|&depth| depth == 0) {
            rows += &format!("q{number}\t{}\t*\t0\t0\n", query.len());
        }
        let bases: Vec<usize> = (0..query.len()).filter(|&at| query[at] != b'N').collect();
        for level in bases.chunk_by(|&a, &b| a + 1 == b && depths[a] == depths[b]) {
            let start = level[0];
            track += &format!("q{number}\t{start}\t{}\t{}\n", start + level.len(), depths[start]);
        }
    }
    [rows, track]
}

/// Runs both outputs on altered copies of a collection's sequences.
#[track_caller]
fn check(
    folder: &Folder,
    indexes: &str,
    collection: &Collection,
    forward_only: bool,
    rng: &mut Rng,
) {
    let sequences: Vec<&String> = collection.values().flatten().collect();
    let mut queries = vec![String::new(), "NNN".to_owned(), random_dna(rng, 90)];
    for _ in 0..8 {
        let source = sequences[rng.usize(..sequences.len())];
        let query = mutated(rng, source, 70, "ACGTACGTN");
        queries.push(if rng.bool() { revcomp(&query) } else { query });
    }
    folder.write("queries.fa", fasta("q", &queries));
    for len in [rng.usize(8..20), 31] {
        let option = if len == 31 { String::new() } else { format!("-L {len}") };
        let found = ["", "--track"].map(|track| {
            folder.ok(&format!("memfind presence {indexes} {option} {track} queries.fa"))
        });
        assert_eq!(found, expected(collection, forward_only, &queries, len), "{indexes} {option}");
    }
}

#[test]
fn on_each_kind_of_index_and_on_shards_that_share_a_label() {
    for (seed, count, len) in [(1, 6, 900), (2, 420, 200)] {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new();
        let genomes = population(rng, count, len, 0).0;
        let mut collection = Collection::new();
        let mut files = [String::new(), String::new()];
        for (number, genome) in genomes.into_iter().enumerate() {
            let label = ["b", "C", "a"][number % 3];
            files[number % 2] += &format!(">{label}#{number}\n{genome}\n");
            collection.entry(label.into()).or_default().push(genome);
        }
        folder.write("even.fa", &files[0]);
        folder.write("odd.fa", &files[1]);
        folder.write("all.fa", files.concat());
        folder.ok("memfind index even.fa; memfind index --compact odd.fa");
        check(&folder, "-x even.fa.mfi -x odd.fa.mfi", &collection, false, rng);
        for option in ["", "--compact", "--forward-only"] {
            folder.ok(&format!("memfind index {option} all.fa"));
            check(&folder, "-x all.fa.mfi", &collection, option == "--forward-only", rng);
        }
    }
}

#[test]
fn on_indexes_of_earlier_versions() {
    let rng = &mut Rng::with_seed(3);
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/*.mfi .");
    for name in ["v2-pangenome", "v2-forward", "v2-compact", "v2-outbreak", "v1-forward"] {
        let listing = folder.ok(&format!("memfind info --sequences {name}.mfi | cut -f 5"));
        let letters = folder.ok(&format!("memfind extract {name}.mfi"));
        let mut collection = Collection::new();
        for (label, record) in listing.lines().zip(letters.split('>').skip(1)) {
            collection.entry(label.into()).or_default().push(record.lines().skip(1).collect());
        }
        check(&folder, &format!("-x {name}.mfi"), &collection, name.ends_with("forward"), rng);
    }
}

#[test]
fn a_long_query_gives_the_same_on_any_threads() {
    let folder = Folder::with_example();
    folder.ok("(echo '>long'; grep -hv '>' 536.fa dh1.fa 536.fa mg1655.fa; cat 536.fa) > long.fa");
    let both =
        |threads| format!("memfind presence -t {threads} --track --plot p.svg long.fa; cat p.svg");
    folder.same(&both(3), &both(1));
    folder.same(
        "memfind presence -t 3 long.fa | awk '$3 == \"DH1\"' | cut -f 1,2,4",
        "memfind query -x dh1.fa -L 31 --coverage long.fa",
    );
}

#[test]
fn headers_odd_labels_and_mistakes() {
    let folder = Folder::new();
    folder.write("ref.fa", ">*\nGATTACA\n>b\nATTACAG\n");
    folder.write("q.fa", ">q\ngauuacagNc\n");
    folder.ok("memfind index ref.fa");
    assert_eq!(
        folder.ok("memfind presence -L 5 --header q.fa"),
        "#query\tlength\tlabel\tcovered_bases\tlongest\nq\t10\t%2A\t7\t7\nq\t10\tb\t7\t7\n"
    );
    assert_eq!(
        folder.ok("memfind presence -L 5 --header --track < q.fa"),
        "#query\tstart\tend\tlabels\nq\t0\t1\t1\nq\t1\t7\t2\nq\t7\t8\t1\nq\t9\t10\t0\n"
    );
    let outcome = folder.run("memfind presence -L 99999999999 q.fa");
    assert!(outcome.stdout == b"q\t10\t*\t0\t0\n" && outcome.stderr.contains("shorter than -L"));
    folder.fails("memfind presence -L 0 q.fa", 2, "at least 1");
    folder.fails("memfind presence --plot p.png q.fa", 2, "plots are SVG");
    folder.fails("memfind presence --plot - q.fa", 2, "different files");
    folder.fails("memfind presence --plot p.svg -o ./p.svg q.fa", 2, "different files");
    assert_ne!(folder.run("memfind presence --plot q.fa q.fa").code, 0);
    assert_eq!(folder.read("q.fa"), b">q\ngauuacagNc\n");

    folder.write("p.svg", "old");
    folder.write("bad.fq", "@r\nACGT\n+\nII\n");
    folder.fails("memfind presence -x ref.fa.mfi --plot p.svg q.fa bad.fq", 1, "bad.fq");
    assert_eq!(folder.read("p.svg"), b"old");
}

#[test]
fn the_plot_has_a_bar_and_a_legend_entry_for_each_number_of_labels() {
    let rng = &mut Rng::with_seed(4);
    let folder = Folder::new();
    let [core, accessory, novel] = [(); 3].map(|()| random_dna(rng, 100));
    folder.write("<r>.fa", format!(">a\n{core}N{accessory}\n>b\n{core}\n"));
    folder.write("q.fa", format!("><q>&\n{core}{accessory}{novel}{}\n", "N".repeat(100)));
    let svg = folder.ok("memfind presence -x '<r>.fa' --plot - -o rows.tsv q.fa");
    for part in [
        "&#60;r&#62;.fa",
        ">&#60;q&#62;&#38;<",
        ">0 (novel)<",
        ">1<",
        ">2 (all)<",
        ">N or the like<",
    ] {
        assert!(svg.contains(part), "{part} in {svg}");
    }
    // Each outline stands at full height over the bins with at least its number of labels.
    let outlines = svg.lines().filter(|line| line.starts_with("<path fill"));
    let full_bins: Vec<usize> = outlines.map(|line| line.matches("V-320.0").count()).collect();
    assert_eq!(full_bins, [300, 200, 100]);
    assert!(
        folder
            .ok("memfind presence -x '<r>.fa' --plot - -o rows.tsv /dev/null")
            .ends_with("</svg>\n")
    );
}

#[test]
fn a_protein_does_not_pass_for_an_absent_gene() {
    let folder = Folder::with_example();
    folder
        .write("protein.fa", fasta("p", &["MKVLAAGIVGLPNVGKSTLFNALTKAGIEAANYPFCTIEP".to_string()]));
    let warns = |file: &str| {
        folder
            .run(&format!("memfind presence -x ref.fa.mfi {file}"))
            .stderr
            .contains("1 of these look like protein")
    };
    assert!(warns("protein.fa") && !warns("reads.fq"));
}
