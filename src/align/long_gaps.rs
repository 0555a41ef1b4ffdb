//! The best alignment of two whole strings when a gap costs the lesser of two affine costs (Gotoh 1990).
//!
//! The cells of an antidiagonal do not depend on one another, so each antidiagonal is one loop that the compiler vectorises.
//! Time and memory follow the cells of the band. ksw2 is quicker, but has one affine cost, which scatters a long gap
//! over chance matches.

use std::ops::{Range, RangeInclusive};

use super::cigar::{Cigar, CigarStep, Operation};
use super::scores::{Affine, LONG_GAP, Scores};
use crate::seq::UNKNOWN;
use crate::store::with_cpu;

/// Gaps of one kind may be a long one that is scattered, if fewer pairs than this lie between them for each of their letters.
pub const MATCHES_PER_GAP_LETTER: usize = 4;
/// The operations on either side of such gaps that are aligned again with them, and the band for that.
const MARGIN: usize = 4;
const GATHERING_BAND: usize = 32;
const UNREACHED: i16 = i16::MIN;
/// The four kinds of gap: a deletion and an insertion by the cost of short gaps, and then by that of long ones. A cell's
/// trace has a bit for each that says whether it goes on from the cell before. Above those, it has the number of the one that
/// gives the cell's best score, or `GAPS` for a pair of letters.
const GAPS: u8 = 4;

#[derive(Default)]
pub struct LongGaps {
    /// The trace of each cell, and for each antidiagonal, what to add to a cell's letters of the read to get its place there.
    traces: Vec<u8>,
    offsets: Vec<usize>,
}

/// The score of a path that ends in a gap, from that of the gap so far and the best in the cell before. Also whether it goes on.
#[inline(always)]
fn extend(gap: &mut i16, before: i16, cost: Affine) -> i16 {
    let opened = before.saturating_sub(cost.open as i16);
    let goes_on = *gap > opened;
    *gap = opened.max(*gap).saturating_sub(cost.extend as i16);
    goes_on.into()
}

/// Whether 16 bits hold every score of two strings, as they do that of mismatches alone and one gap.
pub fn fit(scores: Scores, read: &[u8], text: &[u8]) -> bool {
    let (shorter, longer) = (read.len().min(text.len()), read.len().max(text.len()));
    scores.mismatch * shorter as i64 + scores.gap((longer - shorter) as u64) < 32_000
}

/// The operations around each cluster of gaps that may be one long gap.
fn clusters(operations: &[Operation]) -> Vec<Range<usize>> {
    let mut clusters: Vec<Range<usize>> = Vec::new();
    // For insertions and for deletions: the first of the cluster at hand, and the pairs that it would take to end it.
    let mut open = [(0, 0); 2];
    for (number, &Operation { step, len }) in operations.iter().enumerate() {
        if step == CigarStep::Match {
            open = open.map(|(first, pairs): (usize, usize)| (first, pairs.saturating_sub(len)));
            continue;
        }
        let (first, pairs) = &mut open[usize::from(step == CigarStep::Deletion)];
        if *pairs == 0 {
            *first = number;
        }
        *pairs += MATCHES_PER_GAP_LETTER * len;
        if *pairs >= MATCHES_PER_GAP_LETTER * LONG_GAP {
            let mut start = first.saturating_sub(MARGIN);
            while let Some(before) = clusters.pop_if(|before| before.end >= start) {
                start = start.min(before.start);
            }
            clusters.push(start..operations.len().min(number + 1 + MARGIN));
        }
    }
    clusters
}

