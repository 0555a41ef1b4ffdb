//! Works on files of sequences in parallel, and tells where each lies when all are laid end to end.

use std::path::PathBuf;
use std::sync::Mutex;

use anyhow::Result;

use super::figure::QueryAxis;
use super::output::Output;
use super::{console, pipeline};
use crate::input::{ChunkReader, Layout, Record, Role, lock};
use crate::report::Out;

/// Passes `work` the sequences of some files, a chunk to a thread, and writes its rows in order. With an `axis`, they
/// are laid on that, and `work` also gets where the first starts.
pub fn for_each_chunk(
    paths: &[PathBuf],
    axis: Option<&mut QueryAxis>,
    output: &mut Output,
    work: impl Fn(&mut Out, &[Record], u64) -> Result<()> + Sync,
) -> Result<()> {
    let axis = axis.map(Mutex::new);
    for (file, path) in paths.iter().enumerate() {
        let reader = ChunkReader::open(std::slice::from_ref(path), Layout::Single, Role::Reads)?;
        let next = || {
            // Holding the axis keeps the chunks in order on it.
            let axis = axis.as_ref().map(lock);
            let (number, chunk) = reader.next_numbered()?;
            let placed = chunk.map(|chunk| {
                let origin = axis.map_or(0, |mut axis| axis.extend(file, &chunk.records()));
                (chunk, origin)
            });
            Some((number, placed.map_err(Into::into)))
        };
        pipeline::run_on(next, reader.readers(), [&mut *output], |(chunk, origin), [out]| {
            chunk.warnings.iter().for_each(console::warn);
            work(out, &chunk.records(), origin)?;
            reader.recycle(chunk);
            Ok(())
        })?;
    }
    Ok(())
}
