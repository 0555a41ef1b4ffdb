//! Distinguishing the files of a reference from indexes, and reading either.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::console::{self, ProgressLine};
use super::{output, watch};
use crate::build::{self, LabelSources, ReferenceBuilder};
use crate::grammar::LeafSizes;
use crate::index::{MAGIC, Reference};
use crate::input::VcfSources;

/// Whether a path is meant as an index, intact or not.
pub fn is_index(path: &Path) -> bool {
    let start = output::first_bytes(path).unwrap_or_default();
    start == MAGIC
        || output::has_extension(path, "mfi") && !matches!(start.first(), Some(b'>' | b'@'))
}

/// The name of a reference's index.
pub fn default_name(fasta: &Path) -> PathBuf {
    let mut name = fasta.file_name().unwrap_or_default().to_owned();
    name.push(".mfi");
    name.into()
}

/// How a reference's sequences are named and grouped.
#[derive(Default)]
pub struct Grouping {
    pub prefix_names: bool,
    pub separate: bool,
    pub labels: LabelSources,
    /// The assembly, genome or file that is the reference of the others.
    pub reference: Option<Vec<u8>>,
    pub vcfs: VcfSources,
}

pub fn read_reference(
    paths: &[PathBuf],
    Grouping { prefix_names, separate, labels, reference, vcfs }: Grouping,
) -> Result<Reference> {
    let mut builder = ReferenceBuilder::new(LeafSizes::default());
    builder.origins.separate = separate;
    builder.origins.prefix_names = prefix_names;
    builder.origins.reference = reference;
    builder.vcfs = vcfs;
    builder.descriptions = labels.table.is_some().then(Default::default);
    let progress = ProgressLine::new(true);
    for (number, path) in paths.iter().enumerate() {
        let total = if paths.len() > 1 { paths.len() as u64 } else { 0 };
        let show = |read| {
            progress.show(
                || format!("reading the reference: {}", console::bases(read)),
                number as u64,
                total,
            )
        };
        if is_index(path) {
            let sections = watch::open(path)?;
            builder.add_index(
                &sections.verified_reference()?,
                path,
                sections.version > 2,
                &show,
            )?;
            watch::release()?;
        } else {
            builder.add_file(path, &show)?;
        }
    }
    let show = |spelled| {
        progress.show(|| format!("spelling the haplotypes: {}", console::bases(spelled)), 0, 0)
    };
    Ok(builder.finish_telling(Some(labels), &mut console::warn, &show)?)
}

/// Shows the phases of a build as they go by.
pub fn with_progress<T>(work: impl FnOnce(build::Progress) -> T) -> T {
    let bar = std::sync::OnceLock::new();
    work(&|phase, done, total| {
        bar.get_or_init(|| ProgressLine::new(true)).show(|| phase.into(), done, total)
    })
}

/// `<file stem>#`
pub fn prefix(path: &Path) -> Vec<u8> {
    [build::file_stem(path), vec![b'#']].concat()
}
