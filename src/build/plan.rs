//! Every choice that fits an index to its reference. They affect size and speed, never a result, and
//! depend neither on the threads nor on the memory.

use super::census::Census;
use super::triggers::Triggers;
use crate::accel::{KmerTable, LabelShape, MAX_OCCURRENCES, SeedPlan};
use crate::index::Reference;
use crate::rindex::{BwtShape, RUN_SLOTS, Sampling};

/// From this mean run length on, blocks of runs are smaller than plain letters.
pub const REPETITIVE: u64 = 12;
/// The filter's k is at most the shortest L in common use, that of BWA's seeds. Only a text of a few thousand
/// bases would get less than the least.
const FILTER_K: (u64, u64) = (12, 19);
/// Seeds are worth their space if they serve this share of the text.
const MIN_RARE_PERCENT: u64 = 50;
/// Even at one in 192, a million windows of this length leave thousands of different triggers.
const SHORT_TRIGGER: u64 = 10;
/// Spare blocks that any BWT may have: 4 kB in a compact index, and otherwise a megabyte.
const FREE_BLOCKS: (u64, u64) = (1 << 6, 1 << 14);
/// A region ends in a block that is not full. Among this many runs, that wastes under a hundredth.
const RUNS_PER_REGION: u64 = 2048;
/// Every step reads the list of regions, which stays in the cache at this length.
const MAX_REGIONS: u64 = 2048;
/// With this, jumps take no more space than the BWT.
const JUMP_BYTES_PER_RUN: u64 = 3;
/// A phrase gets no jump if it is this many times rarer than the mean run is long: few reads hold it.
const RARE_PHRASE: u64 = 32;
/// From this mean run length on, a collection is *deep*, and every run has a toehold. From [`REPETITIVE`] up to
/// here, one in four has.
const DEEP: u64 = 256;
/// The most that the labels of rows may add to an index.
const LABELS_PERCENT: u64 = 24;

/// Choices made before the BWT exists.
pub struct Plan {
    pub triggers: Triggers,
    /// The letters that one task parses.
    pub parse_chunk: u64,
    /// Use 64-bit suffix sorting even for a parse that does not need it.
    pub wide_parse: bool,
    /// The k-mer filter's k, and its size in bits.
    pub filter: Option<(u64, u64)>,
    /// An index with seeds also holds its text flat: uncompressed, at two bits for each base.
    pub seeds: Option<SeedPlan>,
    /// The choices left for when the BWT's rows and runs are known.
    pub shape: Box<dyn Fn(u64, u64) -> Shape + Sync>,
    /// The shape of the rows' labels, from the bytes of the rest of the index, and the BWT's rows and shape.
    pub labels: Box<dyn Fn(u64, u64, Shape) -> Option<LabelShape> + Sync>,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub bwt: BwtShape,
    pub sampling: Sampling,
    /// Whether most matches have hundreds of occurrences.
    pub is_deep: bool,
    /// The k of the [`KmerTable`], if there is one.
    pub table_k: Option<u64>,
    /// The bytes that jumps may take, and the fewest occurrences of a phrase worth considering.
    pub jumps: Option<(u64, u64)>,
}

impl Plan {
    pub fn new(reference: &Reference, census: Census, labels: u64, compact: bool) -> Self {
        let copies_percent = (reference.len() * 100 / census.distinct).max(100);
        // The mean length of a phrase, by the mean copies of a k-mer. Short phrases keep the dictionary small,
        // and long ones the parse. Without repetition the dictionary is the whole text anyway, and from 64
        // copies on the parse is the larger.
        let period = match copies_percent / 100 {
            ..2 => 192,
            2..64 => 48,
            _ => 96,
        };
        // A random k-mer is then in the reference less than once in 128 tries.
        let k = u64::from((census.distinct * 2).ilog(4) + 5).clamp(FILTER_K.0, FILTER_K.1);
        // Seeds compare a match with each of its copies, and jumps pass over them all at once.
        let seems_repetitive = reference.len() >= census.runs() * REPETITIVE;
        let has_seeds = census.rare_percent >= MIN_RARE_PERCENT && !seems_repetitive;
        // 5.5 or 9 bits for each k-mer. One probe in eight passes by chance at five bits, and one in forty at nine.
        // A false positive costs only a look-up if there are seeds, and a backward search if not.
        let filter_bits = census.distinct * if has_seeds { 11 } else { 18 } / 2;
        let seeds =
            SeedPlan { k: k.next_multiple_of(2), copies_percent, max_occurrences: MAX_OCCURRENCES };
        // The chromosomes of one genome are labels too, if nothing says otherwise.
        let is_collection = reference.given_labelling.is_some()
            || labels < reference.catalog.len() as u64
            || copies_percent >= 200;
        Self {
            // Random text goes six periods without a short trigger once in e^6 tries, so long ones are rare there.
            triggers: Triggers { short: SHORT_TRIGGER, period, long: 6 * u64::from(period) + 96 },
            parse_chunk: 1 << 17,
            wide_parse: false,
            filter: (!compact).then_some((k, filter_bits)),
            seeds: (has_seeds && !compact).then_some(seeds),
            shape: Box::new(move |rows, runs| {
                let has_jumps = !has_seeds && (seems_repetitive || rows >= runs * REPETITIVE);
                Shape::new(rows, runs, compact, has_jumps)
            }),
            labels: Box::new(move |size, rows, shape| {
                LabelShape::within(size * LABELS_PERCENT / 100, rows, labels, shape.is_deep)
                    .filter(|_| is_collection && !compact)
            }),
        }
    }
}

impl Shape {
    /// For an index that is used once, mostly to locate: a row is 12 steps from a sample, however repetitive
    /// the text. It takes about two thirds of a byte for each row.
    pub const DENSE: Self = Self {
        bwt: BwtShape::Letters,
        sampling: Sampling { shift: 4, toehold_shift: None },
        is_deep: false,
        table_k: None,
        jumps: None,
    };

    pub fn new(rows: u64, runs: u64, compact: bool, has_jumps: bool) -> Self {
        let (repetitive, is_deep) = (rows >= runs * REPETITIVE, rows >= runs * DEEP);
        // A block's rows share its samples, so narrow blocks locate sooner. They may add a block for
        // every few runs, and a fixed number besides, which keeps the index within O(r).
        let spare_blocks = if compact {
            (runs / RUN_SLOTS as u64).max(FREE_BLOCKS.0)
        } else {
            (runs / 4).max(FREE_BLOCKS.1)
        };
        let bwt = BwtShape::Runs {
            region_rows: rows / (runs / RUNS_PER_REGION).clamp(1, MAX_REGIONS),
            max_width: (rows / spare_blocks).max(BwtShape::QUICKEST_WIDTH),
        };
        // The table then takes about a byte for each run, or a fifth of that where runs are as many as rows.
        let table_k = u64::from((runs / if repetitive { 3 } else { 16 }).max(4).ilog(4));
        Self {
            bwt: if repetitive { bwt } else { BwtShape::Letters },
            // Eight samples take half the space of their block.
            sampling: match repetitive && !compact {
                true => Sampling { shift: 4, toehold_shift: Some(if is_deep { 0 } else { 2 }) },
                false => Sampling { shift: 3, toehold_shift: None },
            },
            is_deep,
            table_k: (!compact).then_some(table_k.min(KmerTable::MAX_K)),
            jumps: (has_jumps && !compact)
                .then_some((runs * JUMP_BYTES_PER_RUN, (rows / runs / RARE_PHRASE).max(2))),
        }
    }
}
