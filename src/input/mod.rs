//! Reading FASTA, FASTQ and BAM, plain or compressed, on as many threads as ask.
//!
//! [`source`] cuts the stream into blocks at arbitrary bytes. Each thread parses what it takes to be
//! the whole records in its block ([`guess`]). The tolerant parser ([`text`] or [`bam`]) then passes
//! from block to block in order. It reads the few bytes around each cut, and so learns whether the
//! guess began at a record. Where it did not, or the text is untidy, it reads the block itself.

mod bam;
mod batch;
mod bgzf;
mod decode;
mod format;
mod guess;
mod pairs;
mod queue;
mod source;
#[cfg(test)]
mod tests;
mod text;
mod wrapping;

use std::io;
use std::path::Path;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use batch::Records;
pub use batch::{Batch, Record};
pub use decode::open_decoded;
use format::Format;
pub use pairs::PairReader;
pub use queue::{Sender, twin_queues};
use source::{Block, Source};

use crate::error::{Error, Result};

/// The longest header line, in bytes.
const MAX_HEADER: usize = 1 << 20;
const BLOCK_SIZE: usize = 4 << 20;

/// What the records are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A record may be of any length, and arrive in several batches.
    Reference,
    Reads,
    /// Reads whose qualities and original text are kept.
    Copies,
}

/// Turns a stream's bytes into records. A failure is its cause, in words.
trait Parser: Send {
    fn feed(&mut self, bytes: &[u8]) -> std::result::Result<(), String>;

    /// Told that a header comes next, finishes the current record, or says that none can come here.
    fn yield_to_header(&mut self) -> bool;

    fn finish(&mut self) -> std::result::Result<(), String>;

    /// Whether a FASTQ record has just ended. No other format shows that nothing of a read is missing.
    fn is_after_whole_fastq(&self) -> bool {
        false
    }

    /// The records finished since the last call.
    fn take(&mut self) -> Records;

    /// The number of records not yet taken, the unfinished one included, and that one's name.
    fn place(&self) -> (u64, Option<&[u8]>);

    fn take_warning(&mut self) -> Option<String> {
        None
    }
}

struct Relay {
    /// The block whose turn it is.
    turn: u64,
    /// `None` after a failure.
    parser: Option<Box<dyn Parser>>,
    records: u64,
    /// Time spent in the source and in the parser, which one thread at a time can enter.
    serial: Duration,
}

/// One input file, which any number of threads may read batches from.
pub struct Reader {
    label: String,
    role: Role,
    is_text: bool,
    source: Mutex<Source>,
    relay: Mutex<Relay>,
    next_turn: Condvar,
    spare_buffers: Mutex<Vec<Vec<u8>>>,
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

impl Reader {
    /// Opens a file, or stdin for `-`.
    pub fn open(path: &Path, role: Role) -> Result<Self> {
        Self::from_source(path, Source::open(path, BLOCK_SIZE), role)
    }

    /// Opens two files of mates, which may be pipes from one program.
    pub fn open_two(paths: [&Path; 2], role: Role) -> Result<[Self; 2]> {
        if paths.into_iter().any(is_regular_file) {
            return Ok([Self::open(paths[0], role)?, Self::open(paths[1], role)?]);
        }
        let open = |path, pipe: io::Result<_>| {
            let source = pipe.and_then(|pipe| Source::from_stream(pipe, BLOCK_SIZE));
            Self::from_source(path, source, role)
        };
        let [first, second] = queue::open_pipes(paths);
        Ok([open(paths[0], first)?, open(paths[1], second)?])
    }

    fn from_source(path: &Path, source: io::Result<Source>, role: Role) -> Result<Self> {
        let label =
            if path == Path::new("-") { "stdin".to_owned() } else { path.display().to_string() };
        let source = source.map_err(|cause| Error::io(&label, cause))?;
        Ok(Self::new(label, source, role))
    }

