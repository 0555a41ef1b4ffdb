//! Flat arrays that are built in memory, written as they are, and used in place from a mapped file.
//!
//! Nothing read from a file is trusted. Structures built on these arrays use checked access and
//! bounded loops, so that a damaged index opened without its checksums gives wrong answers at worst.

mod array;
mod bits;
mod codec;
pub mod cpu;
mod ints;
pub mod memory;
mod padded;
pub mod pages;
mod scratch;
mod sort;
mod sorted_map;
mod strings;
mod table;

pub use array::{Array, Mapping};
pub use bits::{bits_at, set_bits_at};
pub(crate) use codec::persist;
pub use codec::{ALIGN, Decoder, Encoder, Persist};
pub use cpu::prefetch;
pub(crate) use cpu::with_cpu;
pub use ints::{Ints, IntsBuilder, SharedInts};
pub use padded::{Clamped, PADDING, Padded};
pub use pages::{huge_vec, promote};
pub use scratch::{Records, Scratch};
pub use sort::sort_by_key;
pub use sorted_map::{SortedMap, SortedMapBuilder};
pub use strings::Strings;
pub use table::{Table, TableBuilder, TableShape};

#[cfg(target_endian = "big")]
compile_error!("memfind uses little-endian index files in place");

/// Scrambles a word. Index files depend on these exact values.
#[inline(always)]
pub const fn mix(value: u64) -> u64 {
    let product = (value ^ 0x2d35_8dcc_aa6c_78a5) as u128 * 0x9e37_79b9_7f4a_7c15;
    (product as u64 ^ (product >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

/// Maps a hash evenly onto `0..len`, by its high bits.
#[inline(always)]
pub fn reduce(hash: u64, len: usize) -> usize {
    ((u128::from(hash) * len as u128) >> 64) as usize
}
