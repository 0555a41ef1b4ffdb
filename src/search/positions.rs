//! Where MEMs lie in the reference.

use std::ops::Range;

use super::Mem;
use super::matches::Found;
use crate::index::{Direction, Index};
use crate::rindex::Rows;

/// The most rows located at a time, which bounds memory for a MEM with millions of occurrences.
const SLICE: u64 = 1 << 15;

/// The strand of the reference on which a match lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Strand {
    /// The reference holds the match as it stands in the read.
    Forward,
    /// The reference holds its reverse complement.
    Reverse,
}

/// One place where a MEM occurs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Occurrence {
    /// The reference sequence, by its number for [`Index::sequence_name`].
    pub sequence: usize,
    /// The match's leftmost base on the forward strand, from 0.
    pub start: u64,
    /// The strand.
    pub strand: Strand,
}

impl Index {
    /// The occurrences of a MEM that this index found, in no particular order.
    ///
    /// They are computed as they are taken, so taking a few of very many is cheap.
    pub fn locate<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = Occurrence> + 'a {
        let slices = std::iter::successors(Some(0..1), |last| {
            Some(last.end..last.end + (4 * last.end).min(SLICE))
        });
        let slices = slices.take_while(|slice| slice.start < mem.count);
        slices.flat_map(move |slice| {
            self.locate_parts(&[(mem, slice.start..slice.end.min(mem.count))])
        })
    }

    /// For each `(mem, wanted)` in order, that many of its occurrences. Many are located at a time.
    pub(crate) fn locate_many<'a>(
        &'a self,
        mems: impl Iterator<Item = (&'a Mem, u64)> + 'a,
    ) -> impl Iterator<Item = Occurrence> + 'a {
        let slices = |(mem, wanted): (&'a Mem, u64)| {
            (0..wanted)
                .step_by(SLICE as usize)
                .map(move |start| (mem, start..wanted.min(start + SLICE)))
        };
        let mut parts = mems.flat_map(slices);
        let next_group = move || {
            let (mut group, mut size) = (Vec::new(), 0);
            while let Some(part) = (size < SLICE).then(|| parts.next()).flatten() {
                size += part.1.end - part.1.start;
                group.push(part);
            }
            (size > 0).then(|| self.locate_parts_or_any(&group))
        };
        std::iter::from_fn(next_group).flatten()
    }

    /// Like [`Self::locate_parts`], but where only a first occurrence is wanted, the cheapest will do.
    fn locate_parts_or_any(&self, parts: &[(&Mem, Range<u64>)]) -> Vec<Occurrence> {
        let wants_any = |part: &Range<u64>| *part == (0..1);
        let others: Vec<_> = parts.iter().filter(|(_, part)| !wants_any(part)).cloned().collect();
        let mut others = self.locate_parts(&others).into_iter();
        let mut any: Vec<u64> = parts
            .iter()
            .map(|(mem, _)| mem.found.positions().first().copied().unwrap_or(0))
            .collect();
        let ranges = parts.iter().enumerate().filter_map(|(number, (mem, part))| match mem.found {
            Found::Rows { first, .. } if wants_any(part) => {
                Some((number, Rows::new(first, mem.count)))
            }
            _ => None,
        });
        self.rindex(Direction::Right).locate_any(ranges, |number, position| any[number] = position);
        let mut occurrences = Vec::with_capacity(parts.len() + others.len());
        for ((mem, part), position) in parts.iter().zip(any) {
            if wants_any(part) {
                occurrences.push(self.occurrence(mem, position));
            } else {
                occurrences.extend(others.by_ref().take((part.end - part.start) as usize));
            }
        }
        occurrences
    }

    /// For each MEM, the occurrences with the given numbers.
    fn locate_parts(&self, parts: &[(&Mem, Range<u64>)]) -> Vec<Occurrence> {
        let rows = |(mem, part): &(&Mem, Range<u64>)| match mem.found {
            Found::Rows { first, .. } => Some(Rows::new(first + part.start, part.end - part.start)),
            _ => None,
        };
        let located = self
            .rindex(Direction::Right)
            .locate_all(&parts.iter().filter_map(rows).collect::<Vec<_>>());
        let (mut located, mut occurrences) = (&located[..], Vec::new());
        for (mem, part) in parts {
            let part = part.start as usize..part.end as usize;
            let positions = match mem.found {
                Found::Rows { .. } => located.split_off(..part.len()).unwrap_or_default(),
                _ => &mem.found.positions()[part],
            };
            occurrences.extend(positions.iter().map(|&position| self.occurrence(mem, position)));
        }
        occurrences
    }

    /// The occurrence of a MEM, from a position that it has or that one of its rows has.
    #[inline]
    fn occurrence(&self, mem: &Mem, position: u64) -> Occurrence {
        let reference = &self.reference;
        let position = match mem.found {
            Found::Rows { short_by, .. } => position.saturating_sub(short_by.into()),
            _ => position,
        };
        let (strand, position) = if position < reference.grammar.len() {
            (Strand::Reverse, position)
        } else {
            (Strand::Forward, reference.mirror(position + mem.len()))
        };
        let (sequence, start) = reference.catalog.place(position);
        Occurrence { sequence, start, strand }
    }
}
