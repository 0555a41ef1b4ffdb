//! Adds up matches, in the order of their starts, to the bases that each label covers and the labels that cover
//! each base. This sweep line needs only to remember how far each label has reached, and takes constant time for each
//! match and label.

use std::ops::Range;

use super::chains::{Chain, OpenChain};
use super::portions::QueryPortion;
use crate::seq::for_each_stretch;

/// A maximal stretch of a query's bases that the same number of labels cover.
///
/// ```
/// let index = memfind::IndexBuilder::new()
///     .add_sequence("whole", "GATTACACCGTA")?
///     .add_sequence("part", "GATTACA")?
///     .build()?;
/// let presence = &index.presence(&["GATTACACCGTAGGG"], 5)?[0];
/// let track: Vec<_> = presence.track().iter().map(|stretch| (stretch.start..stretch.end, stretch.labels)).collect();
/// // Core, accessory and novel sequence.
/// assert_eq!(track, [(0..7, 2), (7..12, 1), (12..15, 0)]);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stretch {
    /// Where it starts in the query, from 0.
    pub start: u32,
    /// Where it ends: one past its last base.
    pub end: u32,
    /// The number of labels that cover each of its bases. They need not be the same ones throughout.
    pub labels: u32,
}

/// How many bases a label covers, and its longest match that is known.
#[derive(Clone, Copy)]
pub struct Cover {
    pub label: u32,
    pub bases: u32,
    pub longest: u32,
}

/// What covers some part of a query.
#[derive(Clone, Default)]
pub struct Coverage {
    /// In the labels' order.
    pub labels: Vec<Cover>,
    pub track: Vec<Stretch>,
    pub chains: Vec<Chain>,
}

impl Coverage {
    /// Takes in the part that comes next.
    pub fn append(&mut self, next: Self) {
        self.labels.extend(next.labels);
        self.labels.sort_by_key(|cover| cover.label);
        self.labels.dedup_by(|later, earlier| {
            let is_same = later.label == earlier.label;
            if is_same {
                earlier.bases += later.bases;
                earlier.longest = earlier.longest.max(later.longest);
            }
            is_same
        });
        next.track.into_iter().for_each(|stretch| self.push(stretch));
        let mut chains = next.chains;
        chains.retain(|chain| chain.is_cut || chain.len() > self.longest_of(chain.label));
        self.chains.extend(chains);
    }

    /// The longest known match of a label that covers something.
    pub fn longest_of(&self, label: u32) -> u32 {
        self.labels[self.row_of(label)].longest
    }

    /// Notes a match of a label that covers something.
    pub fn raise(&mut self, label: u32, len: u32) {
        let row = self.row_of(label);
        self.labels[row].longest = self.labels[row].longest.max(len);
    }

    fn row_of(&self, label: u32) -> usize {
        self.labels.partition_point(|cover| cover.label < label)
    }

    fn push(&mut self, stretch: Stretch) {
        match self.track.last_mut() {
            Some(last) if last.end == stretch.start && last.labels == stretch.labels => {
                last.end = stretch.end;
            }
            _ => self.track.push(stretch),
        }
    }
}

/// What a label has covered of the current portion.
#[derive(Clone, Copy, Default)]
struct LabelProgress {
    reach: u32,
    bases: u32,
    chain: OpenChain,
}

/// What a search finds besides the bases that each label covers.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// If not, every track is left empty.
    pub track: bool,
    /// If not, every longest match is left at 0.
    pub longest: bool,
}

pub struct Sweep<'a> {
    portions: &'a [QueryPortion<'a>],
    wanted: Wanted,
    /// The coverage of the portions before the current one.
    done: Vec<Coverage>,
    /// For each label, what it has covered of the current portion.
    progress: Vec<LabelProgress>,
    /// The labels that cover any of the current portion.
    seen: Vec<u32>,
    /// At each letter, how many labels more cover it than the one before.
    changes: Vec<i32>,
    /// The current portion's chains that have ended.
    chains: Vec<Chain>,
}

impl<'a> Sweep<'a> {
    pub fn new(portions: &'a [QueryPortion<'a>], labels: usize, wanted: Wanted) -> Self {
        let longest = portions.iter().map(|portion| portion.letters.len()).max().unwrap_or(0);
        Self {
            portions,
            wanted,
            done: Vec::with_capacity(portions.len()),
            progress: vec![LabelProgress::default(); labels],
            seen: Vec::new(),
            changes: vec![0; longest + 1],
            chains: Vec::new(),
        }
    }

    /// Notes that some labels cover some of a portion's letters. No earlier call had a later portion or start.
    /// If the letters are part of a longer match, the next part overlaps them by at least `overlap` letters.
    /// If they are more than `proven`, only so many are known to be one match.
    #[inline]
    pub fn add(
        &mut self,
        portion: usize,
        labels: &[u32],
        letters: Range<usize>,
        overlap: u32,
        proven: u32,
    ) {
        self.move_to(portion);
        let portion = &self.portions[portion];
        let counted = &portion.counted;
        let part = letters.start as u32..letters.end.min(portion.letters.len()) as u32;
        let start = letters.start.max(counted.start) as u32;
        let end = letters.end.min(counted.end) as u32;
        for &label in labels {
            let progress = &mut self.progress[label as usize];
            if self.wanted.longest
                && start < end
                && let Some(ended) = progress.chain.add(part.clone(), overlap, proven)
            {
                self.chains.extend(ended.close(label, portion));
            }
            let from = start.max(progress.reach);
            if from < end {
                if progress.bases == 0 {
                    self.seen.push(label);
                }
                progress.reach = end;
                progress.bases += end - from;
                if self.wanted.track {
                    self.changes[from as usize] += 1;
                    self.changes[end as usize] -= 1;
                }
            }
        }
    }

    /// The coverage of each portion.
    pub fn finish(mut self) -> Vec<Coverage> {
        self.move_to(self.portions.len());
        self.done
    }

    #[inline]
    fn move_to(&mut self, portion: usize) {
        while self.done.len() < portion {
            self.finish_portion();
        }
    }

    fn finish_portion(&mut self) {
        let portion = &self.portions[self.done.len()];
        let QueryPortion { letters, offset, counted, .. } = portion;
        self.seen.sort_unstable();
        let cover = |label: u32| {
            let LabelProgress { bases, chain, .. } =
                std::mem::take(&mut self.progress[label as usize]);
            self.chains.extend(chain.close(label, portion));
            Cover { label, bases, longest: chain.longest }
        };
        let labels = self.seen.drain(..).map(cover).collect();
        let mut coverage =
            Coverage { labels, track: Vec::new(), chains: std::mem::take(&mut self.chains) };
        if self.wanted.track {
            let changes = &mut self.changes[counted.start..=counted.end];
            for_each_stretch(&letters[counted.clone()], |bases| {
                // No match crosses the letter before these bases, so the count starts afresh.
                let mut labels = 0;
                let mut start = (offset + counted.start + bases.start) as u32;
                for level in changes[bases].chunk_by(|_, &next| next == 0) {
                    labels += level[0];
                    let end = start + level.len() as u32;
                    coverage.track.push(Stretch { start, end, labels: labels as u32 });
                    start = end;
                }
            });
            changes.fill(0);
        }
        self.done.push(coverage);
    }
}
