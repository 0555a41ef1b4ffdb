//! Leads a match that is known only by its rows into the graph.
//!
//! A *landing* is a k-mer of a node with labels, listed by its rows. LF keeps a row in its sequence, so an interval steps on
//! until it lies in a landing, and splits where its rows have different letters. A part of few rows is left to be located.

use std::ops::Range;

use super::{NodeLabels, SlotQuery};
use crate::accel::{Graph, LabelSets, Location};
use crate::rindex::{Bwt, IN_FLIGHT, Interval, Row, Rows, Stepper, with_bwt};
use crate::store::{Ints, SortedMap, SortedMapBuilder, persist, sort_by_key};

/// A part that has taken this many times the landings' spacing in steps is left to be located.
const PATIENCE: u64 = 4;

pub struct Landings {
    /// A node has a landing every so many k-mers.
    spacing: u64,
    /// An interval of fewer rows is located sooner than it lands.
    min_rows: u64,
    /// From each landing's first row to the row after its last. The first entry has no rows.
    ends: SortedMap,
    counts: Ints,
    locations: Ints,
}

persist!(Landings { spacing in 1..=256, min_rows in 1..=u64::MAX, ends, counts, locations });

impl Landings {
    /// Takes each landing's first row, the row after its last, and its location.
    pub fn new(mut all: Vec<[u64; 3]>, spacing: u64, min_rows: u64, rows: u64) -> Self {
        sort_by_key(&mut all, |&[lo, hi, _]| (lo, hi));
        let mut ends = SortedMapBuilder::new(all.len() as u64, rows, rows);
        all.iter().for_each(|&[lo, hi, _]| ends.push(lo, hi));
        Self {
            spacing,
            min_rows,
            ends: ends.finish(),
            counts: Ints::collect(all.iter().map(|&[lo, hi, _]| hi - lo)),
            locations: Ints::collect(all.iter().map(|&[.., location]| location)),
        }
    }
}

/// Part of an interval after some LF steps. Its labels belong in the set with the number `set`.
struct Part {
    set: usize,
    interval: Interval,
    steps: u64,
    blocks: [usize; 2],
    /// The landings near its first row, and the last that starts no later.
    bucket: Range<usize>,
    landing: usize,
}

/// A part that lies in a landing.
struct Landed {
    set: usize,
    interval: Interval,
    landing: usize,
    /// The row after the landing's last.
    end: Row,
}

impl NodeLabels {
    /// Whether an interval is wide enough for [`Self::add_intervals`].
    #[inline(always)]
    pub fn is_worth_landing(&self, rows: Rows) -> bool {
        rows.count() >= self.landings.min_rows
    }

    /// For each `(set, interval)`, adds the rows' labels to that set. Passes `leave`, in the same form, the rows that must be
    /// located instead.
    pub fn add_intervals(
        &self,
        sets: &mut LabelSets,
        graph: &Graph,
        bwt: &Bwt,
        intervals: &[(usize, Interval)],
        mut leave: impl FnMut(usize, Interval),
    ) {
        let part = |set, interval, steps| Part {
            set,
            interval,
            steps,
            blocks: [0; 2],
            bucket: 0..0,
            landing: 0,
        };
        let mut waiting =
            Vec::from_iter(intervals.iter().map(|&(set, interval)| part(set, interval, 0)));
        let (mut moving, mut landed) = (Vec::new(), Vec::new());
        let Landings { ends, spacing, .. } = &self.landings;
        while !waiting.is_empty() {
            // The newest parts go first, so that those of one wide interval do not pile up.
            moving.extend(waiting.drain(waiting.len().saturating_sub(IN_FLIGHT)..));
            with_bwt!(bwt, |stepper| {
                for part in &mut moving {
                    part.blocks = stepper.fetch_both(part.interval.rows);
                    part.bucket = ends.bucket(part.interval.rows.lo.0);
                }
                for part in &mut moving {
                    part.landing = ends.at_or_before(part.interval.rows.lo.0, &part.bucket);
                }
                for Part { set, interval, steps, blocks, landing, .. } in moving.drain(..) {
                    let end = Row(ends.value(landing));
                    if interval.rows.hi <= end {
                        self.landings.counts.prefetch(landing);
                        self.landings.locations.prefetch(landing);
                        landed.push(Landed { set, interval, landing, end });
                    } else if steps >= PATIENCE * spacing {
                        leave(set, interval);
                    } else {
                        interval.step_on(stepper, blocks, |next, has_moved| {
                            if has_moved && self.is_worth_landing(next.rows) {
                                stepper.prefetch_both(next.rows);
                                ends.prefetch(next.rows.lo.0);
                                waiting.push(part(set, next, steps + 1));
                            } else {
                                leave(set, next);
                            }
                        });
                    }
                }
            });
            if landed.len() >= IN_FLIGHT || waiting.is_empty() {
                self.add_landed(sets, graph, &landed, &mut leave);
                landed.clear();
            }
        }
    }

    fn add_landed(
        &self,
        sets: &mut LabelSets,
        graph: &Graph,
        landed: &[Landed],
        leave: &mut impl FnMut(usize, Interval),
    ) {
        let Landings { counts, locations, .. } = &self.landings;
        let location = |part: &Landed| Location(locations.get(part.landing));
        landed.iter().for_each(|part| graph.nodes().prefetch(location(part)));
        let query = |part: &Landed| {
            let (location, Rows { lo, hi }) = (location(part), part.interval.rows);
            let first = part.end.saturating_sub(counts.get(part.landing));
            let ranks = lo.after(first)..hi.after(first);
            let slots = graph.nodes().get(location).slots_of(location.offset(), ranks);
            SlotQuery { set: part.set, location, slots }
        };
        let queries: Vec<_> = landed.iter().map(query).collect();
        self.add_to(sets, &queries, |number| leave(landed[number].set, landed[number].interval));
    }
}
