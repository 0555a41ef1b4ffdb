//! Looking for a read beside its mate, where it has no seed, or one too frequent to locate.
//!
//! Myers's bit-parallel matcher (1999) finds where the read's middle has the fewest edits, in time that follows the window's
//! length. The longest exact match of the middle near there is then extended as any anchor is.

use bio::pattern_matching::myers::Myers;
use wide::u8x16;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::fragment_length::FragmentLengths;
use super::read::EncodedRead;
use super::target::TextWindow;
use crate::search::Strand;
use crate::seq::UNKNOWN;

/// A read is found with up to one edit for so many letters.
const LETTERS_PER_EDIT: usize = 4;
/// So many letters are looked for, which is a bit of a word for each.
const SOUGHT: usize = 64;
/// So many equally good matches are aligned.
const MAX_MATCHES: usize = 4;
/// Longer reads have seeds of their own, and a longer window would take too long.
const MAX_READ_LEN: usize = 1000;
const MAX_WINDOW: u64 = 50_000;

pub struct Rescuer<'a> {
    read: &'a EncodedRead,
    /// For either strand, once it is needed.
    matchers: [Option<Myers<u64>>; 2],
}

impl<'a> Rescuer<'a> {
    pub fn new(read: &'a EncodedRead) -> Self {
        Self { read, matchers: [None, None] }
    }

    /// An anchor for each of the read's best matches among those that would make a proper pair with `mate`.
    pub fn beside(
        &mut self,
        mate: &Candidate,
        lengths: &FragmentLengths,
        window: &mut TextWindow,
    ) -> Vec<Anchor> {
        let len = self.read.len();
        let (strand, span) = FragmentLengths::partners_of(mate, lengths.longest_likely);
        if !(1..=MAX_READ_LEN).contains(&len) || span.end - span.start > MAX_WINDOW {
            return Vec::new();
        }
        // A read that is longer than its fragment runs on past its mate's start.
        let overhang = (len as u64).saturating_sub(*lengths.proper.start());
        let start = span.start.saturating_sub(if strand == Strand::Reverse { overhang } else { 0 });
        let end = span.end + if strand == Strand::Forward { overhang } else { 0 };
        let codes = self.read.on(strand);
        let text = window.codes(
            mate.sequence,
            start..end.min(window.coordinates.len_of(mate.sequence)).max(start),
        );
        let sought = len.saturating_sub(SOUGHT) / 2..len.min(len.midpoint(SOUGHT));
        let matcher = self.matchers[strand as usize]
            .get_or_insert_with(|| Myers::<u64>::new(&codes[sought.clone()]));
        let ends = matcher.find_all_end(text, (sought.len() / LETTERS_PER_EDIT) as u8);
        let mut ends: Vec<(usize, u8)> = ends.collect();
        let edits = ends.iter().map(|&(_, edits)| edits).min().unwrap_or(0);
        ends.retain(|&(_, others)| others == edits);
        ends.dedup_by(|next, kept| next.0 <= kept.0 + usize::from(edits));
        let anchor = |(last, _): (usize, u8)| {
            let (in_read, in_text, len) =
                longest_match(&codes[sought.clone()], text, last + 1, edits.into())?;
            let (start, in_read) = (start + in_text as u64, sought.start + in_read);
            Some(Anchor::new(mate.sequence, strand, start, in_read, len))
        };
        ends.into_iter().take(MAX_MATCHES).filter_map(anchor).collect()
    }
}

/// Where the longest exact match starts in the letters that were sought and in the text, and its length. Its diagonal is within
/// `reach` of that on which they end at `end`.
fn longest_match(
    sought: &[u8],
    text: &[u8],
    end: usize,
    reach: usize,
) -> Option<(usize, usize, usize)> {
    // Neither an unknown letter nor the padding equals anything.
    let ours: [u8; SOUGHT] = std::array::from_fn(|at| {
        sought.get(at).copied().filter(|&code| code != UNKNOWN).unwrap_or(u8::MAX)
    });
    let first = end.wrapping_sub(sought.len() + reach);
    let theirs: [u8; SOUGHT + 2 * SOUGHT / LETTERS_PER_EDIT] =
        std::array::from_fn(|at| text.get(first.wrapping_add(at)).copied().unwrap_or(UNKNOWN));
    let mut best = (0, 0, 0);
    for (shift, theirs) in theirs.array_windows::<SOUGHT>().enumerate().take(2 * reach + 1) {
        let [ours, theirs]: [[u8x16; 4]; 2] = bytemuck::cast([ours, *theirs]);
        let equal = |part: usize| u64::from(ours[part].simd_eq(theirs[part]).to_bitmask());
        // A bit for each letter at which a match of `len` letters starts.
        let mut starts = (0..4).fold(0, |bits, part| bits | equal(part) << (16 * part));
        let mut len = 1;
        while starts & starts >> 1 != 0 {
            (starts, len) = (starts & starts >> 1, len + 1);
        }
        if starts != 0 && len > best.2 {
            let start = starts.trailing_zeros() as usize;
            best = (start, first.wrapping_add(shift + start), len);
        }
    }
    (best.2 > 0).then_some(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_match_is_that_of_a_look_at_every_start() {
        let mut rng = fastrand::Rng::with_seed(4);
        for _ in 0..1000 {
            let lens = [rng.usize(1..=SOUGHT), rng.usize(1..150)];
            let mut code = |_| [0, 0, 0, 0, 1, 1, 2, UNKNOWN][rng.usize(..8)];
            let [sought, text] = lens.map(|len| Vec::from_iter((0..len).map(&mut code)));
            let (end, reach) = (rng.usize(1..=text.len()), rng.usize(..=SOUGHT / LETTERS_PER_EDIT));
            let len_at = |ours: usize, theirs: usize| {
                let is_near = (theirs + sought.len()).abs_diff(ours + end) <= reach;
                let pairs = sought[ours..].iter().zip(&text[theirs..]);
                pairs.take_while(|&(a, b)| is_near && a == b && *a != UNKNOWN).count()
            };
            let starts =
                (0..sought.len()).flat_map(|ours| (0..text.len()).map(move |at| (ours, at)));
            let longest = starts.map(|(ours, theirs)| len_at(ours, theirs)).max().unwrap();
            let (ours, theirs, len) = longest_match(&sought, &text, end, reach).unwrap_or_default();
            assert_eq!((len, len_at(ours, theirs)), (longest, longest));
        }
    }
}
