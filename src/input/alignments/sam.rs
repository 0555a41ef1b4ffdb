//! Cuts SAM into its header and records.

use std::io;

use memchr::{memchr_iter, memchr3, memmem};
use noodles_sam::io::Reader;

use super::{Collator, Header, SamRecord};
use crate::input::format::BOM;
use crate::input::{LINE_LIMIT, MAX_LINE};

/// The numbers of the fields SEQ and QUAL, from 0. The tags follow those.
const SEQ: usize = 9;
const QUAL: usize = 10;

/// The start of a line that is not complete yet.
#[derive(Default)]
struct PendingLine {
    bytes: Vec<u8>,
    /// The number of the field that it ends in, and the lengths of its SEQ and QUAL so far.
    field: usize,
    read_lens: [usize; 2],
}

impl PendingLine {
    fn extend(&mut self, part: &[u8]) -> Result<(), String> {
        self.bytes.try_reserve(part.len()).map_err(|_| "the record does not fit in memory")?;
        self.bytes.extend_from_slice(part);
        let mut start = 0;
        for end in memchr_iter(b'\t', part).chain([part.len()]) {
            if matches!(self.field, SEQ | QUAL) && !self.bytes.starts_with(b"@") {
                self.read_lens[self.field - SEQ] += end - start;
            }
            self.field += usize::from(end < part.len());
            start = end + 1;
        }
        let [bases, qualities] = self.read_lens;
        if u32::try_from(bases).is_err() {
            Err("the read is longer than the limit of 2^32 - 1 bases".into())
        } else if self.bytes.len() - bases - qualities.min(bases) > MAX_LINE {
            Err(format!("the SAM line is over {LINE_LIMIT}"))
        } else {
            Ok(())
        }
    }
}

pub struct SamParser {
    pending: PendingLine,
    /// The header's lines since the last record.
    header: Option<Vec<u8>>,
    scratch: noodles_sam::Record,
    pub warning: Option<String>,
    pub collator: Collator,
}

/// Parses a line of SAM. samtools takes two things that noodles does not: empty fields, which bwa writes for a read of
/// no bases, and an empty array before another tag, which Dorado writes for a read without modified bases.
pub fn parse_sam_line(line: &[u8], record: &mut noodles_sam::Record) -> io::Result<()> {
    let has_empty_array =
        |tags: &[u8]| memmem::find_iter(tags, b":B:").any(|at| tags.get(at + 4) == Some(&b'\t'));
    if Reader::new(line).read_record(record).is_ok() && !has_empty_array(record.data().as_ref()) {
        return Ok(());
    }
    let mended =
        line.split(|&byte| byte == b'\t').enumerate().filter_map(|(number, field)| match field {
            [] => (number <= QUAL).then(|| b"*".to_vec()),
            [_, _, b':', b'B', b':', _] if number > QUAL => Some([field, b","].concat()),
            _ => Some(field.to_vec()),
        });
    Reader::new(&mended.collect::<Vec<_>>().join(&b'\t')[..]).read_record(record).map(drop)
}

impl SamParser {
    pub fn new(collator: Collator) -> Self {
        let (pending, scratch) = Default::default();
        Self { pending, header: Some(Vec::new()), scratch, warning: None, collator }
    }

    fn record(&mut self, line: &[u8]) -> Result<SamRecord, &'static str> {
        parse_sam_line(line, &mut self.scratch)
            .map_err(|_| "the SAM record is cut short: it has fewer than 11 fields")?;
        let qualities = self.scratch.quality_scores();
        if !qualities.is_empty() && qualities.len() != self.scratch.sequence().len() {
            return Err("the qualities differ in length from the sequence");
        }
        SamRecord::new(self.scratch.clone())
            .ok_or("the SAM record's flags are not a number below 65536")
    }

    fn line(&mut self, line: &[u8]) -> Result<(), String> {
        let line = line.strip_prefix(&BOM).unwrap_or(line);
        match line {
            _ if line.trim_ascii_start().is_empty() => {}
            [b'@', b'C', b'O', ..]
            | [b'@', b'A'..=b'Z', b'A'..=b'Z']
            | [b'@', b'A'..=b'Z', b'A'..=b'Z', b'\t', ..]
                if self.collator.header.is_none() || self.record(line).is_err() =>
            {
                let header = self.header.get_or_insert_default();
                header.extend(line.iter().chain(b"\n"));
                if header.len() > MAX_LINE {
                    return Err(format!("the SAM header is over {LINE_LIMIT}"));
                }
            }
            _ => {
                let record = self.record(line).map_err(|cause| match line[0] {
                    b'@' => "a line starts with @, but is no line of a SAM header",
                    _ => cause,
                })?;
                self.end_header()?;
                self.collator.add(record);
            }
        }
        Ok(())
    }

    fn end_header(&mut self) -> Result<(), String> {
        let Some(header) = self.header.take().map(Header::from_sam) else { return Ok(()) };
        let is_bare = header.lines("@SQ").chain(header.lines("@HD")).next().is_none();
        if self.collator.header.is_none() && is_bare {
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
            } else if self.pending.bytes.is_empty() {
                self.line(&bytes[..end])?;
            } else {
                self.pending.extend(&bytes[..end])?;
                let line = std::mem::take(&mut self.pending).bytes;
                self.line(&line)?;
            }
            bytes = &bytes[end + 1..];
        }
        self.pending.extend(bytes)
    }

    pub fn finish(&mut self) -> Result<(), String> {
        self.feed(b"\n")?;
        self.end_header()?;
        self.collator.finish();
        Ok(())
    }
}
