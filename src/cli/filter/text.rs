//! Writing the kept reads as the FASTA or FASTQ that they were. BAM and SAM become FASTQ.

use std::path::PathBuf;

use anyhow::Result;

use super::sieve::Sieve;
use crate::cli::output::Output;
use crate::input::{ChunkReader, Layout, Mate, Role};

/// Writes to one output, or to two for first and second mates.
pub fn filter(sieve: &Sieve, paths: &[PathBuf], outputs: &mut [Output]) -> Result<()> {
    let reader = &ChunkReader::open(paths, sieve.layout, Role::Copies)?;
    match outputs {
        // Reads without a mate follow all first mates, so that the two files stay in step.
        [first, second] if sieve.layout == Layout::Interleaved => {
            let mut alone = first.create_appendix()?;
            write(sieve, reader, [first, second, &mut alone])?;
            first.append(alone)
        }
        [first, second] => write(sieve, reader, [first, second]),
        _ => write(sieve, reader, [&mut outputs[0]]),
    }
}

/// The outputs are for first mates, second mates and reads that are alone. The last one takes the rest.
fn write<const N: usize>(
    sieve: &Sieve,
    reader: &ChunkReader,
    outputs: [&mut Output; N],
) -> Result<()> {
    sieve.sift(reader, outputs, |_, kept, outs| {
        for record in kept.iter().copied().flatten() {
            let side = match record.mate {
                Mate::First => 0,
                Mate::Second => 1,
                Mate::Alone => 2,
            };
            let is_ended = matches!(record.text.last(), Some(b'\n' | b'\r'));
            outs[side.min(N - 1)].text(record.text).text(if is_ended { b"" } else { b"\n" });
        }
        Ok(())
    })
}
