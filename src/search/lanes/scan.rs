//! Skipping windows by the k-mer filter.
//!
//! A window's last k-mer is probed first. If it is absent, so is every window that holds it, and
//! the scan skips L - k + 1 letters. If it may be present, those to its left are probed in turn.

use std::ops::RangeInclusive;

use super::{Mail, retain};
use crate::index::KmerFilter;
use crate::seq::Packed;

/// A window passes once this many of its k-mers have, or enough to cover it.
const PROBES: u64 = 4;

#[derive(Clone, Copy)]
struct Scan {
    /// The window's start.
    start: u64,
    last: u64,
    /// From a window's start to that of its last k-mer.
    reach: u64,
    /// The start and hash of the k-mer whose word is on its way.
    probe: u64,
    hash: u64,
    lane: usize,
}

#[derive(Default)]
pub struct Scanner {
    scans: Vec<Scan>,
}

impl Scanner {
    #[inline(always)]
    pub fn add(
        &mut self,
        filter: &KmerFilter,
        letters: Packed,
        lane: usize,
        starts: RangeInclusive<u64>,
        window: u64,
    ) {
        let ((start, last), reach) = (starts.into_inner(), window - filter.k());
        self.scans.push(Scan {
            start,
            last,
            reach,
            probe: start + reach,
            hash: filter.prefetch(letters, start + reach),
            lane,
        });
    }

    #[inline(always)]
    pub fn advance(&mut self, filter: &KmerFilter, letters: Packed, mail: &mut Mail) {
        let k = filter.k();
        retain!(self.scans, |scan| {
            let present = filter.may_contain(scan.hash);
            let covered = (scan.probe == scan.start)
                | (scan.probe + (PROBES - 1) * k <= scan.start + scan.reach);
            let leftward = (scan.start, scan.probe.saturating_sub(k).max(scan.start));
            let onward = (scan.probe + 1, scan.probe + 1 + scan.reach);
            (scan.start, scan.probe) = std::hint::select_unpredictable(present, leftward, onward);
            if (present & covered) | (scan.start > scan.last) {
                mail.deliver(scan.lane).walked.at = scan.start;
                continue;
            }
            scan.hash = filter.prefetch(letters, scan.probe);
            true
        });
    }
}
