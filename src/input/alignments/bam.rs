//! Cuts BAM into its header and records. The layout is that of the SAM specification, section 4.2.

use super::{Collator, Header, Parts};
use crate::input::Parser;
use crate::input::format::BAM_MAGIC;

/// The bytes of a record before its name, its length included.
pub const FIXED: usize = 36;
const NAME_LEN_AT: usize = 12;
const CIGAR_LEN_AT: usize = 16;
const FLAGS_AT: usize = 18;
const READ_LEN_AT: usize = 20;
/// The first quality of a read that has none.
const NO_QUALITY: u8 = 0xff;

/// What the next bytes are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expect {
    /// The magic number, the header's text and the number of references.
    Text,
    /// The first of this many references.
    References(u32),
    Record,
}

pub struct BamParser {
    expect: Expect,
    /// The start of an item that is not complete yet.
    pending: Vec<u8>,
    header: Header,
    collator: Collator,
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
    let (letters, qualities) = (rest.split_off(..len.div_ceil(2))?, rest.split_off(..len)?);
    let qualities = if qualities.first() == Some(&NO_QUALITY) { &[] } else { qualities };
    Some((name, Parts { len, letters, qualities, has_tags: !rest.is_empty() }))
}

impl BamParser {
    pub fn new(collator: Collator) -> Self {
        Self { expect: Expect::Text, pending: Vec::new(), header: Header::default(), collator }
    }

    /// Reads the item that `bytes` start with and returns what follows, or `None` if it is not whole.
    fn item<'a>(&mut self, bytes: &'a [u8]) -> Result<Option<&'a [u8]>, String> {
        let mut rest = bytes;
        if self.expect == Expect::Record && !bytes.starts_with(&BAM_MAGIC) {
            if take_sized(&mut rest).is_none() {
                return Ok(None);
            }
            let record = &bytes[..bytes.len() - rest.len()];
            let ((name, _), flags) = split(record)
                .zip(u16_at(record, FLAGS_AT))
                .ok_or("the BAM record is corrupt: its parts do not fit its length")?;
            self.collator.add(record, name, flags);
            return Ok(Some(rest));
        }
        let Some(references) = self.header_item(&mut rest) else { return Ok(None) };
        self.expect = Expect::References(references);
        if references == 0 {
            self.expect = Expect::Record;
            self.collator.set_header(std::mem::take(&mut self.header))?;
        }
        Ok(Some(rest))
    }

    /// Reads the text or one reference, and returns the number of references still to come.
    fn header_item(&mut self, bytes: &mut &[u8]) -> Option<u32> {
        if let Expect::References(count) = self.expect {
            let (name, len) = (take_sized(bytes)?, take_u32(bytes)?);
            let name = name.strip_suffix(b"\0").unwrap_or(name);
            self.header.references.extend(self.collator.keeps_all.then(|| (name.to_vec(), len)));
            return Some(count - 1);
        }
        bytes.split_off(..BAM_MAGIC.len())?;
        let (text, count) = (take_sized(bytes)?, take_u32(bytes)?);
        // The text may be padded with zeros.
        self.header.text = text.split(|&byte| byte == 0).next()?.to_vec();
        Some(count)
    }
}

impl Parser for BamParser {
    fn feed(&mut self, bytes: &[u8]) -> Result<(), String> {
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

    fn finish(&mut self) -> Result<(), String> {
        self.collator.finish();
        let whole = self.expect == Expect::Record && self.pending.is_empty();
        if whole { Ok(()) } else { Err("the BAM data is cut short".into()) }
    }

    fn collator(&mut self) -> Option<&mut Collator> {
        Some(&mut self.collator)
    }

    fn place(&self) -> (u64, Option<&[u8]>) {
        (self.collator.pending(), None)
    }
}
