//! The samples to take from VCF files.

use std::path::Path;

use crate::error::{Error, Result};
use crate::input::{Lines, file_name, open_decoded};

pub struct SampleList {
    /// Each name, and what a message says before it: its file and line, or nothing.
    pub names: Vec<(Vec<u8>, String)>,
}

impl SampleList {
    /// Reads a name from each line, up to any tab. A line that starts with `#` is a comment.
    pub fn read(path: &Path) -> Result<Self> {
        let file = file_name(path);
        let mut lines = Lines::new(open_decoded(path).map_err(|cause| Error::io(&file, cause))?);
        let mut names = Vec::new();
        while lines.advance().map_err(|cause| Error::io(&file, cause))? {
            let name = lines.text.trim_ascii().split(|&byte| byte == b'\t').next();
            if let Some(name) = name.filter(|name| !matches!(name, [] | [b'#', ..])) {
                names.push((name.trim_ascii().into(), format!("{file}: line {}: ", lines.number)));
            }
        }
        if names.is_empty() {
            return Err(Error::Input(format!("{file}: it names no sample")));
        }
        Ok(Self { names })
    }
}
