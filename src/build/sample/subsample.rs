//! From the heads and tails of the runs to the samples and the pieces of phi that are kept.
//!
//! They are thinned as in the sr-index (Cobas, Gagie and Navarro, 2021), by sorting them in O(r log r) time.

use rayon::prelude::*;

use super::Sampler;
use super::boundaries::Cluster;
use crate::error::Result;
use crate::rindex::{Bwt, Locator, Phi, RIndex, Row, Rows, RunSamples, Samples, Subsampling};
use crate::seq::Position;
use crate::store::{Records, SortedMap, SortedMapBuilder, sort_by_key};

/// The pieces whose constants a thread finds at a time.
const TASK: usize = 1 << 12;
/// The shortest piece grows no further than this, so that the steps from a row to a sample stay bounded.
const MAX_SHORTEST_PIECE: u64 = 1 << 12;
/// In place of the row of a tail whose piece is left out, and then of the next row's position.
const LEFT_OUT: u64 = u64::MAX;

impl Sampler<'_> {
    /// Takes samples at runs from the clusters of [`Self::boundaries`], and so makes a BWT an r-index.
    pub fn sample_runs(
        &self,
        bwt: Bwt,
        [to_cover, tails]: [Records<Cluster>; 2],
        mut subsampling: Subsampling,
        pieces_percent: u64,
    ) -> Result<RIndex> {
        let positions = cover(to_cover.into_vec()?, subsampling.spacing, bwt.len(), self.end);
        let mut tails = tails.into_vec()?;
        sort_by_key(&mut tails, |tail| tail.span);
        let too_many = |pieces: usize| pieces as u64 * 100 > bwt.runs() * pieces_percent;
        let long_pieces = |shortest| {
            (0..tails.len()).filter(|&tail| piece_len(&tails, tail, self.end) >= shortest).count()
        };
        while too_many(tails.len())
            && subsampling.shortest_piece < MAX_SHORTEST_PIECE
            && too_many(long_pieces(subsampling.shortest_piece))
        {
            subsampling.shortest_piece *= 2;
        }
        let samples = RunSamples {
            subsampling,
            positions,
            segment_starts: self.segment_starts(),
            phi: Phi::new(std::iter::empty(), Position(0)),
        };
        let mut rindex = RIndex { bwt, samples: Samples::AtRuns(samples) };
        let phi = phi(&rindex, tails, subsampling.shortest_piece, self.end);
        if let Samples::AtRuns(samples) = &mut rindex.samples {
            samples.phi = phi;
        }
        Ok(rindex)
    }
}

/// Samples the first position of each cluster whose last is not within `spacing` of an earlier sample.
fn cover(mut clusters: Vec<Cluster>, spacing: u64, rows: u64, end: Position) -> SortedMap {
    sort_by_key(&mut clusters, |cluster| cluster.span);
    let mut covered = Position(0);
    clusters.retain(|cluster| {
        let is_needed = cluster.last() >= covered;
        covered = if is_needed { cluster.first() + spacing } else { covered };
        is_needed
    });
    sort_by_key(&mut clusters, |cluster| cluster.row);
    clusters.dedup_by_key(|cluster| cluster.row);
    let mut samples = SortedMapBuilder::new(clusters.len() as u64, rows, end.0);
    clusters.into_iter().for_each(|cluster| samples.push(cluster.row.0, cluster.first().0));
    samples.finish()
}

/// The length of the piece of phi that starts at a cluster's last tail. They are sorted.
fn piece_len(tails: &[Cluster], number: usize, end: Position) -> u64 {
    tails.get(number + 1).map_or(end, |next| next.first()) - tails[number].last()
}

/// Keeps the pieces that are long. Each tail's next row is a head.
fn phi(rindex: &RIndex, mut tails: Vec<Cluster>, shortest_piece: u64, end: Position) -> Phi {
    // From here on, the row of a cluster is that of its last tail's next, and then its position.
    for number in 0..tails.len() {
        let is_kept = piece_len(&tails, number, end) >= shortest_piece;
        let tail = &mut tails[number];
        tail.row = if is_kept { tail.row + 1 } else { Row(LEFT_OUT) };
    }
    tails.par_chunks_mut(TASK).for_each(|tails| {
        let has_next = |tail: &Cluster| tail.row.0 < rindex.bwt.len();
        let heads =
            tails.iter().filter(|tail| has_next(tail)).map(|tail| Rows::new(tail.row, 1).into());
        let mut positions = Locator::first_positions(rindex, heads).into_iter();
        for tail in tails {
            tail.row.0 = has_next(tail)
                .then(|| positions.next())
                .flatten()
                .map_or(LEFT_OUT, |position| position.0);
        }
    });
    let is_kept = |tail: &Cluster| tail.row.0 != LEFT_OUT;
    let pieces = tails.iter().enumerate().flat_map(|(number, tail)| {
        let follows_kept = number == 0 || is_kept(&tails[number - 1]);
        let starts_gap = follows_kept && (!is_kept(tail) || tail.first() < tail.last());
        let gap = starts_gap.then_some((tail.first(), None));
        gap.into_iter().chain(is_kept(tail).then_some((tail.last(), Some(Position(tail.row.0)))))
    });
    Phi::new(pieces, end)
}