impl LongGaps {
    /// Improves an alignment by the cost of short gaps, where that may have scattered a long one.
    pub fn gather(&mut self, scores: Scores, mut read: &[u8], mut text: &[u8], cigar: &mut Cigar) {
        let clusters = clusters(cigar.operations());
        if clusters.is_empty() {
            return;
        }
        let old = std::mem::take(cigar);
        let mut pass = |operations: &[Operation]| {
            let (ours, theirs);
            (ours, read) = read.split_at(operations.iter().map(|one| one.read_len()).sum());
            (theirs, text) = text.split_at(operations.iter().map(|one| one.text_len()).sum());
            (ours, theirs)
        };
        let mut done = 0;
        for cluster in clusters {
            let kept = &old.operations()[done..cluster.start];
            pass(kept);
            cigar.append(kept);
            done = cluster.end;
            let scattered = &old.operations()[cluster];
            match pass(scattered) {
                (ours, theirs) if fit(scores, ours, theirs) => {
                    self.align(scores, ours, theirs, GATHERING_BAND, cigar)
                }
                _ => cigar.append(scattered),
            }
        }
        cigar.append(&old.operations()[done..]);
    }

    /// Appends the best alignment that stays within `band` diagonals of those between its start and its end. The strings must [`fit`].
    pub fn align(
        &mut self,
        scores: Scores,
        read: &[u8],
        text: &[u8],
        band: usize,
        cigar: &mut Cigar,
    ) {
        let below = read.len().saturating_sub(text.len()) + band;
        let above = text.len().saturating_sub(read.len()) + band;
        // How many of an antidiagonal's letters are the read's.
        let cells = |letters: usize| {
            let first =
                letters.saturating_sub(text.len()).max(letters.saturating_sub(above).div_ceil(2));
            first..=read.len().min(letters).min((letters + below) / 2)
        };
        with_cpu!(|_| self.fill(scores, read, text, cells));
        self.trace_back(read.len(), text.len(), cigar);
    }

    #[inline(always)]
    fn fill(
        &mut self,
        scores: Scores,
        read: &[u8],
        text: &[u8],
        cells: impl Fn(usize) -> RangeInclusive<usize>,
    ) {
        // Along an antidiagonal, the text runs backwards. The empty prefixes have a letter too.
        let ours: Vec<u8> = [UNKNOWN].iter().chain(read).copied().collect();
        let theirs: Vec<u8> = text.iter().rev().chain(&[UNKNOWN]).copied().collect();
        // The best scores of this antidiagonal and of the two before it, with an unreached cell at each end.
        let mut best = [(); 3].map(|()| vec![UNREACHED; ours.len() + 2]);
        best[0][1] = 0;
        let mut deletions = [(); 2].map(|()| vec![UNREACHED; ours.len()]);
        let mut insertions = [(); 2].map(|()| vec![UNREACHED; theirs.len()]);
        self.traces.clear();
        self.offsets.clear();
        self.offsets.push(0);
        for letters in 1..=read.len() + text.len() {
            let (first, last) = cells(letters).into_inner();
            let (len, in_text) = (last + 1 - first, text.len() + first - letters);
            let start = self.traces.len();
            self.offsets.push(start.wrapping_sub(first));
            self.traces.resize(start + len, 0);
            best.rotate_right(1);
            let [now, last_one, last_but_one] = &mut best;
            (now[first], now[last + 2]) = (UNREACHED, UNREACHED);
            let [short_deletion, long_deletion] =
                deletions.each_mut().map(|gaps| &mut gaps[first..][..len]);
            let [short_insertion, long_insertion] =
                insertions.each_mut().map(|gaps| &mut gaps[in_text..][..len]);
            let (ours, theirs) = (&ours[first..][..len], &theirs[in_text..][..len]);
            let (left, up) = (&last_one[first + 1..][..len], &last_one[first..][..len]);
            let diagonal = &last_but_one[first..][..len];
            let (now, traces) = (&mut now[first + 1..][..len], &mut self.traces[start..][..len]);
            for at in 0..len {
                let pair = if ours[at] == theirs[at] { scores.matched } else { -scores.mismatch };
                let pair = if ours[at] | theirs[at] >= UNKNOWN { -1 } else { pair as i16 };
                let go_on = extend(&mut short_deletion[at], left[at], scores.short_gap)
                    | extend(&mut short_insertion[at], up[at], scores.short_gap) << 1
                    | extend(&mut long_deletion[at], left[at], scores.long_gap) << 2
                    | extend(&mut long_insertion[at], up[at], scores.long_gap) << 3;
                let (mut score, mut source) = (diagonal[at].saturating_add(pair), i16::from(GAPS));
                let gaps = [
                    short_deletion[at],
                    short_insertion[at],
                    long_deletion[at],
                    long_insertion[at],
                ];
                for (kind, gap) in (0..).zip(gaps) {
                    source = if gap > score { kind } else { source };
                    score = score.max(gap);
                }
                now[at] = score;
                traces[at] = (source << GAPS | go_on) as u8;
            }
        }
    }

