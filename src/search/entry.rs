//! The public ways to start a search, which check what they are given.

use super::local::LocalSearch;
use super::matches::{Matches, Mem};
use super::options::Search;
use super::positions::Occurrence;
use super::presence::{Presence, PresenceSearch, Wanted};
use super::statistics::matching_statistics;
use crate::error::{Error, Result};
use crate::index::Index;
use crate::seq::all_letters;

/// The reads' letters, unless they or the options are at fault.
fn checked<'a, R: AsRef<[u8]>>(
    reads: &'a [R],
    search: &Search,
) -> Result<impl Iterator<Item = &'a [u8]> + Clone + use<'a, R>> {
    if search.min_length == 0 || search.min_count == 0 {
        return Err(Error::Input("the minimum length and count must be at least 1".into()));
    }
    let reads = reads.iter().map(AsRef::as_ref);
    reads.clone().enumerate().try_for_each(|(number, read)| check_read(number, read))?;
    Ok(reads)
}

/// Refuses a read that is too long, or has a byte that is no letter. The message names it by its number.
pub fn check_read(number: usize, read: &[u8]) -> Result<()> {
    if u32::try_from(read.len()).is_ok() && all_letters(read) {
        return Ok(());
    }
    Err(Error::Input(format!("reads[{number}] is not a string of fewer than 2^32 letters")))
}

impl Index {
    /// Finds the MEMs of each read.
    ///
    /// Searches are interleaved, so pass a few megabases of reads at a time. More than that is
    /// shared among the threads of the current rayon pool.
    ///
    /// # Errors
    /// [`Error::Input`] if the minimum length or count is 0, or if a read has 2^32 letters or a byte
    /// that is not a letter, `-`, `.` or `*`. Also if the minimum count is above 1 and the index is joined from
    /// several: a match may reach that count over all of them, and yet in none alone.
    pub fn search<R: AsRef<[u8]>>(&self, reads: &[R], search: &Search) -> Result<Matches> {
        if search.min_count > 1 && self.shards.len() > 1 {
            return Err(Error::Input("a minimum count above 1 needs a single index".into()));
        }
        Ok(self.find(checked(reads, search)?, search, true))
    }

    /// Like [`Self::locate`], but a MEM of another index is an error, and no panic.
    ///
    /// # Errors
    /// [`Error::ForeignMem`] if an index with other contents found the MEM.
    pub fn try_locate<'a>(&'a self, mem: &'a Mem) -> Result<impl Iterator<Item = Occurrence> + 'a> {
        if self.has_found(mem) { Ok(self.locate(mem)) } else { Err(Error::ForeignMem) }
    }

    /// Each of the [`Self::indexes`] in which a MEM occurs, with the MEM as that one has it: for its count there, and for
    /// [`Self::locate`] and [`Self::labels`] in it alone.
    ///
    /// ```
    /// use memfind::{Index, IndexBuilder, Search};
    ///
    /// let shard = |name, letters| IndexBuilder::new().add_sequence(name, letters)?.build();
    /// let shards = Index::new(vec![shard("a", "GATTACAT")?, shard("b", "CCGATTACATT")?])?;
    /// let matches = shards.search(&["GATTACATT"], &Search::new(5))?;
    /// let mem = &matches.per_read().next().unwrap()[0];
    /// let (index, part) = shards.parts(mem).next().unwrap();
    /// let place = index.locate(part).next().unwrap();
    /// assert_eq!((mem.len(), index.sequence_name(place.sequence), place.start), (9, Some(&b"b"[..]), 2));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Panics
    /// As [`Self::locate`] does.
    #[track_caller]
    pub fn parts<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = (&'a Index, &'a Mem)> {
        self.own(mem).parts().iter().map(|part| (&self.indexes()[self.shard_of(part)], part))
    }

    /// For each position of a read, the length of the longest match that starts there.
    ///
    /// # Errors
    /// As for [`Self::search`].
    pub fn matching_statistics(&self, read: impl AsRef<[u8]>) -> Result<Vec<usize>> {
        check_read(0, read.as_ref())?;
        let lens = matching_statistics(self, &[read.as_ref()]);
        Ok(lens[0].iter().map(|&len| len as usize).collect())
    }

    /// Finds all local matches: the pairs of places in a read and in the reference that agree for at least
    /// `min_length` letters, and cannot both be extended.
    ///
    /// Each comes with its read's number, as a [`Mem`] with a count of 1, for [`Self::locate`]. They are in
    /// order of their reads and starts, and are computed as they are taken.
    ///
    /// # Errors
    /// As for [`Self::search`].
    pub fn local_matches<R: AsRef<[u8]>>(
        &self,
        reads: &[R],
        min_length: usize,
    ) -> Result<impl Iterator<Item = (usize, Mem)> + use<'_, R>> {
        let search = Search::new(min_length);
        let slices = LocalSearch::new(self, checked(reads, &search)?, &search);
        Ok(slices.flatten().map(|local| (local.read, local.mem)))
    }

    /// Tells, for each query, which labels hold which parts of it.
    ///
    /// A label *covers* a base that lies in a substring of `min_length` letters which occurs in that label's
    /// sequences, whatever other labels hold. Long or many queries are shared among the threads of the current
    /// rayon pool.
    ///
    /// ```
    /// let index = memfind::IndexBuilder::new()
    ///     .add_sequence("whole", "GATTACACCGTA")?
    ///     .add_sequence("part", "GATTACA")?
    ///     .build()?;
    /// let presence = &index.presence(&["GATTACACCGTA"], 5)?[0];
    /// let covered: Vec<_> = presence.covered_bases().collect();
    /// assert_eq!(covered, [(&b"part"[..], 7), (&b"whole"[..], 12)]);
    ///
    /// let core = presence.track().iter().find(|stretch| stretch.labels == 2).unwrap();
    /// assert_eq!(core.start..core.end, 0..7);
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::search`].
    pub fn presence<R: AsRef<[u8]>>(
        &self,
        queries: &[R],
        min_length: usize,
    ) -> Result<Vec<Presence>> {
        let search = Search::new(min_length);
        let queries: Vec<&[u8]> = checked(queries, &search)?.collect();
        let wanted = Wanted { track: true, longest: true };
        Ok(PresenceSearch::new(self, &search, wanted).run(&queries).collect())
    }
}
