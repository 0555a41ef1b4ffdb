//! One node of the graph: a path of k-mers, each a backward step from the one before, and the occurrences on it.
//!
//! A k-mer's *offset* is its number in the path. Each stretch of the text that runs along the path has a *slot*, which
//! it keeps from the offset where it *enters* to that where it *exits*. Slots are in the order of their rows, so those
//! of a match are a range that does not change within the node. A *run* is some consecutive slots with the same exit.
//!
//! A slot's number takes w = 2 bytes, or 4 in a *wide* node, so that 16 or 8 are compared at once. This file says where
//! the parts are, [`edges`](super::edges) reads the letters and edges, and [`runs`](super::runs) the slots.
//!
//! | part | bytes for each | holds |
//! | --- | --- | --- |
//! | header | 8 | The numbers of runs (4 bytes), the last offset, the numbers of exits and entries, the bits of a slot |
//! | letters | 1 for 4 | Those of the first k-mer from its end backwards, and then one for each step; lowest bits first |
//! | exits' keys | 2 | `offset << 3 \| letter`, in increasing order |
//! | entries | 2, then w, then 6 | In the order of their slots: `offset << 3 \| the letter after the k-mer`; the first slot, and the end of the last; where it comes from |
//! | runs | 1, then w, then w | The number of each one's exit; its first slot, and the end of the last; how many slots before it share its exit |
//! | exits' links | 10 | The [`Location`] that each leads to, and the slot there of the first to take it |
//! | toeholds | packed | For each run, the position of its first slot at offset 0 |
//! | guide | w | If the runs are many: the run at each of some evenly spaced slots |
//!
//! A node without runs is *opaque*: its k-mer has too many rows, and is left to backward search.

use super::NodeFormat;
use crate::store::Padded;

pub(super) const HEADER: u64 = 8;
pub(super) const KEY_BYTES: u64 = 2;
pub(super) const LOCATION_BYTES: u64 = 6;
const EXIT_BYTES: u64 = LOCATION_BYTES + 4;
/// A node with this many runs has a guide, with a part for every 8 to 16.
const GUIDED: u64 = 64;
const RUNS_PER_PART_BITS: u64 = 4;

/// A node's address in bytes, below 2^40, and an offset in it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Location(pub u64);

impl Location {
    pub(super) const MAX_ADDRESS: u64 = (1 << 40) - 1;

    #[inline(always)]
    pub fn new(address: u64, offset: u64) -> Self {
        Self(address << 8 | offset & 0xff)
    }

    /// The form in which a MEM holds it.
    #[inline(always)]
    pub fn to_bytes(self) -> [u8; LOCATION_BYTES as usize] {
        let [bytes @ .., _, _] = self.0.to_le_bytes();
        bytes
    }

    #[inline(always)]
    pub fn from_bytes([a, b, c, d, e, f]: [u8; LOCATION_BYTES as usize]) -> Self {
        Self(u64::from_le_bytes([a, b, c, d, e, f, 0, 0]))
    }

    #[inline(always)]
    pub fn address(self) -> u64 {
        self.0 >> 8
    }

    #[inline(always)]
    pub fn offset(self) -> u64 {
        self.0 & 0xff
    }
}

#[inline(always)]
pub(super) fn key(offset: u64, letter: u8) -> u16 {
    (offset as u16) << 3 | u16::from(letter)
}

/// A view of a node. In a damaged index it gives wrong answers, in time that the graph's size bounds.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(super) bytes: Padded<'a>,
    pub(super) format: NodeFormat,
    pub address: u64,
    pub runs: u64,
    pub last_offset: u64,
    pub(super) exits: u64,
    pub(super) entries: u64,
    slot_bits: u64,
    pub(super) is_wide: bool,
}

impl<'a> Node<'a> {
    #[inline(always)]
    pub(super) fn new(bytes: Padded<'a>, address: u64, format: NodeFormat) -> Self {
        let node = Self::with_header(bytes.get(address), format);
        Self { bytes, address, runs: node.runs.min(bytes.last_start()), ..node }
    }

    /// A node without its bytes, at address 0, which only tells where its parts go.
    #[inline(always)]
    pub(super) fn with_header(header: &[u8; HEADER as usize], format: NodeFormat) -> Self {
        let [runs @ .., last_offset, exits, entries, slot_bits] = header;
        Self {
            bytes: Padded::new(&[]),
            format,
            address: 0,
            runs: u32::from_le_bytes(*runs).into(),
            last_offset: (*last_offset).into(),
            exits: (*exits).into(),
            entries: (*entries).into(),
            slot_bits: (*slot_bits).into(),
            is_wide: u32::from(*slot_bits) > u16::BITS,
        }
    }

