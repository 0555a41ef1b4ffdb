//! Completes an index's lift, by aligning the sequences that came without one, and makes its table of loci.
//!
//! Sequences are cut into *pieces*, which threads align in bounded memory. The sequences of one assembly then share the reference
//! out: a short part that fits where a better one of the assembly lies is an inserted copy of a repeat, and stays novel.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::Progress;
use crate::accel::landmarks_in;
use crate::align::{AlignedPart, LONG_PART, align_piece, max_mismatches};
use crate::index::{
    Block, Coordinates, EXTRACTED, Lift, LiftBuilder, LocusTable, Reference, Sequences, TargetText,
};
use crate::seq::DnaBuf;

/// The letters of a piece, and those on either side that are aligned with it, so that a repeat at its end has its flank.
const PIECE: u64 = 1 << 20;
const MARGIN: u64 = 1 << 15;
/// Whole assemblies are taken until they have so many letters, which keeps the threads busy.
const BATCH: u64 = 64 * PIECE;

/// The letters of the reference's sequences.
fn target_len(reference: &Reference) -> u64 {
    let targets = reference.lift.iter().flat_map(Lift::targets);
    targets.map(|target| reference.catalog.sequence_len(target.sequence)).sum()
}

/// The bytes that sorting the table's k-mers may take. It then needs up to eight passes.
fn sorting_bytes(reference: &Reference) -> u64 {
    target_len(reference) / 4 + (1 << 20)
}

/// About the bytes that [`complete`] takes for a text whose BWT has so many runs on one strand, and those that each thread adds.
pub fn needs(reference: &Reference, runs: u64) -> (u64, u64) {
    if reference.lift.is_none() {
        return (0, 0);
    }
    let n = reference.len();
    // The flat text and the table; the variants' k-mers; all blocks, packed; and one batch's blocks and k-mers.
    let parts = [target_len(reference) * 9 / 8, 8 * runs, n / 1000, n.min(BATCH) / 2];
    // A thread holds a piece's letters and anchors, and the cells of dynamic programming.
    (sorting_bytes(reference) + parts.iter().sum::<u64>(), 24 * n.min(PIECE))
}

/// The lift of every sequence, and the table of loci.
pub fn complete(reference: &Reference, given: &Lift, progress: Progress) -> (Lift, LocusTable) {
    let memory = sorting_bytes(reference);
    let mut reference = reference.clone();
    reference.loci = Some(LocusTable::new(target_text(&reference, given), &[], memory));
    let sequences = Sequences::new(vec![reference]);
    let coordinates = Coordinates::lifted(&sequences).expect("there is one shard");
    let reference = &sequences.references[0];
    let (catalog, assemblies) = (&reference.catalog, reference.assemblies());
    let table = reference.loci.as_ref().expect("it was made");

    let longest = (0..catalog.len()).map(|sequence| catalog.sequence_len(sequence)).max();
    let mut lift = LiftBuilder::new(given.target_count(), longest.unwrap_or(0));
    let mut variants = Variants::default();
    let all = Vec::from_iter(0..catalog.len());
    let mut groups =
        all.chunk_by(|&one, &next| assemblies.number_of(one) == assemblies.number_of(next));
    let mut done = 0;
    loop {
        progress("lifting to the reference", done, catalog.bases());
        let (mut batch, end) = (Vec::new(), done + BATCH);
        while done < end
            && let Some(group) = groups.next()
        {
            done += group.iter().map(|&sequence| catalog.sequence_len(sequence)).sum::<u64>();
            batch.push(group);
        }
        if batch.is_empty() {
            break;
        }
        let lists: Vec<Vec<Block>> =
            batch.par_iter().flat_map_iter(|group| lift_assembly(coordinates, group)).collect();
        let numbered = batch.concat().into_par_iter().zip(&lists);
        variants.add(
            numbered
                .flat_map(|(sequence, blocks)| variant_kmers(reference, table, sequence, blocks))
                .collect(),
        );
        lists.iter().for_each(|blocks| lift.push(blocks));
    }
    let (variants, text) = (variants.with_several_loci(table), table.text.clone());
    drop(sequences);
    (lift.finish(given.name(), &given.targets()), LocusTable::new(text, &variants, memory))
}

fn target_text(reference: &Reference, lift: &Lift) -> TargetText {
    let mut text = DnaBuf::default();
    let mut starts = vec![0];
    for sequence in lift.targets().into_iter().map(|target| target.sequence) {
        for part in cut(0..reference.catalog.sequence_len(sequence), EXTRACTED) {
            let letters = reference.packed(sequence, part);
            text.append(letters.packed(), 0, letters.len());
        }
        starts.push(text.len());
    }
    TargetText::new(&starts, text.into_words())
}

fn cut(whole: Range<u64>, len: u64) -> impl Iterator<Item = Range<u64>> {
    whole.clone().step_by(len as usize).map(move |start| start..whole.end.min(start + len))
}

/// A part of one of an assembly's sequences.
struct Part {
    /// The sequence's number in the assembly.
    member: usize,
    aligned: AlignedPart,
    /// Whether it is long, or the best of its piece.
    is_major: bool,
}

