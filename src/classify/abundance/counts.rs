//! The sums over some reads from which their depth and identity follow.

use std::ops::{AddAssign, Range};

/// Of whole reads by default, so that the sums do not depend on their order. A label's share of them is `Counts<f64>`.
#[derive(Clone, Copy, Default, Debug, PartialEq)]
pub struct Counts<T = u64> {
    /// A pair is one.
    pub reads: T,
    /// Those that are not long, and so have no close labels.
    pub short_reads: T,
    /// A pair is two.
    pub mates: T,
    pub bases: T,
    /// Their substrings of L letters, and those of them that lie in a MEM of any label.
    pub windows: T,
    pub matched: T,
    /// The sum of L over the windows.
    pub min_lengths: T,
    /// The differences from the reads' own labels that lie within another label's MEM, and so cost no window.
    pub hidden: T,
}

impl<T: AddAssign> AddAssign for Counts<T> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.reads += other.reads;
        self.short_reads += other.short_reads;
        self.mates += other.mates;
        self.bases += other.bases;
        self.windows += other.windows;
        self.matched += other.matched;
        self.min_lengths += other.min_lengths;
        self.hidden += other.hidden;
    }
}

impl Counts {
    /// Adds a read or one mate, given its L and its MEMs in order.
    #[inline]
    pub fn add_mate(
        &mut self,
        bases: u64,
        min_length: u64,
        mems: impl Iterator<Item = Range<u64>>,
    ) {
        let windows_in = |len: u64| (len + 1).saturating_sub(min_length);
        self.mates += 1;
        self.bases += bases;
        self.windows += windows_in(bases);
        // Two MEMs may overlap by more than a window.
        let mut next_window = 0;
        for mem in mems {
            let first = mem.start.max(next_window);
            self.matched += windows_in(mem.end - first);
            next_window = first + windows_in(mem.end - first);
        }
        self.min_lengths += min_length * windows_in(bases);
    }

    pub fn times(self, share: f64) -> Counts<f64> {
        let part = |sum: u64| sum as f64 * share;
        Counts {
            reads: part(self.reads),
            short_reads: part(self.short_reads),
            mates: part(self.mates),
            bases: part(self.bases),
            windows: part(self.windows),
            matched: part(self.matched),
            min_lengths: part(self.min_lengths),
            hidden: part(self.hidden),
        }
    }
}

impl Counts<f64> {
    /// The chance p that a base agrees with the label.
    ///
    /// A share p^L of the windows match, and a share p^L (1 + (L - 1)(1 - p)) of the bases lies in MEMs. The first gives p
    /// for the MEMs of all labels, and the second tells how many bases the hidden differences were found among. The
    /// label's own score would not do, since one hidden difference costs it a whole MEM, however long.
    pub fn identity(&self) -> f64 {
        if self.matched <= 0.0 {
            return 0.0;
        }
        let (min_length, share) = (self.min_lengths / self.windows, self.matched / self.windows);
        let to_any_label = share.powf(1.0 / min_length);
        let covered = self.bases * share * (1.0 + (min_length - 1.0) * (1.0 - to_any_label));
        (to_any_label - self.hidden / covered).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identity_is_that_of_simulated_reads() {
        let mut rng = fastrand::Rng::with_seed(2);
        for (len, min_length, identity) in
            [(50, 22, 0.99), (150, 24, 1.0), (150, 24, 0.97), (15_000, 27, 0.999), (5000, 25, 0.9)]
        {
            let mut counts = Counts::default();
            for _ in 0..1_000_000 / len {
                let agrees: Vec<bool> = (0..len).map(|_| rng.f64() < identity).collect();
                // Each matching window stands in for a MEM, so that they overlap.
                let windows = (0..).zip(agrees.windows(min_length as usize));
                let matching = windows.filter(|(_, window)| !window.contains(&false));
                counts.add_mate(
                    len,
                    min_length,
                    matching.map(|(start, _)| start..start + min_length),
                );
            }
            assert!((counts.times(0.5).identity() - identity).abs() < 0.001, "{identity}");
        }
    }
}
