//! Searching one or more indexes as if they were one. Each is a *shard*, and [`merge`](super::merge) combines their MEMs.

use super::matches::{Found, Matches, Mem};
use super::options::Search;
use super::{auto_length, driver};
use crate::error::{Error, Result};
use crate::index::{Index, Sequences};

/// Indexes that are searched as if they were one, such as the parts of a collection too large to build at once.
///
/// ```
/// use memfind::{IndexBuilder, Search, Shards};
///
/// let shard = |name, letters| IndexBuilder::new().add_sequence(name, letters)?.build();
/// let shards = Shards::new(vec![shard("a", "GATTACAT")?, shard("b", "CCGATTACATT")?])?;
/// let matches = shards.search(&["GATTACATT"], &Search::new(5))?;
/// let mem = &matches.per_read().next().unwrap()[0];
/// let (index, part) = shards.parts(mem).next().unwrap();
/// let place = index.locate(part).next().unwrap();
/// assert_eq!((mem.len(), index.sequence_name(place.sequence), place.start), (9, Some(&b"b"[..]), 2));
/// # Ok::<(), memfind::Error>(())
/// ```
pub struct Shards {
    pub(crate) indexes: Vec<Index>,
    /// Those of all the indexes, numbered in one list.
    pub(crate) sequences: Sequences,
    /// For each of those, whether its occurrences are listed before others.
    pub(crate) preferred: Option<Vec<bool>>,
}

impl std::fmt::Debug for Shards {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Shards").field(&self.indexes).finish()
    }
}

impl Shards {
    /// Joins one index or more.
    ///
    /// # Errors
    /// [`Error::Input`] if there is none, or if some are forward-only and others are not.
    pub fn new(indexes: Vec<Index>) -> Result<Self> {
        if indexes.chunk_by(|a, b| a.is_forward_only() == b.is_forward_only()).count() != 1 {
            return Err(Error::Input(
                "shards must be one index or more that cover the same strands".into(),
            ));
        }
        let references = indexes.iter().map(|index| index.reference.clone()).collect();
        Ok(Self { indexes, sequences: Sequences::new(references), preferred: None })
    }

    /// The indexes, in their order.
    pub fn indexes(&self) -> &[Index] {
        &self.indexes
    }

    /// Each index in which a MEM from [`Self::search`] occurs, with the MEM as that index has it: for its
    /// count there, [`Index::locate`] and [`Index::labels`].
    pub fn parts<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = (&'a Index, &'a Mem)> {
        let parts = if let Found::InShards(parts) = &mem.found { &parts[..] } else { &[] };
        let parts =
            parts.iter().filter_map(|part| Some((self.indexes.get(part.shard)?, &part.mem)));
        parts.filter(|(index, part)| index.has_found(part))
    }

    /// Each shard's matches, for [`Self::merge`].
    pub(crate) fn search_each<'a>(
        &self,
        reads: impl Iterator<Item = &'a [u8]> + Clone,
        search: &Search,
        parallel: bool,
    ) -> Vec<Matches> {
        self.indexes
            .iter()
            .map(|index| match search.auto_length {
                Some(_) => auto_length::run(index, reads.clone(), search, parallel),
                None => driver::run(index, reads.clone(), search, parallel),
            })
            .collect()
    }
}
