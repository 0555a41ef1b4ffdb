//! PAF. For a MEM, the mapping quality is 255, for "not available", and the `ct` tag holds its count.

use std::io;

use super::{Details, Out, ReadMems, sign};
use crate::align::{AlignmentKind, Placement};
use crate::index::Coordinates;
use crate::input::Record;
use crate::search::Occurrence;

pub const COLUMNS: &str =
    "read read_length start end strand ref ref_length ref_start ref_end matches length mapq count";

pub(super) fn write(
    out: &mut Out,
    read: &ReadMems,
    details: &mut Details<impl Iterator<Item = Occurrence>>,
) -> io::Result<()> {
    read.write_rows(out, details, |out, mem, place| {
        let len = mem.end - mem.start;
        out.field(read.name)
            .number(read.len())
            .number(mem.start)
            .number(mem.end)
            .field(sign(place.strand));
        out.field(read.sequences.name(place.sequence))
            .number(read.sequences.len_of(place.sequence));
        out.number(place.start).number(place.start + len).number(len).number(len).number(255);
        out.text(b"ct:i:").number(mem.count);
    })
}

/// Writes a row for each alignment of a read or pair, with minimap2's tags.
pub fn write_alignments(
    out: &mut Out,
    coordinates: Coordinates,
    fragment: &[Record],
    placement: &Placement,
) -> io::Result<()> {
    let reads = fragment.iter().zip(&placement.alignments);
    reads.flat_map(|(read, all)| all.iter().map(move |one| (read, one))).try_for_each(
        |(record, alignment)| {
            out.field(&record.name()).number(record.letters.len() as u64);
            out.number(alignment.read_start as u64)
                .number(alignment.read_end as u64)
                .field(sign(alignment.strand));
            out.field(coordinates.name(alignment.sequence))
                .number(coordinates.len_of(alignment.sequence));
            out.number(alignment.start).number(alignment.end);
            out.number(alignment.matches).number(alignment.matches + alignment.edits);
            out.number(alignment.mapping_quality.into());
            out.text(b"NM:i:").number(alignment.edits).text(b"AS:i:").signed(alignment.score);
            out.field(if alignment.kind == AlignmentKind::Secondary {
                b"tp:A:S"
            } else {
                b"tp:A:P"
            });
            out.text(b"cg:Z:").field(alignment.cigar.as_bytes()).end_row()
        },
    )
}
