//! Where MEMs lie in the reference.
//!
//! Unless the search already came by a MEM's text positions, the r-index locates its rows (Gagie, Navarro and
//! Prezza), at the cost that `rindex/` gives. A text position then takes a look-up to become a sequence, a strand
//! and a start.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::matches::{Found, Mem};
use super::options::SLICE;
use crate::accel::Location;
use crate::error::Error;
use crate::index::{Direction, Index, SingleIndex};
use crate::rindex::{Interval, Locator, Request, Row, Rows, Toehold};
use crate::seq::Position;

/// The strand of the reference on which a match lies.
///
/// ```
/// use memfind::{IndexBuilder, Search, Strand};
///
/// let index = IndexBuilder::new().add_sequence("chr", "CCGATTACAGG")?.build()?;
/// let matches = index.search(&["GATTACA", "TGTAATC"], &Search::new(7))?;
/// let occurrences = matches.per_read().flatten().flat_map(|mem| index.locate(mem));
/// let strands: Vec<_> = occurrences.map(|occurrence| occurrence.strand).collect();
/// assert_eq!(strands, [Strand::Forward, Strand::Reverse]);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Strand {
    /// The reference holds the match as it stands in the read.
    Forward,
    /// The reference holds its reverse complement.
    Reverse,
}

/// One place where a MEM occurs.
///
/// ```
/// use memfind::{IndexBuilder, Search, Strand};
///
/// let index = IndexBuilder::new().add_sequence("a", "CCCCCC")?.add_sequence("b", "CCGATTACAGG")?.build()?;
/// // The read is the reverse complement of GATTACA.
/// let matches = index.search(&["TGTAATC"], &Search::new(7))?;
/// let mem = matches.per_read().flatten().next().unwrap();
/// let occurrence = index.locate(mem).next().unwrap();
/// assert_eq!(index.sequence_name(occurrence.sequence), Some(&b"b"[..]));
/// assert_eq!(occurrence.start, 2);
/// assert_eq!(occurrence.strand, Strand::Reverse);
/// # Ok::<(), memfind::Error>(())
/// ```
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

/// Some of the occurrences that a MEM has in one shard, by their numbers in a fixed order of them all.
#[derive(Clone)]
pub(super) struct Selection<'a> {
    mem: &'a Mem,
    wanted: Wanted,
    /// The caller's number for it.
    tag: usize,
}

#[derive(Clone)]
enum Wanted {
    /// The one that is cheapest to find.
    Any,
    /// The occurrences with these numbers, which are quickest to find one range after another.
    Numbers(Range<u64>),
}

impl<'a> Selection<'a> {
    /// So many occurrences: any one, or else those numbered from 0.
    #[inline]
    fn first(count: u64, mem: &'a Mem, tag: usize) -> Self {
        Self { mem, wanted: if count == 1 { Wanted::Any } else { Wanted::Numbers(0..count) }, tag }
    }

    #[inline]
    fn len(&self) -> u64 {
        match &self.wanted {
            Wanted::Any => 1,
            Wanted::Numbers(numbers) => numbers.end - numbers.start,
        }
    }
}

/// Divides selections into *slices* of `slice` occurrences, which are as many as are located at a time.
fn in_slices<'a>(
    mut selections: impl Iterator<Item = Selection<'a>>,
    slice: u64,
) -> impl Iterator<Item = Vec<Selection<'a>>> {
    let mut next = selections.next();
    std::iter::from_fn(move || {
        let mut taken = Vec::with_capacity(selections.size_hint().0.min(slice as usize) + 1);
        let mut room = slice;
        while room > 0
            && let Some(selection) = &mut next
        {
            let len = selection.len();
            if let Wanted::Numbers(numbers) = &mut selection.wanted
                && len > room
            {
                let wanted = Wanted::Numbers(numbers.start..numbers.start + room);
                numbers.start += room;
                taken.push(Selection { wanted, ..*selection });
                break;
            }
            room -= len;
            taken.extend(std::mem::replace(&mut next, selections.next()).filter(|_| len > 0));
        }
        (!taken.is_empty()).then_some(taken)
    })
}

/// An occurrence on its way from the text to a sequence. It has the size of an [`Occurrence`], which takes its memory.
struct InText {
    /// The position of the match's leftmost base on the forward strand.
    position: Position,
    /// The segment that holds it, once that is looked up. A *segment* is a sequence's stretch of A, C, G and T.
    segment: usize,
    strand: Strand,
}

