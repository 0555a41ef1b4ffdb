//! The least memory in which a build can go on, told before its work starts.
//!
//! A build holds the reference throughout, and otherwise one phase's structures at a time, unless it [`is_roomy`]. The sizes
//! of those follow from the plan and from samples of the text. The estimates lean to the high side.

use rayon::prelude::*;

use super::census::Census;
use super::lifting;
use super::parse::{CHUNKS_PER_THREAD, phrases};
use super::plan::{LayoutPlan, Plan};
use super::rows::{self, MAX_PASSES};
use super::suffixes::bucket_bits;
use crate::index::Reference;
use crate::rindex::{BLOCK_ROWS, BwtShape};
use crate::seq::revcomp_word;
use crate::store::{memory, mix};

/// Kept free for what no estimate covers: buffers, stacks, and the allocator's own.
const RESERVE: u64 = 8 << 20;
const RESERVE_PER_THREAD: u64 = 8 << 20;

fn reserve(limit: u64, threads: usize) -> u64 {
    limit / 32 + RESERVE + RESERVE_PER_THREAD * threads as u64
}

/// The bytes that may still be taken, under a limit on the whole process's resident memory.
pub fn spare(limit: u64) -> u64 {
    limit.saturating_sub(memory::resident() + reserve(limit, rayon::current_num_threads()))
}

/// Whether a build may double the `least` memory that it needs, in order to save time. Without that figure, it goes by the runs.
pub fn is_roomy(limit: u64, least: Option<u64>, census: Census) -> bool {
    const BYTES_PER_RUN: u64 = 64;
    least.map_or_else(
        || spare(limit) / 2 >= BYTES_PER_RUN * census.runs(),
        |least| limit / 2 >= least,
    )
}

/// The phrases in the parse of one strand, from a sixteenth of it.
fn parse_len(reference: &Reference, plan: &Plan) -> u64 {
    const EVERY: u64 = 1 << 16;
    let count = |part: u64| {
        let sample = part * EVERY..reference.len().min(part * EVERY + EVERY / 16);
        phrases(reference, sample, plan.triggers).1.len() as u64
    };
    16 * (0..reference.len().div_ceil(EVERY)).into_par_iter().map(count).sum::<u64>()
}

/// The sizes of the buckets of suffixes, largest first, from a sample of the distinct text. A satellite
/// array fills a few of them, and no pass can split a bucket.
fn bucket_sizes(reference: &Reference, suffixes: u64, strands: u64) -> Vec<u64> {
    const SAMPLE: u64 = 1 << 16;
    let bits = bucket_bits(suffixes);
    let grammar = &reference.grammar;
    let mut sizes = vec![0; 1 << bits];
    for number in 0..SAMPLE {
        let word = grammar.leaves().after(mix(number) % grammar.leaf_letters().max(1));
        let word = if number % strands == 0 { word } else { revcomp_word(word) };
        sizes[(word >> (64 - bits)) as usize] += suffixes.div_ceil(SAMPLE);
    }
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    sizes
}

/// What the phases of a build take, in bytes.
pub struct Needs {
    /// What the process holds already, and the most that it has held.
    resident: u64,
    peak: u64,
    /// Lifting to the reference, and what each thread adds to it.
    lifting: (u64, u64),
    /// Parsing, and what each thread adds to it.
    parsing: u64,
    chunks: u64,
    /// Sorting the dictionary's suffixes, and the buckets, largest first, of which each thread holds a second copy.
    sorting: u64,
    buckets: Vec<u64>,
    /// The largest of the other phases.
    others: u64,
}

