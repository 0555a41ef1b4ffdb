//! From sorted phrase suffixes to the BWT's runs, samples and thresholds.
//!
//! Equal phrase suffixes form a *group*, which stands for one row per occurrence of its phrases. If
//! they all follow the same letter, the group is one stretch of a run. Otherwise the parse's BWT
//! orders its rows. That takes time per parse run, not per row, so copies of a genome come free.

use rayon::prelude::*;

use super::dictionary::Dictionary;
use super::parse_bwt::ParseBwt;
use super::suffixes::{Sorter, Suffix};
use super::{Plan, Progress};
use crate::rindex::{Rows, RunList, SEPARATOR, Samples, Sampling, Thresholds, ThresholdsBuilder};
use crate::store::{Ints, IntsBuilder};

/// Added to an LCP within a group, which exceeds those at the group's ends.
const WITHIN_GROUP: u64 = 1 << 10;
const NO_LCP: (u64, u64) = (u64::MAX, 0);

/// `text_end` bounds the text positions.
pub fn build(
    dictionary: &Dictionary,
    parse: &ParseBwt,
    plan: &Plan,
    text_end: u64,
    progress: Progress,
) -> (RunList, Samples, Thresholds) {
    let counts = (0..dictionary.phrases.len())
        .into_par_iter()
        .map(|phrase| parse.count(phrase as u32))
        .collect();
    let sorter = Sorter::new(dictionary, counts);
    let mut out = Assembler::new(plan, text_end);
    let sampling = plan.sampling;
    for pass in sorter.passes() {
        let mut buckets =
            sorter.collect(pass.clone()).into_iter().zip(&sorter.buckets[pass]).peekable();
        let mut finished = Vec::new();
        // One thread assembles the last few buckets while the others sort the next.
        while buckets.peek().is_some() || !finished.is_empty() {
            progress("building the BWT", out.row, sorter.rows);
            let round: Vec<_> = buckets.by_ref().take(8 * rayon::current_num_threads()).collect();
            let expand = |(parts, bucket): (_, &super::suffixes::Bucket)| {
                Slice::new(&sorter, parse, sampling, &sorter.sort(parts), bucket.first_row)
            };
            (_, finished) = rayon::join(
                || finished.into_iter().flatten().for_each(|slice| out.append(slice, &sorter)),
                || round.into_par_iter().map(expand).collect::<Vec<_>>(),
            );
        }
    }
    out.finish(sampling)
}

/// Consecutive rows with one letter.
#[derive(Clone, Copy)]
struct Stretch {
    letter: u8,
    len: u64,
    /// Between its first row and the row above.
    head_lcp: u64,
    /// The least that matters between two of its rows, and the offset of the lower of those.
    inner: (u64, u64),
}

/// The rows of one bucket.
struct Slice {
    first: Suffix,
    last: Suffix,
    stretches: Vec<Stretch>,
    samples: Vec<u64>,
    segment_starts: Vec<u64>,
}

/// Rows whose position is wanted, as the parse row after their phrase and the letters up to there.
#[derive(Default)]
struct Wanted {
    parse_rows: Vec<u64>,
    distances: Vec<u16>,
}

impl Wanted {
    fn push(&mut self, parse_row: u64, suffix: Suffix) {
        self.parse_rows.push(parse_row);
        self.distances.push(suffix.len() as u16);
    }

    fn positions(mut self, parse: &ParseBwt) -> Vec<u64> {
        parse.rows_to_ends(&mut self.parse_rows);
        self.parse_rows
            .iter()
            .zip(self.distances)
            .map(|(end, distance)| end - u64::from(distance))
            .collect()
    }
}

impl Slice {
    fn new(
        sorter: &Sorter,
        parse: &ParseBwt,
        sampling: Sampling,
        suffixes: &[Suffix],
        first_row: u64,
    ) -> Option<Self> {
        let (first, last) = (*suffixes.first()?, *suffixes.last()?);
        let mut stretches: Vec<Stretch> = Vec::new();
        let mut push = |next: Stretch| match stretches.last_mut() {
            Some(last) if last.letter == next.letter => {
                last.inner = last
                    .inner
                    .min((next.head_lcp, last.len))
                    .min((next.inner.0, last.len + next.inner.1));
                last.len += next.len;
            }
            _ => stretches.push(next),
        };

        let (mut row, mut runs, mut located) = (first_row, Vec::new(), Vec::new());
        let mut next_sample = sampling.at_or_after(row);
        for group in suffixes.chunk_by(|_, next| next.lcp().is_none()) {
            let (letter, lcp) = (group[0].letter(), group[0].lcp().unwrap_or(0));
            let rows = Rows::new(row, group.iter().map(|&suffix| sorter.count(suffix)).sum());
            if group.iter().all(|suffix| suffix.letter() == letter) {
                push(Stretch { letter, len: rows.count(), head_lcp: lcp, inner: NO_LCP });
            } else {
                merge_runs(parse, group, &mut runs);
                for (index, &(run, letter)) in runs.iter().enumerate() {
                    let head_lcp = if index == 0 {
                        lcp
                    } else {
                        WITHIN_GROUP + parse.lcp_between(runs[index - 1].0, run)
                    };
                    let run = &parse.runs[run];
                    push(Stretch {
                        letter,
                        len: run.len.into(),
                        head_lcp,
                        inner: (run.inner.0.saturating_add(WITHIN_GROUP), run.inner.1.into()),
                    });
                }
            }
            if next_sample < rows.hi || group.iter().any(|suffix| suffix.letter() == SEPARATOR) {
                located.push((group, row));
                next_sample = sampling.at_or_after(rows.hi);
            }
            row = rows.hi;
        }
        let [samples, segment_starts] = locate(parse, sampling, &located);
        Some(Self { first, last, stretches, samples, segment_starts })
    }
}

