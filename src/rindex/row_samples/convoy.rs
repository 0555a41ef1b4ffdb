//! Intervals that need the position of every row.
//!
//! Their rows step together as a *convoy*, and split only where different letters precede them. Similar
//! haplotypes rarely do, so a convoy of them costs little more than a few single rows.

use std::hint::select_unpredictable;

use super::RowSamples;
use super::walk::{Arrival, Stored, Walk};
use crate::rindex::{Row, Rows, SEPARATOR, Stepper};

/// In place of a row's tag, once it has met a sample.
const DONE: u32 = u32::MAX;

/// Several rows that have moved together for `steps` LF steps. The first and the last are not done.
#[derive(Clone, Copy)]
struct Convoy {
    rows: Rows,
    blocks: [usize; 2],
    steps: u32,
    /// Where its rows' tags start.
    tags: usize,
    /// Whether some of its rows have just met their samples.
    has_landed: bool,
}

#[derive(Default)]
pub struct Convoys {
    moving: Vec<Convoy>,
    /// The convoys of the round before, while they step.
    stepping: Vec<Convoy>,
    tags: Vec<u32>,
    /// The tags of a convoy that is splitting.
    by_letter: [Vec<u32>; 4],
}

/// What a round of convoys reads, and where it leaves the rows that split from them.
pub struct Round<'a> {
    pub samples: &'a RowSamples,
    /// The steps after which a row gives up, which happens only in a damaged index.
    pub patience: u32,
    pub walks: &'a mut Vec<Walk>,
    pub arrivals: &'a mut Vec<Arrival>,
}

impl Convoys {
    pub fn len(&self) -> usize {
        self.moving.len()
    }

    /// Adds two rows or more, whose tags count up from `tag`.
    pub fn add(&mut self, rows: Rows, tag: u32) {
        if self.moving.is_empty() {
            self.tags.clear();
        }
        self.moving.push(Convoy {
            rows,
            blocks: [0; 2],
            steps: 0,
            tags: self.tags.len(),
            has_landed: false,
        });
        self.tags.extend(tag..tag + rows.count() as u32);
    }

    /// Finds and prefetches the blocks of every convoy, and returns how many convoys there are.
    #[inline(always)]
    pub fn fetch(&mut self, bwt: impl Stepper) -> usize {
        for convoy in &self.moving {
            bwt.prefetch_both(convoy.rows);
        }
        for convoy in &mut self.moving {
            convoy.blocks = bwt.fetch_both(convoy.rows);
        }
        self.moving.len()
    }

    /// One step of the first `fetched` convoys.
    #[inline(always)]
    pub fn advance(&mut self, bwt: impl Stepper, fetched: usize, round: &mut Round) {
        let mut stepping = std::mem::replace(&mut self.moving, std::mem::take(&mut self.stepping));
        for convoy in &mut stepping[..fetched] {
            convoy.has_landed = self.land(*convoy, round);
        }
        for &convoy in &stepping[..fetched] {
            let Convoy { rows, blocks, steps, .. } = convoy;
            let run = bwt.run_at(rows.lo, blocks[0]);
            let together = run.letter != SEPARATOR
                && steps < round.patience
                && (run.end >= rows.hi
                    || bwt.lf(run.letter, rows.hi, blocks[1]) == run.lf + rows.count());
            if !together {
                self.split(bwt, convoy, round);
                continue;
            }
            let moved =
                Convoy { rows: Rows::new(run.lf, rows.count()), steps: steps + 1, ..convoy };
            if convoy.has_landed { self.keep(moved, round) } else { self.moving.push(moved) }
        }
        self.moving.extend(stepping.drain(..).skip(fetched));
        self.stepping = stepping;
    }

    /// Marks the rows that stand on a sample as done, and returns whether there are any.
    #[inline(always)]
    fn land(&mut self, Convoy { rows, steps, tags, .. }: Convoy, round: &mut Round) -> bool {
        let Round { samples, arrivals, .. } = round;
        let before = arrivals.len();
        for sample in samples.sampling.around(rows) {
            let is_own = rows.contains(sample.row);
            // Without a branch on `is_own`, which is as good as random.
            let offset = select_unpredictable(is_own, sample.row.0.wrapping_sub(rows.lo.0), 0);
            let tag = &mut self.tags[tags + offset as usize];
            if is_own & (*tag != DONE) {
                let tag = std::mem::replace(tag, DONE);
                arrivals.push(Arrival::new(samples, Stored::Sample, sample.number, steps, tag));
            }
        }
        arrivals.len() > before
    }

    /// Steps the rows of each base as a convoy of their own, and ends those at a separator.
    #[inline(always)]
    fn split(&mut self, bwt: impl Stepper, convoy: Convoy, round: &mut Round) {
        let Convoy { rows, steps, mut tags, .. } = convoy;
        let mut row = rows.lo;
        let mut firsts = [Row(0); 4];
        while row < rows.hi {
            let run = bwt.run_at(row, bwt.fetch(row));
            let in_run = (row - rows.lo) as usize..(run.end.min(rows.hi) - rows.lo) as usize;
            let run_tags = &self.tags[tags..][in_run];
            match self.by_letter.get_mut(usize::from(run.letter)).filter(|_| steps < round.patience)
            {
                Some(same) => {
                    if same.is_empty() {
                        firsts[usize::from(run.letter)] = run.lf;
                    }
                    same.extend_from_slice(run_tags);
                }
                None => {
                    let numbers = run_tags.iter().zip(bwt.separators_above(row) as usize..);
                    round.arrivals.extend(numbers.filter(|(tag, _)| **tag != DONE).map(
                        |(&tag, number)| {
                            Arrival::new(round.samples, Stored::SegmentStart, number, steps, tag)
                        },
                    ));
                }
            }
            row = run.end;
        }
        for (letter, first) in firsts.into_iter().enumerate() {
            let same = &mut self.by_letter[letter];
            let count = same.len();
            self.tags[tags..][..count].copy_from_slice(same);
            same.clear();
            let rows = Rows::new(first, count as u64);
            self.keep(Convoy { rows, steps: steps + 1, tags, ..convoy }, round);
            tags += count;
        }
    }

    /// Goes on with a convoy's rows from the first that is not done to the last.
    #[inline(always)]
    fn keep(&mut self, convoy: Convoy, round: &mut Round) {
        let tags = &self.tags[convoy.tags..][..convoy.rows.count() as usize];
        let Some(first) = tags.iter().position(|&tag| tag != DONE) else { return };
        let last = tags.iter().rposition(|&tag| tag != DONE).unwrap_or(first);
        let rows = Rows::new(convoy.rows.lo + first as u64, (last - first + 1) as u64);
        if first == last {
            round.walks.push(Walk { rows, block: 0, steps: convoy.steps, tag: tags[first] });
        } else {
            self.moving.push(Convoy { rows, tags: convoy.tags + first, ..convoy });
        }
    }
}
