//! The labels in which substrings of a pattern occur.
//!
//! Frequent substrings come again and again: in each unit of a tandem array, and in each genome of an outbreak.
//! So their labels are remembered, for all threads.

use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use hashbrown::HashMap;

use crate::accel::LabelSets;
use crate::index::{Direction, Index};
use crate::rindex::Interval;
use crate::search::label_lookup::fill_from_intervals;
use crate::seq::{Pattern, Place};

/// About the bytes that an entry of the cache takes, besides its letters and labels.
const ENTRY_BYTES: usize = 96;

/// Numbers of labels, in order.
pub type LabelList = Arc<[u32]>;

/// A substring's length, and then its packed letters.
type Key = Box<[u64]>;

#[derive(Default)]
struct Cache {
    lists: HashMap<Key, LabelList>,
    bytes: usize,
}

pub struct LabelLookup<'a> {
    pub index: &'a Index,
    /// The most occurrences to locate at a time.
    slice: u64,
    pub cache_bytes: usize,
    cache: RwLock<Cache>,
}

impl<'a> LabelLookup<'a> {
    pub fn new(index: &'a Index, slice: u64, cache_bytes: usize) -> Self {
        Self { index, slice, cache_bytes, cache: RwLock::default() }
    }

    pub fn label_count(&self) -> usize {
        self.index.sequences.labels().all.names.len()
    }

    /// The labels of each substring, which has at least one letter.
    pub fn labels_of(
        &self,
        letters: Pattern,
        substrings: impl Iterator<Item = Range<Place>>,
    ) -> Vec<LabelList> {
        // Each one's labels, or else its number among the distinct ones that are missing.
        let mut answers: Vec<Result<LabelList, usize>> = Vec::new();
        let mut missing = Vec::new();
        let mut numbers: HashMap<Key, usize> = HashMap::new();
        let mut key = Vec::new();
        let cache = self.cache.read().unwrap_or_else(PoisonError::into_inner);
        for substring in substrings {
            let len = substring.end - substring.start;
            key.clear();
            key.push(len);
            key.extend(letters.0.words(substring.start.0, len));
            answers.push(cache.lists.get(&key[..]).cloned().ok_or_else(|| {
                *numbers.entry(key[..].into()).or_insert_with(|| {
                    missing.push(substring);
                    missing.len() - 1
                })
            }));
        }
        drop(cache);

        let groups = missing.chunks(LabelSets::at_a_time(self.label_count()));
        let found: Vec<LabelList> =
            groups.flat_map(|group| self.search(letters, group.iter().cloned())).collect();
        if !found.is_empty() {
            let mut cache = self.cache.write().unwrap_or_else(PoisonError::into_inner);
            for (key, number) in numbers {
                if cache.bytes > self.cache_bytes {
                    *cache = Cache::default();
                }
                cache.bytes += ENTRY_BYTES + size_of_val(&*key) + size_of_val(&*found[number]);
                cache.lists.insert(key, found[number].clone());
            }
        }
        answers
            .into_iter()
            .map(|answer| answer.unwrap_or_else(|number| found[number].clone()))
            .collect()
    }

    /// As [`Self::labels_of`], without the cache.
    pub fn search(
        &self,
        letters: Pattern,
        substrings: impl Iterator<Item = Range<Place>>,
    ) -> Vec<LabelList> {
        let substrings: Vec<_> = substrings.collect();
        let mut lists = vec![Vec::new(); substrings.len()];
        for (shard, index) in self.index.shards.iter().enumerate() {
            // It is the reverse complements whose rows have labels.
            let intervals = index.rindex(Direction::Right).bwt.search_all(
                &substrings,
                |substring| substring.end - substring.start,
                |substring, done| 3 - letters.letter(substring.start + done),
            );
            self.add_labels(shard, &intervals, &mut lists);
        }
        lists.into_iter().map(in_order).collect()
    }

    /// The labels of an interval of a shard, on the side of [`Direction::Right`].
    pub fn labels_of_interval(&self, shard: usize, interval: Interval) -> LabelList {
        let mut list = Vec::new();
        self.add_labels(shard, &[interval], std::slice::from_mut(&mut list));
        in_order(list)
    }

    fn add_labels(&self, shard: usize, intervals: &[Interval], lists: &mut [Vec<u32>]) {
        let mut sets = LabelSets::default();
        let labels = self.index.sequences.labels();
        fill_from_intervals(
            &mut sets,
            &self.index.shards[shard],
            &labels.own[shard],
            intervals,
            self.slice,
        );
        for (set, list) in lists.iter_mut().enumerate() {
            sets.for_each(set, |label| list.push(labels.numbers[shard][label]));
        }
    }
}

fn in_order(mut list: Vec<u32>) -> LabelList {
    list.sort();
    list.dedup();
    list.into()
}
