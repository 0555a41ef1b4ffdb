//! Stage 6: placing mates together.
//!
//! Two candidates are worth the sum of their merits, less a cost for their distance, or a greater one if they are no proper pair.
//! That penalty is bwa's. Each candidate of one mate is tried with each of the other, and [`select`](super::select) keeps those few.

use super::candidate::{Candidate, Candidates, TieBreak};
use super::chain::Chains;
use super::extend::ChainExtender;
use super::fragment_length::{FragmentLengths, UNPAIRED};
use super::quality;
use super::read::EncodedRead;
use super::rescue::Rescuer;
use super::scores::Scores;

/// A read is looked for beside up to `MAX_RESCUES` of its mate's candidates, those within `RESCUE_REACH` points of the best.
const MAX_RESCUES: usize = 16;
const RESCUE_REACH: i64 = 11;

/// A read's primary alignment, by its number among the candidates, and its mapping quality.
#[derive(Clone, Copy)]
pub struct Primary {
    pub number: usize,
    pub quality: u8,
}

/// Marks the chains of a read that lie beside its mate, if that is sure of its place. `mates` starts with the best.
pub fn mark_chains(
    Chains { chains, chained, .. }: &mut Chains,
    mates: &Candidates,
    lengths: &FragmentLengths,
) {
    let is_sure = |best: &Candidate| {
        best.lead >= quality::reach(Scores::of_read(best.read_len))
            && mates.rivals_of(best).all(|rival| rival.is_weak)
    };
    if chains.len() > 1 && mates.first().is_some_and(is_sure) {
        for chain in chains {
            let anchor = &chained[chain.anchors.start];
            chain.is_beside_mate = mates.iter().filter(|mate| !mate.is_weak).any(|mate| {
                let (strand, span) = FragmentLengths::partners_of(mate, *lengths.proper.end());
                (anchor.sequence, anchor.strand) == (mate.sequence, strand)
                    && span.contains(&anchor.start)
            });
        }
    }
}

/// Adds candidates for `read` beside those of its mate that have no partner. Both lists start with their best.
pub fn rescue(
    read: &EncodedRead,
    found: &mut Candidates,
    mates: &[Candidate],
    lengths: &FragmentLengths,
    min_length: usize,
    extender: &mut ChainExtender,
) {
    let Some(best_mate) = mates.first() else { return };
    // A candidate without a lead may be any of a repeat's copies, and not the one beside the mate.
    let is_paired = |found: &[Candidate], mate| {
        found
            .iter()
            .any(|known| !known.is_weak && known.lead > 0 && lengths.cost(known, mate).is_some())
    };
    // Beside another of the mate's candidates, a place that was not aligned would be too far behind to matter.
    let lead = found
        .first()
        .filter(|best| lengths.cost(best, best_mate).is_some())
        .map_or(0, |best| best.lead);
    let mut rescuer = Rescuer::new(read);
    let near_best =
        mates.iter().take_while(|mate| best_mate.merit() - mate.merit() + lead < RESCUE_REACH);
    for mate in near_best.take(MAX_RESCUES) {
        if is_paired(found, mate) {
            continue;
        }
        for anchor in rescuer.beside(mate, lengths, &mut extender.window) {
            let floor = found
                .iter()
                .map(|known| known.merit() - UNPAIRED - quality::reach(read.scores))
                .max();
            for candidate in extender.align(read, &[anchor], &[], floor.unwrap_or(i64::MIN)) {
                found.admit(candidate, min_length, true);
            }
        }
    }
}

/// How a proper pair ranks among others: by its worth, and then by its mates' tie-breaks.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Standing {
    worth: f64,
    tie_breaks: [TieBreak; 2],
}

/// The best proper pair, unless the mates are better off apart.
pub fn best_pair(
    mates: [&Candidates; 2],
    lengths: &FragmentLengths,
    hash: u64,
) -> Option<[Primary; 2]> {
    let [firsts, seconds] = mates;
    let best_alone = |all: &[Candidate]| all.iter().map(Candidate::merit).max();
    let apart = (best_alone(firsts)? + best_alone(seconds)?) as f64 - UNPAIRED as f64;
    let mut best = None;
    for (first, one) in firsts.iter().enumerate() {
        for (second, other) in seconds.iter().enumerate() {
            let Some(cost) = lengths.cost(one, other) else { continue };
            let worth = (one.merit() + other.merit()) as f64 - cost;
            let standing =
                Standing { worth, tie_breaks: [one.tie_break(hash), other.tie_break(hash)] };
            if worth >= apart && best.is_none_or(|(best, _)| standing > best) {
                best = Some((standing, [first, second]));
            }
        }
    }
    let (Standing { worth, .. }, numbers) = best?;
    Some([0, 1].map(|side| {
        let chosen = &mates[side][numbers[side]];
        let partner = &mates[1 - side][numbers[1 - side]];
        // A rival's best pair.
        let best_worth = |rival: &Candidate| {
            let worths = mates[1 - side].iter().map(|other| {
                other.merit() as f64 - lengths.cost(rival, other).unwrap_or(UNPAIRED as f64)
            });
            rival.merit() as f64 + worths.fold(f64::MIN, f64::max)
        };
        let rivals = mates[side].rivals_of(chosen);
        let unseen = chosen.lead + partner.lead.min(UNPAIRED);
        let deficits = rivals.map(|rival| worth - best_worth(rival));
        Primary { number: numbers[side], quality: quality::of(chosen, deficits, unseen) }
    }))
}