impl Index {
    /// The occurrences of a MEM that this index found, in no particular order.
    ///
    /// They are computed as they are taken, so taking a few of very many is cheap.
    ///
    /// # Panics
    /// If an index with other contents found the MEM. [`Self::try_locate`] gives an error instead.
    #[track_caller]
    pub fn locate<'a>(&'a self, mem: &'a Mem) -> impl Iterator<Item = Occurrence> + 'a {
        self.own(mem).parts().iter().flat_map(move |mem| {
            // Each slice is four times as long as all before it, up to `SLICE`.
            let slices = std::iter::successors(Some(0..2), |last| {
                Some(last.end..last.end + (4 * last.end).min(SLICE))
            });
            let mut locators = Vec::new();
            slices.take_while(|slice| slice.start < mem.count).flat_map(move |slice| {
                let wanted = Wanted::Numbers(slice.start..slice.end.min(mem.count));
                self.locate_selections(&mut locators, &[Selection { mem, wanted, tag: 0 }])
            })
        })
    }

    /// Up to `limit` occurrences of each of some MEMs, in their order and with their numbers from 0.
    ///
    /// It works on many at once, so that their cache misses overlap.
    ///
    /// # Panics
    /// As [`Self::locate`] does, once it comes to such a MEM.
    pub fn locate_many<'a>(
        &'a self,
        mems: impl IntoIterator<Item = &'a Mem>,
        limit: u64,
    ) -> impl Iterator<Item = (usize, Occurrence)> {
        self.locate_up_to(mems.into_iter().map(move |mem| (self.own(mem), limit)))
    }

    /// As [`Self::locate_many`] for its own MEMs, each with a limit.
    pub(crate) fn locate_up_to<'a>(
        &'a self,
        mems: impl Iterator<Item = (&'a Mem, u64)>,
    ) -> impl Iterator<Item = (usize, Occurrence)> {
        self.locate_in_slices(mems, SLICE).flat_map(|(selections, occurrences)| {
            let tags =
                |selection: Selection| std::iter::repeat_n(selection.tag, selection.len() as usize);
            selections.into_iter().flat_map(tags).zip(occurrences)
        })
    }

    /// The same, `slice` occurrences at a time, with the selections that they are of.
    pub(super) fn locate_in_slices<'a>(
        &self,
        mems: impl Iterator<Item = (&'a Mem, u64)>,
        slice: u64,
    ) -> impl Iterator<Item = (Vec<Selection<'a>>, Vec<Occurrence>)> {
        let selections = mems.enumerate().flat_map(move |(number, (mem, mut left))| {
            mem.parts().iter().map(move |part| {
                let count = part.count.min(left);
                left -= count;
                Selection::first(count, part, number)
            })
        });
        let mut locators = Vec::new();
        in_slices(selections, slice).map(move |selections| {
            let occurrences = self.locate_selections(&mut locators, &selections);
            (selections, occurrences)
        })
    }

    /// One occurrence of each of its own MEMs.
    pub(super) fn locate_one_each(&self, mems: &[Mem]) -> Vec<Occurrence> {
        let selections = mems.iter().map(|mem| Selection::first(1, &mem.parts()[0], 0));
        self.locate_selections(&mut Vec::new(), &selections.collect::<Vec<_>>())
    }

    /// For each of some MEMs of single shards in turn, the occurrences with these numbers, in a fixed order of them all.
    pub(crate) fn locate_ranges<'a>(
        &self,
        parts: impl Iterator<Item = (&'a Mem, Range<u64>)>,
    ) -> Vec<Occurrence> {
        let select = |(mem, numbers): (&'a Mem, _)| {
            let wanted = if mem.count == 1 { Wanted::Any } else { Wanted::Numbers(numbers) };
            Selection { mem, wanted, tag: 0 }
        };
        let parts = parts.filter(|(_, numbers)| !numbers.is_empty());
        self.locate_selections(&mut Vec::new(), &parts.map(select).collect::<Vec<_>>())
    }

    /// Whether a MEM was found by this index, or by one with the same contents.
    pub(super) fn has_found(&self, mem: &Mem) -> bool {
        let is_own = |part: &Mem| part.fingerprint == self.shards[self.shard_of(part)].fingerprint;
        mem.parts().len() <= self.shards.len() && mem.parts().iter().all(is_own)
    }

    /// Panics unless it [`has_found`](Self::has_found) the MEM.
    #[track_caller]
    pub(super) fn own<'a>(&self, mem: &'a Mem) -> &'a Mem {
        assert!(self.has_found(mem), "{}", Error::ForeignMem);
        mem
    }

    /// The occurrences of each selection in turn. `locators` are kept from call to call, one for each shard.
    fn locate_selections(
        &self,
        locators: &mut Vec<Locator>,
        selections: &[Selection],
    ) -> Vec<Occurrence> {
        locators.resize_with(self.shards.len(), Locator::default);
        if let [only] = &self.shards[..] {
            return only.locate_selections(&mut locators[0], selections.iter().cloned());
        }
        let in_shard = |(shard, locator): (usize, _)| {
            let own = selections.iter().filter(|selection| self.shard_of(selection.mem) == shard);
            self.shards[shard].locate_selections(locator, own.cloned()).into_iter()
        };
        let mut located: Vec<_> = locators.iter_mut().enumerate().map(in_shard).collect();
        let mut all = Vec::new();
        for selection in selections {
            let shard = self.shard_of(selection.mem);
            let renumbered = |place: Occurrence| Occurrence {
                sequence: self.sequences.number(shard, place.sequence),
                ..place
            };
            all.extend(located[shard].by_ref().take(selection.len() as usize).map(renumbered));
        }
        all
    }
}

