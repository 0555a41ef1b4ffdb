//! Bytes that a build writes once and reads back later.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub enum Scratch {
    Memory(Vec<u8>),
    /// A file, and its folder. It has no name, so nothing is left of it however the process ends.
    File(File, PathBuf),
}

fn fault(folder: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format!("a temporary file in {}", folder.display()), cause)
}

impl Scratch {
    /// In a folder, or in memory for `None`.
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        let Some(folder) = folder else { return Ok(Self::Memory(Vec::new())) };
        Ok(Self::File(tempfile::tempfile_in(folder).map_err(fault(folder))?, folder.into()))
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        match self {
            Self::Memory(all) => all.extend_from_slice(bytes),
            Self::File(file, folder) => file.write_all(bytes).map_err(fault(folder))?,
        }
        Ok(())
    }

    pub fn read(&self, range: Range<u64>) -> Result<Vec<u8>> {
        match self {
            Self::Memory(all) => Ok(all[range.start as usize..range.end as usize].to_vec()),
            Self::File(file, folder) => {
                let mut bytes = vec![0; (range.end - range.start) as usize];
                file.read_exact_at(&mut bytes, range.start).map_err(fault(folder))?;
                Ok(bytes)
            }
        }
    }
}