/// Lists the parse runs of a group in row order, each with its letter in the text's BWT.
fn merge_runs(parse: &ParseBwt, group: &[Suffix], runs: &mut Vec<(usize, u8)>) {
    runs.clear();
    for suffix in group {
        runs.extend(parse.runs_of(suffix.phrase).iter().map(|&run| (run, suffix.letter())));
    }
    runs.sort_unstable_by_key(|run| run.0);
}

/// The positions of the sampled rows, and of the segment starts, in groups with their first rows.
fn locate(parse: &ParseBwt, sampling: Sampling, groups: &[(&[Suffix], u64)]) -> [Vec<u64>; 2] {
    let (mut samples, mut starts, mut runs) = (Wanted::default(), Wanted::default(), Vec::new());
    for (index, &(group, mut row)) in groups.iter().enumerate() {
        // Three dependent loads lead to a run: ask for each some groups ahead.
        let phrase =
            |ahead: usize| groups.get(index + ahead).map_or(0, |(group, _)| group[0].phrase);
        parse.prefetch_phrase(phrase(12));
        crate::store::prefetch(parse.runs_of(phrase(8)), 0);
        crate::store::prefetch(&parse.runs, parse.runs_of(phrase(4))[0]);

        merge_runs(parse, group, &mut runs);
        let mut sampled = sampling.at_or_after(row);
        for &(run, letter) in &runs {
            let (start, len) = (parse.runs[run].start, u64::from(parse.runs[run].len));
            while sampled < row + len {
                samples.push(start + sampled - row, group[0]);
                sampled = sampling.at_or_after(sampled + 1);
            }
            if letter == SEPARATOR {
                (start..start + len).for_each(|parse_row| starts.push(parse_row, group[0]));
            }
            row += len;
        }
    }
    [samples, starts].map(|wanted| wanted.positions(parse))
}

/// Joins slices, in order, into whole runs, and places the thresholds between them.
struct Assembler {
    row: u64,
    last_suffix: Option<Suffix>,
    /// The letter and length of the run that is not finished.
    open: (u8, u64),
    /// For each letter, the least LCP since its last run and its row.
    least: [(u64, u64); 4],
    runs: RunList,
    samples: IntsBuilder,
    segment_starts: Vec<u64>,
    thresholds: ThresholdsBuilder,
}

impl Assembler {
    fn new(plan: &Plan, text_end: u64) -> Self {
        Self {
            row: 0,
            last_suffix: None,
            open: (SEPARATOR, 0),
            // Above a letter's first run, every row points down.
            least: [(0, 0); 4],
            runs: RunList::default(),
            samples: IntsBuilder::new(text_end),
            segment_starts: Vec::new(),
            thresholds: ThresholdsBuilder::new(plan.mean_run),
        }
    }

    fn append(&mut self, mut slice: Slice, sorter: &Sorter) {
        slice.stretches[0].head_lcp =
            self.last_suffix.replace(slice.last).map_or(0, |last| sorter.lcp(last, slice.first));
        for Stretch { letter, len, head_lcp, inner } in slice.stretches {
            let own = if inner.0 < head_lcp {
                (inner.0, self.row + inner.1)
            } else {
                (head_lcp, self.row)
            };
            if let Some(&(lcp, threshold)) = self.least.get(usize::from(letter)) {
                // On a tie, a threshold at the run's head takes no space. The first must stay at row 0.
                if lcp < head_lcp || threshold == 0 && lcp == 0 {
                    self.thresholds.push(letter, threshold, self.row);
                }
            }
            for (other, least) in (0..).zip(&mut self.least) {
                let lower = if own.0 < least.0 { own } else { *least };
                *least = if other == letter { NO_LCP } else { lower };
            }
            if letter != self.open.0 {
                self.close_run();
            }
            self.open = (letter, self.open.1 + len);
            self.row += len;
        }
        slice.samples.into_iter().for_each(|position| self.samples.push(position));
        self.segment_starts.extend(slice.segment_starts);
    }

    fn close_run(&mut self) {
        if self.open.1 > 0 {
            self.runs.push(self.open.0, std::mem::take(&mut self.open.1));
        }
    }

    fn finish(mut self, sampling: Sampling) -> (RunList, Samples, Thresholds) {
        self.close_run();
        let samples = Samples {
            sampling,
            positions: self.samples.finish(),
            segment_starts: Ints::from_slice(&self.segment_starts),
        };
        (self.runs, samples, self.thresholds.finish())
    }
}