impl SingleIndex {
    /// For each MEM that is known by its rows, those rows in the index of reverse T.
    pub(super) fn intervals<'a>(&self, mems: impl Iterator<Item = &'a Mem>) -> Vec<Interval> {
        let graph = self.layout.graph(Direction::Right);
        let mut intervals = Vec::new();
        let mut kmers = Vec::new();
        let mut in_graph = Vec::new();
        for mem in mems {
            match mem.found {
                Found::Rows { first, toehold, steps } => intervals.push(Interval {
                    rows: Rows::new(first, mem.count),
                    toehold: Toehold::Via { row: toehold, steps },
                }),
                Found::InGraph { location, slots: [slot, _], position } => {
                    let location = Location::from_bytes(location);
                    let (kmer, rank) = graph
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
        let kmers = self.rindex(Direction::Right).bwt.search_short(&kmers);
        for ((number, rank), kmer) in in_graph.into_iter().zip(kmers) {
            let rows = &mut intervals[number].rows;
            *rows = Rows::new(kmer.rows.lo + rank, rows.count());
        }
        intervals
    }

    /// The occurrences of each selection in turn. There are fewer than 2^31 in all.
    fn locate_selections<'a>(
        &self,
        locator: &mut Locator,
        selections: impl Iterator<Item = Selection<'a>> + Clone,
    ) -> Vec<Occurrence> {
        let positions = self.positions_of(locator, selections.clone());
        let reference = &self.reference;
        let catalog = &reference.catalog;

        // Each of these loops makes a random access or two for each occurrence, and they are kept apart
        // so that many overlap.
        let mut rest = positions.iter();
        let mut in_text = Vec::with_capacity(positions.len());
        for selection in selections {
            let mem = selection.mem;
            let is_mirrored = matches!(mem.found, Found::Rows { .. } | Found::InGraph { .. });
            in_text.extend(rest.by_ref().take(selection.len() as usize).map(|&position| {
                let is_forward = reference.is_forward(position);
                let mirrored = reference.mirror(position + mem.len() as u64);
                let position = select_unpredictable(is_forward, position, mirrored);
                let strand = select_unpredictable(
                    is_forward != is_mirrored,
                    Strand::Forward,
                    Strand::Reverse,
                );
                catalog.prefetch_guide(position.0);
                InText { position, segment: 0, strand }
            }));
        }
        for occurrence in &mut in_text {
            occurrence.segment = catalog.segment_at(occurrence.position.0);
        }
        let in_sequence = |InText { position, segment, strand }| {
            let (sequence, start) = catalog.place(segment, position.0);
            catalog.prefetch_name(sequence);
            Occurrence { sequence, start, strand }
        };
        in_text.into_iter().map(in_sequence).collect()
    }

    /// The text positions of the selected occurrences. For a MEM that is known by its rows, they are those of its reverse complement.
    #[inline]
    fn positions_of<'a>(
        &self,
        locator: &mut Locator,
        selections: impl Iterator<Item = Selection<'a>>,
    ) -> Vec<Position> {
        let mut positions = Vec::new();
        // Each is tagged with the place of its first occurrence in `positions`.
        let mut unlocated = Vec::new();
        for selection in selections {
            match (&selection.mem.found, &selection.wanted) {
                (&Found::At(position), _)
                | (
                    &Found::InGraph { position, .. },
                    Wanted::Any | Wanted::Numbers(Range { end: 1, .. }),
                ) => positions.push(position),
                (Found::Among(known), Wanted::Any) => positions.push(known[0]),
                (Found::Among(known), Wanted::Numbers(numbers)) => {
                    positions.extend(&known[numbers.start as usize..numbers.end as usize])
                }
                (Found::InShards(_), _) => unreachable!("a selection is of one shard"),
                (Found::Rows { .. } | Found::InGraph { .. }, _) => {
                    let tag = positions.len();
                    positions.resize(tag + selection.len() as usize, Position(0));
                    unlocated.push(Selection { tag, ..selection });
                }
            }
        }
        if !unlocated.is_empty() {
            let intervals = self.intervals(unlocated.iter().map(|selection| selection.mem));
            let request = |(Selection { wanted, tag, .. }, interval): (_, Interval)| match wanted {
                Wanted::Any => Request::Any(interval, tag as u32),
                Wanted::Numbers(Range { start, end }) => {
                    Request::Each(interval.part(start, end - start), tag as u32)
                }
            };
            let requests: Vec<_> = unlocated.into_iter().zip(intervals).map(request).collect();
            locator.locate_all(self.rindex(Direction::Right), &requests, &mut positions);
        }
        positions
    }
}
