//! Gives each sequence its label: from a table, a taxid in its name, or the index that it was in.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::aliases::Aliases;
use super::genomes::Genomes;
use super::label_rows::{Given, LabelRows};
use super::origins::{Input, Origins};
use crate::error::{Error, Result};
use crate::index::{Catalog, Groups, LabelTaxa, Labelling, Taxid, Taxonomy, parse_taxid};
use crate::input::{ColumnChoice, LabelFile, TaxDump, excerpt};

/// What becomes of a sequence that gets no label while others get one.
///
/// Such a sequence's label is its genome's name, which lies outside every lineage. A read that it shares with
/// another genome is then classified at the root.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unlabelled {
    /// The build fails if the other labels are lineages or taxids. Otherwise the sequence is kept, with a warning.
    #[default]
    Refuse,
    /// The sequence is left out of the index.
    Skip,
    /// The sequence is kept.
    Keep,
}

/// What the user gives to label a reference with.
#[derive(Default)]
pub struct LabelSources {
    pub table: Option<LabelFile>,
    /// The table's column of labels, by its header or its number from 1.
    pub column: Option<String>,
    pub taxonomy: Option<TaxDump>,
    pub unlabelled: Unlabelled,
}

impl LabelSources {
    pub fn choice(&self) -> ColumnChoice<'_> {
        ColumnChoice { column: self.column.as_deref(), wants_taxids: self.taxonomy.is_some() }
    }
}

/// The sequences that stay in the reference, and each kept sequence's genome, label and assembly.
pub struct Assignment {
    pub kept: Vec<usize>,
    pub labelling: Labelling,
    pub assemblies: Groups,
}

/// A label that is more than a genome's name.
#[derive(Clone, Copy)]
struct Label<'a> {
    text: &'a [u8],
    taxid: Option<Taxid>,
}

impl Label<'_> {
    fn is_taxon(&self) -> bool {
        self.taxid.is_some() || self.text.contains(&b';')
    }
}

/// The sequences, while they are labelled.
struct Labeller<'a> {
    catalog: &'a Catalog,
    origins: &'a Origins,
    sources: &'a LabelSources,
    genomes: &'a Genomes<'a>,
    /// Each sequence's row of the table, and its label so far.
    rows: Vec<Option<&'a Given>>,
    labels: Vec<Option<Label<'a>>>,
    /// For each sequence, whether it is meant to have no label.
    is_excused: Vec<bool>,
    /// For each sequence, whether the index that it was in had lineages or taxids.
    was_among_taxa: Vec<bool>,
}

/// `descriptions` has what follows the name in a sequence's header.
pub fn assign(
    catalog: &Catalog,
    origins: &Origins,
    descriptions: &HashMap<usize, Box<[u8]>>,
    sources: &LabelSources,
    warnings: &mut Vec<String>,
) -> Result<Assignment> {
    let names = catalog.given_names();
    let genomes = &Genomes::new(catalog, &names, origins)?;
    let aliases = Aliases { catalog, names: &names, origins, genomes, descriptions };
    let table = sources.table.as_ref();
    let table = table.map(|file| LabelRows::read(file, sources.choice(), &aliases)).transpose()?;
    let mut labeller = Labeller::new(catalog, origins, sources, genomes);
    if let Some(table) = &table {
        aliases.for_each(|sequence, aliases| {
            labeller.set_row(sequence, table.row_for(aliases));
            labeller.is_excused[sequence] = table.excuses(aliases);
        });
    }
    let tree = labeller.resolve_taxids()?;
    let unlabelled = labeller.unlabelled();
    if let Some(table) = &table {
        let expected = labeller.describe(unlabelled.first().copied().unwrap_or(0));
        let is_strict = sources.unlabelled != Unlabelled::Keep;
        warnings.extend(table.judge(&expected, unlabelled.is_empty(), is_strict)?);
    }
    let skipped = labeller.settle(unlabelled, warnings)?;
    labeller.finish(&skipped, &tree)
}

impl<'a> Labeller<'a> {
    /// Starts from the labels of the indexes among the inputs.
    fn new(
        catalog: &'a Catalog,
        origins: &'a Origins,
        sources: &'a LabelSources,
        genomes: &'a Genomes<'a>,
    ) -> Self {
        let mut labels = vec![None; catalog.len()];
        let mut was_among_taxa = vec![false; catalog.len()];
        for input in &origins.inputs {
            let Some(old) = input.inherited().map(|index| &index.labelling) else { continue };
            let taxids = old.taxids();
            let labels = &mut labels[input.sequences.clone()];
            for (number, label) in labels.iter_mut().enumerate() {
                let text = old.labels.name_of(number);
                let taxid = taxids[old.labels.number_of(number)];
                let is_given = taxid.is_some() || text != old.genomes.name_of(number);
                *label = is_given.then_some(Label { text, taxid });
            }
            was_among_taxa[input.sequences.clone()]
                .fill(labels.iter().flatten().any(Label::is_taxon));
        }
        let rows = vec![None; catalog.len()];
        let is_excused = vec![false; catalog.len()];
        Self { catalog, origins, sources, genomes, rows, labels, is_excused, was_among_taxa }
    }

