//! Writing the kept reads as the FASTA or FASTQ that they were. BAM and SAM become FASTQ.

use std::io;

use anyhow::Result;

use super::sieve::Sieve;
use crate::cli::output::Output;
use crate::cli::usage;
use crate::input::{ChunkReader, Layout, Mate, Record, Role};
use crate::report::Out;
use crate::report::sam::tags;

/// What stands for a missing quality in FASTQ, as in `samtools fastq`.
const SOME_QUALITY: u8 = b'B';

/// Writes to one output, or to two for first and second mates. With `as_fasta`, qualities are left out.
pub fn filter(sieve: &Sieve, outputs: &mut [Output], as_fasta: bool) -> Result<()> {
    let reader = &sieve.files.open(Role::Copies)?;
    match outputs {
        [first, second] if sieve.files.layout == Layout::Paired => {
            write(sieve, reader, [first, second], as_fasta)
        }
        // Reads without a mate follow all first mates, so that the two files stay in step.
        [first, second] => {
            const NO_MATES: &str = "-O is for pairs, but the reads have no mates; name a second file of those, or add --interleaved";
            if !reader.expects_pairs {
                usage!("{NO_MATES}");
            }
            let mut alone = first.create_appendix()?;
            write(sieve, reader, [first, second, &mut alone], as_fasta)?;
            if sieve.files.layout == Layout::Detected && sieve.counts().seen.has_no_pair() {
                usage!("{NO_MATES}");
            }
            first.append(alone)
        }
        _ => write(sieve, reader, [&mut outputs[0]], as_fasta),
    }
}

/// The outputs are for first mates, second mates and reads that are alone. The last one takes the rest.
fn write<const N: usize>(
    sieve: &Sieve,
    reader: &ChunkReader,
    outputs: [&mut Output; N],
    as_fasta: bool,
) -> Result<()> {
    sieve.sift(reader, outputs, |_, kept, outs| {
        for read in kept.iter().copied().flatten() {
            let side = match read.mate {
                Mate::First => 0,
                Mate::Second => 1,
                Mate::Alone => 2,
            };
            write_read(&mut outs[side.min(N - 1)], read, as_fasta)?;
        }
        Ok(())
    })
}

fn write_read(out: &mut Out, read: &Record, as_fasta: bool) -> io::Result<()> {
    if let Some(record) = read.origin {
        let tags = tags::as_text(tags::of_record(record)?)?;
        out.text(if as_fasta { b">" } else { b"@" }).text(&read.name()).text(&tags);
        out.text(b"\n").text(read.letters).text(b"\n");
        if !as_fasta {
            let end = out.text(b"+\n").bytes.len() + read.letters.len();
            out.text(read.qualities).bytes.resize(end, SOME_QUALITY);
            out.text(b"\n");
        }
    } else if as_fasta && read.text.starts_with(b"@") {
        out.text(b">").text(read.header()).text(b"\n").text(read.letters).text(b"\n");
    } else {
        let is_ended = matches!(read.text.last(), Some(b'\n' | b'\r'));
        out.text(read.text).text(if is_ended { b"" } else { b"\n" });
    }
    Ok(())
}
