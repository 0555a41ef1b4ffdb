//! Cuts BAM into its header and records. The layout is that of the SAM specification, section 4.2.

use super::{Collator, Header, Parts, SamRecord, tags};
use crate::input::format::BAM_MAGIC;

/// The bytes of a record before its name, its length included.
pub const FIXED: usize = 36;
const REFERENCE_AT: usize = 4;
const NAME_LEN_AT: usize = 12;
const CIGAR_LEN_AT: usize = 16;
const FLAGS_AT: usize = 18;
const READ_LEN_AT: usize = 20;
const MATE_REFERENCE_AT: usize = 24;
/// The most bytes of a record up to the end of its name.
const MAX_START: usize = FIXED + u8::MAX as usize;
/// The first quality of a read that has none.
const NO_QUALITY: u8 = 0xff;

/// What the next bytes are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum BamItem {
    /// The magic number, the header's text and the number of references.
    Text,
    /// The first of this many references.
    References(u32),
    Record,
}

pub struct BamParser {
    expect: BamItem,
    /// The start of an item that is not complete yet.
    pending: Vec<u8>,
    header: Header,
    /// The number of references in the last header.
    references: u32,
    has_ended: bool,
    pub collator: Collator,
}

fn take_u32(bytes: &mut &[u8]) -> Option<u32> {
    bytes.split_off(..4)?.try_into().ok().map(u32::from_le_bytes)
}

/// Takes a length and that many bytes.
fn take_sized<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = take_u32(bytes)?;
    bytes.split_off(..len as usize)
}

fn u16_at(record: &[u8], at: usize) -> Option<u16> {
    record.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// A record's name and its other parts, if they fit its length.
pub fn split(record: &[u8]) -> Option<(&[u8], Parts<'_>)> {
    let (fixed, mut rest) = record.split_at_checked(FIXED)?;
    let len = take_u32(&mut &fixed[READ_LEN_AT..])? as usize;
    let (_, name) = rest.split_off(..usize::from(fixed[NAME_LEN_AT]))?.split_last()?;
    rest.split_off(..size_of::<u32>() * usize::from(u16_at(fixed, CIGAR_LEN_AT)?))?;
    let letters = rest.split_off(..len.div_ceil(2))?;
    let qualities = rest.split_off(..len)?;
    let qualities = if qualities.first() == Some(&NO_QUALITY) { &[] } else { qualities };
    Some((name, Parts { len, letters, qualities, tags: rest }))
}

/// The value of the `RG` tag among a record's tags.
fn read_group(all: &[u8]) -> Option<&[u8]> {
    tags::iter(all).find(|tag| (tag.name, tag.kind) == (b"RG", b'Z')).map(|tag| tag.value)
}

impl BamParser {
    pub fn new(collator: Collator) -> Self {
        Self {
            expect: BamItem::Text,
            pending: Vec::new(),
            header: Header::default(),
            references: 0,
            has_ended: false,
            collator,
        }
    }

    /// Tells a record whose length spells `BAM\1` from the header of an appended file. A record has
    /// two references and a name where a header has its text.
    fn is_record(&self, bytes: &[u8]) -> bool {
        // No reference is -1.
        let is_reference = |at: usize| {
            take_u32(&mut &bytes[at..]).is_some_and(|id| id.wrapping_add(1) <= self.references)
        };
        !bytes.starts_with(&BAM_MAGIC)
            || bytes.len() >= MAX_START
                && is_reference(REFERENCE_AT)
                && is_reference(MATE_REFERENCE_AT)
                && memchr::memchr(0, &bytes[FIXED..MAX_START]).map(|len| len + 1)
                    == Some(bytes[NAME_LEN_AT].into())
    }

    /// Reads the item that `bytes` start with and returns what follows, or `None` if it is not whole.
    fn item<'a>(&mut self, bytes: &'a [u8]) -> Result<Option<&'a [u8]>, String> {
        let mut rest = bytes;
        if self.expect == BamItem::Record && self.is_record(bytes) {
            if take_sized(&mut rest).is_none() {
                return Ok(None);
            }
            let record = &bytes[..bytes.len() - rest.len()];
            let ((name, parts), flags) = split(record)
                .zip(u16_at(record, FLAGS_AT))
                .ok_or("the BAM record is corrupt: its parts do not fit its length")?;
            let read_group = read_group(parts.tags).unwrap_or_default();
            self.collator.add(SamRecord { bytes: record, name, read_group, flags, place: 0 });
            return Ok(Some(rest));
        } else if self.expect == BamItem::Record && bytes.len() < MAX_START && !self.has_ended {
            return Ok(None);
        }
        let Some(references) = self.header_item(&mut rest) else { return Ok(None) };
        self.expect = BamItem::References(references);
        if references == 0 {
            self.expect = BamItem::Record;
            self.collator.set_header(std::mem::take(&mut self.header))?;
        }
        Ok(Some(rest))
    }

    /// Reads the text or one reference, and returns the number of references still to come.
    fn header_item(&mut self, bytes: &mut &[u8]) -> Option<u32> {
        if let BamItem::References(count) = self.expect {
            let name = take_sized(bytes)?;
            let len = take_u32(bytes)?;
            let name = name.strip_suffix(b"\0").unwrap_or(name);
            self.header.references.extend(self.collator.keeps_all.then(|| (name.to_vec(), len)));
            return Some(count - 1);
        }
        bytes.split_off(..BAM_MAGIC.len())?;
        let text = take_sized(bytes)?;
        let count = take_u32(bytes)?;
        // The text may be padded with zeros.
        self.header.text = text.split(|&byte| byte == 0).next()?.to_vec();
        self.references = count;
        Some(count)
    }

    pub fn feed(&mut self, bytes: &[u8]) -> Result<(), String> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.try_reserve(bytes.len()).map_err(|_| "the BAM record does not fit in memory")?;
        pending.extend_from_slice(bytes);
        let mut rest = &pending[..];
        while let Some(after) = self.item(rest)? {
            rest = after;
        }
        pending.drain(..pending.len() - rest.len());
        self.pending = pending;
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), String> {
        self.has_ended = true;
        self.feed(b"")?;
        self.collator.finish();
        let whole = self.expect == BamItem::Record && self.pending.is_empty();
        if whole { Ok(()) } else { Err("the BAM data is cut short".into()) }
    }
}
