//! Gives each sequence its genome and its label, from its input, a table of labels and a taxonomy.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::aliases::{self, Alias, Meaning};
use super::label_rows::{FaultyRows, Given, LabelRows};
use super::origins::{Origin, Origins};
use crate::error::{Error, Result};
use crate::index::{
    Catalog, Groups, LabelTaxa, Labelling, Taxid, Taxonomy, genome_in, parse_taxid,
};
use crate::input::{ColumnChoice, LabelFile, TaxDump, excerpt};

/// A table with this many rows for other sequences is a database's, and no typo is looked for in it.
const ROWS_OF_A_DATABASE: u64 = 100;

/// What the user gives to label a reference with.
#[derive(Default)]
pub struct LabelSources {
    pub table: Option<LabelFile>,
    /// The table's column of labels, by its header or its number from 1.
    pub column: Option<String>,
    pub taxonomy: Option<TaxDump>,
}

impl LabelSources {
    pub fn choice(&self) -> ColumnChoice<'_> {
        ColumnChoice { column: self.column.as_deref(), wants_taxids: self.taxonomy.is_some() }
    }
}

/// The sequences that are to be labelled.
pub struct Inputs<'a> {
    pub catalog: &'a Catalog,
    pub origins: &'a Origins,
    /// What follows the name in their headers, for those that have more.
    pub descriptions: &'a HashMap<usize, Box<[u8]>>,
}

#[derive(Clone, Copy)]
struct Label<'a> {
    text: &'a [u8],
    taxid: Option<Taxid>,
}

/// The labelling, or `None` if [`genome_in`] gives every genome and label from the sequence's name.
pub fn assign(
    inputs: &Inputs,
    sources: &LabelSources,
    warnings: &mut Vec<String>,
) -> Result<Option<Labelling>> {
    let count = inputs.catalog.len();
    let genomes = inputs.genomes();
    warnings.extend(inputs.repeated_stem_warning());

    let mut rows = LabelRows::default();
    let mut given = vec![None; count];
    if let Some(table) = &sources.table {
        inputs.for_each_aliases(&genomes, |_, aliases| {
            aliases.iter().for_each(|&alias| rows.add_alias(alias.clone()))
        });
        rows.read(table, sources.choice())?;
        inputs.for_each_aliases(&genomes, |sequence, aliases| {
            given[sequence] = rows.row_for(aliases)
        });
    }
    let mut labels = inputs.inherited_labels(&genomes);
    for (label, row) in labels.iter_mut().zip(&given) {
        if let Some(row) = row {
            *label = Label { text: &row.label, taxid: parse_taxid(&row.label) };
        }
    }

    let mut lineages = BTreeMap::new();
    let tree = match &sources.taxonomy {
        Some(dump) => {
            for (sequence, label) in labels.iter_mut().enumerate() {
                label.taxid =
                    inputs.current_taxid(sequence, *label, given[sequence], dump, sources)?;
                lineages.extend(label.taxid.map(|taxid| (taxid, Vec::new())));
            }
            if lineages.is_empty() {
                return Err(Error::Input(format!(
                    "{}: no sequence has a taxid; give them with --labels, or as kraken:taxid|N in the sequences' names",
                    dump.name()
                )));
            }
            let tree = dump.subtree(lineages.keys().copied());
            lineages.iter_mut().for_each(|(&taxid, lineage)| *lineage = tree.lineage(taxid));
            tree
        }
        None => inputs.inherited_tree()?,
    };
    for label in &mut labels {
        label.text =
            label.taxid.and_then(|taxid| lineages.get(&taxid)).map_or(label.text, Vec::as_slice);
    }

    let is_bare =
        |&sequence: &usize| given[sequence].is_none() && labels[sequence].text == genomes[sequence];
    let bare: Vec<usize> = (0..count).filter(is_bare).collect();
    if let Some(table) = &sources.table {
        warnings.extend(table_warnings(table, &rows, bare.is_empty()));
    }
    warnings.extend(inputs.left_out_warning(bare, &genomes, sources));
    let is_outside_tree =
        |label: &Label| label.taxid.is_some_and(|taxid| !tree.0.contains_key(&taxid));
    if sources.taxonomy.is_none()
        && !tree.0.is_empty()
        && let Some(label) = labels.iter().find(|label| is_outside_tree(label))
    {
        warnings.push(format!(
            "the label {} is not in the taxonomy that the index has; if it is a taxid, give --taxonomy again",
            excerpt(label.text)
        ));
    }
    Ok(labelling(inputs.catalog, &genomes, &labels, &tree))
}

