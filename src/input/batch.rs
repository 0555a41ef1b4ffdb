//! Records in memory.

use std::borrow::Cow;
use std::ops::Range;

/// One sequence.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// Its number in its file, from 1.
    pub number: u64,
    word: &'a [u8],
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
    /// The header's first word, or `seq<N>` if it has none.
    #[inline]
    pub fn name(&self) -> Cow<'a, [u8]> {
        if self.word.is_empty() {
            format!("seq{}", self.number).into_bytes().into()
        } else {
            self.word.into()
        }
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
}

impl Records {
    /// Appends a copy of a record.
    pub fn push(&mut self, word: &[u8], letters: &[u8], qualities: &[u8], text: &[u8]) {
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
}

impl Batch {
    pub fn after(before: u64) -> Self {
        Self { before, parts: Vec::new(), warning: None }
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
        let (mut records, mut number) = (Vec::with_capacity(self.started() + 1), self.before);
        for Records { buffer, spans, continues } in &self.parts {
            records.extend(spans.iter().enumerate().map(|(index, span)| {
                let continues = *continues && index == 0;
                number += u64::from(!continues);
                let part = |part: &Range<usize>| &buffer[part.clone()];
                let (word, letters) = (part(&span.word), part(&span.letters));
                Record {
                    number,
                    word,
                    letters,
                    qualities: part(&span.qualities),
                    text: part(&span.text),
                    continues,
                }
            }));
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
