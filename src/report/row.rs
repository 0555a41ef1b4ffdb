//! A buffer for tab-separated rows, which drains itself when it grows large.

use std::io;

const DRAIN_AT: usize = 4 << 20;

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
    #[inline]
    pub fn text(&mut self, text: &[u8]) -> &mut Self {
        self.bytes.extend_from_slice(text);
        self
    }

    /// Appends a number's digits.
    #[inline]
    pub fn digits(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number).as_bytes())
    }

    /// Appends bytes and a tab.
    #[inline]
    pub fn field(&mut self, text: &[u8]) -> &mut Self {
        self.text(text).text(b"\t")
    }

    /// Appends a number and a tab.
    #[inline]
    pub fn number(&mut self, number: u64) -> &mut Self {
        self.digits(number).text(b"\t")
    }

    /// Turns the last field's tab into a line end.
    #[inline]
    pub fn end_row(&mut self) -> io::Result<()> {
        self.bytes.pop();
        self.text(b"\n").drain_if_full()
    }

    /// For a row that may grow without bound.
    #[inline]
    pub fn drain_if_full(&mut self) -> io::Result<()> {
        if self.bytes.len() < DRAIN_AT { Ok(()) } else { self.drain() }
    }

    pub fn drain(&mut self) -> io::Result<()> {
        (self.drain)(&mut self.bytes)
    }
}
