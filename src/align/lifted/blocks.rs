//! From an alignment of two genomes' letters to the blocks of a lift.

use crate::align::cigar::{Cigar, CigarStep};
use crate::align::kernel::Kernel;
use crate::align::scores::Scores;
use crate::index::Block;
use crate::seq::encode;

/// A stretch of an alignment is unrelated letters if it scores under `NOISE`, with no gap counted as longer than `NOISY_GAP`.
const NOISE: i64 = -150;
const NOISY_GAP: u64 = 4;
const SCORES: Scores = Scores::ASSEMBLY;

/// An alignment's runs of pairs, with its gaps left-aligned, and without the stretches that pair unrelated letters. They are
/// forward blocks on target 0, and count from the alignment's start.
pub struct Runs {
    pub blocks: Vec<Block>,
    /// What the alignment loses for each pair, with no gap counted as long.
    pub loss: f64,
}

impl Runs {
    pub fn new(cigar: &Cigar, ours: &[u8], theirs: &[u8]) -> Self {
        let mut blocks = Vec::new();
        let (mut start, mut target_start) = (0, 0);
        let (mut pairs, mut total) = (0, 0);
        // The score since the alignment was at its best, and the blocks up to then; the least of those scores, and its blocks.
        let (mut drop, mut best) = (0, 0);
        let (mut least, mut worst) = (0, 0);
        for letters in cigar.left_aligned(ours, theirs).over(ours, theirs) {
            let len = letters.read.len() as u64;
            let score = if letters.step == CigarStep::Match {
                blocks.push(Block { start, len, target: 0, target_start, is_reverse: false });
                pairs += len as usize;
                SCORES.ungapped(letters.read, letters.text)
            } else {
                -SCORES.gap(NOISY_GAP.min(len + letters.text.len() as u64))
            };
            drop += score;
            total += score;
            start += len;
            target_start += letters.text.len() as u64;
            if drop < least {
                (least, worst) = (drop, blocks.len());
            }
            if drop >= 0 || drop - least > -NOISE || start == ours.len() as u64 {
                if least < NOISE {
                    blocks.drain(best..worst);
                }
                (drop, least, best) = (0, 0, blocks.len());
            }
        }
        Self { blocks, loss: (SCORES.perfect(pairs) - total) as f64 / pairs as f64 }
    }
}

/// The blocks that lift a VCF's long allele to the bases that it replaces, as in [`Runs`]. There are none if the two are unlike.
pub fn of_allele(new: &[u8], old: &[u8]) -> Vec<Block> {
    let [ours, theirs] = [new, old].map(|letters| {
        let mut codes = Vec::new();
        encode(letters, &mut codes);
        codes
    });
    let mut cigar = Cigar::default();
    Kernel::default().global(SCORES, &ours, &theirs, &mut cigar);
    let Runs { mut blocks, .. } = Runs::new(&cigar, &ours, &theirs);
    let score = |block: &Block| {
        let (ours, theirs) = (
            &ours[block.start as usize..block.end() as usize],
            &theirs[block.target_start as usize..],
        );
        SCORES.ungapped(ours, theirs) - SCORES.gap(1)
    };
    if blocks.iter().map(score).sum::<i64>() < SCORES.least / 2 {
        blocks.clear();
    }
    blocks
}
