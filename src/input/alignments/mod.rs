//! The records of BAM and SAM files, which noodles decodes.
//!
//! One thread at a time cuts the stream into records ([`bam`], [`sam`]) and brings those of one read or
//! pair together ([`identity`], [`collate`]). Any thread then turns them into reads ([`unpack`]).

mod bam;
mod collate;
mod header;
mod identity;
mod sam;
mod unpack;

pub(super) use bam::BamParser;
pub(super) use collate::Collator;
pub use header::Header;
pub(super) use sam::SamParser;
pub use sam::parse_sam_line;
pub use unpack::{BadRecord, spell};

use super::SamRecord;

/// Records in *groups*. A group has one name, or those of two mates. For each read group (`RG`), it has the
/// primary record of one read, two mates or none.
#[derive(Default)]
pub struct Alignments {
    pub records: Vec<SamRecord>,
    /// The [`SamRecord::read_key`]s of the secondary and supplementary records, unless all records are kept.
    pub skipped: Vec<Box<[u8]>>,
}

impl Alignments {
    pub fn groups(&self) -> impl Iterator<Item = &[SamRecord]> {
        self.records.chunk_by(|_, next| next.joins)
    }
}
