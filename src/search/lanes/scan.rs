//! Skipping windows by the k-mer filter.
//!
//! A window's last k-mer is probed first. If it is absent, so is every window that holds it, and
//! the scan skips L - k + 1 letters. If it may be present, those to its left are probed in turn.

use std::ops::RangeInclusive;

use super::Mail;
use super::queue::{PerLane, Queue};
use crate::index::{Index, KmerFilter};
use crate::rindex::{Kernel, Stepper};
use crate::seq::Packed;

/// A window passes once this many of its k-mers have, or enough to cover nearly all of it.
const PROBES: u64 = 4;

#[derive(Default)]
struct Scan {
    /// The window's start.
    start: u64,
    last: u64,
    /// From a window's start to that of its last k-mer.
    reach: u64,
    /// The start and hash of the k-mer whose word is on its way.
    probe: u64,
    hash: u64,
}

#[derive(Default)]
pub struct Scanner {
    scans: PerLane<Scan>,
    queue: Queue,
}

impl Scanner {
    #[inline(always)]
    pub fn add(
        &mut self,
        filter: &KmerFilter,
        letters: Packed,
        lane: u8,
        starts: RangeInclusive<u64>,
        window: u64,
    ) {
        let ((start, last), reach) = (starts.into_inner(), window - filter.k());
        self.scans[lane] = Scan {
            start,
            last,
            reach,
            probe: start + reach,
            hash: filter.prefetch(letters, start + reach),
        };
        self.queue.push(lane);
    }

    pub fn advance(&mut self, index: &Index, letters: Packed, mail: &mut Mail) {
        if self.queue.len() > 0 {
            index.forward.bwt.run(Probe { scanner: self, filter: &index.filter, letters, mail });
        }
    }
}

/// One probe of every scan. It takes no step, and is a kernel for the sake of the instruction set.
struct Probe<'a> {
    scanner: &'a mut Scanner,
    filter: &'a KmerFilter,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Probe<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Stepper) {
        let Self { scanner, filter, letters, mail } = self;
        let (k, mut lanes) = (filter.k(), scanner.queue.sift());
        while let Some(lane) = lanes.take() {
            let scan = &mut scanner.scans[lane];
            let done = if filter.may_contain(scan.hash) {
                let covered = scan.probe <= scan.start + (scan.reach / 4).min(k)
                    || scan.probe + (PROBES - 1) * k <= scan.start + scan.reach;
                scan.probe = scan.probe.saturating_sub(k).max(scan.start);
                covered
            } else {
                (scan.start, scan.probe) = (scan.probe + 1, scan.probe + 1 + scan.reach);
                scan.start > scan.last
            };
            if done {
                mail.deliver(lane).start = scan.start;
            } else {
                scan.hash = filter.prefetch(letters, scan.probe);
                lanes.keep(lane);
            }
        }
    }
}
