//! Finding and opening the index that a subcommand works on.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::{console, index, output, usage};
use crate::index::{Index, MAGIC};
use crate::search::Shards;

#[derive(clap::Args)]
pub struct IndexArgs {
    /// An index, or a reference FASTA; repeat it to search several shards as one [default: a first argument that is an index, else $MEMFIND_INDEX, else the only *.mfi here]
    #[arg(short = 'x', long = "index", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Skip the index's checksums, to start faster
    #[arg(long, display_order = 850)]
    no_verify: bool,
}

/// Whether a path is meant as an index, intact or not.
fn is_index(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    // Reading from a pipe would take its bytes away.
    let has_magic = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == MAGIC;
    has_magic || has_index_extension(path) && (!path.is_file() || !matches!(start[0], b'>' | b'@'))
}

fn has_index_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("mfi"))
}

/// A path as it would be typed in a shell.
pub fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let plain = text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-/+".contains(&byte));
    if plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Where an index of a FASTA file may be.
fn places_for(fasta: &Path) -> Vec<PathBuf> {
    let here = index::default_name(fasta);
    [here.clone(), fasta.with_file_name(here)].into_iter().filter(|path| path.is_file()).collect()
}

impl IndexArgs {
    /// Settles on the index, taking it from the front of `arguments` if it is there.
    pub fn find(&mut self, arguments: &mut Vec<PathBuf>) -> Result<()> {
        if !self.paths.is_empty() {
            return Ok(());
        }
        let variable = std::env::var_os("MEMFIND_INDEX").filter(|path| !path.is_empty());
        let path = match (arguments.first(), variable) {
            (Some(first), _) if is_index(first) => arguments.remove(0),
            (_, Some(path)) => path.into(),
            _ => only_index_here()?,
        };
        self.paths.push(path);
        Ok(())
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

    pub fn open(&self) -> Result<Shards> {
        for (number, path) in self.paths.iter().enumerate() {
            if self.paths[..number].iter().any(|earlier| output::same_file(earlier, path)) {
                console::warn(format_args!(
                    "{} is given twice, so its matches count twice",
                    path.display()
                ));
            }
        }
        let indexes: Vec<Index> =
            self.paths.iter().map(|path| open(path, !self.no_verify)).collect::<Result<_>>()?;
        let with_mode = |forward_only| {
            indexes
                .iter()
                .position(|index| index.is_forward_only() == forward_only)
                .map(|shard| self.paths[shard].display())
        };
        if let (Some(one), Some(both)) = (with_mode(true), with_mode(false)) {
            bail!(
                "shards must cover the same strands, but {one} is forward-only and {both} is not"
            );
        }
        let shards = Shards::new(indexes);
        shards.warning().into_iter().for_each(console::warn);
        Ok(shards)
    }
}

fn only_index_here() -> Result<PathBuf> {
    let entries = std::fs::read_dir(".").into_iter().flatten().flatten();
    let mut found: Vec<PathBuf> = entries.map(|entry| entry.file_name().into()).collect();
    found.retain(|path| {
        has_index_extension(path)
            && path.is_file()
            && !path.as_os_str().as_encoded_bytes().starts_with(b"._")
    });
    found.sort();
    match &found[..] {
        [] => usage!(
            "no index: there is no *.mfi in this folder. Build one with `memfind index ref.fa`, or name one with `-x ref.fa.mfi`"
        ),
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

/// Opens an index file. For a FASTA file, opens an index of the same content, or builds one.
pub fn open(path: &Path, verify: bool) -> Result<Index> {
    let load = |path: &Path| if verify { Index::open(path) } else { Index::open_unverified(path) };
    if is_index(path) {
        return Ok(load(path)?);
    }
    // Content decides, as dates do not survive a copy. Reading it is the first step of a build anyway.
    let reference = index::read_reference(&[path.to_owned()], false)?;
    let mut problem = "has no index".to_owned();
    for place in places_for(path) {
        match load(&place) {
            Ok(index) if index.reference.was_built_from(&reference) => {
                console::note(format_args!("using the index {}", place.display()));
                return Ok(index);
            }
            Ok(_) => problem = format!("differs from the stale index {}", place.display()),
            Err(error) => problem = format!("has no usable index ({error})"),
        }
    }
    console::note(format_args!(
        "{} {problem}, so it is indexed in memory; `memfind index {}` saves that time",
        path.display(),
        quoted(path)
    ));
    index::build(reference, false)
}
