//! The labels as one tree of taxa: from the indexes' taxonomy, or else from the names in their lineages.

use hashbrown::{HashMap, HashSet};

use crate::accel::LabelSet;
use crate::error::{Error, Result};
use crate::index::{ROOT_TAXID, Sequences, Taxid, Taxonomy};
use crate::store::Strings;

pub const ROOT: usize = 0;

/// The ranks of a lineage of seven names without prefixes.
const USUAL_RANKS: [u8; 7] = *b"DPCOFGS";
/// The taxa that have no taxid are numbered from here, far above NCBI's.
const FIRST_SPARE_NUMBER: Taxid = 2_000_000_000;

pub struct TaxonNode {
    pub parent: usize,
    /// Without a prefix such as `s__`, which the readers of Kraken's report make from the rank.
    pub name: Box<[u8]>,
    /// The taxon's lineage is the first `lineage_len` bytes of the label with the number `label`.
    label: usize,
    lineage_len: usize,
    /// Kraken's letter, if its rank has one.
    pub rank: Option<u8>,
    pub taxid: Option<Taxid>,
    /// The taxon's taxid, or else a number that no other taxon has.
    pub number: Taxid,
}

/// The taxa are numbered with each after its parent.
pub struct Tree {
    pub nodes: Vec<TaxonNode>,
    of_labels: Vec<usize>,
    /// For each taxon, whether the labels of its clade have consecutive numbers. Lineages that are spelled alike do.
    is_unbroken: Vec<bool>,
}

fn root() -> TaxonNode {
    TaxonNode {
        parent: ROOT,
        name: b"root"[..].into(),
        label: 0,
        lineage_len: 0,
        rank: Some(b'R'),
        taxid: Some(ROOT_TAXID),
        number: ROOT_TAXID,
    }
}

fn letter_of(rank: &[u8]) -> Option<u8> {
    match rank {
        b"superkingdom" | b"domain" => Some(b'D'),
        b"kingdom" | b"phylum" | b"class" | b"order" | b"family" | b"genus" | b"species" => {
            Some(rank[0].to_ascii_uppercase())
        }
        _ => None,
    }
}

/// What follows a rank's prefix, such as GTDB's `s__` or SILVA's `D_6__`.
fn after_prefix(name: &[u8]) -> Option<&[u8]> {
    match name {
        [b'_', b'_', rest @ ..] | [b'D', b'_', b'0'..=b'9', b'_', b'_', rest @ ..] => Some(rest),
        [letter, b'_', b'_', rest @ ..] if letter.is_ascii_alphabetic() => Some(rest),
        [b's', b'k', b'_', b'_', rest @ ..]
        | [b'D', b'_', b'1', b'0'..=b'9', b'_', b'_', rest @ ..] => Some(rest),
        _ => None,
    }
}

/// Each label's taxid.
fn taxids_of(names: &Strings, sequences: &Sequences) -> Vec<Option<Taxid>> {
    let mut by_name: HashMap<Vec<u8>, Taxid> = HashMap::new();
    for labelling in sequences.given_labellings() {
        for (label, taxid) in labelling.taxids().into_iter().enumerate() {
            by_name.extend(taxid.map(|taxid| (labelling.labels.names.get(label).to_vec(), taxid)));
        }
    }
    (0..names.len()).map(|label| by_name.get(names.get(label)).copied()).collect()
}

/// For each taxon, whether the labels of its clade have consecutive numbers.
fn unbroken_clades(nodes: &[TaxonNode], of_labels: &[usize]) -> Vec<bool> {
    // Each clade's first label, its last, and their number.
    let mut clades = vec![[usize::MAX, 0, 0]; nodes.len()];
    let join = |a: [usize; 3], b: [usize; 3]| [a[0].min(b[0]), a[1].max(b[1]), a[2] + b[2]];
    for (label, &node) in of_labels.iter().enumerate() {
        clades[node] = join(clades[node], [label, label, 1]);
    }
    for (node, &TaxonNode { parent, .. }) in nodes.iter().enumerate().skip(1).rev() {
        clades[parent] = join(clades[parent], clades[node]);
    }
    clades.into_iter().map(|[first, last, count]| last.saturating_sub(first) + 1 == count).collect()
}

struct Builder<'a> {
    nodes: Vec<TaxonNode>,
    children: HashMap<(usize, &'a [u8]), usize>,
}

impl<'a> Builder<'a> {
    fn child(&mut self, parent: usize, name: &'a [u8], label: usize, lineage_len: usize) -> usize {
        *self.children.entry((parent, name)).or_insert_with(|| {
            self.nodes.push(TaxonNode {
                parent,
                name: after_prefix(name).unwrap_or(name).into(),
                label,
                lineage_len,
                rank: None,
                taxid: None,
                number: 0,
            });
            self.nodes.len() - 1
        })
    }

    /// Adds the names of a label, less its empty ranks, and returns the last.
    fn add_lineage(&mut self, label: usize, text: &'a [u8]) -> usize {
        // SILVA ends a lineage with a semicolon, and others put a space after each.
        let kept = text.iter().rposition(|byte| !b"; ".contains(byte)).map_or(0, |last| last + 1);
        let parts = text[..kept].split(|&byte| byte == b';');
        let has_usual_ranks = parts.clone().count() == USUAL_RANKS.len()
            && parts.clone().all(|part| after_prefix(part.trim_ascii()).is_none());
        let mut node = ROOT;
        let mut start = 0;
        for (depth, part) in parts.enumerate() {
            let name = part.trim_ascii();
            if !after_prefix(name).unwrap_or(name).is_empty() {
                node = self.child(node, name, label, start + part.len());
                let rank = match name {
                    [letter, b'_', b'_', ..] if b"dkpcofgs".contains(letter) => {
                        Some(letter.to_ascii_uppercase())
                    }
                    [b's', b'k', b'_', b'_', ..] => Some(b'D'),
                    _ => has_usual_ranks.then(|| USUAL_RANKS[depth]),
                };
                self.nodes[node].rank = self.nodes[node].rank.or(rank);
            }
            start += part.len() + 1;
        }
        node
    }

