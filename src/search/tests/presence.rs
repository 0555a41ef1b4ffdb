//! Presence is that of the definition, and that of MEMs in an index of each label alone.

use std::collections::BTreeMap;

use super::*;
use crate::IndexBuilder;
use crate::search::presence::{Sizes, Wanted};

fn label_of(sequence: &[u8]) -> Vec<u8> {
    genome_of(sequence).to_string().into_bytes()
}

/// For each label that covers any of a query, whether it covers each letter.
fn by_definition(
    brute: &BruteForce,
    sequences: &[Vec<u8>],
    min_length: usize,
) -> BTreeMap<Vec<u8>, Vec<bool>> {
    let labels: Vec<_> = sequences.iter().map(|sequence| label_of(sequence)).collect();
    let mut covers = BTreeMap::new();
    for (start, matches) in brute.0.iter().enumerate() {
        let long = matches.iter().take_while(|(len, _)| *len >= min_length);
        for sequence in long.map(|(_, place)| place.sequence).collect::<HashSet<_>>() {
            let cover =
                covers.entry(labels[sequence].clone()).or_insert(vec![false; brute.0.len()]);
            cover[start..start + min_length].fill(true);
        }
    }
    covers
}

/// The length of the longest match in each label, if it has L letters.
fn longest_by_definition(
    brute: &BruteForce,
    sequences: &[Vec<u8>],
    min_length: usize,
) -> BTreeMap<Vec<u8>, u64> {
    let labels: Vec<_> = sequences.iter().map(|sequence| label_of(sequence)).collect();
    let mut in_sequence = vec![0; sequences.len()];
    for (len, place) in brute.0.iter().flatten() {
        in_sequence[place.sequence] = in_sequence[place.sequence].max(*len);
    }
    let mut longest = BTreeMap::new();
    for (label, len) in labels.into_iter().zip(in_sequence).filter(|&(_, len)| len >= min_length) {
        let known = longest.entry(label).or_insert(0);
        *known = (len as u64).max(*known);
    }
    longest
}

fn track_of(covers: &BTreeMap<Vec<u8>, Vec<bool>>, query: &[u8]) -> Vec<Stretch> {
    let depth = |at: usize| covers.values().filter(|cover| cover[at]).count() as u32;
    let bases: Vec<usize> = (0..query.len()).filter(|&at| equal(query[at], query[at])).collect();
    let stretch = |places: &[usize]| Stretch {
        start: places[0] as u32,
        end: (places[0] + places.len()) as u32,
        labels: depth(places[0]),
    };
    bases.chunk_by(|&a, &b| a + 1 == b && depth(a) == depth(b)).map(stretch).collect()
}

fn check(rng: &mut Rng, sequences: &[Vec<u8>], seed: u64) {
    let forward_only = rng.bool();
    let shards = random_shards(rng, sequences, forward_only);
    let queries: Vec<_> = (0..3).map(|_| random_read(rng, sequences)).collect();
    let queries: Vec<&[u8]> = queries.iter().map(Vec::as_slice).collect();
    let brute: Vec<_> =
        queries.iter().map(|query| BruteForce::new(sequences, forward_only, query)).collect();
    for min_length in [rng.usize(1..12), rng.usize(12..30), rng.usize(30..80)] {
        let mut search = Search::new(min_length);
        tune(rng, &mut search);
        let sizes = Sizes {
            portion_len: rng.u64(1..600),
            frequent_per_label: rng.u64(..2),
            frequent_at_least: rng.u64(1..=8) << rng.u32(..3) << (6 * rng.u32(..2)),
            cache_bytes: 1 << rng.u32(..20),
            deep_run_length: rng.u64(..4),
            max_ends: 1 << rng.u32(4..24),
            max_trail_window: rng.u64(..200),
            many_chains: rng.usize(..20),
            table_k: rng.u64(1..6),
        };
        let with_track = rng.u8(..4) > 0;
        let wanted = Wanted { track: with_track, longest: true };
        let finder = PresenceSearch::with_sizes(&shards, &search, wanted, sizes);
        let found: Vec<Presence> = finder.run(&queries).collect();
        assert_eq!(found.len(), queries.len());
        for ((presence, brute), query) in found.iter().zip(&brute).zip(&queries) {
            let covers = by_definition(brute, sequences, min_length);
            let count = |cover: &[bool]| cover.iter().filter(|&&covered| covered).count() as u64;
            let expected: Vec<_> =
                covers.iter().map(|(label, cover)| (&label[..], count(cover))).collect();
            assert_eq!(presence.covered_bases().collect::<Vec<_>>(), expected, "seed {seed}");
            let longest = presence.longest_matches().map(|(label, len)| (label.to_vec(), len));
            let expected = longest_by_definition(brute, sequences, min_length);
            assert_eq!(BTreeMap::from_iter(longest), expected, "seed {seed}, {sizes:?}");
            let track = if with_track { track_of(&covers, query) } else { Vec::new() };
            assert_eq!(presence.track(), track, "seed {seed}, {sizes:?}");
        }
    }
}

