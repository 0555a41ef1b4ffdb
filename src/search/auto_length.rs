//! `-L auto`: for each read, the least L at which a random read as long seldom has a MEM.
//!
//! If a random k-mer occurs in the reference with probability p, then a random read of m letters has a match of L
//! letters with a probability of about (m - L + 1) p / 4^(L - k). That p is measured by searching for fixed pseudo-random
//! k-mers. So it counts distinct sequence, not copies, and is the same for shards as for one index of their sequences.

use super::driver;
use super::matches::{Matches, Stats};
use super::options::{AutoLength, Goal, Search};
use crate::index::{Index, SingleIndex};
use crate::seq::BASES;
use crate::store::mix;

/// The share of random reads that may have a MEM.
const CHANCE: f64 = 1e-4;
/// The k-mers that are searched for. k falls until so many of them occur that p is known to a tenth.
const PROBES: u64 = 4096;
const ENOUGH_HITS: usize = 100;

impl AutoLength {
    /// Searches with the engine of `search`, since the index may have been opened for that engine alone.
    pub fn measure(index: &Index, search: &Search) -> Self {
        let lens = (0..index.sequences.count()).map(|sequence| index.sequences.len_of(sequence));
        let mut k = u64::from(lens.sum::<u64>().max(1).ilog(4)) + 3;
        let hits = loop {
            match probes_that_occur(index, search, k) {
                hits if hits >= ENOUGH_HITS || k == 1 => break hits.max(1),
                _ => k -= 1,
            }
        };
        let windows = CHANCE * PROBES as f64 / hits as f64;
        let more = (-windows.log(4.0)).ceil();
        Self {
            least: k + more as u64,
            windows: windows * 4f64.powf(more),
            whole_short_reads: false,
        }
    }
}

fn probes_that_occur(index: &Index, search: &Search, k: u64) -> usize {
    let letters: Vec<u8> = (0..PROBES * k).map(|at| BASES[(mix(at) >> 62) as usize]).collect();
    let search = Search { goal: Goal::Any, ..Search::new(k as usize).engine(search.engine) };
    index.find(letters.chunks(k as usize), &search, false).mems.len()
}

/// As [`driver::run`], but each read with its own L. The reads that share an L are searched together.
pub fn run<'a>(
    index: &SingleIndex,
    reads: impl Iterator<Item = &'a [u8]> + Clone,
    search: &Search,
    parallel: bool,
) -> Matches {
    let lengths: Vec<u64> = reads.clone().map(|read| search.min_length_of(read.len())).collect();
    let mut distinct = lengths.clone();
    distinct.sort_unstable();
    distinct.dedup();
    let search_at = |min_length: u64| Search { min_length, ..search.clone() };
    if let [only] = distinct[..] {
        return driver::run(index, reads, &search_at(only), parallel);
    }
    let mut stats = Stats::default();
    let search_group = |&min_length: &u64| {
        let group = reads.clone().zip(&lengths).filter(|&(_, &length)| length == min_length);
        let found =
            driver::run(index, group.map(|(read, _)| read), &search_at(min_length), parallel);
        stats += found.stats;
        let counts: Vec<usize> = found.per_read().map(<[_]>::len).collect();
        (counts.into_iter(), found.mems.into_iter())
    };
    let mut groups: Vec<_> = distinct.iter().map(search_group).collect();
    let mut all = Matches { mems: Vec::new(), starts: vec![0], stats, slice: search.tuning.slice };
    for length in &lengths {
        let (counts, mems) = &mut groups[distinct.partition_point(|other| other < length)];
        all.mems.extend(mems.take(counts.next().unwrap_or(0)));
        all.starts.push(all.mems.len());
    }
    all
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::IndexBuilder;

    fn dna(rng: &mut Rng, len: usize) -> Vec<u8> {
        (0..len).map(|_| BASES[rng.usize(..4)]).collect()
    }

    fn shards(parts: &[&[&[u8]]]) -> Index {
        let index = |sequences: &&[&[u8]]| {
            let add = |builder: IndexBuilder, (number, letters)| {
                builder.add_sequence(format!("s{number}"), letters).unwrap()
            };
            sequences.iter().enumerate().fold(IndexBuilder::new(), add).build().unwrap()
        };
        Index::new(parts.iter().map(index).collect()).unwrap()
    }

    #[test]
    fn lengths_follow_the_distinct_sequence_however_it_is_copied_or_sharded() {
        let genome = &dna(&mut Rng::with_seed(1), 20_000)[..];
        let measure = |parts: &[&[&[u8]]]| AutoLength::measure(&shards(parts), &Search::new(1));
        let (one, copies) = (measure(&[&[genome]]), measure(&[&[genome; 20]]));
        let sharded = measure(&[&[genome; 10], &[genome; 10]]);
        for len in [20, 36, 150, 1000, 15_000, 1_000_000] {
            let chance =
                |length: u64| 40_000.0 * (len + 1 - length) as f64 / 4f64.powi(length as i32);
            for length in [one, copies].map(|auto| auto.of(len as usize)) {
                assert!(
                    chance(length) < 1.3 * CHANCE && chance(length - 1) > 0.7 * CHANCE,
                    "{len}"
                );
            }
            assert_eq!(sharded.of(len as usize), copies.of(len as usize));
        }
        assert_eq!([0, 9].map(|len| one.or_whole_read().of(len)), [1, 9]);
        assert!(one.of(9) > 9);
    }

    #[test]
    fn mixed_reads_get_the_mems_that_each_gets_alone() {
        let mut rng = Rng::with_seed(2);
        let genome = dna(&mut rng, 5000);
        let shards = shards(&[&[&genome]]);
        let auto = AutoLength::measure(&shards, &Search::new(1)).or_whole_read();
        let read = |_| {
            let len = rng.usize(..2000) >> rng.u32(..8);
            let mut read = genome[rng.usize(..3000)..][..len].to_vec();
            (0..len / 15).for_each(|_| read[rng.usize(..len)] = BASES[rng.usize(..4)]);
            read
        };
        let reads: Vec<Vec<u8>> = (0..200).map(read).collect();
        let index = &shards;
        let together = run(
            &index.shards[0],
            reads.iter().map(Vec::as_slice),
            &Search::new(1).auto(auto),
            false,
        );
        for (read, mems) in reads.iter().zip(together.per_read()) {
            let alone = index.search(&[read], &Search::new(auto.of(read.len()) as usize)).unwrap();
            assert_eq!(mems, alone.of(0));
        }
    }
}
