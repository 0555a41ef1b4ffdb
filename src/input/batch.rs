//! The records that end in one block of a file.

use std::ops::Range;

use super::record::{Record, RecordBuffer};
use super::source::{BLOCK_SIZE, SHORT_READS_BLOCK_SIZE};
use super::{Alignments, Mate};

#[derive(Default)]
pub struct Batch {
    /// The number of records in the file before these.
    before: u64,
    parts: Vec<RecordBuffer>,
    /// Something that the user should be told.
    pub warning: Option<String>,
    /// For BAM or SAM, the records that the reads come from.
    pub(super) alignments: Option<Alignments>,
    /// Where each read's record is among those, and where each pair starts among the reads.
    pub(super) origins: Vec<usize>,
    pub(super) pair_starts: Vec<usize>,
    pub(super) is_last: bool,
    /// Whether a pipe had no more for now.
    pub(super) ends_at_pause: bool,
}

impl Batch {
    pub fn after(before: u64) -> Self {
        Self { before, ..Self::default() }
    }

    pub fn push(&mut self, records: RecordBuffer) {
        if !records.spans.is_empty() {
            self.parts.push(records);
        }
    }

    /// The number of records that start in the batch.
    pub fn started(&self) -> usize {
        self.parts.iter().map(RecordBuffer::started).sum()
    }

    pub fn records(&self) -> Vec<Record<'_>> {
        let mut records = Vec::new();
        self.append_records(0..self.len(), &mut records);
        records
    }

    /// The number of records, one that continues included.
    pub(super) fn len(&self) -> usize {
        self.parts.iter().map(|part| part.spans.len()).sum()
    }

    pub(super) fn append_records<'a>(
        &'a self,
        mut wanted: Range<usize>,
        records: &mut Vec<Record<'a>>,
    ) {
        records.reserve(wanted.len());
        let mut before = self.before;
        for part @ RecordBuffer { buffer, spans, continues } in &self.parts {
            let in_part = wanted.start.min(spans.len())..wanted.end.min(spans.len());
            records.extend(in_part.clone().map(|index| {
                let span = &spans[index];
                let number = before + index as u64 + u64::from(!continues);
                Record {
                    number,
                    origin: self.alignments.as_ref().map(|all| &all.records[self.origins[index]]),
                    mate: Mate::Alone,
                    word: &buffer[span.word.clone()],
                    name_number: number,
                    casava_number: span.casava_number,
                    letters: &buffer[span.letters.clone()],
                    qualities: &buffer[span.qualities.clone()],
                    text: &buffer[span.text.clone()],
                    continues: *continues && index == 0,
                }
            }));
            wanted = wanted.start - in_part.start..wanted.end - in_part.end;
            before += part.started() as u64;
        }
    }

    /// The buffer that is most like a block's, if any is.
    pub(super) fn into_buffer(self) -> Option<Vec<u8>> {
        let usual = SHORT_READS_BLOCK_SIZE..=BLOCK_SIZE * 2;
        let mut buffers = self.parts.into_iter().map(|part| part.buffer);
        buffers.find(|buffer| usual.contains(&buffer.capacity()))
    }
}
