//! Stages 1 to 3 in a pangenome with a reference: anchors on the reference, in time that does not follow the haplotypes.
//!
//! A MEM's [`occurrence`] on any one haplotype is lifted. Its other loci, and the places that match the read a little worse, come from
//! the read's sampled [`kmers`], which take the place of a second search. Only a MEM that those say nothing of, or whose first occurrence
//! is novel, has more occurrences located. The later stages then work on the reference alone, and [`novel`] weighs what they find
//! against sequence that the reference lacks.
//!
//! [`assembly`], [`placed`] and [`blocks`] make the lift itself, and [`packed`] compares letters for all of these.

pub mod assembly;
pub mod blocks;
mod kmers;
pub mod novel;
mod occurrence;
mod packed;
mod placed;

use std::cmp::Reverse;
use std::ops::Range;

pub use kmers::max_mismatches;
use kmers::{Kmers, MAX_CERTAINTY};
use packed::PackedRead;

use super::FragmentLetters;
use super::anchor::{Anchor, ReadAnchors};
use super::chain::merge_on_diagonals;
use super::read::{flipped, orient};
use super::scores::{LONG_READ, Scores};
use super::seed::is_reseed_length;
use super::target::AlignTarget;
use crate::search::{Mem, Occurrence, Search, Strand};
use crate::seq::{DnaBuf, Packed, pack};

/// A read may have `LOCATED` more occurrences located, and `LOCATED_PER_COPY` for each haplotype.
const LOCATED: u64 = 192;
const LOCATED_PER_COPY: u64 = 8;
/// Of a MEM that has more, two loci's worth are located, and so many others.
const MIN_SAMPLE: u64 = 4;
/// The occurrences at one locus are mostly neighbours in the BWT, so of a locus's occurrences about this many are lifted.
const LIFTED_PER_LOCUS: u64 = 16;
/// The further occurrences of so many reads or pairs are located together, so that their cache misses overlap.
const GROUP: usize = 512;

/// A MEM of the read at hand.
struct Seed<'a> {
    mem: &'a Mem,
    /// Whether it is of the read's reverse complement, which a forward-only index does not find by itself.
    is_flipped: bool,
    part: Range<usize>,
    first: Occurrence,
    /// The letters that its best occurrence so far leaves without an anchor on the reference.
    novel: usize,
}

impl Seed<'_> {
    fn anchor(&self, place: Occurrence, read_len: usize) -> Anchor {
        let strand = if self.is_flipped { Strand::Reverse } else { place.strand };
        let read_start = orient(read_len, strand, self.part.clone()).start;
        Anchor::new(place.sequence, strand, place.start, read_start, self.part.len())
    }

    /// Whether only a haplotype's gaps part its first occurrence on the reference. `blocks` is empty before and after.
    fn lifts_in_one_piece(&self, read: &PackedRead, blocks: &mut Vec<Anchor>) -> bool {
        occurrence::lift(read, &self.anchor(self.first, read.len()), blocks);
        let ends = blocks.first().zip(blocks.last());
        let len = ends.map(|(first, last)| last.read_end().saturating_sub(first.read_start));
        let are_joined = blocks.drain(..).skip(1).all(|block| block.known_shift != 0);
        are_joined && len == Some(self.part.len())
    }
}

