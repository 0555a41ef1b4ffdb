//! What the windows of a query cover in a deep collection, from the labels of the graph's nodes.
//!
//! A *trail* is a stretch of the query whose k-mers follow one another in the graph. Along it, a window has the same occurrences as the window
//! before, unless some enter at its first k-mer or have exited before its last. Only those windows are looked up, and a label costs time
//! only where it comes or goes. Windows on no trail are left to the other files.

use std::ops::Range;

use super::lookup::LabelLookup;
use super::rare::Covered;
use crate::accel::{
    Graph, LANDMARKS_PER_WORD, LabelSet, LabelSets, Location, Node, NodeLabels, SlotQuery, Slots,
    landmark_bits,
};
use crate::search::patterns::Job;
use crate::seq::{Pattern, Place};
use crate::store::with_cpu;

/// A trail passes through a node without labels only if it has fewer slots than this, since they are located for each window.
const FEW_SLOTS: u64 = 16;

/// The part of a trail that lies in one node.
struct Leg<'a> {
    node: Node<'a>,
    /// Where its k-mers start in the query, and the first one's offset.
    starts: Range<Place>,
    offset: u64,
    /// The exit to the next leg.
    exit: u8,
}

/// A window whose labels may differ from those of the one before.
struct Change {
    job: usize,
    start: Place,
    /// Its occurrences. `None` if it has none, or comes just after a trail's last window.
    slots: Option<(Location, Slots)>,
}

pub struct TrailSearch<'a> {
    pub graph: &'a Graph,
    pub labels: &'a NodeLabels,
    pub lookup: &'a LabelLookup<'a>,
    pub letters: Pattern<'a>,
    /// At least the graph's k.
    pub min_length: u64,
    /// A window of this many slots lies in a tandem array or a like repeat, and its labels are remembered.
    pub repeated: u64,
}

impl<'a> TrailSearch<'a> {
    /// Returns jobs for the windows that lie on no trail, and what the others cover, in the order of the starts. Each stretch that is covered
    /// is consecutive windows of one label, which need not be one match.
    pub fn run(self, jobs: Vec<Job>) -> (Vec<Job>, impl Iterator<Item = Covered>) {
        let (mut left, mut changes, mut legs) = (Vec::new(), Vec::new(), Vec::new());
        for (number, job) in jobs.iter().enumerate() {
            let mut leave = |starts: Range<Place>| {
                let (from, end) = (starts.start, starts.end + self.min_length - 1);
                left.extend((!starts.is_empty()).then_some(Job { from, starts, end, ..*job }));
            };
            let (mut done, mut start) = (job.starts.start, job.starts.start);
            while start < job.starts.end {
                let after = with_cpu!(|_| self.follow(start, job.end, &mut legs));
                let windows = legs.first().zip(legs.last()).map(|(first, last)| {
                    first.starts.start..last.starts.end.saturating_sub(self.more_kmers())
                });
                if let Some(windows) = windows.filter(|windows| !windows.is_empty()) {
                    leave(done..windows.start);
                    done = windows.end;
                    with_cpu!(|_| self.add_changes(number, &legs, windows, &mut changes));
                }
                start = after;
            }
            leave(done..job.starts.end);
        }
        let at_a_time = LabelSets::at_a_time(self.lookup.label_count());
        let mut sets = LabelSets::default();
        let mut places = vec![0; self.lookup.label_count()];
        let covered = (0..changes.len()).step_by(at_a_time).flat_map(move |first| {
            let some = &changes[first..changes.len().min(first + at_a_time + 1)];
            self.look_up(&some[..some.len() - 1], &mut sets);
            self.stretches(&jobs, some, &sets, &mut places)
        });
        (left, covered)
    }

    /// The k-mers of a window after its first.
    fn more_kmers(&self) -> u64 {
        self.min_length - self.graph.k()
    }

    /// Makes `legs` the trail from the first landmark at or soon after `start`, if there is one, and returns where to look for the next.
    /// The graph has the reverse complement of the query, whose k-mers its paths take from right to left.
    #[inline(always)]
    fn follow(&self, mut start: Place, end: Place, legs: &mut Vec<Leg<'a>>) -> Place {
        let Self { graph, letters, .. } = *self;
        legs.clear();
        let landmarks = landmark_bits(letters.before(letters.mirror(start)));
        start += u64::from(landmarks.trailing_zeros() / 2).min(LANDMARKS_PER_WORD);
        if landmarks == 0 || start + self.min_length > end {
            return start;
        }
        let Some(mut location) = graph.find_landmark(letters.before(letters.mirror(start))) else {
            return start + 1;
        };
        loop {
            let (node, offset) = (graph.nodes().get(location), location.offset());
            let (at, room) = (letters.mirror(start + graph.k()), end - (start + graph.k()));
            let steps = node.steps_ahead(offset, letters, at, room);
            let starts = start..start + steps + 1;
            start = starts.end;
            if node.is_opaque() || node.slot_count() >= FEW_SLOTS && !self.labels.has(location) {
                return start;
            }
            let exit = (steps < room)
                .then(|| node.exit(offset + steps, letters.letter_before(at - steps)))
                .flatten();
            legs.push(Leg { node, starts, offset, exit: exit.unwrap_or(0) });
            let Some(exit) = exit else { return start };
            location = node.target(exit).0;
        }
    }

