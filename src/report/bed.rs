//! BED6 in reference coordinates. The score is the MEM's count, up to BED's limit of 1000.

use std::io;

use super::{Details, Out, ReadMems, sign};
use crate::search::{Mem, Occurrence};

pub const COLUMNS: &str = "ref ref_start ref_end name score strand";

/// Whether bedtools takes a row that starts with this name for a header or a comment.
pub fn is_taken_for_header(name: &[u8]) -> bool {
    let starts_with = |word: &str| {
        name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()))
    };
    ["#", ">", "!", "track", "browser", "visibility"].into_iter().any(starts_with)
        || name.eq_ignore_ascii_case(b"chrom")
}

pub fn write(
    out: &mut Out,
    read: &ReadMems,
    details: &mut Details<impl Iterator<Item = Occurrence>>,
) -> io::Result<()> {
    read.write_rows(out, details, |out, mem, place| {
        let end = place.start + mem.end - mem.start;
        write_fields(out, read.name, mem, read.sequences.name(place.sequence), place, end);
    })
}

#[inline]
pub fn write_fields(
    out: &mut Out,
    read: &[u8],
    mem: &Mem,
    name: &[u8],
    place: Occurrence,
    end: u64,
) {
    out.field(name).number(place.start).number(end);
    out.text(read).text(b":").digits(mem.start).text(b"-").number(mem.end);
    out.number(mem.count.min(1000)).field(sign(place.strand));
}
