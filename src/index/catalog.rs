//! The reference's sequences: their names and lengths, and where their segments lie in the text.
//!
//! A *segment* is a maximal stretch of A, C, G and T in one sequence. The text is the segments, end to end. Finding the
//! segment of a text position takes a look-up in a table, and a binary search among the few segments that it leaves.

use std::ops::Range;

use super::names::{UniqueNames, without_suffixes};
use crate::seq::{MAX_BASES, UNKNOWN};
use crate::store::{Array, Ints, Strings, bits_at, persist};

/// A maximal stretch of bases in one sequence.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    /// Where it starts in the text.
    pub start: u64,
    /// The sequence that it belongs to, and where in that it starts.
    pub sequence: u64,
    pub offset: u64,
}

#[derive(Clone)]
pub struct Catalog {
    /// All letters of all sequences.
    bases: u64,
    names: Strings,
    lengths: Ints,
    /// The parts of each [`Segment`]. There is at least one, and then an empty one at the text's end.
    starts: Ints,
    sequences: Ints,
    offsets: Ints,
    /// The segment that holds each multiple of 2^`shift`, which is near a segment's mean length.
    guide: Ints,
    shift: u32,
    /// A bit for every 2^(`shift` - [`FINER`]) positions: whether a segment starts among them.
    boundaries: Array<u8>,
    /// The sequences whose names got a suffix, in order. Versions 1 and 2 do not record them.
    suffixed: Option<Ints>,
}

/// So many entries of the guide take no space to speak of, and spare a few long segments any search.
const MIN_GUIDE: u64 = 512;
/// An entry of the guide has 2^this bits of `boundaries`.
const FINER: u32 = 4;

impl Catalog {
    /// The last of `segments` is empty. `None` if there is no other segment.
    pub(super) fn new(names: Strings, lengths: Ints, segments: &[Segment]) -> Option<Self> {
        let [_, inner @ .., end] = segments else { return None };
        let parts = (segments.len() as u64).max(MIN_GUIDE);
        let shift = (end.start / parts + 1).next_power_of_two().ilog2().max(FINER);
        // Reading any bit takes the eight bytes from its own.
        let mut boundaries = vec![0u8; (end.start >> (shift - FINER)) as usize / 8 + 8];
        for bit in segments.iter().map(|segment| segment.start.min(end.start) >> (shift - FINER)) {
            boundaries[bit as usize / 8] |= 1 << (bit % 8);
        }
        let holder = |part| inner.partition_point(|segment| segment.start <= part << shift) as u64;
        let column = |part: fn(&Segment) -> u64| Ints::collect(segments.iter().map(part));
        let catalog = Self {
            bases: (0..lengths.len())
                .map(|sequence| lengths.get(sequence))
                .fold(0, u64::saturating_add),
            names,
            lengths,
            starts: column(|segment| segment.start),
            sequences: column(|segment| segment.sequence),
            offsets: column(|segment| segment.offset),
            guide: Ints::collect((0..(end.start >> shift) + 2).map(holder)),
            shift,
            boundaries: boundaries.into(),
            suffixed: None,
        };
        Some(catalog).filter(Self::is_whole)
    }

    fn is_whole(&self) -> bool {
        self.len() > 0
            && self.names.len() == self.len()
            && self.starts.len() >= 2
            && (1..=MAX_BASES).contains(&self.bases)
            && (1..=self.bases).contains(&self.text_len())
    }

    pub fn len(&self) -> usize {
        self.lengths.len()
    }

    #[inline]
    pub fn name(&self, sequence: usize) -> &[u8] {
        self.names.get(sequence)
    }

    pub fn names(&self) -> Vec<&[u8]> {
        (0..self.len()).map(|sequence| self.name(sequence)).collect()
    }

