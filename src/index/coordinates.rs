//! The sequences on which positions are given: all of an index's, or those of its reference, to which the others are lifted.

use std::ops::Range;

use super::{Block, Lift, LocusTable, Reference, Sequences};
use crate::error::{Error, Result};

/// Either way, a sequence has its number in the whole index.
#[derive(Clone, Copy)]
pub struct Coordinates<'a> {
    pub sequences: &'a Sequences,
    /// Those of the first shard, whose copy of the reference stands for all.
    lifted: Option<(&'a Lift, &'a LocusTable)>,
}

impl Reference {
    fn lifted(&self) -> Option<(&Lift, &LocusTable)> {
        self.lift.as_ref().zip(self.loci.as_ref())
    }

    /// Whether its lift and its table of loci, if it has either, agree with each other and with its sequences.
    pub(super) fn has_whole_lift(&self) -> bool {
        let Some((lift, LocusTable { text, landmarks })) = self.lifted() else {
            return self.lift.is_none() && self.loci.is_none();
        };
        let is_whole = |target| {
            let (sequence, span) = (lift.target_sequence(target), text.span(target));
            sequence < self.catalog.len()
                && span.start + self.catalog.sequence_len(sequence) == span.end
                && (span.is_empty() || lift.target_of(sequence) == Some(target))
        };
        let targets = lift.target_count();
        landmarks.k() == text.k() && text.target_count() == targets && (0..targets).all(is_whole)
    }

    /// What two shards must have in common for their lifts to agree.
    fn fingerprint_of_targets(&self) -> Option<impl PartialEq> {
        let (lift, LocusTable { text, .. }) = self.lifted()?;
        let targets = (0..lift.target_count()).map(|one| (lift.target_name(one), text.span(one)));
        Some((text.checksum, targets.collect::<Vec<_>>()))
    }
}

impl<'a> Coordinates<'a> {
    pub fn own(sequences: &'a Sequences) -> Self {
        Self { sequences, lifted: None }
    }

    /// Those of the reference, if there is one.
    pub fn lifted(sequences: &'a Sequences) -> Result<Self> {
        let (first, others) = sequences.references.split_first().expect("there is a shard");
        let differs =
            |other: &Reference| other.fingerprint_of_targets() != first.fingerprint_of_targets();
        let Some(other) = others.iter().position(differs) else {
            return Ok(Self { sequences, lifted: first.lifted() });
        };
        let [ours, theirs] = [first, &others[other]].map(|shard| match &shard.lift {
            Some(lift) => format!("the reference {}", lift.name().escape_ascii()),
            None => "no reference".into(),
        });
        let how = if ours == theirs { ", with other sequences" } else { "" };
        Err(Error::Input(format!(
            "shards must share their reference to be lifted to it, but the first has {ours} and number {} has {theirs}{how}; build each with the same one",
            other + 2
        )))
    }

    /// Refuses an index without a reference.
    pub fn required(self) -> Result<Self> {
        let lacking =
            "the index has no reference to lift to; build it with `memfind index --reference NAME`";
        if self.is_lifted() { Ok(self) } else { Err(Error::Input(lacking.into())) }
    }

    #[inline]
    pub fn is_lifted(self) -> bool {
        self.lifted.is_some()
    }

    /// The sequences, in the order of a header.
    pub fn listed(self) -> Vec<usize> {
        match self.lifted {
            Some((lift, _)) => (0..lift.target_count()).map(|one| self.sequence_of(one)).collect(),
            None => (0..self.sequences.count()).collect(),
        }
    }

    /// The sequence that a lift's target is.
    #[inline]
    pub fn sequence_of(self, target: usize) -> usize {
        self.lifted.map_or(target, |(lift, _)| lift.target_sequence(target))
    }

    /// The target that a sequence is, if positions are lifted and it is one.
    #[inline]
    pub fn target_of(self, sequence: usize) -> Option<usize> {
        self.lifted?.0.target_of(sequence)
    }

    #[inline]
    pub fn name(self, sequence: usize) -> &'a [u8] {
        match self.lifted.zip(self.target_of(sequence)) {
            Some(((lift, _), target)) => lift.target_name(target),
            None => self.sequences.name(sequence),
        }
    }

    #[inline]
    pub fn len_of(self, sequence: usize) -> u64 {
        self.sequences.len_of(sequence)
    }

    /// As [`Sequences::codes`], but a target's letters come from its flat text.
    pub fn codes(self, sequence: usize, part: Range<u64>, codes: &mut Vec<u8>) {
        let Some(((_, LocusTable { text, .. }), target)) =
            self.lifted.zip(self.target_of(sequence))
        else {
            return self.sequences.codes(sequence, part, codes);
        };
        let catalog = &self.sequences.references[0].catalog;
        catalog.fill_codes(sequence, part, codes, |offset, _, codes| {
            text.letters().unpack(text.span(target).start + offset, codes);
        });
    }

    /// What lifts of a part of any sequence.
    #[inline]
    pub fn blocks(self, sequence: usize, part: Range<u64>) -> impl Iterator<Item = Block> {
        let (shard, sequence) = self.sequences.home(sequence);
        let lifted = self.sequences.references[shard].lifted();
        let blocks = lifted.map(|(lift, LocusTable { text, .. })| {
            // Only a damaged index has a block past its target's end.
            let fits = |block: &Block| {
                let span = text.span(block.target);
                span.start + block.target_end() <= span.end
            };
            lift.blocks(sequence, part).filter(fits)
        });
        blocks.into_iter().flatten()
    }

    /// The table of each shard, if positions are lifted. All have the same text.
    pub fn tables(self) -> impl Iterator<Item = &'a LocusTable> {
        let shards = self.sequences.references.iter().filter(move |_| self.is_lifted());
        shards.filter_map(|shard| shard.loci.as_ref())
    }
}
