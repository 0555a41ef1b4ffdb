//! BAM, before its compression. The layout is that of the SAM specification, section 4.2.

use std::io;
use std::num::NonZero;

use noodles_sam::alignment::io::Write;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::ReferenceSequence;

use super::{Out, sam};
use crate::input::{Alignment, BAM_MAGIC, Header, Mate, Record, flag, letter_code};

/// The index bin of a record without a position.
const NO_BIN: u16 = 4680;
const NO_QUALITY: u8 = 0xff;

fn too_long(what: &str) -> io::Error {
    io::Error::other(format!("{what} is too long for BAM"))
}

fn length(len: usize, what: &str) -> io::Result<[u8; 4]> {
    i32::try_from(len).map(i32::to_le_bytes).map_err(|_| too_long(what))
}

/// Writes a header with one more `@PG` line, which follows the last and has `command` as its `CL`.
pub fn write_header(out: &mut Out, header: &Header, command: &str) -> io::Result<()> {
    let programs: Vec<&[u8]> = header.values("@PG", "ID:").collect();
    let mut ids = ["memfind".to_owned()].into_iter().chain((1..).map(|n| format!("memfind.{n}")));
    let id = ids.find(|id| !programs.contains(&id.as_bytes())).unwrap_or_default();
    let mut text = header.text.clone();
    text.extend(text.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
    text.extend(format!("@PG\tID:{id}\tPN:memfind").bytes());
    text.extend(programs.last().map(|last| [b"\tPP:", *last].concat()).unwrap_or_default());
    text.extend(format!("\tVN:{}\tCL:{command}\n", env!("CARGO_PKG_VERSION")).bytes());

    out.text(&BAM_MAGIC).text(&length(text.len(), "the header")?).text(&text);
    out.text(&length(header.references.len(), "the header")?);
    for (name, len) in &header.references {
        out.text(&length(name.len() + 1, "the header")?).text(name).text(b"\0");
        out.text(&len.to_le_bytes()).drain_if_full()?;
    }
    Ok(())
}

/// The header for reads that are written by [`write_unaligned`].
pub fn unaligned_header() -> Header {
    Header { text: b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n".into(), references: Vec::new() }
}

/// Writes a read or pair of FASTA or FASTQ. What follows a name in its header becomes a `CO` tag.
pub fn write_unaligned(out: &mut Out, records: &[Record]) -> io::Result<()> {
    let name = sam::read_name(&records[0].pair_name());
    for record in records {
        let flags = flag::UNMAPPED
            | match record.mate {
                Mate::Alone => 0,
                mate => flag::of_mate(mate) | flag::MATE_UNMAPPED,
            };
        let (start, nowhere) = (out.bytes.len(), [-1; 2].map(i32::to_le_bytes));
        // The record's length, its reference and position, and its name's length and mapping quality.
        out.text(&[0; 4]).text(nowhere.as_flattened()).text(&[name.len() as u8 + 1, 0]);
        let cigar_len = 0;
        out.text([NO_BIN, cigar_len, flags].map(u16::to_le_bytes).as_flattened());
        // The read's length, its mate's reference and position, and the template's length.
        out.text(&length(record.letters.len(), "a read")?)
            .text(nowhere.as_flattened())
            .text(&[0; 4]);
        out.text(&name).text(b"\0");

        let code = |letter: Option<&u8>| letter.copied().map_or(0, letter_code);
        out.bytes
            .extend(record.letters.chunks(2).map(|two| code(two.first()) << 4 | code(two.get(1))));
        let end = out.bytes.len() + record.letters.len();
        out.bytes.extend(record.qualities.iter().map(|quality| quality - b'!'));
        out.bytes.resize(end, NO_QUALITY);
        if let comment @ [_, ..] = record.comment() {
            sam::escape(&mut out.text(b"COZ").bytes, comment, |_, byte| {
                !(b' '..=b'~').contains(&byte)
            });
            out.text(b"\0");
        }
        let len = length(out.bytes.len() - start - size_of::<u32>(), "a read")?;
        out.bytes[start..][..len.len()].copy_from_slice(&len);
        out.drain_if_full()?;
    }
    Ok(())
}

/// Turns the lines of one SAM file into BAM records.
pub struct FromSam(noodles_sam::Header);

impl FromSam {
    pub fn new(header: &Header) -> io::Result<Self> {
        let mut known = noodles_sam::Header::default();
        for (name, len) in &header.references {
            let sequence = Map::<ReferenceSequence>::new(
                NonZero::new(*len as usize).unwrap_or(NonZero::<usize>::MIN),
            );
            if known.reference_sequences_mut().insert(name[..].into(), sequence).is_some() {
                let name = name.escape_ascii();
                return Err(io::Error::other(format!("the SAM header names {name} twice")));
            }
        }
        Ok(Self(known))
    }

    pub fn write(&self, out: &mut Out, record: Alignment) -> io::Result<()> {
        let mut writer = noodles_bam::io::Writer::from(&mut out.bytes);
        noodles_sam::Record::try_from(record.bytes)
            .and_then(|parsed| writer.write_alignment_record(&self.0, &parsed))
            .map_err(|cause| {
                let name = record.name.escape_ascii();
                io::Error::other(format!(
                    "a SAM record of {name} cannot be written as BAM: {cause}"
                ))
            })
    }
}
