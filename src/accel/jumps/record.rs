//! The record of one phrase: a head of six 32-bit words, and the ranges of rows that it precedes.
//!
//! Ranges count from the record's first row. A few short ones are a word each, `end << 16 | start`.
//! Others are *long*: their number, a *guide*, a pair `(start, rows in the ranges before)` for each, and
//! a last pair with the total. The guide has the starts of some evenly spaced ranges. It arrives with the
//! head, and tells which few cache lines of pairs a search needs.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::discover::Draft;
use crate::rindex::Rows;
use crate::store::prefetch;

/// In place of a record's address.
pub const NONE: u32 = u32::MAX;
/// Rows from here on have no records: a head holds 32 + 9 bits of a row.
pub const MAX_ROW: u64 = 1 << 41;
/// Adding up more ranges than this takes longer than a binary search.
const MAX_SHORT_RANGES: usize = 10;
/// With the head and the number of ranges, the guide fills a cache line's length.
const GUIDE: usize = 9;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    letters: [u32; 2],
    successor: u32,
    /// The low bits of the first row, and of the row that it maps to.
    first: u32,
    target: u32,
    /// ```text
    /// 31                 23 22                14 13 12                   8 7                        0
    /// | high bits of target | high bits of first | 0 | phrase's length - 1 | short ranges; 0 if long |
    /// ```
    more: u32,
}

const HEAD: usize = size_of::<Head>() / 4;

/// The first of `count` ranges in one of the parts that a guide cuts them into.
#[inline(always)]
fn part_start(part: usize, count: usize) -> usize {
    part * count / (GUIDE + 1)
}

impl Draft {
    fn is_short(&self) -> bool {
        let span = self.ranges[self.ranges.len() - 1].1 - self.ranges[0].0;
        self.ranges.len() <= MAX_SHORT_RANGES && span <= u16::MAX.into()
    }

    /// The size of its record. The 3 words of a long one are its number of ranges and its last pair.
    pub fn words(&self) -> usize {
        HEAD + if self.is_short() { self.ranges.len() } else { 3 + GUIDE + 2 * self.ranges.len() }
    }

    pub fn first_row(&self) -> u64 {
        self.origin + u64::from(self.ranges[0].0)
    }

    pub fn write(&self, successor: u32, words: &mut Vec<u32>) {
        let (first, target, skipped) = (self.first_row(), self.target.lo, self.ranges[0].0);
        let short = if self.is_short() { self.ranges.len() as u64 } else { 0 };
        let head = Head {
            letters: bytemuck::cast(self.phrase.letters),
            successor,
            first: first as u32,
            target: target as u32,
            more: (short | (self.phrase.len - 1) << 8 | (first >> 32) << 14 | (target >> 32) << 23)
                as u32,
        };
        words.extend(bytemuck::cast::<_, [u32; HEAD]>(head));
        let ranges = self.ranges.iter().map(|&(start, end)| (start - skipped, end - skipped));
        if self.is_short() {
            return words.extend(ranges.map(|(start, end)| end << 16 | start));
        }
        words.push(self.ranges.len() as u32);
        words.extend(
            (1..=GUIDE).map(|part| self.ranges[part_start(part, self.ranges.len())].0 - skipped),
        );
        let total = ranges.fold(0, |before, (start, end)| {
            words.extend([start, before]);
            before + (end - start)
        });
        words.extend([u32::MAX, total]);
    }
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    head: &'a Head,
    /// All words after the head.
    rest: &'a [u32],
}

impl<'a> Record<'a> {
    /// The record at the start of some words. In a damaged index, that may be one without rows.
    #[inline(always)]
    pub fn new(words: &'a [u32]) -> Self {
        let (head, rest) = words.split_first_chunk().unwrap_or((&[0; HEAD], &[]));
        Self { head: bytemuck::cast_ref(head), rest }
    }

    /// The length of its phrase, at least 1.
    #[inline(always)]
    pub fn len(self) -> u64 {
        u64::from(self.head.more >> 8 & 31) + 1
    }

