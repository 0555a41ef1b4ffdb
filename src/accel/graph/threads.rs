//! The slots that some chosen segments have in each node, with their positions.
//!
//! A segment is followed from its end, a node at a time, as a path of a GBWT is. This is made in memory when a run needs it, in time and
//! space that follow the chosen segments.

use std::ops::Range;

use super::{Entry, Graph, Location, Slots};
use crate::rindex::{Locator, RIndex, Request};
use crate::seq::Position;
use crate::store::prefetch;

/// One passage of a segment through a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Passage {
    address: u64,
    slot: u32,
    /// The offset where it exits, and the position of the k-mer there.
    reach: u8,
    position: Position,
}

pub struct Threads {
    /// In order.
    passages: Vec<Passage>,
    /// For each 2^`shift` addresses, their first passage.
    firsts: Vec<usize>,
    shift: u32,
}

impl Threads {
    /// Follows the segments whose last k-mer's position `is_chosen`. `None` if that takes more than `limit` passages, or leads to an opaque node.
    pub fn new(
        graph: &Graph,
        rindex: &RIndex,
        is_chosen: impl Fn(Position) -> bool,
        limit: usize,
    ) -> Option<Self> {
        let (mut addresses, mut entries) = (Vec::new(), Vec::new());
        for node in graph.all_nodes() {
            if node.is_opaque() {
                return None;
            }
            entries.extend(node.all_entries().filter(|entry| entry.source().is_none()));
            addresses.resize(entries.len(), node.address);
        }
        let (mut ends, mut requests) = (Vec::new(), Vec::new());
        let intervals = Entry::intervals(&rindex.bwt, &entries);
        for ((interval, entry), address) in intervals.into_iter().zip(entries).zip(addresses) {
            let count = interval.rows.count();
            if ends.len() as u64 + count > limit.min(i32::MAX as usize) as u64 {
                return None;
            }
            requests.extend((count > 0).then_some(Request::Each(interval, ends.len() as u32)));
            let location = Location::new(address, entry.offset);
            ends.extend((0..count).map(|rank| (location, entry.slots.lo + rank)));
        }
        let mut positions = vec![Position(0); ends.len()];
        Locator::default().locate_all(rindex, &requests, &mut positions);

        let mut heads =
            Vec::from_iter(ends.into_iter().zip(positions).filter(|&(_, end)| is_chosen(end)));
        let mut passages = Vec::new();
        // All segments move together, so that their cache misses overlap.
        while !heads.is_empty() {
            heads.retain_mut(|((location, slot), position)| {
                let (reach, next) = graph.nodes().get(*location).next_of(*slot);
                let exit = position.saturating_sub(reach.saturating_sub(location.offset()));
                let (address, reach) = (location.address(), reach as u8);
                passages.push(Passage { address, slot: *slot as u32, reach, position: exit });
                (*location, *slot) = next.unwrap_or_default();
                *position = exit.saturating_sub(1);
                graph.nodes().prefetch(*location);
                next.is_some()
            });
            if passages.len() > limit {
                return None;
            }
        }
        passages.sort_unstable();
        let shift = (graph.size() / (passages.len() as u64 + 1)).max(1).ilog2();
        let mut first = 0;
        let first_from = |bucket: u64| {
            first +=
                passages[first..].iter().take_while(|one| one.address >> shift < bucket).count();
            first
        };
        let firsts = (0..(graph.size() >> shift) + 2).map(first_from).collect();
        Some(Self { passages, firsts, shift })
    }

    /// The passages near a location. Prefetches them.
    #[inline]
    pub fn near(&self, location: Location) -> Range<usize> {
        let bucket = (location.address() >> self.shift) as usize;
        let Some(&[first, end]) = self.firsts.get(bucket..bucket + 2) else { return 0..0 };
        prefetch(&self.passages, first);
        first..end
    }

    /// The positions at a location of those of some slots that reach it and are chosen, in the order of their rows.
    #[inline]
    pub fn positions(
        &self,
        near: Range<usize>,
        location: Location,
        slots: Slots,
    ) -> impl Iterator<Item = Position> {
        let near = &self.passages[near];
        let key = |passage: &Passage| (passage.address, u64::from(passage.slot));
        let first = near.partition_point(|passage| key(passage) < (location.address(), slots.lo));
        let within = near[first..]
            .iter()
            .take_while(move |passage| key(passage) < (location.address(), slots.hi));
        within.filter_map(move |passage| {
            Some(passage.position + u64::from(passage.reach).checked_sub(location.offset())?)
        })
    }
}
