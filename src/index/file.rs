//! The index file: a header, a table of sections, and the sections. `docs/format.md` has the layout.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::error::{Error, IndexFault, Result};
use crate::store::pages::HUGE_PAGE;
use crate::store::{ALIGN, Decoder, Encoder, Mapping, Persist};

pub const MAGIC: [u8; 8] = *b"\x89MFI\r\n\x1a\n";
pub const FORMAT_VERSION: u32 = 4;

/// The header is the same in every format version, so that any release can tell a later file from a damaged one.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct FileHeader {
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
struct SectionEntry {
    /// Padded with zeros.
    name: [u8; 40],
    offset: u64,
    len: u64,
    checksum: u32,
    reserved: u32,
}

const _: () = assert!(size_of::<FileHeader>() == ALIGN && size_of::<SectionEntry>() == ALIGN);

impl FileHeader {
    fn expected_checksum(&self) -> u32 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..ALIGN - 4])
    }
}

/// One named part of an index. It is empty if the index does without that part.
#[derive(Clone)]
pub struct Section {
    pub name: String,
    pub bytes: Mapping,
    checksum: u32,
}

/// The sections of a file whose header and table are intact, or of an index built in memory.
#[derive(Clone)]
pub struct Sections {
    path: PathBuf,
    pub version: u32,
    pub list: Vec<Section>,
    /// The whole file, if there is one.
    pub file: Option<Mapping>,
}

fn damaged(part: impl Into<String>) -> IndexFault {
    IndexFault::Damaged(part.into())
}

impl Sections {
    /// An empty set of sections, for an index that is built in memory.
    pub fn new() -> Self {
        Self { path: "index".into(), version: FORMAT_VERSION, list: Vec::new(), file: None }
    }

    pub fn open(path: &Path) -> Result<Self> {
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
        let (version, list) =
            read_table(&file).map_err(|fault| Error::Index { path: path.into(), fault })?;
        Ok(Self { path: path.into(), version, list, file: Some(file) })
    }

    pub fn damaged(&self, part: impl Into<String>) -> Error {
        Error::Index { path: self.path.clone(), fault: damaged(part) }
    }

    /// Checks the sections with the names that are `wanted` against their checksums.
    pub fn verify(&self, wanted: impl Fn(&str) -> bool) -> Result<()> {
        let mut sections = self.list.iter().filter(|section| wanted(&section.name));
        match sections.find(|section| checksum(&section.bytes) != section.checksum) {
            Some(section) => Err(self.damaged(format!("checksum of {}", section.name))),
            None => Ok(()),
        }
    }

    /// The start of a section, unless it is missing or empty.
    pub fn decoder(&self, name: &str) -> Option<Decoder> {
        let section = self.list.iter().find(|section| section.name == name)?;
        (!section.bytes.is_empty()).then(|| Decoder::new(section.bytes.clone()))
    }

    pub fn optional<T: Persist>(&self, name: &str) -> Result<Option<T>> {
        let decode = |mut from| T::decode(&mut from).ok_or_else(|| self.damaged(name));
        self.decoder(name).map(decode).transpose()
    }

    pub fn required<T: Persist>(&self, name: &str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| self.damaged(name))
    }

    /// The size of the file that holds the sections, or would.
    pub fn file_len(&self) -> usize {
        ALIGN + self.list.iter().map(|section| ALIGN + section.bytes.len()).sum::<usize>()
    }

    /// A number that differs, but for chance, between indexes with other contents.
    pub fn fingerprint(&self) -> u32 {
        let checksums: Vec<u32> = self.list.iter().map(|section| section.checksum).collect();
        crc32fast::hash(bytemuck::cast_slice(&checksums))
    }

    pub fn write_to(&self, file: &File) -> io::Result<()> {
        let mut writer = FileWriter::new(file, self.list.len());
        for Section { name, bytes, checksum } in &self.list {
            writer.write_section(name, [&bytes[..]].into_iter(), *checksum)?;
        }
        writer.finish()
    }
}

