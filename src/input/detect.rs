//! Telling from an input's first reads whether it holds pairs, and from those of two inputs whether they hold mates.

use super::mates::{Likeness, Neighbours, are_named_as_mates};
use super::{Header, Mate, Record};

/// No more reads than this are looked at.
pub const SAMPLE: usize = 64;
/// A longer sequence is a long read or a contig, and is a mate only if its name or its flags are a mate's.
const LONGEST_MATE: usize = 1000;

/// The start of an input.
#[derive(Default)]
pub struct Start {
    /// If it is BAM or SAM.
    pub header: Option<Header>,
    pub(super) reads: Vec<FirstRead>,
    /// Whether more reads would not be looked at.
    pub(super) is_complete: bool,
}

pub(super) struct FirstRead {
    name: Vec<u8>,
    casava_number: Option<u8>,
    is_marked: bool,
    is_flagged: bool,
    is_short: bool,
}

impl FirstRead {
    pub fn of(read: &Record) -> Self {
        Self {
            name: read.word.to_vec(),
            casava_number: read.casava_number,
            is_marked: read.is_marked(),
            is_flagged: read.origin.is_some_and(|origin| origin.mate() != Mate::Alone),
            is_short: read.letters.len() <= LONGEST_MATE,
        }
    }

    fn may_be_mate_of(&self, other: &Self) -> bool {
        let are_one_mate =
            self.casava_number.is_some() && self.casava_number == other.casava_number;
        let are_short = self.is_short && other.is_short;
        !self.name.is_empty() && !are_one_mate && (are_short || self.is_marked)
    }
}

/// Whether the third name goes on from the first two, as in `read_1 read_2 read_3` and `read read read`.
fn is_series([first, second, third]: &[FirstRead; 3]) -> bool {
    let counted_on =
        first.name.iter().zip(&second.name).map(|(&a, &b)| if a == b { a } else { b'3' });
    first.casava_number.is_none()
        && first.name <= second.name
        && Likeness::of(&first.name, &second.name) != Likeness::Unlike
        && counted_on.eq(third.name.iter().copied())
}

impl Start {
    /// Which neighbours in this input are pairs, or `None` if that takes more reads.
    pub(super) fn neighbours(&self) -> Option<Neighbours> {
        let reads = &self.reads[..];
        let (mut pairs, mut with_one_name) = (0, 0);
        let mut rest = reads;
        while let [read, next, ..] = rest {
            let is_pair = read.may_be_mate_of(next)
                && Likeness::of(&read.name, &next.name) != Likeness::Unlike;
            if is_pair && rest.first_chunk().is_some_and(is_series) {
                return Some(Neighbours::Never);
            }
            pairs += usize::from(is_pair);
            with_one_name += usize::from(is_pair && read.name == next.name);
            rest = &rest[1 + usize::from(is_pair)..];
        }
        // Trimming leaves many reads without a mate. But names that differ in a number need more proof than equal ones.
        let come_in_twos =
            4 * with_one_name > reads.len() || pairs > 1 && 8 * pairs > 3 * reads.len();
        let is_too_soon = match reads {
            [] => true,
            [only] => only.is_short,
            _ => pairs > 0,
        };
        match reads.first() {
            Some(first) if first.is_marked => Some(Neighbours::Marked),
            _ if come_in_twos => Some(Neighbours::Alike),
            _ if is_too_soon && !self.is_complete => None,
            _ if reads.iter().any(|read| read.is_marked) => Some(Neighbours::Marked),
            _ => Some(Neighbours::Never),
        }
    }

    /// Whether its reads are the mates of another input's, and not of one another.
    pub(super) fn has_mates_in(&self, other: &Self) -> bool {
        let mut couples = self.reads.iter().zip(&other.reads);
        let are_mates = |(read, mate): (&FirstRead, &FirstRead)| {
            read.may_be_mate_of(mate) && are_named_as_mates(&read.name, &mate.name)
        };
        // Reads that were dealt out to two files start with `read_1` and `read_2`, but go on with 3 and 4.
        let are_numbered =
            |(read, mate): (&FirstRead, &FirstRead)| read.name != mate.name && !read.is_marked;
        couples.next().is_some_and(|first| {
            are_mates(first) && (!are_numbered(first) || couples.take(1).all(are_mates))
        })
    }

    /// Whether its first reads have the flags of mates.
    pub(super) fn has_flagged_mates(&self) -> bool {
        self.reads.iter().any(|read| read.is_flagged)
    }
}
