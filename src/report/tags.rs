//! SAM's optional fields as BAM has them. Where the specification is stricter than samtools, or
//! leaves a choice, this follows samtools.

use std::ffi::CString;
use std::ops::RangeInclusive;

const OUT_OF_RANGE: &str = "a number in a tag is out of range";

/// One of BAM's types of integer.
struct IntegerType {
    code: u8,
    size: usize,
    range: RangeInclusive<i64>,
}

/// The signed types and the unsigned ones, each from the smallest on.
const INTEGER_TYPES: [IntegerType; 6] = [
    IntegerType { code: b'c', size: 1, range: i8::MIN as i64..=i8::MAX as i64 },
    IntegerType { code: b's', size: 2, range: i16::MIN as i64..=i16::MAX as i64 },
    IntegerType { code: b'i', size: 4, range: i32::MIN as i64..=i32::MAX as i64 },
    IntegerType { code: b'C', size: 1, range: 0..=u8::MAX as i64 },
    IntegerType { code: b'S', size: 2, range: 0..=u16::MAX as i64 },
    IntegerType { code: b'I', size: 4, range: 0..=u32::MAX as i64 },
];

impl IntegerType {
    fn smallest(is_signed: bool, values: &[i64]) -> Result<&'static Self, &'static str> {
        let mut types = INTEGER_TYPES.iter().filter(|kind| kind.range.contains(&-1) == is_signed);
        types.find(|kind| kind.holds(values)).ok_or(OUT_OF_RANGE)
    }

    fn holds(&self, values: &[i64]) -> bool {
        values.iter().all(|value| self.range.contains(value))
    }

    fn write(&self, bytes: &mut Vec<u8>, values: &[i64]) {
        values.iter().for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()[..self.size]));
    }
}

/// The integer that some text starts with, and what follows it. Without digits it is 0.
pub fn leading_integer(text: &[u8]) -> (i64, &[u8]) {
    let unsigned = if let [b'+' | b'-', rest @ ..] = text { rest } else { text };
    let (digits, rest) =
        unsigned.split_at(unsigned.iter().take_while(|c| c.is_ascii_digit()).count());
    let add = |sum: i64, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
    let magnitude = digits.iter().fold(0, add);
    (if text.starts_with(b"-") { -magnitude } else { magnitude }, rest)
}

/// The tags of one record.
#[derive(Default)]
pub struct Tags {
    pub bytes: Vec<u8>,
    /// Whether a value was not all of its type, such as `1.5` for an integer, and lost the rest.
    pub is_lossy: bool,
}

impl Tags {
    /// The tags in a FASTA or FASTQ comment, if all of it is well-formed tags with tabs between them.
    pub fn of_comment(comment: &[u8]) -> Option<Self> {
        let mut tags = Self::default();
        for field in comment.split(|&byte| byte == b'\t') {
            let [first, second, b':', kind, b':', value @ ..] = field else { return None };
            let is_of_its_kind = match kind {
                b'A' | b'i' | b'f' | b'B' => value.iter().all(u8::is_ascii_graphic),
                b'Z' => !value.iter().any(u8::is_ascii_control),
                b'H' => value.iter().all(u8::is_ascii_hexdigit),
                _ => false,
            };
            if !(first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() && is_of_its_kind) {
                return None;
            }
            tags.push(field).ok()?;
        }
        (!tags.is_lossy).then_some(tags)
    }

    /// Appends a field such as `NM:i:0`.
    pub fn push(&mut self, field: &[u8]) -> Result<(), &'static str> {
        let &[first @ b'!'..=b'~', second @ b'!'..=b'~', _, kind, _, ref value @ ..] = field else {
            return Err("a tag is not of the form XX:T:value");
        };
        self.bytes.extend([first, second]);
        match (kind, value) {
            (b'H', _) if value.len() % 2 == 1 => {
                return Err("a tag has an odd number of hex digits");
            }
            (b'Z' | b'H', _) => {
                self.bytes.push(kind);
                self.bytes.extend_from_slice(value);
                self.bytes.push(0);
            }
            (_, []) => return Err("a tag has no value"),
            (b'A' | b'a' | b'c' | b'C', [character, rest @ ..]) => {
                self.is_lossy |= !rest.is_empty();
                self.bytes.extend([b'A', *character]);
            }
            (b'i' | b'I', _) => {
                let number = [self.integer(value)];
                let kind = IntegerType::smallest(value.starts_with(b"-"), &number)?;
                self.bytes.push(kind.code);
                kind.write(&mut self.bytes, &number);
            }
            (b'f', _) => {
                let number = self.real(value) as f32;
                self.bytes.extend([kind].into_iter().chain(number.to_le_bytes()));
            }
            (b'd', _) => {
                let number = self.real(value);
                self.bytes.extend([kind].into_iter().chain(number.to_le_bytes()));
            }
            (b'B', [code, list @ ..]) => self.push_array(*code, list)?,
            _ => return Err("a tag is of an unknown type"),
        }
        Ok(())
    }

    /// `list` has a comma before each element.
    fn push_array(&mut self, code: u8, list: &[u8]) -> Result<(), &'static str> {
        let mut elements = list.split(|&byte| byte == b',');
        if elements.next() != Some(b"") {
            return Err("an array's type is not followed by a comma");
        }
        if code == b'f' {
            let values: Vec<f32> = elements.map(|element| self.real(element) as f32).collect();
            self.start_array(code, values.len());
            self.bytes.extend(values.into_iter().flat_map(f32::to_le_bytes));
            return Ok(());
        }
        let stated = INTEGER_TYPES.iter().find(|kind| kind.code == code);
        let mut kind = stated.ok_or("an array is of an unknown type")?;
        let values: Vec<i64> = elements.map(|element| self.integer(element)).collect();
        if !kind.holds(&values) {
            let is_signed = values.iter().any(|&value| value < 0);
            // When samtools widens an array, it keeps 8 bits only for values below 255.
            let bounds = values.iter().map(|&value| if value == 255 { 256 } else { value });
            kind = IntegerType::smallest(is_signed, &bounds.collect::<Vec<_>>())?;
        }
        self.start_array(kind.code, values.len());
        kind.write(&mut self.bytes, &values);
        Ok(())
    }

    fn start_array(&mut self, code: u8, len: usize) {
        // A longer array would make its record too long, which is refused.
        self.bytes.extend([b'B', code].into_iter().chain((len as u32).to_le_bytes()));
    }

    fn integer(&mut self, text: &[u8]) -> i64 {
        let (value, rest) = leading_integer(text);
        self.is_lossy |= !rest.is_empty() || !text.last().is_some_and(u8::is_ascii_digit);
        value
    }

    /// Reads as C does, which also knows hexadecimal, and stops where the number does.
    fn real(&mut self, text: &[u8]) -> f64 {
        let text = CString::new(text).unwrap_or_default();
        let mut end = std::ptr::null_mut();
        // SAFETY: the text ends in NUL, and `end` is only compared.
        let value = unsafe { libc::strtod(text.as_ptr(), &mut end) };
        self.is_lossy |= text.is_empty() || end.addr() != text.as_ptr().addr() + text.count_bytes();
        value
    }
}
