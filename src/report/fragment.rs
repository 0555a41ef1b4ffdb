//! A read or a pair, with its MEMs.

use crate::input::{Mate, Record};
use crate::search::{Listing, Mem};

/// Divides records into *fragments*: the reads from one piece of DNA, which are two mates or one read alone.
pub fn fragments<'a, 'r>(records: &'a [Record<'r>]) -> impl Iterator<Item = &'a [Record<'r>]> {
    records.chunk_by(|_, next| next.mate == Mate::Second)
}

/// A fragment's reads and their MEMs.
#[derive(Clone, Copy)]
pub struct FragmentMems<'a> {
    pub records: &'a [Record<'a>],
    mems: [&'a [Mem]; 2],
}

impl<'a> FragmentMems<'a> {
    /// Divides reads, with their MEMs, into fragments.
    pub fn all(records: &'a [Record], listing: &'a Listing) -> impl Iterator<Item = Self> {
        let mut per_read = listing.per_read();
        fragments(records).map(move |records| {
            let mut mems: [&[Mem]; 2] = [&[], &[]];
            mems[..records.len()].fill_with(|| per_read.next().unwrap_or_default());
            Self { records, mems }
        })
    }

    /// Each read and its MEMs.
    pub fn reads(self) -> impl Iterator<Item = (&'a Record<'a>, &'a [Mem])> {
        self.records.iter().zip(self.mems)
    }

    pub fn bases(self) -> u64 {
        self.records.iter().map(|record| record.letters.len() as u64).sum()
    }
}
