//! MEMs as SAM. A read's longest MEM is its primary record, which holds the whole read. Other MEMs are
//! supplementary and other occurrences secondary, both hard-clipped.

use std::cmp::Ordering;
use std::io;

use super::{
    MAX_LISTED_PARTS, read_name, write_operation, write_part_start, write_place, write_sequence,
};
use crate::input::{Mate, Record, flag};
use crate::report::{Details, FragmentMems, LabelColumn, Out};
use crate::search::{MergedMatches, MergedMem, Occurrence, Shards, Strand};

/// The mapping quality that stands for "not available".
const NO_QUALITY: u64 = 255;

/// One occurrence of a MEM.
#[derive(Clone, Copy)]
struct LocatedMem<'a> {
    mem: &'a MergedMem,
    place: Occurrence,
}

impl LocatedMem<'_> {
    fn is_reverse(self) -> bool {
        self.place.strand == Strand::Reverse
    }

    fn end(self) -> u64 {
        self.place.start + self.mem.end - self.mem.start
    }

    fn write_cigar(self, out: &mut Out, read_len: usize, clip: &[u8]) {
        let MergedMem { start, end, .. } = *self.mem;
        let mut cigar = [(start, clip), (end - start, b"M"), (read_len as u64 - end, clip)];
        if self.is_reverse() {
            cigar.reverse();
        }
        for (len, operation) in cigar {
            write_operation(out, len, operation);
        }
    }
}

/// Writes the records of some reads. With `linked`, they name their mates and their other parts.
pub(in crate::report) fn write(
    out: &mut Out,
    shards: &Shards,
    records: &[Record],
    merged: &MergedMatches,
    labels: LabelColumn,
    linked: bool,
) -> io::Result<()> {
    // A link needs the first occurrence of a later MEM. All of them may be too many to hold, so
    // they are then located twice.
    let all_mems = || merged.per_read().flatten();
    let mut firsts = Vec::new();
    if linked {
        let mut occurrences = merged.occurrences();
        for mem in all_mems() {
            let mut listed = occurrences.by_ref().take(mem.listed as usize);
            firsts.extend(listed.next().map(|place| LocatedMem { mem, place }));
            listed.for_each(drop);
        }
    }
    let occurrences: Box<dyn Iterator<Item = Occurrence>> =
        if linked && all_mems().all(|mem| mem.listed == 1) {
            Box::new(firsts.iter().map(|part| part.place))
        } else {
            Box::new(merged.occurrences())
        };
    let mut firsts = &firsts[..];
    let details = &mut Details { occurrences, labels };
    for fragment in FragmentMems::all(records, merged) {
        let name = &read_name(&fragment.records[0].pair_name());
        let mut reads = fragment.reads().map(|(record, mems)| {
            let parts = firsts.split_off(..mems.len()).unwrap_or_default();
            let longest = (0..mems.len()).rev().max_by_key(|&at| mems[at].end - mems[at].start);
            SamRead { name, record, mems, longest, parts, shards }
        });
        let first = reads.next();
        let second = reads.next();
        for (read, mate) in [(&first, &second), (&second, &first)] {
            if let Some(read) = read {
                read.write(out, mate.as_ref().and_then(SamRead::primary), details)?;
            }
        }
    }
    Ok(())
}

struct SamRead<'a> {
    name: &'a [u8],
    record: &'a Record<'a>,
    mems: &'a [MergedMem],
    /// Which of those is the primary record.
    longest: Option<usize>,
    /// The first occurrence of each, if records are linked.
    parts: &'a [LocatedMem<'a>],
    shards: &'a Shards,
}