    /// Compiles `read` twice, so that the width of a slot is a constant in each.
    #[inline(always)]
    pub fn by_width<T>(self, mut read: impl FnMut(Self) -> T) -> T {
        if self.is_wide {
            read(Self { is_wide: true, ..self })
        } else {
            read(Self { is_wide: false, ..self })
        }
    }

    #[inline(always)]
    pub fn is_opaque(&self) -> bool {
        self.runs == 0
    }

    /// The bytes of so many slots' numbers.
    #[inline(always)]
    fn slot_bytes(&self, count: u64) -> u64 {
        count << (1 + u64::from(self.is_wide))
    }

    // Where its parts start, in bytes.

    #[inline(always)]
    pub(super) fn exit_key(&self, exit: u64) -> u64 {
        self.address + HEADER + (self.format.k + self.last_offset).div_ceil(4) + KEY_BYTES * exit
    }

    #[inline(always)]
    pub(super) fn entry_key(&self, entry: u64) -> u64 {
        self.exit_key(self.exits) + KEY_BYTES * entry
    }

    #[inline(always)]
    pub(super) fn entry_slot(&self, entry: u64) -> u64 {
        self.entry_key(self.entries) + self.slot_bytes(entry)
    }

    #[inline(always)]
    pub(super) fn entry_link(&self, entry: u64) -> u64 {
        self.entry_slot(self.entries + 1) + LOCATION_BYTES * entry
    }

    #[inline(always)]
    pub(super) fn run_exit(&self, run: u64) -> u64 {
        self.entry_link(self.entries) + run
    }

    #[inline(always)]
    pub(super) fn run_start(&self, run: u64) -> u64 {
        self.run_exit(self.runs) + self.slot_bytes(run)
    }

    #[inline(always)]
    pub(super) fn run_rank(&self, run: u64) -> u64 {
        self.run_start(self.runs + 1) + self.slot_bytes(run)
    }

    #[inline(always)]
    pub(super) fn exit_link(&self, exit: u64) -> u64 {
        self.run_rank(self.runs) + EXIT_BYTES * exit
    }

    /// The *bit* at which a run's toehold is.
    #[inline(always)]
    pub fn toehold_bit(&self, run: u64) -> u64 {
        8 * self.exit_link(self.exits) + run * self.format.position_bits
    }

    #[inline(always)]
    pub(super) fn guide_part(&self, part: u64) -> u64 {
        self.toehold_bit(self.runs).div_ceil(8) + self.slot_bytes(part)
    }

    /// The address after the node.
    pub fn end(&self) -> u64 {
        self.guide_part(self.guide_len())
    }

    /// The bytes up to the end of what a step back reads.
    #[inline(always)]
    pub fn backward_len(&self) -> u64 {
        self.entry_link(self.entries) - self.address
    }

    #[inline(always)]
    pub fn has_guide(&self) -> bool {
        self.runs >= GUIDED
    }

    /// The guide has 2^this parts.
    #[inline(always)]
    fn guide_bits(&self) -> u64 {
        u64::from((self.runs | GUIDED).ilog2() + 1) - RUNS_PER_PART_BITS
    }

    #[inline(always)]
    pub(super) fn guide_len(&self) -> u64 {
        u64::from(self.has_guide()) << self.guide_bits()
    }

    /// A part of the guide has 2^this slots.
    #[inline(always)]
    pub(super) fn guide_shift(&self) -> u64 {
        self.slot_bits.saturating_sub(self.guide_bits()) % 64
    }

    /// The number of a slot, or of a run, at some byte.
    #[inline(always)]
    pub(super) fn slot_at(&self, byte: u64) -> u64 {
        if self.is_wide {
            u32::from_le_bytes(self.bytes.load(byte)).into()
        } else {
            u16::from_le_bytes(self.bytes.load(byte)).into()
        }
    }

    /// The offset and the letter of the key at some byte.
    #[inline(always)]
    pub(super) fn key_at(&self, byte: u64) -> (u64, u8) {
        let key = u16::from_le_bytes(self.bytes.load(byte));
        (u64::from(key >> 3), key as u8 & 7)
    }

    #[inline(always)]
    pub(super) fn location_at(&self, byte: u64) -> Location {
        Location(u64::from_le_bytes(self.bytes.load(byte)) & ((1 << (8 * LOCATION_BYTES)) - 1))
    }
}
