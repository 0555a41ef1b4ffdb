//! Looking for a read beside its mate, where it has no seed, or one too frequent to locate.
//!
//! Myers's bit-parallel matcher (1999) finds where the read's middle has the fewest edits, in time that follows the window's
//! length. The longest exact match near there is then extended as any anchor is.

use bio::pattern_matching::myers::Myers;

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

    /// An anchor of the read's best match among those that would make a proper pair with `mate`.
    pub fn beside(
        &mut self,
        mate: &Candidate,
        lengths: &FragmentLengths,
        window: &mut TextWindow,
    ) -> Option<Anchor> {
        let len = self.read.len();
        let (strand, span) = lengths.partners_of(mate);
        if !(1..=MAX_READ_LEN).contains(&len) || span.end - span.start > MAX_WINDOW {
            return None;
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
        let (last, edits) = ends.min_by_key(|&(_, edits)| edits)?;

        let mut best = Anchor::new(mate.sequence, strand, start, 0, 0);
        let diagonal = (last + 1) as isize - sought.end as isize;
        for diagonal in diagonal - edits as isize..=diagonal + edits as isize {
            let skipped = (-diagonal).max(0) as usize;
            let theirs = text.get(diagonal.max(0) as usize..).unwrap_or_default();
            let mut run = 0;
            for ((at, &ours), &theirs) in codes.iter().enumerate().skip(skipped).zip(theirs) {
                run = if ours == theirs && ours != UNKNOWN { run + 1 } else { 0 };
                if run > best.len {
                    best.len = run;
                    best.read_start = at + 1 - run;
                    best.start = start + best.read_start.strict_add_signed(diagonal) as u64;
                }
            }
        }
        (best.len > 0).then_some(best)
    }
}
