//! Backward searches of one length from many places of a pattern, interleaved so that their cache misses overlap.
//!
//! Each takes a step for each letter, and ends early once too few rows are left.

use std::sync::Arc;

use crate::accel::KmerTable;
use crate::index::{Direction, Index, SingleIndex};
use crate::rindex::{Bwt, IN_FLIGHT, Rows};
use crate::seq::{Pattern, Place};

/// A string with this many letters more than log4(n) seldom occurs by chance.
const BEYOND_CHANCE: u64 = 4;

/// How many consecutive windows share one search. What they have in common is at least half a window, and too long
/// to occur by chance if L allows.
pub fn windows_per_search(bwt: &Bwt, min_length: u64) -> u64 {
    let unique_len = u64::from(bwt.len().max(1).ilog(4)) + BEYOND_CHANCE;
    (min_length / 2).min(min_length.saturating_sub(unique_len)).max(1)
}

/// Small k-mer tables for the shards that have none loaded. They pay only for a long search.
#[derive(Clone, Default)]
pub struct SpareTables(Arc<[Option<KmerTable>]>);

/// What a scan reads of a shard.
#[derive(Clone, Copy)]
pub struct Scanned<'a> {
    pub bwt: &'a Bwt,
    table: Option<&'a KmerTable>,
}

impl SpareTables {
    /// Builds the tables on the current rayon pool.
    pub fn new(index: &Index, k: u64) -> Self {
        let spare = |index: &Arc<SingleIndex>| {
            let build = || KmerTable::new(&index.rindex(Direction::Left).bwt, k);
            index.kmer_table(Direction::Left).is_none().then(build)
        };
        Self(index.shards.iter().map(spare).collect())
    }

    pub fn shard<'a>(&'a self, index: &'a Index, shard: usize) -> Scanned<'a> {
        let table = index.shards[shard].kmer_table(Direction::Left);
        let table = table.or_else(|| self.0.get(shard)?.as_ref());
        Scanned { bwt: &index.shards[shard].rindex(Direction::Left).bwt, table }
    }
}

pub struct BackwardScan {
    /// A search ends after this many steps.
    pub steps: u64,
    /// A search also ends once it has fewer rows than this.
    pub min_count: u64,
    /// The first steps, which the caller need not see. The k-mer table may stand in for them.
    pub unseen_steps: u64,
}

#[derive(Clone, Copy)]
struct ScanState {
    number: usize,
    at: Place,
    rows: Rows,
}

impl BackwardScan {
    /// Searches backward from each end. For each step, `visit` gets the end's number, the start of the letters so
    /// far, their rows, and the rows with one letter more.
    #[inline(always)]
    pub fn run(
        &self,
        Scanned { bwt, table }: Scanned,
        letters: Pattern,
        ends: &[Place],
        mut visit: impl FnMut(usize, Place, Rows, Rows),
    ) {
        let all_rows = bwt.all_rows();
        let table = table.filter(|table| table.k() <= self.unseen_steps);
        let start = |(number, &end): (usize, &Place)| {
            let from_table = table.and_then(|table| {
                ends.get(number + IN_FLIGHT)
                    .inspect(|&&later| table.prefetch(letters.before(later)));
                Some((end - table.k(), table.get(letters.before(end))?))
            });
            let (at, rows) = from_table.unwrap_or((end, all_rows));
            (rows.count() >= self.min_count).then_some(ScanState { number, at, rows })
        };
        bwt.interleave(
            ends.iter().enumerate().filter_map(start),
            |search| (search.rows, letters.letter_before(search.at)),
            |search, step| {
                let ScanState { number, at, rows } = *search;
                visit(number, at, rows, step.rows);
                *search = ScanState { number, at: Place(at.0.wrapping_sub(1)), rows: step.rows };
                let steps = ends[number].0.wrapping_sub(at.0) + 1;
                (step.rows.count() >= self.min_count) & (steps < self.steps)
            },
        );
    }
}
