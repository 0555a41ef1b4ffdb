//! The genome that each sequence belongs to, and its label.

use hashbrown::HashMap;

use super::Catalog;
use crate::store::{Decoder, Encoder, Ints, Persist, Strings};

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

impl Persist for Groups {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.names.encode(out);
        self.numbers.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self {
            names: Strings::decode(from).filter(|names| names.len() > 0)?,
            numbers: Ints::decode(from)?,
        })
    }
}

#[derive(Clone)]
pub struct Labelling {
    pub genomes: Groups,
    pub labels: Groups,
}

/// The genome that a sequence's name tells: what comes before its first `#`, if anything does.
pub fn genome_in(name: &[u8]) -> &[u8] {
    name.split(|&byte| byte == b'#').next().filter(|genome| !genome.is_empty()).unwrap_or(name)
}

impl Labelling {
    /// What holds unless an index says otherwise: names tell genomes, and each genome is its own label.
    pub fn from_names(catalog: &Catalog) -> Self {
        let genomes = Groups::new(catalog.len(), |sequence| genome_in(catalog.name(sequence)));
        Self { labels: genomes.clone(), genomes }
    }
}

impl Persist for Labelling {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        self.genomes.encode(out);
        self.labels.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { genomes: Groups::decode(from)?, labels: Groups::decode(from)? })
    }
}
