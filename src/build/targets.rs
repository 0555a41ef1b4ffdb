//! Chooses the assembly that is the reference, and names its sequences, the *targets* of the lift.
//!
//! The first of these decides: the user's word, an index among the inputs, and a graph's header. Failing those, the
//! only assembly is the reference if it has ALT contigs or a VCF file goes with it.

use std::collections::BTreeSet;

use super::aliases::names_file;
use super::genomes::Genomes;
use super::origins::{Input, InputKind, Origins};
use crate::error::{Error, Result};
use crate::index::{Target, assembly_in, genome_in};
use crate::input::excerpt;

/// The names that a message lists at most.
const LISTED: usize = 8;

/// The reference's name, and its sequences. Several indexes may each bring a copy of one.
pub struct Choice {
    pub name: Vec<u8>,
    pub targets: Vec<Target>,
}

/// The sequences to choose from.
pub struct Candidates<'a> {
    /// The sequences' names before those that repeat got a suffix.
    pub names: &'a [&'a [u8]],
    pub origins: &'a Origins,
    pub genomes: &'a Genomes<'a>,
}

/// Whether a name is that of an alternate locus or a patch, as in GRCh38.
fn is_alt(name: &[u8]) -> bool {
    name.ends_with(b"_alt") || name.ends_with(b"_fix")
}

/// The first few of some names, in a message.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a [u8]>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(LISTED).map(excerpt).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

