//! The input that each sequence comes from.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::index::{Groups, Labelling};

/// A path without `.gz` and the like.
pub fn uncompressed_name(path: &Path) -> PathBuf {
    let is_compressed = path.extension().is_some_and(|extension| {
        ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    });
    if is_compressed { path.with_extension("") } else { path.to_owned() }
}

/// The name of a file's genome: that of `a b.fa.gz` is `a_b`.
pub fn file_stem(path: &Path) -> Vec<u8> {
    let path = uncompressed_name(path);
    let stem = path.file_stem().unwrap_or_default().as_bytes();
    let stem = if path == Path::new("-") { b"stdin" } else { stem };
    stem.iter().map(|&byte| if byte <= b' ' { b'_' } else { byte }).collect()
}

/// Where some consecutive sequences come from.
pub enum Origin {
    /// Neither a file nor an index.
    Caller,
    /// A file with this stem, whose sequences' names got a prefix of so many bytes.
    File {
        path: PathBuf,
        stem: Vec<u8>,
        prefix_len: usize,
    },
    Index {
        labelling: Box<Labelling>,
        assemblies: Groups,
    },
}

/// Where one sequence comes from.
pub struct SequenceOrigin<'a> {
    pub origin: &'a Origin,
    /// The origin's number among all.
    pub input: usize,
    /// The sequence's number within it.
    pub sequence: usize,
}

#[derive(Default)]
pub struct Origins {
    pub all: Vec<Origin>,
    /// The number of each one's first sequence.
    firsts: Vec<usize>,
}

impl Origins {
    pub fn push(&mut self, first_sequence: usize, origin: Origin) {
        self.all.push(origin);
        self.firsts.push(first_sequence);
    }

    pub fn of(&self, sequence: usize) -> SequenceOrigin<'_> {
        let input = self.firsts.partition_point(|&first| first <= sequence) - 1;
        SequenceOrigin { origin: &self.all[input], input, sequence: sequence - self.firsts[input] }
    }
}
