//! Divides a node's slots into classes, by tracing them back through the graph until they part.
//!
//! Slots that came through the same entries are followed by the same letters. The work follows the classes and their runs, and not the slots.
//! Many nodes are divided together, a step back at a time, so that their cache misses overlap.

use std::ops::Range;

use crate::accel::{Entry, Graph, Location, Node, Slots};
use crate::store::with_cpu;

/// How many bundles ahead a node is prefetched. Its edges and runs are prefetched half as far ahead.
const AHEAD: usize = 12;

/// Consecutive slots of a node that have not parted yet, and the exit of an earlier node that they all took.
struct Bundle {
    source: Location,
    letter: u8,
    /// In [`Generation::ranks`]: their ranks among all that take that exit.
    ranks: Range<usize>,
    origin: Origin,
}

/// Where a bundle's slots are among those that are being divided.
#[derive(Clone, Copy)]
struct Origin {
    /// The number of their node, and that of the first among the slots of all the nodes.
    node: usize,
    first: u64,
    /// The letters in which they are known to agree.
    agreed: u64,
}

/// The bundles that have been traced equally many nodes back.
#[derive(Default)]
struct Generation {
    bundles: Vec<Bundle>,
    ranks: Vec<Slots>,
}

pub struct Classes {
    depth: u64,
    /// For each slot of all the nodes, and one more, whether a class ends before it.
    is_end: Vec<bool>,
    /// For each node, its first slot among all, and how many more classes it may have.
    firsts: Vec<u64>,
    spare: Vec<i64>,
    next: Generation,
    /// A bundle's slots in its source node, each range with the number of its entry.
    pieces: Vec<(u64, Slots)>,
}

impl Classes {
    /// Finds the classes whose slots agree in `depth` letters. It gives up on a node that has fewer than `slots_per_class` for each.
    pub fn divide(graph: &Graph, nodes: &[Node], depth: u64, slots_per_class: u64) -> Self {
        let mut classes = Self {
            depth,
            is_end: vec![false; nodes.iter().map(Node::slot_count).sum::<u64>() as usize + 1],
            firsts: vec![0],
            spare: nodes.iter().map(|node| (node.slot_count() / slots_per_class) as i64).collect(),
            next: Generation::default(),
            pieces: Vec::new(),
        };
        for (number, node) in nodes.iter().enumerate() {
            let first = classes.firsts[number];
            classes.firsts.push(first + node.slot_count());
            for entry in node.all_entries() {
                classes.add_end(number, first + entry.slots.hi);
                let origin =
                    Origin { node: number, first: first + entry.slots.lo, agreed: graph.k() + 1 };
                classes.trace(entry, [entry.slots].into_iter(), origin);
            }
        }
        let mut now = Generation::default();
        while !classes.next.bundles.is_empty() {
            std::mem::swap(&mut now, &mut classes.next);
            now.bundles.retain(|bundle| classes.spare[bundle.origin.node] >= 0);
            with_cpu!(|_| for (number, bundle) in now.bundles.iter().enumerate() {
                if let Some(later) = now.bundles.get(number + AHEAD) {
                    graph.nodes().prefetch(later.source);
                }
                if let Some(later) = now.bundles.get(number + AHEAD / 2) {
                    let source = graph.nodes().get(later.source);
                    source.prefetch_entries();
                    source.prefetch_runs(0);
                }
                if classes.spare[bundle.origin.node] >= 0 {
                    let source = graph.nodes().get(bundle.source);
                    classes.part(source, bundle, &now.ranks[bundle.ranks.clone()]);
                }
            });
            now.bundles.clear();
            now.ranks.clear();
        }
        classes
    }

    /// Whether a node has few enough classes.
    pub fn is_divided(&self, node: usize) -> bool {
        self.spare[node] >= 0
    }

    /// The slot after each class of such a node, in order.
    pub fn ends(&self, node: usize) -> impl Iterator<Item = u64> {
        let slots = &self.is_end[self.firsts[node] as usize + 1..=self.firsts[node + 1] as usize];
        memchr::memchr_iter(1, bytemuck::cast_slice(slots)).map(|slot| slot as u64 + 1)
    }

    #[inline(always)]
    fn add_end(&mut self, node: usize, slot: u64) {
        self.is_end[slot as usize] = true;
        self.spare[node] -= 1;
    }

    /// Makes a bundle of some slots of an entry, unless they cannot part any more.
    #[inline(always)]
    fn trace(&mut self, entry: Entry, slots: impl Iterator<Item = Slots>, origin: Origin) {
        let Generation { bundles, ranks } = &mut self.next;
        let start = ranks.len();
        let base = entry.slots.lo;
        ranks.extend(slots.map(|Slots { lo, hi }| Slots { lo: lo - base, hi: hi - base }));
        if let Some((source, letter)) = entry.source()
            && (ranks.len() > start + 1 || ranks[start].count() > 1)
            && origin.agreed < self.depth
        {
            bundles.push(Bundle { source, letter, ranks: start..ranks.len(), origin });
        }
    }

    /// Parts a bundle by the entries through which it came into its source node.
    #[inline(always)]
    fn part(&mut self, source: Node, bundle: &Bundle, ranks: &[Slots]) {
        // Nothing is known of the slots of an opaque node.
        let Some(exit) = source.exit(bundle.source.offset(), bundle.letter) else { return };
        let mut pieces = std::mem::take(&mut self.pieces);
        pieces.clear();
        let (mut run, mut entry) = (0, 0);
        for &Slots { mut lo, hi } in ranks {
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
        let Origin { node, mut first, .. } = bundle.origin;
        let mut follows_near = false;
        for same in pieces.chunk_by(|a, b| a.0 == b.0) {
            let entry = source.entry(same[0].0);
            let agreed = bundle.origin.agreed + (bundle.source.offset() - entry.offset);
            // Neighbours differ in the letter that the nearer of their two entries names.
            let is_near = agreed < self.depth;
            if first > bundle.origin.first && (is_near || follows_near) {
                self.add_end(node, first);
            }
            let slots = same.iter().map(|&(_, slots)| slots);
            if is_near {
                self.trace(entry, slots.clone(), Origin { node, first, agreed: agreed + 1 });
            }
            first += slots.map(Slots::count).sum::<u64>();
            follows_near = is_near;
        }
        self.pieces = pieces;
    }
}
