//! The sequences of one or more references, numbered in one list.

use super::{Catalog, Groups, Labelling, Reference, UniqueNames};

pub struct Sequences {
    references: Vec<Reference>,
    /// The number of each reference's first sequence, and of all sequences.
    firsts: Vec<usize>,
    /// For several references, the sequences' names made distinct.
    names: Option<UniqueNames>,
}

impl Sequences {
    pub fn new(references: Vec<Reference>) -> Self {
        let mut firsts = vec![0];
        for reference in &references {
            firsts.push(firsts[firsts.len() - 1] + reference.catalog.len());
        }
        let all = |names: fn(&Catalog) -> Vec<&[u8]>| -> Vec<_> {
            references.iter().flat_map(|reference| names(&reference.catalog)).collect()
        };
        let names = (references.len() > 1)
            .then(|| UniqueNames::from_given(&all(Catalog::names), &all(Catalog::given_names)));
        Self { references, firsts, names }
    }

    /// Says which names had to be changed, if any did.
    pub fn warning(&self) -> Option<&str> {
        self.names.as_ref()?.warning.as_deref()
    }

    pub fn count(&self) -> usize {
        self.first_of(self.references.len())
    }

    /// The number of a reference's first sequence.
    pub fn first_of(&self, reference: usize) -> usize {
        self.firsts[reference]
    }

    /// The reference that holds a sequence, and its number there.
    pub fn home(&self, sequence: usize) -> (&Reference, usize) {
        let holder = self.firsts.partition_point(|&first| first <= sequence) - 1;
        (&self.references[holder], sequence - self.firsts[holder])
    }

    #[inline]
    pub fn name(&self, sequence: usize) -> &[u8] {
        match &self.names {
            Some(unique) => &unique.names[sequence],
            None => self.references[0].catalog.name(sequence),
        }
    }

    /// What each sequence belongs to.
    pub fn table(&self) -> SequenceTable<'_> {
        let groups = |reference: &Reference| ReferenceGroups {
            assemblies: reference.assemblies(),
            labelling: reference.labelling(),
        };
        SequenceTable { sequences: self, groups: self.references.iter().map(groups).collect() }
    }

    /// For each sequence, whether its assembly, its genome or its label has a name. `None` if that holds for none.
    pub fn in_group(&self, name: &[u8]) -> Option<Vec<bool>> {
        let is_member =
            |entry: SequenceEntry| [entry.assembly, entry.genome, entry.label].contains(&name);
        let members: Vec<bool> = self.table().entries().map(is_member).collect();
        members.contains(&true).then_some(members)
    }

    pub fn len_of(&self, sequence: usize) -> u64 {
        let (reference, sequence) = self.home(sequence);
        reference.catalog.sequence_len(sequence)
    }
}

pub struct SequenceTable<'a> {
    sequences: &'a Sequences,
    /// One for each reference.
    groups: Vec<ReferenceGroups>,
}

struct ReferenceGroups {
    assemblies: Groups,
    labelling: Labelling,
}

/// A sequence, and what it belongs to.
pub struct SequenceEntry<'a> {
    pub name: &'a [u8],
    pub len: u64,
    pub assembly: &'a [u8],
    pub genome: &'a [u8],
    pub label: &'a [u8],
}

impl SequenceTable<'_> {
    /// Those of all sequences, in order.
    pub fn entries(&self) -> impl Iterator<Item = SequenceEntry<'_>> {
        self.groups.iter().enumerate().flat_map(
            move |(reference, ReferenceGroups { assemblies, labelling })| {
                let catalog = &self.sequences.references[reference].catalog;
                let first = self.sequences.first_of(reference);
                (0..catalog.len()).map(move |sequence| SequenceEntry {
                    name: self.sequences.name(first + sequence),
                    len: catalog.sequence_len(sequence),
                    assembly: assemblies.name_of(sequence),
                    genome: labelling.genomes.name_of(sequence),
                    label: labelling.labels.name_of(sequence),
                })
            },
        )
    }
}
