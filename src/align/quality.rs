//! Mapping quality: the chance that a read belongs elsewhere than at the place that is written, on the Phred scale.
//!
//! A place's likelihood is taken to be exponential in its score. All places that were not aligned count as one more rival.

use super::candidate::{Candidate, Candidates};
use super::scores::Scores;

/// A mismatch makes a place 125 times less likely. With 1% of errors it would be 300, but variants add to those.
const PHRED_PER_DIFFERENCE: f64 = 21.0;
const MAX_QUALITY: f64 = 60.0;

pub fn phred_per_point(scores: Scores) -> f64 {
    PHRED_PER_DIFFERENCE / scores.difference() as f64
}

/// A rival that is further behind than this leaves the quality at its greatest.
pub fn reach(scores: Scores) -> i64 {
    (MAX_QUALITY / phred_per_point(scores)) as i64
}

/// From how far each rival is behind, in points of score, and how far the places that were not aligned are.
pub fn of(candidate: &Candidate, deficits: impl Iterator<Item = f64>, unseen: i64) -> u8 {
    let scores = Scores::of_read(candidate.read_len);
    // A mismatch says less in a read that has many.
    let cleanness = candidate.score as f64 / scores.perfect(candidate.part.len()) as f64;
    let scale = phred_per_point(scores) * cleanness.max(0.5);
    // Errors cost all rivals alike, but other differences fall on each by chance, and so does a lead of their size.
    let telling = |deficit: f64| match candidate.excess {
        1.. if deficit > 0.0 => deficit * deficit / (deficit + 2.0 * candidate.excess as f64),
        _ => deficit,
    };
    let deficits = deficits.map(telling).chain([unseen as f64]);
    let phreds = deficits.map(|deficit| scale * deficit).filter(|&phred| phred < 2.0 * MAX_QUALITY);
    let add = |(sum, nearest): (f64, f64), odds: f64| (sum + odds, nearest.max(odds));
    let (sum, nearest) = phreds.map(|phred| 10f64.powf(-phred / 10.0)).fold((0.0, 0.0), add);
    let odds = sum + nearest * f64::from(candidate.crowd);
    match odds {
        // As in other aligners, 0 marks a read with an equal place.
        1.0.. => 0,
        _ if odds == 0.0 => MAX_QUALITY as u8,
        _ => (-10.0 * (odds / (1.0 + odds)).log10()).min(MAX_QUALITY) as u8,
    }
}

/// The mapping quality of one of a read's candidates, without regard to a mate.
pub fn alone(candidate: &Candidate, all: &Candidates) -> u8 {
    let deficit = |rival: &Candidate| {
        // One that has a greater merit and yet was not chosen is judged by its share of the same letters.
        let share = (candidate.part.len() as f64 / rival.part.len() as f64).min(1.0);
        let share = if rival.merit() > candidate.merit() { share } else { 1.0 };
        candidate.merit() as f64 - share * rival.merit() as f64
    };
    of(candidate, all.rivals_of(candidate).map(deficit), candidate.lead)
}
