//! The table of `classify --abundance`.

use std::io;

use super::{Out, write_label};
use crate::classify::Abundance;

/// A number with so many decimals, or with more if it takes those to show two digits that are not 0.
fn decimal(number: f64, decimals: usize) -> String {
    let needed = (1.0 - number.log10().floor()).clamp(0.0, 12.0) as usize;
    format!("{number:.*}", decimals.max(needed))
}

pub fn write_abundance(out: &mut Out, rows: &[Abundance]) -> io::Result<()> {
    out.field(b"#label\tshare\treads\tdepth\tidentity").end_row()?;
    rows.iter().try_for_each(|row| {
        write_label(out, row.label);
        for (number, decimals) in
            [(row.share, 6), (row.reads, 1), (row.depth, 3), (row.identity, 5)]
        {
            out.field(decimal(number, decimals).as_bytes());
        }
        out.end_row()
    })
}
