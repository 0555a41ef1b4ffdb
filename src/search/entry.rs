//! The public way to start a search.

use super::driver;
use super::matches::Matches;
use super::options::Search;
use crate::error::{Error, Result};
use crate::index::Index;
use crate::seq::all_letters;

impl Index {
    /// Finds the MEMs of each read.
    ///
    /// Searches are interleaved, so pass a few megabases of reads at a time. More than that is
    /// shared among the threads of the current rayon pool.
    ///
    /// # Errors
    /// [`Error::Input`] if the minimum length or count is 0, or if a read has 2^32 letters or a byte
    /// that is not a letter, `-`, `.` or `*`.
    pub fn search<R: AsRef<[u8]>>(&self, reads: &[R], search: &Search) -> Result<Matches> {
        if search.min_length == 0 || search.min_count == 0 {
            return Err(Error::Input("the minimum length and count must be at least 1".into()));
        }
        let reads = || reads.iter().map(AsRef::as_ref);
        if let Some(read) =
            reads().position(|read| u32::try_from(read.len()).is_err() || !all_letters(read))
        {
            return Err(Error::Input(format!(
                "reads[{read}] is not a string of fewer than 2^32 letters"
            )));
        }
        Ok(driver::run(self, reads(), search, true))
    }
}
