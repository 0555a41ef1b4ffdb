//! The labels of a match in a deep collection, from the node of the graph where it ends, without locating its occurrences.
//!
//! A node's slots are in the order of the letters that follow them in the text. A *class* is the consecutive slots that agree in the
//! first 256 of those letters. So the slots of any shorter match are whole classes, less the slots that have exited before the
//! match's last k-mer. A *group* is the slots of one class that exit at one offset, and each group's labels are stored. A match's labels are
//! the union of some consecutive groups' sets, as many as there are variants near it, however many genomes carry those.
//!
//! Here is node X of the example in `graph/mod.rs`, if the three sequences have the labels a, b and c.
//!
//! ```text
//! class       group's slots   exits at offset   labels
//! slots 0-2   0               1                 c         TACA ends a sequence
//!             1, 2            6                 a, b
//! slot 3      3               6                 c         CCGT comes from node Y
//! ```
//!
//! TATTACA has slots 0 to 2 and ends at offset 3, so its labels are a and b.
//!
//! A look-up checks that its slots are whole classes, so that the answer is exact whatever the match's length. Where they are not, or
//! the node has too few slots to have been given labels, the match is left to be located. The sets are like the colours of Themisto and
//! Fulgor, but belong to paths and not to k-mers, so that a match takes a union and no intersection.
//!
//! | file | what it does |
//! | --- | --- |
//! | [`sets`] | Stores each distinct set once |
//! | [`landings`] | Leads a match that is known only by its rows into the graph |
//! | [`classes`], [`builder`] | Find a node's classes, and locate its slots for their labels |

mod builder;
mod classes;
mod landings;
mod sets;

use std::ops::Range;

pub use builder::NodeLabelPlan;
use landings::Landings;
use sets::{StoredSets, Union};

use super::{LabelSets, Location, SlotBounds};
use crate::rindex::IN_FLIGHT;
use crate::store::{Ints, SortedMap, persist, with_cpu};

/// A union is tested for having every label after so many groups.
const GROUPS_PER_TEST: usize = 32;

pub struct NodeLabels {
    /// From the address of each node that has labels to its first group. A last entry has the number of groups.
    nodes: SortedMap,
    /// For each group, `the slot after its class << 8 | the offset where it exits`. A node's are in increasing order.
    keys: Ints,
    /// For each group, the code of its set.
    codes: Ints,
    sets: StoredSets,
    landings: Landings,
}

persist!(NodeLabels { nodes, keys, codes, sets, landings });

/// Occurrences that end at a location of the graph, and the number of the set where their labels belong.
#[derive(Clone, Copy)]
pub struct SlotQuery {
    pub set: usize,
    pub location: Location,
    pub slots: SlotBounds,
}

/// The greatest key of the classes that end at or before a slot.
#[inline(always)]
fn last_key(slot: u64) -> u64 {
    slot << 8 | 0xff
}

impl NodeLabels {
    /// Whether the node at a location has labels.
    #[inline(always)]
    pub fn has(&self, location: Location) -> bool {
        self.nodes.find(location.address(), &self.nodes.bucket(location.address())).is_some()
    }

    /// Adds the labels of each query to its set, or else passes `leave` the query's number.
    pub fn add_to(
        &self,
        sets: &mut LabelSets,
        queries: &[SlotQuery],
        mut leave: impl FnMut(usize),
    ) {
        let mut union = Union::new(&self.sets, sets);
        let mut spans: Vec<Range<usize>> = Vec::with_capacity(IN_FLIGHT);
        // Each loop prefetches for the next.
        with_cpu!(
            |_| for (some, first) in queries.chunks(IN_FLIGHT).zip((0..).step_by(IN_FLIGHT)) {
                for query in some {
                    self.nodes.prefetch(query.location.address());
                }
                spans.clear();
                for query in some {
                    spans.push(self.nodes.bucket(query.location.address()));
                }
                for (query, span) in some.iter().zip(&mut spans) {
                    let entry = self.nodes.find(query.location.address(), span);
                    *span = entry.map_or(0..0, |entry| entry..entry + 1);
                }
                for span in &mut spans {
                    let group =
                        |entry: usize| (self.nodes.value(entry) as usize).min(self.keys.len());
                    *span = group(span.start)..group(span.end);
                    for ints in [&self.keys, &self.codes] {
                        ints.prefetch(span.start);
                        ints.prefetch(span.end);
                    }
                }
                for (query, span) in some.iter().zip(&mut spans) {
                    *span = self.groups_of(span.clone(), query.slots);
                    for group in span.clone().take(GROUPS_PER_TEST) {
                        self.sets.prefetch(self.codes.get(group));
                    }
                }
                for ((query, span), number) in some.iter().zip(&spans).zip(first..) {
                    if span.is_empty() {
                        leave(number);
                    } else {
                        self.unite(span.clone(), query.location.offset(), &mut union);
                        union.move_to(sets, query.set);
                    }
                }
            }
        );
    }

    /// Those of a node's groups whose classes hold some slots. None at all, if those classes hold other rows too.
    #[inline(always)]
    fn groups_of(&self, node: Range<usize>, slots: SlotBounds) -> Range<usize> {
        let class_end = |group: usize| self.keys.get(group) >> 8;
        let first = self.keys.first_above(node.clone(), last_key(slots.inner.lo));
        let end = self.keys.first_above(first..node.end, last_key(slots.outer.hi));
        let start_slot = if first > node.start { class_end(first - 1) } else { 0 };
        let are_whole =
            first < end && start_slot >= slots.outer.lo && class_end(end - 1) >= slots.inner.hi;
        if are_whole { first..end } else { 0..0 }
    }

    /// Takes in the sets of those of some groups that reach an offset.
    #[inline(always)]
    fn unite(&self, mut groups: Range<usize>, offset: u64, union: &mut Union) {
        loop {
            for group in groups.by_ref().take(GROUPS_PER_TEST) {
                if self.keys.get(group) & 0xff >= offset {
                    union.add(self.codes.get(group));
                }
            }
            if groups.is_empty() || union.is_full() {
                return;
            }
        }
    }
}
