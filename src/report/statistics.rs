//! Matching statistics, which follow from all the MEMs of a read.

use std::io;

use super::Out;
use crate::input::Record;
use crate::search::Hit;

/// The longest match from a position ends where the last MEM that starts by there does.
pub fn write_matching_statistics(out: &mut Out, record: &Record, hits: &[Hit]) -> io::Result<()> {
    out.field(&record.name());
    let (mut hits, mut end) = (hits.iter().peekable(), 0);
    for at in 0..record.letters.len() as u64 {
        end = hits.next_if(|hit| hit.start == at).map_or(end, |hit| hit.end);
        out.text(if at == 0 { b"" } else { b"," })
            .digits(end.saturating_sub(at))
            .drain_if_full()?;
    }
    out.text(b"\n").drain_if_full()
}