    /// The names as the input had them, before any that repeats got a suffix.
    pub fn given_names(&self) -> Vec<&[u8]> {
        let mut names = self.names();
        let Some(suffixed) = &self.suffixed else { return without_suffixes(&names) };
        for sequence in (0..suffixed.len()).map(|number| suffixed.get(number) as usize) {
            if let Some(name) = names.get_mut(sequence) {
                *name = &name[..memchr::memrchr(b'#', name).unwrap_or(name.len())];
            }
        }
        names
    }

    #[inline]
    pub fn prefetch_name(&self, sequence: usize) {
        self.names.prefetch(sequence);
    }

    pub fn sequence_len(&self, sequence: usize) -> u64 {
        self.lengths.get(sequence).min(self.bases)
    }

    /// All letters of all sequences.
    pub fn bases(&self) -> u64 {
        self.bases
    }

    pub fn segment_count(&self) -> usize {
        self.starts.len() - 1
    }

    /// The letters of all segments: the paper's n.
    pub fn text_len(&self) -> u64 {
        self.starts.get(self.segment_count())
    }

    /// Prefetches what [`Self::segment_at`] reads first.
    #[inline(always)]
    pub fn prefetch_guide(&self, position: u64) {
        self.guide.prefetch((position >> self.shift) as usize);
    }

    /// False only if `len` text positions from `start` lie in one segment.
    #[inline(always)]
    pub fn may_cross(&self, start: u64, len: u64) -> bool {
        let first = start >> (self.shift - FINER);
        let bits = ((start + len) >> (self.shift - FINER)) - first + 1;
        (bits > 57) | (bits_at(&self.boundaries, first) << (bits.wrapping_neg() % 64) != 0)
    }

    /// The segment that holds a text position.
    #[inline(always)]
    pub fn segment_at(&self, position: u64) -> usize {
        let near = self.guide.span((position >> self.shift) as usize);
        self.starts.first_above(near.start as usize + 1..near.end as usize + 1, position) - 1
    }

    /// A segment's text positions.
    #[inline(always)]
    pub fn segment(&self, segment: usize) -> Range<u64> {
        self.starts.span(segment)
    }

    #[inline(always)]
    pub fn sequence_of(&self, segment: usize) -> usize {
        (self.sequences.get(segment) as usize).min(self.len() - 1)
    }

    /// The sequence of a segment, and the place in it of one of the segment's text positions.
    #[inline(always)]
    pub fn place(&self, segment: usize, position: u64) -> (usize, u64) {
        let within = position.saturating_sub(self.starts.get(segment));
        (self.sequence_of(segment), self.offsets.get(segment) + within)
    }

    /// The segments that overlap part of a sequence, as their place in it and their text positions.
    pub fn segments_in(
        &self,
        sequence: usize,
        part: Range<u64>,
    ) -> impl Iterator<Item = (u64, Range<u64>)> {
        let after = |sequence| self.sequences.first_above(0..self.segment_count(), sequence as u64);
        let all = sequence.checked_sub(1).map_or(0, after)..after(sequence);
        let first =
            self.offsets.first_above(all.clone(), part.start).saturating_sub(1).max(all.start);
        let segments =
            (first..all.end).map(|segment| (self.offsets.get(segment), self.segment(segment)));
        segments.take_while(move |&(offset, _)| offset < part.end)
    }

    /// What those segments have of the part.
    pub fn bases_in(
        &self,
        sequence: usize,
        part: Range<u64>,
    ) -> impl Iterator<Item = (u64, Range<u64>)> {
        self.segments_in(sequence, part.clone()).filter_map(move |(offset, text)| {
            let from = offset.max(part.start);
            let start = text.start + (from - offset);
            let len = text.end.saturating_sub(start).min(part.end - from);
            (len > 0).then_some((from, start..start + len))
        })
    }

    /// Replaces `codes` by those of part of a sequence. `unpack` fills in each stretch of bases, given its place in the sequence
    /// and its text position.
    pub fn fill_codes(
        &self,
        sequence: usize,
        part: Range<u64>,
        codes: &mut Vec<u8>,
        unpack: impl Fn(u64, u64, &mut [u8]),
    ) {
        codes.clear();
        codes.resize((part.end - part.start) as usize, UNKNOWN);
        for (offset, text) in self.bases_in(sequence, part.clone()) {
            let len = (text.end - text.start) as usize;
            unpack(offset, text.start, &mut codes[(offset - part.start) as usize..][..len]);
        }
    }

