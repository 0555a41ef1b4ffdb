//! Output formats. `docs/commands.md` describes their columns.

mod abundance;
mod bed;
mod classes;
mod cover;
mod escape;
pub mod figure;
mod fragment;
mod label_list;
pub mod loci;
pub mod mummer;
pub mod paf;
mod presence;
mod ropebwt3;
mod row;
pub mod sam;
pub mod shard_tsv;
mod statistics;
mod taxon_counts;
mod tsv;

use std::io;

pub use abundance::write_abundance;
pub use classes::{ClassFormat, ClassRows};
use escape::{escape, has_reserved};
pub use fragment::{FragmentMems, fragments};
use label_list::LabelColumn;
pub use label_list::LabelStyle;
pub use presence::PresenceRows;
pub use row::Out;
pub use sam::cut_name_warning;
pub use statistics::write_matching_statistics;
pub use taxon_counts::TaxonCounts;

use crate::index::{Coordinates, Sequences};
use crate::input::{Record, excerpt};
use crate::search::{Listed, Listing, Mem, Occurrence, Strand};

/// The search has pushed the reads' names out of the cache, so each is prefetched this many reads early.
const NAMES_AHEAD: usize = 8;

/// What `query` prints.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Report {
    /// Without positions, `tsv` and `ropebwt3` are the same four columns.
    Intervals,
    Tsv,
    Ropebwt3,
    Paf,
    /// Its header and records are written by [`sam`].
    Sam,
    Bed,
    Coverage,
    Gaps(u64),
}

/// A read and its MEMs.
struct ReadMems<'a> {
    name: &'a [u8],
    record: &'a Record<'a>,
    mems: &'a [Mem],
    sequences: &'a Sequences,
    listed: Listed<'a>,
    /// Whether `tsv` rows end with the read's number.
    number: Option<u64>,
}

impl ReadMems<'_> {
    fn len(&self) -> u64 {
        self.record.letters.len() as u64
    }

    /// Writes a row for each listed occurrence of each MEM. `fields` writes all but its labels.
    #[inline]
    fn write_rows(
        &self,
        out: &mut Out,
        details: &mut Details<impl Iterator<Item = Occurrence>>,
        mut fields: impl FnMut(&mut Out, &Mem, Occurrence),
    ) -> io::Result<()> {
        self.mems.iter().try_for_each(|mem| {
            let labels = details.labels.next_mem();
            for occurrence in details.occurrences.by_ref().take(self.listed.of(mem) as usize) {
                fields(out, mem, occurrence);
                out.end_row_with(labels)?;
            }
            Ok(())
        })
    }
}

/// What is found out about the MEMs of some reads as they are written, in their order.
struct Details<'a, I> {
    occurrences: I,
    labels: LabelColumn<'a>,
}

/// Writes a label, or the name of a genome or assembly, as a field. `*` stands for none, so that name is escaped.
pub fn write_label(out: &mut Out, label: &[u8]) {
    escape(&mut out.bytes, label, |_, byte| byte.is_ascii_control() || label == b"*");
    out.text(b"\t");
}

fn sign(strand: Strand) -> &'static [u8] {
    &[b"+", b"-"][usize::from(strand == Strand::Reverse)][..]
}

impl Report {
    /// What about the reference does not fit the format.
    pub fn warning(self, coordinates: Coordinates) -> Option<String> {
        let sequences = (coordinates.listed().into_iter())
            .map(|sequence| (coordinates.name(sequence), coordinates.len_of(sequence)))
            .filter(|&(_, len)| len > 0);
        let names_that = |is_unfit: fn(&[u8]) -> bool, consequence: &str| {
            let mut unfit = sequences.clone().filter(|(name, _)| is_unfit(name));
            let (example, _) = unfit.next()?;
            let example = excerpt(example);
            Some(format!(
                "{} sequence name(s), such as {example}, {consequence}",
                1 + unfit.count()
            ))
        };
        match self {
            Self::Sam => names_that(
                sam::is_forbidden_name,
                "hold characters that SAM forbids, and tools may refuse or misread them",
            ),
            Self::Bed => names_that(
                bed::is_taken_for_header,
                "start as a header does in BED, so bedtools may drop their rows",
            ),
            _ => None,
        }
    }

    /// Whether its rows end in tags.
    pub fn has_tags(self) -> bool {
        matches!(self, Self::Paf | Self::Sam)
    }

    /// Writes the names of the columns.
    pub fn write_header(self, out: &mut Out, labels: bool) -> io::Result<()> {
        let names = match self {
            Self::Sam => return Ok(()),
            Self::Intervals => tsv::INTERVAL_COLUMNS,
            Self::Tsv => tsv::COLUMNS,
            Self::Ropebwt3 => ropebwt3::COLUMNS,
            Self::Paf => paf::COLUMNS,
            Self::Bed => bed::COLUMNS,
            Self::Coverage => cover::COVERAGE_COLUMNS,
            Self::Gaps(_) => cover::GAP_COLUMNS,
        };
        out.text(b"#")
            .field(names.replace(' ', "\t").as_bytes())
            .end_row_with(labels.then_some(b"labels\t"))
    }

    /// Writes the rows of some reads. With `numbered`, `tsv` rows end with that plus the read's number.
    pub fn write(
        self,
        out: &mut Out,
        records: &[Record],
        listing: &Listing,
        labels: Option<&LabelStyle>,
        numbered: Option<u64>,
    ) -> io::Result<()> {
        let labels = LabelColumn::new(listing, labels);
        let details = &mut Details { occurrences: listing.occurrences(), labels };
        for (number, (record, mems)) in records.iter().zip(listing.per_read()).enumerate() {
            records.get(number + NAMES_AHEAD).inspect(|later| later.prefetch_name());
            let read = &ReadMems {
                name: &record.name(),
                record,
                mems,
                sequences: &listing.index.sequences,
                listed: listing.listed,
                number: numbered.map(|before| before + record.number),
            };
            match self {
                Self::Intervals => tsv::write_intervals(out, read, &mut details.labels),
                Self::Tsv => tsv::write(out, read, details),
                Self::Ropebwt3 => ropebwt3::write(out, read, details),
                Self::Paf => paf::write(out, read, details),
                Self::Sam => unreachable!("it is written a pair at a time"),
                Self::Bed => bed::write(out, read, details),
                Self::Coverage => cover::write_coverage(out, read),
                Self::Gaps(min_len) => cover::write_gaps(out, read, min_len),
            }?;
        }
        Ok(())
    }
}