#[test]
fn on_any_shards_with_any_windows_taken_for_frequent() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let mut sequences = random_sequences(rng);
        // The same letters in another order have the same label, which may so span shards.
        for _ in 0..rng.usize(..3) {
            let mut rotated = sequences[rng.usize(..sequences.len())].clone();
            let middle = rng.usize(..=rotated.len());
            rotated.rotate_left(middle);
            sequences.push(rotated);
        }
        check(rng, &sequences, seed);
    }
}

/// Most windows lie on trails, where the index is one file with labels on its graph.
#[test]
fn on_many_haplotypes() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let (_, mut sequences) = haplotypes(rng);
        sequences.truncate(40);
        check(rng, &sequences, seed);
    }
}

#[test]
fn an_outbreak_with_a_tandem_array_agrees_with_each_label_alone() {
    let rng = &mut Rng::with_seed(3);
    let array = random_text(rng, 23).repeat(20);
    let mut genomes = vec![[random_text(rng, 300), array, random_text(rng, 300)].concat()];
    while genomes.len() < 400 {
        let parent = genomes[rng.usize(..genomes.len())].clone();
        genomes.push(mutated(rng, &parent, 600, b"ACGTN"));
    }
    let queries: Vec<_> = genomes.split_off(390).iter().map(|genome| revcomp(genome)).collect();
    let clades: Vec<_> = genomes.chunks(130).collect();
    let build = |numbers: &[usize], compact: bool| {
        let mut builder = IndexBuilder::new().compact(compact);
        for &clade in numbers {
            for (number, genome) in clades[clade].iter().enumerate() {
                builder = builder.add_sequence(format!("{clade}#{number}"), genome).unwrap();
            }
        }
        builder.build().unwrap()
    };
    let alone = [0, 1, 2].map(|clade| build(&[clade], false));
    for compact in [false, true] {
        let together = build(&[0, 1, 2], compact);
        for min_length in [19, 31, 200] {
            let found = together.presence(&queries, min_length).unwrap();
            for (clade, index) in alone.iter().enumerate() {
                let matches = index.search(&queries, &Search::new(min_length)).unwrap();
                for (presence, mems) in found.iter().zip(matches.per_read()) {
                    let covered: HashSet<usize> =
                        mems.iter().flat_map(|mem| mem.start()..mem.end()).collect();
                    let label = clade.to_string();
                    let row = presence.covered_bases().find(|row| row.0 == label.as_bytes());
                    assert_eq!(row.map_or(0, |row| row.1), covered.len() as u64);
                    let row = presence.longest_matches().find(|row| row.0 == label.as_bytes());
                    assert_eq!(row.map(|row| row.1), mems.iter().map(|mem| mem.len() as u64).max());
                }
            }
        }
    }
}

#[test]
fn the_longest_match_in_a_tandem_array_takes_no_quadratic_time() {
    let builder = IndexBuilder::new().add_sequence("long", "TTAGGG".repeat(10_000)).unwrap();
    let index = builder.add_sequence("short", "TTAGGG".repeat(3000)).unwrap().build().unwrap();
    let found = index.presence(&["TTAGGG".repeat(100_000)], 31).unwrap();
    let longest: Vec<_> = found[0].longest_matches().collect();
    assert_eq!(longest, [(&b"long"[..], 60_000), (&b"short"[..], 18_000)]);
}
