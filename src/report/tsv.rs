//! The default format: a row for each listed occurrence, or for each MEM if none are listed.

use std::io;

use super::{Details, LabelColumn, Out, ReadMems, sign};
use crate::search::Occurrence;

pub const INTERVAL_COLUMNS: &str = "read start end count";
pub const COLUMNS: &str = "read start end count ref strand ref_start";

pub fn write_intervals(out: &mut Out, read: &ReadMems, labels: &mut LabelColumn) -> io::Result<()> {
    read.mems.iter().try_for_each(|mem| {
        write_number(
            out.field(read.name).number(mem.start).number(mem.end).number(mem.count),
            read,
        );
        out.end_row_with(labels.next_mem())
    })
}

pub fn write(
    out: &mut Out,
    read: &ReadMems,
    details: &mut Details<impl Iterator<Item = Occurrence>>,
) -> io::Result<()> {
    read.write_rows(out, details, |out, mem, place| {
        out.field(read.name).number(mem.start).number(mem.end).number(mem.count);
        write_number(
            out.field(read.sequences.name(place.sequence))
                .field(sign(place.strand))
                .number(place.start),
            read,
        )
    })
}

#[inline]
fn write_number(out: &mut Out, read: &ReadMems) {
    if let Some(number) = read.number {
        out.number(number);
    }
}
