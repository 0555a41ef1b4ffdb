//! Preferred occurrences come first, and nothing else changes.

use super::*;

#[test]
fn on_any_shards() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let forward_only = rng.bool();
        let shards = random_shards(rng, &sequences, forward_only);
        let preferred: Vec<bool> = sequences.iter().map(|_| rng.bool()).collect();
        let read = random_read(rng, &sequences);
        let min_length = rng.usize(1..20);
        let expected = BruteForce::new(&sequences, forward_only, &read).mems(min_length, 1);
        let mut search = Search::new(min_length);
        tune(rng, &mut search);
        let matches = shards.find([&read[..]].into_iter(), &search, false);
        for limit in [1, rng.usize(2..30), usize::MAX] {
            let listed = Listed { positions: limit as u64, preferred: Some(&preferred) };
            let merged = Listing { index: &shards, matches: matches.clone(), listed };
            let mut occurrences = merged.occurrences();
            for (_, _, places) in &expected {
                let listed: Vec<_> = occurrences.by_ref().take(limit.min(places.len())).collect();
                let wanted =
                    places.iter().filter(|place| preferred[place.sequence]).count().min(limit);
                assert_eq!(
                    listed.iter().take_while(|place| preferred[place.sequence]).count(),
                    wanted,
                    "seed {seed}"
                );
                let distinct: HashSet<_> =
                    listed.iter().filter(|place| places.contains(place)).collect();
                assert_eq!(distinct.len(), limit.min(places.len()), "seed {seed}");
            }
            assert_eq!(occurrences.next(), None, "seed {seed}");
        }
    }
}
