//! Where MEMs lie in the reference.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::matches::{Found, Mem};
use super::options::SLICE;
use crate::index::{Direction, Index};
use crate::rindex::{Interval, Locator, Request, Row, Rows, Toehold};
use crate::seq::Position;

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

/// Which of a MEM's occurrences are wanted.
#[derive(Clone)]
pub(super) enum Wanted {
    /// The one that is cheapest to find.
    Any,
    /// Those with these numbers, in a fixed order of them all. They are quickest to find one range after another.
    Numbers(Range<u64>),
}

/// Divides the occurrences that are to be listed for some MEMs into slices. Each MEM comes with a tag.
pub(super) fn in_slices<'a, T: Copy>(
    mut listed: impl Iterator<Item = (T, &'a Mem, u64)>,
    slice: u64,
) -> impl Iterator<Item = Vec<(T, &'a Mem, Wanted)>> {
    let mut current = listed.next();
    let mut done = 0;
    std::iter::from_fn(move || {
        let mut parts = Vec::with_capacity(listed.size_hint().0.min(slice as usize) + 1);
        let mut room = slice;
        while let (1.., Some((tag, mem, count))) = (room, current) {
            let end = count.min(done + room);
            let own = if count == 1 { Wanted::Any } else { Wanted::Numbers(done..end) };
            parts.extend((count > 0).then_some((tag, mem, own)));
            room = room - (end - done);
            done = end;
            if end == count {
                current = listed.next();
                done = 0;
            }
        }
        (!parts.is_empty()).then_some(parts)
    })
}

impl Wanted {
    pub fn len(&self) -> u64 {
        match self {
            Self::Any => 1,
            Self::Numbers(numbers) => numbers.end - numbers.start,
        }
    }
}

