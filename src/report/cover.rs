//! The parts of a read that its MEMs cover, and the parts that they leave.

use std::io;
use std::ops::Range;

use super::{Out, ReadMems};
use crate::search::covered_bases;

pub const COVERAGE_COLUMNS: &str = "read length covered_bases";
pub const GAP_COLUMNS: &str = "read start end read_length";

/// The stretch before each MEM and after the last, empty where MEMs touch or overlap.
fn gaps(read: &ReadMems) -> impl Iterator<Item = Range<u64>> {
    let starts = [0].into_iter().chain(read.mems.iter().map(|mem| mem.end));
    let ends = read.mems.iter().map(|mem| mem.start).chain([read.len()]);
    starts.zip(ends).map(|(start, end)| start..end.max(start))
}

pub fn write_coverage(out: &mut Out, read: &ReadMems) -> io::Result<()> {
    out.field(read.name).number(read.len()).number(covered_bases(read.mems)).end_row()
}

pub fn write_gaps(out: &mut Out, read: &ReadMems, min_len: u64) -> io::Result<()> {
    let mut long = gaps(read).filter(|gap| gap.end - gap.start >= min_len);
    long.try_for_each(|gap| {
        out.field(read.name).number(gap.start).number(gap.end).number(read.len()).end_row()
    })
}
