//! What the rare windows cover: the local matches of some jobs, each with its label.
//!
//! Comparing a match with the text finds its end. In a deep collection that is most of the work, as there are many
//! matches and the text is a grammar. But a match's end is its reverse complement's start, which the BWT gives. And
//! the union of a label's matches stays the same if its k-th start is paired with its k-th end, whichever matches
//! those belong to. Such a pair lies within one match, since k matches start no later, and only k - 1 end earlier.

use std::ops::Range;

use super::sizes::Sizes;
use crate::index::{Direction, Index, SingleIndex};
use crate::search::local::{Local, LocalSearch, SpareTables, Start, Starts};
use crate::search::matches::Found;
use crate::search::options::Search;
use crate::search::patterns::{Job, Patterns};
use crate::seq::{Pattern, Place, Position};

/// An index without all the samples of the r-index's phi function must be this many times as deep for a second
/// search to pay.
const SLOW_LOCATING: u64 = 4;

/// Letters of a portion that a label covers.
pub struct Covered {
    pub portion: usize,
    pub letters: Range<usize>,
    pub label: u32,
}

pub struct RareSearch<'a> {
    pub index: &'a Index,
    pub search: &'a Search,
    pub sizes: Sizes,
    pub tables: &'a SpareTables,
}

impl RareSearch<'_> {
    /// Passes `visit` stretches, in the order of their starts, that cover with each label what its matches do.
    pub fn run(&self, patterns: Patterns, mut visit: impl FnMut(Covered)) {
        let letters = patterns.letters.letters();
        let Some(mut ends) = self.ends(letters, &patterns.jobs) else {
            let matches =
                LocalSearch::of_patterns(self.index, patterns, self.tables.clone(), self.search);
            for Local { read, mem } in matches.flatten() {
                let Found::At(position) = mem.found else {
                    unreachable!("a local match is located")
                };
                let label = self.label_at(mem.shard as usize, position);
                visit(Covered { portion: read, letters: mem.start()..mem.end(), label });
            }
            return;
        };
        for Start { job, at, shard, position } in self.starts(letters, &patterns.jobs) {
            let Job { read, origin, .. } = patterns.jobs[job];
            let label = self.label_at(shard, position);
            // Only a damaged index has more starts than ends.
            let end = ends.pop(label).unwrap_or(at);
            let letters = (at - origin) as usize..end.after(origin) as usize;
            visit(Covered { portion: read, letters, label });
        }
    }

    /// The ends of all matches, unless comparing letters is quicker or there are too many to hold.
    fn ends(&self, letters: Pattern, jobs: &[Job]) -> Option<Ends> {
        // The second search needs the other strand, and locates as many rows again.
        let suits = |index: &SingleIndex| {
            let bwt = &index.rindex(Direction::Left).bwt;
            let locates_quickly =
                index.layout.is_deep() && matches!(index.sections.is_compact(), Ok(false));
            let run_length =
                self.sizes.deep_run_length * if locates_quickly { 1 } else { SLOW_LOCATING };
            !index.is_forward_only() && bwt.len() / bwt.runs().max(1) >= run_length
        };
        if !self.index.shards.iter().all(|shard| suits(shard)) {
            return None;
        }
        let mirrored = |job: &Job| {
            let from = letters.mirror(job.end);
            let starts = from..from + (job.starts.end - job.starts.start);
            Job { from, starts, end: letters.mirror(job.from), ..*job }
        };
        let jobs: Vec<Job> = jobs.iter().rev().map(mirrored).collect();
        let mut ends = Ends {
            tops: vec![None; self.index.sequences.labels().all.names.len()],
            nodes: Vec::new(),
        };
        for Start { at, shard, position, .. } in self.starts(letters, &jobs) {
            if ends.nodes.len() >= self.sizes.max_ends as usize {
                return None;
            }
            ends.push(self.label_at(shard, position), letters.mirror(at));
        }
        Some(ends)
    }

    fn starts(&self, letters: Pattern, jobs: &[Job]) -> impl Iterator<Item = Start> {
        let mut starts = Starts::new(self.search.min_length, self.search.tuning.slice)
            .with_tables(self.tables.clone());
        std::iter::from_fn(move || starts.next_slice_by_place(self.index, letters, jobs)).flatten()
    }

    #[inline]
    fn label_at(&self, shard: usize, position: Position) -> u32 {
        let sequences = &self.index.sequences;
        let sequence =
            sequences.number(shard, self.index.shards[shard].reference.sequence_at(position));
        sequences.labels().all.number_of(sequence) as u32
    }
}

/// A stack of ends for each label, as linked lists. They are pushed from right to left.
struct Ends {
    tops: Vec<Option<u32>>,
    nodes: Vec<StackedEnd>,
}

struct StackedEnd {
    end: Place,
    below: Option<u32>,
}

impl Ends {
    fn push(&mut self, label: u32, end: Place) {
        let below = self.tops[label as usize].replace(self.nodes.len() as u32);
        self.nodes.push(StackedEnd { end, below });
    }

    fn pop(&mut self, label: u32) -> Option<Place> {
        let top = &mut self.tops[label as usize];
        let node = &self.nodes[(*top)? as usize];
        *top = node.below;
        Some(node.end)
    }
}
