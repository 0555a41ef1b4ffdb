//! A node in the making: it is told what enters and exits at each offset, and then writes its bytes.
//!
//! That costs a sort of its runs, and locating one row for each.

use std::collections::VecDeque;
use std::ops::Range;

use super::joins::NEXT_LETTERS;
use super::node::{Node, key};
use super::{GraphShape, NodeFormat};
use crate::rindex::{Interval, Locator, RIndex, Row, Rows, ShortString};
use crate::store::set_bits_at;

/// How to find the position of a slot.
#[derive(Clone, Copy)]
enum SlotToehold {
    /// The slot is the first row that does not sort before this string.
    Search(ShortString),
    /// The slot is this row, which starts a run of the BWT.
    Head(Row),
}

/// Consecutive slots. They count from the first at offset 0, so those that enter before it are negative.
#[derive(Clone, Copy)]
struct SlotRange {
    slot: i64,
    len: u64,
    /// For its first slot, at `offset`.
    toehold: SlotToehold,
    offset: u64,
    /// Whether a search may start with its first slot, which must then start a run.
    is_first: bool,
}

#[derive(Default)]
pub struct Draft {
    letters: Vec<u8>,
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

/// The nodes of one task.
pub struct NodeWriter {
    format: NodeFormat,
    bytes: Vec<u8>,
    /// The bit of each toehold, how to find it, and the offset for which that holds.
    toeholds: Vec<(u64, SlotToehold, u64)>,
}

impl Draft {
    pub fn start(&mut self, kmer: u64, k: u64) {
        self.letters.clear();
        self.letters.extend((0..k).map(|letter| (kmer >> (2 * letter)) as u8 & 3));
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
        self.letters.push(letter);
        self.offset += 1;
    }

    /// Gives slots to the rows of the present k-mer that come from elsewhere. `bounds` divides its rows by
    /// [`NEXT_LETTERS`]. Those of the first `before` letters go before all slots, and those from `after` on after them.
    pub fn enter(&mut self, kmer: u64, k: u64, bounds: [u64; 6], before: usize, after: usize) {
        let offset = self.offset;
        let entries = |numbers: Range<usize>, slot: i64| {
            let first = bounds[numbers.start];
            let present = numbers.filter(move |&next| bounds[next + 1] > bounds[next]);
            present.map(move |next| {
                (key(offset, NEXT_LETTERS[next]), slot + (bounds[next] - first) as i64)
            })
        };
        if let len @ 1.. = bounds[before] {
            self.slots.start -= len as i64;
            let slot = self.slots.start;
            entries(0..before, slot).rev().for_each(|entry| self.entries.push_front(entry));
            let toehold = SlotToehold::Search(ShortString { letters: kmer, len: k as u32 });
            self.staying.push_front(SlotRange { slot, len, toehold, offset, is_first: true });
        }
        if let len @ 1.. = bounds[5] - bounds[after] {
            let slot = self.slots.end;
            self.slots.end += len as i64;
            self.entries.extend(entries(after..5, slot));
            let letters = kmer << 2 | u64::from(NEXT_LETTERS[after]);
            let toehold = SlotToehold::Search(ShortString { letters, len: k as u32 + 1 });
            self.staying.push_back(SlotRange { slot, len, toehold, offset, is_first: false });
        }
    }

    /// Lets the rows of the present k-mer exit, but for those whose letter `stays`. `bwt_runs` are their letters, from `row` on.
    pub fn exit(&mut self, mut row: Row, bwt_runs: &[(u8, u64)], stays: Option<u8>) {
        if self.slots.is_empty() {
            return;
        }
        let exits = (0..5)
            .filter(|&letter| Some(letter) != stays && bwt_runs.iter().any(|run| run.0 == letter));
        self.exits.extend(exits.map(|letter| key(self.offset, letter)));
        for &(letter, len) in bwt_runs {
            let end = row + len;
            while row < end {
                let mut stretch = self.staying.pop_front().expect("each row has a slot");
                if let rest @ 1.. = (row + stretch.len).after(end) {
                    stretch.len -= rest;
                    let slot = stretch.slot + stretch.len as i64;
                    let toehold = SlotToehold::Head(end);
                    self.staying.push_front(SlotRange {
                        slot,
                        len: rest,
                        toehold,
                        offset: self.offset,
                        is_first: false,
                    });
                }
                row += stretch.len;
                if Some(letter) == stays {
                    self.staying.push_back(stretch);
                } else {
                    self.runs.push((stretch, key(self.offset, letter)));
                }
            }
        }
    }

