//! BGZF: gzip members that state their size, so that they can be cut apart and inflated in parallel.

use std::io::{self, BufReader, Cursor, Read};

use super::decode::Stream;

const HEADER: usize = 18;
const TRAILER: usize = 8;

/// The length of the BGZF member that `start` opens, if it opens one.
pub fn member_len(start: &[u8]) -> Option<usize> {
    match *start {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, low, high, ..] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1)
                .filter(|&len| len >= HEADER + TRAILER)
        }
        _ => None,
    }
}

/// What follows some members.
pub enum Next {
    Bgzf,
    End,
    /// Something else, such as ordinary gzip that was appended.
    Other(Stream),
}

/// A stream of members.
pub struct Members {
    stream: Stream,
    /// Whether the last member was empty, as the end marker is.
    at_marker: bool,
}

impl Members {
    pub fn new(stream: Stream) -> Self {
        Self { stream: Box::new(BufReader::with_capacity(1 << 16, stream)), at_marker: false }
    }

    /// Appends whole members to `out` until they would inflate to `size` bytes.
    pub fn take_members(&mut self, size: usize, out: &mut Vec<u8>) -> io::Result<Next> {
        let cut = |why: &str| io::Error::new(io::ErrorKind::UnexpectedEof, why);
        let mut inflated = 0;
        while inflated < size && out.len() < size.max(1 << 16) {
            let mut header = Vec::with_capacity(HEADER);
            self.stream.by_ref().take(HEADER as u64).read_to_end(&mut header)?;
            let Some(len) = member_len(&header) else {
                if header.is_empty() {
                    return if self.at_marker {
                        Ok(Next::End)
                    } else {
                        Err(cut("its end-of-file marker is missing"))
                    };
                }
                let rest = std::mem::replace(&mut self.stream, Box::new(io::empty()));
                return Ok(Next::Other(Box::new(Cursor::new(header).chain(rest))));
            };
            let start = out.len();
            out.extend(header);
            self.stream.by_ref().take((len - HEADER) as u64).read_to_end(out)?;
            if out.len() < start + len {
                out.truncate(start);
                return Err(cut("it ends inside a block"));
            }
            let member_size = out.last_chunk().map_or(0, |&size| u32::from_le_bytes(size));
            self.at_marker = member_size == 0;
            inflated += member_size as usize;
        }
        Ok(Next::Bgzf)
    }
}

/// Replaces `out` by the content of whole members, or as much of it as is sound.
pub fn inflate(mut members: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
    out.clear();
    while let Some((member, rest)) =
        member_len(members).and_then(|len| members.split_at_checked(len))
    {
        let start = out.len();
        // A member holds at most 64 KiB, and the decoder checks its length and CRC at the end.
        let read = flate2::bufread::GzDecoder::new(member).take(1 << 17).read_to_end(out);
        if let Err(error) = read.and_then(|len| {
            if len <= 1 << 16 { Ok(()) } else { Err(io::Error::other("a block is too large")) }
        }) {
            out.truncate(start);
            return Err(error);
        }
        members = rest;
    }
    Ok(())
}
