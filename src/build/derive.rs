//! Derives every section of an index from its reference.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::census::Census;
use super::parse_bwt::ParseBwt;
use super::phrase_ends::PhraseEnds;
use super::plan::Plan;
use super::{Progress, memory, parse, rows, sample};
use crate::accel::{Jumps, KmerFilter, KmerTable, RowLabelsBuilder, Seeds};
use crate::error::{Error, Result};
use crate::index::{Groups, Index, Purpose, Reference, Sections, Sink, section};
use crate::rindex::{Bwt, RunList, Sampling};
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
        }
    }

    /// The limit on memory, and the least with which [`Self::write`] to a file can keep to it.
    pub fn memory(&self) -> (u64, u64) {
        (
            self.memory,
            memory::least(&self.reference, self.census, &self.plan, self.options.forward_only),
        )
    }

    pub fn in_memory(self, progress: Progress) -> Result<Index> {
        let mut sections = Sections::new();
        self.write(&mut sections, Path::new("index"), progress)?;
        sections.into_index(Purpose::Anything)
    }

    /// Hands every section to `sink`, which stands for the file at `path`.
    pub fn write(mut self, sink: &mut dyn Sink, path: &Path, progress: Progress) -> Result<()> {
        let (out, n) = (&mut Destination { sink, path, size: 0 }, self.reference.len());
        out.put(section::SEQUENCES, Some(&self.reference.catalog))?;
        if self.options.forward_only {
            self.write_side(out, "", 0..n, progress)?;
            self.write_side(out, section::REVERSE, n..2 * n, progress)?;
        } else {
            self.write_side(out, "", 0..2 * n, progress)?;
        }
        out.put(section::LABELS, self.reference.given_labelling.as_ref())?;
        progress("building the k-mer filter and seeds", 0, 0);
        let grammar = &mut self.reference.grammar;
        out.put(
            section::FILTER,
            self.plan.filter.map(|(k, bits)| KmerFilter::new(grammar, k, bits)).as_ref(),
        )?;
        out.put(section::TEXT, self.plan.seeds.map(|_| grammar.flatten()).as_ref())?;
        out.put(section::GRAMMAR, Some(grammar))?;
        let seeds = self.plan.seeds.zip(grammar.flat_text()).map(|(plan, text)| {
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

        progress("building the step tables", 0, 0);
        out.put(
            &name(section::KMER_TABLE),
            shape.table_k.map(|k| KmerTable::new(&bwt, k)).as_ref(),
        )?;
        let jumps = shape.jumps.map(|(budget, min_count)| Jumps::new(&bwt, budget, min_count));
        out.put(&name(section::JUMPS), jumps.as_ref())?;
        drop(jumps);
        store::memory::release_freed();

        // MEMs are found as rows of the reverse complement's BWT, so only those need labels.
        let has_labels = text.end > self.reference.len();
        let size = out.size + self.size_to_come(&bwt, shape.sampling);
        let row_labels = (self.plan.labels)(size, bwt.len(), shape).filter(|_| has_labels);
        let row_labels = row_labels
            .map(|shape| RowLabelsBuilder::new(shape, bwt.len(), self.labels.names.len() as u64));
        let labels = row_labels.as_ref().map(|builder| (&self.labels, builder));
        let samples =
            sample::take((&self.reference, text), &bwt, ends, shape.sampling, labels, progress)?;
        out.put(&name(section::SAMPLES), Some(&samples))?;
        if has_labels {
            out.put(section::ROW_LABELS, row_labels.map(RowLabelsBuilder::finish).as_ref())?;
        }
        drop((bwt, samples));
        store::memory::release_freed();
        Ok(())
    }

    /// At least how many bytes follow the last BWT's k-mer table and jumps, without any labels.
    fn size_to_come(&self, bwt: &Bwt, sampling: Sampling) -> u64 {
        let n = self.reference.len();
        let text = self.plan.seeds.map_or(self.reference.grammar.encoded().size(), |_| n / 4);
        text + self.plan.filter.map_or(0, |(_, bits)| bits / 8)
            + sampling.size(bwt.blocks() as u64, 2 * n)
    }

    /// The runs of a text's BWT, by prefix-free parsing.
    fn runs(&self, text: Range<u64>, progress: Progress) -> Result<(RunList, PhraseEnds)> {
        let scratch = || Scratch::new(self.options.temp_dir.as_deref());
        let mut runs = RunList::new(scratch()?);
        let cuts = (self.plan.triggers, self.plan.parse_chunk);
        let (dictionary, parse) = parse::parse(&self.reference, text.clone(), cuts, progress)?;
        store::memory::release_freed();
        progress("sorting the parse", 0, 0);
        let (parse, ends) =
            ParseBwt::new(&dictionary, parse, text.start, self.plan.wide_parse, scratch()?)?;
        rows::build(&dictionary, &parse, || memory::spare(self.memory), &mut runs, progress)?;
        Ok((runs, ends))
    }
}
