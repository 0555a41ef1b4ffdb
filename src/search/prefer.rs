//! Listing the occurrences in some sequences before all others.
//!
//! Those of either kind come in the order of their rows. A MEM's rows are located until enough of them are preferred. In a deep collection that
//! passes over other genomes, so once it has cost as much as following the preferred sequences through the graph would, that is done. A MEM
//! in the graph then has its preferred occurrences at once. The answers are the same before and after.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::labels::MemLabels;
use super::matches::{Found, Mem};
use super::positions::Occurrence;
use crate::accel::{LabelSet, Location, Slots, Threads};
use crate::index::{Direction, Index};

/// So many of a MEM's rows are located together with those of other MEMs. Any more are located only if they are needed.
const FIRST_ROWS: u64 = 1024;
/// Looking through this many bytes of the graph for the ends of segments takes as long as locating a row.
const BYTES_PER_ROW: u64 = 128;
/// The preferred sequences may have a passage for so many bytes of the graph, and [`FREE_PASSAGES`] more.
const BYTES_PER_PASSAGE: u64 = 16;
const FREE_PASSAGES: u64 = 1 << 20;

/// The sequences whose occurrences are listed first. All threads share it.
pub struct Preference {
    /// For each sequence, whether it is preferred.
    pub sequences: Vec<bool>,
    /// The labels of the preferred sequences.
    labels: LabelSet,
    shards: Vec<ShardPreference>,
}

struct ShardPreference {
    /// The rows that may still be located before the preferred sequences are followed through the graph.
    allowance: AtomicU64,
    threads: OnceLock<Option<Threads>>,
}

/// The share of a MEM that one shard has, in a batch.
struct Part<'a> {
    mem: &'a Mem,
    /// How many preferred occurrences the graph gave, if it was asked.
    known: Option<usize>,
    /// The number of its first rows that are located.
    head: u64,
}

impl Preference {
    /// Takes, for each sequence of an index, whether it is preferred.
    pub fn new(index: &Index, sequences: Vec<bool>) -> Self {
        let mut labels = LabelSet::default();
        let shard_preference = |shard: usize| {
            let own = 0..index.shards[shard].reference.catalog.len();
            let mut bases = 0;
            for sequence in
                own.map(|own| index.sequences.number(shard, own)).filter(|&one| sequences[one])
            {
                labels.insert(index.sequences.labels().all.number_of(sequence));
                bases += index.sequences.len_of(sequence);
            }
            let graph = index.shards[shard].layout.graph(Direction::Right);
            // Following four bases takes about as long as locating a row.
            let rows = graph.map_or(u64::MAX, |graph| bases / 4 + graph.size() / BYTES_PER_ROW + 1);
            ShardPreference { allowance: rows.into(), threads: OnceLock::new() }
        };
        let shards = (0..index.shards.len()).map(shard_preference).collect();
        Self { sequences, labels, shards }
    }

