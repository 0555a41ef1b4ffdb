//! Backward steps over a whole [`phrase`] of about 20 letters, for matches that many haplotypes share.
//!
//! Read and text are cut into *phrases* at *anchors*: places chosen by the ten letters that start there, their
//! *context*. (Prefix-free parsing in `build/` has other phrases.) A *jump* takes all of a phrase's steps at once.
//!
//! For a phrase and the context after it, a [`record`] lists the rows of the context that the phrase
//! precedes. They map, in order, to consecutive rows. This is the LF of an FM-index over a parse
//! (Hong et al., PFP-FM), but in the rows of the letter BWT, so counts stay exact and a search can
//! change between jumps and steps for free. Only frequent phrases have records, within about three
//! bytes for each run of the BWT: without one, the search steps.
//!
//! A record also names its *successor*, that of the phrase that most often comes before its own.
//! It usually lies next in memory, so a read that follows the common haplotype needs no look-up and
//! few cache lines. Other records are found by the hash of their phrase, if that ends at an anchor.

mod discover;
mod layout;
mod phrase;
mod record;

pub use phrase::{CONTEXT, Phrase};
use record::Record;

use crate::rindex::Bwt;
use crate::store::{Array, Decoder, Encoder, Persist, Table, prefetch};

pub struct Jumps {
    /// From a phrase's hash to the address of its record.
    pub table: Table,
    records: Array<u32>,
}

impl Jumps {
    /// Builds the records that serve the most occurrences for their size, within about `budget` bytes.
    pub fn new(bwt: &Bwt, budget: u64, min_count: u64) -> Self {
        let (table, records) = layout::arrange(discover::frequent_phrases(bwt, min_count), budget);
        Self { table, records: records.into() }
    }

    /// Prefetches a record's first two cache lines.
    #[inline(always)]
    pub fn prefetch(&self, address: u32) {
        prefetch(&self.records, address as usize);
        prefetch(&self.records, address as usize + 64 / size_of::<u32>());
    }

    #[inline(always)]
    pub fn record(&self, address: u32) -> Record<'_> {
        Record::new(self.records.get(address as usize..).unwrap_or_default())
    }
}

impl Persist for Jumps {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.table.encode(out);
        out.array(&self.records);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { table: Table::decode(from)?, records: from.array()? })
    }
}
