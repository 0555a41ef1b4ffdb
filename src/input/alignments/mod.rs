//! The records of BAM and SAM files, as they stand there.
//!
//! One thread at a time cuts the stream into records ([`bam`], [`sam`]) and brings those of one name
//! together ([`collate`]). Any thread then turns them into reads ([`unpack`]).

mod bam;
mod collate;
mod sam;
mod unpack;

use std::ops::Range;
use std::sync::Arc;

pub(super) use bam::BamParser;
pub(super) use collate::Collator;
pub(super) use sam::SamParser;
pub use unpack::letter_code;

use super::{Format, Mate};

/// The bits of FLAG, from the SAM specification, section 1.4.
pub mod flag {
    pub const PAIRED: u16 = 0x1;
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

/// One record.
#[derive(Clone, Copy)]
pub struct Alignment<'a> {
    /// A BAM record with its length, or a SAM line without its end.
    pub bytes: &'a [u8],
    pub name: &'a [u8],
    pub flags: u16,
    /// The number of primary records in the file up to this one, itself included.
    pub place: u64,
}

impl Alignment<'_> {
    pub fn is_primary(&self) -> bool {
        self.flags & (flag::SECONDARY | flag::SUPPLEMENTARY) == 0
    }

    /// Which mate the flags say that it is.
    pub fn mate(&self) -> Mate {
        match self.flags & (flag::FIRST | flag::SECOND) {
            flag::FIRST => Mate::First,
            flag::SECOND => Mate::Second,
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
    /// The values of a tag, such as `ID:`, in the lines of one kind, such as `@PG`.
    pub fn values<'a>(&'a self, kind: &'a str, tag: &'a str) -> impl Iterator<Item = &'a [u8]> {
        self.text.split(|byte| b"\r\n\0".contains(byte)).filter_map(|line| {
            let mut fields = line.split(|&byte| byte == b'\t');
            fields.next().filter(|&first| first == kind.as_bytes())?;
            fields.find_map(|field| field.strip_prefix(tag.as_bytes()))
        })
    }
}

/// Where a record is in a buffer.
struct Entry {
    bytes: Range<usize>,
    name_len: usize,
    flags: u16,
    place: u64,
    /// Whether it is in the same group as the one before.
    joins: bool,
}

/// Records in groups. A group has one name, and the primary record of one read, two mates or none.
pub struct Alignments {
    pub format: Format,
    /// Known once it is read, if the role is [`super::Role::Alignments`].
    pub header: Option<Arc<Header>>,
    /// Whether no earlier batch had the header.
    pub header_is_new: bool,
    /// The names of the secondary and supplementary records that other roles leave out.
    pub skipped: Vec<Box<[u8]>>,
    buffer: Vec<u8>,
    entries: Vec<Entry>,
}

impl Alignments {
    fn new(format: Format) -> Self {
        let (skipped, buffer, entries) = Default::default();
        Self { format, header: None, header_is_new: false, skipped, buffer, entries }
    }

    fn push(&mut self, Alignment { bytes, name, flags, place }: Alignment, joins: bool) {
        self.buffer.extend_from_slice(bytes);
        let bytes = self.buffer.len() - bytes.len()..self.buffer.len();
        self.entries.push(Entry { bytes, name_len: name.len(), flags, place, joins });
    }

    /// Keeps the first `len` records.
    fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
        self.buffer.truncate(self.entries.last().map_or(0, |entry| entry.bytes.end));
    }

    fn get(&self, entry: &Entry) -> Alignment<'_> {
        let bytes = &self.buffer[entry.bytes.clone()];
        let name_at = if self.format == Format::Bam { bam::FIXED } else { 0 };
        let name = &bytes[name_at..][..entry.name_len];
        Alignment { bytes, name, flags: entry.flags, place: entry.place }
    }

    pub fn iter(&self) -> impl Iterator<Item = Alignment<'_>> {
        self.entries.iter().map(|entry| self.get(entry))
    }

    pub fn groups(&self) -> impl Iterator<Item = impl Iterator<Item = Alignment<'_>> + Clone> {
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
    has_tags: bool,
}
