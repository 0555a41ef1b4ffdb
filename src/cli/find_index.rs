//! Finding and opening the index that a subcommand works on.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::reference::{default_name, is_index, prefix, read_reference, with_progress};
use super::{console, output, reads, usage, watch};
use crate::build::{self, Build};
use crate::index::{Coordinates, Index, Purpose, Sections, Sequences, section};
use crate::store::promote;

#[derive(clap::Args)]
pub struct IndexArgs {
    /// An index, or a reference FASTA; repeat it to search several shards as one [default: a first argument that is an index, else $MEMFIND_INDEX, else the only *.mfi here]
    #[arg(short = 'x', long = "index", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Skip the index's checksums, to start faster
    #[arg(long, display_order = 850)]
    no_verify: bool,
}

/// An index before it is verified.
pub struct Unopened {
    pub sections: Sections,
    /// Its file, unless it was built in memory.
    file: Option<PathBuf>,
}

fn starts_with_index(arguments: &[PathBuf]) -> bool {
    arguments.first().is_some_and(|first| is_index(first))
}

/// A path as it would be typed in a shell.
pub fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-/+".contains(&byte));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Where an index of a FASTA file may be.
fn places_for(fasta: &Path) -> Vec<PathBuf> {
    let here = default_name(fasta);
    [here.clone(), fasta.with_file_name(here)].into_iter().filter(|path| path.is_file()).collect()
}

fn from_environment() -> Option<PathBuf> {
    std::env::var_os("MEMFIND_INDEX").filter(|path| !path.is_empty()).map(PathBuf::from)
}

/// Whether the first of some files is more likely their reference than reads: it has an index of its own, or it is FASTA
/// and another is FASTQ, SAM or BAM.
fn starts_with_reference(files: &[PathBuf]) -> bool {
    let [first, rest @ ..] = files else { return false };
    let is_reads = |path: &PathBuf| matches!(output::first_sign(path), Some(b'@' | b'B'));
    !rest.is_empty() && !places_for(first).is_empty()
        || output::first_sign(first) == Some(b'>') && rest.iter().any(is_reads)
}

impl IndexArgs {
    /// Whether the user has said which index to use.
    pub fn is_named(&self, arguments: &[PathBuf]) -> bool {
        !self.paths.is_empty() || starts_with_index(arguments) || from_environment().is_some()
    }

    /// Settles on the index, taking it from the front of `arguments` if it is there.
    pub fn find(&mut self, arguments: &mut Vec<PathBuf>) -> Result<()> {
        if !self.paths.is_empty() {
            return Ok(());
        }
        let path = match from_environment() {
            _ if starts_with_index(arguments) => arguments.remove(0),
            Some(path) => path,
            None => only_index_here(arguments)?,
        };
        self.paths.push(path);
        Ok(())
    }

    /// Settles on the index, and on the files of reads: stdin if there are none.
    pub fn find_with_reads(&mut self, mut reads: Vec<PathBuf>) -> Result<Vec<PathBuf>> {
        if !self.is_named(&reads) && starts_with_reference(&reads) {
            usage!(
                "{0} looks like the reference, so write `-x {0}`. If it holds reads, name the index with -x",
                quoted(&reads[0])
            );
        }
        self.find(&mut reads)?;
        let reads = reads::or_stdin(reads);
        reads::check_inputs(&[&self.paths[..], &reads].concat())?;
        if let Some(index) = reads.iter().find(|path| path.is_file() && is_index(path)) {
            let path = quoted(index);
            bail!("{}: this is a memfind index, not sequence; write `-x {path}`", index.display());
        }
        Ok(reads)
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// Every file that opening may read, and `others`.
    pub fn inputs_with(&self, others: &[PathBuf]) -> Vec<PathBuf> {
        self.paths
            .iter()
            .flat_map(|path| places_for(path))
            .chain(self.paths.iter().chain(others).cloned())
            .collect()
    }

    fn all_sections(&self) -> Result<Vec<Unopened>> {
        for (number, path) in self.paths.iter().enumerate() {
            if self.paths[..number].iter().any(|earlier| output::same_file(earlier, path)) {
                usage!("{} is given twice, which would double its counts", path.display());
            }
        }
        self.paths.iter().map(|path| sections(path)).collect()
    }

    /// The references alone, which every format version has ready.
    pub fn open_sequences(&self) -> Result<Sequences> {
        let reference = |Unopened { sections, .. }| {
            sections.verify(|name| !self.no_verify && sections.serves(Purpose::Extract, name))?;
            Ok(sections.reference()?)
        };
        let sequences =
            Sequences::new(self.all_sections()?.into_iter().map(reference).collect::<Result<_>>()?);
        sequences.warning().into_iter().for_each(console::warn);
        Ok(sequences)
    }

    /// The coordinates of an index's reference, if it has one. Only a run that asks for them verifies the lift.
    pub fn lifted<'a>(&self, index: &'a Index) -> Result<Coordinates<'a>> {
        for shard in index.shards.iter().filter(|_| !self.no_verify) {
            shard.sections.verify(|name| [section::LIFT, section::LOCI].contains(&name))?;
        }
        Ok(Coordinates::lifted(&index.sequences)?)
    }

    pub fn open(&self, purpose: Purpose) -> Result<Index> {
        let open = |unopened| open(unopened, purpose, !self.no_verify);
        let indexes: Vec<Index> =
            self.all_sections()?.into_iter().map(open).collect::<Result<_>>()?;
        indexes.iter().filter_map(|index| index.shards[0].sections.file.clone()).for_each(promote);
        let with_mode = |forward_only| {
            indexes
                .iter()
                .position(|index| index.is_forward_only() == forward_only)
                .map(|shard| self.paths[shard].display())
        };
        if let Some(one) = with_mode(true)
            && let Some(both) = with_mode(false)
        {
            bail!(
                "shards must cover the same strands, but {one} is forward-only and {both} is not"
            );
        }
        let index = Index::new(indexes)?;
        index.sequences.warning().into_iter().for_each(console::warn);
        Ok(index)
    }
}

