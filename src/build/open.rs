//! Opening an index file. One of an earlier format version is derived again from its reference.

use std::path::Path;

use super::{Build, Options, Progress};
use crate::error::Result;
use crate::grammar::{GrammarBuilder, LeafSizes};
use crate::index::{EXTRACTED, Index, Purpose, Sections};

impl Index {
    /// Opens an index file and verifies its checksums.
    ///
    /// The file is mapped and used in place. While it is open it may be replaced, as
    /// [`Self::save`] does, but must not be written to or truncated.
    ///
    /// A file of format version 1 or 2 is indexed again in memory, which takes as long as a build.
    /// [`Self::save`] then writes it in the present version.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file cannot be read, and
    /// [`Error::Index`](crate::Error::Index) if it is not an intact index.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let sections = Sections::open(path.as_ref())?;
        sections.verify(|_| true)?;
        open(sections, Purpose::Anything, false, &|_, _, _| ())
    }

    /// Like [`Self::open`], without reading the whole file to verify it.
    ///
    /// A damaged file may then give wrong answers, but never undefined behaviour.
    ///
    /// # Errors
    /// As for [`Self::open`], as far as the file's header and table show.
    pub fn open_unverified(path: impl AsRef<Path>) -> Result<Self> {
        open(Sections::open(path.as_ref())?, Purpose::Anything, false, &|_, _, _| ())
    }
}

/// The index in a file's sections. With `verify`, those that the purpose reads are verified first.
pub fn open(
    sections: Sections,
    purpose: Purpose,
    verify: bool,
    progress: Progress,
) -> Result<Index> {
    if !sections.is_old() {
        sections.verify(|name| verify && sections.serves(purpose, name))?;
        return sections.into_index(purpose);
    }
    // A build trusts its reference, and this costs little beside it.
    let mut reference = sections.verified_reference()?;
    // A build also needs a grammar that is not flat.
    let mut grammar = GrammarBuilder::new(LeafSizes::default());
    for start in (0..reference.len()).step_by(EXTRACTED as usize) {
        let letters = reference.extract(start..reference.len().min(start + EXTRACTED));
        grammar.push(letters.packed(), 0..letters.len());
    }
    reference.grammar = grammar.finish();
    let options = Options {
        forward_only: sections.is_forward_only(),
        compact: sections.is_compact()?,
        ..Options::default()
    };
    Build::new(reference, options, progress).in_memory(progress)
}
