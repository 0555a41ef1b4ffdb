//! PAF. The mapping quality is 255, for "not available", and the `ct` tag holds the MEM's count.

use std::io;

use super::{Details, Out, Read, sign};
use crate::search::Occurrence;

pub const COLUMNS: &str =
    "read read_length start end strand ref ref_length ref_start ref_end matches length mapq count";

pub fn write(
    out: &mut Out,
    read: &Read,
    details: &mut Details<impl Iterator<Item = Occurrence>>,
) -> io::Result<()> {
    read.write_rows(out, details, |out, hit, place| {
        let len = hit.end - hit.start;
        out.field(read.name)
            .number(read.len())
            .number(hit.start)
            .number(hit.end)
            .field(sign(place.strand));
        out.field(read.shards.sequences.name(place.sequence))
            .number(read.shards.sequences.len_of(place.sequence));
        out.number(place.start).number(place.start + len).number(len).number(len).number(255);
        out.text(b"ct:i:").number(hit.count);
    })
}
