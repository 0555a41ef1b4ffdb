//! What a build writes once and reads back later.

use std::fs::File;
use std::io::{self, Write};
use std::marker::PhantomData;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use super::huge_vec;
use crate::error::{Error, Result};

/// Where temporary data goes: into files in a folder, or into memory for `None`.
#[derive(Clone, Copy)]
pub struct Scratch<'a>(pub Option<&'a Path>);

impl Scratch<'_> {
    pub fn records<T: Pod>(self) -> Result<Records<T>> {
        let file = |folder: &Path| {
            let file = tempfile::tempfile_in(folder).map_err(fault(folder))?;
            Ok(UnnamedFile { file, folder: folder.to_owned() })
        };
        let file = self.0.map(file).transpose()?;
        Ok(Records { file, written: 0, held: Vec::new(), kind: PhantomData })
    }
}

/// A file without a name, so that nothing is left of it however the process ends.
struct UnnamedFile {
    file: File,
    /// For messages.
    folder: PathBuf,
}

/// A list that is appended to, and then read in any order.
pub struct Records<T> {
    file: Option<UnnamedFile>,
    /// How many bytes are in the file, and the later bytes, which are still in memory.
    written: u64,
    held: Vec<u8>,
    kind: PhantomData<T>,
}

/// The bytes that are gathered before they are written.
const BUFFER: usize = 1 << 18;

fn fault(folder: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format!("a temporary file in {}", folder.display()), cause)
}

impl<T: Pod + Send> Records<T> {
    pub fn len(&self) -> u64 {
        (self.written + self.held.len() as u64) / size_of::<T>() as u64
    }

    #[inline]
    pub fn append(&mut self, items: &[T]) -> Result<()> {
        let bytes = bytemuck::cast_slice(items);
        match &mut self.file {
            Some(UnnamedFile { file, folder }) if self.held.len() + bytes.len() > BUFFER => {
                let written = file.write_all(&self.held).and_then(|()| file.write_all(bytes));
                self.written += (self.held.len() + bytes.len()) as u64;
                self.held.clear();
                written.map_err(fault(folder))
            }
            _ => {
                self.held.extend_from_slice(bytes);
                Ok(())
            }
        }
    }

    pub fn read(&self, range: Range<u64>) -> Result<Vec<T>> {
        let mut items = huge_vec((range.end - range.start) as usize, T::zeroed);
        let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut items);
        let start = range.start * size_of::<T>() as u64;
        let in_file = bytes.len().min(self.written.saturating_sub(start) as usize);
        let (from_file, from_memory) = bytes.split_at_mut(in_file);
        if let Some(UnnamedFile { file, folder }) = &self.file {
            file.read_exact_at(from_file, start).map_err(fault(folder))?;
        }
        let first_held = start.saturating_sub(self.written) as usize;
        from_memory.copy_from_slice(&self.held[first_held..][..from_memory.len()]);
        Ok(items)
    }

    /// All the records in order, a few at a time.
    pub fn chunks(&self) -> impl Iterator<Item = Result<Vec<T>>> {
        let step = (BUFFER / size_of::<T>()) as u64;
        (0..self.len().div_ceil(step))
            .map(move |chunk| self.read(chunk * step..self.len().min((chunk + 1) * step)))
    }

    pub fn into_vec(self) -> Result<Vec<T>> {
        self.read(0..self.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_read_back_from_a_file_and_from_memory() {
        let mut rng = fastrand::Rng::with_seed(17);
        let folder = tempfile::tempdir().unwrap();
        for scratch in [Scratch(None), Scratch(Some(folder.path()))] {
            let mut records = scratch.records().unwrap();
            let mut plain: Vec<[u32; 3]> = Vec::new();
            for _ in 0..20 {
                let more: Vec<_> = (0..rng.usize(..9000)).map(|_| [rng.u32(..); 3]).collect();
                records.append(&more).unwrap();
                plain.extend(more);
                let start = rng.usize(..=plain.len());
                let end = rng.usize(start..=plain.len());
                assert_eq!(records.read(start as u64..end as u64).unwrap(), plain[start..end]);
            }
            assert_eq!(records.chunks().flat_map(Result::unwrap).collect::<Vec<_>>(), plain);
        }
    }
}
