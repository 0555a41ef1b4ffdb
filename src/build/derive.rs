//! Derives every section of an index from its reference.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::census::Census;
use super::phrase_ends::{EndRows, PhraseEnds};
use super::plan::{DeepPlan, FewGenomesPlan, LayoutPlan, Plan};
use super::rows::SortedRows;
use super::sample::{Boundaries, Listeners, RowLabelling, Sampler};
use super::{Progress, lifting, limits, memory, parse, rows};
use crate::accel::{
    BranchList, KmerFilter, KmerTable, LabelMasksBuilder, Landmarks, NodeLabels, RowLabelsBuilder,
    UnlinkedGraph,
};
use crate::error::{Error, Result};
use crate::index::{Groups, Index, Purpose, Reference, Sections, Settings, Sink, section};
use crate::rindex::{Bwt, BwtLayout, BwtShape, RunList};
use crate::seq::{Packed, Position};
use crate::store::{self, Encoder, Persist, Scratch};

/// A step in a BWT of letters takes half as long as in one of runs. Up to this mean length of a run, a build walks
/// a copy as letters, which is up to four times as large.
const MAX_RUN_LENGTH_AS_LETTERS: u64 = 24;

#[derive(Clone, Default)]
pub struct Options {
    pub forward_only: bool,
    /// Leave the accelerators out, and make the rest as small as it goes.
    pub compact: bool,
    /// The resident bytes for the process to stay under. By default, what it has and what is free.
    pub memory: Option<u64>,
    /// Where temporary files go. Without it, their contents stay in memory.
    pub temp_dir: Option<PathBuf>,
}

/// A reference, and the plan for its index.
pub struct Build {
    reference: Reference,
    options: Options,
    census: Census,
    labels: Groups,
    pub plan: Plan,
    /// The letters at the start of the text that the r-index leaves out. Only a test has any, for the sake of large positions.
    unindexed: u64,
    memory: u64,
    needs: OnceLock<memory::Needs>,
    /// Whether there is the memory to run two phases at once, and to walk a larger BWT.
    is_roomy: bool,
    filter: OnceLock<KmerFilter>,
}

/// Where sections go, and what to call that in a message.
struct Destination<'a> {
    sink: &'a mut dyn Sink,
    path: &'a Path,
    /// The names of the sections that are still to come, and the bytes of the sections so far.
    names: std::vec::IntoIter<String>,
    size: u64,
}

impl Destination<'_> {
    /// Sections come in their declared order. Those that are passed over are left empty.
    fn put(&mut self, name: &str, part: &impl Persist) -> Result<()> {
        self.skip_to(Some(name))?;
        let section = part.encoded();
        self.size += section.size();
        self.sink.put(name, section).map_err(|cause| Error::io(self.path, cause))
    }

    /// As [`Self::put`], while the other threads do some work.
    fn put_during<T: Send>(
        &mut self,
        name: &str,
        part: &(impl Persist + Sync),
        work: impl FnOnce() -> Result<T> + Send,
    ) -> Result<T> {
        let (put, done) = rayon::join(|| self.put(name, part), work);
        put.and(done)
    }

    /// Leaves the sections before one empty, or all that are left.
    fn skip_to(&mut self, name: Option<&str>) -> Result<()> {
        let mut skipped = self.names.by_ref().take_while(|next| Some(&next[..]) != name);
        let put = |name: String| self.sink.put(&name, Encoder::default());
        skipped.try_for_each(put).map_err(|cause| Error::io(self.path, cause))
    }
}

/// One side of an index, from when its BWT is laid out.
struct SideBuild<'a> {
    /// What the names of its sections start with.
    prefix: &'a str,
    bwt: Bwt,
    sampler: Sampler<'a>,
    branches: Option<BranchList>,
    /// The greatest position of its text.
    end: Position,
    /// MEMs are found as rows of the reverse complement's BWT, so only that side's rows have labels.
    has_labels: bool,
}

