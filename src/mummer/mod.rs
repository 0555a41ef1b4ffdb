//! MUMmer's matches: the local matches between one strand of a query and the forward strand of a reference,
//! or those of them that are unique. It builds only what that takes, from a FASTA file or an index's text.
//! A *local* match is a pair of places, in the query and the reference, whose match extends neither left nor right.
//!
//! Every match of L letters holds a k-mer that starts at a multiple of L - k + 1 in the text, a *sample*
//! (Khiste and Ilie's E-MEM). [`samples`] looks each k-mer of the query up among those, and [`scan`] compares the
//! letters around each hit. The table takes O(n / (L - k + 1)) words, and a query a look-up for each letter.
//!
//! In a tandem repeat, those comparisons would take time for every pair of copies. So a sample whose k-mer is that
//! of many other samples, or recurs close by, is *frequent*, and is not listed. The text around such samples,
//! the [`repeats`], gets an r-index of its own if a query needs one. That index lists all matches in time that follows
//! their number, and tells the unique ones without listing any.

mod repeats;
mod samples;
mod scan;
#[cfg(test)]
mod tests;
mod tiles;
mod unique;

use std::ops::Range;
use std::sync::OnceLock;

use repeats::Repeats;
use samples::KmerSamples;
use tiles::QueryPart;
pub use tiles::{Queries, Tile};

use crate::error::{Error, Result};
use crate::index::FlatReference;
use crate::search::{Lengths, Search, Start, Starts};
use crate::seq::{Pattern, Place, Position};

/// Which local matches are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    All,
    /// The matches whose letters occur once on the reference's forward strand.
    UniqueInReference,
    /// The matches that are unique in the reference, and also on their strand of their query sequence.
    Unique,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Match {
    /// The number, among the tiles that were searched, of a tile on the match's strand of its query sequence.
    pub tile: usize,
    /// Where the match starts in the queries' letters, and in the text.
    pub at: Place,
    pub position: Position,
    pub len: u64,
}

pub struct Matcher {
    pub reference: FlatReference,
    mode: Mode,
    search: Search,
    samples: KmerSamples,
    repeats: OnceLock<std::result::Result<Option<Repeats>, String>>,
}

impl Matcher {
    pub fn new(reference: FlatReference, mode: Mode, search: Search) -> Self {
        let samples = KmerSamples::new(
            &reference,
            samples::KmerSampling::new(reference.len(), search.min_length),
        );
        Self { reference, mode, search, samples, repeats: OnceLock::new() }
    }

    /// Passes `visit` the matches in some tiles, a slice at a time and in MUMmer's order: by their start in the
    /// query, or for [`Mode::Unique`] in the reference. The unique modes need all the tiles of a strand at once.
    ///
    /// This may wait for rayon's threads, so the caller must not be one of them, unless there is only one.
    pub fn find<E: From<Error>>(
        &self,
        letters: Pattern,
        tiles: &[Tile],
        mut visit: impl FnMut(&[Match]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        if self.mode != Mode::All {
            return visit(&self.find_unique(letters, tiles)?);
        }
        let mut found = self.scan(letters, tiles, 0..tiles.len());
        found.matches.sort_unstable();
        let mut rest = &found.matches[..];
        if let Some(repeats) = self.repeats_for(&found.windows)? {
            let job = |run: &QueryPart| tiles[run.tile].job(run.places.clone());
            let jobs: Vec<_> = found.windows.iter().map(job).collect();
            let mut starts = Starts::new(self.search.min_length, self.search.tuning.slice);
            let mut lengths = Lengths::new(self.search.tuning.long_match);
            while let Some(slice) = starts.next_slice(&repeats.index, letters, &jobs) {
                let measure = |Start { job, at, position, .. }| {
                    let tile = found.windows[job].tile;
                    let position = repeats.origin_of(position);
                    let len = self.measure(&mut lengths, letters, &tiles[tile], at, position)?;
                    Some(Match { tile, at, position, len })
                };
                let mut matches: Vec<Match> = slice.into_iter().filter_map(measure).collect();
                let earlier =
                    rest.partition_point(|other| matches.last().is_some_and(|last| other < last));
                matches.extend(rest.split_off(..earlier).unwrap_or_default());
                matches.sort();
                visit(&matches)?;
            }
        }
        visit(rest)
    }

    /// The length of a match that starts in the repeats, unless the match starts earlier in the whole text.
    fn measure(
        &self,
        lengths: &mut Lengths,
        letters: Pattern,
        tile: &Tile,
        at: Place,
        position: Position,
    ) -> Option<u64> {
        let segment = self.segment_around(position);
        let room = (at - tile.stretch.start).min(position - segment.start);
        (self.lcs(letters, at, position, room.min(1)) == 0).then(|| {
            let limit = (tile.stretch.end - at).min(segment.end - position);
            let lcp = |at, position, limit| self.lcp(letters, at, position, limit);
            lengths.measure(letters, at, position, limit, lcp)
        })
    }

    /// How far the query and the text agree to the left, up to `limit` letters and regardless of segments.
    #[inline(always)]
    fn lcs(&self, letters: Pattern, at: Place, position: Position, limit: u64) -> u64 {
        letters.0.lcs(at.0, self.reference.letters(), position.0, limit)
    }

    /// How far the query and the text agree to the right, up to `limit` letters and regardless of segments.
    #[inline(always)]
    fn lcp(&self, letters: Pattern, at: Place, position: Position, limit: u64) -> u64 {
        letters.0.lcp(at.0, self.reference.letters(), position.0, limit)
    }

    #[inline(always)]
    fn segment_around(&self, position: Position) -> Range<Position> {
        let Range { start, end } = self.reference.segment_around(position.0);
        Position(start)..Position(end)
    }

    /// The index of the repeats, unless there are no parts of the query to look for in it.
    fn repeats_for(&self, parts: &[QueryPart]) -> Result<Option<&Repeats>> {
        if parts.is_empty() {
            return Ok(None);
        }
        let build =
            || Repeats::new(&self.reference, &self.samples).map_err(|error| error.to_string());
        self.repeats
            .get_or_init(build)
            .as_ref()
            .map(Option::as_ref)
            .map_err(|fault| Error::Input(fault.clone()))
    }
}
