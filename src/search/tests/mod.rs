//! Holds every search, on every index layout, to brute force.

mod diagonal;
mod graph;
mod labels;
mod local;
mod mems;
mod prefer;
mod presence;

use fastrand::Rng;
use hashbrown::HashSet;

pub use self::graph::index_with_graph;
use super::options::Tuning;
use super::*;
use crate::accel::{FilterPlan, GraphShape, LandmarkPlan, MaskPlan, NodeLabelPlan, RowLabelPlan};
use crate::build::{
    Build, DeepPlan, FewGenomesPlan, LayoutPlan, Options, Plan, ReferenceBuilder, Triggers,
};
use crate::grammar::LeafSizes;
use crate::index::Index;
use crate::rindex::{Sampling, Subsampling};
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
pub struct BruteForce(Vec<Vec<(usize, Occurrence)>>);

impl BruteForce {
    pub fn new(sequences: &[Vec<u8>], forward_only: bool, read: &[u8]) -> Self {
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

    /// Each local match's start, end and place, in order.
    pub fn local(&self, min_length: usize) -> Vec<(usize, usize, Occurrence)> {
        let mut all = Vec::new();
        for (start, places) in self.0.iter().enumerate() {
            let earlier: HashSet<Occurrence> = self.0[start.saturating_sub(1)..start]
                .iter()
                .flatten()
                .map(|&(_, place)| place)
                .collect();
            for &(len, place) in places.iter().take_while(|place| place.0 >= min_length) {
                let (before, leftmost) = match place.strand {
                    Strand::Forward => (place.start.wrapping_sub(1), place.start),
                    Strand::Reverse => (place.start + 1, place.start - len as u64),
                };
                if !earlier.contains(&Occurrence { start: before, ..place }) {
                    all.push((start, start + len, Occurrence { start: leftmost, ..place }));
                }
            }
        }
        all.sort_unstable();
        all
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

/// A build whose plan a test may change.
fn build_of(sequences: &[Vec<u8>], leaves: LeafSizes, options: Options) -> Build {
    let mut builder = ReferenceBuilder::new(leaves);
    for (number, letters) in sequences.iter().enumerate() {
        let name = format!("{}#{number}", genome_of(letters));
        builder.add_sequence(name.as_bytes(), letters).unwrap();
    }
    Build::new(builder.finish(None).unwrap().0, options, &|_, _, _| ())
}

/// An index with every other choice made at random, and sizes small enough for short texts to reach all paths.
fn random_index(rng: &mut Rng, sequences: &[Vec<u8>], forward_only: bool, shift: u32) -> Index {
    let leaves = LeafSizes { min: rng.u64(1..20), extra: rng.u64(1..20), max: 40 };
    let spacing = rng.u64(1..=2 << shift);
    let subsampling =
        Subsampling { spacing, covers_tails: rng.bool(), shortest_piece: spacing + rng.u64(..9) };
    let graph = GraphShape {
        k: (rng.u64(1..=27) >> rng.u32(..2)).max(4),
        last_offset: rng.u64(..256) >> rng.u32(..5),
        full_kmers: rng.u64(..60),
        full_runs: rng.usize(..40),
        max_edges: rng.usize(..=245) >> rng.u32(..4),
        max_slots: if rng.bool() { rng.u64(1..40) } else { u32::MAX.into() },
        min_slot_bits: rng.u8(1..=24),
    };
    let masks =
        MaskPlan { k: rng.u64(1..9), cell_shift: rng.u32(..4), budget: 1 << rng.u32(4..20) };
    let hashed = rng.u64(1..7);
    let k = 2 * [1, 2, 3, 4, 6, 16][rng.usize(..6)];
    let landmarks =
        LandmarkPlan { k, copies_percent: rng.u64(100..2000), max_occurrences: rng.usize(1..40) };
    let options = Options { forward_only, memory: rng.bool().then_some(0), ..Options::default() };
    let mut build = build_of(sequences, leaves, options);
    let labels =
        HashSet::<_>::from_iter(sequences.iter().map(|letters| genome_of(letters))).len() as u64;
    let row_labels = RowLabelPlan {
        labels,
        percent: 10_000,
        cell_shift: rng.u32(..7),
        min_every: rng.u64(1..9),
    };
    let layout = match rng.u8(..3) {
        0 => LayoutPlan::FewGenomes(FewGenomesPlan {
            sampling: Sampling { shift },
            landmarks: rng.bool().then_some(landmarks),
            row_labels: rng.bool().then_some(row_labels),
        }),
        _ => LayoutPlan::Deep(DeepPlan {
            level_period: rng.u64(2..7),
            min_run_length: if rng.bool() { 0 } else { 1 << 20 },
            runs_per_region: 1 << rng.u32(3..14),
            bitmap_percent: rng.u64(..40),
            subsampling,
            pieces_percent: rng.u64(..200),
            graph: (rng.u8(..4) > 0).then_some(graph),
            node_labels: (rng.u8(..6) > 0).then(|| NodeLabelPlan {
                depth: rng.u64(..300) >> rng.u32(..3),
                slots: rng.u64(1..5)..=4 << rng.u32(..16),
                slots_per_class: rng.u64(..3).max(1),
                landing_spacing: rng.u64(1..40),
                landing_rows: rng.u64(1..6),
                budget: 1 << 20,
            }),
        }),
    };
    let short = hashed.max(layout.graph().map_or(0, |graph| graph.k + 1));
    build.plan = Plan {
        triggers: Triggers { hashed, short, period: rng.u32(1..99), long: short + rng.u64(1..90) },
        parse_chunk: rng.u64(20..900),
        direct_copies: 0,
        wide_parse: rng.bool(),
        runs_per_kmer: rng.bool().then(|| 1 << rng.u32(1..9)),
        filter: (rng.u8(..4) > 0)
            .then(|| FilterPlan { k: rng.u64(1..13), bits: rng.u64(1..20_000) }),
        masks: (rng.u8(..4) > 0).then_some(masks),
        layout,
    };
    build.in_memory(&|_, _, _| ()).unwrap()
}

pub fn random_read(rng: &mut Rng, sequences: &[Vec<u8>]) -> Vec<u8> {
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

/// `MEMFIND_SEEDS` asks for a longer run.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("MEMFIND_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap())
}

/// The same in whichever shard a sequence is.
fn genome_of(letters: &[u8]) -> usize {
    letters.iter().map(|&letter| usize::from(letter)).sum::<usize>() % 101
}

pub fn random_sequences(rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut sequences = vec![awkward_text(rng, 400)];
    for _ in 0..rng.usize(..5) {
        let source = if rng.bool() { awkward_text(rng, 200) } else { sequences[0].clone() };
        let every = rng.u32(1..300);
        sequences.push(mutated(rng, &source, every, b"ACGTacguNNYR*"));
    }
    sequences
}

/// A founder, perhaps with a repeat or a tandem array, and many descendants of it.
fn haplotypes(rng: &mut Rng) -> (Vec<u8>, Vec<Vec<u8>>) {
    let mut founder = random_text(rng, 120);
    let unit = rng.usize(1..40);
    founder.splice(60..60, founder[..unit].repeat(rng.usize(..60) / unit));
    let every = rng.u32(30..600);
    let mut sequences = vec![founder.clone()];
    for _ in 0..rng.usize(20..150) {
        let parent = rng.usize(..sequences.len());
        sequences.push(mutated(rng, &sequences[parent], every, b"ACGTACGTN"));
    }
    (founder, sequences)
}

/// One to three shards of the sequences, in their order.
fn random_shards(rng: &mut Rng, sequences: &[Vec<u8>], forward_only: bool) -> Index {
    let has_bases =
        |members: &[Vec<u8>]| members.concat().iter().any(|letter| b"ACGT".contains(letter));
    let size = sequences.len().div_ceil(rng.usize(1..4));
    let size = if sequences.chunks(size).all(has_bases) { size } else { sequences.len() };
    let shard = |members| {
        let shift = rng.u32(..5);
        random_index(rng, members, forward_only, shift)
    };
    Index::new(sequences.chunks(size).map(shard).collect()).unwrap()
}

pub fn tune(rng: &mut Rng, search: &mut Search) {
    if rng.u8(..4) > 0 {
        search.tuning = Tuning {
            lanes: 1 << rng.u32(..7),
            job_len: rng.u64(1..200) >> rng.u32(..3) | 1,
            share: rng.u64(1..2000),
            slice: rng.u64(1..20),
            allowance: rng.u64(..3),
            locate_cost_percent: rng.u64(..100) >> rng.u32(..8),
            pointer_stretch: rng.u64(1..200) << (8 * rng.u32(..2)),
            gallop_cost: rng.u64(..3),
            letters_before_hashes: rng.u64(..3),
            long_match: rng.u64(1..30),
        };
    }
}
