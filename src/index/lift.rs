//! The *lift*: where each stretch of each sequence lies on the assembly that is the index's reference.
//!
//! That assembly's sequences are the *targets*. A sequence's lift is a list of gapless [`Block`]s. A base in no block is *novel*.

use std::ops::Range;

use crate::store::{Ints, IntsBuilder, Strings, persist};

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

    /// The block that it makes with the next, if no gap lies between them.
    pub fn joined(&self, next: &Self) -> Option<Self> {
        let target_start = self.target_start.min(next.target_start);
        let both = Self { len: self.len + next.len, target_start, ..*self };
        let has = |one: &Self| both.cut_to(&(one.start..one.end())) == *one;
        (has(self) && has(next)).then_some(both)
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
        let ends = blocks.iter().flatten().map(|block| block.end().max(block.target_end()));
        let mut builder = LiftBuilder::new(targets.len(), ends.max().unwrap_or(0));
        blocks.iter().for_each(|list| builder.push(list));
        builder.finish(name, targets)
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

    /// The target that a sequence is, if it is one and is not empty.
    #[inline]
    pub fn target_of(&self, sequence: usize) -> Option<usize> {
        let target = self.block(self.firsts.get(sequence) as usize).target;
        (self.target_sequence(target) == sequence).then_some(target)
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

/// Packs the blocks of one sequence after another.
pub struct LiftBuilder {
    firsts: Vec<u64>,
    columns: [IntsBuilder; 4],
}

impl LiftBuilder {
    /// For so many targets, and sequences of up to `longest` letters.
    pub fn new(targets: usize, longest: u64) -> Self {
        let largest = [longest, longest, 2 * targets as u64 - 1, longest];
        Self { firsts: vec![0], columns: largest.map(IntsBuilder::new) }
    }

    pub fn push(&mut self, blocks: &[Block]) {
        for &Block { start, len, target, target_start, is_reverse } in blocks {
            let values = [start, len, 2 * target as u64 + u64::from(is_reverse), target_start];
            self.columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
        }
        self.firsts.push(self.firsts[self.firsts.len() - 1] + blocks.len() as u64);
    }

    pub fn finish(self, name: &[u8], targets: &[Target]) -> Lift {
        let names = std::iter::once(name).chain(targets.iter().map(|target| &target.name[..]));
        let [starts, lengths, places, target_starts] = self.columns.map(IntsBuilder::finish);
        Lift {
            names: Strings::new(&names.collect::<Vec<_>>()),
            targets: Ints::collect(targets.iter().map(|target| target.sequence as u64)),
            firsts: Ints::from_slice(&self.firsts),
            starts,
            lengths,
            places,
            target_starts,
        }
    }
}

persist!(Lift { names, targets, firsts, starts, lengths, places, target_starts }
    if |lift| lift.targets.len() > 0 && lift.names.len() == lift.targets.len() + 1);