fn labelling(
    catalog: &Catalog,
    genomes: &[&[u8]],
    labels: &[Label],
    tree: &Taxonomy,
) -> Option<Labelling> {
    let is_told = |sequence: usize| {
        let genome = genome_in(catalog.name(sequence));
        genomes[sequence] == genome
            && labels[sequence].text == genome
            && labels[sequence].taxid.is_none()
    };
    if (0..catalog.len()).all(is_told) {
        return None;
    }
    let mut labelling = Labelling {
        genomes: Groups::new(genomes.len(), |sequence| genomes[sequence]),
        labels: Groups::new(labels.len(), |sequence| labels[sequence].text),
        taxa: None,
    };
    let mut taxids = vec![None; labelling.labels.names.len()];
    for (sequence, label) in labels.iter().enumerate().filter(|(_, label)| label.taxid.is_some()) {
        taxids[labelling.labels.number_of(sequence)] = label.taxid;
    }
    labelling.taxa = taxids.iter().any(Option::is_some).then(|| LabelTaxa::new(&taxids, tree));
    Some(labelling)
}

fn table_warnings(
    table: &LabelFile,
    rows: &LabelRows,
    labels_all: bool,
) -> impl Iterator<Item = String> {
    let warning = |rows: &FaultyRows, fault: &str| {
        (rows.count > 0).then(|| {
            format!("{}: {} name(s) {fault}, such as {}", table.name(), rows.count, rows.example)
        })
    };
    let is_database = labels_all && rows.unused.count >= ROWS_OF_A_DATABASE;
    let unused = warning(&rows.unused, "match no genome or sequence").filter(|_| !is_database);
    unused.into_iter().chain(warning(&rows.ambiguous, "are ambiguous and not used"))
}

/// The N of `kraken:taxid|N` in a name.
fn kraken_taxid_in(name: &[u8]) -> Option<&[u8]> {
    const MARK: &[u8] = b"kraken:taxid|";
    let rest = &name[memchr::memmem::find(name, MARK)? + MARK.len()..];
    rest.split(|byte| b"|#".contains(byte)).next().filter(|&number| number != b"0")
}

