//! From MEMs and intervals to the sets of labels in which they occur, within one shard.
//!
//! In a deep collection they come from the graph's nodes, and in a few genomes from labelled rows. An interval of a tandem
//! array takes most of its labels from masks. What is left is located, at a step of phi or a walk for each occurrence.

use super::matches::{Found, Mem};
use crate::accel::{LabelSets, Location, SlotQuery, Slots};
use crate::index::{Direction, Groups, IndexLayout, SingleIndex};
use crate::rindex::{Interval, Locator, Request};
use crate::seq::Position;

/// So many slices' worth of narrow intervals are located together, which keeps enough walks under way to hide their cache misses.
const SLICES_AT_A_TIME: u64 = 4;

/// Makes a set of each MEM's labels. A wide interval is located a `slice` of its rows at a time.
pub(super) fn fill(
    sets: &mut LabelSets,
    index: &SingleIndex,
    labels: &Groups,
    mems: &[&Mem],
    slice: u64,
) {
    sets.reset(mems.len(), labels.names.len());
    if labels.names.len() == 1 {
        return (0..mems.len()).for_each(|set| sets.insert_all(set, [0]));
    }
    let mut pending = PendingOccurrences::new(index, labels);
    let (mut in_graph, mut unlocated) = (Vec::with_capacity(mems.len()), Vec::new());
    for (set, mem) in mems.iter().enumerate() {
        match &mem.found {
            &Found::At(position) => pending.add(set, &[position]),
            &Found::InGraph { position, .. } if mem.count == 1 => pending.add(set, &[position]),
            &Found::InGraph { location, slots: [lo, hi], .. } if !index.is_for_masks(mem.count) => {
                let slots = Slots { lo: lo.into(), hi: hi.into() }.into();
                in_graph.push(SlotQuery { set, location: Location::from_bytes(location), slots });
            }
            Found::Among(positions) => pending.add(set, positions),
            Found::InShards(_) => unreachable!("it is of one shard"),
            Found::Rows { .. } | Found::InGraph { .. } => unlocated.push(set),
        }
    }
    match index.layout.node_labels() {
        Some((nodes, _)) => {
            nodes.add_to(sets, &in_graph, |query| unlocated.push(in_graph[query].set))
        }
        None => unlocated.extend(in_graph.iter().map(|query| query.set)),
    }
    let intervals = index.intervals(unlocated.iter().map(|&set| mems[set]));
    add_intervals(sets, pending, unlocated.into_iter().zip(intervals), slice);
}

/// Makes a set of the labels of each interval, on the side of [`Direction::Right`]. An interval may be empty.
pub(super) fn fill_from_intervals(
    sets: &mut LabelSets,
    index: &SingleIndex,
    labels: &Groups,
    intervals: &[Interval],
    slice: u64,
) {
    sets.reset(intervals.len(), labels.names.len());
    let occurring =
        intervals.iter().copied().enumerate().filter(|(_, interval)| interval.rows.count() > 0);
    if labels.names.len() == 1 {
        occurring.for_each(|(set, _)| sets.insert_all(set, [0]));
    } else {
        add_intervals(sets, PendingOccurrences::new(index, labels), occurring, slice);
    }
}

/// Adds each interval's labels to the set with its number, and also those of what `pending` holds.
fn add_intervals(
    sets: &mut LabelSets,
    mut pending: PendingOccurrences,
    numbered: impl Iterator<Item = (usize, Interval)>,
    slice: u64,
) {
    let index = pending.index;
    let mut unsettled: Vec<_> = numbered.collect();
    if let Some((nodes, graph)) = index.layout.node_labels() {
        let may_land = |&mut (_, Interval { rows, .. }): &mut _| {
            nodes.is_worth_landing(rows) && !index.is_for_masks(rows.count())
        };
        let landing: Vec<_> = unsettled.extract_if(.., may_land).collect();
        let bwt = &index.rindex(Direction::Right).bwt;
        nodes.add_intervals(sets, graph, bwt, &landing, |set, rest| unsettled.push((set, rest)));
    }
    let mut intervals = Vec::new();
    for (set, interval) in unsettled {
        match index.label_masks.as_ref().filter(|masks| masks.is_wide(interval.rows)) {
            Some(masks) => masks.add_to(sets, set, interval, |rest| intervals.push((set, rest))),
            None => intervals.push((set, interval)),
        }
    }
    if let IndexLayout::FewGenomes { row_labels: Some(row_labels), .. } = &index.layout {
        let rows = intervals.iter().map(|&(set, interval)| (set, interval.rows));
        let left =
            row_labels.add_to(sets, &index.rindex(Direction::Right).bwt, &rows.collect::<Vec<_>>());
        intervals = left.into_iter().map(|(set, rows)| (set, rows.into())).collect();
    }
    for (set, interval) in intervals {
        let count = interval.rows.count();
        for first in (0..count).step_by(slice as usize) {
            debug_assert!(first == 0 || pending.requests.is_empty(), "it follows the slice before");
            pending.request(set, interval.part(first, slice.min(count - first)));
            // The next slice has no toehold, and must go on from the last position of this one.
            let goes_on = first + slice < count;
            if goes_on || pending.positions.len() as u64 >= SLICES_AT_A_TIME * slice {
                pending.add_to(sets);
            }
        }
    }
    pending.add_to(sets);
}

/// Occurrences whose labels are to be looked up from their positions.
struct PendingOccurrences<'a> {
    index: &'a SingleIndex,
    groups: &'a Groups,
    /// Each set, with how many of the positions belong to it.
    sets: Vec<(usize, usize)>,
    positions: Vec<Position>,
    labels: Vec<usize>,
    /// The requests for the positions that are not known yet.
    requests: Vec<Request>,
    locator: Locator,
}

impl<'a> PendingOccurrences<'a> {
    fn new(index: &'a SingleIndex, groups: &'a Groups) -> Self {
        Self {
            index,
            groups,
            sets: Vec::new(),
            positions: Vec::new(),
            labels: Vec::new(),
            requests: Vec::new(),
            locator: Locator::default(),
        }
    }

    fn add(&mut self, set: usize, positions: &[Position]) {
        self.sets.push((set, positions.len()));
        self.positions.extend(positions);
    }

    fn request(&mut self, set: usize, interval: Interval) {
        let count = interval.rows.count() as usize;
        self.sets.push((set, count));
        self.requests.push(Request::Each(interval, self.positions.len() as u32));
        self.positions.resize(self.positions.len() + count, Position(0));
    }

    fn add_to(&mut self, sets: &mut LabelSets) {
        self.locator.locate_all(
            self.index.rindex(Direction::Right),
            &self.requests,
            &mut self.positions,
        );
        let (reference, groups) = (&self.index.reference, self.groups);
        let map = self.index.label_map.get_or_init(|| reference.label_map(groups));
        // Two loops with one random access for each position, so that their cache misses overlap.
        let label_at = |position| reference.label_at(position, groups, map);
        self.labels.extend(self.positions.drain(..).map(label_at));
        let mut labels = self.labels.drain(..);
        for (set, count) in self.sets.drain(..) {
            sets.insert_all(set, labels.by_ref().take(count));
        }
        self.requests.clear();
    }
}

impl SingleIndex {
    /// Whether masks tell the labels of so many rows sooner than the nodes do, whose time follows a repeat's variants.
    #[inline]
    fn is_for_masks(&self, rows: u64) -> bool {
        self.label_masks
            .as_ref()
            .is_some_and(|masks| masks.is_vast(rows, self.reference.catalog.len()))
    }
}