/// The blocks of each of an assembly's sequences.
fn lift_assembly(coordinates: Coordinates, sequences: &[usize]) -> Vec<Vec<Block>> {
    let given = |&sequence: &usize| coordinates.blocks(sequence, 0..u64::MAX).collect();
    let mut lists: Vec<Vec<Block>> = sequences.iter().map(given).collect();
    let unaligned = (0..sequences.len()).filter(|&member| lists[member].is_empty());
    let pieces = unaligned.flat_map(|member| {
        cut(0..coordinates.len_of(sequences[member]), PIECE).map(move |piece| (member, piece))
    });
    let align = |(member, piece): (usize, Range<u64>)| {
        let end = coordinates.len_of(sequences[member]).min(piece.end + MARGIN);
        let parts =
            align_piece(coordinates, sequences[member], piece.start.saturating_sub(MARGIN)..end);
        parts.into_iter().enumerate().map(move |(rank, mut aligned)| {
            let is_major = rank == 0 || letters_of(&aligned.blocks) >= LONG_PART as u64;
            aligned.blocks.iter_mut().for_each(|block| *block = block.cut_to(&piece));
            aligned.blocks.retain(|block| block.len > 0);
            Part { member, aligned, is_major }
        })
    };
    let mut parts: Vec<Part> =
        pieces.collect::<Vec<_>>().into_par_iter().flat_map_iter(align).collect();
    parts.sort_by_key(|part| Reverse((part.is_major, part.aligned.score)));
    let mut taken = Taken::default();
    for Part { member, aligned: AlignedPart { blocks, .. }, is_major } in parts {
        if is_major
            || 2 * blocks.iter().map(|block| taken.letters_of(block)).sum::<u64>()
                < letters_of(&blocks)
        {
            blocks.iter().for_each(|block| taken.add(block));
            lists[member].extend(blocks);
        }
    }
    for blocks in &mut lists {
        blocks.sort_unstable_by_key(|block| block.start);
        blocks.dedup_by(|next, kept| kept.joined(next).map(|both| *kept = both).is_some());
    }
    lists
}

fn letters_of(blocks: &[Block]) -> u64 {
    blocks.iter().map(|block| block.len).sum()
}

/// The stretches of the targets on which some blocks lie, from their targets and starts to their ends.
#[derive(Default)]
struct Taken(BTreeMap<(usize, u64), u64>);

impl Taken {
    fn under(&self, block: &Block) -> impl Iterator<Item = Range<u64>> {
        let before = self.0.range((block.target, 0)..(block.target, block.target_end())).rev();
        before
            .map(|(&(_, start), &end)| start..end)
            .take_while(|taken| taken.end > block.target_start)
    }

    fn letters_of(&self, block: &Block) -> u64 {
        let shared = |taken: Range<u64>| {
            taken.end.min(block.target_end()) - taken.start.max(block.target_start)
        };
        self.under(block).map(shared).sum()
    }

    fn add(&mut self, block: &Block) {
        let mut all = block.target_start..block.target_end();
        for taken in self.under(block).collect::<Vec<_>>() {
            self.0.remove(&(block.target, taken.start));
            all = all.start.min(taken.start)..all.end.max(taken.end);
        }
        self.0.insert((block.target, all.start), all.end);
    }
}

/// The hash and the entry of each sampled k-mer of a sequence that lies in one block, and differs a little from the reference there.
fn variant_kmers<'a>(
    reference: &'a Reference,
    table: &'a LocusTable,
    sequence: usize,
    blocks: &'a [Block],
) -> impl ParallelIterator<Item = (u64, u64)> {
    let k = table.landmarks.k();
    blocks.par_iter().flat_map_iter(move |block| {
        let mut found = Vec::new();
        for part in cut(block.start..block.end(), EXTRACTED) {
            let block = block.cut_to(&(part.start..part.end + k - 1));
            let ours = reference.packed(sequence, block.start..block.end());
            let ours = if block.is_reverse { ours.revcomp() } else { ours };
            let (ours, theirs) = (ours.packed(), table.text.letters());
            let first = table.text.span(block.target).start + block.target_start;
            // The k-mers that start before `done` have been seen.
            let mut done = 0;
            while done < block.len {
                let mismatch = done + ours.lcp(done, theirs, first + done, block.len - done);
                let around =
                    (mismatch + 1).saturating_sub(k).max(done)..block.len.min(mismatch + k);
                landmarks_in(ours, around, k, |start, kmer| {
                    let mismatches = ours.mismatches(start, theirs, first + start, k);
                    if (1..=max_mismatches(table)).contains(&mismatches) {
                        found.push((kmer.hash, table.entry(kmer, first + start, false)));
                    }
                });
                done = mismatch + 1;
            }
        }
        found
    })
}

/// What [`variant_kmers`] has found. Repeats are dropped whenever the list has doubled.
#[derive(Default)]
struct Variants {
    kmers: Vec<(u64, u64)>,
    distinct: usize,
}

impl Variants {
    fn add(&mut self, more: Vec<(u64, u64)>) {
        self.kmers.extend(more);
        if self.kmers.len() > 2 * self.distinct {
            self.drop_repeats();
        }
    }

    fn drop_repeats(&mut self) {
        self.kmers.par_sort_unstable();
        self.kmers.dedup();
        self.distinct = self.kmers.len();
    }

    /// `table` has the reference's own k-mers.
    fn with_several_loci(mut self, table: &LocusTable) -> Vec<(u64, u64)> {
        self.drop_repeats();
        let has_several =
            |same: &&[(u64, u64)]| same.len() > 1 || table.entries_of(same[0].0).next().is_some();
        self.kmers
            .par_chunk_by(|one, next| one.0 == next.0)
            .filter(has_several)
            .flatten()
            .copied()
            .collect()
    }
}
