//! The index file: a header, a table of sections, and the sections. `docs/format.md` has the layout.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::{AtomicFile, Index, Reference};
use crate::error::{Error, IndexFault, Result};
use crate::rindex::RIndex;
use crate::store::{ALIGN, Array, Decoder, Encoder, Mapping, Persist};

pub const MAGIC: [u8; 8] = *b"\x89MFI\r\n\x1a\n";
pub const FORMAT_VERSION: u32 = 1;

/// Writes of this size let the page cache use large pages, which later searches profit from.
const WRITE_SIZE: usize = 2 << 20;

/// The same in every format version, so that any release can tell a later file from a damaged one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    sections: u32,
    file_len: u64,
    table_checksum: u32,
    reserved: [u32; 8],
    /// Of the fields above.
    checksum: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    /// Padded with zeros.
    name: [u8; 40],
    offset: u64,
    len: u64,
    checksum: u32,
    reserved: u32,
}

const _: () = assert!(size_of::<Header>() == ALIGN && size_of::<Entry>() == ALIGN);

impl Header {
    fn own_checksum(&self) -> u32 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..ALIGN - 4])
    }
}

impl Entry {
    fn name(&self) -> &[u8] {
        self.name.split(|&byte| byte == 0).next().unwrap_or_default()
    }
}

impl Index {
    /// Opens an index file and verifies its checksums.
    ///
    /// The file is mapped and used in place. While it is open it may be replaced, as
    /// [`Self::save`] does, but must not be written to or truncated.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read, and [`Error::Index`] if it is not an intact index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(path.as_ref(), true)
    }

    /// Like [`Self::open`], without reading the whole file to verify it.
    ///
    /// A damaged file may then give wrong answers, but never undefined behaviour.
    ///
    /// # Errors
    /// As for [`Self::open`], as far as the file's header and table show.
    pub fn open_unverified(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(path.as_ref(), false)
    }

    /// Writes the index beside `path`, syncs it and renames it, so a failure leaves an old file intact.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        AtomicFile::create(path)
            .and_then(|file| self.save_to(file))
            .map_err(|cause| Error::io(path, cause))
    }

    pub(crate) fn save_to(&self, file: AtomicFile) -> io::Result<()> {
        let sections = self.sections();
        let mut offset = ((sections.len() + 1) * ALIGN) as u64;
        let entry = |(name, section): &(String, Encoder)| {
            let mut checksum = crc32fast::Hasher::new();
            section.parts().for_each(|part| checksum.update(part));
            let mut entry = Entry {
                offset,
                len: section.size() as u64,
                checksum: checksum.finalize(),
                ..Entry::zeroed()
            };
            entry.name[..name.len()].copy_from_slice(name.as_bytes());
            offset += entry.len;
            entry
        };
        let entries: Vec<Entry> = sections.iter().map(entry).collect();
        let table: &[u8] = bytemuck::cast_slice(&entries);
        let mut header = Header {
            magic: MAGIC,
            version: FORMAT_VERSION,
            sections: entries.len() as u32,
            file_len: offset,
            table_checksum: crc32fast::hash(table),
            ..Header::zeroed()
        };
        header.checksum = header.own_checksum();

        let mut out = BufWriter::with_capacity(WRITE_SIZE, file.file());
        let parts = sections.iter().flat_map(|(_, section)| section.parts());
        for mut part in [bytemuck::bytes_of(&header), table].into_iter().chain(parts) {
            // Filling the buffer exactly keeps every write aligned.
            while !part.is_empty() {
                let room = WRITE_SIZE - out.buffer().len() % WRITE_SIZE;
                let (head, rest) = part.split_at(room.min(part.len()));
                out.write_all(head)?;
                part = rest;
            }
        }
        out.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.commit_durably()
    }

    /// The size of its file.
    pub(crate) fn file_len(&self) -> usize {
        ALIGN + self.sections().iter().map(|(_, section)| ALIGN + section.size()).sum::<usize>()
    }

    /// The name and contents of each section.
    pub(crate) fn sections(&self) -> Vec<(String, Encoder<'_>)> {
        let mut sections = vec![
            ("sequences".to_owned(), self.reference.catalog.encoded()),
            ("grammar".to_owned(), self.reference.grammar.encoded()),
            ("plain_text".to_owned(), self.plain.encoded()),
            ("kmer_filter".to_owned(), self.filter.encoded()),
        ];
        for (prefix, rindex) in [("", &self.forward)]
            .into_iter()
            .chain(self.reverse.iter().map(|rindex| ("reverse_", rindex)))
        {
            let parts = [
                ("bwt", rindex.bwt.encoded()),
                ("samples", rindex.samples.encoded()),
                ("thresholds", rindex.thresholds.encoded()),
                ("kmer_table", rindex.kmers.encoded()),
                ("jumps", rindex.jumps.encoded()),
            ];
            sections.extend(parts.map(|(name, section)| (format!("{prefix}{name}"), section)));
        }
        sections
    }

    fn load(path: &Path, verify: bool) -> Result<Self> {
        let map = || {
            let kind = path.metadata()?;
            if !kind.is_file() {
                let kind = if kind.is_dir() { "a folder" } else { "a pipe or device" };
                return Err(io::Error::other(format!(
                    "is {kind}, and an index must be a regular file"
                )));
            }
            Mapping::of(&File::open(path)?)
        };
        let file = map().map_err(|cause| Error::io(path, cause))?;
        Sections::new(file, verify)
            .and_then(|sections| sections.index())
            .map_err(|fault| Error::Index { path: path.into(), fault })
    }
}