    /// How many of the phrase's last letters equal those of `window`. It may exceed their number.
    #[inline(always)]
    pub fn agreement(self, window: u64) -> u64 {
        u64::from((bytemuck::cast::<_, u64>(self.head.letters) ^ window).trailing_zeros() / 2)
    }

    #[inline(always)]
    pub fn successor(self) -> Option<u32> {
        Some(self.head.successor).filter(|&address| address != NONE)
    }

    #[inline(always)]
    pub fn is_long(self) -> bool {
        self.head.more as u8 == 0
    }

    /// Both ends of an interval, as offsets from the record's first row.
    #[inline(always)]
    fn offsets(self, rows: Rows) -> [u64; 2] {
        let first = u64::from(self.head.first) | u64::from(self.head.more >> 14 & 0x1ff) << 32;
        [rows.lo.saturating_sub(first), rows.hi.saturating_sub(first)]
    }

    /// Prefetches what [`Self::apply`] reads of a long record, as far as a few cache lines hold it.
    #[inline(always)]
    pub fn prefetch_ranges(self, rows: Rows) {
        const PAIRS_PER_LINE: usize = 8;
        const MOST_LINES: usize = 4;
        let Some((guide, pairs)) = self.long_ranges() else { return };
        for offset in self.offsets(rows) {
            let part = part_of(guide, pairs, offset);
            let step = PAIRS_PER_LINE.max(part.len() / MOST_LINES);
            let mut pair = part.start;
            while pair < part.end {
                prefetch(pairs, pair);
                pair += step;
            }
            prefetch(pairs, part.end);
        }
    }

    /// The rows of the phrase followed by the string of `rows`, which starts with an anchor's
    /// context or was reached by a jump. There are none if the record is for another context.
    #[inline(always)]
    pub fn apply(self, rows: Rows) -> Rows {
        let (Head { target, more, .. }, [lo, hi]) = (*self.head, self.offsets(rows));
        let mut result = Rows::new(u64::from(target) | u64::from(more >> 23) << 32, 0);
        if self.is_long() {
            let Some((guide, pairs)) = self.long_ranges() else { return result };
            return Rows {
                lo: result.lo + long_rank(guide, pairs, lo),
                hi: result.hi + long_rank(guide, pairs, hi),
            };
        }
        // An early exit keeps the loop from being vectorised, which so few ranges would not repay.
        let ranges = self.rest.iter().take(usize::from(more as u8));
        for range in ranges.take_while(|&range| u64::from(range & 0xffff) < hi) {
            let (start, end) = (u64::from(range & 0xffff), u64::from(range >> 16));
            result.lo += lo.min(end).saturating_sub(start);
            result.hi += hi.min(end).saturating_sub(start);
        }
        result
    }

    /// The guide, and two or more pairs.
    #[inline(always)]
    fn long_ranges(self) -> Option<(&'a [u32; GUIDE], &'a [[u32; 2]])> {
        let (&count, rest) = self.rest.split_first()?;
        let (guide, rest) = rest.split_first_chunk()?;
        Some((guide, rest.as_chunks().0.get(..=count as usize).filter(|_| count > 0)?))
    }
}

/// The part of `pairs` that, by the guide, holds the last range to start at or before `offset`.
#[inline(always)]
fn part_of(guide: &[u32; GUIDE], pairs: &[[u32; 2]], offset: u64) -> Range<usize> {
    let offset = offset.min(u32::MAX.into()) as u32;
    let part = guide.iter().map(|&start| u32::from(start <= offset)).sum::<u32>() as usize;
    part_start(part, pairs.len() - 1)..part_start(part + 1, pairs.len() - 1)
}

/// How many rows of long ranges lie before an offset.
#[inline(always)]
fn long_rank(guide: &[u32; GUIDE], pairs: &[[u32; 2]], offset: u64) -> u64 {
    let part = part_of(guide, pairs, offset);
    let (mut found, mut len) = (part.start, part.len());
    while len > 1 {
        let half = len / 2;
        found =
            select_unpredictable(u64::from(pairs[found + half][0]) <= offset, found + half, found);
        len -= half;
    }
    let ([start, before], [_, after]) = (pairs[found], pairs[found + 1]);
    (u64::from(before) + offset.saturating_sub(start.into())).min(after.into())
}
