//! From MEMs and intervals to the sets of labels in which they occur, within one shard.
//!
//! A wide interval takes most of its labels from masks, and in a few genomes others take them from labelled rows.
//! What is left is located, at a step of phi or a walk for each occurrence.

use super::matches::{Found, Mem};
use crate::accel::{LabelMap, LabelSets};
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
    let mut unlocated = Vec::new();
    for (set, mem) in mems.iter().enumerate() {
        match &mem.found {
            &Found::At(position) => pending.add(set, &[position]),
            &Found::InGraph { position, .. } if mem.count == 1 => pending.add(set, &[position]),
            Found::Among(positions) => pending.add(set, positions),
            Found::InShards(_) => unreachable!("it is of one shard"),
            Found::Rows { .. } | Found::InGraph { .. } => unlocated.push(set),
        }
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
    let mut intervals = Vec::new();
    for (set, interval) in numbered {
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
        let reference = &self.index.reference;
        let groups = self.groups;
        let map = self.index.label_map(groups);
        // Two loops with one random access for each position, so that their cache misses overlap.
        let label_at = |position: Position| {
            let forward = position.min(reference.mirror(position + 1));
            map.get(forward.0).unwrap_or_else(|| groups.number_of(reference.sequence_at(position)))
        };
        self.labels.extend(self.positions.drain(..).map(label_at));
        let mut labels = self.labels.drain(..);
        for (set, count) in self.sets.drain(..) {
            sets.insert_all(set, labels.by_ref().take(count));
        }
        self.requests.clear();
    }
}

impl SingleIndex {
    fn label_map(&self, groups: &Groups) -> &LabelMap {
        self.label_map.get_or_init(|| {
            let catalog = &self.reference.catalog;
            let segments = (0..catalog.segment_count()).map(|segment| {
                let label = groups.number_of(catalog.sequence_of(segment));
                (catalog.segment(segment).start, label as u32)
            });
            LabelMap::new(segments, self.reference.len())
        })
    }
}
