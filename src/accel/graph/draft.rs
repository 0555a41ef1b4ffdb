//! A node in the making: it is told what enters and exits at each offset, and then writes its bytes.
//!
//! That costs a sort of its runs.

use std::collections::VecDeque;
use std::ops::Range;

use super::branches::{Inflow, KmerRun, NEXT_LETTERS};
use super::node::{Node, key};
use super::{GraphShape, NodeFormat};
use crate::seq::Position;
use crate::store::set_bits_at;

/// Consecutive slots. They count from the first at offset 0, so those that enter before it are negative.
#[derive(Clone, Copy)]
struct SlotRange {
    slot: i64,
    len: u64,
    /// The position of its first slot at offset 0.
    toehold: Position,
    /// Whether a search may start with its first slot, which must then start a run.
    is_first: bool,
}

#[derive(Default)]
pub struct Draft {
    /// The words of letters that are full, and the letters after those, each with its first letter lowest.
    words: Vec<u64>,
    word: u64,
    letters: u64,
    offset: u64,
    slots: Range<i64>,
    /// Each entry's key and first slot, in the order of the slots.
    entries: VecDeque<(u16, i64)>,
    /// The keys, in increasing order.
    exits: Vec<u16>,
    /// The slots that have not exited, in order: the rows of the present k-mer.
    staying: VecDeque<SlotRange>,
    /// The slots that have exited, each range with the key of its exit.
    runs: Vec<(SlotRange, u16)>,
    /// For each exit, the slots that have been written with it.
    ranks: Vec<u64>,
}

impl Draft {
    pub fn start(&mut self, kmer: u64, k: u64) {
        self.words.clear();
        (self.word, self.letters) = (kmer, k);
        self.offset = 0;
        self.slots = 0..0;
        self.entries.clear();
        self.exits.clear();
        self.runs.clear();
    }

    /// Whether the node can take one more k-mer, at which `entering` rows enter.
    #[inline]
    pub fn has_room(&self, shape: GraphShape, entering: u64) -> bool {
        let is_full = self.offset + 1 >= shape.full_kmers
            && self.runs.len() + self.staying.len() >= shape.full_runs;
        !is_full
            && !self.slots.is_empty()
            && self.offset < shape.last_offset
            && self.exits.len().max(self.entries.len()) <= shape.max_edges
            && (self.slots.end - self.slots.start) as u64 + entering <= shape.max_slots
    }

    #[inline]
    pub fn push(&mut self, letter: u8) {
        self.word |= u64::from(letter) << (self.letters % 32 * 2);
        self.letters += 1;
        if self.letters.is_multiple_of(32) {
            self.words.push(std::mem::take(&mut self.word));
        }
        self.offset += 1;
    }

    /// Gives slots to the rows of the present k-mer that come from elsewhere. The first `before` of its inflows go before all slots,
    /// and those from `after` on after them.
    pub fn enter(&mut self, inflows: &[Inflow; 5], before: usize, after: usize) {
        let offset = self.offset;
        let present = |numbers: Range<usize>| {
            let numbers = numbers.filter(|&next| inflows[next].len > 0);
            numbers.map(|next| (key(offset, NEXT_LETTERS[next]), inflows[next]))
        };
        let Range { start, end } = self.slots;
        let mut toehold = None;
        for (key, inflow) in present(0..before).rev() {
            self.slots.start -= inflow.len as i64;
            self.entries.push_front((key, self.slots.start));
            toehold = Some(inflow.position + offset);
        }
        if let Some(toehold) = toehold.take() {
            let (slot, len) = (self.slots.start, (start - self.slots.start) as u64);
            self.staying.push_front(SlotRange { slot, len, toehold, is_first: true });
        }
        for (key, inflow) in present(after..inflows.len()) {
            self.entries.push_back((key, self.slots.end));
            self.slots.end += inflow.len as i64;
            toehold.get_or_insert(inflow.position + offset);
        }
        if let Some(toehold) = toehold {
            let len = (self.slots.end - end) as u64;
            self.staying.push_back(SlotRange { slot: end, len, toehold, is_first: false });
        }
    }

