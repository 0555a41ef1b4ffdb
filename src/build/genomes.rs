//! Gives each sequence its genome and its assembly, from its name and its input.

use std::borrow::Cow;
use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::origins::{Input, InputKind, Origins, file_stem};
use crate::error::{Error, Result};
use crate::index::{Catalog, assembly_in, genome_in};
use crate::input::excerpt;

/// The assembly of the sequences that a program adds one by one.
const WITHOUT_FILE: &[u8] = b"reference";

/// The sequences of a file that was indexed alone, and of which nothing said whether it is one genome or many.
pub struct UndecidedFile<'a> {
    /// The index that holds the sequences.
    pub index: &'a Input,
    pub name: Vec<u8>,
    pub sequences: Vec<usize>,
}

/// The names of each sequence's genome and assembly.
pub struct Genomes<'a> {
    pub genomes: Vec<Cow<'a, [u8]>>,
    pub assemblies: Vec<Cow<'a, [u8]>>,
    /// The undecided files that other inputs join. Their sequences are still a genome each.
    pub undecided: Vec<UndecidedFile<'a>>,
}

impl<'a> Genomes<'a> {
    /// `names` are the sequences' names before those that repeat got a suffix.
    pub fn new(catalog: &'a Catalog, names: &[&'a [u8]], origins: &'a Origins) -> Result<Self> {
        let has_several_files = origins.has_several_files();
        // A graph's plainly named paths are one assembly, as in FASTA, unless one of them is to be the reference.
        let named_graph = origins.sequences().find_map(|(sequence, input)| {
            let is_named = origins.reference.as_deref() == Some(names[sequence]);
            (is_named && matches!(input.kind, InputKind::Graph(_))).then_some(&input.sequences)
        });
        let groups = |(sequence, input): (usize, &'a Input)| {
            let name = names[sequence];
            let distinct = catalog.name(sequence);
            let unprefixed = origins.unprefixed(input, name);
            let is_separate = (origins.separate || named_graph == Some(&input.sequences))
                && assembly_in(unprefixed).is_none();
            let (genome, assembly) = match &input.kind {
                InputKind::Index(index) => {
                    let number = sequence - input.sequences.start;
                    let genome = index.labelling.genomes.name_of(number);
                    let assembly = index.assemblies.name_of(number);
                    // `--separate` is for the files that join an index, and leaves the index's genomes whole.
                    let splits = is_separate && (genome == name || !has_several_files);
                    if splits || genome == name && assembly == name {
                        (distinct, distinct)
                    } else {
                        (genome, assembly)
                    }
                }
                _ if is_separate => (distinct, distinct),
                InputKind::Graph(_)
                    if let Some(told) = assembly_in(name)
                        && !origins.prefix_names =>
                {
                    (genome_in(name), told)
                }
                InputKind::File | InputKind::Graph(_) => {
                    let is_one_genome =
                        (has_several_files || origins.prefix_names) && !origins.separate;
                    // A file may hold both haplotypes of a person, which a prefix must not make one assembly.
                    let haplotype = assembly_in(unprefixed).filter(|told| told.contains(&b'#'));
                    (
                        if is_one_genome { &input.name } else { genome_in(unprefixed) },
                        haplotype.or(assembly_in(name)).unwrap_or(&input.name),
                    )
                }
                InputKind::Caller | InputKind::Panel => {
                    (genome_in(name), assembly_in(name).unwrap_or(WITHOUT_FILE))
                }
            };
            (Cow::from(genome), Cow::from(assembly))
        };
        let (genomes, assemblies) = origins.sequences().map(groups).unzip();
        let mut all = Self { genomes, assemblies, undecided: Vec::new() };
        let indexes = origins.inputs.iter().filter(|_| !origins.separate);
        for file in indexes.flat_map(|input| undecided_files(input, names)) {
            if origins.prefix_names
                || has_several_files && origins.chosen.as_ref() == Some(&file.name)
            {
                for &sequence in &file.sequences {
                    all.genomes[sequence] = file.name.clone().into();
                    all.assemblies[sequence] = file.name.clone().into();
                }
            } else if has_several_files {
                all.undecided.push(file);
            }
        }
        all.check_files_are_new(names, origins)?;
        keep_indexes_apart(&mut all.genomes, names, origins);
        keep_indexes_apart(&mut all.assemblies, names, origins);
        Ok(all)
    }

    /// Refuses a file that would be merged into a genome or an assembly of an index.
    fn check_files_are_new(&self, names: &[&[u8]], origins: &Origins) -> Result<()> {
        let mut holders = HashMap::new();
        for (sequence, index) in origins.sequences().filter(|(_, one)| one.inherited().is_some()) {
            holders.insert(&self.genomes[sequence][..], index);
            holders.insert(&self.assemblies[sequence][..], index);
        }
        for (sequence, file) in origins.sequences().filter(|(_, input)| input.is_file()) {
            let genome = &self.genomes[sequence][..];
            // A sample may have a chromosome in each of several graphs.
            if matches!(file.kind, InputKind::Graph(_))
                && assembly_in(names[sequence]).is_some()
                && !origins.prefix_names
            {
                continue;
            }
            // A genome that is one sequence has got a suffix if its name was taken.
            let is_suffixed = origins.separate && genome.starts_with(names[sequence]);
            let genome = if is_suffixed { names[sequence] } else { genome };
            if let Some(index) = holders.get(genome) {
                return Err(Error::Input(format!(
                    "{}: {} already has the genome {}; if this is another, give it another name",
                    file.path.display(),
                    index.path.display(),
                    excerpt(genome)
                )));
            }
        }
        Ok(())
    }
}

/// The files of several sequences, each of them a genome, that an input holds if it is an index.
fn undecided_files<'a>(input: &'a Input, names: &[&[u8]]) -> Vec<UndecidedFile<'a>> {
    let Some(index) = input.inherited() else { return Vec::new() };
    // By default, the index of `ref.fa` is `ref.fa.mfi`.
    let presumed = file_stem(&input.path.with_extension(""));
    let mut files: BTreeMap<&[u8], Vec<usize>> = BTreeMap::new();
    for (number, sequence) in input.sequences.clone().enumerate() {
        if index.labelling.genomes.name_of(number) == names[sequence] {
            let file =
                if index.records_files { index.assemblies.name_of(number) } else { &presumed };
            files.entry(file).or_default().push(sequence);
        }
    }
    files
        .into_iter()
        .filter(|(_, sequences)| sequences.iter().any(|&one| names[one] != names[sequences[0]]))
        .map(|(name, sequences)| UndecidedFile { index: input, name: name.into(), sequences })
        .collect()
}

/// Puts an index's name and `/` before each of its groups' names that another index has too, as two files named
/// `contigs.fa` would give. A group that its sequences' names tell, such as `HG002`, may span indexes.
fn keep_indexes_apart(groups: &mut [Cow<[u8]>], names: &[&[u8]], origins: &Origins) {
    let inherited = || {
        origins.sequences().filter(|&(sequence, input)| {
            input.inherited().is_some() && assembly_in(names[sequence]).is_none()
        })
    };
    let mut holders = HashMap::new();
    let mut shared = HashSet::new();
    for (sequence, index) in inherited() {
        if *holders.entry(&groups[sequence][..]).or_insert(&index.name) != &index.name {
            shared.insert(groups[sequence].to_vec());
        }
    }
    drop(holders);
    for (sequence, index) in inherited() {
        if shared.contains(&groups[sequence][..]) {
            groups[sequence] = [&index.name[..], &groups[sequence]].join(&b'/').into();
        }
    }
}
