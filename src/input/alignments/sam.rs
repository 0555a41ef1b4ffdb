//! Cuts SAM into its header and records.

use std::sync::LazyLock;

use memchr::{memchr, memchr_iter, memchr3, memmem};

use super::{Collator, Header, Parts, SamRecord};
use crate::input::format::BOM;
use crate::input::record::all_qualities;
use crate::seq::all_letters;

/// The fields before SEQ.
const SEQ_AT: usize = 9;
/// The fields before the tags.
const TAGS_AT: usize = 11;
const TOO_FEW: &str = "the SAM record is cut short: it has fewer than 11 fields";

pub struct SamParser {
    /// The start of a line that is not complete yet.
    pending: Vec<u8>,
    /// The header's lines since the last record.
    header: Option<Vec<u8>>,
    has_records: bool,
    pub warning: Option<String>,
    pub collator: Collator,
}

/// As in C, a leading `0x` is hexadecimal, and a leading `0` octal.
fn parse_flags(field: &[u8]) -> Option<u16> {
    let (digits, radix) = match field {
        [b'0', b'x' | b'X', digits @ ..] => (digits, 16),
        [b'0', ..] => (field, 8),
        [] => return Some(0),
        _ => (field, 10),
    };
    u16::from_str_radix(std::str::from_utf8(digits).ok()?, radix).ok()
}

/// The value of a record's `RG` tag.
fn read_group(line: &[u8]) -> Option<&[u8]> {
    static TAG: LazyLock<memmem::Finder> = LazyLock::new(|| memmem::Finder::new("\tRG:Z:"));
    // An earlier field, such as the qualities, may start like the tag.
    let is_among_tags = |&at: &usize| memchr_iter(b'\t', &line[..=at]).count() >= TAGS_AT;
    let value = &line[TAG.find_iter(line).find(is_among_tags)? + TAG.needle().len()..];
    Some(&value[..memchr(b'\t', value).unwrap_or(value.len())])
}

fn take_field<'a>(line: &mut &'a [u8]) -> Option<&'a [u8]> {
    let field = line.split_off(..=memchr(b'\t', line)?)?;
    Some(&field[..field.len() - 1])
}

/// A record's parts, or what is wrong with them.
pub fn split(mut line: &[u8]) -> Result<Parts<'_>, &'static str> {
    let letters = std::iter::from_fn(|| take_field(&mut line)).nth(SEQ_AT).ok_or(TOO_FEW)?;
    let qualities = take_field(&mut line).unwrap_or_else(|| std::mem::take(&mut line));
    let letters = if letters == b"*" { &[] } else { letters };
    if qualities != b"*" && qualities.len() != letters.len() {
        return Err("the qualities differ in length from the sequence");
    } else if !all_qualities(qualities) || !all_letters(letters) && !letters.contains(&b'=') {
        return Err("the sequence or its qualities hold a character that cannot stand there");
    } else if u32::try_from(letters.len()).is_err() {
        return Err("the read is longer than the limit of 2^32 - 1 bases");
    }
    let qualities = if qualities == b"*" { &[] } else { qualities };
    Ok(Parts { len: letters.len(), letters, qualities, tags: line })
}

/// A line's record, whose place is not known yet.
pub fn record(line: &[u8]) -> Result<SamRecord<'_>, &'static str> {
    let mut rest = line;
    let (name, flags) = take_field(&mut rest).zip(take_field(&mut rest)).ok_or(TOO_FEW)?;
    let flags = parse_flags(flags).ok_or("the SAM record's flags are not a number below 65536")?;
    let read_group = read_group(line).unwrap_or_default();
    Ok(SamRecord { bytes: line, name, read_group, flags, place: 0 })
}

impl SamParser {
    pub fn new(collator: Collator) -> Self {
        let header = Some(Vec::new());
        Self { pending: Vec::new(), header, has_records: false, warning: None, collator }
    }

    fn line(&mut self, line: &[u8]) -> Result<(), String> {
        let line = line.strip_prefix(&BOM).unwrap_or(line);
        if line.trim_ascii_start().is_empty() {
            return Ok(());
        } else if let [b'@', b'C', b'O', ..]
        | [b'@', b'A'..=b'Z', b'A'..=b'Z']
        | [b'@', b'A'..=b'Z', b'A'..=b'Z', b'\t', ..] = line
            && !(self.has_records && split(line).is_ok())
        {
            self.header.get_or_insert_default().extend(line.iter().chain(b"\n"));
            return Ok(());
        } else if line.starts_with(b"@") && split(line).is_err() {
            return Err("a line starts with @, but is no line of a SAM header".into());
        }
        self.end_header()?;
        self.collator.add(record(line)?);
        Ok(())
    }

    fn end_header(&mut self) -> Result<(), String> {
        let Some(text) = self.header.take() else { return Ok(()) };
        let header = Header::from_sam(text);
        let names = header.values("@SQ", "SN:").count();
        let is_bare = names == 0 && header.values("@HD", "").next().is_none();
        if !std::mem::replace(&mut self.has_records, true) && is_bare {
            self.warning = Some("read as SAM, though it has no @HD or @SQ line".into());
        }
        if self.collator.keeps_all && header.references.len() != header.lines("@SQ").count() {
            return Err("an @SQ line has no name, or no length that BAM can hold".into());
        }
        self.collator.set_header(header)
    }

    pub fn feed(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        while let Some(end) = memchr3(b'\n', b'\r', 0, bytes) {
            if bytes[end] == 0 {
                return Err("the binary byte 0x00 in SAM".into());
            } else if self.pending.is_empty() {
                self.line(&bytes[..end])?;
            } else {
                let mut line = std::mem::take(&mut self.pending);
                line.extend_from_slice(&bytes[..end]);
                self.line(&line)?;
            }
            bytes = &bytes[end + 1..];
        }
        self.pending.try_reserve(bytes.len()).map_err(|_| "the record does not fit in memory")?;
        self.pending.extend_from_slice(bytes);
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), String> {
        // A file that is cut short in a secondary record would otherwise pass.
        if !self.pending.trim_ascii().is_empty() && !self.pending.starts_with(b"@") {
            split(&self.pending)?;
        }
        self.feed(b"\n")?;
        self.end_header()?;
        self.collator.finish();
        Ok(())
    }
}
