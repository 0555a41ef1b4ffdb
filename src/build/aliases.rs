//! The names by which a table of labels may refer to a sequence, or to its assembly, file or genome.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use hashbrown::HashMap;

use super::genomes::Genomes;
use super::origins::{Origins, file_stem, uncompressed_name};
use crate::index::{Catalog, assembly_in, genome_in};
use crate::input::joined_words;

/// What an alias stands for. An alias that stands for two things of a kind is ambiguous.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning<'a> {
    /// Every sequence, assembly, genome and file with exactly this name. No other meaning then counts.
    Exact,
    Sequence(usize),
    /// A file, by the number of its first sequence.
    File(usize),
    /// An assembly accession, with its version.
    Accession(&'a [u8]),
}

#[derive(Clone)]
pub struct Alias<'a> {
    /// With `_` for each space.
    pub text: Cow<'a, [u8]>,
    pub meaning: Meaning<'a>,
    /// Whether the alias is an accession that has no version in the reference, so that a table may add one.
    pub takes_version: bool,
}

impl<'a> Alias<'a> {
    fn new(text: impl Into<Cow<'a, [u8]>>, meaning: Meaning<'a>) -> Self {
        Self { text: text.into(), meaning, takes_version: false }
    }
}

/// Capitals and digits, such as `NC_000913` and `CP009072`.
fn is_accession(name: &[u8]) -> bool {
    name.first().is_some_and(u8::is_ascii_uppercase)
        && name.last().is_some_and(u8::is_ascii_digit)
        && name
            .iter()
            .all(|&byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
}

/// `NC_000913` for `NC_000913.3`.
pub fn without_version(name: &[u8]) -> Option<&[u8]> {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    name[..name.len() - digits]
        .strip_suffix(b".")
        .filter(|accession| digits > 0 && is_accession(accession))
}

/// An assembly accession without the `RS_` or `GB_` that GTDB puts before it.
pub fn without_gtdb_prefix(name: &[u8]) -> Option<&[u8]> {
    name.strip_prefix(b"RS_").or(name.strip_prefix(b"GB_")).filter(|rest| rest.starts_with(b"GC"))
}

/// `GCF_000005845.2` for `GCF_000005845.2_ASM584v2_genomic`.
fn assembly_accession(name: &[u8]) -> Option<&[u8]> {
    let name = without_gtdb_prefix(name).unwrap_or(name);
    let digits = |text: &[u8]| text.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let number = name
        .strip_prefix(b"GCF_")
        .or(name.strip_prefix(b"GCA_"))
        .filter(|rest| digits(rest) > 0)?;
    let len = b"GCF_".len() + digits(number);
    let version = name[len..].strip_prefix(b".").map_or(0, digits);
    Some(&name[..len + if version > 0 { 1 + version } else { 0 }])
}

/// A name, and the same without its version if it is an accession.
fn with_and_without_version<'a>(
    name: &'a [u8],
    meaning: Meaning<'a>,
) -> impl Iterator<Item = Alias<'a>> {
    let whole = Alias { takes_version: is_accession(name), ..Alias::new(name, meaning) };
    [whole].into_iter().chain(without_version(name).map(|accession| Alias::new(accession, meaning)))
}

/// A sequence's aliases, from its name and the rest of its header.
fn of_sequence<'a>(
    sequence: usize,
    name: &'a [u8],
    description: &[u8],
) -> impl Iterator<Item = Alias<'a>> + use<'a> {
    let meaning = Meaning::Sequence(sequence);
    let header = (!description.is_empty()).then(|| joined_words(&[name, description].join(&b' ')));
    header
        .map(|header| Alias::new(header, meaning))
        .into_iter()
        .chain(with_and_without_version(name, meaning))
}

/// The aliases of a genome or file whose name is an accession, or starts with that of an assembly.
fn of_accession(name: &[u8]) -> impl Iterator<Item = Alias<'_>> {
    let name = &name[memchr::memrchr(b'/', name).map_or(0, |slash| slash + 1)..];
    let accession = assembly_accession(name);
    let accession =
        accession.or((is_accession(name) || without_version(name).is_some()).then_some(name));
    accession
        .into_iter()
        .flat_map(|accession| with_and_without_version(accession, Meaning::Accession(accession)))
}

