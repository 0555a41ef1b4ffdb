//! Stage 7: which candidates are reported, and where one part of a split read ends and the next begins.
//!
//! Two parts overlap in the read if both sides of a breakpoint are alike, as two Alus are. A caller of structural variants
//! would then get the variant's length wrong. So each letter goes to one part, at the crossing that scores best.

use std::borrow::Cow;
use std::ops::Range;

use super::alignment::{Alignment, AlignmentKind};
use super::candidate::{Candidate, Candidates};
use super::cigar::CigarStep;
use super::pair::Primary;
use super::parts::{Parts, overlap};
use super::quality;
use super::read::EncodedRead;
use super::target::TextWindow;
use crate::search::Strand;

/// A part with more differences than its read's errors explain is likely a repeat's copy that the reference lacks. Its least
/// score rises by `EXCESS_WEIGHT` times what those differences cost, up to `MAX_RAISE`.
const EXCESS_WEIGHT: i64 = 4;
const MAX_RAISE: i64 = 1000;
/// A missing copy is likelier still for a part over `FAR` letters from the best one, in a read that the reference partly lacks.
/// There, what errors explain is scaled by the read's aligned share to the power `FAR_POWER`, and a part with
/// `MAX_DIVERGENCE` other differences a letter has a quality of 0.
const FAR: u64 = 100_000;
const FAR_POWER: i32 = 6;
const MAX_DIVERGENCE: f64 = 0.05;

/// What a far part loses by more differences than errors explain.
fn excess_if_far(part: &Candidate, best: &Candidate, all: &Candidates) -> Option<i64> {
    let is_far = part.sequence != best.sequence
        || part.span.start.abs_diff(best.span.start) > FAR + part.read_len as u64;
    let errors = all.errors.filter(|_| is_far)?;
    Some(part.loss_beyond(errors.loss * errors.aligned.powi(FAR_POWER)))
}

fn supplementary_quality(
    part: &Candidate,
    best: &Candidate,
    all: &Candidates,
    read: &EncodedRead,
) -> u8 {
    let most = MAX_DIVERGENCE * (read.scores.difference() as usize * part.part.len()) as f64;
    let doubt = excess_if_far(part, best, all).unwrap_or(0) as f64 / most;
    (f64::from(quality::alone(part, all)) * (1.0 - doubt)) as u8
}

/// A read's primary alignment, its supplementary ones, and up to `secondary` others. `all` starts with the best.
pub fn report(
    read: &EncodedRead,
    all: &Candidates,
    primary: Primary,
    secondary: usize,
    window: &mut TextWindow,
) -> Vec<Alignment> {
    let best = &all[primary.number];
    // Each candidate that is reported, and what is left of it.
    let mut chosen = vec![(best, Cow::Borrowed(best))];
    let mut others = Vec::new();
    let mut taken = Parts::default();
    if all.len() > 1 {
        taken.push(best.part.clone());
    }
    for candidate in
        all.iter().filter(|&candidate| !std::ptr::eq(candidate, best) && !candidate.is_weak)
    {
        if taken.cover(&candidate.part) {
            others.extend((others.len() < secondary).then_some(candidate));
            continue;
        }
        let mut own = candidate.part.clone();
        let mut cuts = Vec::new();
        for number in taken.overlapping(&candidate.part) {
            let better = &chosen[number].1;
            if overlap(&better.part, &candidate.part) > 0 {
                let (kept, left) = share(read, better, candidate, window);
                own = own.start.max(left.start)..own.end.min(left.end);
                cuts.push((number, kept));
            }
        }
        let excess = excess_if_far(candidate, best, all).unwrap_or(candidate.excess);
        let least = read.scores.least + MAX_RAISE.min(EXCESS_WEIGHT * excess);
        if let Some(left) = candidate.cut_to(own, read, window).filter(|left| left.score >= least) {
            for (number, kept) in cuts {
                if let Some(kept) = chosen[number].1.cut_to(kept, read, window) {
                    chosen[number].1 = Cow::Owned(kept);
                }
            }
            taken.push(left.part.clone());
            chosen.push((candidate, Cow::Owned(left)));
        }
    }
    let mut alignments = Vec::with_capacity(chosen.len() + others.len());
    for (whole, left) in chosen {
        let (kind, quality) = match alignments.is_empty() {
            true => (AlignmentKind::Primary, primary.quality),
            false => (AlignmentKind::Supplementary, supplementary_quality(whole, best, all, read)),
        };
        let mut alignment = Alignment::new(kind, &left, quality, read, window);
        alignment.rival_score = all.rivals_of(whole).map(|rival| rival.score).max().unwrap_or(0);
        alignments.push(alignment);
    }
    let secondary = |other| Alignment::new(AlignmentKind::Secondary, other, 0, read, window);
    alignments.extend(others.into_iter().map(secondary));
    alignments
}

/// What each of two overlapping candidates keeps of its part. The better one keeps at least half, and any letters that
/// fit both equally well.
fn share(
    read: &EncodedRead,
    better: &Candidate,
    other: &Candidate,
    window: &mut TextWindow,
) -> (Range<usize>, Range<usize>) {
    let (ours, theirs) = (&better.part, &other.part);
    let is_left = ours.start + ours.end < theirs.start + theirs.end;
    let middle = ours.start.midpoint(ours.end);
    let mut shared = ours.start.max(theirs.start)..ours.end.min(theirs.end);
    if is_left {
        shared.start = shared.start.max(middle).min(shared.end);
    } else {
        shared.end = shared.end.min(middle).max(shared.start);
    }
    let [own, others] =
        [better, other].map(|candidate| gains(read, candidate, shared.clone(), window));
    let mut leads: Vec<i64> = own.iter().zip(&others).map(|(own, others)| own - others).collect();
    if !is_left {
        leads.reverse();
    }
    let totals = leads.iter().scan(0, |total, lead| {
        *total += lead;
        Some(*total)
    });
    let (kept, _) = [0]
        .into_iter()
        .chain(totals)
        .enumerate()
        .max_by_key(|&(_, total)| total)
        .unwrap_or_default();
    if is_left {
        (ours.start..shared.start + kept, shared.start + kept..theirs.end)
    } else {
        (shared.end - kept..ours.end, theirs.start..shared.end - kept)
    }
}

/// What each letter of a part of the read adds to a candidate's score. A deletion's cost goes to the letter after it.
fn gains(
    read: &EncodedRead,
    candidate: &Candidate,
    part: Range<usize>,
    window: &mut TextWindow,
) -> Vec<i64> {
    let scores = read.scores;
    // The letters that the cut leaves out are part of an insertion.
    let mut gains = vec![-scores.long_gap.extend; part.len()];
    let Some(cut) = candidate.cut_to(part.clone(), read, window) else { return gains };
    let [whole, inside] = [part, cut.part].map(|part| read.orient(cut.strand, part));
    let mut at = inside.start - whole.start;
    let mut owed = 0;
    for letters in
        cut.cigar.over(&read.on(cut.strand)[inside], window.codes(cut.sequence, cut.span))
    {
        let len = letters.read.len();
        if letters.step == CigarStep::Match {
            for (gain, (&ours, &theirs)) in
                gains[at..].iter_mut().zip(letters.read.iter().zip(letters.text))
            {
                *gain = scores.ungapped(&[ours], &[theirs]) - std::mem::take(&mut owed);
            }
        } else {
            owed +=
                scores.gap((len + letters.text.len()) as u64) - scores.long_gap.extend * len as i64;
        }
        at += len;
    }
    if cut.strand == Strand::Reverse {
        gains.reverse();
    }
    gains
}
