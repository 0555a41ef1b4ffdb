//! Damage to an index that is searched in place: found where it matters, and harmless otherwise.

use std::ops::Range;

use crate::common::*;
use fastrand::Rng;
use memfind::{Engine, Error, Index, Search};

const FIXTURES: [&str; 5] =
    ["v4-outbreak", "v3-pangenome", "v3-forward", "v3-compact", "v3-outbreak"];

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{ROOT}/tests/fixtures/{name}.mfi")).unwrap()
}

/// The name and bytes of each section that is not empty.
fn sections(file: &[u8]) -> Vec<(String, Range<usize>)> {
    let section = |entry: &[u8]| {
        let [offset, len] =
            [40, 48].map(|at| u64::from_le_bytes(*entry[at..].first_chunk().unwrap()) as usize);
        let name = String::from_utf8_lossy(&entry[..40]).trim_end_matches('\0').to_owned();
        (name, offset..offset + len)
    };
    let entries = file[64..].chunks(64).take(file[12].into());
    entries.map(section).filter(|(_, bytes)| !bytes.is_empty()).collect()
}

#[test]
fn opening_finds_any_flipped_bit() {
    let folder = Folder::new();
    let mut rng = Rng::with_seed(40);
    for intact in FIXTURES.into_iter().chain(["v2-forward", "v2-outbreak"]).map(fixture) {
        for at in (0..1000).chain((0..300).map(|_| rng.usize(..intact.len()))) {
            let mut bytes = intact.clone();
            bytes[at] ^= 1 << (at % 8);
            folder.write("x", bytes);
            assert!(matches!(Index::open(folder.path("x")), Err(Error::Index { .. })), "byte {at}");
        }
    }
}

#[test]
fn a_command_verifies_the_sections_that_it_reads_and_no_others() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v1-reads.fa reads.fa");
    let commands: [(&str, &[&str]); 8] = [
        ("query -L 20 reads.fa", &[]),
        ("classify -L 20 reads.fa", &[]),
        ("query -L 20 --local reads.fa", &["kmer_filter", "seeds", "kmer_table", "graph"]),
        ("ms reads.fa", &["kmer_filter"]),
        ("query -L 20 --engine pointers reads.fa", &["kmer_filter", "seeds"]),
        (
            "query -L 20 --engine steps reads.fa",
            &["kmer_filter", "seeds", "kmer_table", "graph", "grammar", "plain_text"],
        ),
        (
            "query -L 20 --engine steps -p 0 reads.fa",
            &[
                "kmer_filter",
                "seeds",
                "kmer_table",
                "graph",
                "grammar",
                "plain_text",
                "samples",
                "run_samples",
            ],
        ),
        (
            "extract",
            &["kmer_filter", "seeds", "kmer_table", "graph", "bwt", "samples", "run_samples"],
        ),
    ];
    for intact in ["v3-pangenome", "v3-forward"].map(fixture) {
        for (command, unread) in commands {
            let command = format!("memfind {command} -x x.mfi");
            folder.write("x.mfi", &intact);
            let expected = folder.ok(&command);
            for (name, bytes) in sections(&intact) {
                let mut damaged = intact.clone();
                damaged[bytes.end - 1] ^= 1;
                folder.write("x.mfi", damaged);
                let is_for_labels =
                    ["row_labels", "node_labels", "label_masks"].contains(&name.as_str());
                let needless = is_for_labels && !command.contains("classify");
                if needless || unread.contains(&name.trim_start_matches("reverse_")) {
                    assert_eq!(folder.ok(&command), expected, "{name}");
                } else {
                    folder.fails(&command, 1, &format!("checksum of {name}"));
                }
            }
        }
    }
}