/// Passes `visit` each fragment with the anchors of its reads.
pub fn for_each(
    target: &AlignTarget,
    batch: &[FragmentLetters],
    min_length: usize,
    mut visit: impl FnMut(FragmentLetters, &mut [ReadAnchors; 2]),
) {
    let index = target.index;
    let reads = batch.concat();
    let flips = reads.iter().filter(|_| index.is_forward_only()).map(|read| flipped(read));
    let flips: Vec<_> = flips.collect();
    let patterns = reads.iter().copied().chain(flips.iter().map(Vec::as_slice));
    let matches = index.find(patterns, &Search::new(min_length), true);
    let firsts: Vec<_> = index.locate_many(&matches.mems, 1).map(|(_, place)| place).collect();
    let mut firsts = &firsts[..];
    let located =
        matches.per_read().map(|mems| (mems, firsts.split_off(..mems.len()).unwrap_or_default()));
    let located: Vec<_> = located.collect();

    let mut finder = AnchorFinder {
        target,
        min_length,
        seeds: Vec::new(),
        kmers: Kmers::default(),
        hits: Vec::new(),
        wanted: Vec::new(),
    };
    let mut words = Vec::new();
    let mut prepare = |number: usize, seeds: &mut Vec<_>| {
        let letters = reads[number];
        let both = located.iter().skip(number).step_by(reads.len()).zip([false, true]);
        seeds.clear();
        for (&(mems, firsts), is_flipped) in both {
            let strand = if is_flipped { Strand::Reverse } else { Strand::Forward };
            seeds.extend(mems.iter().zip(firsts).map(|(mem, &first)| {
                let part = orient(letters.len(), strand, mem.start()..mem.end());
                Seed { mem, is_flipped, part, first, novel: mem.len() }
            }));
        }
        words.clear();
        pack(letters, &mut words);
        let mut forward = DnaBuf::default();
        forward.append(Packed(&words), 0, letters.len() as u64);
        PackedRead::new(target.coordinates, forward)
    };
    let mut anchors: Vec<[ReadAnchors; 2]> = Vec::new();
    let mut numbers = 0..;
    for group in batch.chunks(GROUP) {
        anchors.resize_with(group.len(), Default::default);
        // The reads that want more occurrences are taken again, once those of all have been located together.
        let mut waiting = Vec::new();
        for (fragment, anchors) in group.iter().zip(&mut anchors) {
            for (found, number) in anchors[..fragment.len()].iter_mut().zip(&mut numbers) {
                let read = prepare(number, &mut finder.seeds);
                let is_done = finder.find(&read, None, found).is_some();
                let longest = finder.seeds.iter().max_by_key(|seed| seed.part.len());
                found.longest = longest
                    .filter(|_| fragment.len() == 2)
                    .map(|seed| (seed.mem.clone(), seed.is_flipped));
                waiting.extend((!is_done).then_some((number, found)));
            }
        }
        let wanted = std::mem::take(&mut finder.wanted);
        let mut occurrences = index.locate_up_to(wanted.into_iter()).map(|(_, place)| place);
        for (number, found) in waiting {
            let read = prepare(number, &mut finder.seeds);
            finder.find(&read, Some(&mut occurrences), found);
        }
        group.iter().zip(&mut anchors).for_each(|(fragment, anchors)| visit(fragment, anchors));
    }
}

/// The further occurrences that some reads have asked for, in order, once those are located.
type Occurrences<'a> = Option<&'a mut dyn Iterator<Item = Occurrence>>;

struct AnchorFinder<'a> {
    target: &'a AlignTarget<'a>,
    min_length: usize,
    seeds: Vec<Seed<'a>>,
    kmers: Kmers,
    hits: Vec<Anchor>,
    /// The MEMs of which more occurrences are wanted, and how many.
    wanted: Vec<(&'a Mem, u64)>,
}

