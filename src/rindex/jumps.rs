//! Backward steps over a whole phrase, about 23 letters, in two memory accesses.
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
const MAX_LEN: u64 = 47;

/// Words before a record's ranges: three for the key, and three for its first row, the row that
/// maps to, and its number of ranges.
const HEAD: usize = 6;
const ROW_BITS: u32 = 42;
const MAX_RANGES: usize = 256;

/// The anchors in a window whose lowest letters are a context. Bit 2d is set for an anchor d
/// letters before that context.
#[inline(always)]
fn anchors(window: u128) -> u128 {
    let changes = window ^ window << 2;
    let starts = changes & !(changes >> 1) & !window & (u128::MAX / 3);
    let mut blocked = starts << 2 | starts << 4;
    blocked |= blocked << 4;
    blocked |= blocked << 8;
    (starts & !blocked) >> (2 * (CONTEXT - 1))
}

/// The letters before a context, back to the previous anchor.
pub struct Phrase {
    /// Its letters and more, with the context lowest.
    window: u128,
    pub len: u64,
    pub ends_at_anchor: bool,
}

impl Phrase {
    /// The phrase of a pattern that ends at `at`.
    #[inline(always)]
    pub fn before(pattern: Packed, at: u64) -> Self {
        let earlier = pattern.before((at + CONTEXT).saturating_sub(32));
        let window = u128::from(earlier) << 64 | u128::from(pattern.before(at + CONTEXT));
        let anchors = anchors(window);
        let len = u64::from((anchors >> 2).trailing_zeros() / 2 + 1).min(MAX_LEN);
        Self { window, len, ends_at_anchor: anchors & 1 == 1 }
    }

    /// Its letters under a leading 1 bit, and a hash of them and the context.
    #[inline(always)]
    fn key(&self) -> (u128, u64) {
        let top = 1 << (2 * self.len);
        let key = self.window >> (2 * CONTEXT) & (top - 1) | top;
        let context = self.window as u64 & ((1 << (2 * CONTEXT)) - 1);
        (key, mix(mix(key as u64) ^ ((key >> 64) as u64) << 32 ^ context))
    }
}

/// A look-up under way.
#[derive(Clone, Copy, Default)]
pub struct Jump {
    key: [u32; 3],
    pub len: u64,
    bucket: usize,
    /// Where the bucket's records start and end, once that is known.
    records: (usize, usize),
}

fn split(words: u128) -> [u32; 3] {
    [words as u32, (words >> 32) as u32, (words >> 64) as u32]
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
            (0..1 << (2 * CONTEXT)).filter(|&context| anchors(context.into()) & 1 == 1).collect();
        let mut records: Vec<Record> = contexts
            .par_iter()
            .flat_map_iter(|&context| bwt.run(Phrases { context, rows: bwt.all_rows(), min_count }))
            .collect();
        records.par_sort_by_key(|record| std::cmp::Reverse(record.count));
        let mut size = 0;
        records.retain(|record| {
            size += 4 * (record.words.len() as u64 + 1);
            size <= budget
        });
        records.par_sort_by_key(|record| record.hash);

        let bucket_count = records.len().max(1);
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
        let (key, hash) = phrase.key();
        let bucket = reduce(hash, self.buckets.len() - 1);
        self.buckets.prefetch(bucket);
        Jump { key: split(key), len: phrase.len, bucket, records: (0, 0) }
    }

    /// Starts the second.
    #[inline(always)]
    pub fn prefetch_records(&self, jump: &mut Jump) {
        let span = self.buckets.span(jump.bucket);
        jump.records = (span.start as usize, span.end as usize);
        prefetch(&self.records, jump.records.0);
        prefetch(&self.records, jump.records.1.wrapping_sub(1));
    }

    /// The rows of the phrase followed by the string of `rows`, or none if it has no record.
    #[inline(always)]
    pub fn apply(&self, jump: &Jump, rows: Rows) -> Rows {
        let mut records = self.records.get(jump.records.0..jump.records.1).unwrap_or_default();
        while let Some((head, rest)) = records.split_first_chunk::<HEAD>() {
            let numbers =
                u128::from(head[3]) | u128::from(head[4]) << 32 | u128::from(head[5]) << 64;
            let Some((ranges, rest)) = rest.split_at_checked((numbers >> (2 * ROW_BITS)) as usize)
            else {
                break;
            };
            if head[..3] == jump.key {
                let row = |shift: u32| (numbers >> shift) as u64 & ((1 << ROW_BITS) - 1);
                let (lo, hi) = (rows.lo.saturating_sub(row(0)), rows.hi.saturating_sub(row(0)));
                let mut result = Rows::new(row(ROW_BITS), 0);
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
                    || anchors(fragment.window) >> (2 * fragment.len) & 1 == 1 && fragment.len > 0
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
    let (key, hash) = Phrase { window: first.window, len: first.len, ends_at_anchor: true }.key();
    let numbers = u128::from(first.source)
        | u128::from(first.rows.lo) << ROW_BITS
        | (fragments.len() as u128) << (2 * ROW_BITS);
    let mut words = Vec::with_capacity(HEAD + fragments.len());
    words.extend(split(key));
    words.extend(split(numbers));
    for fragment in fragments {
        let start = fragment.source - first.source;
        let end = u16::try_from(start + fragment.rows.count()).ok()?;
        words.push(start as u32 | u32::from(end) << 16);
    }
    Some(Record { hash, count, words })
}