impl<'a> Inputs<'a> {
    fn genomes(&self) -> Vec<&'a [u8]> {
        let has_several_files =
            self.origins.all.iter().filter(|origin| !matches!(origin, Origin::Caller)).count() > 1;
        let genome = |sequence: usize| {
            let source = self.origins.of(sequence);
            match source.origin {
                Origin::Index { labelling, .. } => labelling.genomes.name_of(source.sequence),
                Origin::File { stem, .. } if has_several_files => stem,
                _ => genome_in(self.catalog.name(sequence)),
            }
        };
        (0..self.catalog.len()).map(genome).collect()
    }

    fn repeated_stem_warning(&self) -> Option<String> {
        let mut stems = HashSet::new();
        let stem = self.origins.all.iter().find_map(|origin| match origin {
            Origin::File { stem, .. } if !stems.insert(stem) => Some(excerpt(stem)),
            _ => None,
        })?;
        Some(format!(
            "several files have the stem {stem}, so they are one genome; rename them to tell them apart"
        ))
    }

    /// Passes `visit` each sequence's aliases: its own, then its file's and its genome's.
    fn for_each_aliases(&self, genomes: &[&'a [u8]], mut visit: impl FnMut(usize, &[&Alias<'a>])) {
        let mut of_file = Vec::new();
        for (sequence, given_name) in self.catalog.given_names().into_iter().enumerate() {
            let source = self.origins.of(sequence);
            let genome = genomes[sequence];
            let mut unprefixed = given_name;
            // The stem always counts, so that the same table serves a shard that is built from a single file.
            let mut file_stem = None;
            match source.origin {
                Origin::File { path, stem, prefix_len } => {
                    unprefixed = &given_name[*prefix_len..];
                    file_stem = Some(&stem[..]);
                    if source.sequence == 0 {
                        of_file = aliases::of_file(source.input, path);
                    }
                }
                _ => {
                    let rest =
                        given_name.strip_prefix(genome).and_then(|rest| rest.strip_prefix(b"#"));
                    unprefixed = rest.unwrap_or(unprefixed);
                    of_file.clear();
                }
            }
            let exact = |name| Alias::new(name, Meaning::Exact);
            let description = self.descriptions.get(&sequence).map_or(&[][..], |text| text);
            let mut of_sequence = vec![exact(self.catalog.name(sequence))];
            of_sequence.extend(aliases::of_sequence(sequence, unprefixed, description));
            if unprefixed != given_name {
                of_sequence.extend(aliases::of_sequence(sequence, given_name, description));
            }
            let groups = [genome].into_iter().chain(file_stem);
            let of_genome: Vec<_> =
                groups.clone().map(exact).chain(groups.flat_map(aliases::of_accession)).collect();
            // In a single file, a genome is part of the file. Otherwise it may be several files.
            let (before_file, after_file) =
                of_genome.split_at(usize::from(file_stem != Some(genome)));
            let all = of_sequence.iter().chain(before_file).chain(&of_file).chain(after_file);
            visit(sequence, &all.collect::<Vec<_>>());
        }
    }

    fn indexes(&self) -> impl Iterator<Item = Option<&'a Labelling>> {
        self.origins.all.iter().map(|origin| match origin {
            Origin::Index { labelling, .. } => Some(&**labelling),
            _ => None,
        })
    }

    /// What holds where no table says otherwise.
    fn inherited_labels(&self, genomes: &[&'a [u8]]) -> Vec<Label<'a>> {
        let taxids: Vec<_> =
            self.indexes().map(|index| index.map(Labelling::taxids).unwrap_or_default()).collect();
        let label = |(sequence, &genome): (usize, &&'a [u8])| {
            let source = self.origins.of(sequence);
            let Origin::Index { labelling, .. } = source.origin else {
                return Label { text: genome, taxid: None };
            };
            let number = labelling.labels.number_of(source.sequence);
            Label { text: labelling.labels.names.get(number), taxid: taxids[source.input][number] }
        };
        genomes.iter().enumerate().map(label).collect()
    }

    fn inherited_tree(&self) -> Result<Taxonomy> {
        Taxonomy::union(self.indexes().flatten().map(Labelling::tree)).map_err(Error::Input)
    }

    /// A sequence's taxid in a dump: from its row, or else from the index that it was in, or else from its name.
    fn current_taxid(
        &self,
        sequence: usize,
        label: Label,
        row: Option<&Given>,
        dump: &TaxDump,
        sources: &LabelSources,
    ) -> Result<Option<Taxid>> {
        let name = self.catalog.name(sequence);
        let place = || match row.zip(sources.table.as_ref()) {
            Some((row, table)) => format!("{}: line {}", table.name(), row.line),
            None => format!("sequence {}", excerpt(name)),
        };
        let taxid =
            match (label.taxid, row.map(|row| &row.label[..]).or_else(|| kraken_taxid_in(name))) {
                (Some(taxid), _) => taxid,
                (None, None) => return Ok(None),
                (None, Some(text)) => parse_taxid(text).ok_or_else(|| {
                    Error::Input(format!(
                        "{}: with --taxonomy, labels are taxids, but \"{}\" is none",
                        place(),
                        excerpt(text)
                    ))
                })?,
            };
        let lacked = || {
            Error::Input(format!(
                "{}: taxid {taxid} is not in the taxonomy {}, which may be older or newer",
                place(),
                dump.name()
            ))
        };
        dump.current(taxid).ok_or_else(lacked).map(Some)
    }

    /// `bare` are the sequences whose label is just their genome's name.
    fn left_out_warning(
        &self,
        mut bare: Vec<usize>,
        genomes: &[&[u8]],
        sources: &LabelSources,
    ) -> Option<String> {
        let cause = match (&sources.table, &sources.taxonomy) {
            (Some(table), _) => {
                format!("{}: {} sequence(s) are left out", table.name(), bare.len())
            }
            (None, Some(_)) => format!("{} sequence(s) have no taxid", bare.len()),
            (None, None) => {
                let is_labelled = |index: Option<&Labelling>| {
                    index.is_some_and(|index| index.given_labels().next().is_some())
                };
                let labelled: Vec<bool> = self.indexes().map(is_labelled).collect();
                let has_labels = labelled.contains(&true);
                bare.retain(|&sequence| has_labels && !labelled[self.origins.of(sequence).input]);
                format!("{} sequence(s) join a labelled index without --labels", bare.len())
            }
        };
        let &first = bare.first()?;
        let name = excerpt(self.catalog.name(first));
        Some(format!(
            "{cause} and keep their genome's name as label, such as {name} of {}",
            excerpt(genomes[first])
        ))
    }
}
