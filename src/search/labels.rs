//! The labels in which MEMs occur.
//!
//! A *label* names a group of sequences: a genome, unless the index was given a table of others. [`fill`] finds
//! them in one index, and this file numbers them across shards.

use super::label_lookup::fill;
use super::matches::Mem;
use super::merge::{MergedMatches, MergedMem, MergedPart};
use super::options::SLICE;
use super::shards::Shards;
use crate::accel::LabelSets;
use crate::index::Index;
use crate::store::Strings;

/// The labels of all shards, numbered in the order of their bytes. One label may span several shards.
pub struct Labels {
    pub names: Strings,
    /// For each shard, the numbers here of its own labels.
    shards: Vec<Vec<u32>>,
}

impl Labels {
    pub fn new(shards: &Shards) -> Self {
        Self::of(&shards.indexes)
    }

    pub(super) fn of(indexes: &[Index]) -> Self {
        fn names_in(index: &Index) -> impl Iterator<Item = &[u8]> {
            let names = &index.label_groups().names;
            (0..names.len()).map(|label| names.get(label))
        }
        let mut names: Vec<&[u8]> = indexes.iter().flat_map(names_in).collect();
        names.sort();
        names.dedup();
        let number = |name| names.partition_point(|&other| other < name) as u32;
        let shards = indexes.iter().map(|index| names_in(index).map(number).collect()).collect();
        Self { names: Strings::new(&names), shards }
    }

    /// The number here of one of a shard's labels.
    #[inline]
    pub(super) fn number(&self, shard: usize, label: usize) -> u32 {
        self.shards[shard][label]
    }

    /// How many sets of labels to fill at a time.
    pub(super) fn sets_at_a_time(&self) -> usize {
        LabelSets::at_a_time(self.names.len())
    }
}

/// Goes through the MEMs of some reads in order, and gives each one's labels. Many are found at a time.
pub struct MemLabels<'a> {
    merged: &'a MergedMatches<'a>,
    labels: &'a Labels,
    /// The MEMs that are still to come, and their parts.
    mems: &'a [MergedMem],
    parts: &'a [MergedPart<'a>],
    /// How many of those MEMs have their labels in `sets`.
    ready: usize,
    /// For each shard.
    sets: Vec<PartSets>,
    current: Vec<u32>,
}

/// The labels of one shard's parts.
#[derive(Default)]
struct PartSets {
    sets: LabelSets,
    /// How many of them have been given.
    given: usize,
}

impl<'a> MemLabels<'a> {
    pub fn new(merged: &'a MergedMatches<'a>, labels: &'a Labels) -> Self {
        Self {
            merged,
            labels,
            mems: &merged.mems,
            parts: &merged.parts,
            ready: 0,
            sets: labels.shards.iter().map(|_| PartSets::default()).collect(),
            current: Vec::new(),
        }
    }

    /// The labels of the next MEM, in order.
    pub fn next_mem(&mut self) -> &[u32] {
        if self.ready == 0 {
            self.find_more();
        }
        let (parts, later_parts) = self.parts.split_at(self.mems[0].parts);
        self.mems = &self.mems[1..];
        self.parts = later_parts;
        self.ready -= 1;
        self.current.clear();
        for part in parts {
            let PartSets { sets, given } = &mut self.sets[part.shard];
            let numbers = &self.labels.shards[part.shard];
            sets.for_each(*given, |label| self.current.push(numbers[label]));
            *given += 1;
        }
        if parts.len() > 1 {
            self.current.sort();
            self.current.dedup();
        }
        &self.current
    }

    fn find_more(&mut self) {
        self.ready = self.mems.len().min(self.labels.sets_at_a_time());
        let parts = &self.parts[..self.mems[..self.ready].iter().map(|mem| mem.parts).sum()];
        for (shard, PartSets { sets, given }) in self.sets.iter_mut().enumerate() {
            let mems: Vec<&Mem> =
                parts.iter().filter(|part| part.shard == shard).map(|part| part.mem).collect();
            fill(sets, &self.merged.shards.indexes[shard], &mems, self.merged.slice);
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
        let mut sets = LabelSets::default();
        let groups = self.label_groups();
        let mut labels = Vec::new();
        fill(&mut sets, self, &[self.own(mem)], SLICE);
        sets.for_each(0, |label| labels.push(groups.names.get(label)));
        labels
    }
}
