//! Looking for a read beside its mate, where it has no seed, or one too frequent to locate.
//!
//! Myers's bit-parallel matcher (1999) finds where the read's middle has the fewest edits, in time that follows the window's
//! length. The longest exact match near there is then extended as any anchor is.

use std::ops::RangeInclusive;

use bio::pattern_matching::myers::Myers;

use super::anchor::Anchor;
use super::candidate::Candidate;
use super::fragment_length::FragmentLengths;
use super::read::EncodedRead;
use super::scores::equal_prefix;
use super::target::TextWindow;
use crate::search::Strand;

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
        let (strand, span) = lengths.partners_of(mate);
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
            let diagonal = (last + 1) as isize - sought.end as isize;
            let near = diagonal - isize::from(edits)..=diagonal + isize::from(edits);
            let (in_read, in_text, len) = longest_match(codes, text, near);
            (len > 0)
                .then(|| Anchor::new(mate.sequence, strand, start + in_text as u64, in_read, len))
        };
        ends.into_iter().take(MAX_MATCHES).filter_map(anchor).collect()
    }
}

/// Where the longest exact match on some diagonals starts in the read and in the text, and its length.
fn longest_match(
    read: &[u8],
    text: &[u8],
    diagonals: RangeInclusive<isize>,
) -> (usize, usize, usize) {
    let mut best = (0, 0, 0);
    for diagonal in diagonals {
        let (mut in_read, mut in_text) = ((-diagonal).max(0) as usize, diagonal.max(0) as usize);
        while let room @ 1.. =
            read.len().saturating_sub(in_read).min(text.len().saturating_sub(in_text))
        {
            let len = equal_prefix(&read[in_read..][..room], &text[in_text..][..room]);
            if len > best.2 {
                best = (in_read, in_text, len);
            }
            (in_read, in_text) = (in_read + len + 1, in_text + len + 1);
        }
    }
    best
}
