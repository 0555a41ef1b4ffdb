//! A file's decompressed bytes as one stream, for the formats that one thread parses.

use std::io::{self, BufRead, Read};
use std::sync::atomic::AtomicBool;

use super::source::{BlockSource, StreamBlock};

pub struct Whole {
    source: BlockSource,
    block: StreamBlock,
    /// The bytes of that block that have been read.
    done: usize,
}

impl Whole {
    pub fn new(source: BlockSource) -> Self {
        Self { source, block: StreamBlock::default(), done: 0 }
    }
}

impl BufRead for Whole {
    /// A fault comes up once the sound bytes before it have been read.
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.done == self.block.bytes.len() {
            if let Some(fault) = &self.block.fault {
                return Err(io::Error::other(fault.clone()));
            } else if self.block.lacks_marker {
                let cause = "the BGZF stream is truncated (its end-of-file marker is missing)";
                return Err(io::Error::other(cause));
            }
            self.done = 0;
            let buffer = std::mem::take(&mut self.block.bytes);
            let Some(next) = self.source.next(buffer, &AtomicBool::new(false)) else { break };
            self.block = next.load();
        }
        Ok(&self.block.bytes[self.done..])
    }

    fn consume(&mut self, len: usize) {
        self.done += len;
    }
}

impl Read for Whole {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
