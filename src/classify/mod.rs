//! Classifying reads: the [`scorer`] finds the labels whose MEMs cover the most of a read, and the [`tree`] has
//! their lowest common ancestor (LCA). A *label* names a group of sequences, such as a genome or a taxon.
//!
//! After the search, labels are taken as sets, and their [`scores`] are added to 512 at a time.
//! [`abundance`] estimates from all reads which labels a sample holds.

mod abundance;
mod judge;
mod read;
mod rules;
mod same_species;
mod scorer;
mod scores;
mod ties;
mod tree;

use std::sync::{Arc, OnceLock};

pub use abundance::{Abundance, Sample};
pub use judge::Judge;
use rayon::prelude::*;
pub use read::{Sequenced, WithQualities};
pub use rules::Rules;
use scorer::{Scorer, Verdict};
pub use ties::TiedLabels;
pub use tree::{ROOT, Tree};

use crate::accel::LabelSet;
use crate::error::{Error, Result};
use crate::index::Index;
use crate::search::{AutoLength, Engine, Matches, Search, check_read};
use crate::store::Strings;

/// So few reads and letters, with their MEMs, stay in the processor's cache.
const READS_AT_A_TIME: usize = 2048;
const LETTERS_AT_A_TIME: usize = 1 << 20;

/// Tells which label, or lineage, each read is from, as `memfind classify` does.
///
/// ```
/// use memfind::{Classifier, IndexBuilder, Rules};
///
/// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
/// let classifier = Classifier::new(builder.build()?)?;
/// let found = classifier.classify(&["TTACAGGC", "GATTACA", "CGCGCGCG"], &Rules::new(6))?;
/// let labels: Vec<_> = found.iter().map(|read| read.label).collect();
/// assert_eq!(labels, [Some(&b"a"[..]), Some(b"root"), None]);
/// # Ok::<(), memfind::Error>(())
/// ```
pub struct Classifier {
    index: Arc<Index>,
    /// The names of the labels.
    pub(crate) labels: Strings,
    pub(crate) tree: Tree,
    auto_length: OnceLock<AutoLength>,
}

/// Where a [`Classifier`] places a read or a pair. A label's *score* is the number of bases that its MEMs cover.
///
/// ```
/// use memfind::{Classifier, IndexBuilder, Rules};
///
/// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
/// let classifier = Classifier::new(builder.build()?)?;
/// let found = classifier.classify(&["TTACAGGC", "GATTACA"], &Rules::new(6))?;
/// assert_eq!((found[0].label, found[0].score, found[0].ties), (Some(&b"a"[..]), 8, 1));
/// // Both labels hold the second read.
/// assert_eq!((found[1].label, found[1].score, found[1].ties), (Some(&b"root"[..]), 7, 2));
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Classification<'a> {
    /// The label with the top score, or the lineage that the tied ones share, or `root`. `None` if it is unclassified.
    pub label: Option<&'a [u8]>,
    /// That taxon's taxid, if a taxonomy or a table of labels gave one. The root's is 1.
    pub taxid: Option<u32>,
    /// The top score.
    pub score: u64,
    /// The best score of a label that is not tied, or 0.
    pub next_score: u64,
    /// The number of tied labels: 1 for a clear winner, and 0 if it is unclassified.
    pub ties: usize,
}

impl Classifier {
    /// Arranges the labels of an index in a tree.
    ///
    /// # Errors
    /// [`Error::Input`] if the taxonomies of its files disagree.
    pub fn new(index: impl Into<Arc<Index>>) -> Result<Self> {
        let index = index.into();
        let labels = index.sequences.labels().all.names.clone();
        let tree = Tree::new(&index.sequences)?;
        Ok(Self { index, labels, tree, auto_length: OnceLock::new() })
    }

    /// The index that it searches.
    pub fn shards(&self) -> &Index {
        &self.index
    }

