//! CIGARs as BAM has them. One of over 65,535 operations is in a `CG` tag, and a placeholder stands
//! for it (the SAM specification, section 4.2.2).

use std::ops::Range;

use crate::report::sam::MAX_OPERATION;
use crate::report::tags::leading_integer;

/// The operations, by their codes. A length stands above its code's four bits.
const OPERATIONS: &[u8] = b"MIDNSHP=XB";
const CODE_BITS: u32 = 4;
/// A `CG` tag's name and types, and the bytes before its operations, with their number.
const TAG_START: &[u8] = b"CGBI";
const TAG_HEAD_LEN: usize = TAG_START.len() + size_of::<u32>();

fn encode(len: u64, operation: u8) -> Result<u32, &'static str> {
    let code = OPERATIONS.iter().position(|&known| known == operation);
    let code = code.ok_or("its CIGAR has an unknown operation")?;
    if len > MAX_OPERATION {
        return Err("its CIGAR needs an operation of over 2^28 - 1 bases");
    }
    Ok((len as u32) << CODE_BITS | code as u32)
}

#[derive(Default)]
pub struct BamCigar {
    pub operations: Vec<u32>,
}

impl BamCigar {
    pub fn parse(mut text: &[u8]) -> Result<Self, &'static str> {
        let mut operations = Vec::new();
        if text.starts_with(b"*") {
            return Ok(Self { operations });
        }
        while operations.is_empty() || !text.is_empty() {
            let ([b'0'..=b'9', ..], (len, [operation, rest @ ..])) = (text, leading_integer(text))
            else {
                return Err("its CIGAR is not a list of lengths and operations");
            };
            operations.push(encode(len as u64, *operation)?);
            text = rest;
        }
        Ok(Self { operations })
    }

    fn total(&self, counted: &[u8]) -> u64 {
        let is_counted = |operation: &&u32| {
            let code = **operation % (1 << CODE_BITS);
            OPERATIONS.get(code as usize).is_some_and(|letter| counted.contains(letter))
        };
        self.operations
            .iter()
            .filter(is_counted)
            .map(|operation| u64::from(operation >> CODE_BITS))
            .sum()
    }

    pub fn read_len(&self) -> u64 {
        self.total(b"MIS=X")
    }

    pub fn reference_len(&self) -> u64 {
        self.total(b"MDN=X")
    }

    /// If this is a placeholder, takes the real operations out of the `CG` tag at `tag` in `tags`.
    pub fn take_from_tag(&mut self, read_len: usize, tags: &mut Vec<u8>, tag: Range<usize>) {
        let is_placeholder =
            encode(read_len as u64, b'S').is_ok_and(|clip| self.operations.starts_with(&[clip]));
        let bytes = &tags[tag.clone()];
        if is_placeholder && matches!(bytes, [b'C', b'G', b'B', b'I' | b'i', ..]) {
            let operations = bytes[TAG_HEAD_LEN..].as_chunks().0;
            if operations.len() >= self.operations.len() {
                self.operations = operations.iter().copied().map(u32::from_le_bytes).collect();
                tags.drain(tag);
            }
        }
    }

    /// If it is too long for a record, appends it to `tags` and becomes a placeholder.
    pub fn fit(&mut self, read_len: usize, tags: &mut Vec<u8>) -> Result<(), &'static str> {
        if self.operations.len() > u16::MAX.into() {
            let placeholder =
                vec![encode(read_len as u64, b'S')?, encode(self.reference_len(), b'N')?];
            tags.extend(TAG_START);
            tags.extend((self.operations.len() as u32).to_le_bytes());
            tags.extend(self.operations.iter().flat_map(|operation| operation.to_le_bytes()));
            self.operations = placeholder;
        }
        Ok(())
    }
}
