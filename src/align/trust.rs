//! Which of a chain's anchors its best alignment surely passes. Dynamic programming decides what lies between those.
//!
//! In a tandem repeat, an exact match is as likely to pair the wrong units as the right ones. Such an anchor would cut one gap
//! in two, or cost an insertion and a deletion where none is needed.

use super::anchor::Anchor;
use super::kernel::band;

/// A shorter anchor off its neighbours' diagonal is in doubt, if they are less than [`NEAR`] apart.
const TRUSTED_LEN: usize = 100;
const NEAR: usize = 1000;
/// A *jump* is a shift between neighbours that errors do not explain: of more than this, and one for so many letters between them.
const MAX_DRIFT: u64 = 10;
const LETTERS_PER_DRIFT: u64 = 8;
/// A *stretch* is the anchors between two jumps. One that spans so many letters is never taken for a chance match.
const TRUSTED_SPAN: usize = 500;

fn is_jump(before: &Anchor, anchor: &Anchor) -> bool {
    let distance = anchor.read_start.saturating_sub(before.read_end()) as u64;
    before.shift_to(anchor) > MAX_DRIFT + distance / LETTERS_PER_DRIFT
        && !anchor.is_known_after(before)
}

/// A long read's chain without the anchors that may misplace a long gap.
pub fn around_jumps(chain: &[Anchor]) -> Vec<Anchor> {
    let stretches: Vec<&[Anchor]> =
        chain.chunk_by(|before, anchor| !is_jump(before, anchor)).collect();
    if chain.iter().all(|anchor| anchor.is_tandem) {
        let letters = |stretch: &&[Anchor]| stretch.iter().map(|anchor| anchor.len).sum::<usize>();
        return stretches.into_iter().max_by_key(letters).unwrap_or_default().to_vec();
    }
    let mut kept: Vec<Anchor> = Vec::with_capacity(chain.len());
    for (number, &(mut stretch)) in stretches.iter().enumerate() {
        let (first, last) = (&stretch[0], &stretch[stretch.len() - 1]);
        let before = stretches[..number].last().and_then(|before| before.last());
        let after = stretches.get(number + 1).map(|after| &after[0]);
        if let (Some(before), Some(after)) = (before, after) {
            let span = last.read_end() - first.read_start;
            let jumps = (before.shift_to(first) + last.shift_to(after)) as usize;
            if span < TRUSTED_SPAN.min(TRUSTED_LEN + jumps) {
                continue;
            }
        }
        // The gap of a jump gets room to move.
        if before.is_some() && stretch.len() > 1 && first.len < TRUSTED_LEN {
            stretch = &stretch[1..];
        }
        if after.is_some() && stretch.len() > 1 && last.len < TRUSTED_LEN {
            stretch = &stretch[..stretch.len() - 1];
        }
        for anchor in stretch {
            if !anchor.is_tandem
                || kept.last().is_some_and(|before| {
                    before.shift_to(anchor) == 0 || anchor.is_known_after(before)
                })
            {
                kept.push(*anchor);
            }
        }
    }
    if kept.is_empty() {
        kept.extend(chain.iter().max_by_key(|anchor| (!anchor.is_tandem, anchor.len)));
    }
    kept
}

/// Replaces `trusted` by a chain's anchors without their overlaps, and without the short ones that make a detour.
pub fn without_detours(mut chain: &[Anchor], trusted: &mut Vec<Anchor>) {
    let is_doubtful = |end: &Anchor, inner: &Anchor, len: usize| {
        let is_known = end.is_known_after(inner) || inner.is_known_after(end);
        !is_known && len < TRUSTED_LEN && (1..=band(0) as u64 / 2).contains(&end.shift_to(inner))
    };
    if let [first, second, rest @ ..] = chain
        && (!rest.is_empty() || first.len < second.len)
        && is_doubtful(
            first,
            second,
            first.len.saturating_sub(second.len - second.len_after(first)),
        )
    {
        chain = &chain[1..];
    }
    if let [.., before, last] = chain
        && is_doubtful(last, before, last.len_after(before))
    {
        chain = &chain[..chain.len() - 1];
    }
    trusted.clear();
    trusted.push(chain[0]);
    for (number, anchor) in chain.iter().enumerate().skip(1) {
        let before = trusted[trusted.len() - 1];
        let len = anchor.len_after(&before);
        let is_detour = chain.get(number + 1).is_some_and(|after| {
            (anchor.diagonal() - before.diagonal()) * (after.diagonal() - anchor.diagonal()) < 0
                && after.read_start < before.read_end() + NEAR
                && !(anchor.is_known_after(&before) && after.is_known_after(anchor))
        });
        if len >= TRUSTED_LEN || len > 0 && !is_detour {
            let cut = anchor.len - len;
            let (start, read_start) = (anchor.start + cut as u64, anchor.read_start + cut);
            trusted.push(Anchor { start, read_start, len, ..*anchor });
        }
    }
}
