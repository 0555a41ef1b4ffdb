//! Backward steps over a whole phrase, about 20 letters, in two memory accesses.
//!
//! An *anchor* is a place where AC or GT starts, and neither starts in the next eight places. That
//! depends on ten letters, its *context*, so a read and the text agree on their anchors. A *phrase*
//! is the letters from one anchor back to the one before, at most [`MAX_LEN`].
//!
//! For a phrase and the context after it, a record lists the rows of the context that the phrase
//! precedes. They map, in order, to consecutive rows. This is the LF of an FM-index over a parse
//! (Hong et al., PFP-FM), but in the rows of the letter BWT, so counts stay exact and a search can
//! change between jumps and steps for free. Only frequent phrases have records: without one, the
//! search steps.

use rayon::prelude::*;

use super::{Bwt, Kernel, Rows, SEPARATOR, Stepper};
use crate::seq::Packed;
use crate::store::{Array, Decoder, Encoder, Ints, Persist, mix, prefetch, reduce};

/// The letters that must be matched before a jump, counting from its anchor.
pub const CONTEXT: u64 = 10;
const MAX_LEN: u64 = 44;

/// Words before a record's ranges: three for the key, the low halves of its first row and of
/// the row that maps to, and one for the 10 high bits of each and its number of ranges.
const HEAD: usize = 6;
const MAX_RANGES: usize = 256;

/// Sets the low bit of each letter of a window at which an anchor starts. That can be told for all
/// but its last nine letters.
#[inline(always)]
fn anchors(window: u64) -> u64 {
    let changes = window ^ window << 2;
    let starts = changes & !(changes >> 1) & !window & (u64::MAX / 3);
    let mut blocked = starts << 2 | starts << 4;
    blocked |= blocked << 4;
    blocked |= blocked << 8;
    starts & !blocked
}

/// Whether an anchor starts ten letters before the end of a window.
#[inline(always)]
fn ends_in_context(window: u64) -> bool {
    anchors(window) >> (2 * (CONTEXT - 1)) & 1 == 1
}

/// The letters before a context, back to the previous anchor.
pub struct Phrase {
    /// The context (lowest) and the 22 letters before it, then the 32 before those.
    near: u64,
    far: u64,
    pub len: u64,
}

impl Phrase {
    /// The phrase of a pattern that ends at `at`.
    #[inline(always)]
    pub fn before(pattern: Packed, at: u64) -> Self {
        let (far, near) = pattern.two_before(at + CONTEXT);
        // Two windows that overlap by ten letters tell the anchors at distances 1 to 22 and 23 to 44.
        let (first, second) =
            (anchors(near) >> (2 * CONTEXT), anchors(near >> 44 | far << 20) >> (2 * CONTEXT));
        let distance = std::hint::select_unpredictable(
            first != 0,
            first.trailing_zeros(),
            44 + (second | 1 << 42).trailing_zeros(),
        );
        Self { near, far, len: u64::from(distance / 2 + 1) }
    }

    #[inline(always)]
    pub fn ends_at_anchor(&self) -> bool {
        ends_in_context(self.near)
    }

