//! One file, read in batches by as many threads as ask.
//!
//! [`BlockSource`] cuts the stream into blocks at arbitrary bytes. Each thread guesses where its block's first record
//! starts, and has needletail parse from there ([`well_formed`]). The tolerant [`Parser`] then passes from block to block
//! in order. It reads the few bytes around each cut, and so learns whether that guess began at a
//! record. Where it did not, or the text is not well formed, it reads the block itself.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::alignments::BadRecord;
use super::detect::{FirstRead, SAMPLE, Start};
use super::format::holds_gfa;
use super::mates::Neighbours;
use super::parser::Parser;
use super::source::{BLOCK_SIZE, BlockSource, StreamBlock};
use super::well_formed::{self, Guess};
use super::whole::Whole;
use super::{
    Batch, Format, Gfa, Header, Role, excerpt, file_name, is_regular_file, lock, queue, timed,
};
use crate::error::{Error, Result};

/// What passes from each block to the next, in the file's order.
#[derive(Default)]
struct ParserRelay {
    /// The block whose turn it is.
    turn: u64,
    /// `None` after a failure.
    parser: Option<Parser>,
    records: u64,
    /// Time spent in the source and in the parser, which one thread at a time can enter.
    serial: Duration,
}

/// One input file, which any number of threads may read batches from.
pub struct Reader {
    file_name: String,
    role: Role,
    pub format: Format,
    start: Start,
    is_stopped: AtomicBool,
    source: Mutex<BlockSource>,
    relay: Mutex<ParserRelay>,
    next_turn: Condvar,
    spare_buffers: Mutex<Vec<Vec<u8>>>,
}

/// A file of reference sequences.
pub enum ReferenceFile {
    Records(Box<Reader>),
    Graph(Box<Gfa>),
}

impl ReferenceFile {
    /// Opens a file, or stdin for `-`. A graph is read whole.
    pub fn open(path: &Path) -> Result<Self> {
        Ok(match BlockSource::open(path, BLOCK_SIZE) {
            Ok(source) if holds_gfa(&source.start) => {
                Self::Graph(Gfa::read(Whole::new(source), &file_name(path))?.into())
            }
            source => Self::Records(Reader::new(path, source, Role::Reference)?.into()),
        })
    }
}

impl Reader {
    /// Opens a file, or stdin for `-`.
    pub fn open(path: &Path, role: Role) -> Result<Self> {
        Self::new(path, BlockSource::open(path, BLOCK_SIZE), role)
    }

    /// Opens two files of mates, which may be pipes from one program.
    pub fn open_two(paths @ [first, second]: [&Path; 2], role: Role) -> Result<[Self; 2]> {
        if paths.into_iter().any(is_regular_file) {
            return Ok([Self::open(first, role)?, Self::open(second, role)?]);
        }
        let open = |path, pipe: io::Result<_>| {
            Self::new(path, pipe.and_then(|pipe| BlockSource::from_stream(pipe, BLOCK_SIZE)), role)
        };
        let [first_pipe, second_pipe] = queue::open_pipes(paths);
        Ok([open(first, first_pipe)?, open(second, second_pipe)?])
    }

    pub(super) fn new(path: &Path, source: io::Result<BlockSource>, role: Role) -> Result<Self> {
        let file_name = file_name(path);
        let source = source.map_err(|cause| Error::io(&file_name, cause))?;
        let format = Format::of(&source.start)
            .map_err(|what| Error::io(&file_name, io::Error::other(format!("this is {what}"))))?;
        let role = match (format, role) {
            (Format::Text, Role::Alignments) => Role::Copies,
            _ => role,
        };
        let parser = Some(Parser::new(format, role, None));
        let mut reader = Self {
            file_name,
            role,
            format,
            start: Start::default(),
            is_stopped: AtomicBool::new(false),
            source: Mutex::new(source),
            relay: Mutex::new(ParserRelay { parser, ..ParserRelay::default() }),
            next_turn: Condvar::new(),
            spare_buffers: Mutex::default(),
        };
        if format != Format::Text {
            reader.peek(|start| start.header.is_some());
        }
        Ok(reader)
    }

