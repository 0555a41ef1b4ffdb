//! Output formats. `docs/commands.md` describes their columns.

pub mod bam;
mod bed;
mod cover;
pub mod dotplot;
mod fragment;
mod paf;
mod ropebwt3;
mod row;
mod sam;
pub mod shard_tsv;
mod statistics;
mod tsv;

use std::io;

pub use fragment::Fragment;
pub use row::Out;
pub use statistics::write_matching_statistics;

use crate::input::Record;
use crate::search::{Hit, Hits, Occurrence, Shards, Strand};

/// What `query` prints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Report {
    /// Without positions, `tsv` and `ropebwt3` are the same four columns.
    Intervals,
    Tsv,
    Ropebwt3,
    Paf,
    /// With `linked`, records name their mates and their read's other parts.
    Sam {
        linked: bool,
    },
    Bed,
    Coverage,
    Gaps(u64),
}

/// A read and its MEMs.
struct Read<'a> {
    name: &'a [u8],
    record: &'a Record<'a>,
    hits: &'a [Hit],
    shards: &'a Shards,
    /// Whether `tsv` rows end with the read's number.
    number: Option<u64>,
}

impl Read<'_> {
    fn len(&self) -> u64 {
        self.record.letters.len() as u64
    }

    /// Calls `row` for each listed occurrence of each MEM.
    #[inline]
    fn for_each(
        &self,
        occurrences: &mut impl Iterator<Item = Occurrence>,
        mut row: impl FnMut(&Hit, Occurrence) -> io::Result<()>,
    ) -> io::Result<()> {
        self.hits.iter().try_for_each(|hit| {
            occurrences.take(hit.listed as usize).try_for_each(|occurrence| row(hit, occurrence))
        })
    }
}

fn sign(strand: Strand) -> &'static [u8] {
    &[b"+", b"-"][usize::from(strand == Strand::Reverse)][..]
}

impl Report {
    /// What about the reference does not fit the format.
    pub fn warning(self, shards: &Shards) -> Option<String> {
        let lengths = (0..shards.sequences.count())
            .map(|sequence| (shards.sequences.name(sequence), shards.sequences.len_of(sequence)));
        if matches!(self, Self::Sam { .. }) { sam::length_warning(lengths) } else { None }
    }

    /// Writes what comes before the first read: SAM's header, or with `columns` their names.
    pub fn write_header(self, out: &mut Out, shards: &Shards, columns: bool) -> io::Result<()> {
        let names = match self {
            Self::Sam { .. } => return sam::write_header(out, shards),
            Self::Intervals => tsv::INTERVAL_COLUMNS,
            Self::Tsv => tsv::COLUMNS,
            Self::Ropebwt3 => ropebwt3::COLUMNS,
            Self::Paf => paf::COLUMNS,
            Self::Bed => bed::COLUMNS,
            Self::Coverage => cover::COVERAGE_COLUMNS,
            Self::Gaps(_) => cover::GAP_COLUMNS,
        };
        if columns {
            out.text(b"#").field(names.replace(' ', "\t").as_bytes()).end_row()
        } else {
            Ok(())
        }
    }

    /// Writes the rows of some reads. With `numbered`, `tsv` rows end with that plus the read's number.
    pub fn write(
        self,
        out: &mut Out,
        shards: &Shards,
        records: &[Record],
        hits: &Hits,
        numbered: Option<u64>,
    ) -> io::Result<()> {
        if let Self::Sam { linked } = self {
            return sam::write(out, shards, records, hits, linked);
        }
        let occurrences = &mut hits.occurrences();
        for (record, hits) in records.iter().zip(hits.per_read()) {
            let read = &Read {
                name: &record.name(),
                record,
                hits,
                shards,
                number: numbered.map(|before| before + record.number),
            };
            match self {
                Self::Intervals => tsv::write_intervals(out, read),
                Self::Tsv => tsv::write(out, read, occurrences),
                Self::Ropebwt3 => ropebwt3::write(out, read, occurrences),
                Self::Paf => paf::write(out, read, occurrences),
                Self::Sam { .. } => unreachable!("it is written a pair at a time"),
                Self::Bed => bed::write(out, read, occurrences),
                Self::Coverage => cover::write_coverage(out, read),
                Self::Gaps(min_len) => cover::write_gaps(out, read, min_len),
            }?;
        }
        Ok(())
    }
}