    fn trace_back(&self, mut in_read: usize, mut in_text: usize, cigar: &mut Cigar) {
        let mut path = Cigar::default();
        let mut open_gap = None;
        while in_read + in_text > 0 {
            let trace = self.traces[self.offsets[in_read + in_text].wrapping_add(in_read)];
            let kind = open_gap.unwrap_or(trace >> GAPS);
            let step = match kind {
                GAPS => CigarStep::Match,
                0 | 2 => CigarStep::Deletion,
                _ => CigarStep::Insertion,
            };
            open_gap = (kind < GAPS && trace >> kind & 1 == 1).then_some(kind);
            in_read -= usize::from(step != CigarStep::Deletion);
            in_text -= usize::from(step != CigarStep::Insertion);
            path.push(step, 1);
        }
        path.reverse();
        cigar.append(path.operations());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seq::encode;
    use crate::testing::{awkward_text, mutated};

    /// Tries every length of gap at every cell.
    fn naive(scores: Scores, read: &[u8], text: &[u8]) -> i64 {
        let mut best = vec![vec![0; text.len() + 1]; read.len() + 1];
        for (i, j) in (0..=read.len()).flat_map(|i| (0..=text.len()).map(move |j| (i, j))).skip(1) {
            let insertions = (0..i).map(|from| best[from][j] - scores.gap((i - from) as u64));
            let deletions = (0..j).map(|from| best[i][from] - scores.gap((j - from) as u64));
            let pair = (i > 0 && j > 0)
                .then(|| best[i - 1][j - 1] + scores.ungapped(&read[i - 1..i], &text[j - 1..j]));
            best[i][j] = insertions.chain(deletions).chain(pair).max().unwrap();
        }
        best[read.len()][text.len()]
    }

    #[test]
    fn scores_at_the_limit_of_their_bits_are_right() {
        for (read, text, expected) in [(7900, 7900, 15_800), (100, 31_000, 200 - 24 - 30_900)] {
            let (read, text, mut cigar) = (vec![0; read], vec![0; text], Cigar::default());
            assert!(fit(Scores::LONG, &read, &text));
            LongGaps::default().align(Scores::LONG, &read, &text, 2, &mut cigar);
            assert_eq!(Scores::LONG.of(&cigar, &read, &text), expected);
        }
        let (read, text, mut cigar) = (vec![0; 7900], vec![1; 7900], Cigar::default());
        LongGaps::default().align(Scores::LONG, &read, &text, 1, &mut cigar);
        assert_eq!(Scores::LONG.of(&cigar, &read, &text), -4 * 7900);
    }

    #[test]
    fn it_scores_as_trying_every_gap_does() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut kernel = LongGaps::default();
        for _ in 0..300 {
            let scores = if rng.bool() { Scores::SHORT } else { Scores::LONG };
            let letters = awkward_text(&mut rng, 110);
            let mut strings = [Vec::new(), Vec::new()];
            encode(&letters, &mut strings[0]);
            encode(&mutated(&mut rng, &letters, 12, b"ACGTN"), &mut strings[1]);
            let from = rng.usize(..=strings[1].len());
            let to = rng.usize(from..=strings[1].len());
            strings[1].drain(from..to);
            rng.shuffle(&mut strings);
            let [read, text] = &strings;
            let [wide, narrow] = [200, 2].map(|band| {
                let mut cigar = Cigar::default();
                kernel.align(scores, read, text, band, &mut cigar);
                assert_eq!((cigar.read_len(), cigar.text_len()), (read.len(), text.len()));
                scores.of(&cigar, read, text)
            });
            assert_eq!(wide, naive(scores, read, text));
            assert!(narrow <= wide);
        }
    }
}
