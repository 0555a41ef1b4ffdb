//! The parts of a read that its MEMs cover, and the parts that they leave.

use std::io;
use std::ops::Range;

use super::{Out, ReadMems};
use crate::search::Hit;

pub const COVERAGE_COLUMNS: &str = "read length covered_bases";
pub const GAP_COLUMNS: &str = "read start end read_length";

/// The stretch before each MEM and after the last, empty where MEMs touch or overlap.
fn gaps(read: &ReadMems) -> impl Iterator<Item = Range<u64>> {
    let starts = [0].into_iter().chain(read.hits.iter().map(|hit| hit.end));
    let ends = read.hits.iter().map(|hit| hit.start).chain([read.len()]);
    starts.zip(ends).map(|(start, end)| start..end.max(start))
}

/// The number of bases in a read's MEMs.
pub fn covered(hits: &[Hit]) -> u64 {
    let ends = [0].into_iter().chain(hits.iter().map(|hit| hit.end));
    hits.iter().zip(ends).map(|(hit, last_end)| hit.end - hit.start.max(last_end)).sum()
}

pub fn write_coverage(out: &mut Out, read: &ReadMems) -> io::Result<()> {
    out.field(read.name).number(read.len()).number(covered(read.hits)).end_row()
}

pub fn write_gaps(out: &mut Out, read: &ReadMems, min_len: u64) -> io::Result<()> {
    let mut long = gaps(read).filter(|gap| gap.end - gap.start >= min_len);
    long.try_for_each(|gap| {
        out.field(read.name).number(gap.start).number(gap.end).number(read.len()).end_row()
    })
}
