//! The default format: a row for each listed occurrence, or for each MEM if none are listed.

use std::io;

use super::{Out, Read, sign};
use crate::search::Occurrence;

pub const INTERVAL_COLUMNS: &str = "read start end count";
pub const COLUMNS: &str = "read start end count ref strand ref_start";

pub fn write_intervals(out: &mut Out, read: &Read) -> io::Result<()> {
    read.hits.iter().try_for_each(|hit| {
        end_row(out.field(read.name).number(hit.start).number(hit.end).number(hit.count), read)
    })
}

pub fn write(
    out: &mut Out,
    read: &Read,
    occurrences: &mut impl Iterator<Item = Occurrence>,
) -> io::Result<()> {
    read.for_each(occurrences, |hit, place| {
        out.field(read.name).number(hit.start).number(hit.end).number(hit.count);
        end_row(
            out.field(read.shards.sequences.name(place.sequence))
                .field(sign(place.strand))
                .number(place.start),
            read,
        )
    })
}

#[inline]
fn end_row(out: &mut Out, read: &Read) -> io::Result<()> {
    if let Some(number) = read.number {
        out.number(number);
    }
    out.end_row()
}