    /// Adds the taxa above a label that is their lineage, and returns the last.
    fn add_taxa(&mut self, label: usize, taxid: Taxid, taxonomy: &'a Taxonomy) -> usize {
        let mut node = ROOT;
        let mut start = 0;
        for (taxid, taxon) in taxonomy.path(taxid) {
            node = self.child(node, &taxon.name, label, start + taxon.name.len());
            self.nodes[node].taxid = Some(taxid);
            self.nodes[node].rank = letter_of(&taxon.rank);
            start += taxon.name.len() + 1;
        }
        node
    }

    fn give_numbers(&mut self) {
        let taken: HashSet<Taxid> = self.nodes.iter().filter_map(|node| node.taxid).collect();
        let mut last = FIRST_SPARE_NUMBER;
        for node in &mut self.nodes {
            node.number = node.taxid.unwrap_or_else(|| {
                last = (last + 1..)
                    .find(|number| !taken.contains(number))
                    .expect("there are fewer taxa than numbers");
                last
            });
        }
    }
}

impl Tree {
    /// The taxonomies of an index's files must agree.
    pub fn new(sequences: &Sequences) -> Result<Self> {
        let names = &sequences.labels().all.names;
        let labellings = sequences.given_labellings();
        let taxonomy =
            Taxonomy::union(labellings.map(|labelling| labelling.tree())).map_err(Error::Input)?;
        let taxids = taxids_of(names, sequences);
        let mut builder = Builder { nodes: vec![root()], children: HashMap::new() };
        let mut of_labels = vec![ROOT; names.len()];
        // The taxonomy's own lineages come first, so that it is they that spell its taxa.
        let mut others = Vec::new();
        for (label, &taxid) in taxids.iter().enumerate() {
            match taxid.filter(|&taxid| taxonomy.lineage(taxid) == names.get(label)) {
                Some(taxid) => of_labels[label] = builder.add_taxa(label, taxid, &taxonomy),
                None => others.push(label),
            }
        }
        let by_taxid: HashMap<_, _> =
            (1..builder.nodes.len()).map(|node| (builder.nodes[node].taxid, node)).collect();
        for label in others {
            // A clade that is called 1 is not the root.
            let taxid = taxids[label].filter(|&taxid| taxid != ROOT_TAXID);
            of_labels[label] = by_taxid.get(&taxid).copied().unwrap_or_else(|| {
                let node = builder.add_lineage(label, names.get(label));
                builder.nodes[node].taxid = builder.nodes[node].taxid.or(taxid);
                node
            });
        }
        builder.give_numbers();
        Ok(Self::of(builder.nodes, of_labels))
    }

    fn of(nodes: Vec<TaxonNode>, of_labels: Vec<usize>) -> Self {
        Self { is_unbroken: unbroken_clades(&nodes, &of_labels), nodes, of_labels }
    }

    /// A taxon's lineage, as the first label below it spells it.
    pub fn lineage<'a>(&self, node: usize, names: &'a Strings) -> &'a [u8] {
        let TaxonNode { label, lineage_len, .. } = self.nodes[node];
        if node == ROOT { b"root" } else { &names.get(label)[..lineage_len] }
    }

    /// The lowest common ancestor of one label or more.
    pub fn common(&self, labels: &LabelSet) -> usize {
        let Some((first, last)) = labels.ends() else { return ROOT };
        let mut common = self.common_of_two(self.of_labels[first], self.of_labels[last]);
        let mut others = labels.iter();
        // An unbroken clade that has the first label and the last has all between.
        while !self.is_unbroken[common]
            && let Some(other) = others.next()
        {
            common = self.common_of_two(common, self.of_labels[other as usize]);
        }
        common
    }

    fn common_of_two(&self, mut one: usize, mut other: usize) -> usize {
        while one != other {
            // A taxon is numbered after its parent, so the later of the two is not the ancestor.
            (one, other) = (one.min(other), self.nodes[one.max(other)].parent);
        }
        one
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A name that is spelled with a space sorts apart from its clade's other labels.
    #[test]
    fn the_common_ancestor_is_that_of_every_label_in_turn() {
        let mut rng = fastrand::Rng::with_seed(39);
        for _ in 0..50 {
            let mut lineage = |_| {
                let names = (0..rng.usize(1..4)).map(|_| ["a", "b", " a", "a-"][rng.usize(..4)]);
                names.collect::<Vec<_>>().join(";")
            };
            let mut lineages: Vec<String> = (0..30).map(&mut lineage).collect();
            lineages.sort();
            let mut builder = Builder { nodes: vec![root()], children: HashMap::new() };
            let add =
                |(label, text): (usize, _)| builder.add_lineage(label, String::as_bytes(text));
            let of_labels: Vec<usize> = lineages.iter().enumerate().map(add).collect();
            let tree = Tree::of(builder.nodes, of_labels.clone());
            for _ in 0..50 {
                let first = rng.usize(..25);
                let mut labels = LabelSet::default();
                (0..rng.usize(1..5)).for_each(|_| labels.insert(first + rng.usize(..6)));
                let nodes = labels.iter().map(|label| of_labels[label as usize]);
                assert_eq!(
                    Some(tree.common(&labels)),
                    nodes.reduce(|a, b| tree.common_of_two(a, b))
                );
            }
        }
    }
}
