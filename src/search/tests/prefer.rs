//! Preferred occurrences come first, and nothing else changes.

use super::*;

/// Returns whether the preferred sequences were followed through a graph.
fn check(rng: &mut Rng, sequences: &[Vec<u8>], read: &[u8], seed: u64) -> bool {
    let forward_only = rng.bool();
    let shards = random_shards(rng, sequences, forward_only);
    let one_in = rng.usize(1..=sequences.len() + 1);
    let preferred: Vec<bool> = sequences.iter().map(|_| rng.usize(..one_in) == 0).collect();
    let min_length = rng.usize(1..20);
    let expected = BruteForce::new(sequences, forward_only, read).mems(min_length, 1);
    let mut search = Search::new(min_length);
    tune(rng, &mut search);
    let matches = shards.find([read].into_iter(), &search, false);
    let preference = Preference::new(&shards, preferred.clone());
    for limit in [1, rng.usize(2..30), usize::MAX, 1, rng.usize(2..30)] {
        let listed = Listed { positions: limit as u64, preferred: Some(&preference) };
        let merged = Listing { index: &shards, matches: matches.clone(), listed };
        let mut occurrences = merged.occurrences();
        for (mem, (_, _, places)) in matches.mems.iter().zip(&expected) {
            let mut all: Vec<_> = shards.locate(mem).collect();
            assert_eq!(HashSet::<_>::from_iter(&all), HashSet::from_iter(places), "seed {seed}");
            all.sort_by_key(|place| !preferred[place.sequence]);
            all.truncate(limit);
            assert_eq!(Vec::from_iter(occurrences.by_ref().take(all.len())), all, "seed {seed}");
        }
        assert_eq!(occurrences.next(), None, "seed {seed}");
    }
    preference.has_threads()
}

#[test]
fn on_any_shards() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let read = random_read(rng, &sequences);
        check(rng, &sequences, &read, seed);
    }
}

/// So many rows are located that the preferred sequences are followed through the graph.
#[test]
fn on_many_haplotypes() {
    let check_one = |&seed: &u64| {
        let rng = &mut Rng::with_seed(seed);
        let (founder, sequences) = haplotypes(rng);
        let read = mutated(rng, &founder.repeat(2), 50, b"ACGT");
        check(rng, &sequences, &read, seed)
    };
    assert!(seeds(40).filter(check_one).count() >= 5);
}
