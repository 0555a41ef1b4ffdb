//! Reads made ready for searching: packed at two bits a letter, split into *patterns* at letters that match nothing, and
//! cut into *jobs*, which are the units of work.

use std::ops::Range;

use crate::grammar::HashedPattern;
use crate::seq::{Place, for_each_stretch, pack, revcomp_word};

/// The task of finding the MEMs that start at `starts`, in one of a read's stretches of bases: the paper's P.
/// Places count in [`Patterns::letters`].
#[derive(Clone, Debug)]
pub struct Job {
    pub read: usize,
    /// Where the read starts.
    pub origin: Place,
    /// Where the search starts: at the stretch's start, or one letter before `starts`. A match
    /// from that extra letter may not be maximal, and is left to the job before.
    pub from: Place,
    pub starts: Range<Place>,
    /// Where the stretch ends.
    pub end: Place,
}

/// Each job's [`Job::from`].
pub fn first_places(jobs: &[Job]) -> Vec<Place> {
    jobs.iter().map(|job| job.from).collect()
}

/// A place in the pattern of the job with some number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct JobPlace {
    pub job: usize,
    pub at: Place,
}

/// The patterns of a batch of reads, and the jobs that search them.
pub struct Patterns {
    /// All reads, each starting a word, and then the reverse complement of that.
    pub letters: HashedPattern,
    pub jobs: Vec<Job>,
    pub reads: usize,
}

impl Patterns {
    pub fn new<'a>(
        reads: impl Iterator<Item = &'a [u8]> + Clone,
        min_length: u64,
        job_len: u64,
    ) -> Self {
        let mut count = 0;
        let mut size = 0;
        for read in reads.clone() {
            count += 1;
            size += read.len().div_ceil(32);
        }
        let mut words = Vec::with_capacity(2 * size);
        let mut jobs = Vec::with_capacity(count);
        for (read, text) in reads.enumerate() {
            let origin = Place(words.len() as u64 * 32);
            let mut add = |stretch: Range<usize>| {
                let start = origin + stretch.start as u64;
                let end = origin + stretch.end as u64;
                let mut at = start;
                let stop = (end + 1).saturating_sub(min_length);
                let len = stop.after(start);
                let step = if len > job_len { len.div_ceil(len.div_ceil(job_len)) } else { len };
                while at < stop {
                    jobs.push(Job {
                        read,
                        origin,
                        from: at - u64::from(at > start),
                        starts: at..stop.min(at + step),
                        end,
                    });
                    at += step;
                }
            };
            if pack(text, &mut words) {
                add(0..text.len());
            } else {
                for_each_stretch(text, add);
            }
        }
        words.resize(2 * size, 0);
        let (forward, backward) = words.split_at_mut(size);
        for (mirrored, &word) in backward.iter_mut().zip(forward.iter().rev()) {
            *mirrored = revcomp_word(word);
        }
        Self { letters: HashedPattern::new(words), jobs, reads: count }
    }
}
