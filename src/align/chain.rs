//! Stage 4: chains, which are anchors in the same order in the read and in a sequence.
//!
//! This is minimap2's dynamic programming (Li 2018): each anchor looks back over a fixed number of others for the best chain to
//! continue, so time is that of sorting them.

use std::cmp::Reverse;
use std::ops::Range;

use super::anchor::Anchor;
use super::read::EncodedRead;
use super::scores::Scores;

const LOOK_BACK: usize = 48;
/// Neighbours in a chain are at most so far apart, and so far from each other's diagonal. A read across a larger
/// insertion or deletion is split.
const MAX_DISTANCE: u64 = 20_000;
const MAX_SHIFT: u64 = 2000;
/// The product of the two is bounded too, since it is about the memory for aligning what lies between.
const MAX_AREA: u64 = 1 << 23;
/// So many letters between two anchors cost 1.
const LETTERS_PER_POINT: u64 = 64;
/// A noisy read has few anchors, and its errors move it off the diagonal by up to one in so many letters.
const NOISY_LETTERS_PER_POINT: u64 = 512;
const NOISY_LETTERS_PER_SHIFT: u64 = 5;

pub struct Chain {
    /// Its part of [`Chains::anchors`].
    pub anchors: Range<usize>,
    /// The letters of its anchors, less the cost of what lies between them.
    pub score: i64,
    /// Whether it lies where a mate that is sure of its place would have it. That is for its user to find out.
    pub is_beside_mate: bool,
}

/// How an anchor ends the best chain.
#[derive(Clone, Copy)]
struct Link {
    score: i64,
    /// The best score of this anchor or an earlier one on its strand.
    best_so_far: i64,
    previous: Option<usize>,
    is_taken: bool,
}

/// The chains of one read, each anchor in one.
#[derive(Default)]
pub struct Chains {
    pub chains: Vec<Chain>,
    pub anchors: Vec<Anchor>,
    links: Vec<Link>,
    order: Vec<usize>,
}

impl Chains {
    pub fn find(&mut self, read: &EncodedRead, anchors: &mut Vec<Anchor>) {
        merge_on_diagonals(anchors);
        anchors.sort_unstable_by_key(|anchor| {
            (anchor.sequence, anchor.strand, anchor.start, anchor.read_start)
        });
        self.links.clear();
        for number in 0..anchors.len() {
            let link = best_link(read, &anchors[..=number], &self.links);
            self.links.push(link);
        }

        self.chains.clear();
        self.anchors.clear();
        self.order.clear();
        self.order.extend(0..anchors.len());
        self.order.sort_unstable_by_key(|&number| (Reverse(self.links[number].score), number));
        for &last in &self.order {
            let first = self.anchors.len();
            let mut next = Some(last);
            while let Some(number) = next.filter(|&number| !self.links[number].is_taken) {
                self.links[number].is_taken = true;
                self.anchors.push(anchors[number]);
                next = self.links[number].previous;
            }
            let taken = &mut self.anchors[first..];
            taken.reverse();
            // A better chain may have taken its start.
            if let Some(start) = taken.first() {
                let steps =
                    taken.array_windows().filter_map(|[before, anchor]| gain(read, before, anchor));
                let score = start.len as i64 + steps.sum::<i64>();
                self.chains.push(Chain {
                    anchors: first..first + taken.len(),
                    score,
                    is_beside_mate: false,
                });
            }
        }
    }
}

/// Joins anchors that overlap on one diagonal, as a MEM and its parts do.
fn merge_on_diagonals(anchors: &mut Vec<Anchor>) {
    let line = |anchor: &Anchor| (anchor.sequence, anchor.strand, anchor.diagonal());
    anchors.sort_unstable_by_key(|anchor| (line(anchor), anchor.read_start));
    anchors.dedup_by(|next, kept| {
        let overlaps = line(next) == line(kept) && next.read_start <= kept.read_end();
        if overlaps {
            kept.len = kept.len.max(next.read_end() - kept.read_start);
            kept.certainty = kept.certainty.max(next.certainty);
        }
        overlaps
    });
}

/// The link of the last anchor, given those of the others.
fn best_link(read: &EncodedRead, anchors: &[Anchor], links: &[Link]) -> Link {
    let anchor = &anchors[links.len()];
    let len = anchor.len as i64;
    let mut link = Link { score: len, best_so_far: 0, previous: None, is_taken: false };
    for (number, before) in anchors[..links.len()].iter().enumerate().rev().take(LOOK_BACK) {
        if (before.sequence, before.strand) != (anchor.sequence, anchor.strand)
            || anchor.start - before.start > MAX_DISTANCE + read.len() as u64
        {
            break;
        }
        link.best_so_far = link.best_so_far.max(links[number].best_so_far);
        if links[number].best_so_far + len <= link.score {
            break;
        }
        let score = gain(read, before, anchor).map(|gain| links[number].score + gain);
        if let Some(score) = score.filter(|&score| score > link.score) {
            link.score = score;
            link.previous = Some(number);
        }
    }
    Link { best_so_far: link.best_so_far.max(link.score), ..link }
}

/// What an anchor adds to a chain that ends in another, if it can follow that.
#[inline]
fn gain(read: &EncodedRead, before: &Anchor, anchor: &Anchor) -> Option<i64> {
    let shift = before.shift_to(anchor);
    let distance = anchor.read_start.saturating_sub(before.read_end()) as u64;
    let len = anchor.len_after(before);
    let follows = before.read_start < anchor.read_start && before.start < anchor.start && len > 0;
    let is_near = shift <= MAX_SHIFT.min(read.len() as u64 / 2)
        && distance <= MAX_DISTANCE
        && shift * distance <= MAX_AREA;
    let cost = match read.scores {
        Scores::NOISY => {
            let excess = shift.saturating_sub(distance / NOISY_LETTERS_PER_SHIFT);
            read.scores.chained_gap(excess) + (distance / NOISY_LETTERS_PER_POINT) as i64
        }
        scores if shift == 0 => scores.mismatch + (distance / LETTERS_PER_POINT) as i64,
        scores => scores.chained_gap(shift) + (distance / LETTERS_PER_POINT) as i64,
    };
    (follows && is_near).then(|| len as i64 - cost)
}
