//! Presence: which labels cover which bases of a query.
//!
//! A label *covers* a base that lies in a window of L letters which occurs in that label's sequences. So the
//! bases of a label are the union of its local matches, and finding those costs time in step with their number.
//! In a tandem array, or among thousands of genomes with a few labels, there are far more of them than labels.
//! There the labels of some windows are looked up instead, in time that follows the labels.
//!
//! The questions are those of MEMO (Hwang et al., "MEM-based pangenome indexing for k-mer queries"): which genomes
//! hold each k-mer, and how many. MEMO answers them along one genome that is chosen when its index is built.
//!
//! | file | what it does |
//! | --- | --- |
//! | [`portions`] | Cuts queries into portions, which threads work on independently |
//! | [`trails`] | In a deep collection, takes most windows' labels from the graph |
//! | [`spans`] | Separates a portion's other windows into frequent and rare ones |
//! | [`rare`] | Finds the local matches of the rare ones |
//! | [`frequent`] | Chooses the frequent windows whose labels are needed |
//! | [`lookup`] | Finds the labels of substrings, and remembers them |
//! | [`sweep`] | Adds up matches, in the order of their starts |
//! | [`chains`] | Bounds each label's longest match from those |
//! | [`longest`] | Finds it between the bounds |
//! | [`prefixes`] | Tells whether a label holds substrings that have one start |

mod chains;
mod frequent;
mod longest;
mod lookup;
mod portions;
mod prefixes;
mod rare;
mod sizes;
mod spans;
mod sweep;
mod trails;

use std::sync::OnceLock;

use rayon::prelude::*;

use super::local::SpareTables;
use super::options::Search;
use super::patterns::Patterns;
use crate::index::{Direction, Index};
use crate::seq::Pattern;
use crate::store::Strings;
use frequent::Probe;
use lookup::LabelLookup;
use portions::QueryPortion;
use rare::RareSearch;
pub(super) use sizes::Sizes;
use spans::Spans;
use sweep::{Coverage, Sweep};
pub use sweep::{Stretch, Wanted};
use trails::TrailSearch;

/// The batches for each thread whose results are held at a time. Threads wait for the last of them.
const BATCHES_PER_THREAD: usize = 32;
/// A batch has so few portions that their results have at most about this many labels.
const LABELS_PER_BATCH: usize = 1 << 17;

/// Which labels cover which bases of one query: see [`Index::presence`].
///
/// ```
/// let index = memfind::IndexBuilder::new()
///     .add_sequence("whole", "GATTACACCGTA")?
///     .add_sequence("part", "GATTACA")?
///     .build()?;
/// let found = index.presence(&["TTACACCG", "GGGGGGGG"], 5)?;
/// let covered: Vec<_> = found[0].covered_bases().collect();
/// assert_eq!(covered, [(&b"part"[..], 5), (&b"whole"[..], 8)]);
/// assert_eq!(found[1].covered_bases().len(), 0);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone)]
pub struct Presence {
    /// The names of all labels.
    labels: Strings,
    coverage: Coverage,
}

impl Presence {
    /// Each label that covers any of the query, with the number of bases that it covers. They are sorted by
    /// their bytes.
    pub fn covered_bases(&self) -> impl ExactSizeIterator<Item = (&[u8], u64)> {
        let names = &self.labels;
        self.coverage
            .labels
            .iter()
            .map(|cover| (names.get(cover.label as usize), cover.bases.into()))
    }

    /// The same labels, each with the length of the query's longest exact match in it. A label holds the whole query if
    /// that is the query's length.
    ///
    /// ```
    /// let index = memfind::IndexBuilder::new()
    ///     .add_sequence("whole", "GATTACACCGTA")?
    ///     .add_sequence("halves", "GATTACANCACCGTA")?
    ///     .build()?;
    /// let presence = &index.presence(&["GATTACACCGTA"], 5)?[0];
    /// assert!(presence.covered_bases().all(|(_, bases)| bases == 12));
    /// let longest: Vec<_> = presence.longest_matches().collect();
    /// assert_eq!(longest, [(&b"halves"[..], 7), (&b"whole"[..], 12)]);
    /// # Ok::<(), memfind::Error>(())
    /// ```
    pub fn longest_matches(&self) -> impl ExactSizeIterator<Item = (&[u8], u64)> {
        let covers = self.coverage.labels.iter();
        covers.map(|cover| (self.labels.get(cover.label as usize), cover.longest.into()))
    }

