//! From one occurrence of a MEM, on any haplotype, to anchors on the reference.
//!
//! Each block of the lift gives an anchor. It counts as an exact match, since some haplotype has those letters there, and the gap
//! to the block before is *known*, and costs nothing.

use std::ops::Range;

use super::packed::PackedRead;
use crate::align::anchor::{Anchor, MAX_DISTANCE};
use crate::align::scores::LONG_GAP;
use crate::search::Strand;

/// Blocks that hold fewer letters together give no anchor, and an error may explain an outermost block of fewer than `MIN_END`.
const MIN_LETTERS: usize = 12;
const MIN_END: usize = 4;
/// So many letters at either end of a MEM are tried without their gaps.
const MAX_STRAIGHTENED: usize = 300;

/// Appends the anchors on the reference for one on a haplotype.
pub fn lift(read: &PackedRead, own: &Anchor, anchors: &mut Vec<Anchor>) {
    let first = anchors.len();
    for block in read.coordinates.blocks(own.sequence, own.start..own.end()) {
        let (start, len) =
            (own.read_start + (block.start - own.start) as usize, block.len as usize);
        let (strand, read_start) = match (block.is_reverse, own.strand) {
            (false, strand) => (strand, start),
            (true, Strand::Forward) => (Strand::Reverse, read.len() - start - len),
            (true, Strand::Reverse) => (Strand::Forward, read.len() - start - len),
        };
        let sequence = read.coordinates.sequence_of(block.target);
        anchors.push(Anchor {
            sequence,
            strand,
            start: block.target_start,
            read_start,
            len,
            ..*own
        });
    }
    if matches!(anchors[first..], [only] if only.len >= own.len.min(MIN_LETTERS)) {
        return;
    }
    let mut blocks = anchors.split_off(first);
    blocks.sort_unstable_by_key(|block| (block.strand, block.read_start));
    for path in blocks.chunk_by_mut(is_colinear) {
        let kept = straighten(read, path);
        if path[kept.clone()].iter().map(|block| block.len).sum::<usize>() >= MIN_LETTERS {
            for number in kept.start + 1..kept.end {
                path[number].known_shift =
                    (path[number].diagonal() - path[number - 1].diagonal()) as i32;
            }
            anchors.extend(&path[kept]);
        }
    }
}

/// Whether an insertion or a deletion leads from one block to the next, and little else.
fn is_colinear(before: &Anchor, block: &Anchor) -> bool {
    (before.sequence, before.strand) == (block.sequence, block.strand)
        && before.end() <= block.start
        && before.read_end() <= block.read_start
        && before.shift_to(block) <= MAX_DISTANCE
        && ((block.start - before.end()) as usize).min(block.read_start - before.read_end())
            < LONG_GAP
}

/// Takes out the gaps near a path's ends that the read gives no evidence of, and returns the blocks that are left.
///
/// A read that ends within a tandem repeat matches haplotypes with any number of units, and the occurrence at hand is of
/// any one of those. Its gap would be false evidence for that allele.
fn straighten(read: &PackedRead, path: &mut [Anchor]) -> Range<usize> {
    let mismatches = |blocks: &[Anchor]| blocks.iter().map(|block| read.mismatches(block)).sum();
    let mut kept = 0..path.len();
    for inner in 0..path.len() - 1 {
        let len = path[kept.end - 1].read_end() - path[inner].read_end();
        let start = path[inner].end();
        let straight = Anchor { start, read_start: path[inner].read_end(), len, ..path[inner] };
        if len <= MAX_STRAIGHTENED
            && straight.end() <= read.coordinates.len_of(straight.sequence)
            && read.mismatches(&straight) <= mismatches(&path[inner + 1..])
        {
            path[inner].len += len;
            kept.end = inner + 1;
            break;
        }
    }
    for inner in (1..kept.end).rev() {
        let len = path[inner].read_start - path[0].read_start;
        if len <= MAX_STRAIGHTENED
            && len as u64 <= path[inner].start
            && read.mismatches(&Anchor { len, ..path[inner].lengthened_left(len) })
                <= mismatches(&path[..inner])
        {
            path[inner] = path[inner].lengthened_left(len);
            kept.start = inner;
            break;
        }
    }
    kept.start += usize::from(kept.len() > 1 && path[kept.start].len < MIN_END);
    kept.end -= usize::from(kept.len() > 1 && path[kept.end - 1].len < MIN_END);
    kept
}
