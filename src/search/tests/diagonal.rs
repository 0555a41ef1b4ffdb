//! Matches on a diagonal, against comparing letter by letter.

use std::ops::Range;

use super::*;

/// The stretches of `min_length` letters or more in which a read, laid along a text, agrees with it.
fn naive_matches(read: &[u8], text: &[u8], shift: isize, min_length: usize) -> Vec<Range<u64>> {
    let agrees = |at: usize| {
        let facing = at.checked_add_signed(shift).and_then(|at| text.get(at));
        facing.is_some_and(|&letter| equal(read[at], letter))
    };
    let places: Vec<usize> = (0..read.len()).filter(|&at| agrees(at)).collect();
    let stretches = places.chunk_by(|a, b| a + 1 == *b).filter(|run| run.len() >= min_length);
    stretches.map(|run| run[0] as u64..(run[0] + run.len()) as u64).collect()
}

#[test]
fn matches_on_a_diagonal_are_those_of_its_letters() {
    let mut extended = 0;
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let forward_only = rng.u8(..4) == 0;
        let shards = random_shards(rng, &sequences, forward_only);
        let mut strands = sequences.clone();
        strands.extend(sequences.iter().filter(|_| !forward_only).map(|text| revcomp(text)));
        let read = |_| {
            let strand = &strands[rng.usize(..strands.len())];
            let piece = &strand[rng.usize(..=strand.len() / 2)..];
            let mut read = random_text(rng, 9);
            let others: &[u8] = if rng.u8(..9) == 0 { b"ACGTN" } else { b"ACGTacgu" };
            read.extend(mutated(rng, &piece[..piece.len().min(230)], 50, others));
            read.extend(random_text(rng, 9));
            read
        };
        let reads: Vec<Vec<u8>> = (0..10).map(read).collect();
        let min_length = rng.usize(5..45);
        let mut search = Search::new(min_length);
        search.goal = if rng.bool() { Goal::Any } else { Goal::All };
        let matches = shards.find(reads.iter().map(|read| &read[..]), &search, false);
        let merged = Listing { index: &shards, matches, listed: Listed::default() };
        let mut diagonals = Diagonals::default();
        for (read, anchor) in reads.iter().zip(merged.first_anchors()) {
            let Some(anchor) = anchor else { continue };
            let matches = diagonals.matches(read, anchor, min_length as u64, rng.u64(..250));
            extended += usize::from(matches.len() > 1);
            let is_on = |text: &[u8], shift| {
                let mut expected = naive_matches(read, text, shift, min_length);
                expected.retain(|run| run.end - run.start >= 31 || matches.contains(run));
                expected == matches
            };
            let is_somewhere_on = |text: &[u8]| {
                (-(read.len() as isize)..text.len() as isize).any(|shift| is_on(text, shift))
            };
            let mut segments =
                strands.iter().flat_map(|text| text.split(|&letter| !equal(letter, letter)));
            assert!(matches.is_empty() || segments.any(is_somewhere_on), "seed {seed}");
        }
    }
    assert!(extended > 30, "{extended}");
}