impl Candidates<'_> {
    /// With `has_vcf`, there must be a reference. What the user should be told goes to `notes`.
    pub fn choose(&self, has_vcf: bool, notes: &mut Vec<String>) -> Result<Option<Choice>> {
        if let Some(name) = &self.origins.reference {
            return self.named(name).map(Some);
        } else if let Some(choice) = self.inherited()?.or_else(|| self.in_header(notes)) {
            return Ok(Some(choice));
        }
        let primary = self.without_alts(self.all(|_, _| true));
        if !has_vcf && (primary.len() == self.names.len() || self.origins.separate) {
            return Ok(None);
        }
        let assemblies = self.assemblies_of(&primary);
        if assemblies.len() > 1 && has_vcf {
            return Err(Error::Input(format!(
                "a VCF is of one assembly, but the sequences are of {}. Name one with --reference: {}",
                assemblies.len(),
                listed(assemblies)
            )));
        }
        Ok((assemblies.len() == 1).then(|| self.choice(primary)))
    }

    /// The other sequences of the targets' assembly, which are its ALT contigs.
    pub fn alts(&self, targets: &[Target]) -> Vec<Target> {
        let assembly = self.assembly(targets[0].sequence);
        let targets: BTreeSet<usize> = targets.iter().map(|target| target.sequence).collect();
        self.targets(&self.all(|one, _| self.assembly(one) == assembly && !targets.contains(&one)))
    }

    /// The sample that the first graph with an `RS` tag names there.
    fn in_header(&self, notes: &mut Vec<String>) -> Option<Choice> {
        let (graph, sample) = self.origins.inputs.iter().find_map(|input| match &input.kind {
            InputKind::Graph(Some(sample)) => Some((input, &sample[..])),
            _ => None,
        })?;
        let found = self.all(|sequence, input| {
            let name = self.origins.unprefixed(input, self.names[sequence]);
            matches!(input.kind, InputKind::Graph(_))
                && (genome_in(name) == sample || assembly_in(name) == Some(sample))
        });
        let cause = match self.assemblies_of(&found).len() {
            0 => "has no path".into(),
            1 => return Some(self.choice(self.without_alts(found))),
            count => format!("is {count} assemblies"),
        };
        notes.push(format!(
            "{}: the sample {} of its RS tag {cause}, so it is not the reference; name one with --reference",
            graph.path.display(),
            excerpt(sample)
        ));
        None
    }

    /// The sequences that pass a test.
    fn all(&self, passes: impl Fn(usize, &Input) -> bool) -> Vec<usize> {
        let sequences = self.origins.sequences();
        sequences.filter(|&(sequence, input)| passes(sequence, input)).map(|(one, _)| one).collect()
    }

    fn assembly(&self, sequence: usize) -> &[u8] {
        &self.genomes.assemblies[sequence]
    }

    fn assemblies_of(&self, sequences: &[usize]) -> BTreeSet<&[u8]> {
        sequences.iter().map(|&sequence| self.assembly(sequence)).collect()
    }

    /// The assembly with this name, or that of the genome, the sample or the file with this name.
    fn named(&self, name: &[u8]) -> Result<Choice> {
        let in_files = || {
            let files = self.origins.inputs.iter().filter(|input| names_file(name, &input.path));
            files.flat_map(|input| input.sequences.clone()).collect()
        };
        let meanings: [&dyn Fn() -> Vec<usize>; 4] = [
            &|| self.all(|sequence, _| self.assembly(sequence) == name),
            &|| self.all(|sequence, _| *self.genomes.genomes[sequence] == *name),
            &|| self.all(|sequence, _| genome_in(self.assembly(sequence)) == name),
            &in_files,
        ];
        let found = meanings.iter().map(|meaning| meaning()).find(|found| !found.is_empty());
        let found = found.unwrap_or_default();
        let assemblies = self.assemblies_of(&found);
        let whole = self.all(|sequence, _| assemblies.contains(self.assembly(sequence)));
        let (found, whole) = (self.without_alts(found), self.without_alts(whole));
        let cause = match assemblies.len() {
            0 => format!(
                "no assembly, genome or file has that name. The assemblies are {}",
                listed(self.assemblies_of(&self.all(|_, _| true)))
            ),
            1 if found == whole => return Ok(self.choice(whole)),
            1 => format!(
                "that is only part of the assembly {}. Name that, or give --separate if each sequence is a genome",
                listed(assemblies)
            ),
            count => format!("that is {count} assemblies. Name one of {}", listed(assemblies)),
        };
        Err(Error::Input(format!("--reference {}: {cause}", excerpt(name))))
    }

    /// The reference of the indexes among the inputs.
    fn inherited(&self) -> Result<Option<Choice>> {
        let mut lifts = self.origins.lifts().peekable();
        let Some(&(first, first_lift)) = lifts.peek() else { return Ok(None) };
        let mut targets = Vec::new();
        for (index, lift) in lifts {
            if lift.name() != first_lift.name() {
                return Err(Error::Input(format!(
                    "{} has the reference {}, but {} has {}; choose one with --reference",
                    first.path.display(),
                    excerpt(first_lift.name()),
                    index.path.display(),
                    excerpt(lift.name())
                )));
            }
            let moved =
                |old: Target| Target { sequence: index.sequences.start + old.sequence, ..old };
            targets.extend(lift.targets().into_iter().map(moved));
        }
        Ok(Some(Choice { name: first_lift.name().into(), targets }))
    }

    /// Leaves out the ALT contigs, unless nothing else is there. Names like `HLA-A*01:01` count only beside others.
    fn without_alts(&self, sequences: Vec<usize>) -> Vec<usize> {
        if !sequences.iter().any(|&sequence| is_alt(self.names[sequence])) {
            return sequences;
        }
        let is_primary = |&sequence: &usize| {
            let contig = self.contig(sequence);
            !is_alt(contig) && !contig.starts_with(b"HLA-")
        };
        let primary: Vec<usize> = sequences.iter().copied().filter(is_primary).collect();
        if primary.is_empty() { sequences } else { primary }
    }

    /// A sequence's name without `sample#haplotype#` or `file#`.
    fn contig(&self, sequence: usize) -> &[u8] {
        let name = self.names[sequence];
        if !name.contains(&b'#') {
            return name;
        }
        let after =
            |prefix: &[u8], from: usize| name[from..].strip_prefix(prefix)?.strip_prefix(b"#");
        // A file's name may stand before that of the assembly.
        let mut starts = [0].into_iter().chain(memchr::memchr_iter(b'#', name).map(|at| at + 1));
        let contig = starts.find_map(|from| after(self.assembly(sequence), from));
        let contig = contig.or_else(|| after(assembly_in(name)?, 0));
        contig.filter(|contig| !contig.is_empty()).unwrap_or(name)
    }

    fn targets(&self, sequences: &[usize]) -> Vec<Target> {
        let target = |&sequence: &usize| Target { sequence, name: self.contig(sequence).into() };
        sequences.iter().map(target).collect()
    }

    fn choice(&self, sequences: Vec<usize>) -> Choice {
        Choice { name: self.assembly(sequences[0]).into(), targets: self.targets(&sequences) }
    }
}
