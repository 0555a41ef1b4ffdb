//! The rows of `ms`.

use std::io;

use super::Out;
use crate::input::Record;
use crate::search::{MergedMem, matching_statistics};

pub fn write_matching_statistics(
    out: &mut Out,
    record: &Record,
    mems: &[MergedMem],
) -> io::Result<()> {
    out.field(&record.name());
    let mems = mems.iter().map(|mem| mem.start..mem.end);
    for (at, len) in matching_statistics(mems, record.letters.len() as u64).enumerate() {
        out.text(if at == 0 { b"" } else { b"," }).digits(len).drain_if_full()?;
    }
    out.text(b"\n").drain_if_full()
}
