//! Holds each mode to its definition, for every way of sampling.

use fastrand::Rng;

use super::*;
use crate::build::ReferenceBuilder;
use crate::search::Strand;
use crate::search::tests::{BruteForce, random_read, random_sequences, seeds, tune};
use crate::seq::without_u;
use crate::testing::{random_text, revcomp};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct PrintedMatch {
    query_start: u64,
    sequence: usize,
    start: u64,
    len: u64,
}

fn expected(
    reference: &[Vec<u8>],
    query: &[u8],
    min_length: usize,
    mode: Mode,
) -> Vec<PrintedMatch> {
    let count = |texts: &[Vec<u8>], letters: &[u8]| {
        let windows = texts.iter().flat_map(|text| text.windows(letters.len()));
        windows.filter(|window| window.eq_ignore_ascii_case(letters)).take(2).count()
    };
    let mut matches = BruteForce::new(reference, true, query).local(min_length);
    matches.retain(|&(start, end, _)| {
        (mode == Mode::All || count(reference, &query[start..end]) == 1)
            && (mode != Mode::Unique || count(&[query.to_vec()], &query[start..end]) == 1)
    });
    let row = |(start, end, place): (usize, usize, crate::Occurrence)| PrintedMatch {
        query_start: start as u64,
        sequence: place.sequence,
        start: place.start,
        len: (end - start) as u64,
    };
    let mut rows: Vec<PrintedMatch> = matches.into_iter().map(row).collect();
    rows.sort_by_key(|row| {
        (if mode == Mode::Unique { 0 } else { row.query_start }, row.sequence, row.start)
    });
    rows
}

#[test]
fn all_modes_meet_their_definitions() {
    for seed in seeds(600) {
        let rng = &mut Rng::with_seed(seed);
        let sequences: Vec<Vec<u8>> =
            random_sequences(rng).iter().map(|letters| without_u(letters).into()).collect();
        let queries: Vec<Vec<u8>> =
            (0..3).map(|_| without_u(&random_read(rng, &sequences)).into()).collect();
        let mut builder = ReferenceBuilder::flat();
        sequences.iter().for_each(|letters| builder.add_sequence(b"name", letters).unwrap());
        let reference = builder.finish().unwrap().0;
        let min_length = rng.u64(1..50);
        let mode = [Mode::All, Mode::UniqueInReference, Mode::Unique][seed as usize % 3];
        let k = rng.u64(1..=min_length.min(32));
        let sampling = samples::KmerSampling {
            k,
            step: min_length - k + 1,
            max_samples: rng.usize(..9),
            finds_arrays: rng.bool(),
        };
        let mut search = Search::new(min_length as usize);
        tune(rng, &mut search);
        let samples = KmerSamples::new(&reference, sampling);
        let matcher = Matcher { reference, mode, search, samples, repeats: OnceLock::new() };

        let strands = [Strand::Forward, Strand::Reverse];
        let Queries { letters, tiles, tasks } =
            matcher.prepare(&queries.iter().map(Vec::as_slice).collect::<Vec<_>>(), &strands);
        let mut found = vec![Vec::new(); 2 * queries.len()];
        let catalog = &matcher.reference.catalog;
        let mut last = 0;
        for tiles in tasks.into_iter().map(|task| &tiles[task]) {
            let visit = |matches: &[Match]| {
                for &Match { tile, at, position: Position(position), len } in matches {
                    let tile = &tiles[tile];
                    let (sequence, start) = catalog.place(catalog.segment_at(position), position);
                    let number = 2 * tile.sequence + usize::from(tile.strand == Strand::Reverse);
                    assert!(std::mem::replace(&mut last, number) <= number, "seed {seed}");
                    found[number].push(PrintedMatch {
                        query_start: at - tile.origin,
                        sequence,
                        start,
                        len,
                    });
                }
                Ok::<_, Error>(())
            };
            matcher.find(Pattern(letters.packed()), tiles, visit).unwrap();
        }
        assert_eq!(tiles.iter().filter(|tile| tile.is_first).count(), found.len());
        for (mut found, query) in found
            .into_iter()
            .zip(queries.iter().flat_map(|letters| [letters.clone(), revcomp(letters)]))
        {
            if mode == Mode::All {
                assert!(found.is_sorted_by_key(|row| row.query_start), "seed {seed}");
                found.sort_unstable();
            }
            assert_eq!(
                found,
                expected(&sequences, &query, min_length as usize, mode),
                "seed {seed}, {mode:?}"
            );
        }
    }
}

#[test]
fn a_tandem_array_is_left_to_the_repeats_however_few_its_samples() {
    let rng = &mut Rng::with_seed(8);
    for unit_len in [1, 6, 171, 2000] {
        let flank = random_text(rng, 30_000);
        let array = random_text(rng, unit_len).repeat(60_000 / unit_len);
        let mut builder = ReferenceBuilder::flat();
        builder.add_sequence(b"name", &[flank, array, random_text(rng, 30_000)].concat()).unwrap();
        let reference = builder.finish().unwrap().0;
        let samples =
            KmerSamples::new(&reference, samples::KmerSampling::new(reference.len(), 3000));
        let frequent: Vec<u64> = samples.frequent().collect();
        let positions = (0..reference.len()).step_by(samples.sampling.step as usize);
        assert!(
            positions.filter(|at| (30_000..89_900).contains(at)).all(|at| frequent.contains(&at))
        );
        assert!(frequent.iter().all(|at| (30_000..93_000).contains(at)), "{frequent:?}");
    }
}
