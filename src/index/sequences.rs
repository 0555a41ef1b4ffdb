//! The sequences of one or more references, and their genomes, labels and assemblies, each numbered in one list.
//!
//! Nothing else turns a shard's own numbers into those of the whole index, or back.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use hashbrown::HashMap;

use super::{Catalog, Groups, Labelling, Reference, UniqueNames, assembly_in};

pub struct Sequences {
    pub references: Vec<Reference>,
    /// The number of each reference's first sequence, and then the count of all sequences.
    firsts: Vec<usize>,
    /// For several references, the sequences' names made distinct.
    names: Option<UniqueNames>,
    /// Each is made when it is first needed, since that may take a look at every name.
    genomes: OnceLock<JoinedGroups>,
    labels: OnceLock<JoinedGroups>,
    assemblies: OnceLock<JoinedGroups>,
}

/// The genomes, labels or assemblies of all references. Groups with the same name are one group, wherever their sequences lie.
pub struct JoinedGroups {
    /// The group of each sequence of all the references.
    pub all: Groups,
    /// For each reference, its own groups, and the number in `all` of each.
    pub own: Vec<Groups>,
    pub numbers: Vec<Vec<u32>>,
}

/// A sequence, and what it belongs to.
pub struct SequenceEntry<'a> {
    pub name: &'a [u8],
    pub len: u64,
    pub assembly: &'a [u8],
    pub genome: &'a [u8],
    pub label: &'a [u8],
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
        let (genomes, labels, assemblies) = Default::default();
        Self { references, firsts, names, genomes, labels, assemblies }
    }

    /// Says which names had to be changed, if any did.
    pub fn warning(&self) -> Option<&str> {
        self.names.as_ref()?.warning.as_deref()
    }

    pub fn count(&self) -> usize {
        self.firsts[self.references.len()]
    }

    /// The number here of a sequence of one of the references.
    #[inline]
    pub fn number(&self, reference: usize, sequence: usize) -> usize {
        self.firsts[reference] + sequence
    }

    /// The number of the reference that holds a sequence, and the sequence's number there.
    #[inline]
    pub(super) fn home(&self, sequence: usize) -> (usize, usize) {
        let holder = self.firsts.partition_point(|&first| first <= sequence) - 1;
        (holder, sequence - self.firsts[holder])
    }

    #[inline]
    pub fn name(&self, sequence: usize) -> &[u8] {
        match &self.names {
            Some(unique) => &unique.names[sequence],
            None => self.references[0].catalog.name(sequence),
        }
    }

    pub fn len_of(&self, sequence: usize) -> u64 {
        let (reference, sequence) = self.home(sequence);
        self.references[reference].catalog.sequence_len(sequence)
    }

    /// Replaces `codes` by those of part of a sequence, a byte for each.
    pub fn codes(&self, sequence: usize, part: Range<u64>, codes: &mut Vec<u8>) {
        let (reference, sequence) = self.home(sequence);
        self.references[reference].codes(sequence, part, codes);
    }

    /// Part of a sequence in upper case, with N for the letters that match nothing.
    pub fn letters(&self, sequence: usize, part: Range<u64>) -> Vec<u8> {
        let (reference, sequence) = self.home(sequence);
        self.references[reference].letters(sequence, part)
    }

    pub fn labels(&self) -> &JoinedGroups {
        self.labels.get_or_init(|| self.join(|reference| reference.labelling().labels, true))
    }

    pub fn assemblies(&self) -> &JoinedGroups {
        self.assemblies.get_or_init(|| self.join(Reference::assemblies, false))
    }

    /// The labellings that references were given, which alone have taxids.
    pub fn given_labellings(&self) -> impl Iterator<Item = &Labelling> {
        self.references.iter().filter_map(|reference| reference.given_labelling.as_ref())
    }

    /// The name of each sequence's group. If two references each have a genome such as `contigs`, the groups that
    /// are named after those become `1/contigs` and `2/contigs`. A genome that names tell, such as `HG002`, stays one.
    fn names_apart<'a>(&self, own: &'a [Groups]) -> Vec<Cow<'a, [u8]>> {
        let mut names = Vec::new();
        let mut bearers: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (reference, groups) in self.references.iter().zip(own) {
            let genomes = reference.labelling().genomes;
            for (sequence, given) in reference.catalog.given_names().into_iter().enumerate() {
                let name = groups.name_of(sequence);
                if name == genomes.name_of(sequence) && assembly_in(given).is_none() {
                    bearers.entry(name).or_default().push(names.len());
                }
                names.push(Cow::from(name));
            }
        }
        let holder = |sequence: usize| self.home(sequence).0 + 1;
        bearers
            .retain(|_, sequences| holder(sequences[0]) != holder(sequences[sequences.len() - 1]));
        for sequence in bearers.into_values().flatten() {
            names[sequence].to_mut().splice(..0, format!("{}/", holder(sequence)).bytes());
        }
        names
    }

    fn join(&self, groups_of: fn(&Reference) -> Groups, keeps_apart: bool) -> JoinedGroups {
        let own: Vec<Groups> = self.references.iter().map(groups_of).collect();
        let all = match &own[..] {
            [only] => only.clone(),
            _ if keeps_apart => {
                let names = self.names_apart(&own);
                Groups::new(names.len(), |sequence| &names[sequence])
            }
            _ => Groups::new(self.count(), |sequence| {
                let (reference, sequence) = self.home(sequence);
                own[reference].name_of(sequence)
            }),
        };
        let mut numbers: Vec<_> = own.iter().map(|groups| vec![0; groups.names.len()]).collect();
        for sequence in 0..self.count() {
            let (reference, there) = self.home(sequence);
            numbers[reference][own[reference].number_of(there)] = all.number_of(sequence) as u32;
        }
        JoinedGroups { all, own, numbers }
    }

    /// Each sequence in turn.
    pub fn entries(&self) -> impl Iterator<Item = SequenceEntry<'_>> {
        let genomes =
            self.genomes.get_or_init(|| self.join(|reference| reference.labelling().genomes, true));
        (0..self.count()).map(|sequence| SequenceEntry {
            name: self.name(sequence),
            len: self.len_of(sequence),
            assembly: self.assemblies().all.name_of(sequence),
            genome: genomes.all.name_of(sequence),
            label: self.labels().all.name_of(sequence),
        })
    }

    /// For each sequence, whether its assembly, its genome or its label has a name. `None` if that holds for none.
    pub fn in_group(&self, name: &[u8]) -> Option<Vec<bool>> {
        let is_member =
            |entry: SequenceEntry| [entry.assembly, entry.genome, entry.label].contains(&name);
        let members: Vec<bool> = self.entries().map(is_member).collect();
        members.contains(&true).then_some(members)
    }
}
