//! The few values of the text's suffix array that the parse gives, from which LF reaches all others.
//!
//! Each occurrence of a phrase has an *end*: the suffix that starts at its last trigger, or at its
//! separator. Every occurrence of a trigger is such an end, and they sort as the parse's suffixes do. So
//! the ends with one trigger are the rows of that trigger, in order. They wait in a temporary file
//! until the BWT exists: all of them, or for a deep collection only the first and last of each run of the parse.

use bytemuck::{Pod, Zeroable};

use super::dictionary::Dictionary;
use super::parse_bwt::{ParseBwt, ParseBwtBuilder};
use super::parse_sort::{self, SortPlan};
use crate::error::Result;
use crate::rindex::Row;
use crate::seq::Position;
use crate::store::{Records, Scratch};

/// ```text
/// 63      17 16                          16 15                     0
/// | position | continues a run of the parse | the phrase's suffixes |
/// ```
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct PhraseEnd(u64);

impl PhraseEnd {
    pub fn new(position: Position, continues_run: bool, suffixes: u16) -> Self {
        Self(position.0 << 17 | u64::from(continues_run) << 16 | u64::from(suffixes))
    }

    pub fn position(self) -> Position {
        Position(self.0 >> 17)
    }

    /// Whether the end in the row above is of the same phrase.
    pub fn continues_run(self) -> bool {
        self.0 >> 16 & 1 == 1
    }

    /// How many text suffixes its phrase accounts for: this end's row, and those that LF reaches next.
    pub fn suffixes(self) -> u16 {
        self.0 as u16
    }
}

/// The ends of one run of the parse.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct EndRun {
    /// The first one's number among all ends.
    pub number: u64,
    pub len: u64,
    pub first: PhraseEnd,
    pub last: Position,
}

/// The ends, in the order of their rows.
pub struct PhraseEnds {
    /// The starts of the segments, in the order of their suffixes.
    pub segment_starts: Vec<Position>,
    /// A few genomes fill `all`, and a deep collection `runs`. The other stays empty.
    pub all: Records<PhraseEnd>,
    pub runs: Records<EndRun>,
}

/// The rows of the ends.
#[derive(Default)]
pub struct EndRows {
    /// For each stretch of ends in consecutive rows, the number and the row of the first.
    firsts: Vec<(u64, Row)>,
    len: u64,
}

impl EndRows {
    /// Adds the next so many ends, which have the rows from one on.
    pub fn push(&mut self, row: Row, count: u64) {
        self.firsts.push((self.len, row));
        self.len += count;
    }

    pub fn of(&self, end: u64) -> Row {
        let (first, row) = self.firsts[self.firsts.partition_point(|first| first.0 <= end) - 1];
        row + (end - first)
    }
}

impl PhraseEnds {
    /// Sorts the parse of a text that starts at `origin`.
    pub fn new(
        dictionary: &Dictionary,
        parse: Records<u32>,
        origin: Position,
        plan: SortPlan,
        scratch: Scratch,
    ) -> Result<(Self, ParseBwt)> {
        let mut all = scratch.records()?;
        let mut runs = scratch.records()?;
        let mut bwt = ParseBwtBuilder::default();
        let mut previous = None;
        let mut number = 0;
        let segment_starts =
            parse_sort::sort(dictionary, parse, origin, plan, scratch, &mut |run| {
                let form = dictionary.phrases[run.symbol as usize].form;
                let continues_run = previous == Some(run.symbol);
                let first =
                    PhraseEnd::new(run.first, continues_run, form.suffixes().count() as u16);
                match plan.period {
                    Some(_) => {
                        runs.append(&[EndRun { number, len: run.len, first, last: run.last }])?
                    }
                    None => all.append(&[first])?,
                }
                bwt.push(run.symbol, run.len);
                previous = Some(run.symbol);
                number += run.len;
                Ok(())
            })?;
        Ok((Self { segment_starts, all, runs }, bwt.finish(dictionary.phrases.len())))
    }
}
