//! The records of BAM and SAM files, as they stand there.
//!
//! One thread at a time cuts the stream into records ([`bam`], [`sam`]) and brings those of one read or
//! pair together ([`identity`], [`collate`]). Any thread then turns them into reads ([`unpack`]).

mod bam;
mod collate;
mod identity;
mod sam;
mod tags;
mod unpack;

use std::ops::Range;
use std::sync::Arc;

pub(super) use bam::BamParser;
pub(super) use collate::Collator;
pub(super) use sam::SamParser;
pub use unpack::{BadRecord, letter_code};

use super::{Format, Mate};

/// The bits of FLAG, from the SAM specification, section 1.4.
pub mod flag {
    pub const PAIRED: u16 = 0x1;
    pub const PROPER_PAIR: u16 = 0x2;
    pub const UNMAPPED: u16 = 0x4;
    pub const MATE_UNMAPPED: u16 = 0x8;
    pub const REVERSE: u16 = 0x10;
    pub const MATE_REVERSE: u16 = 0x20;
    pub const FIRST: u16 = 0x40;
    pub const SECOND: u16 = 0x80;
    pub const SECONDARY: u16 = 0x100;
    pub const SUPPLEMENTARY: u16 = 0x800;

    /// The bits that say which read of a pair this is.
    pub fn of_mate(mate: super::Mate) -> u16 {
        match mate {
            super::Mate::Alone => 0,
            super::Mate::First => PAIRED | FIRST,
            super::Mate::Second => PAIRED | SECOND,
        }
    }
}

/// One record of BAM or SAM, mapped or not, in its file's own encoding.
#[derive(Clone, Copy)]
pub struct SamRecord<'a> {
    /// A BAM record with its length, or a SAM line without its end.
    pub bytes: &'a [u8],
    pub name: &'a [u8],
    /// The value of its `RG` tag, within those bytes, or nothing.
    read_group: &'a [u8],
    pub flags: u16,
    /// The number of primary records in the file up to this one, itself included.
    pub place: u64,
}

impl<'a> SamRecord<'a> {
    /// A line of SAM, without its end.
    pub fn from_sam(line: &'a [u8]) -> Result<Self, &'static str> {
        sam::record(line)
    }

    fn new(format: Format, bytes: &'a [u8], outline: &Outline) -> Self {
        let name_at = if format == Format::Bam { bam::FIXED } else { 0 };
        Self {
            bytes,
            name: &bytes[name_at..][..outline.name_len],
            read_group: &bytes[outline.read_group.clone()],
            flags: outline.flags,
            place: outline.place,
        }
    }

    fn outline(&self) -> Outline {
        let start = self.read_group.first().and_then(|first| self.bytes.element_offset(first));
        let read_group = start.map_or(0..0, |start| start..start + self.read_group.len());
        Outline { name_len: self.name.len(), read_group, flags: self.flags, place: self.place }
    }

    pub fn is_primary(&self) -> bool {
        self.flags & (flag::SECONDARY | flag::SUPPLEMENTARY) == 0
    }

    /// Which mate the flags say that it is. Without 0x1, the other bits say nothing.
    pub fn mate(&self) -> Mate {
        match self.flags & (flag::PAIRED | flag::FIRST | flag::SECOND) {
            bits if bits == flag::of_mate(Mate::First) => Mate::First,
            bits if bits == flag::of_mate(Mate::Second) => Mate::Second,
            _ => Mate::Alone,
        }
    }
}

/// What comes before a file's records.
#[derive(Default, PartialEq, Eq)]
pub struct Header {
    pub text: Vec<u8>,
    /// The reference sequences' names and lengths.
    pub references: Vec<(Vec<u8>, u32)>,
}

impl Header {
    /// That of a SAM file. It has no references if an `@SQ` line lacks a name, or a length that BAM can hold.
    pub fn from_sam(text: Vec<u8>) -> Self {
        let header = Self { text, references: Vec::new() };
        let reference = |line: HeaderLine| {
            let len = std::str::from_utf8(line.value("LN:")?).ok()?.parse().ok()?;
            Some((line.value("SN:")?.to_vec(), len))
        };
        let references =
            header.lines("@SQ").map(reference).collect::<Option<_>>().unwrap_or_default();
        Self { references, ..header }
    }

    /// The lines of one kind, such as `@PG`.
    pub fn lines<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = HeaderLine<'a>> {
        let lines = self.text.split(|byte| b"\r\n\0".contains(byte));
        let fields =
            lines.filter_map(|line| line.strip_prefix(kind.as_bytes())?.strip_prefix(b"\t"));
        fields.map(HeaderLine)
    }

    /// The values of a tag, such as `ID:`, in the lines of one kind.
    pub fn values<'a>(&'a self, kind: &'a str, tag: &'a str) -> impl Iterator<Item = &'a [u8]> {
        self.lines(kind).filter_map(|line| line.value(tag))
    }
}

/// The fields of a line of the header.
pub struct HeaderLine<'a>(pub &'a [u8]);

impl<'a> HeaderLine<'a> {
    pub fn value(&self, tag: &str) -> Option<&'a [u8]> {
        self.0.split(|&byte| byte == b'\t').find_map(|field| field.strip_prefix(tag.as_bytes()))
    }
}

/// What is kept of a record beside its bytes.
struct Outline {
    name_len: usize,
    read_group: Range<usize>,
    flags: u16,
    place: u64,
}

/// Where a record is in a buffer.
struct StoredRecord {
    bytes: Range<usize>,
    outline: Outline,
    /// Whether it is in the same group as the one before.
    joins: bool,
}

/// Records in *groups*. A group has one name, or those of two mates. For each read group (`RG`), it has the
/// primary record of one read, two mates or none.
#[derive(Default)]
pub struct Alignments {
    pub format: Format,
    /// Known once it is read, if the role keeps it.
    pub header: Option<Arc<Header>>,
    /// Whether no earlier batch had the header.
    pub header_is_new: bool,
    /// The [`SamRecord::read_key`]s of the secondary and supplementary records that other roles leave out.
    pub skipped: Vec<Box<[u8]>>,
    buffer: Vec<u8>,
    entries: Vec<StoredRecord>,
}

impl Alignments {
    fn new(format: Format) -> Self {
        Self { format, ..Self::default() }
    }

    fn push(&mut self, record: SamRecord, joins: bool) {
        let start = self.buffer.len();
        self.buffer.extend_from_slice(record.bytes);
        let bytes = start..self.buffer.len();
        self.entries.push(StoredRecord { bytes, outline: record.outline(), joins });
    }

    /// Keeps the first `len` records.
    fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
        self.buffer.truncate(self.entries.last().map_or(0, |entry| entry.bytes.end));
    }

    fn get(&self, entry: &StoredRecord) -> SamRecord<'_> {
        SamRecord::new(self.format, &self.buffer[entry.bytes.clone()], &entry.outline)
    }

    pub fn iter(&self) -> impl Iterator<Item = SamRecord<'_>> {
        self.entries.iter().map(|entry| self.get(entry))
    }

    pub fn groups(&self) -> impl Iterator<Item = impl Iterator<Item = SamRecord<'_>> + Clone> {
        let groups = self.entries.chunk_by(|_, next| next.joins);
        groups.map(|group| group.iter().map(|entry| self.get(entry)))
    }
}

/// The parts of a primary record that make its read.
struct Parts<'a> {
    len: usize,
    /// In BAM, two to a byte.
    letters: &'a [u8],
    /// Empty if they are missing.
    qualities: &'a [u8],
    tags: &'a [u8],
}
