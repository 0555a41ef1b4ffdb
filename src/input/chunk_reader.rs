//! Reading chunks from one file or two, wherever their mates are.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::chunk::{Mates, Slice};
use super::interleaved::InterleavedReader;
use super::mates::Neighbours;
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
    /// Wherever the flags, and the names of the first reads, show them to be.
    Detected,
}

/// One input, or two of mates, which any number of threads may read chunks from.
pub struct ChunkReader {
    kind: Kind,
    /// Whether pairs were asked for, or the first reads suggest them.
    pub expects_pairs: bool,
}

enum Kind {
    /// Each batch is a chunk. In BAM and SAM, the reader itself finds any mates, if `pairs` says so.
    Whole {
        reader: Box<Reader>,
        pairs: bool,
    },
    InStep(Box<PairReader>),
    Adjacent(Box<InterleavedReader>),
}

impl ChunkReader {
    /// Opens one file, or two of mates.
    pub fn open(paths: &[PathBuf], layout: Layout, role: Role) -> Result<Self> {
        Ok(match paths {
            [first, second] => Self::in_step(Reader::open_two([first, second], role)?),
            _ => Self::new(Reader::open(&paths[0], role)?, layout),
        })
    }

    /// Opens files one after another. Where the layout is detected, they are tried two at a time for being mates.
    pub fn open_each(
        paths: &[PathBuf],
        layout: Layout,
        role: Role,
    ) -> impl Iterator<Item = Result<Self>> {
        let at_a_time = if matches!(layout, Layout::Paired | Layout::Detected) { 2 } else { 1 };
        paths.chunks(at_a_time).flat_map(move |paths| {
            let ([first, second], Layout::Detected) = (paths, layout) else {
                return vec![Self::open(paths, layout, role)];
            };
            let mut two = match Reader::open_two([first, second], role) {
                Ok(two) => two,
                Err(error) => return vec![Err(error)],
            };
            let [first, second] = two.each_mut().map(Reader::start);
            if first.has_mates_in(second) {
                return vec![Ok(Self::in_step(two))];
            }
            two.map(|reader| Ok(Self::new(reader, layout))).into()
        })
    }

    pub(super) fn new(mut reader: Reader, layout: Layout) -> Self {
        let (neighbours, is_flagged) = match layout {
            Layout::Detected => {
                let start = reader.start();
                (start.neighbours(), start.has_flagged_mates())
            }
            _ => ((layout == Layout::Interleaved).then_some(Neighbours::Alike), false),
        };
        let by_names = neighbours.filter(|&neighbours| neighbours != Neighbours::Never);
        let kind = match (by_names, reader.format) {
            (Some(neighbours), Format::Text) => {
                Kind::Adjacent(Box::new(InterleavedReader::new(reader, neighbours)))
            }
            _ => Kind::Whole {
                reader: Box::new(reader.with_pairs(neighbours)),
                pairs: neighbours.is_some(),
            },
        };
        Self { kind, expects_pairs: is_flagged || by_names.is_some() }
    }

    pub(super) fn in_step(readers: [Reader; 2]) -> Self {
        Self { kind: Kind::InStep(Box::new(PairReader::new(readers))), expects_pairs: true }
    }

    pub fn readers(&self) -> &[Reader] {
        match &self.kind {
            Kind::Whole { reader, .. } => std::slice::from_ref(reader),
            Kind::InStep(pairs) => &pairs.readers,
            Kind::Adjacent(pairs) => std::slice::from_ref(&pairs.reader),
        }
    }

    /// The next chunk that no thread has taken, and its number from 0.
    pub fn next_numbered(&self) -> Option<(u64, Result<Chunk>)> {
        match &self.kind {
            Kind::Whole { reader, pairs } => {
                let (number, batch) = reader.next_numbered()?;
                let whole = |mut batch: Batch| {
                    let warnings = batch.warning.take().into_iter().collect();
                    let mates =
                        Mates::Adjacent(batch.pair_starts.drain(..).filter(|_| *pairs).collect());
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
        let pairing = if let Kind::Adjacent(pairs) = &self.kind {
            pairs.serial_time()
        } else {
            Duration::ZERO
        };
        self.readers().iter().map(Reader::serial_time).sum::<Duration>() + pairing
    }
}
