//! Derives every section of an index from its reference.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::census::Census;
use super::phrase_ends::PhraseEnds;
use super::plan::{Plan, SamplePlan};
use super::sample::{RowLabelling, Sampler};
use super::{Progress, limits, memory, parse, rows};
use crate::accel::{
    KmerFilter, KmerTable, LabelMasksBuilder, RowLabelsBuilder, Seeds, UnlinkedGraph,
};
use crate::error::{Error, Result};
use crate::index::{Groups, Index, Purpose, Reference, Sections, Settings, Sink, section};
use crate::rindex::{Bwt, RIndex, RunList, Samples};
use crate::seq::Position;
use crate::store::{self, Encoder, Persist, Scratch};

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
    memory: u64,
    needs: OnceLock<memory::Needs>,
}

/// Where sections go, and what to call that in a message.
struct Destination<'a> {
    sink: &'a mut dyn Sink,
    path: &'a Path,
    /// The bytes of the sections so far.
    size: u64,
}

impl Destination<'_> {
    /// A part that is left out has an empty section.
    fn put(&mut self, name: &str, part: Option<&impl Persist>) -> Result<()> {
        let section = part.map_or_else(Encoder::default, Persist::encoded);
        self.size += section.size();
        self.sink.put(name, section).map_err(|cause| Error::io(self.path, cause))
    }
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
            needs: OnceLock::new(),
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
        let out = &mut Destination { sink, path, size: 0 };
        let n = self.reference.len();
        out.put(section::SEQUENCES, Some(&self.reference.catalog))?;
        out.put(section::SETTINGS, Some(&Settings { compact: self.options.compact }))?;
        if self.options.forward_only {
            self.write_side(out, "", 0..n, progress)?;
            self.write_side(out, section::REVERSE, n..2 * n, progress)?;
        } else {
            self.write_side(out, "", 0..2 * n, progress)?;
        }
        out.put(section::LABELS, self.reference.given_labelling.as_ref())?;
        out.put(section::ASSEMBLIES, self.reference.given_assemblies.as_ref())?;
        if self.plan.filter.is_some() {
            progress("building the k-mer filter", 0, 0);
        }
        let grammar = &mut self.reference.grammar;
        out.put(
            section::FILTER,
            self.plan.filter.map(|(k, bits)| KmerFilter::new(grammar, k, bits)).as_ref(),
        )?;
        out.put(section::TEXT, self.plan.seeds.map(|_| grammar.flatten()).as_ref())?;
        out.put(section::GRAMMAR, Some(grammar))?;
        let seeds = self.plan.seeds.zip(grammar.flat_text()).map(|(plan, text)| {
            progress("listing the seeds", 0, 0);
            // 3n / 4 bytes are kept for the table. Sorting gets the rest, up to a byte for each base or 16 MiB,
            // beyond which it saves no time. In a single pass it would take about 2n.
            let sorting = memory::spare(self.memory).saturating_sub(n * 3 / 4).min(n.max(1 << 24));
            Seeds::new(text, n, plan, sorting.max(2 * n / memory::MAX_PASSES + 1))
        });
        out.put(section::SEEDS, seeds.as_ref())
    }

    /// The sections of the r-index of one strand or both, given as text positions.
    fn write_side(
        &self,
        out: &mut Destination,
        prefix: &str,
        text: Range<u64>,
        progress: Progress,
    ) -> Result<()> {
        let name = |name: &str| format!("{prefix}{name}");
        let (runs, ends) = self.runs(text.clone(), progress)?;
        store::memory::release_freed();
        progress("laying out the BWT", 0, 0);
        let shape = (self.plan.shape)(runs.rows(), runs.runs());
        let bwt = Bwt::new(&runs, shape.bwt)?;
        drop(runs);
        store::memory::release_freed();
        out.put(&name(section::BWT), Some(&bwt))?;

        out.put(
            &name(section::KMER_TABLE),
            shape.table_k.map(|k| KmerTable::new(&bwt, k)).as_ref(),
        )?;

        // MEMs are found as rows of the reverse complement's BWT, so only those need labels.
        let has_labels = text.end > self.reference.len();
        let end = Position(text.end);
        let sampler = Sampler::new(&self.reference, end, &bwt, ends, progress);
        let labels = &self.labels;
        let masks_of = |bwt: &Bwt, end| {
            let plan = self.plan.masks.filter(|_| has_labels)?;
            LabelMasksBuilder::new(bwt, labels.names.len(), plan, end)
        };
        let (rindex, cells, masks) = match self.plan.samples {
            SamplePlan::Rows(sampling) => {
                let size = out.size + sampling.size(bwt.len(), end.0);
                let cells = if has_labels { self.row_labels(&bwt, size) } else { None };
                let masks = masks_of(&bwt, None);
                let labelling =
                    RowLabelling { labels, cells: cells.as_ref(), masks: masks.as_ref() };
                let samples = sampler.sample_rows(&bwt, sampling, &labelling)?;
                (RIndex { bwt, samples: Samples::AtRows(samples) }, cells, masks)
            }
            SamplePlan::Runs { subsampling, pieces_percent } => {
                let rindex =
                    sampler.sample_runs(bwt, subsampling, pieces_percent, self.scratch())?;
                let masks = masks_of(&rindex.bwt, Some(end));
                if let Some(masks) = &masks {
                    sampler.fill_masks(&rindex, labels, masks)?;
                }
                (rindex, None, masks)
            }
        };
        drop(sampler);
        out.put(&name(section::SAMPLES), rindex.samples.at_rows())?;
        out.put(&name(section::RUN_SAMPLES), rindex.samples.at_runs())?;
        if has_labels {
            out.put(section::ROW_LABELS, cells.map(RowLabelsBuilder::finish).as_ref())?;
            out.put(section::LABEL_MASKS, masks.map(LabelMasksBuilder::finish).as_ref())?;
        }
        store::memory::release_freed();

        let graph = self.plan.graph.map(|shape| {
            progress("building the graph", 0, 0);
            UnlinkedGraph::new(&rindex, end, shape, self.scratch())
        });
        drop(rindex);
        store::memory::release_freed();
        out.put(
            &name(section::GRAPH),
            graph.transpose()?.map(UnlinkedGraph::link).transpose()?.as_ref(),
        )?;
        store::memory::release_freed();
        Ok(())
    }

    fn scratch(&self) -> Scratch<'_> {
        Scratch(self.options.temp_dir.as_deref())
    }

    /// What gathers the labels of a BWT's rows, if the plan wants them for an index that has `size` bytes so far.
    fn row_labels(&self, bwt: &Bwt, size: u64) -> Option<RowLabelsBuilder> {
        let n = self.reference.len();
        let text_size = self.plan.seeds.map_or(self.reference.grammar.encoded().size(), |_| n / 4);
        let to_come = text_size + self.plan.filter.map_or(0, |(_, bits)| bits / 8);
        let shape = (self.plan.labels)(size + to_come, bwt.len())?;
        Some(RowLabelsBuilder::new(shape, bwt.len(), self.labels.names.len() as u64))
    }

    /// The runs of a text's BWT, by prefix-free parsing.
    fn runs(&self, text: Range<u64>, progress: Progress) -> Result<(RunList, PhraseEnds)> {
        let scratch = self.scratch();
        let mut parse = scratch.records()?;
        let dictionary =
            parse::parse(&self.reference, text.clone(), &self.plan, &mut parse, progress)?;
        store::memory::release_freed();
        progress("sorting the parse", 0, 0);
        let (ends, parse) =
            PhraseEnds::new(&dictionary, parse, Position(text.start), self.plan.sort(), scratch)?;
        let mut runs = RunList::new(scratch.records()?);
        rows::build(&dictionary, &parse, || memory::spare(self.memory), &mut runs, progress)?;
        Ok((runs, ends))
    }
}
