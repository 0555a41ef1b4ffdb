//! The lengths of many matches, in time that does not follow their sum.
//!
//! Two tandem arrays have a local match for every unit, each about as long as they are. But where an earlier
//! match covers a text position, the text there is a known part of the pattern. Comparing the pattern with
//! itself then tells most of the length, and the answer is the same from one unit to the next.

use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashMap;

use crate::seq::{Pattern, Place, Position};

/// With more matches or periods than this remembered, all are forgotten.
const MEMORY: usize = 1 << 16;

/// Where a match starts in the pattern, and its length.
struct LongMatch {
    at: Place,
    len: u64,
}

pub struct Lengths {
    /// Comparing this many letters costs about as much as a look in the maps.
    long: u64,
    /// Long matches by their text position.
    matches: BTreeMap<Position, LongMatch>,
    /// For some distances, places whose letter is the same as the one that far on.
    periods: HashMap<u64, Range<Place>>,
}

impl Lengths {
    pub fn new(long: u64) -> Self {
        Self { long, matches: BTreeMap::new(), periods: HashMap::new() }
    }

    /// What `lcp(at, position, limit)` gives: how far, up to `limit`, the pattern agrees with the text.
    #[inline]
    pub fn measure(
        &mut self,
        pattern: Pattern,
        at: Place,
        position: Position,
        limit: u64,
        lcp: impl Fn(Place, Position, u64) -> u64,
    ) -> u64 {
        let first = lcp(at, position, limit.min(self.long));
        if first < self.long {
            return first;
        }
        let known = first.max(self.implied(pattern, at, position, limit));
        let len = known + lcp(at + known, position + known, limit - known);
        if self.matches.len() + self.periods.len() > MEMORY {
            *self = Self::new(self.long);
        }
        self.matches.insert(position, LongMatch { at, len });
        len
    }

    /// How many letters agree for certain, by the earlier match that starts last before `position`.
    fn implied(&mut self, pattern: Pattern, at: Place, position: Position, limit: u64) -> u64 {
        let Some((&start, &LongMatch { at: place, len })) =
            self.matches.range(..=position).next_back()
        else {
            return 0;
        };
        // The text at `position` has the letters of the pattern from here.
        let copy = place + (position - start);
        let limit = limit.min((start + len).after(position));
        let from = at.min(copy);
        let period = at.0.abs_diff(copy.0);
        let known = self.periods.entry(period).or_default();
        if !(known.start..=known.end).contains(&from) {
            *known = from..from;
        }
        let missing = (from + limit).after(known.end);
        known.end += pattern.lcp(known.end, known.end + period, missing);
        limit.min(known.end - from)
    }
}
