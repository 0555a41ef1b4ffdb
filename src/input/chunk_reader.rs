//! Reading chunks from one file or two, wherever their mates are.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::chunk::{Mates, Slice};
use super::interleaved::InterleavedReader;
use super::two_files::PairReader;
use super::{Batch, Chunk, Format, Reader, Role};
use crate::error::Result;

/// Where the mates of pairs are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Every read is on its own.
    Single,
    /// In two files, in the same order.
    Paired,
    /// In one file.
    Interleaved,
}

impl Layout {
    /// The number of files that are read together.
    pub fn files(self) -> usize {
        if self == Self::Paired { 2 } else { 1 }
    }
}

/// One input, or two of mates, which any number of threads may read chunks from.
pub struct ChunkReader(Kind);

enum Kind {
    /// Each batch is a chunk. In BAM and SAM, the reader itself finds any mates.
    Whole(Box<Reader>, Layout),
    InStep(Box<PairReader>),
    Adjacent(Box<InterleavedReader>),
}

impl ChunkReader {
    /// Opens as many `paths` as [`Layout::files`] says.
    pub fn open(paths: &[PathBuf], layout: Layout, role: Role) -> Result<Self> {
        Ok(match layout {
            Layout::Paired => Self::in_step(Reader::open_two([&paths[0], &paths[1]], role)?),
            _ => Self::new(Reader::open(&paths[0], role)?, layout),
        })
    }

    pub(super) fn new(reader: Reader, layout: Layout) -> Self {
        Self(match (layout, reader.format) {
            (Layout::Interleaved, Format::Text) => {
                Kind::Adjacent(Box::new(InterleavedReader::new(reader)))
            }
            (Layout::Interleaved, _) => Kind::Whole(Box::new(reader.with_pairs()), layout),
            _ => Kind::Whole(Box::new(reader), layout),
        })
    }

    pub(super) fn in_step(readers: [Reader; 2]) -> Self {
        Self(Kind::InStep(Box::new(PairReader::new(readers))))
    }

    pub fn readers(&self) -> &[Reader] {
        match &self.0 {
            Kind::Whole(reader, _) => std::slice::from_ref(reader),
            Kind::InStep(pairs) => &pairs.readers,
            Kind::Adjacent(pairs) => std::slice::from_ref(&pairs.reader),
        }
    }

    /// The next chunk that no thread has taken, and its number from 0.
    pub fn next_numbered(&self) -> Option<(u64, Result<Chunk>)> {
        match &self.0 {
            Kind::Whole(reader, layout) => {
                let (number, batch) = reader.next_numbered()?;
                let whole = |mut batch: Batch| {
                    let warnings = batch.warning.take().into_iter().collect();
                    let pairs = batch.pair_starts.drain(..).filter(|_| *layout != Layout::Single);
                    let mates = Mates::Adjacent(pairs.collect());
                    let records = 0..batch.len();
                    Chunk { slices: vec![Slice(Arc::new(batch), records)], mates, warnings }
                };
                Some((number, batch.map(whole)))
            }
            Kind::InStep(pairs) => pairs.next_numbered(),
            Kind::Adjacent(pairs) => pairs.next_numbered(),
        }
    }

    /// Takes back a chunk's memory, for a later one.
    pub fn recycle(&self, chunk: Chunk) {
        for (Slice(batch, _), reader) in chunk.slices.into_iter().zip(self.readers().iter().cycle())
        {
            Arc::into_inner(batch).into_iter().for_each(|batch| reader.recycle(batch));
        }
    }

    /// The time so far that threads could not share.
    pub fn serial_time(&self) -> Duration {
        let pairing =
            if let Kind::Adjacent(pairs) = &self.0 { pairs.serial_time() } else { Duration::ZERO };
        self.readers().iter().map(Reader::serial_time).sum::<Duration>() + pairing
    }
}
