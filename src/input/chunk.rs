//! Reads in the unit that a thread works on. Mates are joined here, whichever reader found them.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::mates::{slash_number, without_numbers};
use super::{Alignments, Batch, Mate, Record};

/// Some of a batch's records.
#[derive(Clone)]
pub(super) struct Slice(pub Arc<Batch>, pub Range<usize>);

/// The records of some slices, end to end.
pub(super) fn records_of(slices: &[Slice]) -> Vec<Record<'_>> {
    let mut records = Vec::new();
    for Slice(batch, range) in slices {
        batch.append_records(range.clone(), &mut records);
    }
    records
}

/// Which of a chunk's records are mates.
pub(super) enum Mates {
    /// The first half are first mates, and the other half their seconds.
    InStep,
    /// A pair starts at each of these, with either mate.
    Adjacent(Vec<usize>),
}

pub struct Chunk {
    pub(super) slices: Vec<Slice>,
    pub(super) mates: Mates,
    /// What the user should be told.
    pub warnings: Vec<String>,
}

impl Chunk {
    /// The reads, numbered in the order in which chunks hold them. A first mate is followed by its second.
    pub fn records(&self) -> Vec<Record<'_>> {
        let mut records = records_of(&self.slices);
        let Mates::Adjacent(starts) = &self.mates else {
            let (firsts, seconds) = records.split_at(records.len() / 2);
            let pairs = firsts.iter().zip(seconds).map(|(a, b)| join([*a, *b], 2 * a.number - 1));
            return pairs.collect::<Vec<_>>().into_flattened();
        };
        for &at in starts {
            let mut two = [records[at], records[at + 1]];
            if is_reversed(&two) {
                two.reverse();
            }
            let pair = join(two, records[at].number);
            records[at..at + 2].copy_from_slice(&pair);
        }
        records
    }

    /// The records of the one BAM or SAM file that the reads come from.
    pub fn alignments(&self) -> Option<&Alignments> {
        let [Slice(batch, _)] = &self.slices[..] else { return None };
        batch.alignments.as_ref()
    }
}

/// Marks two reads as first and second mate, numbers them from `number`, and takes `/1` and the like off their names.
#[inline]
fn join([mut first, mut second]: [Record<'_>; 2], number: u64) -> [Record<'_>; 2] {
    first.mate = Mate::First;
    second.mate = Mate::Second;
    first.number = number;
    second.number = number + 1;
    [first.word, second.word] = without_numbers([first.word, second.word]);
    // Mates without a name get the same one.
    if second.word.is_empty() {
        second.name_number = first.name_number;
    }
    [first, second]
}

/// Whether the headers of two mates say that the second comes first. Those from BAM and SAM end in `/1` and `/2`.
fn is_reversed<'a>([one, other]: &[Record<'a>; 2]) -> bool {
    let by_name = |read: &Record<'a>| (slash_number(read.word), read.word);
    let by_comment = one.casava_number.zip(other.casava_number).map(|(a, b)| a.cmp(&b));
    by_name(one).cmp(&by_name(other)).then(by_comment.unwrap_or(Ordering::Equal)).is_gt()
}
