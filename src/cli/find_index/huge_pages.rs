//! When a run moves its indexes to huge pages.

use std::ffi::OsString;
use std::time::Duration;

use crate::index::Index;
use crate::store::{memory, promote};

/// Moves the indexes to huge pages in the background, once the run has gone on for long enough to repay it.
pub fn seek(indexes: &[Index]) {
    /// Smaller files fit the TLB as they are.
    const LARGE: usize = 16 << 20;
    /// About how fast they move, in bytes per second. A run that has lasted as long as the move takes
    /// will likely last as long again.
    const SPEED: f64 = 2e9;
    /// A private copy may take at most one part in this many of the free memory.
    const SHARE: u64 = 3;
    let files = indexes.iter().filter_map(|index| index.sections.file.clone());
    let files: Vec<_> = files.filter(|file| file.len() >= LARGE).collect();
    let size: usize = files.iter().map(|file| file.len()).sum();
    let wants_copy = wants_copy(std::env::var_os);
    let work = move || {
        // A file that is mostly on huge pages already takes longer to repay it.
        for (wait, enough_percent) in [(1.0, 50), (8.0, 90)] {
            std::thread::sleep(Duration::from_secs_f64(wait * (2.0 + size as f64 / SPEED)));
            for file in &files {
                let may_copy = wants_copy && file.len() as u64 <= memory::available() / SHARE;
                promote(file, enough_percent, may_copy);
            }
        }
    };
    if size > 0 {
        let _ = std::thread::Builder::new().spawn(work);
    }
}

/// Whether the environment asks for a private copy. Jobs that start together all see the same free memory, so
/// only their user can tell whether a copy for each fits.
fn wants_copy(variable: impl Fn(&'static str) -> Option<OsString>) -> bool {
    variable("MEMFIND_COPY_INDEX").is_some_and(|value| !value.is_empty() && value != "0")
        && variable("MEMFIND_SHARE_INDEX").is_none()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_private_copy_is_made_only_on_request() {
        let with = |copy: Option<&str>, share: Option<&str>| {
            wants_copy(|name| {
                if name == "MEMFIND_COPY_INDEX" { copy } else { share }.map(Into::into)
            })
        };
        assert!(with(Some("1"), None));
        assert!(!with(None, None) && !with(Some("0"), None) && !with(Some("1"), Some("1")));
    }
}
