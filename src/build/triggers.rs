//! Where prefix-free parsing cuts the text: at the windows that are *triggers*.
//!
//! A short trigger is a window whose first few letters have a small hash, and none of its others.
//! A stretch without those, as in a tandem repeat, has long ones: windows whose least k-mer is their
//! first or their last (Edgar's closed syncmers). One of those lies within any two long windows' length,
//! which bounds a phrase. Periodic k-mers count as the greatest (as in Kempa and Kociumaka's synchronising
//! sets), so that ties are common only where the whole window is periodic, and there the phrases are all alike.
//!
//! Whether a window is a trigger depends on its letters alone, and no long trigger holds a short one.
//! So no suffix of a phrase that reaches its last trigger is a proper prefix of another.

use std::collections::VecDeque;
use std::ops::Range;

use wide::i8x16;

use crate::seq::Packed;
use crate::store::{mix, with_cpu};

/// The hits that are gathered before any is judged.
const HITS_AT_ONCE: usize = 64;

#[derive(Clone, Copy)]
pub struct Triggers {
    /// The letters that are hashed, up to 16. One such string in `period` is a *hit*.
    pub hashed: u64,
    pub period: u32,
    /// The short window's length, at least `hashed`. A longer one keeps triggers apart, so that phrases vary less in length.
    pub short: u64,
    /// The long window's length, above the short one's. It is below 2,000, so that a phrase's length fits the
    /// 12 bits that a `Suffix` has for it.
    pub long: u64,
}

impl Triggers {
    /// No phrase is longer.
    pub fn longest_phrase(self) -> u64 {
        2 * self.long + 1
    }

    /// The mean distance between the short triggers of a random text.
    pub fn spacing(self) -> u64 {
        let period = u64::from(self.period);
        (self.hashed..self.short).fold(period << 16, |far, _| far + far / period) >> 16
    }

    /// Replaces `found` by the triggers within `part`, in order.
    pub fn find(self, letters: Packed, part: Range<u64>, found: &mut Vec<Range<u64>>) {
        found.clear();
        let starts_end = (part.end + 1).saturating_sub(self.hashed);
        // The first place from which a long window would hold no short trigger.
        let mut free = part.start;
        let mut add = |start: u64| {
            self.find_long(letters, free..start + self.short - 1, found);
            found.push(start..start + self.short);
            free = start + 1;
        };
        let mut hits = [0; HITS_AT_ONCE + 64 + 4];
        // Only the last hit that was found may still turn out to have another in its window.
        let mut count = 0;
        let mut at = part.start;
        while at < starts_end {
            with_cpu!(|_| while at < starts_end && count < HITS_AT_ONCE {
                let mut bits =
                    self.hits(letters, at) & u64::MAX >> 64u64.saturating_sub(starts_end - at);
                let end = count + bits.count_ones() as usize;
                while count < end {
                    for hit in &mut hits[count..count + 4] {
                        *hit = at + u64::from(bits.trailing_zeros());
                        bits &= bits.wrapping_sub(1);
                    }
                    count += 4;
                }
                count = end;
                at += 64;
            });
            let mut kept = 0;
            for number in 1..count {
                hits[kept] = hits[number - 1];
                kept += usize::from(hits[number] - hits[kept] > self.short - self.hashed);
            }
            hits[..kept].iter().copied().for_each(&mut add);
            hits[0] = hits[count.saturating_sub(1)];
            count = count.min(1);
        }
        if count > 0 && hits[0] + self.short <= part.end {
            add(hits[0]);
        }
        self.find_long(letters, free..part.end, found);
    }

    /// Sets bit i if a hit starts i letters after `at`.
    #[inline(always)]
    fn hits(self, letters: Packed, at: u64) -> u64 {
        let unused = 32 - 2 * self.hashed as u32;
        let threshold = u32::MAX / self.period;
        let mut bits = 0;
        for quarter in 0..4 {
            let window = letters.after(at + 16 * quarter);
            let (high, low) = ((window >> 32) as u32, window as u32);
            let is_hit: [i8; 16] = std::array::from_fn(|step| {
                let letters = (high << (2 * step) | low >> 1 >> (31 - 2 * step)) >> unused;
                // A multiplicative hash. Without the XOR, a string of A's would hash to 0 and always be a hit.
                -i8::from((letters ^ 0x51ed_270b).wrapping_mul(0x9e37_79b1) <= threshold)
            });
            bits |= u64::from(i8x16::from_array(is_hit).to_bitmask()) << (16 * quarter);
        }
        bits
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
            let hashed = rng.u64(1..9);
            let short = hashed + (rng.u64(..20) >> rng.u32(..4));
            let triggers =
                Triggers { hashed, short, period: rng.u32(1..300), long: short + rng.u64(1..99) };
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
            Triggers { hashed: 10, short: 10, period: u32::MAX, long: 384 }.find(
                text.packed(),
                0..text.len(),
                &mut found,
            );
            assert!(found.len() < 4000, "{}", found.len());
        }
    }
}
