//! Divides a node's slots into classes, by tracing them back through the graph until they part.
//!
//! Slots that came through the same entries are followed by the same letters. The work follows the classes and their runs, and not the slots.

use std::ops::Range;

use crate::accel::{Entry, Location, Node, Nodes, Slots};

/// Consecutive slots of the node that have not parted yet, and the exit of an earlier node that they all took.
struct Bundle {
    source: Location,
    letter: u8,
    /// In [`Classes::ranks`]: their ranks among all that take that exit.
    ranks: Range<usize>,
    /// The first one's slot in the node that is being divided.
    first: u64,
    /// The letters in which they are known to agree.
    agreed: u64,
}

#[derive(Default)]
pub struct Classes {
    /// The slot after each class of the last node, in order.
    pub ends: Vec<u64>,
    bundles: Vec<Bundle>,
    ranks: Vec<Slots>,
    /// A bundle's slots in its source node, each range with the number of its entry.
    pieces: Vec<(u64, Slots)>,
}

impl Classes {
    /// Finds the classes whose slots agree in `depth` letters. Returns false, and gives up, if there are more than `limit`.
    pub fn divide(&mut self, nodes: Nodes, node: Node, k: u64, depth: u64, limit: u64) -> bool {
        self.ends.clear();
        self.bundles.clear();
        self.ranks.clear();
        for entry in node.all_entries() {
            self.ends.push(entry.slots.hi);
            self.trace(entry, [entry.slots].into_iter(), entry.slots.lo, k + 1);
        }
        while self.ends.len() as u64 <= limit {
            let Some(bundle) = self.bundles.pop() else {
                self.ends.sort_unstable();
                return true;
            };
            if bundle.agreed < depth {
                self.part(nodes.get(bundle.source), bundle, depth);
            }
        }
        false
    }

    /// Makes a bundle of some slots of an entry, unless they cannot part any more.
    fn trace(&mut self, entry: Entry, slots: impl Iterator<Item = Slots>, first: u64, agreed: u64) {
        let start = self.ranks.len();
        let base = entry.slots.lo;
        self.ranks.extend(slots.map(|Slots { lo, hi }| Slots { lo: lo - base, hi: hi - base }));
        let ranks = start..self.ranks.len();
        if let Some((source, letter)) = entry.source()
            && (ranks.len() > 1 || self.ranks[start].count() > 1)
        {
            self.bundles.push(Bundle { source, letter, ranks, first, agreed });
        }
    }

    /// Parts a bundle by the entries through which it came into its source node.
    fn part(&mut self, source: Node, bundle: Bundle, depth: u64) {
        // Nothing is known of the slots of an opaque node.
        let Some(exit) = source.exit(bundle.source.offset(), bundle.letter) else { return };
        let mut pieces = std::mem::take(&mut self.pieces);
        pieces.clear();
        let (mut run, mut entry) = (0, 0);
        for &Slots { mut lo, hi } in &self.ranks[bundle.ranks] {
            while lo < hi {
                let (found, slots) = source.select(exit, lo, run).expect("each rank has a slot");
                while source.entry_end(entry) <= slots.lo {
                    entry += 1;
                }
                let end = slots.hi.min(source.entry_end(entry)).min(slots.lo + (hi - lo));
                match pieces.last_mut() {
                    Some((same, last)) if *same == entry && last.hi == slots.lo => last.hi = end,
                    _ => pieces.push((entry, Slots { hi: end, ..slots })),
                }
                lo += end - slots.lo;
                run = found + u64::from(end == slots.hi);
            }
        }
        let mut first = bundle.first;
        let mut follows_near = false;
        for same in pieces.chunk_by(|a, b| a.0 == b.0) {
            let entry = source.entry(same[0].0);
            let agreed = bundle.agreed + (bundle.source.offset() - entry.offset);
            // Neighbours differ in the letter that the nearer of their two entries names.
            let is_near = agreed < depth;
            if first > bundle.first && (is_near || follows_near) {
                self.ends.push(first);
            }
            let slots = same.iter().map(|&(_, slots)| slots);
            if is_near {
                self.trace(entry, slots.clone(), first, agreed + 1);
            }
            first += slots.map(Slots::count).sum::<u64>();
            follows_near = is_near;
        }
        self.pieces = pieces;
    }
}
