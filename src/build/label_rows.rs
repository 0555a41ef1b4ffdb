//! Picks out the rows of a table that name something in the reference. Memory follows the reference, not the table.

use std::borrow::Cow;
use std::mem::discriminant;

use hashbrown::HashMap;

use super::aliases::{Alias, Aliases, Meaning, without_gtdb_prefix, without_version};
use crate::error::{Error, Result};
use crate::index::parse_taxid;
use crate::input::{ColumnChoice, LabelFile, LabelRow, excerpt, joined_words};

/// A table with this many rows for other sequences is a database's, and no typo is looked for in it.
const ROWS_OF_A_DATABASE: u64 = 100;

/// The label in a row, and the row's line.
pub struct Given {
    pub label: Vec<u8>,
    pub line: u64,
}

/// What is known of one alias.
#[derive(Default)]
struct AliasEntry<'a> {
    /// The first meaning of each kind.
    meanings: Vec<Meaning<'a>>,
    is_ambiguous: bool,
    takes_version: bool,
    /// The row with this name.
    row: Option<Given>,
    /// A row with this name and a version, and whether another version has another label.
    versioned_row: Option<Given>,
    versions_differ: bool,
    /// Whether a row gives this name an empty label.
    is_excused: bool,
}

impl AliasEntry<'_> {
    fn is_exact(&self) -> bool {
        self.meanings.contains(&Meaning::Exact)
    }
}

/// Some rows that share a fault: how many, and the first.
#[derive(Default)]
struct FaultyRows {
    count: u64,
    /// Such as "chr1 on line 7".
    example: String,
}

impl FaultyRows {
    fn add(&mut self, row: &LabelRow) {
        if self.count == 0 {
            self.example = format!("{} on line {}", excerpt(&row.name), row.line);
        }
        self.count += 1;
    }
}

pub struct LabelRows<'a> {
    file: &'a LabelFile,
    entries: HashMap<Cow<'a, [u8]>, AliasEntry<'a>>,
    takes_versions: bool,
    /// Whether any row names something in the reference, and whether any row's label is a lineage or a taxid.
    has_match: bool,
    has_taxa: bool,
    /// The rows that name nothing, and those that name several things.
    unused: FaultyRows,
    ambiguous: FaultyRows,
}

impl<'a> LabelRows<'a> {
    pub fn read(file: &'a LabelFile, choice: ColumnChoice, aliases: &Aliases<'a>) -> Result<Self> {
        let mut rows = Self {
            file,
            entries: HashMap::new(),
            takes_versions: false,
            has_match: false,
            has_taxa: choice.wants_taxids,
            unused: FaultyRows::default(),
            ambiguous: FaultyRows::default(),
        };
        aliases
            .for_each(|_, aliases| aliases.iter().for_each(|&alias| rows.add_alias(alias.clone())));
        let first = &file.first_name();
        let first_is_data = rows.alias_in(first).is_some() || rows.versioned_entry(first).is_some();
        file.read(choice, first_is_data, |row| rows.add_row(&row, choice))?;
        Ok(rows)
    }

    fn add_alias(&mut self, alias: Alias<'a>) {
        self.takes_versions |= alias.takes_version;
        let entry = self.entries.entry(alias.text).or_default();
        entry.takes_version |= alias.takes_version;
        match entry
            .meanings
            .iter()
            .find(|known| discriminant(*known) == discriminant(&alias.meaning))
        {
            Some(known) => entry.is_ambiguous |= *known != alias.meaning,
            None => {
                entry.meanings.reserve_exact(1);
                entry.meanings.push(alias.meaning);
            }
        }
    }