    fn new(label: String, source: Source, role: Role) -> Self {
        let is_text = source.format == Format::Text;
        let parser: Box<dyn Parser> = if is_text {
            Box::new(text::TextParser::new(role))
        } else {
            Box::new(bam::BamParser::new(role))
        };
        let relay =
            Mutex::new(Relay { turn: 0, parser: Some(parser), records: 0, serial: Duration::ZERO });
        Self {
            label,
            role,
            is_text,
            source: Mutex::new(source),
            relay,
            next_turn: Condvar::new(),
            spare_buffers: Mutex::default(),
        }
    }

    /// The file's name in messages.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The time so far that threads could not share.
    pub fn serial_time(&self) -> Duration {
        lock(&self.relay).serial
    }

    /// The next batch, for a single reader.
    pub fn next_batch(&self) -> Result<Option<Batch>> {
        self.next_numbered().map(|(_, batch)| batch).transpose()
    }

    /// The next batch that no thread has taken, and its number from 0.
    pub fn next_numbered(&self) -> Option<(u64, Result<Batch>)> {
        let buffer = lock(&self.spare_buffers).pop().unwrap_or_default();
        let (block, reading) = timed(lock(&self.source), |mut source| source.next(buffer));
        let block = block?.load();
        let (number, guess) =
            (block.number, self.is_text.then(|| guess::parse(&block.bytes, self.role)).flatten());

        let waiting = self.next_turn.wait_while(lock(&self.relay), |relay| relay.turn != number);
        let relay = &mut *waiting.unwrap_or_else(PoisonError::into_inner);
        relay.turn += 1;
        self.next_turn.notify_all();
        let mut parser = relay.parser.take()?;
        let mut batch = Batch::after(relay.records);
        let (parsed, parsing) =
            timed(&mut batch, |batch| self.parse(&mut *parser, block, guess, batch));
        relay.serial += reading + parsing;
        relay.records += batch.started() as u64;
        if let Err(cause) = parsed {
            lock(&self.source).stop();
            return Some((number, Err(self.failure(relay.records, parser.place(), &cause))));
        }
        let warning = batch.warning.take().into_iter().chain(parser.take_warning());
        batch.warning = warning
            .reduce(|first, second| format!("{first}; {second}"))
            .map(|warning| format!("{}: {warning}", self.label));
        relay.parser = Some(parser);
        Some((number, Ok(batch)))
    }

    /// Takes back a batch's memory, for a later one.
    pub fn recycle(&self, batch: Batch) {
        lock(&self.spare_buffers).extend(batch.into_buffer());
    }

    fn parse(
        &self,
        parser: &mut dyn Parser,
        block: Block,
        guess: Option<guess::Guess>,
        batch: &mut Batch,
    ) -> std::result::Result<(), String> {
        let (bytes, mut done, mut accepted) = (block.bytes, 0, None);
        if let Some(guess) = guess {
            parser.feed(&bytes[..guess.bytes.start])?;
            done = guess.bytes.start;
            if parser.yield_to_header() {
                batch.push(parser.take());
                done = guess.bytes.end;
                accepted = Some(guess.records);
            }
        }
        let fed = parser.feed(&bytes[done..]);
        match accepted {
            Some(records) => batch.push(records.backed_by(bytes)),
            None => lock(&self.spare_buffers).push(bytes),
        }
        // Bytes from a damaged stream are no fault of the text.
        if let Some(fault) = block.fault {
            return Err(fault);
        }
        fed?;
        if block.lacks_marker {
            const MISSING: &str = "its end-of-file marker is missing";
            if !parser.is_after_whole_fastq() {
                return Err(format!("the BGZF stream is truncated ({MISSING})"));
            }
            batch.warning = Some(format!(
                "the BGZF stream may be truncated: {MISSING}, as is normal from Illumina's bcl2fastq"
            ));
        }
        if block.last {
            parser.finish()?;
        }
        batch.push(parser.take());
        Ok(())
    }

    fn failure(&self, taken: u64, (pending, name): (u64, Option<&[u8]>), cause: &str) -> Error {
        let place = match (taken + pending, name) {
            (0, _) => String::new(),
            (record, None) => format!("after record {record}: "),
            (record, Some([])) => format!("record {record}: "),
            (record, Some(name)) => {
                format!("record {record} ({}): ", name[..name.len().min(80)].escape_ascii())
            }
        };
        Error::Input(format!("{}: {place}{cause}", self.label))
    }
}
