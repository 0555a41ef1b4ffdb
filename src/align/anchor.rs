//! Stage 2: anchors, which are the occurrences of seeds.
//!
//! A read's seeds are located from the rarest on, as far as its allowance goes, which follows its length and the number of
//! near copies in a pangenome. The others are sampled, so a satellite takes time in step with the read, not with its own size.
//! Where rare MEMs place a read, its frequent ones are sampled or left out.

use std::collections::BTreeMap;
use std::ops::Range;

use super::read::orient;
use super::scores::{LONG_GAP, LONG_READ};
use super::seed::{LONG_MEM, MemSeed};
use super::target::AlignTarget;
use crate::search::{Mem, Occurrence, Strand};
use crate::store::mix;

/// A read's *allowance* of occurrences to locate is `ALLOWANCE`, plus, for each near copy of the genome in the reference,
/// `ALLOWANCE_PER_COPY` and one for every `LETTERS_PER_OCCURRENCE` letters of the read.
const ALLOWANCE: u64 = 192;
const ALLOWANCE_PER_COPY: u64 = 8;
const LETTERS_PER_OCCURRENCE: usize = 16;
/// The caps on the allowance, which bound a read's memory.
const MAX_COUNTED_COPIES: u64 = 2048;
const MAX_ALLOWANCE: u64 = 1 << 19;
/// The least sample of a seed that is too frequent.
const MIN_SAMPLE: u64 = 4;
/// In a read without a rare seed, the read's hash chooses the samples of `HASHED_SEEDS` seeds, among `HASHED_OCCURRENCES` each:
/// an r-index goes through all the occurrences before a sample.
const HASHED_SEEDS: usize = 8;
const HASHED_OCCURRENCES: u64 = 4096;

/// Occurrences that are no further apart could be neighbours in one chain.
pub const MAX_DISTANCE: u64 = 20_000;

/// An exact match between a read and a sequence, or a haplotype that is lifted to the sequence.
#[derive(Clone, Copy, Debug)]
pub struct Anchor {
    pub sequence: usize,
    pub strand: Strand,
    /// Where it starts in the sequence, and in [`EncodedRead::on`](super::read::EncodedRead::on) that strand.
    pub start: u64,
    pub read_start: usize,
    pub len: usize,
    /// In at least this many of the anchor's letters, the read differs from any place that is not among the read's anchors.
    pub certainty: u8,
    /// Whether it is of a long read, and its letters may also occur nearby on its strand, as in a tandem repeat.
    pub is_tandem: bool,
    /// If a haplotype has a gap just before it, how far that moves the diagonal. Otherwise 0.
    pub known_shift: i32,
}

/// All that the later stages know of where a read may lie.
#[derive(Default)]
pub struct ReadAnchors {
    pub anchors: Vec<Anchor>,
    /// Whether no seed has a second place.
    pub is_unrepeated: bool,
    /// As [`Candidate::crowd`](super::candidate::Candidate::crowd).
    pub crowd: u32,
    /// If `anchors` are lifted: those on haplotypes that hold novel letters, and a mate's longest MEM, with whether that is of its
    /// reverse complement.
    pub novel: Vec<Anchor>,
    pub longest: Option<(Mem, bool)>,
}

impl Anchor {
    pub fn new(sequence: usize, strand: Strand, start: u64, read_start: usize, len: usize) -> Self {
        Self {
            sequence,
            strand,
            start,
            read_start,
            len,
            certainty: 0,
            is_tandem: false,
            known_shift: 0,
        }
    }

    /// The same with so many more letters before it.
    pub fn lengthened_left(self, letters: usize) -> Self {
        let (start, read_start) = (self.start - letters as u64, self.read_start - letters);
        Self { start, read_start, len: self.len + letters, ..self }
    }

    /// Whether a haplotype's gap leads to it from an earlier anchor.
    pub fn is_known_after(&self, earlier: &Self) -> bool {
        let in_read = self.read_start.saturating_sub(earlier.read_end());
        self.known_shift != 0
            && self.diagonal() - earlier.diagonal() == i64::from(self.known_shift)
            && in_read.min(self.start.saturating_sub(earlier.end()) as usize) < LONG_GAP
    }

    pub fn end(&self) -> u64 {
        self.start + self.len as u64
    }

    pub fn read_end(&self) -> usize {
        self.read_start + self.len
    }

    pub fn diagonal(&self) -> i64 {
        self.start as i64 - self.read_start as i64
    }

    /// The length of the gap that it takes to get to the other's diagonal.
    pub fn shift_to(&self, other: &Self) -> u64 {
        self.diagonal().abs_diff(other.diagonal())
    }

    /// How many of its letters come after the end of an earlier anchor, in both the read and the sequence.
    pub fn len_after(&self, earlier: &Self) -> usize {
        let in_text = self.end().saturating_sub(earlier.end()).min(self.len as u64) as usize;
        in_text.min(self.read_end().saturating_sub(earlier.read_end()))
    }
}

fn allowance(target: &AlignTarget, read_len: usize) -> u64 {
    let copies = target.copies.min(MAX_COUNTED_COPIES);
    let per_copy = ALLOWANCE_PER_COPY + (read_len / LETTERS_PER_OCCURRENCE) as u64;
    (ALLOWANCE + copies * per_copy).min(MAX_ALLOWANCE)
}

