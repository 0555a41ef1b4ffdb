//! The labels in which MEMs occur.
//!
//! A *label* names a group of sequences: a genome, unless the index was given a table of others. [`fill`] finds
//! them in one shard, and this file joins those of the shards.

use super::label_lookup::fill;
use super::matches::{Matches, Mem};
use super::options::SLICE;
use crate::accel::{LabelSet, LabelSets};
use crate::index::Index;

/// Goes through some MEMs in order, and gives each one's labels. Many are found at a time.
pub struct MemLabels<'a> {
    index: &'a Index,
    /// The MEMs that are still to come, and how many of them have their labels in `sets`.
    mems: &'a [Mem],
    ready: usize,
    slice: u64,
    /// For each shard, the labels of its parts of those MEMs, and how many of the sets have been given.
    sets: Vec<(LabelSets, usize)>,
    current: LabelSet,
}

impl<'a> MemLabels<'a> {
    pub fn new(index: &'a Index, matches: &'a Matches) -> Self {
        Self::of(index, &matches.mems, matches.slice)
    }

    pub(super) fn of_one(index: &'a Index, mem: &'a Mem) -> Self {
        Self::of(index, std::slice::from_ref(mem), SLICE)
    }

    fn of(index: &'a Index, mems: &'a [Mem], slice: u64) -> Self {
        let sets = index.shards.iter().map(|_| Default::default()).collect();
        Self { index, mems, ready: 0, slice, sets, current: LabelSet::default() }
    }

    /// The numbers of the next MEM's labels.
    pub fn next_mem(&mut self) -> &LabelSet {
        if self.ready == 0 {
            self.find_more();
        }
        let parts = self.mems[0].parts();
        self.mems = &self.mems[1..];
        self.ready -= 1;
        self.current.clear();
        for shard in parts.iter().map(|part| self.index.shard_of(part)) {
            let (sets, given) = &mut self.sets[shard];
            let labels = self.index.sequences.labels();
            match &labels.numbers[shard] {
                _ if self.index.shards.len() == 1 => sets.add_to(*given, &mut self.current),
                numbers => {
                    sets.for_each(*given, |label| self.current.insert(numbers[label] as usize))
                }
            }
            *given += 1;
        }
        &self.current
    }

    fn find_more(&mut self) {
        let labels = self.index.sequences.labels();
        self.ready = self.mems.len().min(LabelSets::at_a_time(labels.all.names.len()));
        for (shard, (sets, given)) in self.sets.iter_mut().enumerate() {
            let parts = self.mems[..self.ready].iter().flat_map(Mem::parts);
            let own: Vec<&Mem> = parts.filter(|part| self.index.shard_of(part) == shard).collect();
            fill(sets, &self.index.shards[shard], &labels.own[shard], &own, self.slice);
            *given = 0;
        }
    }
}

impl Index {
    /// The labels in which a MEM of this index occurs, sorted by their bytes.
    ///
    /// In a collection, that takes far less time than locating all its occurrences would.
    ///
    /// # Panics
    /// As [`Self::locate`] does.
    #[track_caller]
    pub fn labels(&self, mem: &Mem) -> Vec<&[u8]> {
        let names = &self.sequences.labels().all.names;
        let mut labels = MemLabels::of_one(self, self.own(mem));
        labels.next_mem().iter().map(|label| names.get(label as usize)).collect()
    }
}