fn damaged(part: &[u8]) -> IndexFault {
    IndexFault::Damaged(part.escape_ascii().to_string())
}

/// A file whose header and table are intact.
struct Sections {
    file: Mapping,
    table: Array<Entry>,
}

impl Sections {
    fn new(file: Mapping, verify: bool) -> std::result::Result<Self, IndexFault> {
        if file.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
            return Err(IndexFault::Foreign);
        }
        let header: Header =
            bytemuck::pod_read_unaligned(file.get(..ALIGN).ok_or(IndexFault::Truncated)?);
        if header.checksum != header.own_checksum() || header.version == 0 {
            return Err(damaged(b"header"));
        } else if header.version > FORMAT_VERSION {
            return Err(IndexFault::TooNew(header.version));
        } else if (file.len() as u64) < header.file_len {
            return Err(IndexFault::Truncated);
        } else if file.len() as u64 > header.file_len {
            return Err(damaged(b"extra bytes at its end"));
        }
        let table = file.view::<Entry>(ALIGN..(header.sections as usize + 1) * ALIGN);
        let table = table
            .filter(|table| crc32fast::hash(bytemuck::cast_slice(table)) == header.table_checksum);
        let sections = Self { table: table.ok_or(damaged(b"table of sections"))?, file };
        for entry in sections.table.iter().filter(|_| verify) {
            if sections.bytes(entry).is_none_or(|bytes| checksum(&bytes) != entry.checksum) {
                return Err(damaged(&[b"checksum of ", entry.name()].concat()));
            }
        }
        Ok(sections)
    }

    fn bytes(&self, entry: &Entry) -> Option<Mapping> {
        self.file.view(entry.offset as usize..entry.offset.checked_add(entry.len)? as usize)
    }

    fn entry(&self, name: &str) -> Option<&Entry> {
        self.table.iter().find(|entry| entry.name() == name.as_bytes())
    }

    fn decode<T: Persist>(&self, name: &str) -> std::result::Result<T, IndexFault> {
        let bytes = self.entry(name).and_then(|entry| self.bytes(entry));
        bytes
            .and_then(|bytes| T::decode(&mut Decoder::new(bytes)))
            .ok_or_else(|| damaged(name.as_bytes()))
    }

    fn rindex(&self, prefix: &str) -> std::result::Result<RIndex, IndexFault> {
        Ok(RIndex {
            bwt: self.decode(&format!("{prefix}bwt"))?,
            samples: self.decode(&format!("{prefix}samples"))?,
            thresholds: self.decode(&format!("{prefix}thresholds"))?,
            kmers: self.decode(&format!("{prefix}kmer_table"))?,
            jumps: self.decode(&format!("{prefix}jumps"))?,
        })
    }

    fn index(&self) -> std::result::Result<Index, IndexFault> {
        Ok(Index {
            reference: Reference {
                catalog: self.decode("sequences")?,
                grammar: self.decode("grammar")?,
            },
            plain: self.decode("plain_text")?,
            filter: self.decode("kmer_filter")?,
            forward: self.rindex("")?,
            reverse: self.entry("reverse_bwt").map(|_| self.rindex("reverse_")).transpose()?,
        })
    }
}

/// CRC-32, on all threads when there is enough to share.
fn checksum(bytes: &[u8]) -> u32 {
    use rayon::prelude::*;
    const SHARE: usize = 4 << 20;
    if bytes.len() <= SHARE {
        return crc32fast::hash(bytes);
    }
    let part = |part: &[u8]| {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(part);
        hasher
    };
    let join = |mut left: crc32fast::Hasher, right| {
        left.combine(&right);
        left
    };
    bytes.par_chunks(SHARE).map(part).reduce(crc32fast::Hasher::new, join).finalize()
}