/// A file's aliases: its stem, its path as given, and every tail of its absolute path, with and without `.gz` and
/// the like.
fn of_file(first_sequence: usize, path: &Path) -> Vec<Alias<'static>> {
    let spellings = [Ok(path.to_owned()), std::path::absolute(path), path.canonicalize()];
    let spellings =
        spellings.into_iter().flatten().flat_map(|path| [uncompressed_name(&path), path]);
    let mut texts = vec![file_stem(path)];
    for spelling in spellings {
        let text = joined_words(spelling.as_os_str().as_bytes());
        let starts = [0].into_iter().chain(memchr::memchr_iter(b'/', &text).map(|slash| slash + 1));
        texts.extend(starts.map(|start| text[start..].to_vec()));
    }
    // The longer a path, the surer it is.
    texts.sort_unstable_by(|a, b| b.len().cmp(&a.len()).then(a.cmp(b)));
    texts.dedup();
    texts.into_iter().map(|text| Alias::new(text, Meaning::File(first_sequence))).collect()
}

/// Whether a name is one of a file's aliases, or another path to it.
pub fn names_file(name: &[u8], path: &Path) -> bool {
    let (words, named) = (joined_words(name), Path::new(OsStr::from_bytes(name)).canonicalize());
    !words.is_empty() && of_file(0, path).iter().any(|alias| *alias.text == *words)
        || named.is_ok_and(|named| path.canonicalize().is_ok_and(|path| path == named))
}

/// All that the sequences' aliases are made of.
pub struct Aliases<'a> {
    pub catalog: &'a Catalog,
    /// The sequences' names before those that repeat got a suffix.
    pub names: &'a [&'a [u8]],
    pub origins: &'a Origins,
    pub genomes: &'a Genomes<'a>,
    /// What follows the name in a sequence's header.
    pub descriptions: &'a HashMap<usize, Box<[u8]>>,
}

impl<'a> Aliases<'a> {
    /// Passes `visit` each sequence's number and its aliases, those of the smallest group first.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &[&Alias<'a>])) {
        let exact = |name| Alias::new(name, Meaning::Exact);
        let mut of_path = Vec::new();
        for (sequence, input) in self.origins.sequences() {
            if sequence == input.sequences.start {
                of_path = if input.is_file() { of_file(sequence, &input.path) } else { Vec::new() };
            }
            let name = self.names[sequence];
            let genome = &self.genomes.genomes[sequence][..];
            let assembly = &self.genomes.assemblies[sequence][..];
            let after_genome = name.strip_prefix(genome).and_then(|rest| rest.strip_prefix(b"#"));
            let unprefixed = after_genome.filter(|_| !input.is_file());
            let unprefixed = unprefixed.unwrap_or(self.origins.unprefixed(input, name));
            let description = self.descriptions.get(&sequence).map_or(&[][..], |text| text);

            let mut within_file = vec![exact(self.catalog.name(sequence))];
            within_file.extend(of_sequence(sequence, unprefixed, description));
            if unprefixed != name {
                within_file.extend(of_sequence(sequence, name, description));
            }
            // The file's name always counts, so that one table serves shards of one file and of many.
            let file = if input.is_file() { &input.name[..] } else { assembly };
            let told = assembly_in(name).into_iter().flat_map(|_| [assembly, genome_in(assembly)]);
            let smaller = told.chain([genome]).filter(|&group| !input.is_file() || group != file);
            within_file.extend(smaller.map(exact));
            let accessions = [genome, file].into_iter().flat_map(of_accession);
            let of_whole: Vec<_> = [exact(file)].into_iter().chain(accessions).collect();
            visit(
                sequence,
                &within_file.iter().chain(&of_path).chain(&of_whole).collect::<Vec<_>>(),
            );
        }
    }
}
