//! The unique matches. One is unique in the reference if no other covers its part of the query, and
//! then also in the query if no other such match covers its part of the reference.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use super::scan::Found;
use super::{Match, Matcher, Mode, Piece};
use crate::error::Result;
use crate::seq::{BASES, Packed};

/// In place of the position of a match that has several.
const SEVERAL: u64 = u64::MAX;

/// Sorts matches by `start`, and drops those that another covers. Of equal ones, one stays for [`SEVERAL`].
fn keep_outermost(matches: &mut Vec<Match>, start: impl Fn(&Match) -> u64) {
    matches.sort_unstable_by_key(|own| (start(own), Reverse(own.len)));
    let (mut kept, mut covered) = (0, 0..0);
    for number in 0..matches.len() {
        let own = matches[number];
        let span = start(&own)..start(&own) + own.len;
        if span.end > covered.end {
            (matches[kept], kept, covered) = (own, kept + 1, span);
        } else if span == covered {
            matches[kept - 1].position = SEVERAL;
        }
    }
    matches.truncate(kept);
}

impl Matcher {
    pub(super) fn find_unique(&self, letters: Packed, pieces: &[Piece]) -> Result<Vec<Match>> {
        let scan = |numbers: Range<usize>| {
            let mut found = self.scan(letters, pieces, numbers);
            keep_outermost(&mut found.matches, |own| own.at);
            found.matches.shrink_to_fit();
            found
        };
        // One long sequence may be all that there is to do.
        let parallel = pieces.iter().map(Piece::len).sum::<u64>() > self.search.tuning.share;
        let parts: Vec<Found> = match parallel {
            true => (0..pieces.len()).into_par_iter().map(|own| scan(own..own + 1)).collect(),
            false => vec![scan(0..pieces.len())],
        };
        let mut matches: Vec<Match> =
            parts.iter().flat_map(|part| &part.matches).copied().collect();

        // A match with frequent samples alone lies in the repeats, and in one of these stretches of the query.
        let mut zones: Vec<(usize, Range<u64>)> = Vec::new();
        for (piece, starts) in parts.into_iter().flat_map(|part| part.windows) {
            let end = starts.end - 1 + self.search.min_length;
            match zones.last_mut() {
                Some((_, last))
                    if last.end + 1 == starts.start + self.search.min_length
                        && pieces[piece].stretch.start < starts.start =>
                {
                    last.end = end
                }
                _ => zones.push((piece, starts.start..end)),
            }
        }
        if let Some(repeats) = self.repeats_for(&zones)? {
            let spell = |(_, zone): &(usize, Range<u64>)| -> Vec<u8> {
                zone.clone().map(|at| BASES[usize::from(letters.letter(at))]).collect()
            };
            let mems =
                repeats.index.search(&zones.iter().map(spell).collect::<Vec<_>>(), &self.search)?;
            let single = mems.per_read().flatten().filter(|mem| mem.count == 1);
            let mut places = repeats.index.locate_many(single, 1).map(|(_, place)| place);
            for ((piece, zone), mems) in zones.iter().zip(mems.per_read()) {
                matches.extend(mems.iter().map(|mem| {
                    let place = (mem.count == 1).then(|| places.next()).flatten();
                    let position = place
                        .map_or(SEVERAL, |place| repeats.origins[place.sequence] + place.start);
                    Match {
                        piece: *piece,
                        at: zone.start + u64::from(mem.start),
                        position,
                        len: mem.len() as u64,
                    }
                }));
            }
        }
        keep_outermost(&mut matches, |own| own.at);
        matches.retain(|own| own.position != SEVERAL);

        let strand = |own: &Match| (pieces[own.piece].sequence, pieces[own.piece].strand);
        matches.sort_by_key(strand);
        if self.mode == Mode::Unique {
            let unique = |same: &[Match]| {
                let mut same = same.to_vec();
                keep_outermost(&mut same, |own| own.position);
                same.into_iter().filter(|own| own.position != SEVERAL)
            };
            matches = matches.chunk_by(|a, b| strand(a) == strand(b)).flat_map(unique).collect();
        }
        Ok(matches)
    }
}
