//! Stage 2, for a batch: locating the seeds of many reads at once, so that their cache misses overlap.

use std::ops::Range;

use super::anchor::{LocatedSeed, allot};
use super::read::hash_of;
use super::seed::{MemSeed, Seeding};
use super::target::AlignTarget;
use super::{FragmentLetters, count_within};

/// About so many occurrences are located at a time.
const OCCURRENCES: u64 = 1 << 15;

/// A read's seeds, and the numbers of the occurrences that are wanted of each.
struct Allotment<'a> {
    seeds: Vec<MemSeed<'a>>,
    wanted: Vec<Range<u64>>,
}

/// A read or pair that waits for its occurrences.
struct PendingFragment<'a> {
    fragment: FragmentLetters<'a>,
    hash: u64,
    reads: Vec<Allotment<'a>>,
}

impl PendingFragment<'_> {
    fn occurrences(&self) -> u64 {
        let wanted = self.reads.iter().flat_map(|read| &read.wanted);
        wanted.map(|numbers| numbers.end - numbers.start).sum()
    }
}

/// Passes `visit` each fragment, with its hash and the located seeds of each of its reads.
pub fn for_each(
    target: &AlignTarget,
    batch: &[FragmentLetters],
    seeding: &Seeding,
    mut visit: impl FnMut(FragmentLetters, u64, &[Vec<LocatedSeed>]),
) {
    let mut seeds = seeding.per_read().into_iter().zip(&seeding.is_settled);
    let mut waiting = Vec::with_capacity(batch.len());
    for &fragment in batch {
        let hash = hash_of(fragment);
        let reads = fragment.iter().zip(&mut seeds).map(|(read, (seeds, &is_settled))| Allotment {
            wanted: allot(target, &seeds, read.len(), is_settled, hash),
            seeds,
        });
        waiting.push(PendingFragment { fragment, hash, reads: reads.collect() });
    }

    let mut waiting = &waiting[..];
    while !waiting.is_empty() {
        let count = count_within(waiting.iter().map(PendingFragment::occurrences), OCCURRENCES);
        let group = waiting.split_off(..count).unwrap_or_default();
        let reads = group.iter().flat_map(|waiting| &waiting.reads);
        let wanted = reads.flat_map(|read| read.seeds.iter().zip(&read.wanted));
        let occurrences =
            target.index.locate_ranges(wanted.map(|(seed, numbers)| (seed.mem, numbers.clone())));
        let mut rest = &occurrences[..];
        let mut located: [Vec<LocatedSeed>; 2] = Default::default();
        for PendingFragment { fragment, hash, reads } in group {
            for (located, read) in located.iter_mut().zip(reads) {
                located.clear();
                for (seed, wanted) in read.seeds.iter().zip(&read.wanted) {
                    let count = (wanted.end - wanted.start) as usize;
                    let occurrences = rest.split_off(..count).unwrap_or_default();
                    located.push(LocatedSeed { seed, occurrences });
                }
            }
            visit(fragment, *hash, &located[..reads.len()]);
        }
    }
}
