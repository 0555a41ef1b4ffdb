//! Looks every k-mer of some tiles up among the samples, and compares the letters around each hit.
//!
//! This is the search of E-MEM (Khiste and Ilie). A letter of the query takes one look-up, which has at most
//! `max_samples` hits. Each hit is extended to the left, and only a match's leftmost hit measures the whole match.

use std::ops::Range;

use super::{Match, Matcher, Mode, QueryPart, Tile};
use crate::seq::{Pattern, Place, Position};
use crate::store::with_cpu;

/// The k-mers that are looked up at a time. Each loop over them prefetches what the next one reads.
const BATCH: usize = 256;

#[derive(Default)]
pub struct ScanResult {
    /// In [`Mode::All`], the matches whose first sample is not frequent. Otherwise, the matches with any sample that
    /// is not.
    pub matches: Vec<Match>,
    /// The starts of the windows of L letters that hold a frequent k-mer, in order.
    pub windows: Vec<QueryPart>,
}

impl ScanResult {
    fn add_windows(&mut self, tile: usize, starts: Range<Place>) {
        match self.windows.last_mut() {
            Some(last) if last.tile == tile && last.places.end >= starts.start => {
                last.places.end = starts.end
            }
            _ => self.windows.push(QueryPart { tile, places: starts }),
        }
    }
}

/// A k-mer that has passed the samples' filter.
#[derive(Clone, Copy, Default)]
struct KmerProbe {
    /// The k-mer's number in its batch.
    offset: usize,
    /// Where the search for the k-mer starts among the samples.
    entry: usize,
}

/// A k-mer of a tile, and the text position of a sample with the same key.
#[derive(Clone, Copy)]
struct SampleHit {
    tile: usize,
    at: Place,
    position: Position,
}

impl Matcher {
    pub(super) fn scan(
        &self,
        letters: Pattern,
        tiles: &[Tile],
        numbers: Range<usize>,
    ) -> ScanResult {
        let samples = &self.samples;
        let step = self.samples.sampling.step;
        let text = self.reference.letters();
        let mut found = ScanResult::default();
        let mut keys = [0; BATCH];
        let mut passed = [KmerProbe::default(); BATCH];
        let mut hits = Vec::new();
        with_cpu!(|_| for number in numbers.clone().filter(|&number| tiles[number].len() > 0) {
            let starts = &tiles[number].starts;
            for first in (starts.start.0..starts.end.0 + step - 1).step_by(BATCH).map(Place) {
                let keys = &mut keys[..BATCH.min((starts.end + step - 1 - first) as usize)];
                for (at, keys) in (first.0..).step_by(32).map(Place).zip(keys.chunks_mut(32)) {
                    let mut word = letters.after(at);
                    let mut next = letters.after(at + 32);
                    for key in keys {
                        *key = samples.key_of(word);
                        samples.prefetch_bucket(*key);
                        word = word << 2 | next >> 62;
                        next <<= 2;
                    }
                }
                // The last batch's hits have had time to arrive.
                self.compare(letters, tiles, &mut hits, &mut found.matches);
                let mut count = 0;
                for (offset, &key) in keys.iter().enumerate() {
                    passed[count % BATCH].offset = offset;
                    count += usize::from(samples.may_hold(key));
                }
                for KmerProbe { offset, entry } in &mut passed[..count] {
                    *entry = samples.first_entry(keys[*offset]);
                }
                for &KmerProbe { offset, entry } in &passed[..count] {
                    let at = first + offset as u64;
                    for position in samples.positions(keys[offset], entry) {
                        let Some(position) = position else {
                            let from = (at + 1).saturating_sub(step).max(starts.start);
                            found.add_windows(number, from..starts.end.min(at + 1));
                            continue;
                        };
                        text.prefetch(position.0.wrapping_sub(step));
                        text.prefetch(position.0 + 32);
                        hits.push(SampleHit { tile: number, at, position });
                    }
                }
            }
        });
        self.compare(letters, tiles, &mut hits, &mut found.matches);
        found
    }

    #[inline(always)]
    fn compare(
        &self,
        letters: Pattern,
        tiles: &[Tile],
        hits: &mut Vec<SampleHit>,
        matches: &mut Vec<Match>,
    ) {
        for hit in hits.drain(..) {
            if let Some(found) = self.extend(letters, &tiles[hit.tile], hit) {
                matches.push(found);
            }
        }
    }

    /// The match around a hit in `tile`. `None` if it is too short, or is left to an earlier sample or to another tile.
    #[inline(always)]
    fn extend(&self, letters: Pattern, tile: &Tile, hit: SampleHit) -> Option<Match> {
        let SampleHit { at, position, .. } = hit;
        let sampling = self.samples.sampling;
        let min_length = self.search.min_length;
        let room = at - tile.stretch.start;
        let mut left = 0;
        // The text's letters are compared as if no N or end of a sequence lay between them, and the segment is checked later.
        let has_earlier = loop {
            let more =
                self.lcs(letters, at - left, position - left, sampling.step.min(room - left));
            left += more;
            if more < sampling.step
                || self.mode == Mode::All
                || !self.samples.is_frequent(position - left)
            {
                break more == sampling.step;
            }
        };
        if has_earlier && !self.reference.catalog.may_cross(position.0 - left, left) {
            return None;
        }
        let limit = tile.stretch.end - at;
        let right = self.lcp(letters, at, position, limit.min(min_length));
        if left + right < min_length {
            return None;
        }
        let segment = self.segment_around(position);
        if has_earlier && left <= position - segment.start {
            return None;
        }
        let left = left.min(position - segment.start);
        let limit = limit.min(segment.end - position);
        let is_in_tile = match self.mode {
            Mode::All => tile.starts.contains(&(at - left)),
            _ => at < tile.starts.end || tile.starts.end + min_length > tile.stretch.end,
        };
        let right = if is_in_tile { self.lcp(letters, at, position, limit) } else { 0 };
        let len = left + right;
        let found = Match { tile: hit.tile, at: at - left, position: position - left, len };
        (right >= sampling.k && len >= min_length).then_some(found)
    }
}