    /// Classifies each read. A megabase or more is shared among the threads of the current rayon pool.
    ///
    /// # Errors
    /// As for [`Index::search`](crate::Index::search), if the minimum coverage is not from 0 to 1, and if a read's
    /// qualities are not one for each letter.
    pub fn classify<R: Sequenced>(
        &self,
        reads: &[R],
        rules: &Rules,
    ) -> Result<Vec<Classification<'_>>> {
        self.judge(&singles(reads), rules, None, |found, _| found)
    }

    /// The same for pairs, whose mates' scores add up.
    ///
    /// # Errors
    /// As for [`Self::classify`].
    pub fn classify_pairs<R: Sequenced>(
        &self,
        pairs: &[[R; 2]],
        rules: &Rules,
    ) -> Result<Vec<Classification<'_>>> {
        self.judge(&mates(pairs), rules, None, |found, _| found)
    }

    /// As [`Self::classify`], with each read's tied labels.
    ///
    /// ```
    /// use memfind::{Classifier, IndexBuilder, Rules};
    ///
    /// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
    /// let classifier = Classifier::new(builder.build()?)?;
    /// let (_, tied) = &classifier.classify_listed(&["GATTACA"], &Rules::new(6))?[0];
    /// assert!(tied.names().eq([b"a", b"b"]));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::classify`].
    pub fn classify_listed<R: Sequenced>(
        &self,
        reads: &[R],
        rules: &Rules,
    ) -> Result<Vec<(Classification<'_>, TiedLabels)>> {
        self.judge(&singles(reads), rules, None, |found, judge| (found, self.tied_labels(judge)))
    }

    /// The same for pairs.
    ///
    /// # Errors
    /// As for [`Self::classify`].
    pub fn classify_pairs_listed<R: Sequenced>(
        &self,
        pairs: &[[R; 2]],
        rules: &Rules,
    ) -> Result<Vec<(Classification<'_>, TiedLabels)>> {
        self.judge(&mates(pairs), rules, None, |found, judge| (found, self.tied_labels(judge)))
    }

    fn tied_labels(&self, judge: &mut Judge) -> TiedLabels {
        TiedLabels { names: self.labels.clone(), packed: judge.packed_ties() }
    }

    /// The search for the MEMs that some rules score.
    pub(crate) fn search(&self, rules: &Rules, engine: Engine) -> Search {
        let search = Search::new(rules.min_length.unwrap_or(1) as usize).engine(engine);
        if rules.min_length.is_some() {
            return search;
        }
        let auto = *self.auto_length.get_or_init(|| AutoLength::measure(&self.index, &search));
        search.auto(auto)
    }

    /// A judge of some reads, which adds them to a `sample` if there is one.
    pub(crate) fn new_judge<'a>(
        &'a self,
        rules: &'a Rules,
        search: &'a Search,
        matches: &'a Matches,
        sample: Option<&'a Sample<'a>>,
    ) -> Judge<'a> {
        Judge::new(Scorer::new(&self.index, &self.tree, rules, search, matches), search, sample)
    }

    /// The only one of some tied labels, or else the lineage of their place in the tree.
    pub(crate) fn label(&self, tied: &LabelSet, node: Option<usize>) -> Option<&[u8]> {
        match tied.ends() {
            Some((first, last)) if first == last => Some(self.labels.get(first)),
            _ => node.map(|node| self.tree.lineage(node, &self.labels)),
        }
    }

    /// Classifies reads or pairs, adds them to a sample if there is one, and returns what `keep` makes of each.
    fn judge<'a, T: Send, const MATES: usize>(
        &'a self,
        fragments: &[[WithQualities; MATES]],
        rules: &Rules,
        sample: Option<&Sample>,
        keep: impl Fn(Classification<'a>, &mut Judge) -> T + Sync,
    ) -> Result<Vec<T>> {
        if rules.min_length == Some(0) || !(0.0..=1.0).contains(&rules.min_coverage.unwrap_or(0.0))
        {
            return Err(Error::Input(
                "the minimum length must be at least 1, and the minimum coverage from 0 to 1"
                    .into(),
            ));
        }
        for (number, mates) in fragments.iter().enumerate() {
            for &WithQualities { letters, qualities } in mates {
                check_read(number, letters)?;
                if !qualities.is_empty() && qualities.len() != letters.len() {
                    return Err(Error::Input(format!(
                        "reads[{number}] does not have one quality for each letter"
                    )));
                }
            }
        }
        let letters: usize = fragments.as_flattened().iter().map(|read| read.letters.len()).sum();
        if letters < LETTERS_AT_A_TIME {
            return Ok(self.judge_group(fragments, rules, sample, &keep));
        }
        let group_len = (fragments.len() / (letters / LETTERS_AT_A_TIME)).clamp(1, READS_AT_A_TIME);
        Ok(fragments
            .par_chunks(group_len)
            .flat_map_iter(|group| self.judge_group(group, rules, sample, &keep))
            .collect())
    }

    fn judge_group<'a, T, const MATES: usize>(
        &'a self,
        fragments: &[[WithQualities; MATES]],
        rules: &Rules,
        sample: Option<&Sample>,
        keep: impl Fn(Classification<'a>, &mut Judge) -> T,
    ) -> Vec<T> {
        let search = &self.search(rules, Engine::Auto);
        let letters = fragments.as_flattened().iter().map(|read| read.letters);
        let matches = self.index.find(letters, search, false);
        let mut judge = self.new_judge(rules, search, &matches, sample);
        let mut per_read = matches.per_read();
        let mut found = Vec::with_capacity(fragments.len());
        for mates in fragments {
            for (&read, mems) in mates.iter().zip(&mut per_read) {
                judge.add_read(read, mems, |_, _| ());
            }
            let Verdict { node, score, next_score } = judge.verdict();
            let label = self.label(&judge.scorer.tied, node);
            let taxid = node.and_then(|node| self.tree.nodes[node].taxid);
            let ties = judge.scorer.tied.len();
            found.push(keep(Classification { label, taxid, score, next_score, ties }, &mut judge));
        }
        judge.finish();
        found
    }
}

fn singles<R: Sequenced>(reads: &[R]) -> Vec<[WithQualities<'_>; 1]> {
    reads.iter().map(|read| [read.with_qualities()]).collect()
}

fn mates<R: Sequenced>(pairs: &[[R; 2]]) -> Vec<[WithQualities<'_>; 2]> {
    pairs.iter().map(|pair| pair.each_ref().map(R::with_qualities)).collect()
}

impl std::fmt::Debug for Classifier {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Classifier").field("index", &self.index).finish_non_exhaustive()
    }
}
