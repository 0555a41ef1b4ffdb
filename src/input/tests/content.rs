//! All that the reader makes of some bytes, at any block size, for the tests and for `.fuzz/`.

use std::io::Cursor;
use std::path::Path;

use super::decode::Stream;
use super::source::BlockSource;
use super::{Reader, Role};

#[derive(Debug, Default, PartialEq)]
pub struct Content {
    pub records: Vec<OwnedRecord>,
    pub has_warning: bool,
}

#[derive(Debug, PartialEq)]
pub struct OwnedRecord {
    pub name: Vec<u8>,
    pub letters: Vec<u8>,
    pub qualities: Vec<u8>,
    pub text: Vec<u8>,
}

pub fn reader(bytes: &[u8], block_size: usize, role: Role) -> Result<Reader, String> {
    reader_of(Box::new(Cursor::new(bytes.to_vec())), block_size, role)
}

pub fn reader_of(stream: Stream, block_size: usize, role: Role) -> Result<Reader, String> {
    let source = BlockSource::from_stream(stream, block_size);
    Reader::new(Path::new("file"), source, role).map_err(|error| error.to_string())
}

pub fn read(bytes: &[u8], block_size: usize, role: Role) -> Result<Content, String> {
    content_of(&reader(bytes, block_size, role)?)
}

pub fn content_of(reader: &Reader) -> Result<Content, String> {
    let mut all = Content::default();
    while let Some(batch) = reader.next_batch().map_err(|error| error.to_string())? {
        all.has_warning |= batch.warning.is_some();
        for record in batch.records() {
            if !record.continues {
                all.records.push(OwnedRecord {
                    name: record.name().into(),
                    letters: Vec::new(),
                    qualities: record.qualities.into(),
                    text: record.text.into(),
                });
            }
            all.records.last_mut().unwrap().letters.extend(record.letters);
        }
    }
    Ok(all)
}

/// This module is private, so the fuzzer comes in through a public type. No other build has the function.
#[cfg(feature = "fuzzing")]
impl crate::index::Index {
    /// Reads some bytes as a file. `role` counts round the variants of `Role`.
    pub fn read_in_blocks(bytes: &[u8], block_size: usize, role: u8) -> Result<Content, String> {
        let roles = [Role::Reference, Role::Reads, Role::Copies, Role::Alignments];
        read(bytes, block_size, roles[usize::from(role) % roles.len()])
    }
}
