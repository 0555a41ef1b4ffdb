//! Records in memory.

use std::ops::Range;

use super::{Alignments, Mate};

/// One sequence.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// Its number from 1, in the order in which the reader gives records.
    pub number: u64,
    /// Its number from 1 among the reads as they stand in its file.
    pub place: u64,
    /// Set only by a reader that was asked for pairs.
    pub mate: Mate,
    /// The header's first word, less a mate's number.
    pub(super) word: &'a [u8],
    /// The number in its name, if it has no such word.
    pub(super) nameless: u64,
    /// Its letters, without white space.
    pub letters: &'a [u8],
    /// One for each letter, if it has them and the reader was asked for copies.
    pub qualities: &'a [u8],
    /// Its lines as they stood in the file, if the reader was asked for copies.
    pub text: &'a [u8],
    /// Whether this is more of the record before, as a reference's can be.
    pub continues: bool,
}

impl<'a> Record<'a> {
    #[inline]
    pub fn prefetch_name(&self) {
        crate::store::prefetch(self.word, 0);
    }

    /// What follows the name in its header, if the reader was asked for copies.
    pub fn comment(&self) -> &'a [u8] {
        let line = self.text.split(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
        let header = line.get(1..).unwrap_or_default();
        header[first_word(header).end..].trim_ascii()
    }
}

/// White space, as C's `isspace` has it.
#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    byte == b' ' || (b'\t'..=b'\r').contains(&byte)
}

/// Where the first word of a header is.
#[inline]
pub(super) fn first_word(header: &[u8]) -> Range<usize> {
    let start = header.iter().position(|&byte| !is_space(byte)).unwrap_or(header.len());
    start
        ..header[start..]
            .iter()
            .position(|&byte| is_space(byte))
            .map_or(header.len(), |len| start + len)
}

/// Where a record's parts are in its buffer.
pub(super) struct Span {
    pub word: Range<usize>,
    pub letters: Range<usize>,
    pub qualities: Range<usize>,
    pub text: Range<usize>,
}

/// Consecutive records in one buffer.
#[derive(Default)]
pub struct Records {
    pub(super) buffer: Vec<u8>,
    pub(super) spans: Vec<Span>,
    /// Whether the first is more of an earlier record.
    pub(super) continues: bool,
    /// For records of BAM or SAM, each one's [`Record::place`] and [`Record::mate`].
    pub(super) origins: Vec<(u64, Mate)>,
}

impl Records {
    /// Appends a copy of a record.
    fn push(&mut self, word: &[u8], letters: &[u8], qualities: &[u8], text: &[u8]) {
        let [letters, word, qualities, text] =
            [letters, word, qualities, text].map(|part| self.store(part));
        self.spans.push(Span { word, letters, qualities, text });
    }

    /// Like [`Self::push`], but empties `letters`, and avoids copying a long record.
    pub(super) fn push_moving(
        &mut self,
        word: &[u8],
        letters: &mut Vec<u8>,
        qualities: &[u8],
        text: &[u8],
    ) {
        if self.buffer.is_empty() && letters.len() > 1 << 16 {
            self.buffer = std::mem::take(letters);
            let letters = 0..self.buffer.len();
            let [word, qualities, text] = [word, qualities, text].map(|part| self.store(part));
            self.spans.push(Span { word, letters, qualities, text });
        } else {
            self.push(word, letters, qualities, text);
            letters.clear();
        }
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

/// The records that end in one block of the input.
pub struct Batch {
    /// The number of records in the file before these.
    before: u64,
    parts: Vec<Records>,
    /// Something that the user should be told.
    pub warning: Option<String>,
    /// For BAM or SAM, the records that the reads come from.
    pub(super) alignments: Option<Alignments>,
    pub(super) is_last: bool,
}

impl Batch {
    pub fn after(before: u64) -> Self {
        Self { before, parts: Vec::new(), warning: None, alignments: None, is_last: false }
    }

    pub fn push(&mut self, records: Records) {
        if !records.spans.is_empty() {
            self.parts.push(records);
        }
    }

    /// The number of records that start in the batch.
    pub fn started(&self) -> usize {
        self.parts.iter().map(Records::started).sum()
    }

    pub fn records(&self) -> Vec<Record<'_>> {
        self.records_in(0..self.parts.iter().map(|part| part.spans.len()).sum())
    }

    pub(super) fn records_in(&self, mut wanted: Range<usize>) -> Vec<Record<'_>> {
        let (mut records, mut before) = (Vec::with_capacity(wanted.len()), self.before);
        for part @ Records { buffer, spans, continues, origins } in &self.parts {
            let own = wanted.start.min(spans.len())..wanted.end.min(spans.len());
            records.extend(own.clone().map(|index| {
                let (span, number) = (&spans[index], before + index as u64 + u64::from(!continues));
                let (place, mate) = origins.get(index).copied().unwrap_or((number, Mate::Alone));
                let [word, letters, qualities, text] =
                    [&span.word, &span.letters, &span.qualities, &span.text];
                Record {
                    number,
                    place,
                    mate,
                    word: &buffer[word.start..word.end - mate.suffix().len()],
                    nameless: number,
                    letters: &buffer[letters.clone()],
                    qualities: &buffer[qualities.clone()],
                    text: &buffer[text.clone()],
                    continues: *continues && index == 0,
                }
            }));
            (wanted, before) =
                (wanted.start - own.start..wanted.end - own.end, before + part.started() as u64);
        }
        records
    }

    /// The buffer that is most like a block's, if any is.
    pub(super) fn into_buffer(self) -> Option<Vec<u8>> {
        let usual = super::source::SHORT_READS_BLOCK_SIZE..=super::BLOCK_SIZE * 2;
        self.parts
            .into_iter()
            .map(|part| part.buffer)
            .find(|buffer| usual.contains(&buffer.capacity()))
    }
}
