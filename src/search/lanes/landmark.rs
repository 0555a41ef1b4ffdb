//! Looking up landmarks: from the start of a match to the few text positions where it can lie.
//!
//! A *landmark* is a sampled k-mer whose occurrences the index lists. A look-up takes three rounds: to hash the landmark,
//! to read its bucket's bounds, and to read the bucket.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::accel::{Landmark, Landmarks};
use crate::index::Reference;
use crate::seq::{Pattern, Place, Position};
use crate::store::with_cpu;

/// A *frequent* landmark, whose occurrences are too many to list, gives way to a later one if it starts within this many letters
/// of the match's start. The further
/// in a landmark lies, the less likely is the match to reach it.
const RETRY_WITHIN: u64 = 64;
/// The next landmark to be tried starts at least this far after a frequent one: a landmark that shares nearly all its letters with a
/// frequent one is nearly always frequent too.
const RETRY_AFTER: u64 = 8;

#[derive(Default)]
struct Lookup {
    /// The letters that the landmark must lie in, and the text positions that its occurrences must lie in.
    part: Range<Place>,
    strands: Range<Position>,
    /// Where the search for a landmark goes on.
    from: Place,
    landmark: Landmark,
    landmark_start: Place,
    slot: usize,
    bucket: Range<usize>,
    /// Once the look-up is over, the end of the landmark that it found.
    landmark_end: Option<Place>,
}

/// Look-ups, and queues of them by what they wait for.
#[derive(Default)]
pub struct LandmarkFinder {
    lookups: PerLane<Lookup>,
    new: Queue,
    bucket: Queue,
    entries: Queue,
}

impl LandmarkFinder {
    #[inline(always)]
    pub fn add(&mut self, lane: u8, part: Range<Place>, strands: Range<Position>) {
        let lookup = &mut self.lookups[lane];
        lookup.from = part.start;
        lookup.part = part;
        lookup.strands = strands;
        lookup.landmark_end = None;
        self.new.push(lane);
    }

    #[inline(always)]
    pub fn result(&self, lane: u8) -> Option<Place> {
        self.lookups[lane].landmark_end
    }

    /// Moves every look-up on by one memory access.
    pub fn advance(
        &mut self,
        landmarks: &Landmarks,
        reference: &Reference,
        letters: Pattern,
        positions: &mut PerLane<Vec<Position>>,
        ready: &mut Queue,
    ) {
        if self.new.len() + self.bucket.len() + self.entries.len() == 0 {
            return;
        }
        let Self { lookups, new, bucket, entries } = self;
        with_cpu!(|_| {
            for lane in entries.drain() {
                let lookup = &mut lookups[lane];
                if lookup.list(landmarks, reference, &mut positions[lane]) {
                    lookup.landmark_end = Some(lookup.landmark_start + landmarks.k());
                    ready.push(lane);
                } else if lookup.landmark_start < lookup.part.start + RETRY_WITHIN {
                    lookup.from = lookup.landmark_start + RETRY_AFTER;
                    new.push(lane);
                } else {
                    ready.push(lane);
                }
            }
            for lane in bucket.drain() {
                lookups[lane].bucket = landmarks.table.bucket(lookups[lane].slot);
                entries.push(lane);
            }
            for lane in new.drain() {
                let lookup = &mut lookups[lane];
                if let Some((start, landmark)) =
                    landmarks.first_landmark(letters, lookup.from..lookup.part.end)
                {
                    lookup.landmark = landmark;
                    lookup.landmark_start = start;
                    lookup.slot = landmarks.table.slot(landmark.hash);
                    bucket.push(lane);
                } else {
                    ready.push(lane);
                }
            }
        });
    }
}

impl Lookup {
    /// Lists where the part would start for each occurrence of the landmark, and prefetches the text there.
    /// Returns false if the landmark is frequent.
    #[inline(always)]
    fn list(
        &self,
        landmarks: &Landmarks,
        reference: &Reference,
        positions: &mut Vec<Position>,
    ) -> bool {
        let n = reference.len();
        let lead = self.landmark_start - self.part.start;
        // Which entries are the landmark's own is as good as random, so nothing branches on it.
        positions.clear();
        positions.resize(self.bucket.len(), Position(0));
        let mut count = 0;
        for entry in self.bucket.clone() {
            let (listed, is_of_landmark) = landmarks.table.entry(entry, self.slot);
            positions[count] = Position(listed);
            count += usize::from(is_of_landmark);
        }
        if count > 0 && positions[0] >= reference.end() {
            return false;
        }
        let mut kept = 0;
        for place in 0..count {
            let listed = positions[place];
            let landmark_position = select_unpredictable(
                self.landmark.is_flipped,
                reference.mirror(listed + landmarks.k()),
                listed,
            );
            // If the part would start before the strand does, it gets position 2n, where no letter matches.
            let fits = landmark_position.0.wrapping_sub(select_unpredictable(
                reference.is_forward(landmark_position),
                0,
                n,
            )) >= lead;
            positions[kept] = select_unpredictable(
                fits,
                Position(landmark_position.0.wrapping_sub(lead)),
                reference.end(),
            );
            reference.prefetch(positions[kept]);
            kept += usize::from(self.strands.contains(&landmark_position));
        }
        positions.truncate(kept);
        true
    }
}
