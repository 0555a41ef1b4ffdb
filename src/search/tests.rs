//! Holds every engine, on every index layout, to the definition of a MEM.

use fastrand::Rng;

use super::options::Tuning;
use super::*;
use crate::build::{Plan, ReferenceBuilder, Shape, Triggers, derive_as};
use crate::grammar::LeafSizes;
use crate::index::Index;
use crate::rindex::Sampling;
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
    let shape = Shape {
        block_width: rng.bool().then(|| rng.u64(2..300)),
        table_k: rng.u64(1..5),
        jumps: rng.bool().then(|| (rng.u64(..20_000), rng.u64(1..3))),
    };
    let short = rng.u64(1..7);
    let plan = Plan {
        distinct_kmers: rng.u64(1..2000),
        mean_run: rng.u64(1..40),
        filter_k: rng.u64(1..13),
        sampling: Sampling { shift },
        seed_k: rng.bool().then(|| 2 * [2, 3, 4, 6, 16][rng.usize(..5)]),
        triggers: Triggers {
            short,
            period: rng.u32(1..40),
            long: short + rng.u64(1..90),
            chunk: rng.u64(20..900),
        },
        wide_parse: rng.bool(),
        shape: Box::new(move |_, _| shape),
    };
    derive_as(builder.finish().unwrap().0, forward_only, &plan, &|_, _, _| ()).unwrap()
}

fn random_read(rng: &mut Rng, sequences: &[Vec<u8>]) -> Vec<u8> {
    let mut read = Vec::new();
    for _ in 0..rng.usize(..4) {
        let source = if rng.u8(..5) == 0 {
            awkward_text(rng, 60)
        } else {
            sequences[rng.usize(..sequences.len())].clone()
        };
        let start = rng.usize(..=source.len());
        let piece = &source[start..source.len().min(start + rng.usize(..200))];
        read.extend(if rng.bool() { revcomp(piece) } else { piece.to_vec() });
    }
    let every = rng.u32(5..200);
    mutated(rng, &read, every, b"ACGTACGTacguNR-")
}

fn check(index: &Index, reads: &[Vec<u8>], search: &Search, expected: &[Expected], seed: u64) {
    let matches = index.search(reads, search).unwrap();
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

        let mut all = index.locate_parts(mems.iter().map(|mem| (mem, 0..mem.count))).into_iter();
        let any = index.locate_parts(mems.iter().map(|mem| (mem, 0..1)));
        for ((mem, (_, _, places)), any) in mems.iter().zip(expected).zip(any) {
            assert!(places.contains(&any), "seed {seed}, {search:?}");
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
    let index = random_index(rng, &sequences, forward_only, shift);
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
                    window: rng.u64(1..200) << (8 * rng.u32(..2)),
                    allowance: rng.u64(..3),
                    text_bias: rng.i32(-5..2),
                    gallop_cost: rng.u64(..3),
                    cached_rules: rng.u64(..2) * 1000,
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
    for shift in 0..=Sampling::MAX_SHIFT {
        let rng = &mut Rng::with_seed(shift.into());
        let (founder, every) = (random_text(rng, 300), rng.u32(20..2000));
        let sequences: Vec<_> =
            (0..rng.usize(60..200)).map(|_| mutated(rng, &founder, every, b"ACGTACGTN")).collect();
        let index = random_index(rng, &sequences, false, shift);
        let reads = [mutated(rng, &founder, 4, b"ACGT")];
        let expected = [BruteForce::new(&sequences, false, &reads[0]).mems(3, 50)];
        assert!(expected[0].len() > 64);
        check(&index, &reads, &Search::new(3).min_count(50), &expected, shift.into());
    }
}

#[test]
fn match_pointers_meet_their_definition() {
    use crate::index::Direction;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let sequences = [awkward_text(rng, 500), awkward_text(rng, 500)];
        let index = random_index(rng, &sequences, true, seed as u32 % 5);
        let read = [mutated(rng, &sequences[0], 9, b"ACGT"), awkward_text(rng, 50)].concat();
        let patterns = patterns::Patterns::new([&read[..]].into_iter(), 1, u64::MAX);
        let (pattern, m) = (&patterns.letters, read.len() as u64);
        let mirrored = sequences.clone().map(|text| revcomp(&text));
        let passes = [
            (Direction::Left, 0, BruteForce::new(&sequences, true, &read)),
            (
                Direction::Right,
                pattern.mirror(m),
                BruteForce::new(&mirrored, true, &revcomp(&read)),
            ),
        ];
        let lanes = lanes::Lanes::new(&index, pattern, 1, 1);
        let check = async |lane: lanes::Lane<'_>| {
            for (direction, origin, brute) in &passes {
                lane.reset_pointers(*direction, *origin..origin + m, 1);
                lane.compute_pointers(&[(*direction, 0)]).await;
                for offset in 0..m {
                    let row = crate::rindex::Rows::new(
                        lane.with_pointers(*direction, |_, pointers| {
                            pointers[offset as usize].row()
                        }),
                        1,
                    );
                    let mut position = [0];
                    index.rindex(*direction).locate_all(&[(0, row)], &mut position);
                    let longest =
                        brute.0[offset as usize].first().map_or(0, |place| place.0 as u64);
                    assert_eq!(
                        index.match_right(
                            index.reference.grammar.root(),
                            pattern,
                            origin + offset,
                            position[0],
                            m - offset
                        ),
                        longest,
                        "seed {seed}"
                    );
                }
            }
        };
        lanes.run(1, check);
    }
}