    fn set_row(&mut self, sequence: usize, row: Option<&'a Given>) {
        if let Some(Given { label, .. }) = row {
            self.labels[sequence] = Some(Label { text: label, taxid: parse_taxid(label) });
        }
        self.rows[sequence] = row;
    }

    /// A sequence, in a message.
    fn describe(&self, sequence: usize) -> String {
        let genome = excerpt(&self.genomes.genomes[sequence]);
        format!("{} of the genome {genome}", excerpt(self.catalog.name(sequence)))
    }

    /// An error in a sequence's label, which says where the label came from.
    fn fault(&self, sequence: usize, cause: String) -> Error {
        Error::Input(match self.rows[sequence].zip(self.sources.table.as_ref()) {
            Some((row, table)) => format!("{}: line {}: {cause}", table.name(), row.line),
            None => format!("sequence {}: {cause}", excerpt(self.catalog.name(sequence))),
        })
    }

    /// Moves each taxid to the dump, if there is one, and returns the taxa above the labels.
    fn resolve_taxids(&mut self) -> Result<Taxonomy> {
        let Some(dump) = &self.sources.taxonomy else { return self.inherited_tree() };
        for sequence in 0..self.labels.len() {
            let in_name = kraken_taxid_in(self.catalog.name(sequence));
            let written = self.rows[sequence].map(|row| &row.label[..]).or(in_name);
            let taxid = match (self.labels[sequence].and_then(|label| label.taxid), written) {
                (Some(taxid), _) => taxid,
                (None, None | Some(b"0")) => {
                    self.is_excused[sequence] |= written.is_some();
                    continue;
                }
                (None, Some(text)) => parse_taxid(text).ok_or_else(|| {
                    let cause = "with --taxonomy, labels are taxids, but";
                    self.fault(sequence, format!("{cause} \"{}\" is none", excerpt(text)))
                })?,
            };
            let current = dump.current(taxid).ok_or_else(|| {
                let cause = format!("taxid {taxid} is not in the taxonomy {}", dump.name());
                self.fault(sequence, cause + ", which may be older or newer")
            })?;
            self.labels[sequence] = Some(Label { text: b"root", taxid: Some(current) });
        }
        let mut taxids = self.labels.iter().filter_map(|label| label.as_ref()?.taxid).peekable();
        if taxids.peek().is_none() && self.sources.table.is_none() {
            return Err(Error::Input(format!(
                "{}: no sequence has a taxid; give them with --labels, or as kraken:taxid|N in the sequences' names",
                dump.name()
            )));
        }
        Ok(dump.subtree(taxids))
    }

    /// The taxa of the indexes among the inputs, which must hold every taxid that joins them.
    fn inherited_tree(&self) -> Result<Taxonomy> {
        let indexes = self.origins.inputs.iter().filter_map(Input::inherited);
        let tree =
            Taxonomy::union(indexes.map(|index| index.labelling.tree())).map_err(Error::Input)?;
        let is_lenient = tree.0.is_empty() || self.sources.unlabelled == Unlabelled::Keep;
        for (sequence, label) in self.labels.iter().enumerate().filter(|_| !is_lenient) {
            if let Some(Label { text, taxid: Some(taxid) }) = label
                && !tree.0.contains_key(taxid)
                && parse_taxid(text).is_some()
                && (self.rows[sequence].is_some() || self.origins.has_several_files())
            {
                let cause = "is not among the taxa that the index has; give --taxonomy again";
                return Err(self.fault(sequence, format!("taxid {taxid} {cause}")));
            }
        }
        Ok(tree)
    }

    /// The sequences that lack a label, apart from those that are meant to. There are none in an unlabelled reference.
    fn unlabelled(&self) -> Vec<usize> {
        let has_labels = self.sources.table.is_some() || self.labels.iter().any(Option::is_some);
        let lacks = |&sequence: &usize| {
            has_labels && self.labels[sequence].is_none() && !self.is_excused[sequence]
        };
        (0..self.labels.len()).filter(lacks).collect()
    }

