//! Looks every k-mer of some pieces up among the samples, and compares the letters around each find.

use std::ops::Range;

use super::{Match, Matcher, Mode, Piece};
use crate::seq::Packed;
use crate::store::with_cpu;

/// The k-mers that are looked up at a time. Each loop over them prefetches what the next one reads.
const BATCH: usize = 256;

#[derive(Default)]
pub struct Found {
    /// In [`Mode::All`], those whose first sample is not frequent. Otherwise, those with any such sample.
    pub matches: Vec<Match>,
    /// Pieces, with the starts of their windows that hold a frequent k-mer, in order.
    pub windows: Vec<(usize, Range<u64>)>,
}

impl Found {
    fn add_windows(&mut self, piece: usize, starts: Range<u64>) {
        match self.windows.last_mut() {
            Some((last, own)) if *last == piece && own.end >= starts.start => own.end = starts.end,
            _ => self.windows.push((piece, starts)),
        }
    }
}

impl Matcher {
    pub(super) fn scan(&self, letters: Packed, pieces: &[Piece], numbers: Range<usize>) -> Found {
        let (samples, step, text) =
            (&self.samples, self.samples.shape.step, self.reference.letters());
        let (mut found, mut keys, mut passed, mut finds) =
            (Found::default(), [0; BATCH], [(0, 0); BATCH], Vec::new());
        with_cpu!(|_| for number in numbers.clone().filter(|&number| pieces[number].len() > 0) {
            let starts = &pieces[number].starts;
            for first in (starts.start..starts.end + step - 1).step_by(BATCH) {
                let keys = &mut keys[..BATCH.min((starts.end + step - 1 - first) as usize)];
                for (at, keys) in (first..).step_by(32).zip(keys.chunks_mut(32)) {
                    let (mut word, mut next) = (letters.after(at), letters.after(at + 32));
                    for key in keys {
                        *key = samples.key_of(word);
                        samples.prefetch_cell(*key);
                        (word, next) = (word << 2 | next >> 62, next << 2);
                    }
                }
                // The last batch's finds have had time to arrive.
                self.compare(letters, pieces, &mut finds, &mut found.matches);
                let mut count = 0;
                for (offset, &key) in keys.iter().enumerate() {
                    passed[count % BATCH].0 = offset;
                    count += usize::from(samples.may_hold(key));
                }
                for (offset, entry) in &mut passed[..count] {
                    *entry = samples.first_entry(keys[*offset]);
                }
                for &(offset, entry) in &passed[..count] {
                    let at = first + offset as u64;
                    for position in samples.positions(keys[offset], entry) {
                        let Some(position) = position else {
                            let from = (at + 1).saturating_sub(step).max(starts.start);
                            found.add_windows(number, from..starts.end.min(at + 1));
                            continue;
                        };
                        text.prefetch(position.wrapping_sub(step));
                        text.prefetch(position + 32);
                        finds.push((number, at, position));
                    }
                }
            }
        });
        self.compare(letters, pieces, &mut finds, &mut found.matches);
        found
    }

    #[inline(always)]
    fn compare(
        &self,
        letters: Packed,
        pieces: &[Piece],
        finds: &mut Vec<(usize, u64, u64)>,
        matches: &mut Vec<Match>,
    ) {
        for (piece, at, position) in finds.drain(..) {
            if let Some((left, len)) = self.extend(letters, &pieces[piece], at, position) {
                matches.push(Match { piece, at: at - left, position: position - left, len });
            }
        }
    }

    /// For a k-mer of a piece and a sample, how far before them their match starts, and its length. `None` if it is
    /// too short, or is left to an earlier sample or to another piece.
    #[inline(always)]
    fn extend(&self, letters: Packed, piece: &Piece, at: u64, position: u64) -> Option<(u64, u64)> {
        let (text, shape, min_length) =
            (self.reference.letters(), self.samples.shape, self.search.min_length);
        let (room, mut left) = (at - piece.stretch.start, 0);
        // The text's letters are compared as if it were one segment, until that is seen to matter.
        let has_earlier = loop {
            let more = letters.lcs(at - left, text, position - left, shape.step.min(room - left));
            left += more;
            if more < shape.step
                || self.mode == Mode::All
                || !self.samples.is_frequent(position - left)
            {
                break more == shape.step;
            }
        };
        if has_earlier && !self.reference.catalog.may_cross(position - left, left) {
            return None;
        }
        let limit = piece.stretch.end - at;
        let right = letters.lcp(at, text, position, limit.min(min_length));
        if left + right < min_length {
            return None;
        }
        let segment = self.reference.segment_around(position);
        if has_earlier && left <= position - segment.start {
            return None;
        }
        let (left, limit) = (left.min(position - segment.start), limit.min(segment.end - position));
        let is_own = match self.mode {
            Mode::All => piece.starts.contains(&(at - left)),
            _ => at < piece.starts.end || piece.starts.end + min_length > piece.stretch.end,
        };
        let right = if is_own { letters.lcp(at, text, position, limit) } else { 0 };
        (right >= shape.k && left + right >= min_length).then_some((left, left + right))
    }
}
