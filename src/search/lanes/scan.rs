//! Skipping the windows of L letters that the Bloom filter of k-mers rules out, after KeBaB.
//!
//! A window's last k-mer is probed first. If it is absent, so is every window that holds it, and
//! the scan skips L - k + 1 letters. If it may be present, those to its left are probed in turn.
//! So m letters that match nothing take about m / (L - k + 1) probes, of one memory access each.

use std::ops::RangeInclusive;

use super::queue::{LANES, PerLane, Queue};
use crate::accel::KmerFilter;
use crate::search::patterns::{Job, first_places};
use crate::seq::{Pattern, Place};
use crate::store::with_cpu;

/// A window passes once this many of its k-mers have, or enough to cover nearly all of it.
const PROBES: u64 = 4;
/// The probes of a window may leave out its first k-mers: up to one in this many of all its k-mers.
const SLACK: u64 = 4;

/// The start of each job's first window that passes, or a place past its starts. A job's very first window is likely to
/// occur, and passes if its last k-mer does.
///
/// This runs before the lanes do, so that a read which matches nothing never takes one.
pub fn first_windows(
    filter: &KmerFilter,
    letters: Pattern,
    window: u64,
    jobs: &[Job],
) -> Vec<Place> {
    let reach = window - filter.k();
    let mut starts = first_places(jobs);
    with_cpu!(|_| for starts in starts.chunks_mut(LANES) {
        let mut hashes = [0; LANES];
        for (hash, &start) in hashes.iter_mut().zip(&*starts) {
            *hash = filter.prefetch(letters, start + reach);
        }
        for (hash, start) in hashes.into_iter().zip(starts) {
            *start += (reach + 1) * u64::from(!filter.may_contain(hash));
        }
    });
    let is_open = |&job: &usize| jobs[job].from < starts[job] && starts[job] < jobs[job].starts.end;
    let open: Vec<_> = (0..jobs.len()).filter(is_open).collect();
    let mut scanner = Scanner::default();
    with_cpu!(|_| for open in open.chunks(LANES) {
        for (lane, &job) in (0..).zip(open) {
            scanner.add(filter, letters, lane, starts[job]..=jobs[job].starts.end - 1, window);
        }
        let mut ready = Queue::default();
        while ready.len() < open.len() {
            scanner.probe(filter, letters, &mut ready);
        }
        for (lane, &job) in (0..).zip(open) {
            starts[job] = scanner.result(lane);
        }
    });
    starts
}

#[derive(Default)]
struct FilterScan {
    /// The present window's start, and the last start that the scan may try.
    start: Place,
    last: Place,
    /// From a window's start to that of its last k-mer.
    reach: u64,
    /// The start and hash of the k-mer whose word of the filter has been prefetched.
    probe: Place,
    hash: u64,
}

#[derive(Default)]
pub struct Scanner {
    scans: PerLane<FilterScan>,
    queue: Queue,
}

impl Scanner {
    #[inline(always)]
    pub fn add(
        &mut self,
        filter: &KmerFilter,
        letters: Pattern,
        lane: u8,
        starts: RangeInclusive<Place>,
        window: u64,
    ) {
        let (start, last) = starts.into_inner();
        let reach = window - filter.k();
        let probe = start + reach;
        let hash = filter.prefetch(letters, probe);
        self.scans[lane] = FilterScan { start, last, reach, probe, hash };
        self.queue.push(lane);
    }

    #[inline(always)]
    pub fn result(&self, lane: u8) -> Place {
        self.scans[lane].start
    }

    /// One probe of every scan.
    pub fn advance(&mut self, filter: &KmerFilter, letters: Pattern, ready: &mut Queue) {
        if self.queue.len() > 0 {
            with_cpu!(|_| self.probe(filter, letters, ready));
        }
    }

    #[inline(always)]
    fn probe(&mut self, filter: &KmerFilter, letters: Pattern, ready: &mut Queue) {
        let k = filter.k();
        let mut lanes = self.queue.sift();
        while let Some(lane) = lanes.take() {
            let scan = &mut self.scans[lane];
            let done = if filter.may_contain(scan.hash) {
                // Either few letters are left before this probe, or it is the last of `PROBES`, k letters apart.
                let covered = scan.probe <= scan.start + (scan.reach / SLACK).min(k)
                    || scan.probe + (PROBES - 1) * k <= scan.start + scan.reach;
                scan.probe = scan.probe.saturating_sub(k).max(scan.start);
                covered
            } else {
                scan.start = scan.probe + 1;
                scan.probe = scan.probe + 1 + scan.reach;
                scan.start > scan.last
            };
            if done {
                ready.push(lane);
            } else {
                scan.hash = filter.prefetch(letters, scan.probe);
                lanes.keep(lane);
            }
        }
    }
}
