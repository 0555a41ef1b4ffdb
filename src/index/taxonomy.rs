//! The part of a taxonomy that an index's labels need.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use crate::store::{Ints, Strings, persist};

/// A taxon's number, as NCBI gives it.
pub type Taxid = u32;

pub const ROOT_TAXID: Taxid = 1;

/// The number that some text is, if it is written as taxids are. 0 is none.
pub fn parse_taxid(text: &[u8]) -> Option<Taxid> {
    let digits = str::from_utf8(text)
        .ok()
        .filter(|text| text.starts_with(|first| ('1'..='9').contains(&first)));
    digits?.parse().ok()
}

#[derive(Clone, PartialEq, Eq)]
pub struct Taxon {
    pub parent: Taxid,
    /// As NCBI spells it, such as `species`.
    pub rank: Vec<u8>,
    /// Has no `;` or control byte, and differs from the name of every sibling.
    pub name: Vec<u8>,
}

/// A tree of taxa. Its root is implied.
#[derive(Clone, Default)]
pub struct Taxonomy(pub BTreeMap<Taxid, Taxon>);

impl Taxonomy {
    /// The taxa from below the root down to `taxid`. The path is empty if the tree lacks that taxid.
    pub fn path(&self, taxid: Taxid) -> Vec<(Taxid, &Taxon)> {
        let entry = |taxid| Some((taxid, self.0.get(&taxid)?));
        // Only a damaged index has a cycle.
        let upwards = std::iter::successors(entry(taxid), |(_, taxon)| entry(taxon.parent));
        let mut path: Vec<_> = upwards.take(self.0.len()).collect();
        path.reverse();
        path
    }

    /// A taxon's label: the names on its path, separated by `;`.
    pub fn lineage(&self, taxid: Taxid) -> Vec<u8> {
        let names: Vec<&[u8]> = self.path(taxid).iter().map(|(_, taxon)| &taxon.name[..]).collect();
        if names.is_empty() { b"root".into() } else { names.join(&b';') }
    }

    /// Joins trees into one, or says where they disagree.
    pub fn union(trees: impl IntoIterator<Item = Self>) -> Result<Self, String> {
        let advice = "index them again with one --taxonomy";
        let shown = |taxon: &Taxon| {
            let name = String::from_utf8_lossy(&taxon.name);
            format!("{name} ({}, under {})", String::from_utf8_lossy(&taxon.rank), taxon.parent)
        };
        let mut all = BTreeMap::new();
        for (taxid, taxon) in trees.into_iter().flat_map(|tree| tree.0) {
            let known = all.entry(taxid).or_insert_with(|| taxon.clone());
            if *known != taxon {
                return Err(format!(
                    "the indexes' taxonomies disagree: taxid {taxid} is {} in one and {} in another; {advice}",
                    shown(known),
                    shown(&taxon)
                ));
            }
        }
        let mut by_place = HashMap::new();
        for (taxid, taxon) in &all {
            if let Some(other) = by_place.insert((taxon.parent, &taxon.name), taxid) {
                return Err(format!(
                    "the indexes' taxonomies disagree: {} is taxid {other} in one and {taxid} in another; {advice}",
                    shown(taxon)
                ));
            }
        }
        drop(by_place);
        Ok(Self(all))
    }
}

/// The labels' taxids and their tree, as an index holds them.
#[derive(Clone)]
pub struct LabelTaxa {
    /// For each label, its taxid or 0.
    of_labels: Ints,
    /// For each taxon but the root, in rising order.
    taxids: Ints,
    parents: Ints,
    ranks: Strings,
    names: Strings,
}

impl LabelTaxa {
    /// Keeps only as much of the tree as lies above the labels.
    pub fn new(of_labels: &[Option<Taxid>], tree: &Taxonomy) -> Self {
        let kept: BTreeMap<_, _> =
            of_labels.iter().flatten().flat_map(|&taxid| tree.path(taxid)).collect();
        let strings = |part: fn(&Taxon) -> &[u8]| {
            Strings::new(&kept.values().map(|taxon| part(taxon)).collect::<Vec<_>>())
        };
        Self {
            of_labels: Ints::collect(of_labels.iter().map(|taxid| taxid.unwrap_or(0).into())),
            taxids: Ints::collect(kept.keys().map(|&taxid| taxid.into())),
            parents: Ints::collect(kept.values().map(|taxon| taxon.parent.into())),
            ranks: strings(|taxon| &taxon.rank),
            names: strings(|taxon| &taxon.name),
        }
    }

    pub fn taxid_of(&self, label: usize) -> Option<Taxid> {
        Some(self.of_labels.get(label) as Taxid).filter(|&taxid| taxid > 0)
    }

    pub fn tree(&self) -> Taxonomy {
        let entry = |number: usize| {
            let taxon = Taxon {
                parent: self.parents.get(number) as Taxid,
                rank: self.ranks.get(number).into(),
                name: self.names.get(number).into(),
            };
            (self.taxids.get(number) as Taxid, taxon)
        };
        Taxonomy((0..self.taxids.len()).map(entry).collect())
    }
}

persist!(LabelTaxa { of_labels, taxids, parents, ranks, names } if |LabelTaxa { taxids, .. }| {
    (1..taxids.len()).all(|at| taxids.get(at - 1) < taxids.get(at))
});
