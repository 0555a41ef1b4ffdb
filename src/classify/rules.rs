//! The options of classifying.

/// How a [`Classifier`](crate::Classifier) judges reads: the options of `memfind classify`, with the same defaults.
///
/// ```
/// use memfind::{Classifier, IndexBuilder, Rules};
///
/// let builder = IndexBuilder::new().add_sequence("a", "GATTACAGGCAT")?.add_sequence("b", "GATTACACCTGA")?;
/// let classifier = Classifier::new(builder.build()?)?;
/// // Half of the read is from a.
/// let read = ["TTACAGGCTTCGTTCG"];
/// assert_eq!(classifier.classify(&read, &Rules::new(6).min_coverage(0.5))?[0].label, Some(&b"a"[..]));
/// assert_eq!(classifier.classify(&read, &Rules::new(6).min_coverage(0.75))?[0].label, None);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Rules {
    /// `None` is `auto`, here and for the coverage.
    pub(crate) min_length: Option<u64>,
    pub(crate) min_coverage: Option<f64>,
    pub(crate) margin: u64,
    pub(crate) dust: bool,
}

/// Each read's minimum length is the least at which a random read as long has a MEM about once in 10,000 times.
impl Default for Rules {
    fn default() -> Self {
        Self { min_length: None, min_coverage: None, margin: 0, dust: true }
    }
}

impl Rules {
    /// As the default, but labels are scored by the MEMs of at least `min_length` letters in every read.
    pub fn new(min_length: usize) -> Self {
        Self { min_length: Some(min_length as u64), ..Self::default() }
    }

    /// Labels that have a MEM, and a score within this many bases of the top one, count as tied. The default is 0.
    pub fn margin(self, margin: u64) -> Self {
        Self { margin, ..self }
    }

    /// A read whose top score is under this fraction of its length is unclassified. By default, a read is if that score
    /// is too low for one of its length and base qualities from the same species as the label.
    pub fn min_coverage(self, min_coverage: f64) -> Self {
        Self { min_coverage: Some(min_coverage), ..self }
    }

    /// Whether to ignore a MEM with fewer than the minimum length of letters outside the read's low-complexity
    /// stretches, unless MEMs cover three quarters of the read. The mask is symmetric DUST's. The default is true.
    pub fn dust(self, dust: bool) -> Self {
        Self { dust, ..self }
    }
}