/// For each seed of a read, the numbers of the occurrences that are to be located.
pub fn allot(
    target: &AlignTarget,
    seeds: &[MemSeed],
    read_len: usize,
    is_settled: bool,
    hash: u64,
) -> Vec<Range<u64>> {
    let allowance = allowance(target, read_len);
    // Every close rival of a long, rare MEM has one of its parts, so the frequent MEMs add little.
    let is_guide =
        |seed: &MemSeed| seed.is_reseeded && seed.is_unique() && 2 * seed.part.len() >= read_len;
    let mems = seeds.iter().filter(|seed| seed.parent.is_none());
    // MEMs that overlap much are from the copies of a repeat, where one part may hide another.
    let overlap_little = 4 * mems.map(|seed| seed.part.len()).sum::<usize>() <= 5 * read_len;
    let has_guide = overlap_little && seeds.iter().any(is_guide);
    // A MEM that is rare in one shard, or on one strand, says nothing of the others.
    let has_one_source = target.index.shards.len() == 1 && !target.index.is_forward_only();
    let wanted = seeds.iter().map(|seed| match seed.mem.count() {
        _ if seed.is_overlaid && has_one_source => 0..0,
        count if seed.is_unique() || seed.parent.is_some() || !has_one_source => 0..count,
        _ if is_settled && (read_len < LONG_READ || seed.part.len() < LONG_MEM) => 0..0,
        count if has_guide => 0..count.min(MIN_SAMPLE),
        count => 0..count,
    });
    let mut wanted: Vec<_> = wanted.collect();
    if wanted.iter().map(|all| all.end).sum::<u64>() <= allowance {
        return wanted;
    }
    let mut by_rarity: Vec<usize> = (0..seeds.len()).collect();
    by_rarity.sort_by_key(|&number| (seeds[number].parent.is_some(), wanted[number].end));
    let mut left = allowance;
    let hashed = if wanted[by_rarity[0]].end > allowance { HASHED_SEEDS } else { 0 };
    for (rank, &number) in by_rarity.iter().enumerate() {
        let count = wanted[number].end;
        if count > left {
            let share = left / (seeds.len() - rank + 1) as u64;
            let samples = count.div_ceil(share.max(MIN_SAMPLE));
            let choices = samples.min(HASHED_OCCURRENCES.div_ceil(count / samples));
            let choice = if rank < hashed { mix(hash) % choices } else { 0 };
            wanted[number] = count * choice / samples..count * (choice + 1) / samples;
        }
        left = left.saturating_sub(wanted[number].end - wanted[number].start);
    }
    wanted
}

/// A seed, and the occurrences of it that were located.
pub struct LocatedSeed<'a> {
    pub seed: &'a MemSeed<'a>,
    pub occurrences: &'a [Occurrence],
}

impl LocatedSeed<'_> {
    pub fn is_complete(&self) -> bool {
        self.occurrences.len() as u64 == self.seed.mem.count()
    }
}

/// Finds a read's anchors in the sequences that are wanted.
pub fn collect(
    read_len: usize,
    seeds: &[LocatedSeed],
    is_wanted: impl Fn(usize) -> bool,
    ReadAnchors { anchors, is_unrepeated, .. }: &mut ReadAnchors,
) {
    let is_long = read_len >= LONG_READ;
    anchors.clear();
    *is_unrepeated = seeds.iter().all(|located| located.seed.is_unique());
    // A part hides the places that have less of it.
    let mut parts_certainty = BTreeMap::new();
    for (part, parent) in seeds.iter().filter_map(|part| Some((part, part.seed.parent?))) {
        let least = parts_certainty.entry(parent).or_insert(2);
        *least = (1 + u8::from(part.is_complete())).min(*least);
    }
    for (number, located @ LocatedSeed { seed, occurrences }) in seeds.iter().enumerate() {
        let certainty = match located.is_complete() {
            true if seed.is_reseeded => parts_certainty.get(&number).copied().unwrap_or(3),
            is_complete => u8::from(is_complete),
        };
        let wanted = occurrences.iter().filter(|place| is_wanted(place.sequence));
        let first = anchors.len();
        anchors.extend(wanted.map(|place| {
            let strand = if seed.source.is_flipped { Strand::Reverse } else { place.strand };
            Anchor {
                sequence: place.sequence,
                strand,
                start: place.start,
                read_start: orient(read_len, strand, seed.part.clone()).start,
                len: seed.part.len(),
                certainty,
                is_tandem: is_long && !located.is_complete(),
                known_shift: 0,
            }
        }));
        if is_long {
            mark_tandems(&mut anchors[first..]);
        }
    }
}

/// Marks those of one seed's anchors that have another nearby.
fn mark_tandems(anchors: &mut [Anchor]) {
    anchors.sort_unstable_by_key(|anchor| (anchor.sequence, anchor.strand, anchor.start));
    let are_near = |a: &Anchor, b: &Anchor| {
        (a.sequence, a.strand) == (b.sequence, b.strand) && b.start - a.start <= MAX_DISTANCE
    };
    for near in anchors.chunk_by_mut(are_near).filter(|near| near.len() > 1) {
        near.iter_mut().for_each(|anchor| anchor.is_tandem = true);
    }
}
