//! Records in memory.

use std::borrow::Cow;
use std::ops::Range;

use super::SamRecord;
use super::mates::{Mate, casava_number, is_marked};
use crate::seq::all_in;

/// One sequence.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// Its number from 1, in the order in which the reader gives records.
    pub number: u64,
    /// Its primary record, if it is from BAM or SAM.
    pub origin: Option<&'a SamRecord>,
    /// Set only by a reader that was asked for pairs.
    pub mate: Mate,
    /// The header's first word, less a mate's number.
    pub(super) word: &'a [u8],
    /// The N of its name `seq<N>`, if it has no such word.
    pub(super) name_number: u64,
    /// Which mate a Casava comment says that it is.
    pub(super) casava_number: Option<u8>,
    /// Its letters, without white space.
    pub letters: &'a [u8],
    /// One for each letter, if it has them and the reader was asked for copies.
    pub qualities: &'a [u8],
    /// Its lines as they stood in FASTA or FASTQ, if the reader was asked for copies.
    pub text: &'a [u8],
    /// Whether this is more of the record before, as a reference's can be.
    pub continues: bool,
}

impl<'a> Record<'a> {
    /// The header's first word, or `seq<N>` if it has none. A mate's ends in `/1` or `/2`.
    #[inline]
    pub fn name(&self) -> Cow<'a, [u8]> {
        match self.mate {
            Mate::Alone => self.pair_name(),
            mate => [&self.pair_name(), mate.suffix()].concat().into(),
        }
    }

    /// The name, without a mate's `/1` or `/2`.
    #[inline]
    pub fn pair_name(&self) -> Cow<'a, [u8]> {
        if self.word.is_empty() {
            format!("seq{}", self.name_number).into_bytes().into()
        } else {
            self.word.into()
        }
    }

    #[inline]
    pub fn prefetch_name(&self) {
        crate::store::prefetch(self.word, 0);
    }

    /// Whether its header says that it is a mate.
    pub(super) fn is_marked(&self) -> bool {
        self.casava_number.is_some() || is_marked(self.word)
    }

    /// Its header line without the `>` or `@`, if the reader was asked for copies or a reference.
    pub fn header(&self) -> &'a [u8] {
        let line_len = memchr::memchr2(b'\n', b'\r', self.text).unwrap_or(self.text.len());
        self.text.get(1..line_len).unwrap_or_default()
    }

    /// What follows the name in that line.
    pub fn comment(&self) -> &'a [u8] {
        self.header()[first_word(self.header()).end..].trim_ascii()
    }
}

/// White space, as C's `isspace` has it.
#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    byte == b' ' || (b'\t'..=b'\r').contains(&byte)
}

#[inline(always)]
pub(super) fn all_qualities(text: &[u8]) -> bool {
    all_in(text, 0, b'!'..=b'~')
}

/// Where the first word of a header is.
#[inline(always)]
pub(super) fn first_word(header: &[u8]) -> Range<usize> {
    if all_qualities(header) {
        return 0..header.len();
    }
    let start = header.iter().position(|&byte| !is_space(byte)).unwrap_or(header.len());
    let len = header[start..].iter().position(|&byte| is_space(byte));
    start..len.map_or(header.len(), |len| start + len)
}

/// Where a record's parts are in its buffer.
pub(super) struct RecordSpan {
    pub word: Range<usize>,
    pub casava_number: Option<u8>,
    pub letters: Range<usize>,
    pub qualities: Range<usize>,
    pub text: Range<usize>,
}

/// Consecutive records in one buffer.
#[derive(Default)]
pub struct RecordBuffer {
    pub(super) buffer: Vec<u8>,
    pub(super) spans: Vec<RecordSpan>,
    /// Whether the first is more of an earlier record.
    pub(super) continues: bool,
}

impl RecordBuffer {
    /// Appends a copy of a record, and empties `letters`. A long record's are moved, not copied.
    pub(super) fn push(
        &mut self,
        header: &[u8],
        letters: &mut Vec<u8>,
        qualities: &[u8],
        text: &[u8],
    ) {
        let stored_letters = if self.buffer.is_empty() && letters.len() > 1 << 16 {
            self.buffer = std::mem::take(letters);
            0..self.buffer.len()
        } else {
            self.store(letters)
        };
        letters.clear();
        let word = first_word(header);
        let span = RecordSpan {
            casava_number: casava_number(&header[word.end..]),
            word: self.store(&header[word]),
            letters: stored_letters,
            qualities: self.store(qualities),
            text: self.store(text),
        };
        self.spans.push(span);
    }

    fn store(&mut self, part: &[u8]) -> Range<usize> {
        self.buffer.extend_from_slice(part);
        self.buffer.len() - part.len()..self.buffer.len()
    }

    /// Gives records that were parsed in place the block that they point into.
    pub(super) fn backed_by(mut self, block: Vec<u8>) -> Self {
        if self.buffer.is_empty() {
            self.buffer = block;
        }
        self
    }

    /// The number of records that start here.
    pub(super) fn started(&self) -> usize {
        self.spans.len() - usize::from(self.continues)
    }
}
