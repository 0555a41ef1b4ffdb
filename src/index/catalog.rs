//! The reference's sequences: their names and lengths, and where their segments lie in the text.

use std::ops::Range;

use hashbrown::HashMap;

use crate::store::{Array, Decoder, Encoder, Ints, Persist};

pub struct Catalog {
    names: Array<u8>,
    /// Where each name starts in `names`, and where the last ends.
    name_starts: Ints,
    lengths: Ints,
    /// Where each segment starts in the text, and where the last ends.
    segment_starts: Array<u64>,
    /// The sequence that each segment belongs to, and where in it the segment starts.
    segment_sequences: Ints,
    segment_offsets: Ints,
    guide: Guide,
}

/// Narrows the search for a position's segment, mostly to one.
struct Guide {
    shift: u32,
    /// The segment that holds each multiple of 2^`shift`.
    segments: Box<[usize; Self::LEN + 1]>,
}

impl Guide {
    const LEN: usize = 1 << 11;

    fn new(starts: &[u64]) -> Self {
        let (inner, len) =
            (starts.get(1..starts.len() - 1).unwrap_or_default(), starts[starts.len() - 1]);
        let shift = (len.min(1 << 48) / Self::LEN as u64 + 1).next_power_of_two().ilog2();
        let segment = |slot| inner.partition_point(|&start| start <= (slot as u64) << shift);
        Self { shift, segments: Box::new(std::array::from_fn(segment)) }
    }
}

impl Catalog {
    pub fn len(&self) -> usize {
        self.lengths.len()
    }

    pub fn name(&self, sequence: usize) -> &[u8] {
        let span = self.name_starts.span(sequence);
        self.names.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    pub fn sequence_len(&self, sequence: usize) -> u64 {
        self.lengths.get(sequence)
    }

    /// All letters of all sequences.
    pub fn bases(&self) -> u64 {
        (0..self.len()).map(|sequence| self.sequence_len(sequence)).fold(0, u64::saturating_add)
    }

    /// The segment that holds a text position.
    #[inline]
    pub fn segment_at(&self, position: u64) -> usize {
        let slot = ((position >> self.guide.shift) as usize).min(Guide::LEN - 1);
        let (first, last) = (self.guide.segments[slot], self.guide.segments[slot + 1]);
        let later = self.segment_starts.get(first + 1..last + 1).unwrap_or_default();
        first + later.partition_point(|&start| start <= position)
    }

    /// A segment's text positions.
    #[inline]
    pub fn segment(&self, segment: usize) -> Range<u64> {
        self.segment_starts[segment]..self.segment_starts[segment + 1]
    }

    /// The sequence that holds a text position, and the place in it.
    #[inline]
    pub fn place(&self, position: u64) -> (usize, u64) {
        let segment = self.segment_at(position);
        let sequence = (self.segment_sequences.get(segment) as usize).min(self.len() - 1);
        (
            sequence,
            self.segment_offsets.get(segment)
                + position.saturating_sub(self.segment_starts[segment]),
        )
    }

    /// The segments that overlap part of a sequence, as their place in it and their text positions.
    pub fn segments_in(
        &self,
        sequence: usize,
        part: Range<u64>,
    ) -> impl Iterator<Item = (u64, Range<u64>)> {
        let owners = &self.segment_sequences;
        let end = owners.first_above(0..owners.len(), sequence as u64);
        let start = sequence
            .checked_sub(1)
            .map_or(0, |previous| owners.first_above(0..end, previous as u64));
        let first =
            self.segment_offsets.first_above(start..end, part.start).saturating_sub(1).max(start);
        let segments =
            (first..end).map(|segment| (self.segment_offsets.get(segment), self.segment(segment)));
        segments.take_while(move |(offset, _)| *offset < part.end)
    }

    /// Whether both have the same sequence lengths and segments, whatever their names.
    pub fn same_layout(&self, other: &Self) -> bool {
        let same = |a: &Ints, b: &Ints| {
            a.len() == b.len() && (0..a.len()).all(|index| a.get(index) == b.get(index))
        };
        *self.segment_starts == *other.segment_starts
            && same(&self.lengths, &other.lengths)
            && same(&self.segment_sequences, &other.segment_sequences)
            && same(&self.segment_offsets, &other.segment_offsets)
    }
}

impl Persist for Catalog {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(&self.names);
        self.name_starts.encode(out);
        self.lengths.encode(out);
        out.array(&self.segment_starts);
        self.segment_sequences.encode(out);
        self.segment_offsets.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let (names, name_starts, lengths) =
            (from.array()?, Ints::decode(from)?, Ints::decode(from)?);
        let segment_starts: Array<u64> = from.array()?;
        let (segment_sequences, segment_offsets) = (Ints::decode(from)?, Ints::decode(from)?);
        let segments = segment_sequences.len();
        let fits = lengths.len() > 0 && segments > 0 && segment_starts.len() == segments + 1;
        let guide = fits.then(|| Guide::new(&segment_starts))?;
        Some(Self {
            names,
            name_starts,
            lengths,
            segment_starts,
            segment_sequences,
            segment_offsets,
            guide,
        })
    }
}

