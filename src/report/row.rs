//! A buffer for tab-separated rows, which drains itself when it grows large.

use std::io;

const DRAIN_AT: usize = 4 << 20;

/// The digits and tab of each number below 1000, from the lowest byte on.
static SMALL_FIELDS: [u32; 1000] = {
    let mut fields = [0; 1000];
    let mut number = 0;
    while number < 1000 {
        let digits = (number / 100) | (number / 10 % 10) << 8 | (number % 10) << 16;
        let zeros = (number < 100) as u32 + (number < 10) as u32;
        fields[number as usize] = (digits | u32::from_le_bytes(*b"000\t")) >> (8 * zeros);
        number += 1;
    }
    fields
};

pub struct Out<'a> {
    pub bytes: Vec<u8>,
    /// Writes the bytes out and empties them.
    drain: &'a mut dyn FnMut(&mut Vec<u8>) -> io::Result<()>,
}

impl<'a> Out<'a> {
    pub fn new(bytes: Vec<u8>, drain: &'a mut dyn FnMut(&mut Vec<u8>) -> io::Result<()>) -> Self {
        Self { bytes, drain }
    }

    /// Appends bytes as they are.
    #[inline(always)]
    pub fn text(&mut self, text: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(text);
        self
    }

    /// Appends a number's digits.
    #[inline(always)]
    pub fn digits(&mut self, number: u64) -> &mut Self {
        if number >= 100_000_000 {
            return self.text(itoa::Buffer::new().format(number).as_bytes());
        }
        // Eight digits at once, in the bytes of a word: halve the number of digits in each field three times.
        let fours = (number / 10_000) | (number % 10_000) << 32;
        let high = (fours * 10_486) >> 20 & 0x7f_0000_007f;
        let twos = high | (fours - 100 * high) << 16;
        let high = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
        let digits = high | (twos - 10 * high) << 8;
        let zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
        self.text(&((digits | 0x3030_3030_3030_3030) >> (8 * zeros)).to_le_bytes());
        self.bytes.truncate(self.bytes.len() - zeros);
        self
    }

    /// Appends bytes and a tab.
    #[inline(always)]
    pub fn field(&mut self, text: &[u8]) -> &mut Self {
        self.text(text).text(b"\t")
    }

    /// Appends a number and a tab.
    #[inline(always)]
    pub fn number(&mut self, number: u64) -> &mut Self {
        let Some(&field) = SMALL_FIELDS.get(number as usize) else {
            return self.digits(number).text(b"\t");
        };
        self.text(&field.to_le_bytes());
        self.bytes.truncate(self.bytes.len() - field.leading_zeros() as usize / 8);
        self
    }

    /// Appends a number that may be negative, and a tab.
    #[inline(always)]
    pub fn signed(&mut self, number: i64) -> &mut Self {
        self.text(if number < 0 { b"-" } else { b"" }).number(number.unsigned_abs())
    }

    /// Turns the last field's tab into a line end.
    #[inline(always)]
    pub fn end_row(&mut self) -> io::Result<()> {
        self.bytes.pop();
        self.text(b"\n").drain_if_full()
    }

    /// Ends a row after some more fields, with their tabs, if there are any.
    #[inline(always)]
    pub fn end_row_with(&mut self, fields: Option<&[u8]>) -> io::Result<()> {
        if let Some(fields) = fields {
            self.text(fields);
        }
        self.end_row()
    }

    /// For a row that may grow without bound.
    #[inline(always)]
    pub fn drain_if_full(&mut self) -> io::Result<()> {
        if self.bytes.len() < DRAIN_AT { Ok(()) } else { self.drain() }
    }

    pub fn drain(&mut self) -> io::Result<()> {
        (self.drain)(&mut self.bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_agree_with_display() {
        let mut rng = fastrand::Rng::with_seed(9);
        let edges = (0..20).flat_map(|power| [10u64.pow(power) - 1, 10u64.pow(power)]);
        for number in
            (0..20_000).chain(edges).chain((0..50_000).map(|_| rng.u64(..) >> rng.u32(..64)))
        {
            assert_eq!(
                Out::new(Vec::new(), &mut |_| Ok(())).number(number).digits(number).bytes,
                format!("{number}\t{number}").as_bytes()
            );
        }
    }
}
