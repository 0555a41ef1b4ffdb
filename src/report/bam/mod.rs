//! BAM, before its compression. The layout is that of the SAM specification, section 4.2.

mod cigar;
mod from_sam;
mod record;

use std::io;

pub use from_sam::FromSam;
use record::{BamRecord, length};

use super::tags::Tags;
use super::{Out, sam};
use crate::input::{BAM_MAGIC, Header, Mate, Record, flag};

/// Writes a header with one more `@PG` line, which follows the last and has `command` as its `CL`.
pub fn write_header_with_program(out: &mut Out, header: &Header, command: &str) -> io::Result<()> {
    let programs: Vec<&[u8]> = header.values("@PG", "ID:").collect();
    let mut ids = ["memfind".to_owned()].into_iter().chain((1..).map(|n| format!("memfind.{n}")));
    let id = ids.find(|id| !programs.contains(&id.as_bytes())).unwrap_or_default();
    let mut text = header.text.clone();
    text.extend(text.last().is_some_and(|&last| last != b'\n').then_some(b'\n'));
    text.extend(format!("@PG\tID:{id}\tPN:memfind").bytes());
    text.extend(programs.last().map(|last| [b"\tPP:", *last].concat()).unwrap_or_default());
    text.extend(format!("\tVN:{}\tCL:{command}\n", env!("CARGO_PKG_VERSION")).bytes());
    write_header(out, &text, &header.references)
}

pub fn write_header(out: &mut Out, text: &[u8], references: &[(Vec<u8>, u32)]) -> io::Result<()> {
    out.text(&BAM_MAGIC).text(&length(text.len(), "the header")?).text(text);
    out.text(&length(references.len(), "the header")?);
    for (name, len) in references {
        out.text(&length(name.len() + 1, "the header")?).text(name).text(b"\0");
        out.text(&len.to_le_bytes()).drain_if_full()?;
    }
    Ok(())
}

/// The header for reads that are written by [`write_unaligned`].
pub fn unaligned_header() -> Header {
    Header { text: b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n".into(), references: Vec::new() }
}

/// Writes a read or pair of FASTA or FASTQ.
pub fn write_unaligned(out: &mut Out, records: &[Record]) -> io::Result<()> {
    let name = sam::read_name(&records[0].pair_name());
    records.iter().try_for_each(|record| {
        let pair_flags = match record.mate {
            Mate::Alone => 0,
            mate => flag::of_mate(mate) | flag::MATE_UNMAPPED,
        };
        let unaligned = BamRecord {
            name: &name,
            flags: flag::UNMAPPED | pair_flags,
            letters: record.letters,
            qualities: record.qualities,
            tags: &tags_of(record.comment()),
            ..BamRecord::default()
        };
        unaligned.write(out)
    })
}

/// What follows a read's name: as tags if all of it is tags, and otherwise in a `CO` tag.
fn tags_of(comment: &[u8]) -> Vec<u8> {
    if comment.is_empty() {
        return Vec::new();
    } else if let Some(tags) = Tags::of_comment(comment) {
        return tags.bytes;
    }
    let mut tag = Vec::with_capacity(b"COZ\0".len() + comment.len());
    tag.extend(b"COZ");
    super::escape(&mut tag, comment, |_, byte| !(b' '..=b'~').contains(&byte));
    tag.push(0);
    tag
}
