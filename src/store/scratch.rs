//! Bytes that a build writes once and reads back later.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub enum Scratch {
    Memory(Vec<u8>),
    /// The file has no name, so nothing is left of it however the process ends.
    File(File),
}

impl Scratch {
    /// In a folder, or in memory for `None`.
    pub fn new(folder: Option<&Path>) -> io::Result<Self> {
        folder.map_or(Ok(Self::Memory(Vec::new())), |folder| {
            tempfile::tempfile_in(folder).map(Self::File)
        })
    }

    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Memory(all) => all.write_all(bytes),
            Self::File(file) => file.write_all(bytes),
        }
    }

    pub fn read(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        match self {
            Self::Memory(all) => Ok(all[range.start as usize..range.end as usize].to_vec()),
            Self::File(file) => {
                let mut bytes = vec![0; (range.end - range.start) as usize];
                file.read_exact_at(&mut bytes, range.start).map(|()| bytes)
            }
        }
    }
}
