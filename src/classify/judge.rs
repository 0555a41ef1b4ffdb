//! A read's way through the [`Scorer`], and what is kept of it: its verdict, its tied labels, and its part in a [`Sample`].

use super::abundance::{Observer, Sample};
use super::read::WithQualities;
use super::scorer::{Scorer, Verdict};
use super::ties::Ties;
use crate::accel::{LabelSet, Page};
use crate::search::{Mem, Search};

/// Goes through the reads of some MEMs in order: [`Self::add_read`] for each mate, and then [`Self::verdict`].
/// [`Self::finish`] comes last.
pub struct Judge<'a> {
    pub scorer: Scorer<'a>,
    search: &'a Search,
    sample: Option<(&'a Sample<'a>, Observer)>,
}

/// The words of a bitmap of some labels, with their numbers.
#[inline]
fn words(labels: &LabelSet) -> impl Iterator<Item = (usize, u64)> {
    labels.pages().iter().flat_map(|(number, page)| (number * Page::WORDS..).zip(page.0))
}

impl<'a> Judge<'a> {
    pub fn new(scorer: Scorer<'a>, search: &'a Search, sample: Option<&'a Sample<'a>>) -> Self {
        Self { scorer, search, sample: sample.map(|sample| (sample, sample.observer())) }
    }

    /// Passes `visit` each MEM that counts, with its labels.
    pub fn add_read(
        &mut self,
        read: WithQualities<'a>,
        mems: &'a [Mem],
        mut visit: impl FnMut(&Mem, &LabelSet),
    ) {
        let Some((_, observer)) = &mut self.sample else {
            return self.scorer.add_read(read, mems, visit);
        };
        self.scorer.add_read(read, mems, |mem, labels| {
            observer.add_mem(mem, words(labels));
            visit(mem, labels);
        });
        let len = read.letters.len();
        observer.add_mate(len, self.search.min_length_of(len), mems);
    }

    /// Judges the reads that were added, and starts afresh.
    pub fn verdict(&mut self) -> Verdict {
        let verdict = self.scorer.verdict();
        if let Some((_, observer)) = &mut self.sample {
            observer.add_ties(words(&self.scorer.tied));
        }
        verdict
    }

    /// The labels behind the last verdict, as the words of [`Ties`].
    pub fn packed_ties(&mut self) -> Box<[u64]> {
        let mut packed = Vec::new();
        Ties::append(words(&self.scorer.tied), &mut packed);
        packed.into()
    }

    /// Adds the reads to the sample.
    pub fn finish(self) {
        if let Some((sample, observer)) = self.sample {
            sample.merge(&observer.tally);
        }
    }
}
