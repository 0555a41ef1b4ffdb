//! The rows of `ropebwt3 mem -p N`: one for each MEM, with its listed occurrences.

use std::io;

use super::{Details, Out, ReadMems, sign};
use crate::search::Occurrence;

pub const COLUMNS: &str = "read start end count listed ref:strand:ref_start...";

pub fn write(
    out: &mut Out,
    read: &ReadMems,
    details: &mut Details<impl Iterator<Item = Occurrence>>,
) -> io::Result<()> {
    for mem in read.mems {
        out.field(read.name)
            .number(mem.start)
            .number(mem.end)
            .number(mem.count)
            .number(read.listed.of(mem));
        for place in details.occurrences.by_ref().take(read.listed.of(mem) as usize) {
            write_place(out, read.sequences.name(place.sequence), place)?;
        }
        out.end_row_with(details.labels.next_mem())?;
    }
    Ok(())
}

#[inline]
pub fn write_place(out: &mut Out, name: &[u8], place: Occurrence) -> io::Result<()> {
    out.drain_if_full()?;
    out.text(name).text(&[b':', sign(place.strand)[0], b':']).number(place.start);
    Ok(())
}