    /// The alias that a row's name spells, if any.
    fn alias_in<'n>(&self, name: &'n [u8]) -> Option<Cow<'n, [u8]>> {
        let known = |text: Cow<'n, [u8]>| self.entries.contains_key(&text[..]).then_some(text);
        if name.contains(&b' ') {
            // No name has white space: a file's stem has underscores in its place.
            let underscored =
                name.iter().map(|&byte| if byte == b' ' { b'_' } else { byte }).collect();
            return known(Cow::Owned(underscored))
                .or_else(|| known(joined_words(without_marks(name).unwrap_or(name)).into()));
        }
        known(name.into()).or_else(|| known(without_marks(name)?.into()))
    }

    /// The entry of an accession to which a row adds a version.
    fn versioned_entry(&mut self, name: &[u8]) -> Option<&mut AliasEntry<'a>> {
        let accession =
            self.takes_versions.then(|| without_version(without_marks(name).unwrap_or(name)))??;
        self.entries.get_mut(accession).filter(|entry| entry.takes_version)
    }

    fn add_row(&mut self, row: &LabelRow, choice: ColumnChoice) -> std::result::Result<(), String> {
        // For an unknown taxon, NCBI's tables have 0. For a missing value they have `na`, and GTDB's have `none`.
        let is_empty = row.label.is_empty() || choice.wants_taxids && *row.label == *b"0";
        if choice.wants_taxids && matches!(&*row.label, b"na" | b"none") {
            return Ok(());
        }
        // A lineage in place of the name shows that the columns are the wrong way round.
        let has_lineage = || row.label.contains(&b';') || row.name.contains(&b';');
        self.has_taxa = self.has_taxa || has_lineage() || parse_taxid(&row.label).is_some();
        let given = || Given { label: row.label.to_vec(), line: row.line };
        if let Some(entry) =
            self.alias_in(&row.name).and_then(|alias| self.entries.get_mut(&alias[..]))
        {
            if is_empty {
                entry.is_excused = true;
            } else if entry.is_ambiguous && !entry.is_exact() {
                self.ambiguous.add(row);
            } else if let first = entry.row.get_or_insert_with(given)
                && first.label != *row.label
            {
                return Err(format!(
                    "{} has the label \"{}\", but on line {} \"{}\"",
                    excerpt(&row.name),
                    excerpt(&row.label),
                    first.line,
                    excerpt(&first.label)
                ));
            }
        } else if let Some(entry) = self.versioned_entry(&row.name) {
            entry.is_excused |= is_empty;
            if !is_empty {
                entry.versions_differ |=
                    entry.versioned_row.get_or_insert_with(given).label != *row.label;
                if entry.versions_differ || entry.is_ambiguous {
                    self.ambiguous.add(row);
                }
            }
        } else {
            if !is_empty && !row.may_be_header {
                self.unused.add(row);
            }
            return Ok(());
        }
        self.has_match = true;
        Ok(())
    }

    /// The warnings about rows that were of no use. If `is_strict`, a table of taxa that matches nothing is an
    /// error. `expected` describes a sequence that a row could have named.
    pub fn judge(&self, expected: &str, labels_all: bool, is_strict: bool) -> Result<Vec<String>> {
        let name = self.file.name();
        if !self.has_match {
            let example = Some(self.unused.example.clone()).filter(|_| self.unused.count > 0);
            let example = example.unwrap_or_else(|| excerpt(&self.file.first_name()));
            let message = format!(
                "{name}: no name in its first column matches a genome or sequence. It has names such as {example}, and the reference has the sequence {expected}"
            );
            return if self.has_taxa && is_strict {
                Err(Error::Input(message))
            } else {
                Ok(vec![message])
            };
        }
        let warning = |rows: &FaultyRows, fault: &str| {
            (rows.count > 0).then(|| {
                format!("{name}: {} name(s) {fault}, such as {}", rows.count, rows.example)
            })
        };
        let is_database = labels_all && self.unused.count >= ROWS_OF_A_DATABASE;
        let unused = warning(&self.unused, "match no genome or sequence").filter(|_| !is_database);
        Ok(unused
            .into_iter()
            .chain(warning(&self.ambiguous, "are ambiguous and not used"))
            .collect())
    }

    /// Whether a row with an empty label fits a sequence that has these aliases.
    pub fn excuses(&self, aliases: &[&Alias]) -> bool {
        aliases
            .iter()
            .filter_map(|alias| self.entries.get(&alias.text[..]))
            .any(|entry| entry.is_excused)
    }

    /// The row for a sequence, whose aliases come with the most specific first.
    pub fn row_for(&self, aliases: &[&Alias]) -> Option<&Given> {
        let entries =
            aliases.iter().filter_map(|&alias| Some((alias, self.entries.get(&alias.text[..])?)));
        let by_name = entries
            .clone()
            .filter(|(alias, entry)| alias.meaning == Meaning::Exact || !entry.is_exact());
        let by_version = entries.filter(|(alias, entry)| {
            alias.takes_version && !entry.is_ambiguous && !entry.versions_differ
        });
        let named = by_name.filter_map(|(_, entry)| entry.row.as_ref());
        named.chain(by_version.filter_map(|(_, entry)| entry.versioned_row.as_ref())).next()
    }
}

/// A name without what GTDB, FASTA or `find` put before it, or gzip after it.
fn without_marks(name: &[u8]) -> Option<&[u8]> {
    without_gtdb_prefix(name)
        .or(name.strip_prefix(b">"))
        .or(name.strip_prefix(b"./"))
        .or(name.strip_suffix(b".gz"))
}
