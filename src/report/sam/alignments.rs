//! Alignments as SAM.

use std::io;

use noodles_sam::alignment::record::Flags;

use super::fields::TagValue::{Integer, Text};
use super::reads::{Contents, Part, ReadWriter};
use crate::align::{Alignment, AlignmentKind, LONG_READ, Placement};
use crate::input::Record;
use crate::report::Out;
use crate::search::{Occurrence, Strand};

fn part_of(alignment: &Alignment) -> Part<'_> {
    let &Alignment { kind, sequence, start, strand, mapping_quality, edits, .. } = alignment;
    let (read, place) =
        (alignment.read_start..alignment.read_end, Occurrence { sequence, start, strand });
    Part { kind, read, place, cigar: Some(&alignment.cigar), mapping_quality, edits }
}

/// As samtools fixmate has it, TLEN runs from the first sequenced base of a read to that of its mate.
fn template_len(alignment: &Alignment, mate: Option<&Alignment>) -> i64 {
    let first_base =
        |of: &Alignment| if of.strand == Strand::Forward { of.start } else { of.end } as i64;
    let mate = mate.filter(|mate| mate.sequence == alignment.sequence);
    mate.map_or(0, |mate| first_base(mate) - first_base(alignment))
}

/// Writes the records of a read or pair.
pub fn write(
    out: &mut Out,
    writer: &ReadWriter,
    fragment: &[Record],
    placement: &Placement,
) -> io::Result<()> {
    for (side, read) in fragment.iter().enumerate() {
        let alignments = &placement.alignments[side];
        let mate = placement.alignments[1 - side].first();
        let place = |alignment| part_of(alignment).place;
        let mut records =
            writer.records_of(fragment, read, alignments.first().map(place), mate.map(place))?;
        records.flags.set(Flags::PROPERLY_SEGMENTED, placement.is_proper_pair);
        let mut mate_cigar = Vec::new();
        if let Some(mate) = mate {
            part_of(mate).cigar(fragment[1 - side].letters.len()).write(&mut mate_cigar);
        }
        let mate_cigar = mate.map(|_| (*b"MC", Text(&mate_cigar)));
        let mate_quality = mate.map(|mate| (*b"MQ", Integer(mate.mapping_quality.into())));
        if alignments.is_empty() {
            let novel = records.list(placement.novel[side].iter().map(part_of));
            let novel = novel.as_ref().map(|list| (*b"OA", Text(list)));
            records.write_unmapped(out, &[mate_cigar, mate_quality, novel])?;
        }
        let is_part = |alignment: &&Alignment| alignment.kind != AlignmentKind::Secondary;
        let is_short = fragment.len() > 1 || read.letters.len() < LONG_READ;
        for alignment in alignments {
            let others = alignments.iter().filter(is_part);
            let others = others.filter(|&part| !std::ptr::eq(part, alignment)).map(part_of);
            let others = is_part(&alignment).then(|| records.list(others)).flatten();
            let tags = [
                Some((*b"NM", Integer(alignment.edits as i64))),
                Some((*b"MD", Text(alignment.differences.as_bytes()))),
                Some((*b"AS", Integer(alignment.score))),
                (is_part(&alignment) && is_short)
                    .then_some((*b"XS", Integer(alignment.rival_score))),
                others.as_ref().map(|list| (*b"SA", Text(list))),
                mate_cigar,
                mate_quality,
            ];
            let template_len = template_len(alignment, mate);
            records.write_part(out, &part_of(alignment), template_len, Contents::All, &tags)?;
        }
    }
    Ok(())
}
