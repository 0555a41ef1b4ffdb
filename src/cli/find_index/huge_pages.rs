//! When a run moves its indexes to huge pages.

use std::time::Duration;

use crate::index::Index;
use crate::store::{memory, pages};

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
    let work = move || {
        // A file that is mostly on huge pages already takes longer to repay it.
        for (wait, enough_percent) in [(1.0, 50), (8.0, 90)] {
            std::thread::sleep(Duration::from_secs_f64(wait * (2.0 + size as f64 / SPEED)));
            for file in &files {
                let has_room = file.len() as u64 <= memory::available() / SHARE;
                let may_copy = has_room && std::env::var_os("MEMFIND_SHARE_INDEX").is_none();
                pages::promote(file, enough_percent, may_copy);
            }
        }
    };
    if size > 0 {
        let _ = std::thread::Builder::new().spawn(work);
    }
}
