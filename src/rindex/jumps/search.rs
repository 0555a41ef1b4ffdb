//! Finds the frequent phrases of a text in its BWT, by following the rows of each context back.

use rayon::prelude::*;

use super::phrase::{CONTEXT, MAX_LEN, Phrase, is_context};
use super::{MAX_RANGES, MAX_ROW};
use crate::rindex::{Bwt, Kernel, Rows, SEPARATOR, Stepper};

/// A record that has no address yet.
pub struct Draft {
    pub phrase: Phrase,
    pub first: u64,
    pub ranges: Box<[u32]>,
    pub target: Rows,
}

/// The phrases with at least `min_count` occurrences. One that ends at no anchor comes after the
/// phrase that it precedes, and is listed only if no other does so more often.
pub fn frequent_phrases(bwt: &Bwt, min_count: u64) -> Vec<Draft> {
    let contexts: Vec<u32> =
        (0..1 << (2 * CONTEXT)).filter(|&context| is_context(context.into())).collect();
    let phrases = |&context| bwt.run(Phrases { context, rows: bwt.all_rows(), min_count });
    contexts.par_iter().flat_map_iter(phrases).collect()
}

/// Consecutive rows that are preceded by the same letters, as far as they have been followed.
#[derive(Clone, Copy)]
struct Fragment {
    /// The first of all the rows that set out together.
    origin: u64,
    phrase: Phrase,
    /// Where its own first row set out from.
    source: u64,
    rows: Rows,
}

impl Fragment {
    fn new(context: u32, rows: Rows) -> Self {
        Self {
            origin: rows.lo,
            phrase: Phrase { len: 0, letters: 0, context },
            source: rows.lo,
            rows,
        }
    }
}

/// Finds the phrases of one context.
struct Phrases {
    context: u32,
    rows: Rows,
    min_count: u64,
}

impl Kernel for Phrases {
    type Output = Vec<Draft>;

    #[inline(always)]
    fn run(mut self, bwt: impl Stepper) -> Vec<Draft> {
        for at in 0..CONTEXT {
            self.rows = bwt.step((self.context >> (2 * at)) as u8 & 3, self.rows);
        }
        let (mut open, mut drafts) = (vec![Fragment::new(self.context, self.rows)], Vec::new());
        while !open.is_empty() {
            let (mut closed, known) = (follow(bwt, open), drafts.len());
            closed.sort_unstable_by_key(|part| (part.origin, part.phrase, part.source));
            for together in closed.chunk_by(|a, b| a.origin == b.origin) {
                let found = together.chunk_by(|a, b| a.phrase == b.phrase);
                let found = found.filter_map(|fragments| draft(fragments, self.min_count));
                if together[0].phrase.ends_at_anchor() {
                    drafts.extend(found);
                } else {
                    drafts.extend(found.max_by_key(|draft| draft.target.count()));
                }
            }
            let ends =
                drafts[known..].iter().map(|draft| (draft.phrase.first_letters(), draft.target));
            let unfinished = ends.filter(|&(context, _)| !is_context(context.into()));
            open = unfinished.map(|(context, rows)| Fragment::new(context, rows)).collect();
        }
        drafts
    }
}

/// Takes fragments back to the starts of their phrases, and splits them where their letters differ.
#[inline(always)]
fn follow(bwt: impl Stepper, mut open: Vec<Fragment>) -> Vec<Fragment> {
    let (mut next, mut closed) = (Vec::<Fragment>::new(), Vec::new());
    while !open.is_empty() {
        for Fragment { origin, phrase, source, rows } in open.drain(..) {
            if phrase.len == MAX_LEN || phrase.len > 0 && is_context(phrase.first_letters().into())
            {
                closed.push(Fragment { origin, phrase, source, rows });
                continue;
            }
            let mut row = rows.lo;
            while row < rows.hi {
                let (letter, end) = bwt.run_at(row);
                let count = end.min(rows.hi) - row;
                if letter != SEPARATOR {
                    let letters = phrase.letters | u64::from(letter) << (2 * phrase.len);
                    let phrase = Phrase { len: phrase.len + 1, letters, ..phrase };
                    let (source, rows) =
                        (source + (row - rows.lo), Rows::new(bwt.lf(letter, row), count));
                    bwt.prefetch(rows.lo);
                    match next.last_mut() {
                        Some(last)
                            if (last.origin, last.phrase) == (origin, phrase)
                                && last.source + last.rows.count() == source =>
                        {
                            last.rows.hi = rows.hi
                        }
                        _ => next.push(Fragment { origin, phrase, source, rows }),
                    }
                }
                row += count;
            }
        }
        std::mem::swap(&mut open, &mut next);
    }
    closed
}

/// The record of a phrase, unless it is rare or does not fit the format.
fn draft(fragments: &[Fragment], min_count: u64) -> Option<Draft> {
    let Fragment { phrase, source: first, rows, .. } = fragments[0];
    let target = Rows::new(rows.lo, fragments.iter().map(|fragment| fragment.rows.count()).sum());
    if target.count() < min_count || fragments.len() > MAX_RANGES || first.max(target.lo) >= MAX_ROW
    {
        return None;
    }
    let range = |fragment: &Fragment| {
        let start = fragment.source - first;
        let end = u16::try_from(start + fragment.rows.count()).ok()?;
        Some(start as u32 | u32::from(end) << 16)
    };
    Some(Draft {
        phrase,
        first,
        ranges: fragments.iter().map(range).collect::<Option<_>>()?,
        target,
    })
}