    /// The maximal stretches that the same number of labels cover, 0 included, in order. Letters other than A, C, G,
    /// T and U are in none.
    pub fn track(&self) -> &[Stretch] {
        &self.coverage.track
    }
}

impl std::fmt::Debug for Presence {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Presence")
            .field("labels", &self.coverage.labels.len())
            .field("stretches", &self.coverage.track.len())
            .finish_non_exhaustive()
    }
}

/// Finds the [`Presence`] of queries in an index. Any number of threads may use it at once.
pub struct PresenceSearch<'a> {
    index: &'a Index,
    search: &'a Search,
    sizes: Sizes,
    lookup: LabelLookup<'a>,
    tables: OnceLock<SpareTables>,
    wanted: Wanted,
}

impl<'a> PresenceSearch<'a> {
    pub fn new(index: &'a Index, search: &'a Search, wanted: Wanted) -> Self {
        Self::with_sizes(index, search, wanted, Sizes::default())
    }

    pub(super) fn with_sizes(
        index: &'a Index,
        search: &'a Search,
        wanted: Wanted,
        sizes: Sizes,
    ) -> Self {
        let lookup = LabelLookup::new(index, search.tuning.slice, sizes.cache_bytes);
        Self { index, search, sizes, lookup, tables: OnceLock::new(), wanted }
    }

    /// The number of labels.
    pub fn label_count(&self) -> usize {
        self.lookup.label_count()
    }

    /// Each query's presence in turn, computed on the current rayon pool as they are taken.
    pub fn run(&self, queries: &[&[u8]]) -> impl Iterator<Item = Presence> {
        let letters: usize = queries.iter().map(|query| query.len()).sum();
        if letters >> (2 * self.sizes.table_k) > self.index.shards.len()
            && self.tables.get().is_none()
        {
            // Waiting for another thread's tables could block a worker of the pool that builds them.
            let _ = self.tables.set(SpareTables::new(self.index, self.sizes.table_k));
        }
        let max_portions = LABELS_PER_BATCH.div_ceil(self.label_count());
        let mut batches = portions::batches(
            queries,
            self.search.min_length,
            self.sizes.portion_len,
            max_portions,
        );
        let mut whole = Coverage::default();
        let mut unfinished = queries.iter();
        let rounds = std::iter::from_fn(move || {
            let round: Vec<Vec<QueryPortion>> =
                batches.by_ref().take(BATCHES_PER_THREAD * rayon::current_num_threads()).collect();
            let coverages: Vec<Vec<Coverage>> =
                round.par_iter().with_max_len(1).map(|batch| self.cover(batch)).collect();
            let mut finished = Vec::new();
            for (portion, coverage) in round.iter().flatten().zip(coverages.into_iter().flatten()) {
                whole.append(coverage);
                if portion.is_last {
                    finished.push((*unfinished.next()?, std::mem::take(&mut whole)));
                }
            }
            let thin = |query: &[u8], coverage: &mut Coverage| {
                if coverage.chains.len() > self.sizes.many_chains {
                    longest::thin(&self.lookup, self.search, query, coverage);
                }
            };
            unfinished.as_slice().first().inspect(|query| thin(query, &mut whole));
            finished.par_iter_mut().for_each(|(query, coverage)| {
                thin(query, coverage);
                longest::settle(&self.lookup, self.search, query, coverage);
            });
            (!round.is_empty()).then_some(finished)
        });
        rounds.flatten().map(|(_, coverage)| Presence {
            labels: self.index.sequences.labels().all.names.clone(),
            coverage,
        })
    }

