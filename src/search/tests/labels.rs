//! A MEM's labels are those of its occurrences.

use std::collections::BTreeSet;

use super::*;

fn check(rng: &mut Rng, sequences: &[Vec<u8>], reads: &[Vec<u8>], seed: u64) {
    let forward_only = rng.bool();
    let min_length = rng.usize(1..25);
    let shards = random_shards(rng, sequences, forward_only);
    let labels_of = |(_, _, places): (_, _, Vec<Occurrence>)| {
        let genomes = places
            .iter()
            .map(|place| genome_of(&sequences[place.sequence]).to_string().into_bytes());
        Vec::from_iter(genomes.collect::<BTreeSet<_>>())
    };
    let mems = reads
        .iter()
        .flat_map(|read| BruteForce::new(sequences, forward_only, read).mems(min_length, 1));
    let expected = mems.map(labels_of).collect::<Vec<_>>();
    let labels = &shards.sequences.labels().all;
    for engine in ENGINES {
        let mut search = Search::new(min_length).engine(engine);
        tune(rng, &mut search);
        let matches = shards.find(reads.iter().map(Vec::as_slice), &search, false);
        let mut found = MemLabels::new(&shards, &matches);
        let one_by_one = shards.search(reads, &search).unwrap();
        assert_eq!(matches.mems.len(), expected.len(), "seed {seed}");
        for (expected, mem) in expected.iter().zip(one_by_one.per_read().flatten()) {
            let found: Vec<_> =
                found.next_mem().iter().map(|label| labels.names.get(label as usize)).collect();
            assert_eq!(&found, expected, "seed {seed}, {search:?}");
            assert_eq!(shards.labels(mem), found, "seed {seed}, {search:?}");
            let of_parts: BTreeSet<_> =
                shards.parts(mem).flat_map(|(index, part)| index.labels(part)).collect();
            assert_eq!(Vec::from_iter(of_parts), found, "seed {seed}, {search:?}");
        }
    }
}

#[test]
fn on_awkward_texts() {
    for seed in seeds(200) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let reads: Vec<_> = (0..3).map(|_| random_read(rng, &sequences)).collect();
        check(rng, &sequences, &reads, seed);
    }
}

/// Intervals that span many cells, and sets of more than a word.
#[test]
fn on_many_haplotypes() {
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let (founder, sequences) = haplotypes(rng);
        let reads = [mutated(rng, &founder, 20, b"ACGT"), revcomp(&sequences[9])];
        check(rng, &sequences, &reads, seed);
    }
}
