//! Alignments as SAM.

use std::io;

use noodles_sam::alignment::record::Flags;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record_buf::Data;
use noodles_sam::alignment::record_buf::data::field::Value;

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

fn integer(number: i64) -> io::Result<Value> {
    Value::try_from(number).map_err(io::Error::other)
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
        let mut mate_tags = Vec::new();
        if let Some(mate) = mate {
            let mut cigar = Vec::new();
            part_of(mate).write_cigar(&mut cigar, fragment[1 - side].letters.len())?;
            mate_tags.push((Tag::MATE_CIGAR, Value::String(cigar.into())));
            mate_tags.push((Tag::MATE_MAPPING_QUALITY, mate.mapping_quality.into()));
        }
        if alignments.is_empty() {
            let novel =
                records.list(Tag::ORIGINAL_ALIGNMENT, placement.novel[side].iter().map(part_of))?;
            records.write_unmapped(out, mate_tags.iter().cloned().chain(novel).collect())?;
        }
        for alignment in alignments {
            let mut tags = Data::default();
            tags.insert(Tag::EDIT_DISTANCE, integer(alignment.edits as i64)?);
            tags.insert(Tag::MISMATCHED_POSITIONS, alignment.differences.as_str().into());
            tags.insert(Tag::ALIGNMENT_SCORE, integer(alignment.score)?);
            if alignment.kind != AlignmentKind::Secondary {
                if fragment.len() > 1 || read.letters.len() < LONG_READ {
                    tags.insert(Tag::new(b'X', b'S'), integer(alignment.rival_score)?);
                }
                let parts = alignments.iter().filter(|part| part.kind != AlignmentKind::Secondary);
                tags.extend(records.list(
                    Tag::OTHER_ALIGNMENTS,
                    parts.filter(|&part| !std::ptr::eq(part, alignment)).map(part_of),
                )?);
            }
            tags.extend(mate_tags.iter().cloned());
            records.write_part(
                out,
                &part_of(alignment),
                template_len(alignment, mate),
                Contents::All,
                tags,
            )?;
        }
    }
    Ok(())
}
