//! `query --lift`: the rows of `tsv`, `ropebwt3` and `bed`, with a MEM's loci on the reference in place of its occurrences.

use std::io;

use super::{LabelColumn, LabelStyle, Out, Report, bed, ropebwt3, sign};
use crate::index::Coordinates;
use crate::input::Record;
use crate::search::{Listing, Locus, for_each_loci};

pub fn write(
    report: Report,
    out: &mut Out,
    records: &[Record],
    listing: &Listing,
    coordinates: Coordinates,
    labels: Option<&LabelStyle>,
) -> io::Result<()> {
    let mut labels = LabelColumn::new(listing, labels);
    let reads = records.iter().zip(listing.per_read());
    let mut reads = reads.flat_map(|(record, mems)| std::iter::repeat_n(record, mems.len()));
    let mems = &listing.matches.mems;
    for_each_loci(listing.index, coordinates, mems, listing.listed.positions, |number, loci| {
        let (mem, labels) = (&mems[number], labels.next_mem());
        let read = &reads.next().expect("each MEM has one").name();
        let start_row = |out: &mut Out| {
            out.field(read).number(mem.start).number(mem.end).number(mem.count);
        };
        let name = |locus: &Locus| coordinates.name(locus.place.sequence);
        match report {
            Report::Ropebwt3 => {
                start_row(out);
                out.number(loci.len() as u64);
                loci.iter()
                    .try_for_each(|locus| ropebwt3::write_place(out, name(locus), locus.place))?;
                out.end_row_with(labels)
            }
            Report::Bed => loci.iter().try_for_each(|locus| {
                bed::write_fields(out, read, mem, name(locus), locus.place, locus.end);
                out.end_row_with(labels)
            }),
            _ if loci.is_empty() => {
                start_row(out);
                out.text(b"*\t*\t*\t").end_row_with(labels)
            }
            _ => loci.iter().try_for_each(|locus| {
                start_row(out);
                out.field(name(locus)).field(sign(locus.place.strand)).number(locus.place.start);
                out.end_row_with(labels)
            }),
        }
    })
}
