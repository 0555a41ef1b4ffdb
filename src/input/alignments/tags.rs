//! The tags of a BAM record, from the SAM specification, section 4.2.4.

use std::io::Write;

pub struct Tag<'a> {
    pub name: &'a [u8],
    pub kind: u8,
    /// The type of its numbers: an array's elements', or else its own.
    element: u8,
    /// Without a string's final NUL.
    pub value: &'a [u8],
}

fn size_of_type(code: u8) -> Option<usize> {
    match code {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        b'd' => Some(8),
        _ => None,
    }
}

/// The tags, up to the first that is malformed.
pub fn iter(mut bytes: &[u8]) -> impl Iterator<Item = Tag<'_>> {
    std::iter::from_fn(move || {
        let name = bytes.split_off(..2)?;
        let kind = *bytes.split_off_first()?;
        let element = if kind == b'B' { *bytes.split_off_first()? } else { kind };
        let value = match kind {
            b'Z' | b'H' => bytes.split_off(..=memchr::memchr(0, bytes)?)?.strip_suffix(b"\0")?,
            b'B' => {
                let count = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
                bytes.split_off(..size_of_type(element)? * count as usize)?
            }
            _ => bytes.split_off(..size_of_type(kind)?)?,
        };
        Some(Tag { name, kind, element, value })
    })
}

impl Tag<'_> {
    /// Appends a tab and the tag as SAM has it, unless SAM cannot hold it.
    pub fn write(&self, text: &mut Vec<u8>) {
        let is_text = matches!(self.kind, b'A' | b'Z' | b'H');
        if !self.name.iter().all(u8::is_ascii_alphanumeric)
            || is_text && self.value.iter().any(u8::is_ascii_control)
        {
            return;
        }
        let kind = match self.kind {
            b'A' | b'Z' | b'H' | b'B' => self.kind,
            b'f' | b'd' => b'f',
            _ => b'i',
        };
        text.extend(b"\t".iter().chain(self.name).chain(&[b':', kind, b':']));
        if is_text {
            return text.extend_from_slice(self.value);
        }
        text.extend((kind == b'B').then_some(self.element));
        for bytes in self.value.chunks(size_of_type(self.element).unwrap_or(1)) {
            text.extend((kind == b'B').then_some(b','));
            write_number(text, self.element, bytes);
        }
    }
}

fn write_number(text: &mut Vec<u8>, code: u8, bytes: &[u8]) {
    let unsigned = bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte));
    let spare = u64::BITS as usize - 8 * bytes.len();
    let written = match code {
        b'f' => write!(text, "{}", f32::from_bits(unsigned as u32)),
        b'd' => write!(text, "{}", f64::from_bits(unsigned)),
        b'c' | b's' | b'i' => write!(text, "{}", (unsigned << spare) as i64 >> spare),
        _ => text.write_all(itoa::Buffer::new().format(unsigned).as_bytes()),
    };
    written.expect("a vector takes any bytes");
}
