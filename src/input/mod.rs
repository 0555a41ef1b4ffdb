//! Reading FASTA, FASTQ, BAM and SAM, plain or compressed, on as many threads as ask.
//!
//! | unit | what it is | what gives it |
//! | --- | --- | --- |
//! | *block* | Up to 4 MiB of a file's decompressed bytes, cut anywhere | [`source`] |
//! | *batch* | The records that end in one block | [`Reader`] |
//! | *chunk* | The reads that a thread searches at a time, with the mates of each pair together | [`ChunkReader`] |
//!
//! [`LabelFile`] and [`TaxDump`] read what a reference is labelled with, and [`Gfa`] and [`VcfFile`] the haplotypes of a
//! pangenome.

mod alignments;
mod batch;
mod bgzf;
mod chunk;
mod chunk_reader;
#[cfg(any(test, feature = "fuzzing"))]
#[path = "tests/content.rs"]
mod content;
mod decode;
mod detect;
mod excerpt;
mod format;
mod gfa;
mod interleaved;
mod label_file;
mod lines;
mod mates;
mod parser;
mod pipe;
mod queue;
mod reader;
mod record;
mod sam_record;
mod source;
mod taxdump;
#[cfg(test)]
mod tests;
mod text;
mod two_files;
mod vcf;
mod well_formed;
mod whole;
mod wrapping;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use alignments::{Alignments, Header, parse_sam_line, spell};
pub use batch::Batch;
pub use chunk::Chunk;
pub use chunk_reader::{ChunkReader, Layout};
pub use decode::open_decoded;
pub use excerpt::excerpt;
pub use format::{BAM_MAGIC, Format};
pub use gfa::Gfa;
pub use label_file::{ColumnChoice, LabelFile, LabelRow};
pub use lines::Lines;
pub use mates::{Likeness, Mate, are_named_as_mates};
pub use queue::{Sender, queue_pair};
pub use reader::{Reader, ReferenceFile};
pub use record::Record;
pub use sam_record::SamRecord;
pub use taxdump::TaxDump;
pub use vcf::{SampleList, Site, VcfFile, VcfSources};

/// The bytes that a line of any input, a BAM record or a BAM header may have, besides its bases and qualities.
pub const MAX_LINE: usize = 256 << 20;
/// That limit, for a message.
pub const LINE_LIMIT: &str = "the limit of 256 MiB";

/// What the records are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A record may be of any length, and arrive in several batches. Its header is kept.
    Reference,
    Reads,
    /// Reads whose qualities are kept, and in FASTA and FASTQ their original text.
    Copies,
    /// As `Copies`, but BAM and SAM keep all their records instead, in the file's order.
    Alignments,
}

/// Locks a mutex, also if another thread panicked with it: that panic ends the run anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `work`, and measures how long it takes.
pub fn timed<T, R>(input: T, work: impl FnOnce(T) -> R) -> (R, Duration) {
    let started = Instant::now();
    (work(input), started.elapsed())
}

/// Whether an input can be read at will and again, unlike a pipe.
pub fn is_regular_file(path: &Path) -> bool {
    path != Path::new("-") && path.is_file()
}

/// A file's name in messages.
pub fn file_name(path: &Path) -> String {
    if path == Path::new("-") { "stdin".to_owned() } else { path.display().to_string() }
}

/// The words of some text, joined by `_`.
pub fn joined_words(text: &[u8]) -> Vec<u8> {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(&b'_')
}