#[derive(Default)]
pub struct CatalogBuilder {
    names: Vec<Vec<u8>>,
    lengths: Vec<u64>,
    segment_starts: Vec<u64>,
    segment_sequences: Vec<u64>,
    segment_offsets: Vec<u64>,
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
            self.segment_starts.push(self.text_len);
            self.segment_sequences.push(sequence as u64);
            self.segment_offsets.push(self.lengths[sequence]);
        }
        self.in_segment = bases;
        self.text_len += if bases { len } else { 0 };
        self.lengths[sequence] += len;
    }

    /// The catalog, and a warning if names had to be changed.
    pub fn finish(mut self) -> (Catalog, Option<String>) {
        let unique = UniqueNames::new(self.names);
        let mut name_starts = vec![0];
        for name in &unique.names {
            name_starts.push(name_starts[name_starts.len() - 1] + name.len() as u64);
        }
        self.segment_starts.push(self.text_len);
        let catalog = Catalog {
            names: unique.names.concat().into(),
            name_starts: Ints::from_slice(&name_starts),
            lengths: Ints::from_slice(&self.lengths),
            guide: Guide::new(&self.segment_starts),
            segment_starts: self.segment_starts.into(),
            segment_sequences: Ints::from_slice(&self.segment_sequences),
            segment_offsets: Ints::from_slice(&self.segment_offsets),
        };
        (catalog, unique.warning)
    }
}

/// Names made distinct: a repeat of `x` becomes the first free one of `x#2`, `x#3` and so on.
pub struct UniqueNames {
    pub names: Vec<Vec<u8>>,
    pub warning: Option<String>,
}

impl UniqueNames {
    pub fn new(mut names: Vec<Vec<u8>>) -> Self {
        // For each name in use, how often it has come up.
        let mut taken: HashMap<Vec<u8>, u64> = names.iter().map(|name| (name.clone(), 0)).collect();
        let (mut changed, mut example) = (0, String::new());
        for name in &mut names {
            let mut number = taken[&*name] + 1;
            let mut candidate = name.clone();
            while number > 1 {
                candidate = [name, format!("#{number}").as_bytes()].concat();
                if taken.try_insert(candidate.clone(), 1).is_ok() {
                    changed += 1;
                    break;
                }
                number += 1;
            }
            if changed == 1 && example.is_empty() {
                example = format!("{} to {}", name.escape_ascii(), candidate.escape_ascii());
            }
            taken.insert(std::mem::replace(name, candidate), number);
        }
        let warning = (changed > 0).then(|| {
            format!("{changed} repeated sequence name(s) got a suffix, such as {example}")
        });
        Self { names, warning }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suffixes_avoid_names_that_come_later() {
        let unique = UniqueNames::new(["a", "a", "a#2", "a", "b"].map(Vec::from).to_vec());
        assert_eq!(unique.names, ["a", "a#3", "a#2", "a#4", "b"].map(Vec::from));
        assert!(unique.warning.unwrap().starts_with("2 repeated"));
    }
}
