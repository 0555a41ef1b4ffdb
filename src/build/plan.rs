//! Every choice that fits an index to its reference. They affect size and speed, never a result, and
//! depend neither on the threads nor on the memory.

use std::ops::RangeInclusive;

use super::census::Census;
use super::parse_sort::SortPlan;
use super::triggers::Triggers;
use crate::accel::{
    FilterPlan, GraphShape, KmerTable, LandmarkPlan, MAX_OCCURRENCES, MaskPlan, NodeLabelPlan,
    RowLabelPlan,
};
use crate::index::Reference;
use crate::rindex::{BwtShape, Sampling, Subsampling};

/// A reference is deep from this estimated mean run length on, which is nine copies of each 20-mer.
const DEEP_RUN_LENGTH: u64 = 12;
/// The filter's k is at most the shortest L in common use, that of BWA's seeds. Only a text of a few thousand
/// bases would get less than the least.
const FILTER_K: RangeInclusive<u64> = 12..=19;
/// Landmarks are worth their space if they serve this share of the text.
const MIN_RARE_PERCENT: u64 = 50;
/// Even at one in 192, a million windows of this length leave thousands of different triggers.
const HASHED_LETTERS: u64 = 10;
/// Sorting a parse in memory takes nine bytes for each symbol. Up to this many copies of each, parsing it again would save little.
const DIRECT_COPIES: u64 = 12;
/// Every step reads the list of regions, which stays in the cache at this length.
const MAX_REGIONS: u64 = 2048;
/// Masks are for intervals of thousands of rows. A k-mer of this length has so many by chance only in 10^13 bases.
const MASK_K: u64 = 16;
/// What masks may take beyond a bit for each distinct k-mer.
const MASK_BYTES: u64 = 1 << 20;
/// Where a label has this many genomes on average, masks also serve the matches that are too long for the graph's nodes, and may take more.
const GENOMES_PER_CLADE: u64 = 8;
const CLADE_MASK_BYTES: u64 = 8 << 20;
/// The nodes of the graph tell the labels of any match of up to this length, and so of any in a short read.
const CLASS_DEPTH: u64 = 256;
/// A small graph has landings closer together, up to about this many for each strand.
const CLOSE_LANDINGS: u64 = 100_000;
/// What making the labels of nodes may take beyond four bytes for each distinct k-mer.
const NODE_LABEL_BYTES: u64 = 8 << 20;
/// Their sets may take a further byte for so many bases, up to so many bytes for each label. Among thousands of small genomes they are most of the section.
const BASES_PER_SET_BYTE: u64 = 16;
const SET_BYTES_PER_LABEL: u64 = 4096;
/// The graph's k-mers are longer than the filter's by this much, so that few repeats tangle its paths.
const GRAPH_K_BEYOND_FILTER: u64 = 7;

/// Choices made before the BWT exists.
pub struct Plan {
    pub triggers: Triggers,
    /// The letters that one task parses.
    pub parse_chunk: u64,
    /// A parse with up to this many copies of each symbol is sorted in memory, which is quicker than parsing it again.
    pub direct_copies: u64,
    /// Use 64-bit suffix sorting even for a parse that does not need it.
    pub wide_parse: bool,
    pub filter: Option<FilterPlan>,
    /// The [`KmerTable`] has at most one entry for so many runs of the BWT.
    pub runs_per_kmer: Option<u64>,
    pub masks: Option<MaskPlan>,
    pub layout: LayoutPlan,
}

/// The plan for each [`IndexLayout`](crate::index::IndexLayout). An accelerator that is `None` is left out.
pub enum LayoutPlan {
    FewGenomes(FewGenomesPlan),
    Deep(DeepPlan),
}

pub struct FewGenomesPlan {
    pub sampling: Sampling,
    /// An index with landmarks also holds its text flat: uncompressed, at two bits for each base.
    pub landmarks: Option<LandmarkPlan>,
    pub row_labels: Option<RowLabelPlan>,
}

