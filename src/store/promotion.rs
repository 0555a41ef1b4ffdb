//! Moving a file that is already mapped onto huge pages, which tmpfs does not give it by default.

use std::time::Duration;

use super::Mapping;
use super::pages::HUGE_PAGE;

/// Asks Linux to join a file's cached pages, in the background, once the run has lasted long enough to repay that.
/// Other processes go on sharing the pages. Where the request is refused, nothing changes.
pub fn promote(file: Mapping) {
    /// The bytes that are moved at a time. A smaller file fits the TLB as it is.
    const PART: usize = 8 * HUGE_PAGE;
    /// About how fast pages move, in bytes per second.
    const SPEED: f64 = 2e9;
    if cfg!(target_os = "linux") && file.len() >= PART {
        let _ = std::thread::Builder::new().spawn(move || {
            std::thread::sleep(Duration::from_secs_f64(2.0 + file.len() as f64 / SPEED));
            for part in file.chunks(PART) {
                /// `MADV_COLLAPSE` of Linux 6.1, which not every C library names.
                const COLLAPSE: libc::c_int = 25;
                // SAFETY: this advice changes no byte of the mapping.
                unsafe { libc::madvise(part.as_ptr().cast_mut().cast(), part.len(), COLLAPSE) };
            }
        });
    }
}
