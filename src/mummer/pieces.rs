//! Query sequences, cut into pieces in the order in which their matches are printed.

use std::ops::Range;

use super::{Matcher, Mode};
use crate::grammar::HashedPattern;
use crate::search::{Job, Patterns, Strand};
use crate::seq::Place;

/// Some of the places where matches may start, in a stretch of bases on one strand of a query sequence.
#[derive(Clone)]
pub struct Piece {
    pub sequence: usize,
    pub strand: Strand,
    /// Whether it is its strand's first. Every strand has one, even if nothing can match there.
    pub is_first: bool,
    /// Where that strand starts in the letters.
    pub origin: u64,
    pub(super) stretch: Range<u64>,
    pub(super) starts: Range<u64>,
}

impl Piece {
    /// The search of an index for the matches with some of its starts.
    pub(super) fn job(&self, starts: Range<u64>) -> Job {
        let from = starts.start - u64::from(starts.start > self.stretch.start);
        Job {
            read: self.sequence,
            origin: Place(self.origin),
            from: Place(from),
            starts: Place(starts.start)..Place(starts.end),
            end: Place(self.stretch.end),
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.starts.end - self.starts.start
    }
}

/// Some places in the queries' letters, and the number of a piece in whose stretch of bases they lie.
pub(super) struct QueryPart {
    pub piece: usize,
    pub places: Range<u64>,
}

pub struct Queries {
    /// All sequences, and then the reverse complement of that.
    pub letters: HashedPattern,
    pub pieces: Vec<Piece>,
    /// Ranges of the pieces that are each worth a thread.
    pub tasks: Vec<Range<usize>>,
}

impl Matcher {
    /// Makes some sequences ready for [`Self::find`].
    pub fn prepare(&self, sequences: &[&[u8]], strands: &[Strand]) -> Queries {
        /// A task has about this many pieces' worth of letters.
        const TASK: u64 = 8;
        let min_length = self.search.min_length;
        let piece_len = self.search.tuning.job_len;
        let Patterns { letters, jobs, .. } =
            Patterns::new(sequences.iter().copied(), min_length, u64::MAX);
        let mut pieces = Vec::new();
        let mut jobs = &jobs[..];
        for (sequence, len) in sequences.iter().map(|sequence| sequence.len() as u64).enumerate() {
            let count = jobs.iter().take_while(|job| job.read == sequence).count();
            let stretches = jobs.split_off(..count).unwrap_or_default();
            for &strand in strands {
                let first = pieces.len();
                for number in 0..count {
                    let (Place(origin), stretch) = if strand == Strand::Forward {
                        let job = &stretches[number];
                        (job.origin, job.from..job.end)
                    } else {
                        let job = &stretches[count - 1 - number];
                        (
                            letters.mirror(job.origin + len),
                            letters.mirror(job.end)..letters.mirror(job.from),
                        )
                    };
                    let Range { start: Place(start), end: Place(end) } = stretch;
                    let stretch = start..end;
                    let stop = stretch.end + 1 - min_length;
                    for at in (stretch.start..stop).step_by(piece_len as usize) {
                        let is_first = pieces.len() == first;
                        let starts = at..stop.min(at + piece_len);
                        pieces.push(Piece {
                            sequence,
                            strand,
                            is_first,
                            origin,
                            stretch: stretch.clone(),
                            starts,
                        });
                    }
                }
                if count == 0 {
                    pieces.push(Piece {
                        sequence,
                        strand,
                        is_first: true,
                        origin: 0,
                        stretch: 0..0,
                        starts: 0..0,
                    });
                }
            }
        }
        let mut tasks = Vec::<Range<usize>>::new();
        let mut size = 0;
        for (number, piece) in pieces.iter().enumerate() {
            let is_full = size >= TASK * piece_len && (piece.is_first || self.mode == Mode::All);
            match tasks.last_mut() {
                Some(task) if !is_full => {
                    task.end = number + 1;
                    size += piece.len();
                }
                _ => {
                    tasks.push(number..number + 1);
                    size = piece.len();
                }
            }
        }
        Queries { letters, pieces, tasks }
    }
}