impl AnchorFinder<'_> {
    /// `None` if it lacks `occurrences`, and has added to those that are wanted.
    fn find(
        &mut self,
        read: &PackedRead,
        occurrences: Occurrences,
        found: &mut ReadAnchors,
    ) -> Option<()> {
        found.anchors.clear();
        found.novel.clear();
        // Only the MEMs of two strands' searches can hold one another.
        self.seeds.sort_by_key(|seed| (seed.part.start, Reverse(seed.part.end)));
        self.seeds.dedup_by(|next, kept| next.part.end <= kept.part.end && next.part != kept.part);
        let long = self.seeds.iter().filter(|seed| seed.part.len() >= LONG_READ);
        let whole = long.filter(|seed| seed.lifts_in_one_piece(read, &mut self.hits));
        self.kmers.look_up(read, whole.map(|seed| seed.part.clone()));
        let are_all_placed = self.lift_seeds(read, occurrences, &mut found.anchors)?;
        self.add_hits(read, &mut found.anchors);
        found.is_unrepeated = are_all_placed && self.kmers.are_unique();
        if read.len() < LONG_READ {
            found.anchors.iter_mut().for_each(|anchor| anchor.is_tandem = false);
        }
        let lifts_too_little = |seed: &Seed| {
            seed.novel > 0 && ((seed.part.len() - seed.novel) as i64) < Scores::SHORT.least
        };
        let novel = self
            .seeds
            .iter()
            .filter(|seed| seed.novel >= self.min_length || lifts_too_little(seed));
        // A long read needs no help from its novel letters if it has as many others.
        if read.len() < LONG_READ
            || 2 * novel.clone().map(|seed| seed.novel).sum::<usize>() > read.len()
        {
            found.novel.extend(novel.map(|seed| Anchor {
                certainty: MAX_CERTAINTY as u8,
                ..seed.anchor(seed.first, read.len())
            }));
        }
        Some(())
    }

    /// Gives false if a MEM that matters occurs more often than one locus would, and its k-mers did not tell where.
    fn lift_seeds(
        &mut self,
        read: &PackedRead,
        mut occurrences: Occurrences,
        anchors: &mut Vec<Anchor>,
    ) -> Option<bool> {
        let Self { target, kmers, min_length, seeds, wanted, .. } = self;
        let lift = |seed: &mut Seed, place, is_complete: bool, anchors: &mut Vec<Anchor>| {
            let first = anchors.len();
            let is_tandem = seed.mem.count() > target.copies && !kmers.has_unique(&seed.part);
            occurrence::lift(
                read,
                &Anchor { is_tandem, ..seed.anchor(place, read.len()) },
                anchors,
            );
            let lifted = &mut anchors[first..];
            let letters = lifted.iter().map(|anchor| anchor.len).sum::<usize>();
            seed.novel = seed.novel.min(seed.part.len() - letters);
            // Blocks that no known gap joins may each be a part of a split read, as at an inversion.
            for path in lifted.chunk_by_mut(|_, next| next.known_shift != 0) {
                let part = path[0].read_start..path[path.len() - 1].read_end();
                let certainty = kmers.certainty(&orient(read.len(), path[0].strand, part));
                if let Some(longest) = path.iter_mut().max_by_key(|anchor| anchor.len) {
                    longest.certainty = certainty.max(is_complete.into());
                }
            }
        };
        // A seed is *placed* if its first occurrence and its k-mers give all its loci.
        let is_placed = |seed: &Seed| {
            // The table lacks a k-mer that differs much from the reference, and the count may show that it has other loci.
            let is_belied =
                2 * seed.mem.count() > 3 * target.copies && kmers.has_unique(&seed.part);
            seed.mem.count() == 1
                || seed.novel < *min_length && kmers.certainty(&seed.part) > 0 && !is_belied
        };
        let mut longest_placed = 0;
        let mut unplaced = Vec::new();
        for seed in seeds {
            lift(seed, seed.first, seed.mem.count() == 1, anchors);
            match is_placed(seed) {
                true => longest_placed = longest_placed.max(seed.part.len()),
                false => unplaced.push(seed),
            }
        }
        unplaced.retain(|seed| 2 * seed.part.len() > longest_placed);
        unplaced.sort_by_key(|seed| Reverse(seed.part.len()));
        let mut allowance = LOCATED + LOCATED_PER_COPY * target.copies;
        let are_all_placed = unplaced.iter().all(|seed| seed.mem.count() <= target.copies);
        let is_done = unplaced.is_empty() || occurrences.is_some();
        for seed in unplaced {
            let (mem, count) = (seed.mem, seed.mem.count());
            let located = if count <= allowance {
                count
            } else {
                allowance.min(2 * target.copies + MIN_SAMPLE)
            };
            allowance -= located;
            let step = (count.min(target.copies) / LIFTED_PER_LOCUS).max(1) as usize;
            let Some(occurrences) = &mut occurrences else {
                wanted.push((mem, located));
                continue;
            };
            for (number, place) in occurrences.take(located as usize).enumerate() {
                if number % step == 0 {
                    lift(seed, place, located == count, anchors);
                }
            }
        }
        is_done.then_some(are_all_placed)
    }

    /// Adds the k-mers' loci, where enough of a MEM matches there to make them its rivals.
    fn add_hits(&mut self, read: &PackedRead, anchors: &mut Vec<Anchor>) {
        let lifted_at = |at: usize| {
            let before = &self.seeds[..self.seeds.partition_point(|seed| seed.part.start <= at)];
            before.last().filter(|seed| at < seed.part.end && seed.novel < self.min_length)
        };
        let lifted_len = |kmer: Range<usize>| {
            lifted_at(kmer.start)
                .filter(|seed| kmer.end <= seed.part.end)
                .map(|seed| seed.part.len())
        };
        self.kmers.hits(read, lifted_len, &mut self.hits);
        merge_on_diagonals(&mut self.hits);
        for hit in self.hits.drain(..) {
            let part = orient(read.len(), hit.strand, hit.read_start..hit.read_end());
            let seed = lifted_at(part.start.midpoint(part.end));
            if seed.is_none_or(|seed| is_reseed_length(hit.len, seed.part.len())) {
                anchors.push(Anchor { certainty: self.kmers.certainty(&part), ..hit });
            }
        }
    }
}
