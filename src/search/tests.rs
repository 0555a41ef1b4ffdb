//! Holds every engine, on every index layout, to the definition of a MEM.

use fastrand::Rng;

use super::options::Tuning;
use super::*;
use crate::accel::{LabelShape, SeedPlan};
use crate::build::{Build, Options, Plan, ReferenceBuilder, Shape, Triggers};
use crate::grammar::LeafSizes;
use crate::index::Index;
use crate::rindex::{BwtShape, Sampling};
use crate::testing::{awkward_text, mutated, random_text, revcomp};

const ENGINES: [Engine; 3] = [Engine::Auto, Engine::Pointers, Engine::Steps];

type Expected = Vec<(usize, usize, Vec<Occurrence>)>;

fn equal(a: u8, b: u8) -> bool {
    let base = |letter: u8| {
        b"ACGTU"
            .iter()
            .position(|&base| base == letter.to_ascii_uppercase())
            .map(|code| code.min(3))
    };
    base(a).is_some() && base(a) == base(b)
}

/// For each start in the read, the length of its match at every place of every strand.
struct BruteForce(Vec<Vec<(usize, Occurrence)>>);

impl BruteForce {
    fn new(sequences: &[Vec<u8>], forward_only: bool, read: &[u8]) -> Self {
        let mut matches = vec![Vec::new(); read.len()];
        for (sequence, text) in sequences.iter().enumerate() {
            for (strand, text) in
                [(Strand::Forward, text.clone()), (Strand::Reverse, revcomp(text))]
                    .into_iter()
                    .take(2 - usize::from(forward_only))
            {
                let mut lens = vec![0; text.len() + 1];
                for start in (0..read.len()).rev() {
                    for at in 0..text.len() {
                        lens[at] = if equal(read[start], text[at]) { lens[at + 1] + 1 } else { 0 };
                        let place = if strand == Strand::Forward { at } else { text.len() - at };
                        if lens[at] > 0 {
                            matches[start].push((
                                lens[at],
                                Occurrence { sequence, start: place as u64, strand },
                            ));
                        }
                    }
                }
            }
        }
        matches
            .iter_mut()
            .for_each(|places| places.sort_unstable_by_key(|place| std::cmp::Reverse(place.0)));
        Self(matches)
    }

    fn mems(&self, min_length: usize, min_count: usize) -> Expected {
        let longest = |start: usize| self.0[start].get(min_count - 1).map_or(0, |place| place.0);
        let maximal = |&start: &usize| {
            longest(start) >= min_length && (start == 0 || longest(start - 1) <= longest(start))
        };
        let mem = |start| {
            let len = longest(start);
            let leftmost = |&(_, mut place): &(usize, Occurrence)| {
                place.start -= if place.strand == Strand::Reverse { len as u64 } else { 0 };
                place
            };
            let mut places: Vec<_> =
                self.0[start].iter().take_while(|place| place.0 >= len).map(leftmost).collect();
            places.sort_unstable();
            (start, start + len, places)
        };
        (0..self.0.len()).filter(maximal).map(mem).collect()
    }
}

/// An index with every other choice made at random, and sizes small enough for short texts to reach all paths.
fn random_index(rng: &mut Rng, sequences: &[Vec<u8>], forward_only: bool, shift: u32) -> Index {
    let mut builder =
        ReferenceBuilder::new(LeafSizes { min: rng.u64(1..20), extra: rng.u64(1..20), max: 40 });
    for (number, letters) in sequences.iter().enumerate() {
        builder.add_sequence(number.to_string().as_bytes(), letters).unwrap();
    }
    let runs = BwtShape::Runs { region_rows: 1 << rng.u32(7..16), max_width: rng.u64(..20_000) };
    let shape = Shape {
        bwt: if rng.bool() { runs } else { BwtShape::Letters },
        sampling: Sampling { shift, toehold_shift: rng.bool().then(|| rng.u32(..4)) },
        is_deep: false,
        table_k: rng.bool().then(|| rng.u64(1..5)),
        jumps: rng.bool().then(|| (rng.u64(..20_000), rng.u64(1..3))),
    };
    let (short, k) = (rng.u64(1..7), 2 * [1, 2, 3, 4, 6, 16][rng.usize(..6)]);
    let seeds =
        SeedPlan { k, copies_percent: rng.u64(100..2000), max_occurrences: rng.usize(1..40) };
    let options = Options { forward_only, memory: rng.bool().then_some(0), ..Options::default() };
    let mut build = Build::new(builder.finish(None).unwrap().0, options, &|_, _, _| ());
    let (cell_shift, every, has_masks) =
        (rng.u32(..7), rng.u64(1..9), rng.bool() && sequences.len() < 58);
    let labels = (rng.u8(..4) > 0).then_some(LabelShape { cell_shift, every, has_masks, size: 0 });
    build.plan = Plan {
        triggers: Triggers { short, period: rng.u32(1..99), long: short + rng.u64(1..90) },
        parse_chunk: rng.u64(20..900),
        wide_parse: rng.bool(),
        filter: (rng.u8(..4) > 0).then(|| (rng.u64(1..13), rng.u64(1..20_000))),
        seeds: rng.bool().then_some(seeds),
        shape: Box::new(move |_, _| shape),
        labels: Box::new(move |_, _, _| labels),
    };
    build.in_memory(&|_, _, _| ()).unwrap()
}