    /// Up to `limit` occurrences of each of some MEMs, in order, and about a `slice` at a time.
    pub(super) fn occurrences<'a>(
        &'a self,
        index: &'a Index,
        mut mems: &'a [Mem],
        limit: u64,
        slice: u64,
    ) -> impl Iterator<Item = Vec<Occurrence>> {
        let mut long = None;
        std::iter::from_fn(move || {
            let more = Vec::from_iter(long.iter_mut().flatten().take(slice as usize));
            if !more.is_empty() {
                return Some(more);
            } else if mems.first()?.count.min(limit) <= slice {
                return Some(self.batch(index, &mut mems, limit, slice));
            }
            // A MEM that lists more than a slice is located twice, once for either kind, so that none of its occurrences has to wait.
            let mem = mems.split_off_first()?;
            let of_kind = |kind| index.locate(mem).filter(move |one| self.has(one) == kind);
            long = Some(of_kind(true).chain(of_kind(false)).take(mem.count.min(limit) as usize));
            Some(Vec::new())
        })
    }

    #[inline]
    fn has(&self, occurrence: &Occurrence) -> bool {
        self.sequences[occurrence.sequence]
    }

    /// Takes some MEMs from the front, of which none lists more than a slice, and returns their listed occurrences.
    fn batch(&self, index: &Index, mems: &mut &[Mem], limit: u64, slice: u64) -> Vec<Occurrence> {
        let threads = Vec::from_iter(self.shards.iter().map(|shard| shard.threads.get()?.as_ref()));
        let in_threads = |part: &Mem| {
            let Found::InGraph { location, slots: [lo, hi], .. } = part.found else { return None };
            let slots = Slots { lo: lo.into(), hi: hi.into() };
            Some((
                threads[index.shard_of(part)].filter(|_| part.count > 1)?,
                Location::from_bytes(location),
                slots,
            ))
        };
        let (mut parts, mut nears) = (Vec::new(), Vec::<Range<usize>>::new());
        let (mut taken, mut rows) = (0, 0);
        while let Some(mem) =
            mems.get(taken).filter(|mem| mem.count.min(limit) <= slice && rows < slice)
        {
            for mem in mem.parts() {
                let near = in_threads(mem).map(|(threads, location, _)| threads.near(location));
                let head = mem.count.min(if near.is_some() {
                    limit
                } else {
                    limit.max(FIRST_ROWS.min(slice))
                });
                parts.push(Part { mem, known: None, head });
                nears.push(near.unwrap_or_default());
                rows += head;
            }
            taken += 1;
        }

        // Each occurrence that the graph gives becomes a MEM of its own.
        let mut singles = Vec::new();
        for (part, near) in parts.iter_mut().zip(nears) {
            if let Some((threads, location, slots)) = in_threads(part.mem) {
                let single = |position| Mem {
                    count: 1,
                    found: Found::InGraph {
                        location: location.to_bytes(),
                        slots: [0; 2],
                        position,
                    },
                    ..*part.mem
                };
                let before = singles.len();
                singles.extend(
                    threads.positions(near, location, slots).take(part.head as usize).map(single),
                );
                part.known = Some(singles.len() - before);
                part.head *= u64::from(part.known != Some(part.head as usize));
            }
        }
        let singles = index.locate_ranges(singles.iter().map(|single| (single, 0..1)));
        let heads = index.locate_ranges(parts.iter().map(|part| (part.mem, 0..part.head)));
        self.charge(index, &parts);

        let (mut parts, mut singles, mut heads) = (&parts[..], &singles[..], &heads[..]);
        let mut listed = Vec::new();
        for mem in mems.split_off(..taken).unwrap_or_default() {
            let end = listed.len() + mem.count.min(limit) as usize;
            let all_heads = heads;
            for part in parts.split_off(..mem.parts().len()).unwrap_or_default() {
                let head = heads.split_off(..part.head as usize).unwrap_or_default();
                let located =
                    part.known.and_then(|known| singles.split_off(..known)).unwrap_or(head);
                listed.extend(located.iter().filter(|one| self.has(one)).take(end - listed.len()));
                if part.known.is_none() && listed.len() < end && self.may_follow(index, part) {
                    let tail = index.locate(part.mem).skip(head.len());
                    listed.extend(tail.filter(|one| self.has(one)).take(end - listed.len()));
                }
            }
            // Fewer than `limit` are preferred, so the first `limit` rows have enough others.
            let all_heads = &all_heads[..all_heads.len() - heads.len()];
            listed.extend(all_heads.iter().filter(|one| !self.has(one)).take(end - listed.len()));
            // Only a damaged index falls short.
            if listed.len() < end {
                listed.extend(index.locate(mem).take(end - listed.len()));
            }
        }
        listed
    }

    /// Whether preferred occurrences may follow a part's first rows. Its labels tell, if they are quick to find.
    fn may_follow(&self, index: &Index, part: &Part) -> bool {
        let shard = &index.shards[index.shard_of(part.mem)];
        let has_quick_labels = shard.label_masks.is_some() || shard.layout.node_labels().is_some();
        part.mem.count > part.head
            && (!has_quick_labels
                || MemLabels::of_one(index, part.mem).next_mem().meets(&self.labels))
    }

    /// Counts the rows that the graph could have spared. The thread that spends a shard's allowance follows its sequences, while the others go on.
    fn charge(&self, index: &Index, parts: &[Part]) {
        for (number, ShardPreference { allowance, threads }) in self.shards.iter().enumerate() {
            let is_spared = |part: &&Part| {
                matches!(part.mem.found, Found::InGraph { .. })
                    && index.shard_of(part.mem) == number
            };
            let spend = |left: u64| {
                let rows = || parts.iter().filter(is_spared).map(|part| part.head - 1).sum::<u64>();
                (left > 0).then(|| left.saturating_sub(rows()))
            };
            let shard = &index.shards[number];
            if let Ok(left) = allowance.fetch_update(Relaxed, Relaxed, spend)
                && spend(left) == Some(0)
                && let Some(graph) = shard.layout.graph(Direction::Right)
            {
                let is_chosen = |position| {
                    self.sequences
                        [index.sequences.number(number, shard.reference.sequence_at(position))]
                };
                let limit = (graph.size() / BYTES_PER_PASSAGE + FREE_PASSAGES) as usize;
                threads.get_or_init(|| {
                    Threads::new(graph, shard.rindex(Direction::Right), is_chosen, limit)
                });
            }
        }
    }

    /// Whether the preferred sequences of any shard have been followed through its graph.
    #[cfg(test)]
    pub(super) fn has_threads(&self) -> bool {
        self.shards.iter().any(|shard| matches!(shard.threads.get(), Some(Some(_))))
    }
}
