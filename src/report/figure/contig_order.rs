//! Orders and orients the query's contigs along the reference.
//!
//! Each occurrence votes with its length, shared out among its MEM's occurrences so that repeats count for little.
//! A contig goes to the reference sequence with most of its votes, at their median and on their strand.

use hashbrown::HashMap;

use super::Axis;
use super::dotplot::MatchLine;
use crate::search::Strand;

/// A contig is placed on the guiding assembly if it has at least this share as many votes there as on its best assembly. In a
/// pangenome a contig's MEMs are spread over many assemblies, and contigs are in order only along a single one.
const GUIDE_SHARE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ContigPlacement {
    reference: u64,
    is_reversed: bool,
}

/// The sequence at a place, from [`Axis::origins`].
fn sequence_at(origins: &[u64], place: u64) -> usize {
    origins[..origins.len() - 1].partition_point(|&origin| origin <= place) - 1
}

fn votes(line: &MatchLine) -> f64 {
    f64::from(line.len) / f64::from(line.count)
}

/// The key with the most votes, and its votes. Of keys that tie, the least wins.
fn winner<'a, K: Copy + Ord + std::hash::Hash>(
    lines: impl Iterator<Item = &'a MatchLine>,
    key: impl Fn(&MatchLine) -> K,
) -> Option<(K, f64)> {
    let mut tally = HashMap::new();
    for line in lines {
        *tally.entry(key(line)).or_insert(0.0) += votes(line);
    }
    tally.into_iter().max_by(|(a, a_votes), (b, b_votes)| a_votes.total_cmp(b_votes).then(b.cmp(a)))
}

/// Sorts the sequences within each of the query's assemblies, and moves their lines, which must be in the order of the
/// sequences. Sequences without a line come last. The guiding assembly is the one with the most votes, among the `preferred`
/// sequences of the reference if there are such.
pub fn sort_contigs(
    reference: &Axis,
    preferred: Option<&[bool]>,
    query: &mut Axis,
    lines: &mut [MatchLine],
) {
    let reference_origins = reference.origins();
    let target = |line: &MatchLine| sequence_at(&reference_origins, line.reference);
    let assembly =
        |line: &MatchLine| &reference.assemblies[reference.sequences[target(line)].assembly][..];
    let candidates =
        lines.iter().filter(|line| preferred.is_none_or(|preferred| preferred[target(line)]));
    let guide = winner(candidates, assembly).map(|(assembly, _)| assembly);

    let place = |lines: &[MatchLine]| {
        let (best, best_votes) = winner(lines.iter(), assembly)?;
        let guide_votes: f64 =
            lines.iter().filter(|line| Some(assembly(line)) == guide).map(votes).sum();
        let chosen = guide.filter(|_| guide_votes >= GUIDE_SHARE * best_votes).unwrap_or(best);
        let (sequence, total) =
            winner(lines.iter().filter(|line| assembly(line) == chosen), target)?;
        let mut voters: Vec<&MatchLine> =
            lines.iter().filter(|line| target(line) == sequence).collect();
        let (strand, _) = winner(voters.iter().copied(), |line| line.strand)?;
        voters.sort_by_key(|line| line.reference);
        let mut so_far = 0.0;
        let median = voters.into_iter().find(|line| {
            so_far += votes(line);
            so_far >= total / 2.0
        })?;
        Some(ContigPlacement {
            reference: median.reference + u64::from(median.len / 2),
            is_reversed: strand == Strand::Reverse,
        })
    };
    let old_origins = query.origins();
    let contig = |line: &MatchLine| sequence_at(&old_origins, line.read);
    let mut placements = vec![None; query.sequences.len()];
    for lines in lines.chunk_by(|a, b| contig(a) == contig(b)) {
        placements[contig(&lines[0])] = place(lines);
    }

    let mut order: Vec<usize> = (0..placements.len()).collect();
    order.sort_by_key(|&old| {
        (query.sequences[old].assembly, placements[old].is_none(), placements[old])
    });
    let mut new_origins = vec![0; order.len()];
    let mut end = 0;
    for &old in &order {
        new_origins[old] = end;
        end += query.sequences[old].len;
        query.sequences[old].is_reversed = placements[old].is_some_and(|place| place.is_reversed);
    }
    for line in lines {
        let old = contig(line);
        let sequence = &query.sequences[old];
        let mut start = line.read - old_origins[old];
        if sequence.is_reversed {
            start = sequence.len - start - u64::from(line.len);
            line.strand =
                if line.strand == Strand::Forward { Strand::Reverse } else { Strand::Forward };
        }
        line.read = new_origins[old] + start;
    }
    query.sequences = order.into_iter().map(|old| query.sequences[old].clone()).collect();
}
