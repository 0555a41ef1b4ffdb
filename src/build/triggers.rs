//! Where prefix-free parsing cuts the text: at the windows that are *triggers*.
//!
//! A trigger is a short window with a small hash. A stretch without those, as in a tandem repeat, has
//! long ones: windows whose least k-mer is their first or their last (Edgar's closed syncmers). One of
//! those lies within any two long windows' length, which bounds a phrase. Periodic k-mers count as the
//! greatest (as in Kempa and Kociumaka's synchronising sets), so that ties are common only where the
//! whole window is periodic, and there the phrases are all alike.
//!
//! Whether a window is a trigger depends on its letters alone, and no long trigger holds a short one.
//! So no suffix of a phrase that reaches its last trigger is a proper prefix of another.

use std::collections::VecDeque;
use std::ops::Range;

use crate::seq::Packed;
use crate::store::{mix, with_cpu};

#[derive(Clone, Copy)]
pub struct Triggers {
    /// The short window's length, up to 16.
    pub short: u64,
    /// One short window in this many is a trigger.
    pub period: u32,
    /// The long window's length, above the short one's. It is below 2,000, so that a phrase's length fits the
    /// 12 bits that a `Suffix` has for it.
    pub long: u64,
}

impl Triggers {
    /// No phrase is longer.
    pub fn longest_phrase(self) -> u64 {
        2 * self.long + 1
    }

    /// Replaces `found` by the triggers within `part`, in order.
    pub fn find(self, letters: Packed, part: Range<u64>, found: &mut Vec<Range<u64>>) {
        found.clear();
        let starts_end = (part.end + 1).saturating_sub(self.short);
        let unused = 32 - 2 * self.short as u32;
        let threshold = u32::MAX / self.period;
        // The first place from which a long window would hold no short trigger.
        let mut free = part.start;
        with_cpu!(|_| for at in (part.start..starts_end).step_by(16) {
            let window = letters.after(at);
            let high = (window >> 32) as u32;
            let low = window as u32;
            let mut hits = (0..16).fold(0u32, |hits, step| {
                let letters = (high << (2 * step) | low >> 1 >> (31 - 2 * step)) >> unused;
                // A multiplicative hash. Without the XOR, a window of A's would hash to 0 and always be a trigger.
                hits | u32::from((letters ^ 0x51ed_270b).wrapping_mul(0x9e37_79b1) <= threshold)
                    << step
            });
            while hits != 0 {
                let start = at + u64::from(hits.trailing_zeros());
                hits &= hits - 1;
                if start < starts_end {
                    self.find_long(letters, free..start + self.short - 1, found);
                    found.push(start..start + self.short);
                    free = start + 1;
                }
            }
        });
        self.find_long(letters, free..part.end, found);
    }

    /// Appends the long triggers within a part that holds no short one.
    #[inline]
    fn find_long(self, letters: Packed, part: Range<u64>, found: &mut Vec<Range<u64>>) {
        if part.end < part.start + self.long {
            return;
        }
        let k = (self.long / 2).min(32);
        // The k-mers of the window that no later one is less than.
        let mut least = VecDeque::<RankedKmer>::new();
        for last in part.start..=part.end - k {
            let rank = rank(letters.after(last) >> (64 - 2 * k), k);
            while least.pop_back_if(|kmer| kmer.rank > rank).is_some() {}
            least.push_back(RankedKmer { start: last, rank });
            let Some(start) =
                (last + k).checked_sub(self.long).filter(|&start| start >= part.start)
            else {
                continue;
            };
            let least_rank = least[0].rank;
            if least.pop_front_if(|kmer| kmer.start == start).is_some() || rank == least_rank {
                found.push(start..start + self.long);
            }
        }
    }
}

struct RankedKmer {
    start: u64,
    rank: u64,
}

/// The order of k-mers: by hash, with those that have a period of at most k / 2 after all others.
#[inline]
fn rank(kmer: u64, k: u64) -> u64 {
    let has_period = |period: u64| (kmer ^ kmer >> (2 * period)) << (64 - 2 * (k - period)) == 0;
    // A multiple of any shorter period is among these.
    let is_periodic = (k / 4 + 1..=k / 2).any(has_period);
    mix(kmer) >> 1 | u64::from(is_periodic) << 63
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{awkward_text, mutated, packed};

    #[test]
    fn triggers_depend_on_their_window_alone_and_bound_the_phrases() {
        let mut rng = fastrand::Rng::with_seed(13);
        for _ in 0..200 {
            let text = packed(&awkward_text(&mut rng, 900));
            let short = rng.u64(1..9);
            let triggers =
                Triggers { short, period: rng.u32(1..300), long: short + rng.u64(1..99) };
            let mut all = Vec::new();
            let mut in_window = Vec::new();
            triggers.find(text.packed(), 0..text.len(), &mut all);
            let windows = (0..text.len()).flat_map(|at| [at..at + short, at..at + triggers.long]);
            let naive = windows.filter(|window| {
                triggers.find(text.packed(), window.clone(), &mut in_window);
                window.end <= text.len() && in_window.contains(window)
            });
            assert_eq!(all, naive.collect::<Vec<_>>());
            let starts = [0].into_iter().chain(all.iter().map(|trigger| trigger.start));
            let ends = all.iter().map(|trigger| trigger.end).chain([text.len()]);
            assert!(starts.zip(ends).all(|(start, end)| end - start <= triggers.longest_phrase()));
        }
    }

    #[test]
    fn a_satellite_has_few_triggers() {
        let mut rng = fastrand::Rng::with_seed(14);
        for unit in [&b"A"[..], b"AC", b"ATTCC", b"TTAGGG"] {
            let text = packed(&mutated(&mut rng, &unit.repeat(100_000 / unit.len()), 60, b"ACGT"));
            let mut found = Vec::new();
            Triggers { short: 10, period: u32::MAX, long: 384 }.find(
                text.packed(),
                0..text.len(),
                &mut found,
            );
            assert!(found.len() < 4000, "{}", found.len());
        }
    }
}
