//! The rows of `ms`.

use std::io;

use super::Out;
use crate::input::Record;

pub fn write_matching_statistics(out: &mut Out, record: &Record, lens: &[u32]) -> io::Result<()> {
    out.field(&record.name());
    for (at, &len) in lens.iter().enumerate() {
        out.text(if at == 0 { b"" } else { b"," }).digits(len.into()).drain_if_full()?;
    }
    out.text(b"\n").drain_if_full()
}
