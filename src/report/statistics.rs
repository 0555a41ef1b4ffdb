//! The rows of `ms`.

use std::io;

use super::Out;
use crate::input::Record;
use crate::search::{Hit, matching_statistics};

pub fn write_matching_statistics(out: &mut Out, record: &Record, hits: &[Hit]) -> io::Result<()> {
    out.field(&record.name());
    let mems = hits.iter().map(|hit| hit.start..hit.end);
    for (at, len) in matching_statistics(mems, record.letters.len() as u64).enumerate() {
        out.text(if at == 0 { b"" } else { b"," }).digits(len).drain_if_full()?;
    }
    out.text(b"\n").drain_if_full()
}