    /// Its last 32 letters, its others under its length, and a hash of those and the context.
    #[inline(always)]
    fn key(&self) -> (u64, u32, u64) {
        let low = (self.near >> (2 * CONTEXT) | self.far << 44)
            & u64::MAX >> 64u64.saturating_sub(2 * self.len);
        let high = (self.far >> (2 * CONTEXT)) & ((1 << (2 * self.len).saturating_sub(64)) - 1)
            | self.len << 24;
        let context = self.near & ((1 << (2 * CONTEXT)) - 1);
        (low, high as u32, mix(low ^ (context << 32 | high).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
    }
}

/// A look-up under way.
#[derive(Clone, Copy, Default)]
pub struct Jump {
    key: (u64, u32),
    pub len: u64,
    bucket: usize,
    /// Where the bucket's records start and end, once that is known.
    records: (usize, usize),
}

/// A hash table of records.
pub struct Jumps {
    /// Where each bucket's records start.
    buckets: Ints,
    /// A record is its head, then `start | end << 16` for each range, relative to its first row.
    records: Array<u32>,
}

impl Jumps {
    /// Builds the records of the most frequent phrases, within about `budget` bytes.
    pub fn new(bwt: &Bwt, budget: u64, min_count: u64) -> Self {
        let contexts: Vec<u32> =
            (0..1 << (2 * CONTEXT)).filter(|&context| ends_in_context(context.into())).collect();
        let mut records: Vec<Record> = contexts
            .par_iter()
            .flat_map_iter(|&context| bwt.run(Phrases { context, rows: bwt.all_rows(), min_count }))
            .collect();
        records.par_sort_by_key(|record| std::cmp::Reverse(record.count));
        let mut size = 0;
        records.retain(|record| {
            size += 4 * (record.words.len() as u64 + 2);
            size <= budget
        });

        // Most buckets hold one record, and the others start with their most frequent.
        let bucket_count = 2 * records.len() + 1;
        records.par_sort_by_key(|record| reduce(record.hash, bucket_count));
        let (mut buckets, mut words) = (Vec::with_capacity(bucket_count + 1), Vec::new());
        for record in records {
            buckets.resize(reduce(record.hash, bucket_count) + 1, words.len() as u64);
            words.extend(record.words);
        }
        buckets.resize(bucket_count + 1, words.len() as u64);
        Self { buckets: Ints::from_slice(&buckets), records: words.into() }
    }

    /// Starts a look-up, with the first of its two loads.
    #[inline(always)]
    pub fn prefetch_bucket(&self, phrase: &Phrase) -> Jump {
        let (low, high, hash) = phrase.key();
        let bucket = reduce(hash, self.buckets.len() - 1);
        self.buckets.prefetch(bucket);
        Jump { key: (low, high), len: phrase.len, bucket, records: (0, 0) }
    }

    /// Starts the second.
    #[inline(always)]
    pub fn prefetch_records(&self, jump: &mut Jump) {
        let span = self.buckets.span(jump.bucket);
        jump.records = (span.start as usize, span.end as usize);
        prefetch(&self.records, jump.records.0);
        prefetch(&self.records, jump.records.1.wrapping_sub(1).min(jump.records.0 + 16));
    }

    /// The rows of the phrase followed by the string of `rows`, or none if it has no record.
    #[inline(always)]
    pub fn apply(&self, jump: &Jump, rows: Rows) -> Rows {
        let mut records = self.records.get(jump.records.0..jump.records.1).unwrap_or_default();
        while let Some((head, rest)) = records.split_first_chunk::<HEAD>() {
            let [key_low, key_middle, key_high, first, target, more] = head.map(u64::from);
            let Some((ranges, rest)) = rest.split_at_checked(more as usize >> 20) else { break };
            if (key_middle << 32 | key_low, key_high as u32) == jump.key {
                let first = first | (more & 0x3ff) << 32;
                let (lo, hi) = (rows.lo.saturating_sub(first), rows.hi.saturating_sub(first));
                let mut result = Rows::new(target | (more >> 10 & 0x3ff) << 32, 0);
                // Ranges are few, and an early exit keeps the loop from being vectorised.
                for range in ranges.iter().take_while(|&range| u64::from(range & 0xffff) < hi) {
                    let (start, end) = (u64::from(range & 0xffff), u64::from(range >> 16));
                    result.lo += lo.min(end).saturating_sub(start);
                    result.hi += hi.min(end).saturating_sub(start);
                }
                // The same phrase before another context has no rows in common with `rows`.
                if result.count() > 0 {
                    return result;
                }
            }
            records = rest;
        }
        Rows::default()
    }
}

impl Persist for Jumps {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.buckets.encode(out);
        out.array(&self.records);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let buckets = Ints::decode(from).filter(|buckets| buckets.len() >= 2)?;
        Some(Self { buckets, records: from.array()? })
    }
}

struct Record {
    hash: u64,
    count: u64,
    words: Vec<u32>,
}

/// Rows of a context that are preceded by the same letters, as far as they have been followed.
#[derive(Clone, Copy)]
struct Fragment {
    window: u128,
    len: u64,
    source: u64,
    rows: Rows,
}

/// Finds the records of one context, by following all its rows back to their previous anchors.
struct Phrases {
    context: u32,
    rows: Rows,
    min_count: u64,
}

impl Kernel for Phrases {
    type Output = Vec<Record>;

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) -> Vec<Record> {
        for at in 0..CONTEXT {
            self.rows = bwt.step((self.context >> (2 * at)) as u8 & 3, self.rows);
        }
        let mut open = vec![Fragment {
            window: self.context.into(),
            len: 0,
            source: self.rows.lo,
            rows: self.rows,
        }];
        let (mut next, mut closed) = (Vec::<Fragment>::new(), Vec::new());
        while !open.is_empty() {
            for fragment in open.drain(..) {
                if fragment.len == MAX_LEN
                    || fragment.len > 0
                        && ends_in_context((fragment.window >> (2 * fragment.len)) as u64)
                {
                    closed.push(fragment);
                    continue;
                }
                let mut row = fragment.rows.lo;
                while row < fragment.rows.hi {
                    let (letter, end) = bwt.run_at(row);
                    let count = end.min(fragment.rows.hi) - row;
                    if letter != SEPARATOR {
                        let window =
                            fragment.window | u128::from(letter) << (2 * (CONTEXT + fragment.len));
                        let source = fragment.source + (row - fragment.rows.lo);
                        let rows = Rows::new(bwt.lf(letter, row), count);
                        bwt.prefetch(rows.lo);
                        match next.last_mut() {
                            Some(last)
                                if last.window == window
                                    && last.source + last.rows.count() == source =>
                            {
                                last.rows.hi = rows.hi
                            }
                            _ => {
                                next.push(Fragment { window, len: fragment.len + 1, source, rows })
                            }
                        }
                    }
                    row += count;
                }
            }
            std::mem::swap(&mut open, &mut next);
        }
        closed.sort_unstable_by_key(|fragment| (fragment.len, fragment.window, fragment.source));
        let phrases = closed.chunk_by(|a, b| (a.len, a.window) == (b.len, b.window));
        phrases.filter_map(|fragments| record(fragments, self.min_count)).collect()
    }
}

/// The record of a phrase, unless it is rare or does not fit the format.
fn record(fragments: &[Fragment], min_count: u64) -> Option<Record> {
    let (first, count) =
        (fragments[0], fragments.iter().map(|fragment| fragment.rows.count()).sum());
    if count < min_count || fragments.len() > MAX_RANGES {
        return None;
    }
    let (low, high, hash) =
        Phrase { near: first.window as u64, far: (first.window >> 64) as u64, len: first.len }
            .key();
    let more = first.source >> 32 | first.rows.lo >> 32 << 10 | (fragments.len() as u64) << 20;
    let mut words = Vec::with_capacity(HEAD + fragments.len());
    words.extend(
        [low, low >> 32, high.into(), first.source, first.rows.lo, more].map(|word| word as u32),
    );
    for fragment in fragments {
        let start = fragment.source - first.source;
        let end = u16::try_from(start + fragment.rows.count()).ok()?;
        words.push(start as u32 | u32::from(end) << 16);
    }
    Some(Record { hash, count, words })
}
