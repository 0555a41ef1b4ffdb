//! Reads ahead of the aligner, to estimate the fragments' length anew for each window of the input.
//!
//! A window is a range of the reads' numbers, so its estimate depends neither on the threads nor on where chunks end.

use std::collections::VecDeque;

use anyhow::Result;

use super::{letters_by_fragment, letters_of};
use crate::align::{Aligner, FragmentLengths};
use crate::cli::console::WarnOnce;
use crate::input::{Chunk, ChunkReader, Mate, Record};
use crate::report::fragments;
use crate::store::mix;

/// The reads of a window. Its sample is so many pairs, from all over as many of its letters as are worth holding in memory.
const WINDOW: u64 = 1 << 16;
const SAMPLE: usize = 512;
const MAX_LETTERS: usize = 1 << 25;

/// The window of a read, which for a second mate is that of the first.
pub fn window_of(read: &Record) -> u64 {
    (read.number - 1 - u64::from(read.mate == Mate::Second)) / WINDOW
}

/// The lengths in each of the windows in which a chunk has pairs.
pub type Estimates = Vec<(u64, FragmentLengths)>;

pub struct Lookahead<'a> {
    reader: &'a ChunkReader,
    aligner: &'a Aligner<'a>,
    held: VecDeque<(u64, crate::Result<Chunk>)>,
    /// The last window that had pairs, and its lengths.
    window: Option<u64>,
    lengths: Option<FragmentLengths>,
    doubt: WarnOnce,
}

impl<'a> Lookahead<'a> {
    pub fn new(reader: &'a ChunkReader, aligner: &'a Aligner) -> Self {
        Self {
            reader,
            aligner,
            held: VecDeque::new(),
            window: None,
            lengths: None,
            doubt: WarnOnce::new(),
        }
    }

    pub fn next_numbered(&mut self) -> Option<(u64, Result<(Chunk, Estimates)>)> {
        let (number, chunk) = self.held.pop_front().or_else(|| self.reader.next_numbered())?;
        Some((number, chunk.map_err(Into::into).and_then(|chunk| self.with_estimates(chunk))))
    }

    fn with_estimates(&mut self, chunk: Chunk) -> Result<(Chunk, Estimates)> {
        let records = chunk.records();
        let mut estimates = Estimates::new();
        for (at, read) in records.iter().enumerate().filter(|(_, read)| read.mate == Mate::First) {
            let window = window_of(read);
            if self.window.replace(window) != Some(window) {
                self.estimate(window, &records[at..])?;
            }
            if estimates.last().is_none_or(|&(last, _)| last != window) {
                estimates.push((window, self.lengths.clone().unwrap_or(FragmentLengths::UNKNOWN)));
            }
        }
        Ok((chunk, estimates))
    }

    /// `start` is the rest of the chunk at hand, from the window's first pair on. If too few of the window's pairs are
    /// placed, the last window's estimate stays.
    fn estimate(&mut self, window: u64, start: &[Record]) -> Result<()> {
        // Counts some more reads' letters, and tells whether the sample may be drawn from those.
        let is_wanted = |letters: &mut usize, fragment: &[Record]| {
            *letters += fragment.iter().map(|read| read.letters.len()).sum::<usize>();
            window_of(&fragment[0]) == window && *letters <= MAX_LETTERS
        };
        let mut letters = 0;
        let mut wants_more = fragments(start).all(|fragment| is_wanted(&mut letters, fragment));
        let mut seen = 0;
        while wants_more {
            if seen == self.held.len() {
                self.held.extend(self.reader.next_numbered());
            }
            let Some((_, Ok(chunk))) = self.held.get(seen) else { break };
            wants_more =
                fragments(&chunk.records()).all(|fragment| is_wanted(&mut letters, fragment));
            seen += 1;
        }
        let later =
            self.held.iter().take(seen).flat_map(|(_, chunk)| chunk).flat_map(Chunk::records);
        let records: Vec<Record> = start.iter().copied().chain(later).collect();
        let mut letters = 0;
        let wanted = fragments(&records).take_while(|fragment| is_wanted(&mut letters, fragment));
        let pairs: Vec<&[Record]> = wanted.filter(|fragment| fragment.len() == 2).collect();
        // A fixed stride could keep in step with libraries that take turns.
        let strides = pairs.chunks(pairs.len().div_ceil(SAMPLE).max(1)).zip(0..);
        let sample: Vec<Record> = strides
            .flat_map(|(stride, at)| stride[mix(at) as usize % stride.len()])
            .copied()
            .collect();

        let lengths =
            self.aligner.sample_lengths(&letters_by_fragment(&sample, &letters_of(&sample)))?;
        let faces_outward = lengths.faces_outward();
        self.lengths = lengths.estimate().or(self.lengths.take());
        self.doubt.check(|| match self.lengths {
            _ if faces_outward => Some("most mates face outward, as in a mate-pair library, so they are placed one by one and not flagged as proper; to pair them, give the reverse complements of both".into()),
            None => Some(format!(
                "too few pairs are surely placed to estimate the fragments' length, so up to {} counts as proper; give it with -I",
                FragmentLengths::UNKNOWN.proper.end()
            )),
            Some(_) => None,
        });
        Ok(())
    }
}
