//! The options of classifying.

use crate::search::Search;

/// How a [`Classifier`](crate::Classifier) judges reads: the options of `memfind classify`.
///
/// ```
/// use memfind::{Classifier, IndexBuilder, Rules, Shards};
///
/// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
/// let classifier = Classifier::new(Shards::new(vec![builder.build()?])?)?;
/// // Half of the read is from a.
/// let read = ["TTACAGGCTTTTTTTT"];
/// assert_eq!(classifier.classify(&read, &Rules::new(6))?[0].label, Some(&b"a"[..]));
/// assert_eq!(classifier.classify(&read, &Rules::new(6).min_coverage(0.75))?[0].label, None);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Rules {
    pub(crate) search: Search,
    pub(crate) margin: u64,
    pub(crate) min_coverage: f64,
    pub(crate) dust: bool,
}

impl Rules {
    /// Labels are scored by the MEMs of at least `min_length` letters.
    pub fn new(min_length: usize) -> Self {
        Self { search: Search::new(min_length), margin: 0, min_coverage: 0.0, dust: false }
    }

    /// Labels that have a MEM, and a score within this many bases of the top one, count as tied. The default is 0.
    pub fn margin(self, margin: u64) -> Self {
        Self { margin, ..self }
    }

    /// A read whose top score is under this fraction of its length is unclassified. The default is 0.
    pub fn min_coverage(self, min_coverage: f64) -> Self {
        Self { min_coverage, ..self }
    }

    /// Whether to ignore a MEM with fewer than the minimum length of letters outside the read's low-complexity
    /// stretches, which are those of symmetric DUST.
    pub fn dust(self, dust: bool) -> Self {
        Self { dust, ..self }
    }
}