    /// Has a new reader of BAM or SAM give mates side by side, if there are `pairs`.
    pub(super) fn with_pairs(self, pairs: Option<Neighbours>) -> Self {
        lock(&self.relay).parser = Some(Parser::new(self.format, self.role, pairs));
        self
    }

    /// The header of BAM or SAM.
    pub fn header(&self) -> Option<&Header> {
        self.start.header.as_ref()
    }

    /// As many of a new reader's first reads as tell whether it has pairs.
    pub(super) fn start(&mut self) -> &Start {
        if self.start.neighbours().is_none() {
            self.peek(|start| start.neighbours().is_some());
        }
        &self.start
    }

    /// Reads until the start `is_enough`, and then begins again. A failure is left for the second reading to report.
    fn peek(&mut self, is_enough: impl Fn(&Start) -> bool) {
        let mut start = Start::default();
        lock(&self.source).start_peeking();
        while !start.is_complete && !is_enough(&start) {
            let batch = self.next_batch().ok().flatten();
            let reads = batch.as_ref().map(Batch::records).unwrap_or_default();
            start.reads.extend(reads.iter().take(SAMPLE - start.reads.len()).map(FirstRead::of));
            let relay = &mut *lock(&self.relay);
            let collator = relay.parser.as_mut().and_then(Parser::collator);
            let awaits_header = collator.as_ref().is_some_and(|collator| collator.header.is_none());
            start.header = start.header.or_else(|| collator?.header.clone());
            start.is_complete = batch.as_ref().is_none_or(|batch| batch.is_last)
                || start.reads.len() == SAMPLE
                || !awaits_header && lock(&self.source).peeked_bytes() > BLOCK_SIZE;
        }
        lock(&self.source).stop_peeking();
        let parser = Some(Parser::new(self.format, self.role, None));
        *lock(&self.relay) = ParserRelay { parser, ..ParserRelay::default() };
        self.is_stopped.store(false, Ordering::Relaxed);
        self.start = start;
    }

    /// The file's name in messages.
    pub fn file_name(&self) -> &str {
        &self.file_name
    }

    /// The time so far that threads could not share.
    pub fn serial_time(&self) -> Duration {
        lock(&self.relay).serial
    }

    /// Ends the input early, also for a thread that waits on an idle pipe.
    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    /// The next batch, for a single reader.
    pub fn next_batch(&self) -> Result<Option<Batch>> {
        self.next_numbered().map(|(_, batch)| batch).transpose()
    }

    /// The next batch that no thread has taken, and its number from 0.
    pub fn next_numbered(&self) -> Option<(u64, Result<Batch>)> {
        let (number, batch) = self.next_in_turn()?;
        Some((number, batch.and_then(|batch| self.unpack(batch))))
    }

    fn next_in_turn(&self) -> Option<(u64, Result<Batch>)> {
        let buffer = lock(&self.spare_buffers).pop().unwrap_or_default();
        let (block, reading) =
            timed(lock(&self.source), |mut source| source.next(buffer, &self.is_stopped));
        let block = block?.load();
        let number = block.number;
        let is_text = self.format == Format::Text;
        let guess = is_text.then(|| well_formed::parse(&block.bytes, self.role)).flatten();

        let waiting = self.next_turn.wait_while(lock(&self.relay), |relay| relay.turn != number);
        let relay = &mut *waiting.unwrap_or_else(PoisonError::into_inner);
        relay.turn += 1;
        self.next_turn.notify_all();
        let mut parser = relay.parser.take()?;
        let mut batch = Batch::after(relay.records);
        let (parsed, parsing) =
            timed(&mut batch, |batch| self.parse(&mut parser, block, guess, batch));
        relay.serial += reading + parsing;
        if let (Ok(()), Some(collator)) = (&parsed, parser.collator()) {
            let (alignments, reads) = collator.take();
            batch.alignments = Some(alignments);
            relay.records += reads;
        }
        relay.records += batch.started() as u64;
        if let Err(cause) = parsed {
            self.stop();
            let (pending, name) = parser.place();
            return Some((number, Err(self.failure(relay.records + pending, name, &cause))));
        }
        parser.take_warning().iter().for_each(|warning| self.warn(&mut batch, warning));
        if batch.is_last && relay.records == 0 && self.role != Role::Reference {
            self.warn(&mut batch, "it has no reads");
        }
        relay.parser = Some(parser);
        Some((number, Ok(batch)))
    }