fn random_read(rng: &mut Rng, sequences: &[Vec<u8>]) -> Vec<u8> {
    let mut read = Vec::new();
    for _ in 0..rng.usize(..4) {
        let source = if rng.u8(..5) == 0 {
            awkward_text(rng, 60)
        } else {
            sequences[rng.usize(..sequences.len())].clone()
        };
        // Now and then, a tandem repeat that is longer than any in the reference.
        let source = if rng.u8(..6) == 0 {
            source[..source.len().min(rng.usize(1..13))].repeat(40)
        } else {
            source
        };
        let start = rng.usize(..=source.len());
        let piece = &source[start..source.len().min(start + rng.usize(..200))];
        read.extend(if rng.bool() { revcomp(piece) } else { piece.to_vec() });
    }
    let every = rng.u32(5..200);
    mutated(rng, &read, every, b"ACGTACGTacguNR-")
}

fn check(shards: &Shards, reads: &[Vec<u8>], search: &Search, expected: &[Expected], seed: u64) {
    let index = &shards.indexes[0];
    let matches = index.search(reads, search).unwrap();
    let [hits_all, hits_any] =
        [u64::MAX, 1].map(|listed| shards.merge(std::slice::from_ref(&matches), search, listed));
    let (mut all, mut any) = (hits_all.occurrences(), hits_any.occurrences());
    assert_eq!(matches.per_read().len(), reads.len());
    for (mems, expected) in matches.per_read().zip(expected) {
        if search.goal == Goal::Any {
            assert_eq!(mems.is_empty(), expected.is_empty(), "seed {seed}, {search:?}");
            continue;
        }
        let longest = expected.iter().rev().max_by_key(|mem| mem.1 - mem.0);
        let expected: Vec<_> = if search.goal == Goal::Longest {
            longest.into_iter().collect()
        } else {
            expected.iter().collect()
        };
        let found: Vec<_> =
            mems.iter().map(|mem| (mem.start(), mem.end(), mem.count() as usize)).collect();
        assert_eq!(
            found,
            expected.iter().map(|mem| (mem.0, mem.1, mem.2.len())).collect::<Vec<_>>(),
            "seed {seed}, {search:?}"
        );

        for (mem, (_, _, places)) in mems.iter().zip(expected) {
            assert!(places.contains(&any.next().unwrap()), "seed {seed}, {search:?}");
            for mut located in
                [index.locate(mem).collect::<Vec<_>>(), all.by_ref().take(places.len()).collect()]
            {
                located.sort_unstable();
                assert_eq!(&located, places, "seed {seed}, {search:?}");
            }
        }
    }
}

fn check_seed(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let mut sequences = vec![awkward_text(rng, 400)];
    for _ in 0..rng.usize(..5) {
        let (source, every) = (
            if rng.bool() { awkward_text(rng, 200) } else { sequences[0].clone() },
            rng.u32(1..300),
        );
        sequences.push(mutated(rng, &source, every, b"ACGTacguNNY.*"));
    }
    let (forward_only, shift) = (rng.bool(), rng.u32(..5));
    let index = Shards::new(vec![random_index(rng, &sequences, forward_only, shift)]);
    let reads: Vec<_> = (0..5).map(|_| random_read(rng, &sequences)).collect();
    let brute: Vec<_> =
        reads.iter().map(|read| BruteForce::new(&sequences, forward_only, read)).collect();
    for (min_length, min_count) in
        [(1, 1), (rng.usize(2..12), 1), (rng.usize(8..50), 1), (rng.usize(1..30), rng.usize(2..9))]
    {
        let expected: Vec<_> =
            brute.iter().map(|brute| brute.mems(min_length, min_count)).collect();
        for engine in ENGINES {
            let mut search = Search::new(min_length).min_count(min_count as u64).engine(engine);
            if rng.u8(..4) > 0 {
                search.tuning = Tuning {
                    lanes: 1 << rng.u32(..7),
                    job_len: rng.u64(1..200) >> rng.u32(..3) | 1,
                    share: rng.u64(1..2000),
                    slice: rng.u64(1..20),
                    allowance: rng.u64(..3),
                    locate_cost_percent: rng.u64(..100) >> rng.u32(..8),
                    window: rng.u64(1..200) << (8 * rng.u32(..2)),
                    gallop_cost: rng.u64(..3),
                    letters_before_hashes: rng.u64(..3),
                };
            }
            check(&index, &reads, &search, &expected, seed);
            search.goal = if rng.bool() { Goal::Longest } else { Goal::Any };
            check(&index, &reads, &search, &expected, seed);
        }
    }
}

