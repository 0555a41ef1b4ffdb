//! The unique matches. A match is unique in the reference if no other match covers its part of the query. Such a
//! match is also unique in the query if no other such match covers its part of the reference.
//!
//! Either test takes a sort of the matches and one pass over them.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use super::scan::ScanResult;
use super::{Match, Matcher, Mode, QueryPart, Tile};
use crate::error::Result;
use crate::seq::{BASES, Pattern, Place, Position};

/// In place of the position of a match that has several.
const SEVERAL: Position = Position(u64::MAX);

/// Sorts matches by `start`, and drops those that another covers. Of matches with one span, one stays, at the
/// position [`SEVERAL`].
fn keep_outermost(matches: &mut Vec<Match>, start: impl Fn(&Match) -> u64) {
    matches.sort_unstable_by_key(|found| (start(found), Reverse(found.len)));
    let mut kept = 0;
    let mut covered = 0..0;
    for number in 0..matches.len() {
        let found = matches[number];
        let span = start(&found)..start(&found) + found.len;
        if span.end > covered.end {
            matches[kept] = found;
            kept += 1;
            covered = span;
        } else if span == covered {
            matches[kept - 1].position = SEVERAL;
        }
    }
    matches.truncate(kept);
}

impl Matcher {
    pub(super) fn find_unique(&self, letters: Pattern, tiles: &[Tile]) -> Result<Vec<Match>> {
        let scan = |numbers: Range<usize>| {
            let mut scanned = self.scan(letters, tiles, numbers);
            keep_outermost(&mut scanned.matches, |found| found.at.0);
            scanned.matches.shrink_to_fit();
            scanned
        };
        // One long sequence may be all that there is to do.
        let parallel = tiles.iter().map(Tile::len).sum::<u64>() > self.search.tuning.share;
        let parts: Vec<ScanResult> = match parallel {
            true => (0..tiles.len()).into_par_iter().map(|tile| scan(tile..tile + 1)).collect(),
            false => vec![scan(0..tiles.len())],
        };
        let mut matches: Vec<Match> =
            parts.iter().flat_map(|part| &part.matches).copied().collect();

        // A match with frequent samples alone lies in the repeats, and in one of these stretches of the query.
        let mut zones: Vec<QueryPart> = Vec::new();
        for QueryPart { tile, places: starts } in parts.into_iter().flat_map(|part| part.windows) {
            let end = starts.end - 1 + self.search.min_length;
            let continues = |last: &&mut QueryPart| {
                last.places.end + 1 == starts.start + self.search.min_length
                    && tiles[tile].stretch.start < starts.start
            };
            match zones.last_mut().filter(continues) {
                Some(last) => last.places.end = end,
                None => zones.push(QueryPart { tile, places: starts.start..end }),
            }
        }
        if let Some(repeats) = self.repeats_for(&zones)? {
            let spell = |zone: &QueryPart| -> Vec<u8> {
                (zone.places.start.0..zone.places.end.0)
                    .map(Place)
                    .map(|at| BASES[usize::from(letters.letter(at))])
                    .collect()
            };
            let mems =
                repeats.index.search(&zones.iter().map(spell).collect::<Vec<_>>(), &self.search)?;
            let single = mems.per_read().flatten().filter(|mem| mem.count == 1);
            let mut places = repeats.index.locate_many(single, 1).map(|(_, place)| place);
            for (zone, mems) in zones.iter().zip(mems.per_read()) {
                matches.extend(mems.iter().map(|mem| {
                    let place = (mem.count == 1).then(|| places.next()).flatten();
                    let position = place
                        .map_or(SEVERAL, |place| repeats.origins[place.sequence] + place.start);
                    Match {
                        tile: zone.tile,
                        at: zone.places.start + mem.start,
                        position,
                        len: mem.len() as u64,
                    }
                }));
            }
        }
        keep_outermost(&mut matches, |found| found.at.0);
        matches.retain(|found| found.position != SEVERAL);

        let strand = |found: &Match| (tiles[found.tile].sequence, tiles[found.tile].strand);
        matches.sort_by_key(strand);
        if self.mode == Mode::Unique {
            let unique = |same: &[Match]| {
                let mut same = same.to_vec();
                keep_outermost(&mut same, |found| found.position.0);
                same.into_iter().filter(|found| found.position != SEVERAL)
            };
            matches = matches.chunk_by(|a, b| strand(a) == strand(b)).flat_map(unique).collect();
        }
        Ok(matches)
    }
}
