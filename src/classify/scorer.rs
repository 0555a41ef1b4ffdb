//! Scoring labels by the bases that their MEMs cover, and placing a read by those scores.

use super::read::WithQualities;
use super::rules::Rules;
use super::same_species::{MatchedRead, is_plausible};
use super::scores::Scores;
use super::tree::Tree;
use crate::accel::LabelSet;
use crate::index::Index;
use crate::search::{Matches, Mem, MemLabels, Search, counts_despite_mask};

/// Where a read or a pair belongs.
#[derive(Clone, Copy)]
pub struct Verdict {
    /// Its place in the tree, unless it is unclassified.
    pub node: Option<usize>,
    pub score: u64,
    pub next_score: u64,
}

/// Goes through the reads of some MEMs in order: [`Self::add_read`] for each mate, and then [`Self::verdict`].
pub struct Scorer<'a> {
    tree: &'a Tree,
    rules: &'a Rules,
    search: &'a Search,
    mem_labels: MemLabels<'a>,
    /// They count a pair's mates as laid end to end.
    scores: Scores,
    /// The mates so far, and their letters.
    mates: Vec<MatchedRead<'a>>,
    len: u64,
    /// The labels behind the last verdict.
    pub tied: LabelSet,
}

impl<'a> Scorer<'a> {
    pub fn new(
        index: &'a Index,
        tree: &'a Tree,
        rules: &'a Rules,
        search: &'a Search,
        matches: &'a Matches,
    ) -> Self {
        Self {
            tree,
            rules,
            search,
            mates: Vec::new(),
            mem_labels: MemLabels::new(index, matches),
            scores: Scores::default(),
            len: 0,
            tied: LabelSet::default(),
        }
    }

    /// Passes `visit` each MEM that counts, with its labels.
    pub fn add_read(
        &mut self,
        read: WithQualities<'a>,
        mems: &'a [Mem],
        mut visit: impl FnMut(&Mem, &LabelSet),
    ) {
        let letters = read.letters;
        let min_length = self.search.min_length_of(letters.len());
        let mut counts = counts_despite_mask(letters, mems, min_length);
        self.mates.push(MatchedRead { read, min_length, mems });
        for mem in mems {
            let labels = self.mem_labels.next_mem();
            if self.rules.dust && !counts(mem) {
                continue;
            }
            self.scores.add(self.len + mem.start..self.len + mem.end, labels);
            visit(mem, labels);
        }
        self.len += letters.len() as u64;
    }

    /// Judges the reads that were added, and starts afresh.
    pub fn verdict(&mut self) -> Verdict {
        let (score, next_score) = self.scores.take_top(self.rules.margin, &mut self.tied);
        let len = std::mem::take(&mut self.len);
        let is_enough = match self.rules.min_coverage {
            // Unlike a product, this quotient rounds as the typed fraction does: 7 of 100 meets 0.07.
            Some(least) => score as f64 / len as f64 >= least,
            None => score > 0 && is_plausible(&self.mates, score, self.rules.dust),
        };
        if !is_enough {
            self.tied.clear();
        }
        self.mates.clear();
        let node = (!self.tied.is_empty()).then(|| self.tree.common(&self.tied));
        Verdict { node, score, next_score }
    }
}