    /// Lets the rows of the present k-mer exit, but for those whose letter `stays`.
    pub fn exit(&mut self, kmer_runs: &[KmerRun], stays: Option<u8>) {
        if self.slots.is_empty() {
            return;
        }
        let mut leaving = 0u8;
        for &KmerRun { letter, mut len, position } in kmer_runs {
            self.staying[0].toehold = position + self.offset;
            while len > 0 {
                let rest = &mut self.staying[0];
                let range = SlotRange { len: rest.len.min(len), ..*rest };
                len -= range.len;
                rest.len -= range.len;
                rest.slot += range.len as i64;
                rest.is_first = false;
                if rest.len == 0 {
                    self.staying.pop_front();
                }
                if Some(letter) == stays {
                    self.staying.push_back(range);
                } else {
                    self.runs.push((range, key(self.offset, letter)));
                    leaving |= 1 << letter;
                }
            }
        }
        while leaving != 0 {
            self.exits.push(key(self.offset, leaving.trailing_zeros() as u8));
            leaving &= leaving - 1;
        }
    }

    /// Writes the node, all of whose rows have exited.
    pub fn finish(&mut self, shape: GraphShape, format: NodeFormat, bytes: &mut Vec<u8>) {
        self.runs.sort_unstable_by_key(|(range, _)| range.slot);
        self.runs.dedup_by(|(range, exit), (earlier, earlier_exit)| {
            let continues = exit == earlier_exit && !range.is_first;
            earlier.len += range.len * u64::from(continues);
            continues
        });
        let slots = (self.slots.end - self.slots.start) as u64;
        let slot_bits = shape.min_slot_bits.max(slots.max(1).ilog2() as u8 + 1);
        let exit_number = |key: &u16| self.exits.partition_point(|other| other < key);

        let address = bytes.len() as u64;
        let [a, b, c, d] = (self.runs.len() as u32).to_le_bytes();
        let header = [
            a,
            b,
            c,
            d,
            self.offset as u8,
            self.exits.len() as u8,
            self.entries.len() as u8,
            slot_bits,
        ];
        bytes.extend(header);
        bytes.extend(bytemuck::cast_slice::<_, u8>(&self.words));
        bytes.extend(&self.word.to_le_bytes()[..(self.letters % 32).div_ceil(4) as usize]);

        // Only the header is needed to tell where the other parts go.
        let node = Node::with_header(&header, format);
        bytes.resize((address + node.end()) as usize, 0);
        let bytes = &mut bytes[address as usize..];
        for ((range, _), run) in self.runs.iter().zip(0..) {
            set_bits_at(bytes, node.toehold_bit(run), range.toehold.0);
        }
        let set_key = |bytes: &mut [u8], byte: u64, key: u16| {
            bytes[byte as usize..][..2].copy_from_slice(&key.to_le_bytes());
        };
        let set_slot = |bytes: &mut [u8], byte: u64, slot: u64| match node.is_wide {
            true => bytes[byte as usize..][..4].copy_from_slice(&(slot as u32).to_le_bytes()),
            false => set_key(bytes, byte, slot as u16),
        };
        let slot = |slot: i64| (slot - self.slots.start) as u64;
        for (&key, exit) in self.exits.iter().zip(0..) {
            set_key(bytes, node.exit_key(exit), key);
        }
        let ranks = &mut self.ranks;
        ranks.clear();
        ranks.resize(self.exits.len(), 0);
        for ((range, exit), run) in self.runs.iter().zip(0..) {
            let exit = exit_number(exit);
            bytes[node.run_exit(run) as usize] = exit as u8;
            set_slot(bytes, node.run_start(run), slot(range.slot));
            set_slot(bytes, node.run_rank(run), ranks[exit]);
            ranks[exit] += range.len;
        }
        set_slot(bytes, node.run_start(node.runs), slots);
        for (&(key, first), entry) in self.entries.iter().zip(0..) {
            set_key(bytes, node.entry_key(entry), key);
            set_slot(bytes, node.entry_slot(entry), slot(first));
        }
        set_slot(bytes, node.entry_slot(node.entries), slots);
        for part in 0..node.guide_len() {
            let first = part << node.guide_shift();
            let later = self.runs.partition_point(|(range, _)| slot(range.slot) <= first);
            set_slot(bytes, node.guide_part(part), later as u64 - 1);
        }
    }
}
