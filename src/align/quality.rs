//! Mapping quality: the chance that a read belongs to a rival in the same assembly, on the Phred scale.
//!
//! A place's likelihood is taken to be exponential in its score. All places that were not aligned count as one more rival.

use super::candidate::Candidate;

/// A mismatch, which loses 5 points, makes a place 125 times less likely. With 1% of errors it would be 300, but variants add to those.
pub const PHRED_PER_POINT: f64 = 4.2;
const MAX_QUALITY: f64 = 60.0;
/// A rival that is further behind leaves the quality at its greatest.
pub const REACH: i64 = (MAX_QUALITY / PHRED_PER_POINT) as i64;

/// From how far each rival is behind, in points of score.
pub fn of(candidate: &Candidate, deficits: impl Iterator<Item = f64>) -> u8 {
    // A mismatch says less in a read that has many.
    let scale = PHRED_PER_POINT * (candidate.score as f64 / candidate.part.len() as f64).max(0.5);
    let phreds = deficits.map(|deficit| scale * deficit).filter(|&phred| phred < 2.0 * MAX_QUALITY);
    let odds: f64 = phreds.map(|phred| 10f64.powf(-phred / 10.0)).sum();
    match odds {
        // As in other aligners, 0 marks a read with an equal place.
        1.0.. => 0,
        _ if odds == 0.0 => MAX_QUALITY as u8,
        _ => (-10.0 * (odds / (1.0 + odds)).log10()).min(MAX_QUALITY) as u8,
    }
}

/// The mapping quality of one of a read's candidates, without regard to a mate.
pub fn alone(candidate: &Candidate, all: &[Candidate]) -> u8 {
    let rivals = all.iter().filter(|rival| rival.is_rival_of(candidate));
    let deficits = rivals.map(|rival| candidate.merit() - rival.merit()).chain([candidate.lead]);
    of(candidate, deficits.map(|deficit| deficit as f64))
}