    /// Whether both have the same sequence lengths and segments, whatever their names.
    pub fn same_layout(&self, other: &Self) -> bool {
        let columns = |catalog: &Self| {
            [&catalog.lengths, &catalog.starts, &catalog.sequences, &catalog.offsets]
                .map(|ints| (0..ints.len()).map(|index| ints.get(index)).collect::<Vec<_>>())
        };
        columns(self) == columns(other)
    }
}

persist!(Catalog {
    bases, names, lengths, starts, sequences, offsets, guide,
    shift in FINER..=MAX_BASES.ilog2() + 1, boundaries, suffixed
} if Self::is_whole);

#[derive(Default)]
pub struct CatalogBuilder {
    pub names: Vec<Vec<u8>>,
    lengths: Vec<u64>,
    segments: Vec<Segment>,
    text_len: u64,
    /// Whether the current sequence ends in a base so far.
    in_segment: bool,
}

impl CatalogBuilder {
    pub fn sequences(&self) -> usize {
        self.names.len()
    }

    pub fn start_sequence(&mut self, name: Vec<u8>) {
        self.names.push(name);
        self.lengths.push(0);
        self.in_segment = false;
    }

    /// Extends the current sequence by `len` letters: bases, or letters that match nothing.
    pub fn extend(&mut self, len: u64, are_bases: bool) {
        let sequence = self.lengths.len() - 1;
        if len == 0 {
            return;
        }
        if are_bases && !self.in_segment {
            let offset = self.lengths[sequence];
            self.segments.push(Segment { start: self.text_len, sequence: sequence as u64, offset });
        }
        self.in_segment = are_bases;
        self.text_len += if are_bases { len } else { 0 };
        self.lengths[sequence] += len;
    }

    /// The catalog, and a warning if names had to be changed. `None` if there are no bases.
    pub fn finish(mut self) -> Option<(Catalog, Option<String>)> {
        let unique = UniqueNames::new(&self.names);
        let changed =
            (0..).zip(self.names.iter().zip(&unique.names)).filter(|(_, (old, new))| old != new);
        let suffixed = Some(Ints::collect(changed.map(|(sequence, _)| sequence)));
        self.names = unique.names;
        Some((Catalog { suffixed, ..self.finish_as_named()? }, unique.warning))
    }

    /// As [`Self::finish`], but names may repeat.
    pub fn finish_as_named(mut self) -> Option<Catalog> {
        self.segments.push(Segment { start: self.text_len, sequence: 0, offset: 0 });
        Catalog::new(Strings::new(&self.names), Ints::from_slice(&self.lengths), &self.segments)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_agree_with_a_list_of_every_letter() {
        let mut rng = fastrand::Rng::with_seed(10);
        for (longest, sequences) in [(2, 40), (40, 2000), (3000, 40)] {
            let mut builder = CatalogBuilder::default();
            let mut places = Vec::new();
            for sequence in 0..sequences {
                builder.start_sequence(Vec::new());
                for _ in 0..rng.usize(..9) {
                    let start = builder.lengths[sequence];
                    let len = rng.u64(..longest) >> rng.u32(..9);
                    let bases = rng.bool();
                    builder.extend(len, bases);
                    places.extend(
                        (start..start + len).filter(|_| bases).map(|place| (sequence, place)),
                    );
                }
            }
            let catalog = builder.finish().unwrap().0;
            for (position, place) in (0..).zip(places) {
                let segment = catalog.segment_at(position);
                let len = rng.u64(..9999) >> rng.u32(..13);
                assert_eq!(catalog.place(segment, position), place);
                assert!(
                    position + len <= catalog.segment(segment).end
                        || catalog.may_cross(position, len)
                );
            }
        }
    }
}
