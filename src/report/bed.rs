//! BED6 in reference coordinates. The score is the MEM's count, up to BED's limit of 1000.

use std::io;

use super::{Out, Read, sign};
use crate::search::Occurrence;

pub const COLUMNS: &str = "ref ref_start ref_end name score strand";

pub fn write(
    out: &mut Out,
    read: &Read,
    occurrences: &mut impl Iterator<Item = Occurrence>,
) -> io::Result<()> {
    read.for_each(occurrences, |hit, place| {
        out.field(read.shards.sequences.name(place.sequence))
            .number(place.start)
            .number(place.start + hit.end - hit.start);
        out.text(read.name).text(b":").digits(hit.start).text(b"-").number(hit.end);
        out.number(hit.count.min(1000)).field(sign(place.strand)).end_row()
    })
}
