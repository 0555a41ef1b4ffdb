//! Scoring labels by the bases that their MEMs cover, and placing a read by those scores.

use super::read::WithQualities;
use super::rules::Rules;
use super::same_species::{MatchedRead, is_plausible};
use super::tree::Tree;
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

#[derive(Clone, Copy, Default)]
struct LabelScore {
    bases: u64,
    /// Where the last MEM ends, with a pair's mates laid end to end.
    end: u64,
}

/// Goes through the reads of some MEMs in order: [`Self::add_read`] for each mate, and then [`Self::verdict`].
pub struct Scorer<'a> {
    tree: &'a Tree,
    rules: &'a Rules,
    search: &'a Search,
    mem_labels: MemLabels<'a>,
    by_label: Vec<LabelScore>,
    /// The labels that cover anything.
    scored: Vec<u32>,
    /// The mates so far, and their letters.
    mates: Vec<MatchedRead<'a>>,
    len: u64,
    /// The labels behind the last verdict, in no order.
    pub tied: Vec<u32>,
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
            by_label: vec![LabelScore::default(); index.sequences.labels().all.names.len()],
            scored: Vec::new(),
            len: 0,
            tied: Vec::new(),
        }
    }

    /// Passes `visit` each MEM that counts, with its labels.
    pub fn add_read(
        &mut self,
        read: WithQualities<'a>,
        mems: &'a [Mem],
        mut visit: impl FnMut(&Mem, &[u32]),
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
            for &label in labels {
                let cover = &mut self.by_label[label as usize];
                self.scored.extend((cover.bases == 0).then_some(label));
                // MEMs come in order of their starts, and so of their ends.
                cover.bases += self.len + mem.end - cover.end.max(self.len + mem.start);
                cover.end = self.len + mem.end;
            }
            visit(mem, labels);
        }
        self.len += letters.len() as u64;
    }

    /// Judges the reads that were added, and starts afresh.
    pub fn verdict(&mut self) -> Verdict {
        let score =
            self.scored.iter().map(|&label| self.by_label[label as usize].bases).max().unwrap_or(0);
        let mut next_score = 0;
        self.tied.clear();
        for label in self.scored.drain(..) {
            match std::mem::take(&mut self.by_label[label as usize]).bases {
                bases if score - bases <= self.rules.margin => self.tied.push(label),
                bases => next_score = next_score.max(bases),
            }
        }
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