    fn cover(&self, portions: &[QueryPortion]) -> Vec<Coverage> {
        let mut sweep = Sweep::new(portions, self.label_count(), self.wanted);
        match self.label_count() {
            1 => self.add_mems(portions, &mut sweep),
            _ => self.add_matches(portions, &mut sweep),
        }
        sweep.finish()
    }

    /// Two parts of one match that have consecutive windows share this many letters.
    fn overlap(&self) -> u32 {
        u32::try_from(self.search.min_length - 1).unwrap_or(u32::MAX)
    }

    /// With one label, no other's MEMs hide its own, and those are the quickest to find.
    fn add_mems(&self, portions: &[QueryPortion], sweep: &mut Sweep) {
        let matches =
            self.index.find(portions.iter().map(|portion| portion.letters), self.search, false);
        for (portion, mems) in matches.per_read().enumerate() {
            mems.iter().for_each(|mem| {
                sweep.add(portion, &[0], mem.start()..mem.end(), self.overlap(), u32::MAX)
            });
        }
    }

    /// The search along trails, if it suits the index and L.
    fn trails<'p>(&'p self, letters: Pattern<'p>) -> Option<TrailSearch<'p>> {
        let [only] = &self.index.shards[..] else { return None };
        let (labels, graph) = only.layout.node_labels()?;
        let (lookup, min_length) = (&self.lookup, self.search.min_length);
        let frequent = self.sizes.frequent(self.label_count() as u64);
        // Where most windows are frequent, the labels that are remembered cost less than the graph's.
        let bwt = &only.rindex(Direction::Right).bwt;
        let suits = (graph.k()..=self.sizes.max_trail_window).contains(&min_length)
            && bwt.len() / bwt.runs().max(1) < frequent;
        suits.then_some(TrailSearch {
            graph,
            labels,
            lookup,
            letters,
            min_length,
            repeated: 8 * frequent,
        })
    }

    /// Merges what trails cover, the labels of frequent windows, and the local matches of rare ones.
    fn add_matches(&self, portions: &[QueryPortion], sweep: &mut Sweep) {
        let min_length = self.search.min_length;
        let pack =
            || Patterns::new(portions.iter().map(|portion| portion.letters), min_length, u64::MAX);
        // The search for local matches takes its patterns away.
        let (mut patterns, for_trails) = (pack(), pack());
        let (jobs, on_trails) = self
            .trails(for_trails.letters.letters())
            .map(|trails| trails.run(for_trails.jobs.clone()))
            .unzip();
        patterns.jobs = jobs.unwrap_or(patterns.jobs);
        let mut on_trails = on_trails.into_iter().flatten().peekable();
        let tables = &self.tables.get().cloned().unwrap_or_default();
        let spans = Spans::new(self.index, tables, &patterns, min_length, self.sizes);
        let probes = frequent::probes(&self.lookup, &patterns, spans.frequent, min_length);
        let mut probes = probes.into_iter().peekable();
        // Adds all that starts before some place, but for the rare windows.
        let mut add_before = |sweep: &mut Sweep, end: (usize, usize)| loop {
            let probe = probes.next_if(|probe| (probe.portion, probe.start) < end);
            let next = probe.as_ref().map_or(end, |probe| (probe.portion, probe.start));
            while let Some(one) = on_trails.next_if(|one| (one.portion, one.letters.start) < next) {
                sweep.add(
                    one.portion,
                    &[one.label],
                    one.letters,
                    self.overlap(),
                    min_length as u32,
                );
            }
            let Some(Probe { portion, start, labels }) = probe else { break };
            // The windows that are looked up may only touch.
            sweep.add(portion, &labels, start..start + min_length as usize, 0, u32::MAX);
        };
        patterns.jobs = spans.rare;
        let rare = RareSearch { index: self.index, search: self.search, sizes: self.sizes, tables };
        rare.run(patterns, |covered| {
            add_before(sweep, (covered.portion, covered.letters.start));
            sweep.add(covered.portion, &[covered.label], covered.letters, self.overlap(), u32::MAX);
        });
        add_before(sweep, (portions.len(), 0));
    }
}
