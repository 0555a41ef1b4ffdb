//! Stage 4: chains, which are anchors in the same order in the read and in a sequence.
//!
//! This is minimap2's dynamic programming (Li 2018): each anchor looks back over a fixed number of others for the best chain to
//! continue, so time is that of sorting them. It also looks at the best one within reach, which a tandem repeat's anchors would hide.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::ops::Range;

use super::anchor::{Anchor, MAX_DISTANCE};
use super::read::EncodedRead;
use super::scores::CLIP;

const LOOK_BACK: usize = 48;
/// A long read across a larger insertion or deletion is split, and a short one at over half its length.
const MAX_SHIFT: u64 = 20_000;
/// A gap's letters beyond so many cost an eighth. Anchors have only some of the letters that outweigh a gap, so the
/// alignment decides whether it stays.
const SHORT_GAP: u64 = 20;
/// So many letters between two anchors cost 1.
const LETTERS_PER_POINT: u64 = 64;
/// A long read may be noisy. It then has few anchors, and its errors move it off the diagonal by up to one in so many letters.
const LONG_LETTERS_PER_POINT: u64 = 512;
const LETTERS_PER_SHIFT: u64 = 5;

pub struct Chain {
    /// Its part of [`Chains::chained`].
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
    previous: Option<usize>,
    is_taken: bool,
}

/// The chains of one read, each anchor in one.
#[derive(Default)]
pub struct Chains {
    pub chains: Vec<Chain>,
    /// The read's anchors by their place in the reference, and the same chain by chain.
    pub anchors: Vec<Anchor>,
    pub chained: Vec<Anchor>,
    links: Vec<Link>,
    order: Vec<usize>,
    /// The anchors within reach that no later one outscores, the best first.
    best: VecDeque<usize>,
}

impl Chains {
    /// Chains [`Self::anchors`].
    pub fn find(&mut self, read: &EncodedRead) {
        let anchors = &mut self.anchors;
        merge_on_diagonals(anchors);
        anchors.sort_unstable_by_key(|anchor| {
            (anchor.sequence, anchor.strand, anchor.start, anchor.read_start)
        });
        self.links.clear();
        self.best.clear();
        for (number, anchor) in anchors.iter().enumerate() {
            while self
                .best
                .pop_front_if(|&mut best| !is_within_reach(&anchors[best], anchor))
                .is_some()
            {}
            let link =
                best_link(read, &anchors[..=number], &self.links, self.best.front().copied());
            while self.best.pop_back_if(|&mut worse| self.links[worse].score < link.score).is_some()
            {
            }
            self.best.push_back(number);
            self.links.push(link);
        }

        self.chains.clear();
        self.chained.clear();
        self.order.clear();
        self.order.extend(0..anchors.len());
        self.order.sort_unstable_by_key(|&number| (Reverse(self.links[number].score), number));
        for &last in &self.order {
            let first = self.chained.len();
            let mut next = Some(last);
            while let Some(number) = next.filter(|&number| !self.links[number].is_taken) {
                self.links[number].is_taken = true;
                self.chained.push(anchors[number]);
                next = self.links[number].previous;
            }
            let taken = &mut self.chained[first..];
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
pub fn merge_on_diagonals(anchors: &mut Vec<Anchor>) {
    let line = |anchor: &Anchor| (anchor.sequence, anchor.strand, anchor.diagonal());
    anchors.sort_unstable_by_key(|anchor| (line(anchor), anchor.read_start));
    anchors.dedup_by(|next, kept| {
        let overlaps = line(next) == line(kept) && next.read_start <= kept.read_end();
        if overlaps {
            kept.len = kept.len.max(next.read_end() - kept.read_start);
            kept.certainty = kept.certainty.max(next.certainty);
            kept.is_tandem &= next.is_tandem;
            if kept.known_shift == 0 {
                kept.known_shift = next.known_shift;
            }
        }
        overlaps
    });
}

fn is_within_reach(before: &Anchor, anchor: &Anchor) -> bool {
    (before.sequence, before.strand) == (anchor.sequence, anchor.strand)
        && anchor.start <= before.end() + MAX_DISTANCE + MAX_SHIFT
}

/// The link of the last anchor, given those of the others and the `best` of those within its reach.
fn best_link(read: &EncodedRead, anchors: &[Anchor], links: &[Link], best: Option<usize>) -> Link {
    let anchor = &anchors[links.len()];
    let len = anchor.len as i64;
    let mut link = Link { score: len, previous: None, is_taken: false };
    let Some(best) = best else { return link };
    let near = (0..links.len())
        .rev()
        .take(LOOK_BACK)
        .take_while(|&number| is_within_reach(&anchors[number], anchor));
    for number in near.chain([best]) {
        if (links[number].score + len > link.score || anchor.known_shift < 0)
            && let Some(gain) = gain(read, &anchors[number], anchor)
            && links[number].score + gain > link.score
        {
            link.score = links[number].score + gain;
            link.previous = Some(number);
        }
    }
    link
}

/// What an anchor adds to a chain that ends in another, if it can follow that.
#[inline]
fn gain(read: &EncodedRead, before: &Anchor, anchor: &Anchor) -> Option<i64> {
    let shift = before.shift_to(anchor);
    let in_read = anchor.read_start.saturating_sub(before.read_end()) as u64;
    let distance = in_read.min(anchor.start.saturating_sub(before.end()));
    let len = anchor.len_after(before);
    let follows = before.read_start < anchor.read_start && before.start < anchor.start && len > 0;
    if follows && anchor.is_known_after(before) {
        return Some(len as i64 + in_read as i64);
    }
    let max_shift = if read.is_long() { MAX_SHIFT } else { read.len() as u64 / 2 };
    let gap = |shift: u64| (shift.min(SHORT_GAP) + shift.saturating_sub(SHORT_GAP) / 8) as i64;
    let cost = match shift {
        _ if read.is_long() => {
            1 + gap(shift.saturating_sub(distance / LETTERS_PER_SHIFT))
                + (distance / LONG_LETTERS_PER_POINT) as i64
        }
        0 => read.scores.mismatch + (distance / LETTERS_PER_POINT) as i64,
        // What lies beyond a long gap would otherwise be clipped.
        _ => {
            read.scores.gap(shift) - CLIP * i64::from(shift > SHORT_GAP)
                + (distance / LETTERS_PER_POINT) as i64
        }
    };
    (follows && shift <= max_shift && distance <= MAX_DISTANCE).then(|| len as i64 - cost)
}
