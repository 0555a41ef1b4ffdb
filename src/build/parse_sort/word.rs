//! Suffix sorting, with integers that are as wide as the string needs.

use libsais::SuffixArrayConstruction;

use crate::error::{Error, Result};
use crate::store::huge_vec;

/// How far ahead loops over a suffix array prefetch.
pub const AHEAD: usize = 16;

/// Whether a string of this length needs [`Word`]s of 64 bits.
pub fn needs_wide(len: u64) -> bool {
    len >= i32::MAX as u64
}

/// An integer wide enough for the places in a string.
pub trait Word: Copy + PartialEq + Send + Sync {
    fn new(value: usize) -> Self;
    fn get(self) -> usize;
    fn suffix_array(text: &mut [Self]) -> Result<Vec<Self>>;
}

macro_rules! word {
    ($type:ty) => {
        impl Word for $type {
            fn new(value: usize) -> Self {
                value as Self
            }

            fn get(self) -> usize {
                self as usize
            }

            fn suffix_array(text: &mut [Self]) -> Result<Vec<Self>> {
                let mut suffixes = huge_vec(text.len(), || 0);
                let sorting =
                    SuffixArrayConstruction::for_text_mut(text).in_borrowed_buffer(&mut suffixes);
                sorting.single_threaded().run().map_err(|_| {
                    Error::Input(
                        "out of memory while sorting the reference; index it in shards".into(),
                    )
                })?;
                Ok(suffixes)
            }
        }
    };
}
word!(i32);
word!(i64);
