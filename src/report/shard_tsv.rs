//! The `tsv` of `query --for-merge`, which holds what an exact merge needs.
//!
//! Plain `tsv` does not: reads without a MEM have no row, and names may repeat. So each row ends
//! with its read's number. Lines before the rows give the search and the shard's sequences, and a
//! last line sums up the reads. They start with `#` and a space, as no read name can.

use std::io::{self, BufRead, Read};

use super::Out;
use crate::input::{LINE_LIMIT, MAX_LINE, Record};
use crate::store::mix;

const SEARCH: &[u8] = b"# memfind shard 1\t";
const SEQUENCE: &[u8] = b"# sequence\t";
const READS: &[u8] = b"# reads\t";

/// What must agree between shards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShardSettings {
    pub min_length: u64,
    pub positions: u64,
    pub strands: u64,
}

/// The number of reads, and a checksum of their order, names and letters.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Summary {
    pub reads: u64,
    checksum: u64,
}

impl Summary {
    /// `before` is the number of reads in earlier files.
    pub fn of(records: &[Record], before: u64) -> Self {
        let hash = |record: &Record| {
            let content = u64::from(crc32fast::hash(&record.name())) << 32
                | u64::from(crc32fast::hash(record.letters));
            mix(mix(before + record.number) ^ content)
        };
        Self {
            reads: records.len() as u64,
            checksum: records.iter().map(hash).fold(0, u64::wrapping_add),
        }
    }

    pub fn add(&mut self, other: Self) {
        *self = Self {
            reads: self.reads + other.reads,
            checksum: self.checksum.wrapping_add(other.checksum),
        };
    }

    pub fn write(self, out: &mut Out) -> io::Result<()> {
        out.text(READS).number(self.reads).number(self.checksum).end_row()
    }
}

pub fn write_header<'a>(
    out: &mut Out,
    settings: ShardSettings,
    mut names: impl Iterator<Item = &'a [u8]>,
) -> io::Result<()> {
    out.text(SEARCH)
        .number(settings.min_length)
        .number(settings.positions)
        .number(settings.strands)
        .end_row()?;
    names.try_for_each(|name| out.text(SEQUENCE).field(name).end_row())
}

/// A row's numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ShardRow {
    pub read: u64,
    pub start: u64,
    pub end: u64,
    pub count: u64,
}

/// Reads such a file a row at a time.
pub struct ShardReader<R> {
    input: R,
    line: Vec<u8>,
    line_number: u64,
    pub settings: ShardSettings,
    pub sequences: Vec<Vec<u8>>,
    /// `None` after the last.
    pub row: Option<ShardRow>,
    /// Known once `row` is `None`.
    pub summary: Summary,
}

fn numbers<const N: usize>(fields: &[&[u8]]) -> Option<[u64; N]> {
    let numbers: Option<Vec<u64>> =
        fields.iter().map(|field| std::str::from_utf8(field).ok()?.parse().ok()).collect();
    numbers?.try_into().ok()
}

fn split(line: &[u8]) -> Vec<&[u8]> {
    // No line has as many fields.
    line.splitn(10, |&byte| byte == b'\t').collect()
}

impl<R: BufRead> ShardReader<R> {
    pub fn new(input: R) -> io::Result<Self> {
        let settings = ShardSettings { min_length: 0, positions: 0, strands: 0 };
        let mut reader = Self {
            input,
            line: Vec::new(),
            line_number: 0,
            settings,
            sequences: Vec::new(),
            row: None,
            summary: Summary::default(),
        };
        reader.read_line()?;
        let Some([min_length, positions, strands]) =
            reader.line.strip_prefix(SEARCH).and_then(|rest| numbers(&split(rest)))
        else {
            return Err(io::Error::other(
                "not written by `memfind query --for-merge`. Plain tsv does not tell which read a row belongs to, so run the queries with that option",
            ));
        };
        reader.settings = ShardSettings { min_length, positions, strands };
        reader.read_line()?;
        while let Some(name) = reader.line.strip_prefix(SEQUENCE) {
            reader.sequences.push(name.to_vec());
            reader.read_line()?;
        }
        reader.parse_line()?;
        Ok(reader)
    }

    /// The current row's fields: those of `tsv`, then the read's number.
    pub fn fields(&self) -> Vec<&[u8]> {
        split(&self.line)
    }

    pub fn advance(&mut self) -> io::Result<()> {
        self.read_line()?;
        self.parse_line()
    }

    pub fn fault(&self, cause: &str) -> io::Error {
        io::Error::other(format!("line {}: {cause}", self.line_number))
    }

    /// Leaves `line` empty at the end of the file.
    fn read_line(&mut self) -> io::Result<()> {
        self.line.clear();
        self.line_number += 1;
        if self.input.by_ref().take(MAX_LINE as u64 + 1).read_until(b'\n', &mut self.line)?
            > MAX_LINE
        {
            return Err(self.fault(&format!("it is over {LINE_LIMIT}")));
        }
        while self.line.pop_if(|byte| matches!(byte, b'\n' | b'\r')).is_some() {}
        Ok(())
    }

    fn parse_line(&mut self) -> io::Result<()> {
        if let Some([reads, checksum]) =
            self.line.strip_prefix(READS).and_then(|rest| numbers(&split(rest)))
        {
            self.row = None;
            self.summary = Summary { reads, checksum };
            return if self.input.fill_buf()?.is_empty() {
                Ok(())
            } else {
                Err(self.fault("more follows the last line; merge one file per shard"))
            };
        }
        let fields = self.fields();
        let expected = if self.settings.positions == 0 { 5 } else { 8 };
        let found = (fields.len() == expected)
            .then(|| numbers(&[fields[expected - 1], fields[1], fields[2], fields[3]]));
        let Some([read, start, end, count]) = found.flatten() else {
            return Err(self.fault("the file is cut short or damaged"));
        };
        let row = ShardRow { read, start, end, count };
        if self.row.is_some_and(|last| last != row && (last.read, last.start) >= (read, start)) {
            return Err(self.fault("the rows are out of order"));
        }
        self.row = Some(row);
        Ok(())
    }
}
