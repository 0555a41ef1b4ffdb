//! Where MEMs lie in the reference.

use std::ops::Range;

use super::Mem;
use super::matches::Found;
use crate::index::{Direction, Index};
use crate::rindex::Rows;

/// The most rows located at a time, which bounds memory for a MEM with millions of occurrences.
pub(super) const SLICE: u64 = 1 << 15;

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
        let slices = std::iter::successors(Some(0..2), |last| {
            Some(last.end..last.end + (4 * last.end).min(SLICE))
        });
        let slices = slices.take_while(|slice| slice.start < mem.count);
        slices.flat_map(move |slice| {
            self.locate_parts([(mem, slice.start..slice.end.min(mem.count))].into_iter())
        })
    }

    /// For each MEM, the occurrences with the given numbers. Where that is the first alone, the
    /// cheapest will do.
    pub(super) fn locate_parts<'a>(
        &self,
        parts: impl Iterator<Item = (&'a Mem, Range<u64>)> + Clone,
    ) -> Vec<Occurrence> {
        let (mut positions, mut any, mut all) = (Vec::new(), Vec::new(), Vec::new());
        for (mem, part) in parts.clone() {
            let (place, len) = (positions.len(), part.end - part.start);
            match mem.found {
                Found::At(position) => positions.push(position),
                Found::Among(ref known) => {
                    positions.extend(&known[part.start as usize..part.end as usize])
                }
                Found::Rows { first, .. } if part.end == 1 => {
                    any.push((place, Rows::new(first, mem.count)));
                    positions.push(0);
                }
                Found::Rows { first, .. } => {
                    all.push((place, Rows::new(first + part.start, len)));
                    positions.resize(place + len as usize, 0);
                }
            }
        }
        let rindex = self.rindex(Direction::Right);
        rindex.locate_any(&any, &mut positions);
        rindex.locate_all(&all, &mut positions);
        let (mut rest, mut occurrences) = (positions.iter(), Vec::with_capacity(positions.len()));
        for (mem, part) in parts {
            for &position in rest.by_ref().take((part.end - part.start) as usize) {
                occurrences.push(self.occurrence(mem, position));
            }
        }
        occurrences
    }

    /// The occurrence of a MEM, from a position that it has or that one of its rows has.
    #[inline(always)]
    fn occurrence(&self, mem: &Mem, position: u64) -> Occurrence {
        let reference = &self.reference;
        let position = match mem.found {
            Found::Rows { short_by, .. } => position.saturating_sub(short_by.into()),
            _ => position,
        };
        let mirrored = reference.mirror(position + mem.len());
        let (strand, position) = std::hint::select_unpredictable(
            position < reference.grammar.len(),
            (Strand::Reverse, position),
            (Strand::Forward, mirrored),
        );
        let (sequence, start) = reference.catalog.place(position);
        Occurrence { sequence, start, strand }
    }
}