pub struct DeepPlan {
    /// The period of the triggers by which the parse is parsed again.
    pub level_period: u64,
    /// The BWT is held as runs if their mean length is at least this, and otherwise as letters.
    pub min_run_length: u64,
    pub runs_per_region: u64,
    /// The most that a region's bitmap may add to its blocks.
    pub bitmap_percent: u64,
    pub subsampling: Subsampling,
    /// The shortest piece of phi grows until there are at most so many for every 100 runs.
    pub pieces_percent: u64,
    pub graph: Option<GraphShape>,
    pub node_labels: Option<NodeLabelPlan>,
}

const DEEP: DeepPlan = DeepPlan {
    // A variant makes a new phrase at each level of parsing, so short phrases take the least memory.
    level_period: 6,
    // A row takes a third of a byte as a letter, and a run two bytes.
    min_run_length: 6,
    // A region ends in a block that is not full. Among this many runs, that wastes under a hundredth.
    runs_per_region: 2048,
    bitmap_percent: 100,
    subsampling: Subsampling { spacing: 32, covers_tails: true, shortest_piece: 32 },
    pieces_percent: 100,
    graph: None,
    node_labels: None,
};

/// A compact index gives steps for space: half this spacing makes a search 5 to 10% faster, and the file up to 7% larger.
/// Only where the runs are few and scattered, as among 20,000 viruses, do the pieces of phi reach their limit.
/// That saves an eighth of the file there, and makes `-p all` far slower.
const COMPACT_DEEP: DeepPlan = DeepPlan {
    bitmap_percent: 33,
    subsampling: Subsampling { spacing: 64, covers_tails: false, shortest_piece: 512 },
    pieces_percent: 10,
    ..DEEP
};

/// Eight samples take half the space of their block.
const COMPACT_FEW_GENOMES: FewGenomesPlan =
    FewGenomesPlan { sampling: Sampling { shift: 3 }, landmarks: None, row_labels: None };

