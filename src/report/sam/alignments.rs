//! Alignments as SAM. The primary record holds the whole read, and the others are hard-clipped.

use std::io;

use super::{
    MAX_LISTED_PARTS, kept_tags, read_name, write_operation, write_part_start, write_place,
    write_sequence,
};
use crate::align::{Alignment, AlignmentKind, Placement};
use crate::index::Sequences;
use crate::input::{Mate, Record, flag};
use crate::report::Out;
use crate::search::{Occurrence, Strand};

pub struct AlignmentWriter<'a> {
    pub sequences: &'a Sequences,
    /// The read group that every record gets, in place of its own.
    pub read_group: Option<&'a str>,
}

/// What the records of one read have in common.
struct AlignedRead<'a> {
    name: &'a [u8],
    record: &'a Record<'a>,
    flags: u16,
    alignments: &'a [Alignment],
    /// Its mate's primary alignment.
    mate: Option<&'a Alignment>,
    mate_len: usize,
    tags: Vec<&'a [u8]>,
}

impl AlignmentWriter<'_> {
    /// Writes the records of a read or pair.
    pub fn write(
        &self,
        out: &mut Out,
        records: &[Record],
        placement: &Placement,
    ) -> io::Result<()> {
        let name = &read_name(&records[0].pair_name());
        for (side, record) in records.iter().enumerate() {
            let mate = placement.alignments[1 - side].first();
            let mate_flags = match mate {
                _ if record.mate == Mate::Alone => 0,
                None => flag::MATE_UNMAPPED,
                Some(mate) if mate.strand == Strand::Reverse => flag::MATE_REVERSE,
                Some(_) => 0,
            };
            let proper = if placement.is_proper_pair { flag::PROPER_PAIR } else { 0 };
            let read = AlignedRead {
                name,
                record,
                flags: flag::of_mate(record.mate) | mate_flags | proper,
                alignments: &placement.alignments[side],
                mate,
                mate_len: records.get(1 - side).map_or(0, |mate| mate.letters.len()),
                tags: kept_tags::of_comment(record.comment()),
            };
            if read.alignments.is_empty() {
                self.write_unmapped(out, &read)?;
            }
            read.alignments
                .iter()
                .try_for_each(|alignment| self.write_mapped(out, &read, alignment))?;
        }
        Ok(())
    }

    /// An unmapped read is placed with its mate, so that sorting keeps them together.
    fn write_unmapped(&self, out: &mut Out, read: &AlignedRead) -> io::Result<()> {
        let mate = read.mate.map(place_of);
        out.field(read.name).number((read.flags | flag::UNMAPPED).into());
        write_place(out, self.sequences, mate, None);
        write_place(out.field(b"0\t*"), self.sequences, mate, mate);
        write_sequence(out.number(0), read.record, 0..read.record.letters.len(), Strand::Forward);
        self.end_record(out, read, true)
    }

    fn write_mapped(
        &self,
        out: &mut Out,
        read: &AlignedRead,
        alignment: &Alignment,
    ) -> io::Result<()> {
        let len = read.record.letters.len();
        let (kind, clip, part) = match alignment.kind {
            AlignmentKind::Primary => (0, b"S", 0..len),
            AlignmentKind::Supplementary => {
                (flag::SUPPLEMENTARY, b"H", alignment.read_start..alignment.read_end)
            }
            AlignmentKind::Secondary => {
                (flag::SECONDARY, b"H", alignment.read_start..alignment.read_end)
            }
        };
        let strand = if alignment.strand == Strand::Reverse { flag::REVERSE } else { 0 };
        out.field(read.name).number((read.flags | kind | strand).into());
        let place = Some(place_of(alignment));
        write_place(out, self.sequences, place, None);
        write_cigar(out.number(alignment.mapping_quality.into()), alignment, len, clip);

        let mate = read.mate;
        let next = mate.or(read.alignments.first()).filter(|_| read.record.mate != Mate::Alone);
        write_place(out.text(b"\t"), self.sequences, next.map(place_of), place);
        // As samtools fixmate has it, TLEN runs from the first sequenced base of this read to that of its mate.
        let first_base =
            |of: &Alignment| if of.strand == Strand::Forward { of.start } else { of.end } as i64;
        let mate = mate.filter(|mate| mate.sequence == alignment.sequence);
        out.signed(mate.map_or(0, |mate| first_base(mate) - first_base(alignment)));

        write_sequence(out, read.record, part.clone(), alignment.strand);
        out.text(b"NM:i:")
            .number(alignment.edits)
            .text(b"MD:Z:")
            .field(alignment.differences.as_bytes());
        out.text(b"AS:i:").signed(alignment.score);
        if alignment.kind != AlignmentKind::Secondary {
            self.write_other_parts(out, read, alignment);
        }
        self.end_record(out, read, part.len() == len)
    }

    /// Writes the `SA` tag, if the read has other parts.
    fn write_other_parts(&self, out: &mut Out, read: &AlignedRead, current: &Alignment) {
        let parts = read.alignments.iter().filter(|part| part.kind != AlignmentKind::Secondary);
        let mut others =
            parts.filter(|&part| !std::ptr::eq(part, current)).take(MAX_LISTED_PARTS).peekable();
        if others.peek().is_some() {
            out.text(b"SA:Z:");
            for part in others {
                write_part_start(out, self.sequences.name(part.sequence), part.start, part.strand);
                write_cigar(out, part, read.record.letters.len(), b"S");
                out.text(b",")
                    .digits(part.mapping_quality.into())
                    .text(b",")
                    .digits(part.edits)
                    .text(b";");
            }
            out.text(b"\t");
        }
    }

    /// Writes the tags that tell of the mate, and those of the read itself.
    fn end_record(
        &self,
        out: &mut Out,
        read: &AlignedRead,
        has_whole_read: bool,
    ) -> io::Result<()> {
        if let Some(mate) = read.mate {
            write_cigar(out.text(b"MC:Z:"), mate, read.mate_len, b"S");
            out.text(b"\tMQ:i:").number(mate.mapping_quality.into());
        }
        if let Some(id) = self.read_group {
            out.text(b"RG:Z:").field(id.as_bytes());
        }
        for tag in &read.tags {
            let is_replaced = self.read_group.is_some() && tag.starts_with(b"RG");
            if !is_replaced && (has_whole_read || !kept_tags::needs_whole_read(tag)) {
                out.field(tag);
            }
        }
        out.end_row()
    }
}

fn place_of(alignment: &Alignment) -> Occurrence {
    Occurrence { sequence: alignment.sequence, start: alignment.start, strand: alignment.strand }
}

fn write_cigar(out: &mut Out, alignment: &Alignment, read_len: usize, clip: &[u8]) {
    let mut left = alignment.read_start;
    let mut right = read_len - alignment.read_end;
    if alignment.strand == Strand::Reverse {
        std::mem::swap(&mut left, &mut right);
    }
    write_operation(out, left as u64, clip);
    out.text(alignment.cigar.as_bytes());
    write_operation(out, right as u64, clip);
}
