//! Stretches of one read, which can be asked which of them overlap another in time that follows that one's length.

use std::ops::Range;

/// A stretch is listed in each bin of so many letters that it touches.
const BIN: usize = 512;
/// So many letters that an alignment alone has are worth a record, however many it shares with others.
const OWN_LETTERS: usize = 500;

/// The letters that two stretches have in common.
pub fn overlap(a: &Range<usize>, b: &Range<usize>) -> usize {
    a.end.min(b.end).saturating_sub(a.start.max(b.start))
}

/// Whether a stretch adds too little to those with which it shares some of its letters.
fn adds_little(len: usize, shared: usize) -> bool {
    2 * shared >= len && len - shared < OWN_LETTERS
}

/// Whether two alignments are of the same part of a read, so that only one of them can be right.
pub fn compete(a: &Range<usize>, b: &Range<usize>) -> bool {
    adds_little(a.len().min(b.len()), overlap(a, b))
}

/// The number of letters in some stretch.
pub fn covered(parts: impl Iterator<Item = Range<usize>>) -> usize {
    let mut parts: Vec<_> = parts.collect();
    parts.sort_unstable_by_key(|part| part.start);
    let mut done = 0;
    let gain = |Range { start, end }: Range<usize>| {
        let gain = end.saturating_sub(start.max(done));
        done = done.max(end);
        gain
    };
    parts.into_iter().map(gain).sum()
}

/// The stretches are numbered in the order in which they are added.
#[derive(Default)]
pub struct Parts {
    parts: Vec<Range<usize>>,
    bins: Vec<Vec<usize>>,
}

fn bins_of(part: &Range<usize>) -> Range<usize> {
    part.start / BIN..part.end.div_ceil(BIN)
}

impl Parts {
    pub fn clear(&mut self) {
        self.parts.drain(..).flat_map(|part| bins_of(&part)).for_each(|bin| self.bins[bin].clear());
    }

    pub fn push(&mut self, part: Range<usize>) {
        let bins = bins_of(&part);
        self.bins.resize_with(self.bins.len().max(bins.end), Vec::new);
        self.bins[bins].iter_mut().for_each(|bin| bin.push(self.parts.len()));
        self.parts.push(part);
    }

    /// The number of each stretch that overlaps a part.
    pub fn overlapping(&self, part: &Range<usize>) -> impl Iterator<Item = usize> {
        let bins = bins_of(part).map_while(|bin| Some((bin, self.bins.get(bin)?)));
        bins.flat_map(move |(bin, numbers)| {
            numbers.iter().copied().filter(move |&number| {
                let other = &self.parts[number];
                overlap(part, other) > 0 && part.start.max(other.start) / BIN == bin
            })
        })
    }

    /// Whether the stretches leave too little of a part for an alignment of its own.
    pub fn cover(&self, part: &Range<usize>) -> bool {
        let others = || self.overlapping(part).map(|number| &self.parts[number]);
        let shared = || others().map(|other| other.start.max(part.start)..other.end.min(part.end));
        shared().any(|shared| adds_little(part.len(), shared.len()))
            || adds_little(part.len(), covered(shared()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlaps_are_those_that_a_look_at_every_stretch_finds() {
        let mut rng = fastrand::Rng::with_seed(5);
        let mut part = || {
            let start = rng.usize(..5000);
            start..start + (rng.usize(..3000) >> rng.u32(..9))
        };
        let mut parts = Parts::default();
        for _ in 0..50 {
            parts.clear();
            let all: Vec<_> = (0..20).map(|_| part()).collect();
            all.iter().for_each(|one| parts.push(one.clone()));
            let asked = part();
            let mut found: Vec<_> = parts.overlapping(&asked).collect();
            found.sort_unstable();
            assert!(
                found.into_iter().eq((0..20).filter(|&number| overlap(&all[number], &asked) > 0))
            );
        }
    }
}