impl Needs {
    /// For a process that has read the reference. Each factor is the bytes for one phrase, run, segment or block.
    pub fn new(reference: &Reference, census: Census, plan: &Plan, forward_only: bool) -> Self {
        let n = reference.len();
        let strands = 2 - u64::from(forward_only);
        let rows = strands * n;
        let runs = strands * census.runs();
        let period = plan.triggers.spacing();
        let segments = strands * reference.catalog.segment_count() as u64;
        // A variant makes a new phrase, as it makes a new leaf of the grammar, and leaves are the longer.
        let suffixes = rows.min(strands * reference.grammar.leaf_letters() * 5 / 4)
            + 2 * segments * period.min(rows / segments);
        let parse = strands * parse_len(reference, plan) + segments;
        let phrases = parse.min(suffixes / period * 5 / 4 + 2 * segments);
        let parse_runs = parse.min(2 * phrases);
        // Two bits for each letter, and a `Phrase` for each phrase.
        let dictionary = suffixes / 4 + 16 * phrases;

        let buckets = bucket_sizes(reference, suffixes, strands);
        let pass = rows::bytes_per_suffix(plan.layout.graph().is_some())
            * buckets[0].max(suffixes / MAX_PASSES);

        // A block of either kind is 64 bytes. Blocks of runs are copied once as they are joined.
        let (bwt, copies) = match plan.bwt_shape(rows, runs) {
            BwtShape::Letters => (64 * rows / BLOCK_ROWS, 1),
            BwtShape::Runs { .. } => (3 * runs + rows / 1024, 2),
        };
        let (sorted, position_bytes, samples) = match &plan.layout {
            LayoutPlan::FewGenomes(few) => (parse, 5, few.sampling.size(rows, 2 * n)),
            // Parsing again leaves some twenty symbols for each phrase, unless a phrase repeats throughout. The
            // graph's branches are held, and then the clusters of heads and tails are sorted.
            LayoutPlan::Deep(_) => {
                (if parse > rows / 8 { parse } else { parse.min(24 * phrases) }, 1, 10 * runs)
            }
        };
        // Distinct triggers, of which long ones are nearly as many as the phrases.
        let end_rows = 16 * phrases.min((1 << (2 * plan.triggers.short)) / period);
        let word = if sorted >= i32::MAX as u64 { 8 } else { 4 };
        let position_bits = u64::from((2 * n).ilog2() + 1);
        // These are peaks during building, which are above the finished sizes.
        let table = plan.table_k(runs).map_or(0, |k| 10 << (2 * k));
        let (row_labels, landmarks_or_graph) = match &plan.layout {
            LayoutPlan::FewGenomes(few) => {
                let landmarks = few
                    .landmarks
                    .map_or(0, |_| n / 4 + n / 8 * (position_bits + 12) / 8 + 2 * n / MAX_PASSES);
                // The labels' budget is a share of the whole index.
                let index = bwt + samples + table + landmarks + n.min(suffixes);
                let labels = few.row_labels.and_then(|labels| labels.fit(rows, index));
                (labels.map_or(0, |(_, bytes)| bytes), landmarks)
            }
            LayoutPlan::Deep(deep) => {
                // The r-index stays until the graph's nodes have their labels.
                let labelling =
                    deep.node_labels.as_ref().map_or(0, |plan| bwt + 2 * runs + plan.budget);
                (0, deep.graph.map_or(0, |_| 12 * runs + labelling))
            }
        };
        let labels = row_labels + plan.masks.map_or(0, |masks| masks.budget);

        // Sorting the parse; the BWT with what is derived from it; and what needs it no more.
        let others = [
            dictionary
                + 24 * phrases
                + (2 * word + position_bytes) * sorted
                + 32 * parse_runs
                + 40 * segments,
            bwt + end_rows + (bwt * (copies - 1)).max(samples + labels + 56 * segments).max(table),
            plan.filter.map_or(0, |filter| filter.bits / 8).max(landmarks_or_graph),
        ];
        Self {
            resident: memory::resident(),
            peak: memory::peak(),
            lifting: lifting::needs(reference, census.runs()),
            parsing: dictionary + 28 * phrases,
            // A round of parsing takes 40 bytes for each phrase. A periodic text has a phrase for every letter or so.
            chunks: 40
                * (CHUNKS_PER_THREAD as u64 * plan.parse_chunk / (rows / parse).max(1)).min(parse),
            sorting: dictionary + end_rows + 12 * phrases + 8 * parse_runs + pass + 8 * segments,
            buckets,
            others: others.into_iter().fold(0, u64::max),
        }
    }

    /// The least limit for so many threads.
    pub fn least(&self, threads: usize) -> u64 {
        let parsing = self.parsing + self.chunks * threads as u64;
        let sorting = self.sorting
            + rows::SORTER_BYTES_PER_SUFFIX * self.buckets.iter().take(threads).sum::<u64>();
        let lifting = self.lifting.0 + self.lifting.1 * threads as u64;
        let most =
            self.peak.max(self.resident + parsing.max(sorting).max(lifting).max(self.others));
        most + reserve(most, threads)
    }

    /// The most threads, of those in the present pool, that keep to a limit. At least one.
    pub fn threads_within(&self, limit: u64) -> usize {
        (2..=rayon::current_num_threads())
            .take_while(|&threads| self.least(threads) <= limit)
            .last()
            .unwrap_or(1)
    }
}
