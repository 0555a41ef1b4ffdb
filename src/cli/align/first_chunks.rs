//! What `align` must learn from the input before it aligns any pair: the fragments' length.

use std::collections::VecDeque;

use anyhow::Result;

use super::{letters_by_fragment, letters_of};
use crate::align::{Aligner, FragmentLengths};
use crate::cli::console;
use crate::input::{Chunk, ChunkReader, Record};

/// The fragments' length is estimated from the first reads, up to so many or so many letters.
const SAMPLE_READS: usize = 10_000;
const SAMPLE_LETTERS: usize = 1 << 24;

/// The chunks that are read before any is aligned, with their numbers.
pub struct FirstChunks {
    pub numbered: VecDeque<(u64, crate::Result<Chunk>)>,
}

impl FirstChunks {
    /// With `is_sample`, reads as far as an estimate needs.
    pub fn read(reader: &ChunkReader, is_sample: bool) -> Self {
        let mut chunks = VecDeque::new();
        let mut reads = 0;
        let mut letters = 0;
        while is_sample && reads < SAMPLE_READS && letters < SAMPLE_LETTERS {
            let Some(next) = reader.next_numbered() else { break };
            let (_, Ok(chunk)) = chunks.push_back_mut(next) else { break };
            let records = chunk.records();
            reads += records.len();
            letters += records.iter().map(|record| record.letters.len()).sum::<usize>();
        }
        Self { numbered: chunks }
    }

    fn chunks(&self) -> impl Iterator<Item = &Chunk> {
        self.numbered.iter().filter_map(|(_, chunk)| chunk.as_ref().ok())
    }

    /// The sample is the same reads wherever the chunks end.
    pub fn estimate_lengths(&self, aligner: &Aligner) -> Result<FragmentLengths> {
        let mut records: Vec<Record> =
            self.chunks().flat_map(Chunk::records).take(SAMPLE_READS).collect();
        let mut total = 0;
        records.retain(|record| {
            total += record.letters.len();
            total <= SAMPLE_LETTERS
        });
        let letters = letters_of(&records);
        let mut pairs = letters_by_fragment(&records, &letters);
        pairs.retain(|reads| reads.len() == 2);
        let estimate = aligner.estimate_lengths(&pairs)?;
        let unknown = FragmentLengths::UNKNOWN;
        if estimate.is_none() && !pairs.is_empty() {
            console::note(format_args!(
                "too few of the first pairs are surely placed to estimate the fragments' length, so up to {} counts as proper; give it with -I",
                unknown.proper.end()
            ));
        }
        Ok(estimate.unwrap_or(unknown))
    }
}