impl Plan {
    pub fn new(reference: &Reference, census: Census, labels: u64, compact: bool) -> Self {
        let copies_percent = (reference.len() * 100 / census.distinct).max(100);
        // The mean length of a phrase, by the mean copies of a k-mer. Short phrases keep the dictionary small,
        // and long ones the parse. Without repetition the dictionary is the whole text anyway, and from 64
        // copies on the parse is the larger.
        let spacing = match copies_percent / 100 {
            ..2 => 192,
            2..64 => 48,
            _ => 96,
        };
        // A random k-mer is then in the reference less than once in 128 tries.
        let k =
            u64::from((census.distinct * 2).ilog(4) + 5).clamp(*FILTER_K.start(), *FILTER_K.end());
        // Landmarks compare a match with each of its copies, and the graph passes over them all at once.
        let is_deep = census.rare_percent < MIN_RARE_PERCENT
            || reference.len() >= census.runs() * DEEP_RUN_LENGTH;
        // 5.5 or 9 bits for each k-mer. One probe in eight passes by chance at five bits, and one in forty at nine.
        // A false positive costs less with landmarks than with the graph.
        let bits = census.distinct * if is_deep { 18 } else { 11 } / 2;
        let landmarks = LandmarkPlan {
            k: k.next_multiple_of(2),
            copies_percent,
            max_occurrences: MAX_OCCURRENCES,
        };
        let graph = GraphShape {
            k: k + GRAPH_K_BEYOND_FILTER,
            last_offset: 255,
            full_kmers: 64,
            full_runs: 12,
            max_edges: 120,
            max_slots: u32::MAX.into(),
            min_slot_bits: 1,
        };
        // The chromosomes of one genome are labels too, if nothing says otherwise.
        let is_collection = reference.given_labelling.is_some()
            || labels < reference.catalog.len() as u64
            || copies_percent >= 200;
        let genomes = reference
            .given_labelling
            .as_ref()
            .map_or(labels, |given| given.genomes.names.len() as u64);
        let has_clades = genomes >= GENOMES_PER_CLADE * labels;
        let masks = MaskPlan {
            k: MASK_K,
            cell_shift: (4 * labels).next_power_of_two().ilog2().max(8),
            budget: census.distinct / 8 + if has_clades { CLADE_MASK_BYTES } else { MASK_BYTES },
        };
        let node_labels = NodeLabelPlan {
            depth: CLASS_DEPTH,
            // Fewer slots are located about as quickly. More are a repeat's, and would take a thread too much memory.
            slots: 8..=1 << 18,
            slots_per_class: 2,
            landing_spacing: (census.distinct / CLOSE_LANDINGS).clamp(1, 32),
            landing_rows: 16,
            budget: 4 * census.distinct
                + NODE_LABEL_BYTES
                + (reference.len() / BASES_PER_SET_BYTE).min(labels * SET_BYTES_PER_LABEL),
        };
        let layout = match (is_deep, compact) {
            (true, true) => LayoutPlan::Deep(COMPACT_DEEP),
            (true, false) => LayoutPlan::Deep(DeepPlan {
                graph: Some(graph),
                node_labels: (labels > 1).then_some(node_labels),
                ..DEEP
            }),
            (false, true) => LayoutPlan::FewGenomes(COMPACT_FEW_GENOMES),
            (false, false) => LayoutPlan::FewGenomes(FewGenomesPlan {
                landmarks: Some(landmarks),
                row_labels: is_collection.then_some(RowLabelPlan::new(labels)),
                ..COMPACT_FEW_GENOMES
            }),
        };
        // A graph needs phrases that overlap by more than k letters. A hit is then a trigger less often.
        let (short, period) = match layout.graph() {
            Some(graph) => (graph.k + 1, spacing as u32 - 24),
            None => (HASHED_LETTERS, spacing as u32),
        };
        Self {
            // Random text goes six times the spacing without a short trigger once in e^6 tries, so long ones are rare there.
            triggers: Triggers { hashed: HASHED_LETTERS, period, short, long: 6 * spacing + 96 },
            parse_chunk: 1 << 17,
            direct_copies: DIRECT_COPIES,
            wide_parse: false,
            filter: (!compact).then_some(FilterPlan { k, bits }),
            // The table then takes about a byte for every five runs.
            runs_per_kmer: (!compact).then_some(16),
            masks: (labels > 1 && !compact).then_some(masks),
            layout,
        }
    }

    /// Changes a compact plan to one for an index that is used once, mostly to locate: a row is 12 steps from a
    /// sample, however repetitive the text. It takes about two thirds of a byte for each row.
    pub fn make_dense(&mut self) {
        let sampling = Sampling { shift: 4 };
        self.layout = LayoutPlan::FewGenomes(FewGenomesPlan { sampling, ..COMPACT_FEW_GENOMES });
    }

    pub fn sort(&self) -> SortPlan {
        let period = match &self.layout {
            LayoutPlan::FewGenomes(_) => None,
            LayoutPlan::Deep(deep) => Some(deep.level_period),
        };
        SortPlan { period, copies: self.direct_copies, wide: self.wide_parse }
    }

    /// How to lay out a BWT of so many rows and runs.
    pub fn bwt_shape(&self, rows: u64, runs: u64) -> BwtShape {
        match &self.layout {
            LayoutPlan::Deep(deep) if rows >= deep.min_run_length * runs => BwtShape::Runs {
                region_rows: rows / (runs / deep.runs_per_region).clamp(1, MAX_REGIONS),
                bitmap_percent: deep.bitmap_percent,
            },
            _ => BwtShape::Letters,
        }
    }

    /// The k of the [`KmerTable`] of a BWT with so many runs.
    pub fn table_k(&self, runs: u64) -> Option<u64> {
        Some(u64::from((runs / self.runs_per_kmer?).max(4).ilog(4)).min(KmerTable::MAX_K))
    }
}

impl LayoutPlan {
    pub fn graph(&self) -> Option<GraphShape> {
        if let Self::Deep(deep) = self { deep.graph } else { None }
    }
}
