//! Whether a label holds a substring, for many substrings that have the same start.
//!
//! One search from a start passes all of them. It is kept, with its rows at each length where it lost some, so that a
//! longer substring takes only its further steps, and a shorter one none.

use hashbrown::HashMap;

use super::lookup::{LabelList, LabelLookup};
use crate::index::Direction;
use crate::rindex::{BackwardSearch, Interval, Stepper, with_bwt};
use crate::seq::{Pattern, Place};

/// The prefixes that have as many occurrences as the one of `len` letters, which is the shortest of them.
struct Level {
    len: u64,
    interval: Interval,
    labels: Option<LabelList>,
}

/// A search from one start in one shard, which has taken `len` letters.
struct Descent {
    search: BackwardSearch,
    len: u64,
    levels: Vec<Level>,
}

pub struct Prefixes<'a> {
    lookup: &'a LabelLookup<'a>,
    letters: Pattern<'a>,
    /// By their shards and starts.
    descents: HashMap<(usize, u64), Descent>,
    bytes: usize,
}

impl<'a> Prefixes<'a> {
    pub fn new(lookup: &'a LabelLookup<'a>, letters: Pattern<'a>) -> Self {
        Self { lookup, letters, descents: HashMap::new(), bytes: 0 }
    }

    /// Whether the `len` letters from a start occur in a label. `len` is at least 1.
    pub fn occurs(&mut self, label: u32, start: Place, len: u64) -> bool {
        if self.bytes > self.lookup.cache_bytes / 4 {
            *self = Self::new(self.lookup, self.letters);
        }
        (0..self.lookup.index.shards.len())
            .any(|shard| self.labels_in(shard, start, len).binary_search(&label).is_ok())
    }

    fn labels_in(&mut self, shard: usize, start: Place, len: u64) -> &[u32] {
        let bwt = &self.lookup.index.shards[shard].rindex(Direction::Right).bwt;
        let descent = self.descents.entry((shard, start.0)).or_insert_with(|| Descent {
            search: BackwardSearch::new(bwt.all_rows()),
            len: 0,
            levels: Vec::new(),
        });
        let known = descent.levels.len();
        let letters = self.letters;
        with_bwt!(bwt, |bwt| while descent.len < len && descent.search.rows.count() > 0 {
            let rows = descent.search.rows;
            let letter = 3 - letters.letter(start + descent.len);
            descent.search = descent.search.step(bwt, letter, bwt.fetch_both(rows));
            descent.len += 1;
            if descent.len == 1 || descent.search.rows.count() != rows.count() {
                let interval = descent.search.interval();
                descent.levels.push(Level { len: descent.len, interval, labels: None });
            }
        });
        self.bytes += (descent.levels.len() - known) * size_of::<Level>();
        let reached = descent.levels.partition_point(|level| level.len <= len);
        let Some(level) = descent.levels[..reached].last_mut() else { return &[] };
        level.labels.get_or_insert_with(|| {
            let labels = self.lookup.labels_of_interval(shard, level.interval);
            self.bytes += size_of_val(&*labels);
            labels
        })
    }
}