/// `MEMFIND_SEEDS` asks for a longer run.
#[test]
fn all_engines_meet_the_definition() {
    let seeds = std::env::var("MEMFIND_SEEDS").map_or(400, |seeds| seeds.parse().unwrap());
    (0..seeds).for_each(check_seed);
}

/// Ranges wider than a group of samples, and more walks at once than there are lanes.
#[test]
fn many_haplotypes_are_located_at_every_sampling() {
    for shift in 0..=6 {
        let rng = &mut Rng::with_seed(shift.into());
        let (founder, every) = (random_text(rng, 300), rng.u32(20..2000));
        let sequences: Vec<_> =
            (0..rng.usize(60..200)).map(|_| mutated(rng, &founder, every, b"ACGTACGTN")).collect();
        let index = Shards::new(vec![random_index(rng, &sequences, false, shift)]);
        let reads = [mutated(rng, &founder, 4, b"ACGT")];
        let expected = [BruteForce::new(&sequences, false, &reads[0]).mems(3, 50)];
        assert!(expected[0].len() > 64);
        check(&index, &reads, &Search::new(3).min_count(50), &expected, shift.into());
    }
}

#[test]
fn match_pointers_are_the_ranks_of_the_reads_suffixes() {
    use crate::index::Direction;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let sequences = [awkward_text(rng, 500), awkward_text(rng, 500)];
        let index = random_index(rng, &sequences, true, seed as u32 % 5);
        let read = [mutated(rng, &sequences[0], 9, b"ACGT"), awkward_text(rng, 50)].concat();
        let patterns = patterns::Patterns::new([&read[..]].into_iter(), 1, u64::MAX);
        let (pattern, m) = (&patterns.letters, read.len() as u64);
        let passes = [
            (Direction::Left, 0, sequences.clone(), read.clone()),
            (
                Direction::Right,
                pattern.mirror(m),
                sequences.clone().map(|text| revcomp(&text)),
                revcomp(&read),
            ),
        ];
        let lanes = lanes::Lanes::new(&index, pattern, 1, auto::pausing(&index, &Search::new(1)));
        let check = async |lane: lanes::Lane<'_>| {
            for (direction, origin, texts, read) in &passes {
                let mut ranks = Vec::new();
                lane.rank(*direction, *origin..origin + m, &mut ranks).await;
                let suffixes =
                    || texts.iter().flat_map(|text| (0..=text.len()).map(|at| &text[at..]));
                let rank =
                    |at: usize| suffixes().filter(|&suffix| suffix < &read[at..]).count() as u64;
                assert_eq!(ranks, (0..read.len()).map(rank).collect::<Vec<_>>(), "seed {seed}");
            }
        };
        lanes.run(1, check);
    }
}

#[test]
fn a_read_that_is_made_to_collide_with_the_text_is_not_taken_for_it() {
    let rng = &mut Rng::with_seed(16);
    let codes: Vec<u8> = (0..300_000).map(|_| rng.u8(..4)).collect();
    let places = (150_000..).filter(|&place| matches!(codes[place], 1 | 2)).take(1 << 13);
    let read = crate::grammar::colliding(&codes, &places.collect::<Vec<_>>());
    let [text, read] = [codes, read]
        .map(|codes| codes.iter().map(|&code| b"ACGT"[usize::from(code)]).collect::<Vec<_>>());
    let index = crate::IndexBuilder::new().add_sequence("text", &text).unwrap().build().unwrap();
    let mems = |search: &Search| {
        let matches = index.search(&[&read], search).unwrap();
        matches.of(0).iter().map(|mem| (mem.start(), mem.end())).collect::<Vec<_>>()
    };
    let expected = mems(&Search::new(40).engine(Engine::Steps));
    assert!(
        expected.len() > 1
            && expected.iter().all(|&(start, end)| read[start..end] == text[start..end])
    );
    assert_eq!(mems(&Search::new(40)), expected);
    let mut search = Search::new(40).engine(Engine::Pointers);
    assert_eq!(mems(&search), expected);
    // The collision is real, and so the stored hashes are what a search would trust.
    search.tuning.letters_before_hashes = 0;
    search.tuning.window = read.len() as u64;
    assert_ne!(mems(&search), expected);
}