fn read_table(file: &Mapping) -> std::result::Result<(u32, Vec<Section>), IndexFault> {
    if file.iter().zip(MAGIC).any(|(&found, expected)| found != expected) {
        return Err(IndexFault::Foreign);
    }
    let header: FileHeader =
        bytemuck::pod_read_unaligned(file.get(..ALIGN).ok_or(IndexFault::Truncated)?);
    if header.checksum != header.expected_checksum() || header.version == 0 {
        return Err(damaged("header"));
    } else if header.version > FORMAT_VERSION {
        return Err(IndexFault::TooNew(header.version));
    } else if (file.len() as u64) < header.file_len {
        return Err(IndexFault::Truncated);
    } else if file.len() as u64 > header.file_len {
        return Err(damaged("extra bytes at its end"));
    }
    let section = |entry: &SectionEntry| {
        let name = entry.name.split(|&byte| byte == 0).next()?.escape_ascii().to_string();
        let bytes =
            file.view(entry.offset as usize..entry.offset.checked_add(entry.len)? as usize)?;
        Some(Section { name, bytes, checksum: entry.checksum })
    };
    let list = file
        .view::<SectionEntry>(ALIGN..(header.sections as usize + 1) * ALIGN)
        .filter(|table| crc32fast::hash(bytemuck::cast_slice(table)) == header.table_checksum)
        .and_then(|table| table.iter().map(section).collect());
    Ok((header.version, list.ok_or(damaged("table of sections"))?))
}

/// CRC-32, on all threads when there is enough to share.
fn checksum(bytes: &[u8]) -> u32 {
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

/// Takes an index's sections as a build makes them.
pub trait Sink: Send {
    fn put(&mut self, name: &str, section: Encoder) -> io::Result<()>;
}

impl Sink for Sections {
    fn put(&mut self, name: &str, section: Encoder) -> io::Result<()> {
        let bytes = section.to_mapping();
        let checksum = section.checksum();
        self.list.push(Section { name: name.into(), bytes, checksum });
        Ok(())
    }
}

/// Writes each section out at once, so that a build need not hold them all.
pub struct FileWriter<'a> {
    file: &'a File,
    /// Writing whole huge pages lets the page cache use them, which later searches profit from.
    page: Vec<u8>,
    len: u64,
    sections: usize,
    table: Vec<SectionEntry>,
}

impl<'a> FileWriter<'a> {
    /// For an empty file, and a known number of sections.
    pub fn new(file: &'a File, sections: usize) -> Self {
        let page = vec![0; (sections + 1) * ALIGN];
        Self { file, len: page.len() as u64, page, sections, table: Vec::new() }
    }

    fn write_section<'p>(
        &mut self,
        name: &str,
        parts: impl Iterator<Item = &'p [u8]>,
        checksum: u32,
    ) -> io::Result<()> {
        let mut entry = SectionEntry { offset: self.len, checksum, ..SectionEntry::zeroed() };
        entry.name.iter_mut().zip(name.bytes()).for_each(|(place, byte)| *place = byte);
        for mut part in parts {
            entry.len += part.len() as u64;
            while let Some((head, rest)) = part.split_at_checked(HUGE_PAGE - self.page.len()) {
                self.page.extend_from_slice(head);
                self.file.write_all(&self.page)?;
                self.page.clear();
                part = rest;
            }
            self.page.extend_from_slice(part);
        }
        self.len += entry.len;
        self.table.push(entry);
        Ok(())
    }

    /// Writes the rest, and then the header and table.
    pub fn finish(mut self) -> io::Result<()> {
        assert_eq!(self.table.len(), self.sections, "the table's place was kept for them all");
        self.file.write_all(&self.page)?;
        let table: &[u8] = bytemuck::cast_slice(&self.table);
        let mut header = FileHeader {
            magic: MAGIC,
            version: FORMAT_VERSION,
            sections: self.sections as u32,
            file_len: self.len,
            table_checksum: crc32fast::hash(table),
            ..FileHeader::zeroed()
        };
        header.checksum = header.expected_checksum();
        self.file.write_all_at(&[bytemuck::bytes_of(&header), table].concat(), 0)
    }
}

impl Sink for FileWriter<'_> {
    fn put(&mut self, name: &str, section: Encoder) -> io::Result<()> {
        self.write_section(name, section.parts(), section.checksum())
    }
}
