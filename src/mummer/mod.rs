//! MUMmer's matches: the local matches between one strand of a query and the forward strand of a reference,
//! or those of them that are unique. It builds only what that takes, from a FASTA file or an index's text.
//! A *local* match is a pair of places, in the query and the reference, whose match extends neither left nor right.
//!
//! Every match of L letters holds a k-mer that starts at a multiple of L - k + 1 in the text, a *sample*
//! (Khiste and Ilie's E-MEM). [`samples`] looks each k-mer of the query up among those, and [`scan`] compares the
//! letters around each hit. The table takes O(n / (L - k + 1)) words, and a query a look-up for each letter.
//!
//! In a tandem repeat that would take time for every pair of copies. So a sample whose k-mer has many others, or
//! recurs close by, is *frequent*, and is not listed. The text around such samples, the [`repeats`], gets an
//! r-index of its own, if a query comes to need it. That lists all matches in time that follows their number, and
//! tells the unique ones without listing any.

mod pieces;
mod repeats;
mod samples;
mod scan;
#[cfg(test)]
mod tests;
mod unique;

use std::sync::OnceLock;

use pieces::QueryPart;
pub use pieces::{Piece, Queries};
use repeats::Repeats;
use samples::KmerSamples;

use crate::error::{Error, Result};
use crate::index::FlatReference;
use crate::search::{Lengths, Search, Start, Starts};
use crate::seq::{Packed, Pattern, Place, Position};

/// Which local matches are wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    All,
    /// Those whose letters occur once on the reference's forward strand.
    UniqueInReference,
    /// Those of them whose letters also occur once on that strand of their query sequence.
    Unique,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Match {
    /// A piece of its strand of its query sequence, by its number among those that were searched.
    pub piece: usize,
    /// Where it starts in the queries' letters, and in the text.
    pub at: u64,
    pub position: u64,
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

    /// Passes `visit` the matches in some pieces, a slice at a time and in MUMmer's order: by their start in the
    /// query, or for [`Mode::Unique`] in the reference. The unique modes need all the pieces of a strand at once.
    ///
    /// It may wait for rayon's threads, and so must not run on one of several.
    pub fn find<E: From<Error>>(
        &self,
        letters: Packed,
        pieces: &[Piece],
        mut visit: impl FnMut(&[Match]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        if self.mode != Mode::All {
            return visit(&self.find_unique(letters, pieces)?);
        }
        let mut found = self.scan(letters, pieces, 0..pieces.len());
        found.matches.sort_unstable();
        let mut rest = &found.matches[..];
        if let Some(repeats) = self.repeats_for(&found.windows)? {
            let job = |run: &QueryPart| pieces[run.piece].job(run.places.clone());
            let jobs: Vec<_> = found.windows.iter().map(job).collect();
            let mut starts = Starts::new(self.search.min_length, self.search.tuning.slice);
            let mut lengths = Lengths::new(self.search.tuning.long_match);
            while let Some(slice) =
                starts.next_slice(std::slice::from_ref(&repeats.index), Pattern(letters), &jobs)
            {
                let measure = |Start {
                                   job, at: Place(at), position: Position(position), ..
                               }| {
                    let piece = found.windows[job].piece;
                    let position = repeats.origin_of(position);
                    let len = self.measure(&mut lengths, letters, &pieces[piece], at, position)?;
                    Some(Match { piece, at, position, len })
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

    /// The length of a match that starts in the repeats, unless it starts earlier in the whole text.
    fn measure(
        &self,
        lengths: &mut Lengths,
        letters: Packed,
        piece: &Piece,
        at: u64,
        position: u64,
    ) -> Option<u64> {
        let text = self.reference.letters();
        let segment = self.reference.segment_around(position);
        let room = (at - piece.stretch.start).min(position - segment.start);
        (letters.lcs(at, text, position, room.min(1)) == 0).then(|| {
            let limit = (piece.stretch.end - at).min(segment.end - position);
            let lcp = |Place(at), Position(position), limit| letters.lcp(at, text, position, limit);
            lengths.measure(Pattern(letters), Place(at), Position(position), limit, lcp)
        })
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