impl Build {
    pub fn new(reference: Reference, options: Options, progress: Progress) -> Self {
        progress("counting k-mers", 0, 0);
        let census = Census::new(&reference);
        let labels = reference.labelling().labels;
        let plan = Plan::new(&reference, census, labels.names.len() as u64, options.compact);
        let free = || store::memory::resident().saturating_add(store::memory::available());
        Self {
            memory: options.memory.unwrap_or_else(free),
            reference,
            options,
            census,
            labels,
            plan,
            unindexed: 0,
            needs: OnceLock::new(),
            is_roomy: false,
            filter: OnceLock::new(),
        }
    }

    /// The limit on memory, and the least with which [`Self::write`] to a file can keep to it.
    pub fn memory(&self) -> (u64, u64) {
        let needs = || {
            memory::Needs::new(&self.reference, self.census, &self.plan, self.options.forward_only)
        };
        (self.memory, self.needs.get_or_init(needs).least(1))
    }

    pub fn in_memory(self, progress: Progress) -> Result<Index> {
        let mut sections = Sections::new();
        self.write(&mut sections, Path::new("index"), progress)?;
        sections.into_index(Purpose::Anything)
    }

    /// Hands every section to `sink`, which stands for the file at `path`.
    /// Once [`Self::memory`] has been asked, it uses only as many threads as keep to that limit.
    pub fn write(self, sink: &mut dyn Sink, path: &Path, progress: Progress) -> Result<()> {
        limits::check(self.census, &self.plan, self.options.forward_only)?;
        let threads = self.needs.get().map(|needs| needs.threads_within(self.memory));
        let fewer = threads.filter(|&threads| threads < rayon::current_num_threads());
        match fewer.map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build()) {
            Some(Ok(pool)) => pool.install(|| self.write_all(sink, path, progress)),
            Some(Err(cause)) => Err(Error::io(path, std::io::Error::other(cause))),
            None => self.write_all(sink, path, progress),
        }
    }

    fn write_all(mut self, sink: &mut dyn Sink, path: &Path, progress: Progress) -> Result<()> {
        let names = section::names(self.options.forward_only).into_iter();
        let out = &mut Destination { sink, path, names, size: 0 };
        let n = self.reference.len();
        let end = 2 * n - self.unindexed;
        out.put(section::SEQUENCES, &self.reference.catalog)?;
        out.put(section::SETTINGS, &Settings { compact: self.options.compact })?;
        if let Some(given) = self.reference.lift.clone() {
            let (lift, loci) = lifting::complete(&self.reference, &given, progress);
            out.put(section::LIFT, &lift)?;
            out.put(section::LOCI, &loci)?;
            (self.reference.lift, self.reference.loci) = (None, None);
        }
        store::memory::release_freed();
        let least = self.needs.get().map(|needs| needs.least(rayon::current_num_threads()));
        self.is_roomy = memory::is_roomy(self.memory, least, self.census);
        if self.options.forward_only {
            self.write_side(out, "", self.unindexed..n, progress)?;
            self.write_side(out, section::REVERSE, n..end, progress)?;
        } else {
            self.write_side(out, "", self.unindexed..end, progress)?;
        }
        progress("building the k-mer filter", 0, 0);
        self.make_filter();
        let Reference { given_labelling, given_assemblies, grammar, .. } = &mut self.reference;
        given_labelling.iter().try_for_each(|labels| out.put(section::LABELS, labels))?;
        given_assemblies.iter().try_for_each(|groups| out.put(section::ASSEMBLIES, groups))?;
        self.filter.take().map_or(Ok(()), |filter| out.put(section::FILTER, &filter))?;
        if let LayoutPlan::FewGenomes(FewGenomesPlan { landmarks: Some(plan), .. }) =
            self.plan.layout
        {
            let text = grammar.flatten();
            out.put(section::TEXT, &text)?;
            out.put(section::GRAMMAR, grammar)?;
            progress("listing the landmarks", 0, 0);
            // 3n / 4 bytes are kept for the table. Sorting gets the rest, up to a byte for each base or 16 MiB,
            // beyond which it saves no time. In a single pass it would take about 2n.
            let sorting = memory::spare(self.memory).saturating_sub(n * 3 / 4).min(n.max(1 << 24));
            let sorting = sorting.max(2 * n / rows::MAX_PASSES + 1);
            out.put(section::LANDMARKS, &Landmarks::new(Packed(&text), n, plan, sorting))?;
        } else {
            out.put(section::GRAMMAR, grammar)?;
        }
        out.skip_to(None)
    }

    /// The sections of the r-index of one strand or both, given as text positions.
    fn write_side(
        &self,
        out: &mut Destination,
        prefix: &str,
        text: Range<u64>,
        progress: Progress,
    ) -> Result<()> {
        let (SortedRows { runs, ends: end_rows, branches }, ends) =
            self.rows(text.clone(), progress)?;
        store::memory::release_freed();
        progress("laying out the BWT", 0, 0);
        let bwt = Bwt::new(&runs, self.plan.bwt_shape(runs.rows(), runs.runs()))?;
        let walks_letters = self.is_roomy
            && matches!(bwt.layout, BwtLayout::Runs(_))
            && runs.rows() <= MAX_RUN_LENGTH_AS_LETTERS * runs.runs();
        let letters = || walks_letters.then(|| Bwt::new(&runs, BwtShape::Letters)).transpose();
        let bwt = out.put_during(&[prefix, section::BWT].concat(), &bwt, letters)?.unwrap_or(bwt);
        drop(runs);
        store::memory::release_freed();
        if let Some(k) = self.plan.table_k(bwt.runs()) {
            out.put(&[prefix, section::KMER_TABLE].concat(), &KmerTable::new(&bwt, k))?;
        }
        let end = Position(text.end);
        let sampler = Sampler::new(&self.reference, end, ends, end_rows, progress);
        let side = SideBuild {
            prefix,
            bwt,
            sampler,
            branches,
            end,
            has_labels: text.end > self.reference.len(),
        };
        match &self.plan.layout {
            LayoutPlan::FewGenomes(plan) => self.write_few_genomes(out, side, plan)?,
            LayoutPlan::Deep(plan) => self.write_deep(out, side, plan, progress)?,
        }
        store::memory::release_freed();
        Ok(())
    }

    fn write_few_genomes(
        &self,
        out: &mut Destination,
        side: SideBuild,
        plan: &FewGenomesPlan,
    ) -> Result<()> {
        let SideBuild { prefix, bwt, sampler, end, has_labels, .. } = side;
        let cells = plan.row_labels.filter(|_| has_labels).and_then(|labels| {
            // The labels' budget is a share of the sections so far, the samples, the flat text and the filter.
            let filter = self.plan.filter.map_or(0, |filter| filter.bits / 8);
            let to_come = plan.sampling.size(bwt.len(), end.0) + self.reference.len() / 4 + filter;
            let (shape, _) = labels.fit(bwt.len(), out.size + to_come)?;
            Some(RowLabelsBuilder::new(shape, bwt.len(), labels.labels))
        });
        let masks = has_labels.then(|| self.masks(&bwt, None)).flatten();
        let labelling =
            RowLabelling { labels: &self.labels, cells: cells.as_ref(), masks: masks.as_ref() };
        let samples = sampler.sample_rows(&bwt, plan.sampling, &labelling)?;
        out.put(&[prefix, section::SAMPLES].concat(), &samples)?;
        cells.map_or(Ok(()), |cells| out.put(section::ROW_LABELS, &cells.finish()))?;
        masks.map_or(Ok(()), |masks| out.put(section::LABEL_MASKS, &masks.finish()))
    }

    fn write_deep(
        &self,
        out: &mut Destination,
        side: SideBuild,
        plan: &DeepPlan,
        progress: Progress,
    ) -> Result<()> {
        let SideBuild { prefix, bwt, sampler, branches, end, has_labels } = side;
        let (branches, masks) = rayon::join(
            || branches.map(|list| list.finish(bwt.len(), end)).transpose(),
            || has_labels.then(|| self.masks(&bwt, Some(end))).flatten(),
        );
        let branches = branches?;
        let listeners = Listeners { branches: branches.as_ref(), masks: masks.as_ref() };
        let Boundaries { to_cover, tails, visits } =
            sampler.boundaries(&bwt, plan.subsampling, listeners, self.scratch())?;
        progress("building the graph", 0, 0);
        let graph =
            |(branches, shape)| UnlinkedGraph::new(&bwt, branches, end, shape, self.scratch());
        let graph = branches.zip(plan.graph).map(graph).transpose()?;
        let sample = || {
            let clusters = [to_cover, tails];
            let rindex =
                sampler.sample_runs(bwt, clusters, plan.subsampling, plan.pieces_percent)?;
            let samples = rindex.samples.at_runs().expect("it took them");
            out.put(&[prefix, section::RUN_SAMPLES].concat(), samples)?;
            if let Some(masks) = masks {
                sampler.fill_masks(&rindex, &visits, &self.labels, &masks)?;
                out.put(section::LABEL_MASKS, &masks.finish())?;
            }
            drop((sampler, visits));
            Ok(plan.node_labels.as_ref().filter(|_| has_labels).zip(Some(rindex)))
        };
        let link = || {
            store::memory::release_freed();
            graph.map(UnlinkedGraph::link).transpose()
        };
        // Each has steps for one thread alone, during which the other goes on.
        let (labelling, graph): (Result<_>, _) =
            if self.is_roomy { rayon::join(sample, link) } else { (sample(), link()) };
        let (labelling, Some(graph)) = (labelling?, graph?) else { return Ok(()) };
        store::memory::release_freed();
        let label = |(plan, rindex)| {
            progress("labelling the graph", 0, 0);
            let map = self.reference.label_map(&self.labels);
            let label_at = |position| self.reference.label_at(position, &self.labels, &map);
            let count = self.labels.names.len();
            NodeLabels::new(&graph, &rindex, plan, count, label_at, self.scratch())
        };
        let name = [prefix, section::GRAPH].concat();
        let labels = out.put_during(&name, &graph, || labelling.map(label).transpose())?;
        labels.map_or(Ok(()), |labels| out.put(section::NODE_LABELS, &labels))
    }

    fn masks(&self, bwt: &Bwt, end: Option<Position>) -> Option<LabelMasksBuilder> {
        LabelMasksBuilder::new(bwt, self.labels.names.len(), self.plan.masks?, end)
    }

    /// Makes the filter, if the plan has one and it is not made yet.
    fn make_filter(&self) {
        if let (Some(plan), None) = (self.plan.filter, self.filter.get()) {
            _ = self.filter.set(KmerFilter::new(&self.reference.grammar, plan));
        }
    }

    fn scratch(&self) -> Scratch<'_> {
        Scratch(self.options.temp_dir.as_deref())
    }

    /// The rows of a text's BWT, by prefix-free parsing.
    fn rows(&self, text: Range<u64>, progress: Progress) -> Result<(SortedRows, PhraseEnds)> {
        let scratch = self.scratch();
        let mut parse = scratch.records()?;
        let dictionary =
            parse::parse(&self.reference, text.clone(), &self.plan, &mut parse, progress)?;
        store::memory::release_freed();
        progress("sorting the parse", 0, 0);
        // Sorting the parse is mostly one thread's work, so the others make the filter meanwhile.
        let (sorted, _) = rayon::join(
            || PhraseEnds::new(&dictionary, parse, Position(text.start), self.plan.sort(), scratch),
            || self.is_roomy.then(|| self.make_filter()),
        );
        let (ends, parse) = sorted?;
        let mut sorted = SortedRows {
            runs: RunList::new(scratch.records()?),
            ends: EndRows::default(),
            branches: self
                .plan
                .layout
                .graph()
                .map(|shape| BranchList::new(shape.k, scratch))
                .transpose()?,
        };
        rows::build(&dictionary, &parse, || memory::spare(self.memory), &mut sorted, progress)?;
        Ok((sorted, ends))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::GrammarBuilder;
    use crate::index::CatalogBuilder;
    use crate::search::{Engine, Search};
    use crate::testing::{mutated, packed, random_text, revcomp};

    /// Each sequence starts with `padding` letters: the first with A's, which the grammar holds in a few rules, and the
    /// others with N's. An N follows, and then its genome.
    fn reference(genomes: &[Vec<u8>], padding: u64) -> Reference {
        let mut catalog = CatalogBuilder::default();
        let mut grammar = GrammarBuilder::new(Default::default());
        grammar.start_with_copies_of_a(padding);
        for (number, genome) in genomes.iter().enumerate() {
            catalog.start_sequence(number.to_string().into());
            catalog.extend(padding, number == 0);
            catalog.extend(1, false);
            catalog.extend(genome.len() as u64, true);
            grammar.push(packed(genome).packed(), 0..genome.len() as u64);
        }
        Reference::new(catalog.finish_as_named().unwrap(), grammar.finish(), None)
    }

    #[test]
    fn a_roomy_build_gives_the_bytes_of_a_tight_one() {
        let rng = &mut fastrand::Rng::with_seed(44);
        for _ in 0..24 {
            let founder = random_text(rng, 300);
            let genomes: Vec<_> = (0..16).map(|_| mutated(rng, &founder, 1500, b"ACGT")).collect();
            let forward_only = rng.bool();
            let [tight, roomy] = [0, u64::MAX].map(|memory| {
                let options = Options { forward_only, memory: Some(memory), ..Options::default() };
                let build = Build::new(reference(&genomes, 0), options, &|_, _, _| ());
                assert!(build.plan.layout.graph().is_some());
                let mut sections = Sections::new();
                build.write(&mut sections, Path::new("index"), &|_, _, _| ()).unwrap();
                sections.fingerprint()
            });
            assert_eq!(roomy, tight);
        }
    }

    #[test]
    fn answers_are_the_same_past_position_2_to_the_32() {
        const PADDING: u64 = 1 << 33;
        let rng = &mut fastrand::Rng::with_seed(33);
        let founder = random_text(rng, 1500);
        let reads = [mutated(rng, &founder, 60, b"ACGT"), revcomp(&founder[200..900])];
        // A flat text would take 2 GB, so the few genomes are compact.
        for (count, compact, forward_only) in
            [(40, false, false), (40, true, true), (3, true, false)]
        {
            let genomes: Vec<_> =
                (0..count).map(|_| mutated(rng, &founder, 2000, b"ACGT")).collect();
            let [near, far] = [0, PADDING].map(|padding| {
                let options = Options { compact, forward_only, ..Options::default() };
                let mut build = Build::new(reference(&genomes, 0), options, &|_, _, _| ());
                assert_eq!(matches!(build.plan.layout, LayoutPlan::Deep(_)), count == 40);
                build.reference = reference(&genomes, padding);
                build.unindexed = padding;
                let index = build.in_memory(&|_, _, _| ()).unwrap();
                let mut answers = Vec::new();
                for engine in [Engine::Auto, Engine::Pointers, Engine::Steps] {
                    let matches = index.search(&reads, &Search::new(25).engine(engine)).unwrap();
                    for mem in matches.per_read().flatten() {
                        let places = index
                            .locate(mem)
                            .map(|at| (at.sequence, at.start - padding, at.strand));
                        let mut places: Vec<_> = places.collect();
                        places.sort_unstable();
                        answers.push((mem.clone(), places, index.labels(mem).concat()));
                    }
                }
                let aligned = index.align(&reads[0]).unwrap().remove(0);
                (answers, aligned.start - padding, aligned.cigar)
            });
            assert!(near.0.len() > 30);
            assert_eq!(far, near);
        }
    }
}
