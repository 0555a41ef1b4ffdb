//! Abundance: which labels a sample holds, and in what shares.
//!
//! A read *fits* the labels that tie for its top score, and the reads that fit the same labels are a *class*. The classes
//! are shared among the labels by expectation-maximisation, as kallisto (Bray et al.) shares them among transcripts.
//!
//! | file | what it does |
//! | --- | --- |
//! | [`observer`] | Takes from each read what the estimate needs |
//! | [`tally`] | Sums the reads by class |
//! | [`counts`] | Those sums, and the identity that they imply |
//! | [`choose`] | Builds up the set of labels that the sample holds |
//! | [`survey`] | Tells how all labels stand to that set |
//! | [`label_sums`] | Adds up reads for all labels at once |
//! | [`mixture`] | Fits that set |
//! | [`prune`] | Drops its needless members |
//! | [`em`] | Finds the most likely amounts |
//! | [`subsets`] | Makes a step of that quick among hundreds of members |
//! | [`evidence`] | Tells a label's own reads from its relatives' errors |
//! | [`estimate`] | Places the reads that are left over, and makes the rows |

mod choose;
mod counts;
mod em;
mod estimate;
mod evidence;
mod label_sums;
mod mixture;
mod observer;
mod prune;
mod subsets;
mod survey;
mod tally;
#[cfg(test)]
mod tests;

use std::sync::{Mutex, PoisonError};

pub use observer::Observer;
use tally::Tally;

use super::{Classifier, Rules, Sequenced};
use crate::error::Result;

/// A label that a [`Sample`] holds: a row of `memfind classify --abundance`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Abundance<'a> {
    /// Its name.
    pub label: &'a [u8],
    /// Its depth over the sum of all depths: the share of the sample's genomes, not of its reads.
    pub share: f64,
    /// The reads or pairs that it is given.
    pub reads: f64,
    /// Their bases over the mean length of its genomes.
    pub depth: f64,
    /// How close those reads are to it, as a fraction. It includes their errors.
    pub identity: f64,
}

/// Takes a sample's reads, a batch at a time, and estimates which labels it holds. Its memory follows the distinct
/// sets of tied labels, and its result depends neither on the order of the reads nor on the threads.
///
/// ```
/// use memfind::{Classifier, IndexBuilder, Rules, Sample};
///
/// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
/// let classifier = Classifier::new(builder.build()?)?;
/// let mut sample = Sample::new(&classifier, Rules::new(6));
/// sample.add(&["ACAGGCAT"; 30])?;
/// sample.add(&["ACACCTGA"; 10])?;
/// // These fit both labels, and are shared as the others are.
/// sample.add(&["GATTACA"; 40])?;
/// let rows: Vec<_> = sample.abundance().iter().map(|row| (row.label, row.reads.round())).collect();
/// assert_eq!(rows, [(&b"a"[..], 60.0), (b"b", 20.0)]);
/// # Ok::<(), memfind::Error>(())
/// ```
pub struct Sample<'a> {
    classifier: &'a Classifier,
    rules: Rules,
    tally: Mutex<Tally>,
}

impl<'a> Sample<'a> {
    /// A sample without reads, whose reads will be classified by some rules.
    pub fn new(classifier: &'a Classifier, rules: Rules) -> Self {
        Self { classifier, rules, tally: Mutex::default() }
    }

    /// Adds reads. A megabase or more is shared among the threads of the current rayon pool.
    ///
    /// # Errors
    /// As for [`Classifier::classify`]. None of the reads is then added.
    pub fn add<R: Sequenced>(&mut self, reads: &[R]) -> Result<()> {
        self.classifier.judge(&super::singles(reads), &self.rules, Some(self), |_, _| ()).map(drop)
    }

    /// The same for pairs.
    ///
    /// # Errors
    /// As for [`Self::add`].
    pub fn add_pairs<R: Sequenced>(&mut self, pairs: &[[R; 2]]) -> Result<()> {
        self.classifier.judge(&super::mates(pairs), &self.rules, Some(self), |_, _| ()).map(drop)
    }

    /// The labels that the reads give evidence of, the most abundant first. Labels that the reads cannot tell apart have equal shares.
    pub fn abundance(&self) -> Vec<Abundance<'a>> {
        let tally = self.tally.lock().unwrap_or_else(PoisonError::into_inner);
        estimate::estimate(&tally, &self.classifier.index.sequences, &self.classifier.labels)
    }

    /// What one thread collects its reads in.
    pub(super) fn observer(&self) -> Observer {
        Observer::new(self.classifier.labels.len())
    }

    /// Takes in reads that one thread has classified.
    pub(super) fn merge(&self, tally: &Tally) {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner).merge(tally);
    }
}

impl std::fmt::Debug for Sample<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Sample").field("rules", &self.rules).finish_non_exhaustive()
    }
}
