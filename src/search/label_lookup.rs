//! From MEMs and intervals to the sets of labels in which they occur.

use super::matches::{Found, Mem};
use crate::accel::LabelSets;
use crate::index::{Direction, Index};
use crate::rindex::{Interval, Locator, Request};
use crate::seq::Position;

/// Makes a set of each MEM's labels. At most about `slice` positions are held at a time.
pub(super) fn fill(sets: &mut LabelSets, index: &Index, mems: &[&Mem], slice: u64) {
    let labels = index.label_groups();
    sets.reset(mems.len(), labels.names.len());
    if labels.names.len() == 1 {
        return (0..mems.len()).for_each(|set| sets.insert(set, 0));
    }
    let mut located = Located::new(index);
    let mut unlocated = Vec::new();
    for (set, mem) in mems.iter().enumerate() {
        match &mem.found {
            &Found::At(position) => located.add(set, &[position]),
            Found::Among(positions) => located.add(set, positions),
            Found::InShards(_) => unreachable!("no index counts it as its own"),
            Found::Rows { .. } | Found::InGraph { .. } => unlocated.push(set),
        }
    }
    let intervals = index.intervals(unlocated.iter().map(|&set| mems[set]));
    add_intervals(sets, located, unlocated.into_iter().zip(intervals), slice);
}

/// Makes a set of the labels of each interval, on the side of [`Direction::Right`]. An interval may be empty.
pub(super) fn fill_from_intervals(
    sets: &mut LabelSets,
    index: &Index,
    intervals: &[Interval],
    slice: u64,
) {
    let labels = index.label_groups().names.len();
    sets.reset(intervals.len(), labels);
    let occurring =
        intervals.iter().copied().enumerate().filter(|(_, interval)| interval.rows.count() > 0);
    if labels == 1 {
        occurring.for_each(|(set, _)| sets.insert(set, 0));
    } else {
        add_intervals(sets, Located::new(index), occurring, slice);
    }
}

/// Adds each interval's labels to the set with its number, and also those of what `located` holds.
fn add_intervals(
    sets: &mut LabelSets,
    mut located: Located,
    numbered: impl Iterator<Item = (usize, Interval)>,
    slice: u64,
) {
    let index = located.index;
    let mut intervals = Vec::new();
    for (set, interval) in numbered {
        match index.label_masks.as_ref().filter(|masks| masks.is_wide(interval.rows)) {
            Some(masks) => masks.add_to(sets, set, interval, |rest| intervals.push((set, rest))),
            None => intervals.push((set, interval)),
        }
    }
    if let Some(row_labels) = &index.row_labels {
        let rows = intervals.iter().map(|&(set, interval)| (set, interval.rows));
        let left = row_labels.add_to(
            sets,
            &index.side(Direction::Right).rindex.bwt,
            &rows.collect::<Vec<_>>(),
        );
        intervals = left.into_iter().map(|(set, rows)| (set, rows.into())).collect();
    }
    for (set, interval) in intervals {
        let count = interval.rows.count();
        for first in (0..count).step_by(slice as usize) {
            located.request(set, interval.part(first, slice.min(count - first)));
            if located.positions.len() as u64 >= slice {
                located.add_to(sets);
            }
        }
    }
    located.add_to(sets);
}

/// Occurrences whose labels are to be looked up from their positions.
struct Located<'a> {
    index: &'a Index,
    /// Each set, with how many of the positions are its.
    sets: Vec<(usize, usize)>,
    positions: Vec<Position>,
    /// For those that are not known yet.
    requests: Vec<Request>,
    locator: Locator,
}

impl<'a> Located<'a> {
    fn new(index: &'a Index) -> Self {
        Self {
            index,
            sets: Vec::new(),
            positions: Vec::new(),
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
        let (reference, labels) = (&self.index.reference, self.index.label_groups());
        self.locator.locate_all(
            &self.index.side(Direction::Right).rindex,
            &self.requests,
            &mut self.positions,
        );
        // Two loops with one random access for each position, so that their cache misses overlap.
        let segments: Vec<usize> =
            self.positions.drain(..).map(|position| reference.segment_at(position)).collect();
        let mut segments = segments.into_iter();
        for (set, count) in self.sets.drain(..) {
            for segment in segments.by_ref().take(count) {
                sets.insert(set, labels.number_of(reference.catalog.sequence_of(segment)));
            }
        }
        self.requests.clear();
    }
}
