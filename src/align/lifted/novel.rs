//! What the haplotypes say of a read that the reference alone cannot: that it is from novel sequence, or that its mate is near.

use hashbrown::HashMap;

use crate::align::anchor::MAX_DISTANCE;
use crate::align::candidate::{Candidate, Candidates};
use crate::align::fragment_length::FragmentLengths;
use crate::align::parts::compete;
use crate::align::scores::Scores;
use crate::index::{Coordinates, Index};
use crate::search::{Mem, Strand};

/// A place on the reference is given up if novel sequence fits the read better by more than this many mismatches.
const MAX_BEHIND: i64 = 1;
/// So many occurrences of each mate's MEM are searched for a haplotype that has both.
const MAX_OCCURRENCES: u64 = 1 << 13;

/// Weighs a read's candidates on the reference against its best alignment to a haplotype, of which some is novel.
///
/// A candidate to which that alignment lifts gets its merit. One beside it that has no more differences is the same
/// unit of a tandem duplication, and stays as it is. Any other is a copy of the read's true place.
pub fn weigh(coordinates: Coordinates, novel: &Candidate, candidates: &mut Candidates) {
    let scores = Scores::of_read(novel.read_len);
    let difference = scores.difference();
    candidates.retain(|candidate| {
        let behind = novel.merit() - candidate.merit();
        if behind <= 0 || !compete(&candidate.part, &novel.part) {
            return true;
        }
        let lifts_onto = |part| {
            coordinates.blocks(novel.sequence, part).any(|block| {
                coordinates.sequence_of(block.target) == candidate.sequence
                    && block.target_start < candidate.span.end
                    && candidate.span.start < block.target_end()
            })
        };
        let loss = |of: &Candidate| scores.perfect(of.part.len()) - of.score;
        let around = novel.span.start.saturating_sub(MAX_DISTANCE)..novel.span.end + MAX_DISTANCE;
        if lifts_onto(novel.span.clone()) {
            candidate.credit += behind;
            return true;
        } else if loss(candidate) <= loss(novel) && lifts_onto(around) {
            return true;
        }
        candidate.lead = candidate.lead.min(difference - behind);
        behind <= MAX_BEHIND * difference
    });
}

/// Whether some haplotype has the longest MEMs of two mates as a proper pair would, as one with a deletion between them may.
/// Each MEM comes with whether it is of the read's reverse complement.
pub fn are_proper_on_a_haplotype(
    index: &Index,
    mates: [(&(Mem, bool), usize); 2],
    lengths: &FragmentLengths,
) -> bool {
    // For the forward mates and the reverse ones on each sequence: which mate it is, and where its first sequenced base lies.
    let mut ends: HashMap<usize, [Vec<(usize, i64)>; 2]> = HashMap::new();
    for (side, ((mem, is_flipped), read_len)) in mates.into_iter().enumerate() {
        let before = if *is_flipped { read_len - mem.end() } else { mem.start() } as i64;
        for (_, place) in index.locate_many([mem], MAX_OCCURRENCES) {
            let is_reverse = *is_flipped || place.strand == Strand::Reverse;
            let start = place.start as i64;
            let end = if is_reverse { start + mem.len() as i64 + before } else { start - before };
            ends.entry(place.sequence).or_default()[usize::from(is_reverse)].push((side, end));
        }
    }
    ends.into_values().any(|[forward, mut reverse]| {
        reverse.sort_unstable();
        forward.into_iter().any(|(side, start)| {
            let [nearest, furthest] = [lengths.proper.start(), lengths.proper.end()]
                .map(|&len| (1 - side, start + len as i64));
            reverse
                .get(reverse.partition_point(|&end| end < nearest))
                .is_some_and(|&end| end <= furthest)
        })
    })
}
