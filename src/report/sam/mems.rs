//! MEMs as SAM. A read's longest MEM is its primary record. Other MEMs are supplementary, and other occurrences secondary.

use std::cmp::Ordering;
use std::io;

use super::fields::TagValue::{Integer, Text};
use super::reads::{Contents, Part, ReadWriter};
use crate::align::AlignmentKind;
use crate::input::{Mate, Record};
use crate::report::{Details, FragmentMems, LabelColumn, LabelStyle, Out};
use crate::search::{Listed, Listing, Mem, Occurrence, Strand};

/// The mapping quality that stands for "not available".
const NO_QUALITY: u8 = 255;
/// Once a read's records hold this many times its bases, only its primary record still gets bases and an `SA` tag. In a tandem
/// repeat, a MEM starts at nearly every base, and the output would otherwise grow with the square of the read's length.
const MAX_DEPTH: usize = 100;

/// One occurrence of a MEM.
#[derive(Clone, Copy)]
struct LocatedMem<'a> {
    mem: &'a Mem,
    place: Occurrence,
}

impl LocatedMem<'_> {
    fn end(self) -> u64 {
        self.place.start + self.mem.end - self.mem.start
    }

    fn part(self, kind: AlignmentKind) -> Part<'static> {
        let read = self.mem.start as usize..self.mem.end as usize;
        Part { kind, read, place: self.place, cigar: None, mapping_quality: NO_QUALITY, edits: 0 }
    }
}

/// Writes the records of some reads. With `linked`, they name their mates and their other parts.
pub fn write(
    out: &mut Out,
    writer: &ReadWriter,
    records: &[Record],
    listing: &Listing,
    labels: Option<&LabelStyle>,
    linked: bool,
) -> io::Result<()> {
    // A link needs the first occurrence of a later MEM. All of them may be too many to hold, so
    // they are then located twice.
    let all_mems = || listing.per_read().flatten();
    let mut firsts = Vec::new();
    if linked {
        let mut occurrences = listing.occurrences();
        for mem in all_mems() {
            let mut listed = occurrences.by_ref().take(listing.listed.of(mem) as usize);
            firsts.extend(listed.next().map(|place| LocatedMem { mem, place }));
            listed.for_each(drop);
        }
    }
    let occurrences: Box<dyn Iterator<Item = Occurrence>> =
        if linked && all_mems().all(|mem| listing.listed.of(mem) == 1) {
            Box::new(firsts.iter().map(|part| part.place))
        } else {
            Box::new(listing.occurrences())
        };
    let mut firsts = &firsts[..];
    let details = &mut Details { occurrences, labels: LabelColumn::new(listing, labels) };
    for fragment in FragmentMems::all(records, listing) {
        let mut reads = fragment.reads().map(|(record, mems)| {
            let parts = firsts.split_off(..mems.len()).unwrap_or_default();
            let longest = (0..mems.len()).rev().max_by_key(|&at| mems[at].end - mems[at].start);
            SamRead {
                fragment: fragment.records,
                record,
                mems,
                longest,
                parts,
                listed: listing.listed,
            }
        });
        let first = reads.next();
        let second = reads.next();
        for (read, mate) in [(&first, &second), (&second, &first)] {
            if let Some(read) = read {
                read.write(out, writer, mate.as_ref().and_then(SamRead::primary), details)?;
            }
        }
    }
    Ok(())
}

struct SamRead<'a> {
    fragment: &'a [Record<'a>],
    record: &'a Record<'a>,
    mems: &'a [Mem],
    /// Which of those is the primary record.
    longest: Option<usize>,
    /// The first occurrence of each, if records are linked.
    parts: &'a [LocatedMem<'a>],
    listed: Listed<'a>,
}

impl<'a> SamRead<'a> {
    fn primary(&self) -> Option<LocatedMem<'a>> {
        self.parts.get(self.longest?).copied()
    }

    /// `mate` is the other mate's primary record, if there is one and it is mapped.
    fn write(
        &self,
        out: &mut Out,
        writer: &ReadWriter,
        mate: Option<LocatedMem>,
        details: &mut Details<impl Iterator<Item = Occurrence>>,
    ) -> io::Result<()> {
        let place = |located: Option<LocatedMem>| located.map(|located| located.place);
        let records =
            writer.records_of(self.fragment, self.record, place(self.primary()), place(mate))?;
        if self.mems.is_empty() {
            return records.write_unmapped(out, &[]);
        }
        let mut bases = 0;
        for (number, mem) in self.mems.iter().enumerate() {
            let labels = details.labels.next_list();
            for (rank, place) in
                details.occurrences.by_ref().take(self.listed.of(mem) as usize).enumerate()
            {
                let located = LocatedMem { mem, place };
                let kind = match rank {
                    0 if Some(number) == self.longest => AlignmentKind::Primary,
                    0 => AlignmentKind::Supplementary,
                    _ => AlignmentKind::Secondary,
                };
                let is_primary = kind == AlignmentKind::Primary;
                let has_room = bases < MAX_DEPTH * self.record.letters.len();
                bases += (mem.end - mem.start) as usize;
                let has_list = is_primary || rank == 0 && has_room;
                let others = has_list.then(|| records.list(self.parts_besides(number))).flatten();
                let tags = [
                    Some((*b"NM", Integer(0))),
                    Some((*b"ct", Integer(mem.count.min(u32::MAX.into()) as i64))),
                    others.as_ref().map(|list| (*b"SA", Text(list))),
                    labels.map(|list| (*b"lb", Text(list))),
                ];
                let template_len =
                    mate.filter(|_| is_primary).map_or(0, |mate| self.template_len(located, mate));
                let contents = match (is_primary, has_room) {
                    (true, _) => Contents::All,
                    (false, true) => Contents::Bases,
                    (false, false) => Contents::Nothing,
                };
                records.write_part(out, &located.part(kind), template_len, contents, &tags)?;
            }
        }
        Ok(())
    }

    /// TLEN runs from the pair's leftmost matched base to its rightmost, and is negative for the
    /// mate on the right.
    fn template_len(&self, primary: LocatedMem, mate: LocatedMem) -> i64 {
        let order = |part: LocatedMem| (part.place.start, part.place.strand == Strand::Reverse);
        let sign = match order(primary).cmp(&order(mate)) {
            _ if mate.place.sequence != primary.place.sequence => 0,
            Ordering::Equal if self.record.mate == Mate::Second => -1,
            Ordering::Greater => -1,
            _ => 1,
        };
        sign * (primary.end().max(mate.end()) - primary.place.start.min(mate.place.start)) as i64
    }

    /// If records are linked, the primary record and then the supplementary ones, but for the MEM numbered `current`.
    fn parts_besides(&self, current: usize) -> impl Iterator<Item = Part<'static>> {
        let supplementary = (0..self.parts.len()).filter(|&number| Some(number) != self.longest);
        let others =
            self.longest.into_iter().chain(supplementary).filter(move |&number| number != current);
        others.filter_map(|number| Some(self.parts.get(number)?.part(AlignmentKind::Supplementary)))
    }
}