fn only_index_here(arguments: &[PathBuf]) -> Result<PathBuf> {
    let entries = std::fs::read_dir(".").into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> = entries.map(|entry| entry.file_name().into()).collect();
    found.retain(|path| {
        output::has_extension(path, "mfi")
            && path.is_file()
            && !path.as_os_str().as_encoded_bytes().starts_with(b"._")
    });
    found.sort();
    match &found[..] {
        [] => {
            let hint = match arguments {
                [first, _, ..] => {
                    format!(". If the reference is the first file, write `-x {}`", quoted(first))
                }
                _ => String::new(),
            };
            usage!(
                "no index: there is no *.mfi in this folder. Build one with `memfind index ref.fa`, or name one with `-x ref.fa.mfi`{hint}"
            )
        }
        [only] => console::note(format_args!("using the index {}", only.display())),
        [first, ..] => {
            let all: Vec<_> = found.iter().map(|path| quoted(path)).collect();
            usage!(
                "this folder has several indexes: {}. Choose one, as with `-x {}`",
                all.join(", "),
                quoted(first)
            )
        }
    }
    Ok(found.remove(0))
}

fn open(Unopened { sections, file }: Unopened, purpose: Purpose, verify: bool) -> Result<Index> {
    let Some(file) = file else { return Ok(sections.into_index(purpose)?) };
    if sections.is_old() {
        let compact = if sections.is_compact()? { " --compact" } else { "" };
        console::note(format_args!(
            "{} has format version {}, so it is indexed again in memory; `memfind index{compact} -o {name} {name}` converts it for good",
            file.display(),
            sections.version,
            name = quoted(&file),
        ));
    }
    Ok(with_progress(|progress| build::open(sections, purpose, verify, progress))?)
}

/// The sections of an index file, and its path. For a FASTA file, those of an index of the same
/// content, or of one that is built in memory.
pub fn sections(path: &Path) -> Result<Unopened> {
    if is_index(path) {
        return Ok(Unopened { sections: watch::open(path)?, file: Some(path.to_owned()) });
    }
    // Content decides, as dates do not survive a copy. Reading it is the first step of a build anyway.
    let mut reference = read_reference(&[path.to_owned()], Default::default());
    if reference.is_err() && path.is_file() && !output::holds_sequence(path) {
        reference = reference.context("not a memfind index, nor a reference to make one from");
    }
    let reference = reference?;
    let mut problem = "has no index".to_owned();
    let mut hint = if path.is_file() {
        format!("; `memfind index {}` saves that time", quoted(path))
    } else {
        String::new()
    };
    for place in places_for(path) {
        let verified = Sections::open(&place).and_then(|sections| {
            sections.verify(|_| true)?;
            Ok((sections.reference()?, sections))
        });
        match verified {
            // It would miss the matches on the other strand.
            Ok((_, sections)) if sections.is_forward_only() => {
                problem = "has an index, but that is forward-only".into();
                hint = format!("; to search one strand, give `-x {}`", quoted(&place));
            }
            Ok((indexed, sections)) if indexed.was_built_from(&reference, &prefix(path)) => {
                watch::add(&sections, &place);
                let name = quoted(&place);
                console::note(format_args!(
                    "using the index {name}; `-x {name}` skips reading {}",
                    path.display()
                ));
                return Ok(Unopened { sections, file: Some(place) });
            }
            Ok((indexed, _)) => {
                problem = format!("differs from the stale index {}", place.display());
                // An index of several files is named after the first, and following the hint would lose it.
                if indexed.catalog.len() > reference.catalog.len() {
                    if indexed.lift.is_some() {
                        problem = format!("is not the pangenome in {}", place.display());
                    }
                    let count = indexed.catalog.len();
                    hint = format!(
                        "; to search the {count} sequences of that, give `-x {}`",
                        quoted(&place)
                    );
                }
            }
            Err(error) => problem = format!("has no usable index ({error})"),
        }
    }
    console::note(format_args!("{} {problem}, so it is indexed in memory{hint}", path.display()));
    let built = with_progress(|progress| {
        Build::new(reference, Default::default(), progress).in_memory(progress)
    })?;
    Ok(Unopened { sections: built.shards[0].sections.clone(), file: None })
}
