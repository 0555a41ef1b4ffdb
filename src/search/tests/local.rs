//! Local matches are those of the definition.

use super::*;
use crate::index::Direction;
use crate::rindex::{Stepper, with_bwt};
use crate::search::local::search_windows;
use crate::seq::{Pattern, Place, Position};

#[test]
fn on_any_shards() {
    for seed in seeds(300) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let forward_only = rng.bool();
        let shards = random_shards(rng, &sequences, forward_only);
        let reads: Vec<_> = (0..3).map(|_| random_read(rng, &sequences)).collect();
        let brute: Vec<_> =
            reads.iter().map(|read| BruteForce::new(&sequences, forward_only, read)).collect();
        for min_length in [rng.usize(1..12), rng.usize(12..60)] {
            let mut search = Search::new(min_length);
            tune(rng, &mut search);
            let slices = LocalSearch::new(&shards, reads.iter().map(Vec::as_slice), &search);
            let bounded =
                slices.inspect(|slice| assert!(slice.len() as u64 <= 2 * search.tuning.slice));
            let mut locals: Vec<Local> = bounded.flatten().collect();
            let matches = Matches::take_local(&mut locals, 0..reads.len(), &search);
            let merged = Listing {
                index: &shards,
                matches,
                listed: Listed { positions: 1, preferred: None },
            };
            let mut places = merged.occurrences();
            for (mems, brute) in merged.per_read().zip(&brute) {
                assert!(mems.is_sorted_by_key(|mem| mem.start), "seed {seed}");
                let located =
                    |mem: &Mem| (mem.start as usize, mem.end as usize, places.next().unwrap());
                let mut found: Vec<_> = mems.iter().map(located).collect();
                found.sort_unstable();
                assert_eq!(found, brute.local(min_length), "seed {seed}, {search:?}");
            }
        }
    }
}

#[test]
fn the_matches_of_two_tandem_arrays_are_measured_in_few_comparisons() {
    for unit in [&b"A"[..], b"TTAGGG", &random_text(&mut Rng::with_seed(1), 171)] {
        let array = crate::testing::packed(&unit.repeat(200_000 / unit.len()));
        let letters = array.packed();
        let len = array.len();
        let compared = std::cell::Cell::new(0);
        let lcp = |Place(at), Position(position), limit| {
            let len = letters.lcp(at, letters, position, limit);
            compared.set(compared.get() + len);
            len
        };
        let mut lengths = Lengths::new(64);
        let shifts = (0..len).step_by(unit.len());
        for (at, position) in
            shifts.clone().map(|shift| (0, shift)).chain(shifts.clone().map(|shift| (shift, 0)))
        {
            let limit = len - at - position;
            assert_eq!(
                lengths.measure(Pattern(letters), Place(at), Position(position), limit, lcp),
                limit
            );
        }
        assert!(compared.get() < 2 * 64 * shifts.count() as u64 + 10 * len);
    }
}

#[test]
fn overlapping_windows_have_the_rows_of_a_search_for_each() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let unit_len = rng.usize(1..30);
        let array = random_text(rng, unit_len).repeat(900 / unit_len);
        let sequences: Vec<_> = (0..3).map(|_| mutated(rng, &array, 300, b"ACGTN")).collect();
        let forward_only = rng.bool();
        let index = random_index(rng, &sequences, forward_only, 2).shards.remove(0);
        let read = crate::testing::packed(&mutated(rng, &array, 300, b"ACGT"));
        let letters = read.packed();
        let len = rng.u64(1..300);
        let every = rng.u32(1..40);
        let starts: Vec<u64> = (0..=read.len() - len).filter(|_| rng.u32(..every) == 0).collect();

        let bwt = &index.rindex(Direction::Left).bwt;
        let step = |rows, at| {
            with_bwt!(bwt, |bwt| bwt.step(letters.letter(at), rows, bwt.fetch_both(rows)))
        };
        let naive = starts.iter().map(|&at| (at..at + len).rev().fold(bwt.all_rows(), step));
        let expected: Vec<_> = naive.enumerate().filter(|(_, rows)| rows.count() > 0).collect();
        let windows = search_windows(&index, Pattern(letters), bytemuck::cast_slice(&starts), len);
        let mut found: Vec<_> = windows.iter().map(|window| (window.number, window.rows)).collect();
        found.sort_unstable_by_key(|&(number, _)| number);
        assert_eq!(found, expected, "seed {seed}");
    }
}
