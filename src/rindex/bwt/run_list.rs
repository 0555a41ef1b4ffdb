//! The BWT as a plain list of runs, from when it is computed until it is laid out.
//!
//! A run is `length << 3 | letter` in bytes of seven bits each, lowest first, so most take one byte.

use std::ops::Range;

use super::stepper::SEPARATOR;
use crate::error::Result;
use crate::store::Records;

/// Consecutive rows with one letter.
#[derive(Clone, Copy, Default)]
struct LetterRun {
    letter: u8,
    len: u64,
}

/// Some consecutive rows, which one thread computes.
pub struct RunChunk {
    bytes: Vec<u8>,
    runs: u64,
    /// The rows of each letter.
    totals: [u64; 5],
    last_letter: u8,
}

impl RunChunk {
    /// Takes each run's letter and length. Neighbours have different letters.
    #[inline]
    pub fn new(runs: impl ExactSizeIterator<Item = (u8, u64)>) -> Self {
        let count = runs.len() as u64;
        let mut bytes = vec![0; 2 * runs.len()];
        let (mut used, mut totals, mut last_letter) = (0, [0; 5], 0);
        for (letter, len) in runs {
            totals[usize::from(letter)] += len;
            last_letter = letter;
            let mut rest = len << 3 | u64::from(letter);
            while rest >= 1 << 14 {
                bytes.push(0);
                bytes[used] = rest as u8 | 0x80;
                used += 1;
                rest >>= 7;
            }
            // Runs of one byte and of two are too mixed for a branch.
            let is_long = rest >= 0x80;
            bytes[used] = rest as u8 | u8::from(is_long) << 7;
            bytes[used + 1] = (rest >> 7) as u8;
            used += 1 + usize::from(is_long);
        }
        bytes.truncate(used);
        Self { bytes, runs: count, totals, last_letter }
    }
}

/// A place between chunks: the bytes before it, and the rows of each letter.
#[derive(Clone, Copy, Default)]
struct Mark {
    byte: u64,
    totals: [u64; 5],
}

impl Mark {
    fn row(&self) -> u64 {
        self.totals.iter().sum()
    }
}

pub struct RunList {
    bytes: Records<u8>,
    /// The start of each chunk.
    marks: Vec<Mark>,
    end: Mark,
    runs: u64,
    last_letter: Option<u8>,
}

impl RunList {
    pub fn new(bytes: Records<u8>) -> Self {
        Self { bytes, marks: Vec::new(), end: Mark::default(), runs: 0, last_letter: None }
    }

    pub fn append(&mut self, chunk: RunChunk) -> Result<()> {
        let Some(first) = chunk.bytes.first() else { return Ok(()) };
        let continues = self.last_letter.replace(chunk.last_letter) == Some(first & 7);
        self.runs += chunk.runs - u64::from(continues);
        self.marks.push(self.end);
        self.end.byte += chunk.bytes.len() as u64;
        self.end
            .totals
            .iter_mut()
            .zip(chunk.totals)
            .for_each(|(total, in_chunk)| *total += in_chunk);
        self.bytes.append(&chunk.bytes)
    }

    pub fn rows(&self) -> u64 {
        self.end.row()
    }

    pub fn runs(&self) -> u64 {
        self.runs
    }

    /// Reads the runs of some rows.
    pub(super) fn reader(&self, rows: Range<u64>) -> Result<RunReader> {
        let first = self.marks[self.marks.partition_point(|mark| mark.row() <= rows.start) - 1];
        let after = self.marks.get(self.marks.partition_point(|mark| mark.row() < rows.end));
        let bytes = self.bytes.read(first.byte..after.unwrap_or(&self.end).byte)?;
        let mut lf = first.totals;
        let all = self.end.totals;
        for (letter, lf) in lf[..4].iter_mut().enumerate() {
            *lf += all[usize::from(SEPARATOR)] + all[..letter].iter().sum::<u64>();
        }
        let mut reader = RunReader { bytes: bytes.into_iter(), rest: LetterRun::default(), lf };
        reader.take(rows.start - first.row(), |_, _| ());
        Ok(reader)
    }
}

/// Runs from some row on. After the last row, separators follow without end.
pub(super) struct RunReader {
    bytes: std::vec::IntoIter<u8>,
    /// What is left of the current run.
    rest: LetterRun,
    lf: [u64; 5],
}

impl RunReader {
    /// LF of each base at the next row.
    pub fn lf(&self) -> [u64; 4] {
        std::array::from_fn(|letter| self.lf[letter])
    }

    /// Passes `visit` the letter and length of each run in the next `rows` rows. A run may come in parts.
    #[inline(always)]
    pub fn take(&mut self, mut rows: u64, mut visit: impl FnMut(u8, u64)) {
        while rows > 0 {
            if self.rest.len == 0 {
                self.rest =
                    self.next_run().unwrap_or(LetterRun { letter: SEPARATOR, len: u64::MAX });
            }
            let letter = self.rest.letter;
            let len = self.rest.len.min(rows);
            visit(letter, len);
            self.lf[usize::from(letter)] += len;
            self.rest.len -= len;
            rows -= len;
        }
    }

    #[inline(always)]
    fn next_run(&mut self) -> Option<LetterRun> {
        let mut value = 0;
        let mut shift = 0;
        loop {
            let byte = self.bytes.next()?;
            value |= u64::from(byte & 0x7f) << shift;
            shift += 7;
            if byte < 0x80 {
                return Some(LetterRun { letter: value as u8 & 7, len: value >> 3 });
            }
        }
    }
}
