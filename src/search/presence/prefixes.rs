//! Whether a label holds a substring, for many substrings that have the same start.
//!
//! One search from a start passes all of them. It is kept, with its rows at each length where it lost some, so that a
//! longer substring takes only its further steps, and a shorter one none. Once a substring would take more steps than the search has
//! rows, those are located instead, and the label's own are compared with the text.

use hashbrown::HashMap;

use super::lookup::{LabelList, LabelLookup};
use crate::grammar::HashedPattern;
use crate::index::Direction;
use crate::rindex::{BackwardSearch, Interval, Locator, Request, Stepper, with_bwt};
use crate::search::options::SLICE;
use crate::search::text_match::Candidates;
use crate::seq::{Place, Position};

/// A label with more occurrences than this has a repeat, whose copies a step passes over all at once.
const MAX_COMPARED: usize = 8;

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
    located: Option<Located>,
}

/// The occurrences of the first `len` letters from a start.
struct Located {
    len: u64,
    /// Each one's label and start, in order.
    occurrences: Vec<(u32, Position)>,
    /// The longest match of each label that has been compared.
    reaches: HashMap<u32, u64>,
}

pub struct Prefixes<'a> {
    lookup: &'a LabelLookup<'a>,
    pattern: &'a HashedPattern,
    /// By their shards and starts.
    descents: HashMap<(usize, u64), Descent>,
    bytes: usize,
}

impl<'a> Prefixes<'a> {
    pub fn new(lookup: &'a LabelLookup<'a>, pattern: &'a HashedPattern) -> Self {
        Self { lookup, pattern, descents: HashMap::new(), bytes: 0 }
    }

    /// Whether the `len` letters from a start occur in a label. `len` is at least 1.
    pub fn occurs(&mut self, label: u32, start: Place, len: u64) -> bool {
        if self.bytes > self.lookup.cache_bytes / 4 {
            *self = Self::new(self.lookup, self.pattern);
        }
        let Self { lookup, pattern, ref mut descents, ref mut bytes } = *self;
        (0..lookup.index.shards.len()).any(|shard| {
            let all_rows = lookup.index.shards[shard].rindex(Direction::Right).bwt.all_rows();
            let descent = descents.entry((shard, start.0)).or_insert_with(|| Descent {
                search: BackwardSearch::new(all_rows),
                len: 0,
                levels: Vec::new(),
                located: None,
            });
            let mut prefix = Prefix { lookup, pattern, shard, start, descent, bytes };
            prefix
                .by_text(label, len)
                .unwrap_or_else(|| prefix.by_steps(len).binary_search(&label).is_ok())
        })
    }
}

/// A descent, with all that it takes to go on.
struct Prefix<'a> {
    lookup: &'a LabelLookup<'a>,
    pattern: &'a HashedPattern,
    shard: usize,
    start: Place,
    descent: &'a mut Descent,
    bytes: &'a mut usize,
}

impl Prefix<'_> {
    /// Takes steps for as long as the descent has rows, and `goes_on` says so of its length and their number.
    fn descend(&mut self, goes_on: impl Fn(u64, u64) -> bool) {
        let bwt = &self.lookup.index.shards[self.shard].rindex(Direction::Right).bwt;
        let (descent, letters) = (&mut *self.descent, self.pattern.letters());
        let known = descent.levels.len();
        with_bwt!(bwt, |bwt| while let rows = descent.search.rows
            && rows.count() > 0
            && goes_on(descent.len, rows.count())
        {
            let letter = 3 - letters.letter(self.start + descent.len);
            descent.search = descent.search.step(bwt, letter, bwt.fetch_both(rows));
            descent.len += 1;
            if descent.len == 1 || descent.search.rows.count() != rows.count() {
                let interval = descent.search.interval();
                descent.levels.push(Level { len: descent.len, interval, labels: None });
            }
        });
        *self.bytes += (descent.levels.len() - known) * size_of::<Level>();
    }

    /// The labels of the first `len` letters.
    fn by_steps(&mut self, len: u64) -> &[u32] {
        self.descend(|done, _| done < len);
        let reached = self.descent.levels.partition_point(|level| level.len <= len);
        let Some(level) = self.descent.levels[..reached].last_mut() else { return &[] };
        level.labels.get_or_insert_with(|| {
            let labels = self.lookup.labels_of_interval(self.shard, level.interval);
            *self.bytes += size_of_val(&*labels);
            labels
        })
    }

    /// Whether the first `len` letters occur in a label, unless steps tell that sooner.
    fn by_text(&mut self, label: u32, len: u64) -> Option<bool> {
        if self.descent.located.is_none() {
            let most = SLICE.min((MAX_COMPARED * self.lookup.label_count()) as u64);
            self.descend(|done, rows| done < len && (done == 0 || rows > most.min(len - done)));
            if self.descent.len < len && self.descent.search.rows.count() > 0 {
                self.descent.located = Some(self.locate());
            }
        }
        let located = self.descent.located.as_mut().filter(|located| located.len <= len)?;
        let own = &located.occurrences[located.occurrences.partition_point(|one| one.0 < label)..];
        let own = &own[..own.partition_point(|one| one.0 == label)];
        let compare = || {
            let reference = &self.lookup.index.shards[self.shard].reference;
            let mut candidates = Candidates::default();
            candidates.reset(own.iter().map(|&(_, position)| position), located.len);
            // What is compared past the end of the start's stretch of bases is never asked about.
            let rest = self.pattern.mirror(Place(0)) - self.start;
            candidates.compare(reference, self.pattern, self.start, rest);
            *self.bytes += 2 * size_of::<(u32, u64)>();
            candidates.longest(reference, 1, 0, u64::MAX).map_or(0, |longest| longest.len)
        };
        (own.len() <= MAX_COMPARED)
            .then(|| *located.reaches.entry(label).or_insert_with(compare) >= len)
    }

    fn locate(&mut self) -> Located {
        let (sequences, shard) =
            (&self.lookup.index.sequences, &self.lookup.index.shards[self.shard]);
        let (interval, len) = (self.descent.search.interval(), self.descent.len);
        let mut positions = vec![Position(0); interval.rows.count() as usize];
        Locator::default().locate_all(
            shard.rindex(Direction::Right),
            &[Request::Each(interval, 0)],
            &mut positions,
        );
        // The rows are those of the reverse complement.
        let labelled = |position: Position| {
            let sequence = sequences.number(self.shard, shard.reference.sequence_at(position));
            (
                sequences.labels().all.number_of(sequence) as u32,
                shard.reference.mirror(position + len),
            )
        };
        let mut occurrences: Vec<_> = positions.into_iter().map(labelled).collect();
        occurrences.sort_unstable();
        *self.bytes += size_of_val(&*occurrences);
        Located { len, occurrences, reaches: HashMap::new() }
    }
}