    /// Turns the records of BAM or SAM into reads, which needs no turn.
    fn unpack(&self, mut batch: Batch) -> Result<Batch> {
        let Some(alignments) = &batch.alignments else { return Ok(batch) };
        let failure =
            |bad: BadRecord| self.failure(bad.record.place, Some(bad.record.name()), bad.cause);
        let unpacked = alignments.unpack(self.role).map_err(failure)?;
        batch.push(unpacked.reads);
        batch.pair_starts = unpacked.pair_starts;
        batch.origins = unpacked.origins;
        Ok(batch)
    }

    fn warn(&self, batch: &mut Batch, warning: &str) {
        batch.warning = Some(match batch.warning.take() {
            Some(earlier) => format!("{earlier}; {warning}"),
            None => format!("{}: {warning}", self.file_name),
        });
    }

    /// Takes back a batch's memory, for a later one.
    pub fn recycle(&self, batch: Batch) {
        batch.into_buffer().into_iter().for_each(|buffer| self.keep_spare(buffer));
    }

    /// A batch that was not parsed in place gives back two buffers, so not all are kept.
    fn keep_spare(&self, buffer: Vec<u8>) {
        let mut spare = lock(&self.spare_buffers);
        if spare.len() <= rayon::current_num_threads() {
            spare.push(buffer);
        }
    }

    fn parse(
        &self,
        parser: &mut Parser,
        block: StreamBlock,
        guess: Option<Guess>,
        batch: &mut Batch,
    ) -> std::result::Result<(), String> {
        let bytes = block.bytes;
        let mut done = 0;
        let mut accepted = None;
        // Bytes from a damaged stream are no fault of the text.
        let blame = |cause| block.fault.clone().unwrap_or(cause);
        if let (Some(guess), Parser::Text(text)) = (guess, &mut *parser) {
            text.feed(&bytes[..guess.bytes.start]).map_err(blame)?;
            done = guess.bytes.start;
            if text.yield_to_header() {
                batch.push(text.take());
                done = guess.bytes.end;
                accepted = Some(guess.records);
            }
        }
        let fed = parser.feed(&bytes[done..]);
        match accepted {
            Some(records) => batch.push(records.backed_by(bytes)),
            None => self.keep_spare(bytes),
        }
        block.fault.map_or(fed, Err)?;
        if block.lacks_marker {
            const MISSING: &str = "its end-of-file marker is missing";
            if !matches!(parser, Parser::Text(text) if text.is_after_whole_fastq()) {
                return Err(format!("the BGZF stream is truncated ({MISSING})"));
            }
            self.warn(batch, &format!(
                "the BGZF stream may be truncated: {MISSING}, as is normal from Illumina's bcl2fastq"
            ));
        }
        batch.is_last = block.last;
        batch.ends_at_pause = block.ends_at_pause;
        if block.last {
            parser.finish()?;
        }
        if let Parser::Text(text) = parser {
            if block.ends_at_pause {
                text.pause();
            }
            batch.push(text.take());
        }
        Ok(())
    }

    /// The error at a record, by its number from 1. Without a name, it lies after that record.
    fn failure(&self, record: u64, name: Option<&[u8]>, cause: &str) -> Error {
        let place = match (record, name) {
            (0, _) => String::new(),
            (record, None) => format!("after record {record}: "),
            (record, Some([])) => format!("record {record}: "),
            (record, Some(name)) => format!("record {record} ({}): ", excerpt(name)),
        };
        Error::Input(format!("{}: {place}{cause}", self.file_name))
    }
}
