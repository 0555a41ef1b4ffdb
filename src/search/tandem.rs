//! Copying MEMs along a tandem repeat of the read.
//!
//! Whether a stretch of the read is a MEM depends on its letters and the one on either side alone. So
//! where the read repeats itself with some period, its MEMs do too. Against a shorter array in the
//! reference, every unit starts a long MEM, and searching for each would go over the same letters
//! thousands of times.
//!
//! Copying takes one comparison of the read with itself, and constant time for each MEM, besides any list of its
//! positions.

use super::matches::Mem;
use super::patterns::Job;
use crate::seq::{Pattern, Place};

/// A unit of a repeat seldom starts more MEMs than this.
const MEMS_PER_UNIT: usize = 8;

/// If the last of a job's MEMs repeats a recent one that it overlaps, appends those that follow in the
/// same way. Returns where the search goes on: at the end of the job's starts, or at a MEM's start.
#[inline]
pub fn copy_on(letters: Pattern, job: &Job, mems: &mut Vec<Mem>) -> Option<Place> {
    let (last, earlier) = mems.split_last()?;
    let mut overlapping =
        earlier.iter().rev().take(MEMS_PER_UNIT).take_while(|other| other.end > last.start);
    let unit = 1 + overlapping.position(|other| other.len() == last.len())?;
    let first = mems.len() - 1 - unit;
    let period = last.start - mems[first].start;
    // The letter before each of the two must be in the job's stretch of bases.
    let before = Some(job.origin + mems[first].start).filter(|&at| at > job.from)? - 1;
    // No copy that starts in the job ends later, unless it is over twice as long as the last.
    let from = before + period;
    let wanted_end = job.end.min(job.starts.end + 2 * last.len() as u64);
    let repeat_end = from + letters.lcp(before, from, wanted_end - from);

    let found = mems.len();
    if job.origin + last.end >= repeat_end {
        return None;
    }
    loop {
        let model = &mems[mems.len() - unit];
        let [start, end] = [model.start, model.end].map(|place| job.origin + place + period);
        if end >= repeat_end {
            // The search finds the last copy again, and goes on from it as from any MEM.
            let last = (mems.len() > found).then(|| mems.pop()).flatten()?;
            return Some(job.origin + last.start);
        } else if start >= job.starts.end {
            return Some(job.starts.end);
        }
        mems.push(Mem { start: model.start + period, end: model.end + period, ..model.clone() });
    }
}
