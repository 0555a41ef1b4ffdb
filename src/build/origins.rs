//! The input that each sequence comes from, and the inputs' names.

use std::collections::BTreeMap;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use hashbrown::{HashMap, HashSet};

use crate::error::{Error, Result};
use crate::index::{Groups, Labelling, Lift};

/// A path without `.gz` and the like.
pub fn uncompressed_name(path: &Path) -> PathBuf {
    let is_compressed = path.extension().is_some_and(|extension| {
        ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    });
    if is_compressed { path.with_extension("") } else { path.to_owned() }
}

fn as_word(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().iter().map(|&byte| if byte <= b' ' { b'_' } else { byte }).collect()
}

/// The name of a file's genome, unless another file has the same: that of `a b.fa.gz` is `a_b`.
pub fn file_stem(path: &Path) -> Vec<u8> {
    let path = uncompressed_name(path);
    let stem = path.file_stem().unwrap_or_default();
    if path == Path::new("-") { b"stdin".into() } else { as_word(stem.as_ref()) }
}

/// Names for files that have one stem: that stem after as many folders as tell the files apart, and at least
/// `least_folders`. Where no folder does, the files' whole names take the place of the stem.
fn distinct_names(paths: &[&Path], least_folders: usize) -> Result<Vec<Vec<u8>>> {
    let mut seen = HashSet::new();
    if let Some(path) = paths.iter().find(|path| !seen.insert(std::path::absolute(path).ok())) {
        let cause = "it is given twice, which would double its counts";
        return Err(Error::Input(format!("{}: {cause}", path.display())));
    }
    let name = |path: &Path, folders: usize, is_whole: bool| {
        let all = path.parent().into_iter().flat_map(Path::components);
        let all: Vec<_> = all.filter(|&folder| folder != Component::CurDir).collect();
        let kept: PathBuf = all[all.len().saturating_sub(folders)..].iter().collect();
        let last = path.file_name().filter(|_| is_whole).map(|name| as_word(name.as_ref()));
        [as_word(&kept.join("")), last.unwrap_or_else(|| file_stem(path))].concat()
    };
    let most_folders = paths.iter().map(|path| path.iter().count()).fold(least_folders, usize::max);
    let attempts = [false, true].into_iter().flat_map(|is_whole| {
        (least_folders..=most_folders).map(move |folders| -> Vec<_> {
            paths.iter().map(|path| name(path, folders, is_whole)).collect()
        })
    });
    let is_distinct = |names: &Vec<_>| names.iter().collect::<HashSet<_>>().len() == names.len();
    attempts.into_iter().find(is_distinct).ok_or_else(|| {
        let cause = "another input's path differs from it only by `_` for a space; rename one";
        Error::Input(format!("{}: {cause}", paths[0].display()))
    })
}

/// How an index among the inputs had grouped its sequences.
pub struct Inherited {
    pub labelling: Labelling,
    pub assemblies: Groups,
    pub lift: Option<Lift>,
    /// Format versions 1 and 2 only infer their assemblies, so they do not tell which sequences shared a file.
    pub records_files: bool,
}

pub enum InputKind {
    /// Sequences that a program added one by one.
    Caller,
    File,
    /// A GFA file, and the sample that its header calls the reference.
    Graph(Option<Vec<u8>>),
    /// The haplotypes of all VCF files.
    Panel,
    Index(Box<Inherited>),
}

/// Where some consecutive sequences come from.
pub struct Input {
    pub kind: InputKind,
    pub path: PathBuf,
    /// The stem, with folders if [`Origins::name_inputs`] found other inputs with that stem.
    pub name: Vec<u8>,
    /// The numbers of its sequences in the reference.
    pub sequences: Range<usize>,
}

impl Input {
    pub fn inherited(&self) -> Option<&Inherited> {
        if let InputKind::Index(inherited) = &self.kind { Some(inherited) } else { None }
    }

    pub fn is_file(&self) -> bool {
        matches!(self.kind, InputKind::File | InputKind::Graph(_))
    }
}

#[derive(Default)]
pub struct Origins {
    pub inputs: Vec<Input>,
    /// Whether the name of each sequence of a file starts with that file's name and `#`.
    pub prefix_names: bool,
    /// Whether each sequence whose name tells no assembly is a genome and an assembly by itself.
    pub separate: bool,
    /// The assembly, genome or file that the user named as the reference.
    pub reference: Option<Vec<u8>>,
    /// The assembly that is the reference, once it is chosen. It is one genome.
    pub chosen: Option<Vec<u8>>,
}

impl Origins {
    pub fn push(&mut self, kind: InputKind, path: &Path, sequences: Range<usize>) {
        match (self.inputs.last_mut(), &kind) {
            (Some(Input { kind: InputKind::Caller, sequences: last, .. }), InputKind::Caller) => {
                last.end = sequences.end;
            }
            _ => self.inputs.push(Input { kind, path: path.into(), name: vec![], sequences }),
        }
    }

    /// Each sequence's number and input, in order.
    pub fn sequences(&self) -> impl Iterator<Item = (usize, &Input)> {
        self.inputs.iter().flat_map(|input| input.sequences.clone().map(move |one| (one, input)))
    }

    /// The indexes that have a reference, and their lifts.
    pub fn lifts(&self) -> impl Iterator<Item = (&Input, &Lift)> {
        self.inputs.iter().filter_map(|input| Some((input, input.inherited()?.lift.as_ref()?)))
    }

    pub fn has_several_files(&self) -> bool {
        self.inputs.iter().filter(|input| !matches!(input.kind, InputKind::Caller)).count() > 1
    }

    /// A sequence's name as its input spells it.
    pub fn unprefixed<'a>(&self, input: &Input, name: &'a [u8]) -> &'a [u8] {
        if self.prefix_names && input.is_file() { &name[input.name.len() + 1..] } else { name }
    }

    /// Gives each file a name that no other file has, and each index one that no other index has.
    pub fn name_inputs(&mut self) -> Result<()> {
        // A file that joins the genomes `s1/contigs` and `s2/contigs` is named as they are.
        let mut folders_in_use: HashMap<Vec<u8>, usize> = HashMap::new();
        for index in self.inputs.iter().filter_map(Input::inherited) {
            let genomes = &index.labelling.genomes.names;
            for genome in (0..genomes.len()).map(|genome| genomes.get(genome)) {
                if let Some(slash) = memchr::memrchr(b'/', genome) {
                    let folders = memchr::memchr_iter(b'/', genome).count();
                    folders_in_use.insert(genome[slash + 1..].into(), folders);
                }
            }
        }
        let mut namesakes: BTreeMap<_, Vec<&mut Input>> = BTreeMap::new();
        for input in self.inputs.iter_mut().filter(|input| !input.path.as_os_str().is_empty()) {
            namesakes.entry((file_stem(&input.path), input.is_file())).or_default().push(input);
        }
        for ((stem, _), inputs) in namesakes {
            let paths: Vec<&Path> = inputs.iter().map(|input| &*input.path).collect();
            let names = distinct_names(&paths, folders_in_use.get(&stem).copied().unwrap_or(0))?;
            inputs.into_iter().zip(names).for_each(|(input, name)| input.name = name);
        }
        Ok(())
    }
}
