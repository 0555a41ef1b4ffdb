//! The library's error type.

use std::io;
use std::path::PathBuf;

/// The result of any call that can fail.
///
/// ```
/// fn count_mems(reference: &str, read: &str) -> memfind::Result<usize> {
///     let index = memfind::IndexBuilder::new().add_sequence("chr", reference)?.build()?;
///     Ok(index.search(&[read], &memfind::Search::new(6))?.per_read().flatten().count())
/// }
///
/// assert_eq!(count_mems("GATTAGATACAT", "CCGATACA")?, 1);
/// assert!(count_mems("NNNN", "CCGATACA").is_err());
/// # Ok::<(), memfind::Error>(())
/// ```
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed. The message names the file and the cause.
///
/// ```
/// use memfind::{Error, IndexBuilder};
///
/// let error = IndexBuilder::new().add_sequence("chr1", "GAT7ACA").unwrap_err();
/// assert!(matches!(error, Error::Input(_)));
/// assert_eq!(error.to_string(), "sequence chr1: '7' is not a letter");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be opened, read or written.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system reported.
        cause: io::Error,
    },
    /// Sequence input is malformed, is of another kind, or exceeds a limit.
    #[error("{0}")]
    Input(String),
    /// A file is not a usable index.
    #[error("{}: {fault}", path.display())]
    #[non_exhaustive]
    Index {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        fault: IndexFault,
    },
    /// A MEM was given to an index that did not find it.
    #[error("this MEM was found by another index")]
    ForeignMem,
}

/// What is wrong with an index file.
///
/// ```
/// use memfind::{Error, Index, IndexFault};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("ref.fa");
/// std::fs::write(&path, ">chr1\nGATTACA\n")?;
/// let error = Index::open(&path).unwrap_err();
/// assert!(matches!(error, Error::Index { fault: IndexFault::Foreign, .. }));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IndexFault {
    /// It does not start with an index's magic number.
    #[error("not a memfind index (make one with `memfind index REF.fa`)")]
    Foreign,
    /// It is shorter than its header says.
    #[error("the index is truncated; copy or build it again")]
    Truncated,
    /// The named part fails its checksum or contradicts itself.
    #[error("the index is damaged ({0}); copy or build it again")]
    Damaged(String),
    /// It has this format version, which a later release introduced.
    #[error("the index is too new: format version {0} needs a later memfind")]
    TooNew(u32),
}

impl Error {
    pub(crate) fn io(path: impl Into<PathBuf>, cause: io::Error) -> Self {
        let path = path.into();
        Self::Io { path, cause }
    }
}
