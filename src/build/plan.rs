//! Every choice that fits an index to its reference. They affect size and speed, never a result.

use super::parse::Triggers;
use crate::rindex::{KmerTable, Sampling};

/// From this mean run length on, a text counts as repetitive.
const REPETITIVE: u64 = 12;

/// Choices made before the BWT exists, from the number of distinct k-mers.
pub struct Plan {
    pub distinct_kmers: u64,
    /// An estimate of n/r.
    pub mean_run: u64,
    pub filter_k: u64,
    pub sampling: Sampling,
    /// `None` leaves out the plain text and its seeds.
    pub seed_k: Option<u64>,
    pub triggers: Triggers,
    /// Use 64-bit suffix sorting even for a parse that does not need it.
    pub wide_parse: bool,
    /// The choices left for when the BWT's rows and runs are known.
    pub shape: Box<dyn Fn(u64, u64) -> Shape + Sync>,
}

#[derive(Clone, Copy)]
pub struct Shape {
    /// Rows per block of runs, or `None` for plain letters.
    pub block_width: Option<u64>,
    pub table_k: u64,
    /// The bytes that jumps may take, and the fewest occurrences of a phrase worth considering.
    pub jumps: Option<(u64, u64)>,
}

impl Plan {
    pub fn new(letters: u64, distinct_kmers: u64) -> Self {
        // Three in four distinct k-mers start a run, as in random text.
        let mean_run = (letters * 4 / (distinct_kmers * 3)).max(1);
        // The power of two nearest to n/r, but few enough samples for a text without repeats.
        let shift = (mean_run * 10 / 7).ilog2().clamp(3, Sampling::MAX_SHIFT);
        Self {
            distinct_kmers,
            mean_run,
            // A random k-mer is then in the reference less than once in 128 tries.
            filter_k: u64::from((distinct_kmers * 2).ilog(4) + 5).clamp(12, 32),
            sampling: Sampling { shift },
            seed_k: (mean_run < REPETITIVE).then_some(24),
            triggers: Triggers::default(),
            wide_parse: false,
            shape: Box::new(Shape::new),
        }
    }
}

impl Shape {
    fn new(rows: u64, runs: u64) -> Self {
        let repetitive = rows >= runs * REPETITIVE;
        Self {
            // With 14 runs to a block on average, few blocks exceed their 24.
            block_width: repetitive.then_some(rows * 13 / runs),
            table_k: u64::from((runs / if repetitive { 3 } else { 6 }).max(4).ilog(4))
                .min(KmerTable::MAX_K),
            jumps: repetitive.then_some((runs * 3, (rows / runs / 32).max(2))),
        }
    }
}
