//! Separates the frequent windows of some patterns from the rare ones.
//!
//! A *span* is some consecutive windows, and its *core* the letters that all of them hold. No window occurs more
//! often than the core does. So one search, which ends as soon as few rows are left, shows that a whole span is rare.

use std::ops::Range;

use super::sizes::Sizes;
use crate::index::{Direction, Index};
use crate::search::local::{BackwardScan, SpareTables, windows_per_search};
use crate::search::patterns::{Job, Patterns};
use crate::seq::Place;

/// The windows from `first` to `last`, both included, by their starts. A span's last window is the next one's first.
#[derive(Clone, Copy)]
pub struct WindowSpan {
    pub job: usize,
    pub first: Place,
    pub last: Place,
}

impl WindowSpan {
    pub fn core(self, min_length: u64) -> Range<Place> {
        self.last..self.first + min_length
    }
}

/// Every window of some patterns is in one of these, or in both.
pub struct Spans {
    pub frequent: Vec<WindowSpan>,
    /// Neighbouring rare spans, joined. Their local matches are cut off at a job's ends.
    pub rare: Vec<Job>,
}

impl Spans {
    pub fn new(
        index: &Index,
        tables: &SpareTables,
        patterns: &Patterns,
        min_length: u64,
        sizes: Sizes,
    ) -> Self {
        let strides = index
            .shards
            .iter()
            .map(|index| windows_per_search(&index.rindex(Direction::Left).bwt, min_length));
        let stride = strides.min().unwrap_or(1);
        let mut all = Vec::new();
        for (job, Job { starts, .. }) in patterns.jobs.iter().enumerate() {
            let last = starts.end - 1;
            let firsts = (starts.start.0..last.0.max(starts.start.0 + 1)).step_by(stride as usize);
            all.extend(firsts.map(Place).map(|first| WindowSpan {
                job,
                first,
                last: last.min(first + stride),
            }));
        }

        let ends: Vec<Place> = all.iter().map(|span| span.core(min_length).end).collect();
        let core_len = (min_length - stride).max(1);
        let mut is_frequent = vec![false; all.len()];
        for (shard, labels) in index.sequences.labels().own.iter().enumerate() {
            let labels = labels.names.len() as u64;
            let min_count = sizes.frequent(labels);
            let scan = BackwardScan { steps: core_len, unseen_steps: core_len - 1, min_count };

            scan.run(
                tables.shard(index, shard),
                patterns.letters.letters(),
                &ends,
                |span, at, _, rows| {
                    is_frequent[span] |=
                        (ends[span].after(at) + 1 == core_len) & (rows.count() >= min_count);
                },
            );
        }

        let mut spans = Self { frequent: Vec::new(), rare: Vec::new() };
        for (span, is_frequent) in all.into_iter().zip(is_frequent) {
            let starts = span.first..span.last + 1;
            let end = span.last + min_length;
            match spans.rare.last_mut() {
                _ if is_frequent => spans.frequent.push(span),
                Some(job) if job.starts.contains(&span.first) => {
                    job.starts.end = starts.end;
                    job.end = end;
                }
                _ => spans.rare.push(Job {
                    from: span.first,
                    starts,
                    end,
                    ..patterns.jobs[span.job]
                }),
            }
        }
        spans
    }
}
