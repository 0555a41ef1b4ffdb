//! Finds the frequent phrases of a text in its BWT, by backward search from each context.

use rayon::prelude::*;

use super::phrase::{CONTEXT, MAX_LEN, Phrase, is_context};
use crate::rindex::{Bwt, Rows, Stepper, with_bwt};

/// The contexts that are searched together, so that their cache misses overlap.
const TASK: usize = 32;

/// A record in the making: a phrase, or as much of its end as has been found so far, and its rows.
pub struct Draft {
    pub phrase: Phrase,
    /// The first row of the interval that the search set out from.
    pub origin: u64,
    /// The rows of that interval that the phrase precedes, as starts and ends from `origin`.
    pub ranges: Vec<(u32, u32)>,
    /// The rows that those map to, in order.
    pub target: Rows,
}

impl Draft {
    /// The empty phrase before some rows, unless they are too few or too many.
    fn new(context: u32, rows: Rows, min_count: u64) -> Option<Self> {
        let count = u32::try_from(rows.count()).ok().filter(|_| rows.count() >= min_count)?;
        let phrase = Phrase { len: 0, letters: 0, context };
        Some(Self { phrase, origin: rows.lo, ranges: vec![(0, count)], target: rows })
    }

    fn is_complete(&self) -> bool {
        self.phrase.len == MAX_LEN || is_context(self.phrase.first_letters().into())
    }
}

/// The phrases with at least `min_count` occurrences. One that ends at no anchor, because the phrase
/// after it was cut at the greatest length, is listed only if it is the commonest before that one.
pub fn frequent_phrases(bwt: &Bwt, min_count: u64) -> Vec<Draft> {
    let contexts: Vec<u32> =
        (0..1 << (2 * CONTEXT)).filter(|&context| is_context(context.into())).collect();
    let task = |contexts: &[u32]| {
        let start = |&context: &u32| {
            let step = |rows, at| {
                Some(bwt.step((context >> (2 * at)) as u8 & 3, rows))
                    .filter(|rows| rows.count() > 0)
            };
            Draft::new(context, (0..CONTEXT).try_fold(bwt.all_rows(), step)?, min_count)
        };
        let (mut open, mut drafts): (Vec<_>, _) =
            (contexts.iter().filter_map(start).collect(), Vec::new());
        while !open.is_empty() {
            let mut found = complete(bwt, open, min_count);
            if !drafts.is_empty() {
                found.sort_by_key(|draft| (draft.origin, std::cmp::Reverse(draft.target.count())));
                found.dedup_by_key(|draft| draft.origin);
            }
            let cut = found.iter().filter(|draft| !is_context(draft.phrase.first_letters().into()));
            open = cut
                .filter_map(|draft| {
                    Draft::new(draft.phrase.first_letters(), draft.target, min_count)
                })
                .collect();
            drafts.extend(found);
        }
        drafts
    };
    contexts.par_chunks(TASK).flat_map_iter(task).collect()
}

/// Extends drafts to the left, a letter at a time and in every way that stays frequent, until they are phrases.
fn complete(bwt: &Bwt, mut open: Vec<Draft>, min_count: u64) -> Vec<Draft> {
    /// How many drafts ahead blocks are prefetched.
    const AHEAD: usize = 8;
    let (mut longer, mut complete, mut parts) = (Vec::new(), Vec::new(), Default::default());
    with_bwt!(bwt, |bwt| while !open.is_empty() {
        let mut drafts = open.drain(..);
        while let Some(draft) = drafts.next() {
            if let Some(later) = drafts.as_slice().get(AHEAD) {
                bwt.fetch_both(later.target);
            }
            let mut keep = |mut draft: Draft, letter: u8, target: Rows| {
                draft.phrase.letters |= u64::from(letter) << (2 * draft.phrase.len);
                (draft.phrase.len, draft.target) = (draft.phrase.len + 1, target);
                bwt.prefetch_both(target);
                if draft.is_complete() { &mut complete } else { &mut longer }.push(draft);
            };
            let (rows, blocks) = (draft.target, bwt.fetch_both(draft.target));
            let letter = bwt.run_at(rows.lo, blocks[0]).letter & 3;
            let target = bwt.step(letter, rows, blocks);
            if target.count() == rows.count() {
                keep(draft, letter, target);
                continue;
            }
            split(bwt, &draft, &mut parts);
            for (letter, ranges) in (0..4).zip(&parts) {
                let target = if ranges.is_empty() {
                    Rows::default()
                } else {
                    bwt.step(letter, rows, blocks)
                };
                if target.count() >= min_count {
                    keep(Draft { ranges: ranges.clone(), ..draft }, letter, target);
                }
            }
        }
        drop(drafts);
        std::mem::swap(&mut open, &mut longer);
    });
    complete
}

/// Shares a draft's ranges out by the letters that precede their rows.
#[inline(always)]
fn split(bwt: impl Stepper, draft: &Draft, parts: &mut [Vec<(u32, u32)>; 5]) {
    parts.iter_mut().for_each(Vec::clear);
    let (mut row, mut letter, mut run_end) = (draft.target.lo, 0, 0);
    for &(mut start, end) in &draft.ranges {
        while start < end {
            if row >= run_end {
                let run = bwt.run_at(row, bwt.fetch(row));
                (letter, run_end) = (usize::from(run.letter), run.end);
            }
            let len = (run_end - row).min((end - start).into()) as u32;
            match parts[letter].last_mut() {
                Some(last) if last.1 == start => last.1 += len,
                _ => parts[letter].push((start, start + len)),
            }
            (row, start) = (row + u64::from(len), start + len);
        }
    }
}