    /// Deals with the unlabelled sequences as the user chose, and returns those to leave out.
    fn settle(&self, mut unlabelled: Vec<usize>, warnings: &mut Vec<String>) -> Result<Vec<usize>> {
        let choice = self.sources.unlabelled;
        if choice != Unlabelled::Skip {
            // An index that has unlabelled sequences among taxa was told to keep them.
            unlabelled.retain(|&sequence| !self.was_among_taxa[sequence]);
        }
        let Some(&first) = unlabelled.first() else { return Ok(unlabelled) };
        let found = format!(
            "{} sequence(s) have no label, such as {}",
            unlabelled.len(),
            self.describe(first)
        );
        match choice {
            Unlabelled::Skip => {
                warnings.push(format!("{found}, and are left out"));
                return Ok(unlabelled);
            }
            Unlabelled::Refuse if self.labels.iter().flatten().any(Label::is_taxon) => {
                return Err(Error::Input(format!(
                    "{found}, while others have lineages or taxids. A read that they share with those would be classified at the root. \
                     Add them to the table of --labels, with an empty label if none is meant, or give `--unlabelled skip` or `--unlabelled keep`"
                )));
            }
            Unlabelled::Refuse => warnings.push(format!("{found}, and keep their genome's name")),
            Unlabelled::Keep => {}
        }
        Ok(Vec::new())
    }

    /// Each sequence's genome, once the labels have said what each undecided file is.
    fn decided_genomes(&self, skipped: &[usize]) -> Result<Vec<&'a [u8]>> {
        let mut genomes: Vec<&[u8]> = self.genomes.genomes.iter().map(|name| &name[..]).collect();
        for file in &self.genomes.undecided {
            let kept = file.sequences.iter().filter(|one| skipped.binary_search(one).is_err());
            let labels: Option<Vec<_>> =
                kept.map(|&one| self.labels[one].map(|label| (label.text, label.taxid))).collect();
            let Some(labels) = labels else {
                return Err(Error::Input(format!(
                    "{}: its {} sequences from {} may be one genome or many. Give --prefix-names if they are one, or --separate if each is a genome",
                    file.index.path.display(),
                    file.sequences.len(),
                    excerpt(&file.name)
                )));
            };
            if labels.iter().all(|label| *label == labels[0]) {
                let name = |sequence: usize| &self.genomes.assemblies[sequence][..];
                file.sequences.iter().for_each(|&sequence| genomes[sequence] = name(sequence));
            }
        }
        Ok(genomes)
    }

    fn finish(self, skipped: &[usize], tree: &Taxonomy) -> Result<Assignment> {
        let kept: Vec<usize> =
            (0..self.labels.len()).filter(|one| skipped.binary_search(one).is_err()).collect();
        if kept.is_empty() {
            return Err(Error::Input("no sequence has a label, so none is left to index".into()));
        }
        let genomes = self.decided_genomes(skipped)?;
        let taxid_of = |sequence: usize| self.labels[sequence]?.taxid;
        let mut lineages = BTreeMap::new();
        for taxid in kept.iter().filter_map(|&sequence| taxid_of(sequence)) {
            if tree.0.contains_key(&taxid) {
                lineages.entry(taxid).or_insert_with(|| tree.lineage(taxid));
            }
        }
        let label_of = |sequence: usize| match self.labels[sequence] {
            None => genomes[sequence],
            Some(Label { text, taxid }) => {
                taxid.and_then(|taxid| lineages.get(&taxid)).map_or(text, Vec::as_slice)
            }
        };
        let labels = Groups::new(kept.len(), |number| label_of(kept[number]));
        let mut taxids = vec![None; labels.names.len()];
        for (number, &sequence) in kept.iter().enumerate() {
            let taxid = &mut taxids[labels.number_of(number)];
            *taxid = taxid.or(taxid_of(sequence));
        }
        let labelling = Labelling {
            genomes: Groups::new(kept.len(), |number| genomes[kept[number]]),
            labels,
            taxa: taxids.iter().any(Option::is_some).then(|| LabelTaxa::new(&taxids, tree)),
        };
        let assemblies = Groups::new(kept.len(), |number| &self.genomes.assemblies[kept[number]]);
        Ok(Assignment { kept, labelling, assemblies })
    }
}

/// The N of `kraken:taxid|N` in a name.
fn kraken_taxid_in(name: &[u8]) -> Option<&[u8]> {
    const MARK: &[u8] = b"kraken:taxid|";
    let rest = &name[memchr::memmem::find(name, MARK)? + MARK.len()..];
    rest.split(|byte| b"|#".contains(byte)).next()
}
