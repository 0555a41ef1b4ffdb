//! Cuts BAM into its header and records. The layout is that of the SAM specification, section 4.2.

use super::{Collator, Header, SamRecord};
use crate::input::format::BAM_MAGIC;
use crate::input::{LINE_LIMIT, MAX_LINE};

/// Where a record has the length of its read, and where its name starts.
const READ_LEN_AT: usize = 20;
const NAME_AT: usize = 36;

pub struct BamParser {
    /// The start of a header or record that is not complete yet.
    pending: Vec<u8>,
    scratch: noodles_bam::Record,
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

fn take_header(bytes: &mut &[u8]) -> Option<Header> {
    let before_nul = |bytes: &[u8]| Some(bytes.split(|&byte| byte == 0).next()?.to_vec());
    bytes.split_off(..BAM_MAGIC.len())?;
    let text = take_sized(bytes)?;
    let references =
        (0..take_u32(bytes)?).map(|_| Some((before_nul(take_sized(bytes)?)?, take_u32(bytes)?)));
    Some(Header { references: references.collect::<Option<_>>()?, text: before_nul(text)? })
}

/// Whether some bytes start with a header, as each of several concatenated files does. A record's length may spell the
/// magic number too. But no text follows that.
fn starts_with_header(bytes: &[u8]) -> bool {
    matches!(
        bytes.strip_prefix(&BAM_MAGIC),
        Some([_, _, _, _, b'@', b'A'..=b'Z', b'A'..=b'Z', b'\t' | b'\n', ..])
    )
}

impl BamParser {
    pub fn new(collator: Collator) -> Self {
        Self { pending: Vec::new(), scratch: noodles_bam::Record::default(), collator }
    }

    /// Reads the header or record that `bytes` start with and returns what follows, or `None` if it is not whole.
    fn item<'a>(&mut self, bytes: &'a [u8]) -> Result<Option<&'a [u8]>, String> {
        let mut rest = bytes;
        if self.collator.header.is_none() || starts_with_header(bytes) {
            return match take_header(&mut rest) {
                Some(header) => self.collator.set_header(header).map(|()| Some(rest)),
                None if bytes.len() > MAX_LINE => {
                    Err(format!("the BAM header is over {LINE_LIMIT}"))
                }
                None => Ok(None),
            };
        }
        let number_at = |at: usize| take_u32(&mut bytes.get(at..NAME_AT)?).map(u64::from);
        let Some((len, bases)) = number_at(0).zip(number_at(READ_LEN_AT)) else { return Ok(None) };
        if len > MAX_LINE as u64 + bases + bases.div_ceil(2) {
            return Err(format!("the BAM record is corrupt, or over {LINE_LIMIT}"));
        } else if take_sized(&mut rest).is_none() {
            return Ok(None);
        }
        let bytes = &bytes[..bytes.len() - rest.len()];
        let read = noodles_bam::io::Reader::from(bytes).read_record(&mut self.scratch);
        let mut record = (read.ok().filter(|&len| len > 0))
            .and_then(|_| SamRecord::new(self.scratch.clone()))
            .ok_or("the BAM record is corrupt: its parts do not fit its length")?;
        record.bam_bytes = self.collator.keeps_all.then(|| bytes.into());
        self.collator.add(record);
        Ok(Some(rest))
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
        self.collator.finish();
        if self.pending.is_empty() { Ok(()) } else { Err("the BAM data is cut short".into()) }
    }
}