    /// Writes the node, all of whose rows have exited.
    pub fn finish(&mut self, shape: GraphShape, output: &mut NodeWriter) {
        self.runs.sort_unstable_by_key(|(stretch, _)| stretch.slot);
        self.runs.dedup_by(|(stretch, exit), (earlier, earlier_exit)| {
            let continues = exit == earlier_exit && !stretch.is_first;
            earlier.len += stretch.len * u64::from(continues);
            continues
        });
        let slots = (self.slots.end - self.slots.start) as u64;
        let slot_bits = shape.min_slot_bits.max(slots.max(1).ilog2() as u8 + 1);
        let exit_number = |key: &u16| self.exits.partition_point(|other| other < key);

        let bytes = &mut output.bytes;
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
        bytes.extend(
            self.letters
                .chunks(4)
                .map(|four| four.iter().rfold(0, |byte, letter| byte << 2 | letter)),
        );

        // Only the header is needed to tell where the other parts go.
        let node = Node::with_header(&header, output.format);
        bytes.resize((address + node.end()) as usize, 0);
        let bytes = &mut bytes[address as usize..];
        let mut set = |byte: u64, value: u64| set_bits_at(bytes, 8 * byte, value);
        let slot = |slot: i64| (slot - self.slots.start) as u64;
        for (&key, exit) in self.exits.iter().zip(0..) {
            set(node.exit_key(exit), key.into());
        }
        let ranks = &mut self.ranks;
        ranks.clear();
        ranks.resize(self.exits.len(), 0);
        for ((stretch, exit), run) in self.runs.iter().zip(0..) {
            let exit = exit_number(exit);
            set(node.run_exit(run), exit as u64);
            set(node.run_start(run), slot(stretch.slot));
            set(node.run_rank(run), ranks[exit]);
            ranks[exit] += stretch.len;
            output.toeholds.push((
                8 * address + node.toehold_bit(run),
                stretch.toehold,
                stretch.offset,
            ));
        }
        set(node.run_start(node.runs), slots);
        for (&(key, first), entry) in self.entries.iter().zip(0..) {
            set(node.entry_key(entry), key.into());
            set(node.entry_slot(entry), slot(first));
        }
        set(node.entry_slot(node.entries), slots);
        for part in 0..node.guide_len() {
            let first = part << node.guide_shift();
            let later = self.runs.partition_point(|(stretch, _)| slot(stretch.slot) <= first);
            set(node.guide_part(part), later as u64 - 1);
        }
    }
}

impl NodeWriter {
    pub fn new(format: NodeFormat) -> Self {
        Self { format, bytes: Vec::new(), toeholds: Vec::new() }
    }

    /// Locates the toeholds, many at a time.
    pub fn finish(mut self, rindex: &RIndex) -> Vec<u8> {
        const AT_A_TIME: usize = 1 << 12;
        for toeholds in self.toeholds.chunks(AT_A_TIME) {
            let strings = toeholds.iter().filter_map(|&(_, toehold, _)| match toehold {
                SlotToehold::Search(string) => Some(string),
                SlotToehold::Head(_) => None,
            });
            let mut searched = rindex.bwt.search_short(&strings.collect::<Vec<_>>()).into_iter();
            let intervals = toeholds.iter().filter_map(|&(_, toehold, _)| match toehold {
                SlotToehold::Search(_) => searched.next(),
                SlotToehold::Head(row) => Some(Interval::from(Rows::new(row, 1))),
            });
            for (&(bit, _, offset), position) in
                toeholds.iter().zip(Locator::first_positions(rindex, intervals))
            {
                set_bits_at(&mut self.bytes, bit, position.0 + offset);
            }
        }
        self.bytes
    }
}