impl Index {
    /// The occurrences of a MEM that this index found, in no particular order.
    ///
    /// They are computed as they are taken, so taking a few of very many is cheap. A MEM that an
    /// index with other contents found has none, whereas its own index always gives at least one.
    pub fn locate<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = Occurrence> + 'a {
        let count = self.count_of(mem);
        // Each slice is four times as long as all before it, up to `SLICE`.
        let slices = std::iter::successors(Some(0..2), |last| {
            Some(last.end..last.end + (4 * last.end).min(SLICE))
        });
        let mut locator = Locator::default();
        slices.take_while(move |slice| slice.start < count).flat_map(move |slice| {
            let wanted = Wanted::Numbers(slice.start..slice.end.min(count));
            self.locate_parts(&mut locator, [(mem, wanted)].into_iter())
        })
    }

    /// Up to `limit` occurrences of each of some MEMs, in their order and with their numbers from 0.
    ///
    /// It works on many at once, so that their cache misses overlap.
    pub fn locate_many<'a>(
        &'a self,
        mems: impl IntoIterator<Item = &'a Mem>,
        limit: u64,
    ) -> impl Iterator<Item = (usize, Occurrence)> {
        let listed = mems.into_iter().enumerate();
        let listed = listed.map(move |(number, mem)| (number, mem, self.count_of(mem).min(limit)));
        let mut locator = Locator::default();
        in_slices(listed, SLICE).flat_map(move |parts| {
            let places = self
                .locate_parts(&mut locator, parts.iter().map(|(_, mem, own)| (*mem, own.clone())));
            let numbers = parts
                .into_iter()
                .flat_map(|(number, _, own)| std::iter::repeat_n(number, own.len() as usize));
            numbers.zip(places)
        })
    }

    /// For each of its own MEMs in turn, the occurrences with these numbers, in a fixed order of them all.
    pub(crate) fn locate_ranges<'a>(
        &self,
        parts: impl Iterator<Item = (&'a Mem, Range<u64>)> + Clone,
    ) -> Vec<Occurrence> {
        let wanted = |mem: &Mem, numbers| {
            if mem.count == 1 { Wanted::Any } else { Wanted::Numbers(numbers) }
        };
        self.locate_parts(
            &mut Locator::default(),
            parts
                .filter(|(_, numbers)| !numbers.is_empty())
                .map(|(mem, numbers)| (mem, wanted(mem, numbers))),
        )
    }

    /// A MEM's count, or 0 if it is not this index's.
    pub(super) fn count_of(&self, mem: &Mem) -> u64 {
        if mem.index == self.fingerprint && !matches!(mem.found, Found::InShards(_)) {
            mem.count
        } else {
            0
        }
    }

    /// The rows of those of some MEMs that are known by theirs, in the index of reverse T.
    pub(super) fn intervals<'a>(&self, mems: impl Iterator<Item = &'a Mem>) -> Vec<Interval> {
        let side = self.side(Direction::Right);
        let mut intervals = Vec::new();
        let mut kmers = Vec::new();
        let mut in_graph = Vec::new();
        for mem in mems {
            match (&mem.found, &side.graph) {
                (&Found::Rows { first, toehold, steps }, _) => intervals.push(Interval {
                    rows: Rows::new(first, mem.count),
                    toehold: Toehold::Via { row: toehold, steps },
                }),
                (&Found::InGraph { location, slot, position }, graph) => {
                    let (kmer, rank) = graph
                        .as_ref()
                        .map_or_else(Default::default, |graph| graph.kmer_and_rank(location, slot));
                    kmers.push(kmer);
                    in_graph.push((intervals.len(), rank));
                    intervals.push(Interval {
                        rows: Rows::new(Row(0), mem.count),
                        toehold: Toehold::Known(position),
                    });
                }
                _ => {}
            }
        }
        for ((number, rank), kmer) in in_graph.into_iter().zip(side.rindex.bwt.search_all(&kmers)) {
            let rows = &mut intervals[number].rows;
            *rows = Rows::new(kmer.rows.lo + rank, rows.count());
        }
        intervals
    }

    /// The wanted occurrences of each MEM in turn. There are fewer than 2^31 in all.
    pub(super) fn locate_parts<'a>(
        &self,
        locator: &mut Locator,
        parts: impl Iterator<Item = (&'a Mem, Wanted)> + Clone,
    ) -> Vec<Occurrence> {
        let reference = &self.reference;
        let mut positions = Vec::new();
        let mut unlocated = Vec::new();
        for (mem, wanted) in parts.clone() {
            match (&mem.found, &wanted) {
                (&Found::At(position), _) | (&Found::InGraph { position, .. }, Wanted::Any) => {
                    positions.push(position)
                }
                (Found::Among(known), Wanted::Any) => positions.push(known[0]),
                (Found::Among(known), Wanted::Numbers(numbers)) => {
                    positions.extend(&known[numbers.start as usize..numbers.end as usize])
                }
                (Found::InShards(_), _) => unreachable!("no index counts it as its own"),
                (Found::Rows { .. } | Found::InGraph { .. }, _) => {
                    let tag = positions.len();
                    positions.resize(tag + wanted.len() as usize, Position(0));
                    unlocated.push((mem, wanted, tag as u32));
                }
            }
        }
        if !unlocated.is_empty() {
            let intervals = self.intervals(unlocated.iter().map(|&(mem, ..)| mem));
            let request = |((_, wanted, tag), interval): (_, Interval)| match wanted {
                Wanted::Any => Request::Any(interval, tag),
                Wanted::Numbers(numbers) => {
                    Request::Each(interval.part(numbers.start, numbers.end - numbers.start), tag)
                }
            };
            let requests: Vec<_> = unlocated.into_iter().zip(intervals).map(request).collect();
            locator.locate_all(&self.side(Direction::Right).rindex, &requests, &mut positions);
        }

        // Each of these loops makes a random access or two for each occurrence, and they are kept apart
        // so that many overlap. Until the last, `start` is a text position and `sequence` a segment.
        let mut rest = positions.iter();
        let mut occurrences = Vec::with_capacity(positions.len());
        for (mem, wanted) in parts {
            let is_mirrored = matches!(mem.found, Found::Rows { .. } | Found::InGraph { .. });
            occurrences.extend(rest.by_ref().take(wanted.len() as usize).map(|&position| {
                let is_forward = reference.is_forward(position);
                let start = select_unpredictable(
                    is_forward,
                    position,
                    reference.mirror(position + mem.len() as u64),
                )
                .0;
                let strand = select_unpredictable(
                    is_forward != is_mirrored,
                    Strand::Forward,
                    Strand::Reverse,
                );
                reference.catalog.prefetch_guide(start);
                Occurrence { sequence: 0, start, strand }
            }));
        }
        for occurrence in &mut occurrences {
            occurrence.sequence = reference.catalog.segment_at(occurrence.start);
        }
        for occurrence in &mut occurrences {
            (occurrence.sequence, occurrence.start) =
                reference.catalog.place(occurrence.sequence, occurrence.start);
            reference.catalog.prefetch_name(occurrence.sequence);
        }
        occurrences
    }
}
