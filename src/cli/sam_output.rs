//! Output that is BAM if it is SAM and its name ends in `.bam`.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::output::{Output, is_bam};
use super::usage;
use crate::input::{Header, SamRecord};
use crate::report::{Out, bam};

/// As [`Output::create`], for rows that may be SAM.
pub fn create(path: &Path, is_sam: bool, inputs: &[PathBuf]) -> Result<Output> {
    if !is_bam(path) {
        Output::create(path, inputs)
    } else if is_sam {
        Output::create_bam(path, inputs)
    } else {
        usage!("a .bam file holds SAM records; add `-f sam`, or name the output otherwise")
    }
}

/// What becomes of the rows.
pub enum RowEncoding {
    Text,
    Bam(bam::FromSam),
}

impl RowEncoding {
    /// Writes the header that `fill` gives as text.
    pub fn start(
        path: &Path,
        output: &mut Output,
        fill: impl FnOnce(&mut Out) -> io::Result<()>,
    ) -> Result<Self> {
        if !is_bam(path) {
            output.write_with(fill)?;
            return Ok(Self::Text);
        }
        let mut keep = |_: &mut Vec<u8>| Ok(());
        let mut text = Out::new(Vec::new(), &mut keep);
        fill(&mut text)?;
        let header = Header::from_sam(text.bytes);
        if header.references.is_empty()
            || header.references.iter().any(|&(_, len)| i32::try_from(len).is_err())
        {
            bail!("BAM cannot hold a sequence of 2^31 bases or more; write SAM or PAF");
        }
        output.write_with(|out| bam::write_header(out, &header.text, &header.references))?;
        Ok(Self::Bam(bam::FromSam::new(&header)?))
    }

    /// Writes the rows that `fill` gives as text.
    pub fn write<E: From<io::Error>>(
        &self,
        out: &mut Out,
        fill: impl FnOnce(&mut Out) -> Result<(), E>,
    ) -> Result<(), E> {
        let Self::Bam(from_sam) = self else { return fill(out) };
        let mut encode = |rows: &mut Vec<u8>| {
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', rows) {
                from_sam.write(
                    out,
                    SamRecord::from_sam(&rows[start..end]).map_err(io::Error::other)?,
                )?;
                start = end + 1;
            }
            rows.drain(..start);
            Ok(())
        };
        let mut text = Out::new(Vec::new(), &mut encode);
        fill(&mut text)?;
        Ok(text.drain()?)
    }
}
