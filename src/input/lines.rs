//! The numbered lines of a text file, which may end in LF, CRLF or CR.

use std::io::{self, BufRead};

use super::format::BOM;

/// No row of a table is this long, so a file that is no table cannot fill the memory.
pub const MAX_LINE: usize = 256 << 20;

pub struct Lines<R> {
    input: R,
    /// The current line, without its end or a byte-order mark.
    pub text: Vec<u8>,
    /// The current line's number, from 1.
    pub number: u64,
    /// The byte that ended the current line. `None` if the file ended first.
    pub end: Option<u8>,
    /// Whether a line that starts so holds bases, and may be of any length.
    pub has_bases: fn(&[u8]) -> bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(input: R) -> Self {
        Self { input, text: Vec::new(), number: 0, end: None, has_bases: |_| false }
    }

    /// Moves on to the next line, and returns whether there is one.
    pub fn advance(&mut self) -> io::Result<bool> {
        if self.end.take() == Some(b'\r') && self.input.fill_buf()?.starts_with(b"\n") {
            self.input.consume(1);
        }
        self.text.clear();
        self.number += 1;
        while self.end.is_none()
            && let bytes @ [_, ..] = self.input.fill_buf()?
        {
            let len = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            self.text.extend_from_slice(&bytes[..len]);
            self.end = bytes.get(len).copied();
            self.input.consume(len + usize::from(self.end.is_some()));
            if self.text.len() > MAX_LINE && !(self.has_bases)(&self.text) {
                let cause = format!("line {} is longer than 256 MiB", self.number);
                return Err(io::Error::other(cause));
            }
        }
        if self.text.starts_with(&BOM) {
            self.text.drain(..BOM.len());
        }
        Ok(self.end.is_some() || !self.text.is_empty())
    }
}
