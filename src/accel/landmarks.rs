//! A table of the text positions where rare k-mers occur. A match that holds one is found, with its count and
//! its positions, by comparing the text at those few positions, without a single backward step.
//!
//! A *landmark* is a k-mer with AC or GT in its middle. That holds on both strands or on neither, for about
//! one k-mer in nine. The table takes about four bits for each base of the reference, and needs
//! its text flat, at two more.

use std::hint::select_unpredictable;
use std::ops::Range;

use rayon::prelude::*;

use crate::seq::{Packed, Pattern, Place, pair_starts, revcomp_word};
use crate::store::{Table, TableBuilder, TableShape, mix, persist, sort_by_key, with_cpu};

/// A landmark with more occurrences is *frequent*, and is not listed: by then, comparing them all takes
/// as long as stepping through a short read.
pub const MAX_OCCURRENCES: usize = 32;
/// With so many check bits, and distinct landmarks to a bucket, about one look-up in ten also gives the positions of
/// another landmark.
const CHECK_BITS: u32 = 5;
const DISTINCT_PER_BUCKET: u64 = 3;
/// A bucket's entries should fit a cache line or two.
const ENTRIES_PER_BUCKET: u64 = 12;
/// The places that one word is tested for landmarks at: all of its 32 letters but the last can start AC or GT.
const STRIDE: u64 = 31;
/// The strides that a thread scans at a time.
const TASK: u64 = 1 << 14;

#[derive(Clone)]
pub struct Landmarks {
    /// Even, and from 2 to 32.
    k: u64,
    /// From a landmark's hash to the positions of its form with AC in the middle, on either strand.
    /// A frequent landmark has only 2n, which is no position.
    pub table: Table,
}

#[derive(Clone, Copy)]
pub struct LandmarkPlan {
    pub k: u64,
    /// About how often a k-mer of the text occurs, times 100.
    pub copies_percent: u64,
    pub max_occurrences: usize,
}

/// A landmark of a pattern or of the text.
#[derive(Clone, Copy, Default)]
pub struct Landmark {
    /// Whether it has GT in its middle, so that the table holds its reverse complement.
    pub is_flipped: bool,
    pub hash: u64,
}

/// Bit 62 - 2d is set if a landmark of `k` letters starts d letters after `start`, for d below [`STRIDE`].
#[inline(always)]
fn landmark_starts(letters: Packed, start: u64, k: u64) -> u64 {
    pair_starts(letters.after(start + k / 2 - 1)) & !3
}

impl Landmark {
    #[inline(always)]
    fn new(letters: Packed, start: u64, k: u64) -> Self {
        let window = letters.after(start);
        let is_flipped = window >> (65 - k) & 1 == 1;
        let kmer = select_unpredictable(is_flipped, revcomp_word(window) << (64 - 2 * k), window)
            >> (64 - 2 * k);
        Self { is_flipped, hash: mix(kmer) }
    }
}

/// Passes `visit` each landmark that lies within a part of some letters, with its start, from left to right.
#[inline(always)]
pub fn landmarks_in(
    letters: Packed,
    part: Range<u64>,
    k: u64,
    mut visit: impl FnMut(u64, Landmark),
) {
    let end = (part.end + 1).saturating_sub(k);
    for from in (part.start..end).step_by(STRIDE as usize) {
        let past_the_end = u64::MAX.unbounded_shr(2 * (end - from).min(32) as u32);
        let mut starts = (landmark_starts(letters, from, k) & !past_the_end).reverse_bits();
        while starts != 0 {
            let start = from + u64::from(starts.trailing_zeros()) / 2;
            starts &= starts - 1;
            visit(start, Landmark::new(letters, start, k));
        }
    }
}

