//! The genome that each sequence belongs to, and its label.

use hashbrown::HashMap;

use super::Catalog;
use super::taxonomy::{LabelTaxa, Taxid, Taxonomy, parse_taxid};
use crate::store::{Decoder, Encoder, Ints, Persist, Strings, persist};

/// A name for each sequence, with the distinct ones numbered in the order of their bytes.
#[derive(Clone)]
pub struct Groups {
    pub names: Strings,
    numbers: Ints,
}

impl Groups {
    pub fn new<'a>(sequences: usize, name_of: impl Fn(usize) -> &'a [u8]) -> Self {
        let mut numbers: HashMap<&[u8], u64> = HashMap::new();
        for sequence in 0..sequences {
            numbers.insert(name_of(sequence), 0);
        }
        let mut names: Vec<&[u8]> = numbers.keys().copied().collect();
        names.sort_unstable();
        numbers.extend(names.iter().copied().zip(0..));
        let numbers: Vec<u64> = (0..sequences).map(|sequence| numbers[name_of(sequence)]).collect();
        Self { names: Strings::new(&names), numbers: Ints::from_slice(&numbers) }
    }

    #[inline]
    pub fn number_of(&self, sequence: usize) -> usize {
        (self.numbers.get(sequence) as usize).min(self.names.len() - 1)
    }

    pub fn name_of(&self, sequence: usize) -> &[u8] {
        self.names.get(self.number_of(sequence))
    }
}

impl PartialEq for Groups {
    fn eq(&self, other: &Self) -> bool {
        self.numbers.len() == other.numbers.len()
            && (0..self.numbers.len())
                .all(|sequence| self.name_of(sequence) == other.name_of(sequence))
    }
}

persist!(Groups { names, numbers } if |groups| groups.names.len() > 0);

#[derive(Clone)]
pub struct Labelling {
    pub genomes: Groups,
    pub labels: Groups,
    /// Only if some label has a taxid, and never in an index of version 2.
    pub taxa: Option<LabelTaxa>,
}

/// The genome that a sequence's name tells: what comes before its first `#`, if anything does.
pub fn genome_in(name: &[u8]) -> &[u8] {
    name.split(|&byte| byte == b'#').next().filter(|genome| !genome.is_empty()).unwrap_or(name)
}

impl Labelling {
    /// What holds unless an index says otherwise: names tell genomes, and each genome is its own label.
    pub fn from_names(catalog: &Catalog) -> Self {
        let genomes = Groups::new(catalog.len(), |sequence| genome_in(catalog.name(sequence)));
        Self { labels: genomes.clone(), genomes, taxa: None }
    }

    /// For each sequence whose label is not just its genome's name, that label's number.
    pub fn given_labels(&self) -> impl Iterator<Item = usize> {
        let is_given =
            |&sequence: &usize| self.labels.name_of(sequence) != self.genomes.name_of(sequence);
        (0..self.labels.numbers.len())
            .filter(is_given)
            .map(|sequence| self.labels.number_of(sequence))
    }

    /// Each label's taxid. Without a taxonomy, a number that was given as a label is its own.
    pub fn taxids(&self) -> Vec<Option<Taxid>> {
        let names = &self.labels.names;
        if let Some(taxa) = &self.taxa {
            return (0..names.len()).map(|label| taxa.taxid_of(label)).collect();
        }
        let mut taxids = vec![None; names.len()];
        self.given_labels().for_each(|label| taxids[label] = parse_taxid(names.get(label)));
        taxids
    }

    /// The taxa above the labels. The tree is empty if the index was built without a taxonomy.
    pub fn tree(&self) -> Taxonomy {
        self.taxa.as_ref().map(LabelTaxa::tree).unwrap_or_default()
    }
}

impl Persist for Labelling {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.genomes.encode(out);
        self.labels.encode(out);
        if let Some(taxa) = &self.taxa {
            out.number(1);
            taxa.encode(out);
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self {
            genomes: Groups::decode(from)?,
            labels: Groups::decode(from)?,
            // The section may end here.
            taxa: match from.number() {
                None => None,
                Some(1) => Some(LabelTaxa::decode(from)?),
                Some(_) => return None,
            },
        })
    }
}