/// Test builds check every index and every sum, so this finds more than undefined behaviour.
#[test]
fn without_checksums_damage_causes_no_panic_and_no_hang() {
    let folder = Folder::new();
    let mut rng = Rng::with_seed(41);
    let reads = std::fs::read_to_string(format!("{ROOT}/tests/fixtures/v1-reads.fa")).unwrap();
    let reads: Vec<&str> = reads.lines().skip(1).step_by(2).take(6).collect();
    let fixtures = [&FIXTURES[..], &["v1-forward", "v2-forward"]]
        .concat()
        .into_iter()
        .map(fixture)
        .collect::<Vec<_>>();
    let mut searched = 0;
    let rounds = std::env::var("MEMFIND_SEEDS").map_or(900, |seeds| seeds.parse().unwrap());
    for round in 0..rounds {
        let mut bytes = fixtures[round % fixtures.len()].clone();
        // Damage within one section, so that the small ones get their share.
        let (name, section) = rng.choice(sections(&bytes)).unwrap();
        let len = if rng.bool() { section.len() } else { section.len().min(400) };
        for _ in 0..1 << rng.u32(..8) {
            bytes[section.start + rng.usize(..len)] ^= 1 << rng.u32(..8);
        }
        folder.write("x.mfi", &bytes);
        if ["sequences", "grammar", "plain_text"].contains(&&*name) {
            let outcome = folder.run("memfind extract --no-verify x.mfi | head -c 1000000");
            assert!(
                outcome.code == 0 || outcome.stderr.contains("is damaged"),
                "round {round}: {}",
                outcome.stderr
            );
        }
        let Some(Ok(index)) = (bytes[8] > 2).then(|| Index::open_unverified(folder.path("x.mfi")))
        else {
            continue;
        };
        for engine in [Engine::Auto, Engine::Pointers, Engine::Steps] {
            let search = Search::new(20).engine(engine).min_count(rng.u64(1..3));
            for mem in index.search(&reads, &search).unwrap().per_read().flatten().take(5) {
                assert!(
                    index
                        .locate(mem)
                        .take(40)
                        .all(|place| index.sequence_name(place.sequence).is_some())
                );
                assert!(mem.count() > 1000 || index.labels(mem).len() <= index.sequence_count());
            }
        }
        let local = index.local_matches(&reads[..1], 30).unwrap().take(100);
        assert!(local.into_iter().all(|(_, mem)| mem.end() <= reads[0].len()));
        searched += 1;
    }
    assert!(searched > rounds / 4);
}

/// The graph gives counts and positions that nothing else checks.
#[test]
fn no_command_panics_on_a_damaged_index_without_its_checksums() {
    let folder = Folder::new();
    folder.ok("head -n 24 \"$ROOT\"/tests/fixtures/v1-reads.fa > reads.fa");
    let intact = fixture("v4-pangenome");
    folder.write("x.mfi", &intact);
    let genome = folder.ok("memfind info --sequences x.mfi | awk 'NR == 2 { printf \"%s\", $4 }'");
    let commands = [
        &format!("query -L 20 --prefer '{genome}'"),
        &format!("query -L 20 --prefer '{genome}' -p all --engine pointers -f sam"),
        "query -L 20 --show-labels",
        "classify -L 20",
        "filter -x ref.fa.mfi -L 20",
        "presence",
        "align",
        "align --no-lift",
        "query -L 20 --lift -p all",
        "ms",
    ];
    let mut rng = Rng::with_seed(42);
    let rounds = std::env::var("MEMFIND_SEEDS").map_or(75, |seeds| seeds.parse().unwrap());
    for round in 0..rounds {
        let mut all = sections(&intact);
        all.retain(|(name, _)| {
            round % 5 == 4 || name == ["graph", "node_labels", "lift", "loci"][round % 5]
        });
        let (name, section) = rng.choice(all).unwrap();
        let mut bytes = intact.clone();
        for _ in 0..=section.len() >> rng.u32(3..8) {
            bytes[rng.usize(section.clone())] ^= 1 << rng.u32(..8);
        }
        folder.write("x.mfi", bytes);
        for command in commands {
            let outcome =
                folder.run(&format!("memfind {command} -t 1 --no-verify -x x.mfi reads.fa"));
            let is_calm = outcome.code <= 1 && !outcome.stderr.contains(".rs:");
            assert!(is_calm, "round {round}, {name}, {command}: {}", outcome.stderr);
        }
    }
}
