//! The *lift*: where each stretch of each sequence lies on the assembly that is the index's reference.
//!
//! That assembly's sequences are the *targets*. A sequence's lift is a list of gapless [`Block`]s. A base in no block is *novel*.

use std::ops::Range;

use crate::store::{Ints, Strings, persist};

/// Bases of a sequence that lie on a target one for one, equal or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    pub start: u64,
    pub len: u64,
    /// The target, by its number among the targets, and the leftmost of the bases there.
    pub target: usize,
    pub target_start: u64,
    /// Whether the block's first base lies on the rightmost of those, complemented.
    pub is_reverse: bool,
}

impl Block {
    pub fn end(&self) -> u64 {
        self.start + self.len
    }

    pub fn target_end(&self) -> u64 {
        self.target_start + self.len
    }

    /// What it has of a part of its sequence.
    pub fn cut_to(&self, part: &Range<u64>) -> Self {
        let start = part.start.clamp(self.start, self.end());
        let end = part.end.clamp(start, self.end());
        let skipped = if self.is_reverse { self.end() - end } else { start - self.start };
        Self { start, len: end - start, target_start: self.target_start + skipped, ..*self }
    }
}

/// A sequence of the reference.
pub struct Target {
    /// Its number among all sequences.
    pub sequence: usize,
    /// Its name as the user's FASTA, VCF and BED files have it.
    pub name: Vec<u8>,
}

#[derive(Clone)]
pub struct Lift {
    /// The reference's name, and then each target's.
    names: Strings,
    /// The sequence that each target is.
    targets: Ints,
    /// Each sequence's first block, and the number of all blocks.
    firsts: Ints,
    /// The parts of each [`Block`]. An entry of `places` is `2 * target + is_reverse`.
    starts: Ints,
    lengths: Ints,
    places: Ints,
    target_starts: Ints,
}

impl Lift {
    /// `blocks` has a list for each sequence, by start and without overlaps. A target's list is one block, which lifts it to
    /// itself. A build aligns each sequence whose list is empty to the targets.
    pub fn new(name: &[u8], targets: &[Target], blocks: &[Vec<Block>]) -> Self {
        let names = std::iter::once(name).chain(targets.iter().map(|target| &target.name[..]));
        let ends = blocks.iter().scan(0, |sum, list| {
            *sum += list.len() as u64;
            Some(*sum)
        });
        let column = |part: fn(&Block) -> u64| Ints::collect(blocks.iter().flatten().map(part));
        Self {
            names: Strings::new(&names.collect::<Vec<_>>()),
            targets: Ints::collect(targets.iter().map(|target| target.sequence as u64)),
            firsts: Ints::collect(std::iter::once(0).chain(ends)),
            starts: column(|block| block.start),
            lengths: column(|block| block.len),
            places: column(|block| 2 * block.target as u64 + u64::from(block.is_reverse)),
            target_starts: column(|block| block.target_start),
        }
    }

    /// The name of the assembly that is the reference.
    pub fn name(&self) -> &[u8] {
        self.names.get(0)
    }

    pub fn target_count(&self) -> usize {
        self.targets.len()
    }

    pub fn target_name(&self, target: usize) -> &[u8] {
        self.names.get(target + 1)
    }

    /// The number among all sequences of a target.
    #[inline]
    pub fn target_sequence(&self, target: usize) -> usize {
        self.targets.get(target) as usize
    }

    pub fn targets(&self) -> Vec<Target> {
        let target = |target| Target {
            sequence: self.target_sequence(target),
            name: self.target_name(target).to_vec(),
        };
        (0..self.target_count()).map(target).collect()
    }

    /// The bases of all sequences that lift.
    pub fn lifted_bases(&self) -> u64 {
        (0..self.lengths.len()).map(|block| self.lengths.get(block)).sum()
    }

    /// What lifts of a part of a sequence, in its order.
    #[inline]
    pub fn blocks(&self, sequence: usize, part: Range<u64>) -> impl Iterator<Item = Block> {
        let Range { start: first, end: last } = self.firsts.span(sequence);
        let all = first as usize..(last as usize).min(self.starts.len());
        let first = self.starts.first_above(all.clone(), part.start).saturating_sub(1);
        let end = part.end;
        (first.max(all.start)..all.end)
            .take_while(move |&number| self.starts.get(number) < end)
            .map(move |number| self.block(number).cut_to(&part))
            .filter(|block| block.len > 0)
    }

    #[inline]
    fn block(&self, number: usize) -> Block {
        let place = self.places.get(number);
        Block {
            start: self.starts.get(number),
            len: self.lengths.get(number),
            target: (place as usize / 2).min(self.target_count() - 1),
            target_start: self.target_starts.get(number),
            is_reverse: place % 2 == 1,
        }
    }
}

persist!(Lift { names, targets, firsts, starts, lengths, places, target_starts }
    if |lift| lift.targets.len() > 0 && lift.names.len() == lift.targets.len() + 1);