/// For the landmarks of one task that fall into some slots, `(slot - slots.start) << position_bits | position`.
fn collect(
    text: Packed,
    n: u64,
    k: u64,
    task: u64,
    shape: TableShape,
    slots: &Range<usize>,
) -> Vec<u64> {
    let mut found = Vec::new();
    let position_bits = (2 * n).ilog2() + 1;
    let part = task * TASK * STRIDE..n.min((task + 1) * TASK * STRIDE + k - 1);
    with_cpu!(|_| landmarks_in(text, part, k, |start, landmark| {
        let slot = shape.slot(landmark.hash);
        if slots.contains(&slot) {
            let position = select_unpredictable(landmark.is_flipped, 2 * n - start - k, start);
            found.push(((slot - slots.start) as u64) << position_bits | position);
        }
    }));
    found
}

impl Landmarks {
    /// The landmarks of `n` letters. Sorting them takes about `memory` bytes.
    pub fn new(text: Packed, n: u64, plan: LandmarkPlan, memory: u64) -> Self {
        Self::with_more(text, n, plan, memory, CHECK_BITS, &[])
    }

    /// The same with some more entries, each a hash and a position, and with any number of check bits.
    pub fn with_more(
        text: Packed,
        n: u64,
        plan: LandmarkPlan,
        memory: u64,
        check_bits: u32,
        more: &[(u64, u64)],
    ) -> Self {
        let LandmarkPlan { k, copies_percent, max_occurrences } = plan;
        let in_stride = |stride| u64::from(landmark_starts(text, stride * STRIDE, k).count_ones());
        let count: u64 = (0..n.div_ceil(STRIDE)).into_par_iter().map(in_stride).sum();
        let count = count + more.len() as u64;
        let buckets =
            (count * 100 / copies_percent / DISTINCT_PER_BUCKET).max(count / ENTRIES_PER_BUCKET);
        let shape = TableShape { buckets: buckets as usize + 1, check_bits };
        let mut table = TableBuilder::new(shape, count, 2 * n);

        // A pass sorts the landmarks of some slots. Each is a word, which is held twice for a moment.
        let position_bits = (2 * n).ilog2() + 1;
        let passes = (16 * count).div_ceil(memory).max(1) as usize;
        let slots_per_pass = shape.slots().div_ceil(passes).min(1 << (63 - position_bits));
        for first in (0..shape.slots()).step_by(slots_per_pass) {
            let slots = first..first + slots_per_pass;
            let tasks = 0..n.div_ceil(TASK * STRIDE);
            let parts = tasks.into_par_iter().map(|task| collect(text, n, k, task, shape, &slots));
            let mut words = parts.collect::<Vec<_>>().concat();
            for &(hash, position) in
                more.iter().filter(|(hash, _)| slots.contains(&shape.slot(*hash)))
            {
                words.push(((shape.slot(hash) - first) as u64) << position_bits | position);
            }
            sort_by_key(&mut words, |&word| word);
            for same in words.chunk_by(|a, b| a >> position_bits == b >> position_bits) {
                let slot = first + (same[0] >> position_bits) as usize;
                if same.len() > max_occurrences {
                    table.push(slot, 2 * n);
                } else {
                    same.iter()
                        .for_each(|word| table.push(slot, word & ((1 << position_bits) - 1)));
                }
            }
        }
        Self { k, table: table.finish() }
    }

    #[inline(always)]
    pub fn k(&self) -> u64 {
        self.k
    }

    /// The first landmark that lies within `part` of a pattern, and its start, if that is in the first two strides.
    #[inline(always)]
    pub fn first_landmark(
        &self,
        Pattern(letters): Pattern,
        part: Range<Place>,
    ) -> Option<(Place, Landmark)> {
        let mut from = part.start;
        let mut starts = landmark_starts(letters, from.0, self.k);
        if starts == 0 {
            from += STRIDE;
            starts = landmark_starts(letters, from.0, self.k);
        }
        let start = from + u64::from(starts.leading_zeros() / 2);
        (starts != 0 && start + self.k <= part.end)
            .then(|| (start, Landmark::new(letters, start.0, self.k)))
    }
}

persist!(Landmarks { k in 2..=32, table });
