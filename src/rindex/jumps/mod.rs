//! Backward steps over a whole [`phrase`] of about 20 letters.
//!
//! For a phrase and the context after it, a record lists the rows of the context that the phrase
//! precedes. They map, in order, to consecutive rows. This is the LF of an FM-index over a parse
//! (Hong et al., PFP-FM), but in the rows of the letter BWT, so counts stay exact and a search can
//! change between jumps and steps for free. Only frequent phrases have records: without one, the
//! search steps.
//!
//! A record also names its *successor*, that of the phrase that most often comes before its own.
//! It usually lies next in memory, so a read that follows the common haplotype needs no look-up and
//! few cache lines. Other records are found by the hash of their phrase, if that ends at an anchor.

mod layout;
mod phrase;
mod search;

use bytemuck::{Pod, Zeroable};

pub use phrase::{CONTEXT, Phrase};

use super::{Bwt, Rows};
use crate::store::{Array, Decoder, Encoder, Persist, Table, prefetch};

/// In place of a record's address.
const NONE: u32 = u32::MAX;
/// Rows from here on have no records.
const MAX_ROW: u64 = 1 << 41;
const MAX_RANGES: usize = 255;

/// The start of a record. `start | end << 16` follows for each range, relative to its first row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Head {
    letters: [u32; 2],
    successor: u32,
    /// The low bits of the first row, and of the row that it maps to.
    first: u32,
    target: u32,
    /// From the lowest: the number of ranges (8 bits), the phrase's length less one (5), a
    /// spare bit, and the high bits of `first` (9) and `target` (9).
    more: u32,
}

const HEAD: usize = size_of::<Head>() / 4;

pub struct Jumps {
    /// From a phrase's hash to the address of its record.
    pub table: Table,
    records: Array<u32>,
}

impl Jumps {
    /// Builds the records of the most frequent phrases, within about `budget` bytes.
    pub fn new(bwt: &Bwt, budget: u64, min_count: u64) -> Self {
        layout::arrange(search::frequent_phrases(bwt, min_count), budget)
    }

    /// Asks for a record, and for those that may follow it.
    #[inline(always)]
    pub fn prefetch(&self, address: u32) {
        prefetch(&self.records, address as usize);
        prefetch(&self.records, address as usize + 16);
    }

    /// The record at an address. In a damaged index, that may be one without rows.
    #[inline(always)]
    pub fn record(&self, address: u32) -> Record<'_> {
        let words = self.records.get(address as usize..).unwrap_or_default();
        let (head, rest) = words.split_first_chunk().unwrap_or((&[0; HEAD], &[]));
        let head: &Head = bytemuck::cast_ref(head);
        Record { head, ranges: rest.get(..head.more as u8 as usize).unwrap_or_default() }
    }
}

#[derive(Clone, Copy)]
pub struct Record<'a> {
    head: &'a Head,
    ranges: &'a [u32],
}

impl Record<'_> {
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

    /// The rows of the phrase followed by the string of `rows`, which starts with an anchor's
    /// context or was reached by a jump. There are none if the record is for another context.
    #[inline(always)]
    pub fn apply(self, rows: Rows) -> Rows {
        let Head { first, target, more, .. } = *self.head;
        let first = u64::from(first) | u64::from(more >> 14 & 0x1ff) << 32;
        let (lo, hi) = (rows.lo.saturating_sub(first), rows.hi.saturating_sub(first));
        let mut result = Rows::new(u64::from(target) | u64::from(more >> 23) << 32, 0);
        // Ranges are few, and an early exit keeps the loop from being vectorised.
        for range in self.ranges.iter().take_while(|&range| u64::from(range & 0xffff) < hi) {
            let (start, end) = (u64::from(range & 0xffff), u64::from(range >> 16));
            result.lo += lo.min(end).saturating_sub(start);
            result.hi += hi.min(end).saturating_sub(start);
        }
        result
    }
}

impl Persist for Jumps {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.table.encode(out);
        out.array(&self.records);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { table: Table::decode(from)?, records: from.array()? })
    }
}