    /// Appends the changes among the windows of a trail, and the end of those.
    #[inline(always)]
    fn add_changes(
        &self,
        job: usize,
        mut legs: &[Leg],
        windows: Range<Place>,
        changes: &mut Vec<Change>,
    ) {
        let mut is_change = vec![false; (windows.end - windows.start) as usize];
        let mut mark = |start: Place| {
            if windows.contains(&start) {
                is_change[(start - windows.start) as usize] = true;
            }
        };
        for &Leg { node, ref starts, offset: first, .. } in legs {
            let start_of = |offset: u64| {
                Some(starts.start + offset.checked_sub(first)?).filter(|&at| at < starts.end)
            };
            node.entry_offsets().filter_map(start_of).chain([starts.start]).for_each(&mut mark);
            let exits = node.exit_offsets().filter_map(start_of);
            exits.for_each(|start| mark((start + 1).saturating_sub(self.more_kmers())));
        }
        for (number, _) in is_change.into_iter().enumerate().filter(|&(_, is_change)| is_change) {
            let start = windows.start + number as u64;
            while legs[0].starts.end <= start {
                legs = &legs[1..];
            }
            changes.push(Change { job, start, slots: self.slots_of(start, legs) });
        }
        changes.push(Change { job, start: windows.end, slots: None });
    }

    /// Walks a window, from the leg of its first k-mer.
    #[inline(always)]
    fn slots_of(&self, start: Place, legs: &[Leg]) -> Option<(Location, Slots)> {
        let last = start + self.more_kmers();
        let mut slots = legs[0].node.entered_by(legs[0].offset + (start - legs[0].starts.start));
        for &Leg { ref node, ref starts, offset, exit } in legs {
            if last < starts.end {
                return Some((Location::new(node.address, offset + (last - starts.start)), slots));
            }
            let survivors = node.follow(slots, node.runs_of(slots, node.guide(slots)), exit)?;
            let lo = node.target(exit).1 + survivors.first;
            slots = Slots { lo, hi: lo + survivors.count };
        }
        None
    }

    /// Makes a set of each change's labels.
    fn look_up(&self, changes: &[Change], sets: &mut LabelSets) {
        sets.reset(changes.len(), self.lookup.label_count());
        let query = |(set, change): (usize, &Change)| {
            change.slots.map(|(location, slots)| SlotQuery { set, location, slots: slots.into() })
        };
        let mut queries: Vec<_> = changes.iter().enumerate().filter_map(query).collect();
        let repeated = queries.extract_if(.., |query| query.slots.inner.count() >= self.repeated);
        let mut unsettled: Vec<_> = repeated.map(|query| query.set).collect();
        self.labels.add_to(sets, &queries, |query| unsettled.push(queries[query].set));
        let windows =
            unsettled.iter().map(|&set| changes[set].start..changes[set].start + self.min_length);
        for (&set, labels) in unsettled.iter().zip(self.lookup.labels_of(self.letters, windows)) {
            sets.insert_all(set, labels.iter().map(|&label| label as usize));
        }
    }

    /// What the windows from the first of some changes up to the last cover. `places` has room for a number for each label.
    fn stretches(
        &self,
        jobs: &[Job],
        changes: &[Change],
        sets: &LabelSets,
        places: &mut [usize],
    ) -> Vec<Covered> {
        let mut covered: Vec<Covered> = Vec::new();
        let (mut before, mut now) = (LabelSet::default(), LabelSet::default());
        for (set, change) in changes.iter().enumerate() {
            let Job { read: portion, origin, .. } = jobs[change.job];
            let start = (change.start - origin) as usize;
            now.clear();
            if set + 1 < changes.len() {
                sets.add_to(set, &mut now);
            }
            before.for_each_outside(&now, |label| {
                covered[places[label]].letters.end = start + self.min_length as usize - 1;
            });
            now.for_each_outside(&before, |label| {
                places[label] = covered.len();
                covered.push(Covered { portion, letters: start..start, label: label as u32 });
            });
            std::mem::swap(&mut before, &mut now);
        }
        covered
    }
}
