//! Query sequences, cut into tiles in the order in which their matches are printed.

use std::ops::Range;

use super::{Matcher, Mode};
use crate::grammar::HashedPattern;
use crate::search::{Job, Patterns, Strand};
use crate::seq::Place;

/// Some consecutive places where matches may start, in a stretch of bases on one strand of a query sequence.
#[derive(Clone)]
pub struct Tile {
    pub sequence: usize,
    pub strand: Strand,
    /// Whether this is the first tile of its strand. Every strand has a tile, even if nothing can match there.
    pub is_first: bool,
    /// Where the strand starts in the queries' letters.
    pub origin: Place,
    pub(super) stretch: Range<Place>,
    pub(super) starts: Range<Place>,
}

impl Tile {
    /// The search of an index for the matches that start at some of this tile's places.
    pub(super) fn job(&self, starts: Range<Place>) -> Job {
        let from = starts.start - u64::from(starts.start > self.stretch.start);
        Job { read: self.sequence, origin: self.origin, from, starts, end: self.stretch.end }
    }

    pub(super) fn len(&self) -> u64 {
        self.starts.end - self.starts.start
    }
}

/// Some places in the queries' letters, and the number of a tile in whose stretch of bases they lie.
pub(super) struct QueryPart {
    pub tile: usize,
    pub places: Range<Place>,
}

pub struct Queries {
    /// All sequences, followed by their reverse complement.
    pub letters: HashedPattern,
    pub tiles: Vec<Tile>,
    /// Ranges of the tiles that are each worth a thread.
    pub tasks: Vec<Range<usize>>,
}

impl Matcher {
    /// Makes some sequences ready for [`Self::find`].
    pub fn prepare(&self, sequences: &[&[u8]], strands: &[Strand]) -> Queries {
        /// A task has about this many tiles' worth of letters.
        const TASK: u64 = 8;
        let min_length = self.search.min_length;
        let tile_len = self.search.tuning.job_len;
        let Patterns { letters, jobs, .. } =
            Patterns::new(sequences.iter().copied(), min_length, u64::MAX);
        let mut tiles = Vec::new();
        let mut jobs = &jobs[..];
        for (sequence, len) in sequences.iter().map(|sequence| sequence.len() as u64).enumerate() {
            let count = jobs.iter().take_while(|job| job.read == sequence).count();
            let stretches = jobs.split_off(..count).unwrap_or_default();
            for &strand in strands {
                let on_strand = |job: &Job| match strand {
                    Strand::Forward => (job.origin, job.from..job.end),
                    Strand::Reverse => {
                        let mirror = |at| letters.mirror(at);
                        (mirror(job.origin + len), mirror(job.end)..mirror(job.from))
                    }
                };
                let mut stretches: Vec<_> = stretches.iter().map(on_strand).collect();
                stretches.sort_by_key(|(_, stretch)| stretch.start);
                let first = tiles.len();
                let mut add = |origin, stretch, starts| {
                    let is_first = tiles.len() == first;
                    tiles.push(Tile { sequence, strand, is_first, origin, stretch, starts });
                };
                if stretches.is_empty() {
                    add(Place(0), Range::default(), Range::default());
                }
                for (origin, stretch) in stretches {
                    let stop = stretch.end + 1 - min_length;
                    for at in (stretch.start.0..stop.0).step_by(tile_len as usize).map(Place) {
                        add(origin, stretch.clone(), at..stop.min(at + tile_len));
                    }
                }
            }
        }
        let mut tasks = Vec::<Range<usize>>::new();
        let mut size = 0;
        for (number, tile) in tiles.iter().enumerate() {
            let is_full = size >= TASK * tile_len && (tile.is_first || self.mode == Mode::All);
            match tasks.last_mut() {
                Some(task) if !is_full => {
                    task.end = number + 1;
                    size += tile.len();
                }
                _ => {
                    tasks.push(number..number + 1);
                    size = tile.len();
                }
            }
        }
        Queries { letters, tiles, tasks }
    }
}