impl<'a> SamRead<'a> {
    fn primary(&self) -> Option<LocatedMem<'a>> {
        self.parts.get(self.longest?).copied()
    }

    /// `mate` is the other mate's primary record, if there is one and it is mapped.
    fn write(
        &self,
        out: &mut Out,
        mate: Option<LocatedMem>,
        details: &mut Details<impl Iterator<Item = Occurrence>>,
    ) -> io::Result<()> {
        let len = self.record.letters.len();
        let sequences = &self.shards.sequences;
        let pair_flags = match (self.record.mate, mate) {
            (Mate::Alone, _) => 0,
            (side, None) => flag::of_mate(side) | flag::MATE_UNMAPPED,
            (side, Some(mate)) if mate.is_reverse() => flag::of_mate(side) | flag::MATE_REVERSE,
            (side, Some(_)) => flag::of_mate(side),
        };
        // An unmapped mate is placed with the mapped one, so that sorting keeps them together.
        let next = if self.record.mate == Mate::Alone { None } else { mate.or(self.primary()) };
        let next = next.map(|next| next.place);
        if self.mems.is_empty() {
            out.field(self.name).number((pair_flags | flag::UNMAPPED).into());
            write_place(out, sequences, next, None);
            write_place(out.field(b"0\t*"), sequences, next, next);
            write_sequence(out.number(0), self.record, 0..len, Strand::Forward);
            return out.end_row();
        }
        for (number, mem) in self.mems.iter().enumerate() {
            let labels = details.labels.next_mem();
            for (rank, place) in details.occurrences.by_ref().take(mem.listed as usize).enumerate()
            {
                let part = LocatedMem { mem, place };
                let kind = match rank {
                    0 if Some(number) == self.longest => 0,
                    0 => flag::SUPPLEMENTARY,
                    _ => flag::SECONDARY,
                };
                let strand = if part.is_reverse() { flag::REVERSE } else { 0 };
                out.field(self.name).number((pair_flags | kind | strand).into());
                write_place(out, sequences, Some(place), None);
                part.write_cigar(out.number(NO_QUALITY), len, if kind == 0 { b"S" } else { b"H" });
                write_place(out.text(b"\t"), sequences, next, Some(place));
                self.write_template_length(out, part, mate.filter(|_| kind == 0));
                let letters = if kind == 0 { 0..len } else { mem.start as usize..mem.end as usize };
                write_sequence(out, self.record, letters, place.strand);
                out.text(b"NM:i:0\tct:i:").number(mem.count.min(u32::MAX.into()));
                if rank == 0 && self.parts.len() > 1 {
                    self.write_other_parts(out, number);
                }
                out.end_row_with(labels)?;
            }
        }
        Ok(())
    }

    /// TLEN runs from the pair's leftmost matched base to its rightmost, and is negative for the
    /// mate on the right.
    fn write_template_length(&self, out: &mut Out, primary: LocatedMem, mate: Option<LocatedMem>) {
        let Some(mate) = mate.filter(|mate| mate.place.sequence == primary.place.sequence) else {
            out.number(0);
            return;
        };
        let order = |part: LocatedMem| (part.place.start, part.is_reverse());
        let is_right = match order(primary).cmp(&order(mate)) {
            Ordering::Equal => self.record.mate == Mate::Second,
            order => order.is_gt(),
        };
        let len = primary.end().max(mate.end()) - primary.place.start.min(mate.place.start);
        out.text(if is_right { b"-" } else { b"" }).number(len);
    }

    /// Writes the `SA` tag of the MEM numbered `current`: the primary record, then the supplementary ones.
    fn write_other_parts(&self, out: &mut Out, current: usize) {
        let supplementary = (0..self.parts.len()).filter(|&number| Some(number) != self.longest);
        let others =
            self.longest.into_iter().chain(supplementary).filter(|&number| number != current);
        out.text(b"SA:Z:");
        for part in others.take(MAX_LISTED_PARTS).map(|number| self.parts[number]) {
            let name = self.shards.sequences.name(part.place.sequence);
            write_part_start(out, name, part.place.start, part.place.strand);
            part.write_cigar(out, self.record.letters.len(), b"S");
            out.text(b",").digits(NO_QUALITY).text(b",0;");
        }
        out.text(b"\t");
    }
}
