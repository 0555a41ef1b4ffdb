//! The labels in which MEMs occur.

use super::matches::{Found, Mem};
use super::options::SLICE;
use super::shards::{Hits, Shards};
use crate::accel::LabelSets;
use crate::index::{Direction, Index};
use crate::rindex::{Locator, Rows};
use crate::store::Strings;

/// The bits of the sets that are filled at a time, which should stay in the cache.
const BITS_AT_A_TIME: usize = 1 << 20;
/// With very many labels, there are this many sets all the same, so that their cache misses overlap.
const MIN_SETS: usize = 32;

/// The labels of all shards, numbered in the order of their bytes. One label may span several shards.
pub struct Labels {
    pub names: Strings,
    /// For each shard, the numbers here of its own labels.
    shards: Vec<Vec<u32>>,
}

impl Labels {
    pub fn new(shards: &Shards) -> Self {
        fn own(index: &Index) -> impl Iterator<Item = &[u8]> {
            let names = &index.label_groups().names;
            (0..names.len()).map(|label| names.get(label))
        }
        let mut names: Vec<&[u8]> = shards.indexes.iter().flat_map(own).collect();
        names.sort();
        names.dedup();
        let number = |name| names.partition_point(|&other| other < name) as u32;
        let shards = shards.indexes.iter().map(|index| own(index).map(number).collect()).collect();
        Self { names: Strings::new(&names), shards }
    }
}

/// Goes through the hits of some reads in order, and gives each one's labels. Many are found at a time.
pub struct HitLabels<'a> {
    hits: &'a Hits<'a>,
    labels: &'a Labels,
    /// The next hit, the first whose labels are not found yet, and the numbers of their first parts.
    next: (usize, usize),
    unfound: (usize, usize),
    /// For each shard, the sets of its parts, and how many of them have been given.
    sets: Vec<(LabelSets, usize)>,
    current: Vec<u32>,
}

impl<'a> HitLabels<'a> {
    pub fn new(hits: &'a Hits<'a>, labels: &'a Labels) -> Self {
        let sets = labels.shards.iter().map(|_| Default::default()).collect();
        Self { hits, labels, next: (0, 0), unfound: (0, 0), sets, current: Vec::new() }
    }

    /// The labels of the next hit, in order.
    pub fn next_hit(&mut self) -> &[u32] {
        if self.next == self.unfound {
            self.find_more();
        }
        let parts = &self.hits.parts[self.next.1..][..self.hits.hits[self.next.0].parts];
        self.next = (self.next.0 + 1, self.next.1 + parts.len());
        self.current.clear();
        for part in parts {
            let ((sets, given), numbers) =
                (&mut self.sets[part.shard], &self.labels.shards[part.shard]);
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
        let hits = self.hits.hits[self.next.0..].iter();
        let hits = hits.take((BITS_AT_A_TIME / self.labels.names.len()).max(MIN_SETS));
        let parts = &self.hits.parts[self.next.1..][..hits.clone().map(|hit| hit.parts).sum()];
        self.unfound = (self.next.0 + hits.len(), self.next.1 + parts.len());
        for (shard, (sets, given)) in self.sets.iter_mut().enumerate() {
            let mems: Vec<&Mem> =
                parts.iter().filter(|part| part.shard == shard).map(|part| part.mem).collect();
            fill(sets, &self.hits.shards.indexes[shard], &mems, self.hits.slice);
            *given = 0;
        }
    }
}

impl Index {
    /// The labels in which a MEM of this index occurs, sorted by their bytes.
    ///
    /// In a collection, that takes far less time than locating all its occurrences would.
    pub fn labels(&self, mem: &Mem) -> Vec<&[u8]> {
        let (mut sets, groups, mut labels) =
            (LabelSets::default(), self.label_groups(), Vec::new());
        if self.count_of(mem) > 0 {
            fill(&mut sets, self, &[mem], SLICE);
            sets.for_each(0, |label| labels.push(groups.names.get(label)));
        }
        labels
    }
}

/// Makes a set of each MEM's labels. At most about `slice` positions are held at a time.
fn fill(sets: &mut LabelSets, index: &Index, mems: &[&Mem], slice: u64) {
    let labels = index.label_groups();
    sets.reset(mems.len(), labels.names.len());
    if labels.names.len() == 1 {
        return (0..mems.len()).for_each(|set| sets.insert(set, 0));
    }
    let (mut places, mut intervals) = (Vec::new(), Vec::new());
    for (set, mem) in mems.iter().enumerate() {
        match &mem.found {
            &Found::At(position) => places.push((set, position)),
            Found::Among(positions) => {
                places.extend(positions.iter().map(|&position| (set, position)))
            }
            Found::InShards(_) => unreachable!("no index counts it as its own"),
            &Found::Rows { first, .. } => intervals.push((set, Rows::new(first, mem.count))),
        }
    }
    let rindex = &index.side(Direction::Right).rindex;
    if let Some(row_labels) = &index.row_labels {
        intervals = row_labels.add_to(sets, &rindex.bwt, &intervals);
    }
    let mut locator = Locator::default();
    let mut flush = |locator: &mut Locator, places: &mut Vec<(usize, u64)>| {
        locator.finish(rindex, |tag, position| places[tag as usize].1 = position);
        // Two loops with one random access for each place, so that their cache misses overlap.
        let reference = &index.reference;
        for (_, place) in places.iter_mut() {
            *place = reference.catalog.segment_at(reference.on_forward_strand(*place)) as u64;
        }
        for (set, segment) in places.drain(..) {
            sets.insert(set, labels.number_of(reference.catalog.sequence_of(segment as usize)));
        }
    };
    for (set, rows) in intervals {
        for lo in (rows.lo..rows.hi).step_by(slice as usize) {
            let own = Rows { lo, hi: rows.hi.min(lo + slice) };
            locator.add_each(own, places.len() as u32);
            places.resize(places.len() + own.count() as usize, (set, 0));
            locator.make_room(rindex, |tag, position| places[tag as usize].1 = position);
            if places.len() as u64 >= slice {
                flush(&mut locator, &mut places);
            }
        }
    }
    flush(&mut locator, &mut places);
}
