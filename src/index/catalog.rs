//! The reference's sequences: their names and lengths, and where their segments lie in the text.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::UniqueNames;
use crate::store::{Array, Decoder, Encoder, Ints, Persist};

/// The parts of the text for which the first segment is kept at hand.
const PARTS: usize = 1 << 9;

#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
struct Segment {
    /// Where it starts in the text.
    start: u64,
    /// The sequence that it belongs to, and where in that it starts.
    sequence: u64,
    offset: u64,
}

pub struct Catalog {
    names: Array<u8>,
    /// Where each name starts in `names`, and where the last ends.
    name_starts: Array<u64>,
    lengths: Ints,
    /// At least one, and then an empty one at the end of the text.
    segments: Array<Segment>,
    /// The segment that holds each multiple of 2^`shift`. This is not stored.
    guide: Box<[usize; PARTS + 1]>,
    shift: u32,
}

impl Catalog {
    fn new(
        names: Array<u8>,
        name_starts: Array<u64>,
        lengths: Ints,
        segments: Array<Segment>,
    ) -> Option<Self> {
        let [_, inner @ .., end] = &segments[..] else { return None };
        let shift = (end.start.min(1 << 48) / PARTS as u64 + 1).next_power_of_two().ilog2();
        let holder =
            |part| inner.partition_point(|segment| segment.start <= (part as u64) << shift);
        let guide = Box::new(std::array::from_fn(holder));
        (lengths.len() > 0 && name_starts.len() == lengths.len() + 1).then_some(Self {
            names,
            name_starts,
            lengths,
            segments,
            guide,
            shift,
        })
    }

    pub fn len(&self) -> usize {
        self.lengths.len()
    }

    #[inline]
    pub fn name(&self, sequence: usize) -> &[u8] {
        let (start, end) = (self.name_starts[sequence], self.name_starts[sequence + 1]);
        self.names.get(start as usize..end as usize).unwrap_or_default()
    }

    pub fn sequence_len(&self, sequence: usize) -> u64 {
        self.lengths.get(sequence)
    }

    /// All letters of all sequences.
    pub fn bases(&self) -> u64 {
        (0..self.len()).map(|sequence| self.sequence_len(sequence)).fold(0, u64::saturating_add)
    }

    /// The segment that holds a text position.
    #[inline(always)]
    pub fn segment_at(&self, position: u64) -> usize {
        let part = ((position >> self.shift) as usize).min(PARTS - 1);
        let (first, last) = (self.guide[part], self.guide[part + 1]);
        if first >= last {
            return first;
        }
        first + self.segments[first + 1..=last].partition_point(|segment| segment.start <= position)
    }

    /// A segment's text positions.
    #[inline(always)]
    pub fn segment(&self, segment: usize) -> Range<u64> {
        self.segments[segment].start..self.segments[segment + 1].start
    }

    /// The sequence that holds a text position, and the place in it.
    #[inline(always)]
    pub fn place(&self, position: u64) -> (usize, u64) {
        let Segment { start, sequence, offset } = self.segments[self.segment_at(position)];
        let sequence = (sequence as usize).min(self.len() - 1);
        (sequence, offset.min(1 << 48) + position.saturating_sub(start))
    }

    /// The segments that overlap part of a sequence, as their place in it and their text positions.
    pub fn segments_in(
        &self,
        sequence: usize,
        part: Range<u64>,
    ) -> impl Iterator<Item = (u64, Range<u64>)> {
        let (sequence, all) = (sequence as u64, &self.segments[..self.segments.len() - 1]);
        let before = |place| {
            all.partition_point(|segment| (segment.sequence, segment.offset) < (sequence, place))
        };
        let first = before(part.start + 1).saturating_sub(1).max(before(0));
        (first..before(part.end)).map(|segment| (all[segment].offset, self.segment(segment)))
    }

    /// Whether both have the same sequence lengths and segments, whatever their names.
    pub fn same_layout(&self, other: &Self) -> bool {
        let same_len = |sequence| self.sequence_len(sequence) == other.sequence_len(sequence);
        *self.segments == *other.segments
            && self.len() == other.len()
            && (0..self.len()).all(same_len)
    }
}

impl Persist for Catalog {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(&self.names);
        out.array(&self.name_starts);
        self.lengths.encode(out);
        out.array(&self.segments);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Self::new(from.array()?, from.array()?, Ints::decode(from)?, from.array()?)
    }
}

#[derive(Default)]
pub struct CatalogBuilder {
    names: Vec<Vec<u8>>,
    lengths: Vec<u64>,
    segments: Vec<Segment>,
    text_len: u64,
    /// Whether the current sequence ends in a base so far.
    in_segment: bool,
}

impl CatalogBuilder {
    pub fn start_sequence(&mut self, name: Vec<u8>) {
        self.names.push(name);
        self.lengths.push(0);
        self.in_segment = false;
    }

    /// Extends the current sequence by `len` letters: bases, or letters that match nothing.
    pub fn extend(&mut self, len: u64, bases: bool) {
        let sequence = self.lengths.len() - 1;
        if len == 0 {
            return;
        }
        if bases && !self.in_segment {
            let (start, offset) = (self.text_len, self.lengths[sequence]);
            self.segments.push(Segment { start, sequence: sequence as u64, offset });
        }
        self.in_segment = bases;
        self.text_len += if bases { len } else { 0 };
        self.lengths[sequence] += len;
    }

    /// The catalog, and a warning if names had to be changed. `None` if there are no bases.
    pub fn finish(mut self) -> Option<(Catalog, Option<String>)> {
        let unique = UniqueNames::new(self.names);
        let mut name_starts = vec![0];
        for name in &unique.names {
            name_starts.push(name_starts[name_starts.len() - 1] + name.len() as u64);
        }
        self.segments.push(Segment { start: self.text_len, sequence: 0, offset: 0 });
        let (names, lengths) = (unique.names.concat().into(), Ints::from_slice(&self.lengths));
        Some((
            Catalog::new(names, name_starts.into(), lengths, self.segments.into())?,
            unique.warning,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_agree_with_a_list_of_every_letter() {
        let mut rng = fastrand::Rng::with_seed(10);
        for longest in [2, 40, 3000] {
            let (mut builder, mut places) = (CatalogBuilder::default(), Vec::new());
            for sequence in 0..40 {
                builder.start_sequence(Vec::new());
                for _ in 0..rng.usize(..9) {
                    let (start, len, bases) =
                        (builder.lengths[sequence], rng.u64(..longest) >> rng.u32(..9), rng.bool());
                    builder.extend(len, bases);
                    places.extend(
                        (start..start + len).filter(|_| bases).map(|place| (sequence, place)),
                    );
                }
            }
            let catalog = builder.finish().unwrap().0;
            assert!((0..).zip(places).all(|(position, place)| catalog.place(position) == place));
        }
    }
}
