//! From a position of the text to its label, in one memory access and as a rule without a branch.
//!
//! The text is cut into bins of at most half the mean length of a stretch with one label. So most bins have one
//! label or two, which the map holds. It is made in memory, in O(d) for d segments.

use std::hint::select_unpredictable;

/// In place of the label after a bin's first change, if it has another.
const SEVERAL: u32 = u32::MAX;
/// So many bins stay in the cache, and spare a few stretches of unequal lengths from sharing them.
const MIN_BINS: u64 = 512;

#[derive(Clone, Copy)]
struct MapBin {
    /// The offset at which the label changes, and the labels on either side of that.
    change: u32,
    before: u32,
    after: u32,
}

pub struct LabelMap {
    /// A bin has 2^this positions.
    shift: u32,
    bins: Vec<MapBin>,
}

impl LabelMap {
    /// Takes the start and the label of each segment of a text of `len` letters, in order.
    pub fn new(segments: impl Iterator<Item = (u64, u32)>, len: u64) -> Self {
        let mut stretches: Vec<(u64, u32)> = segments.collect();
        stretches.dedup_by_key(|&mut (_, label)| label);
        let shift = (len / (2 * stretches.len() as u64).max(MIN_BINS)).max(1).ilog2();
        let shift = shift.min(u32::BITS - 1);
        let mut label = 0;
        let mut later = stretches.into_iter().peekable();
        let bin = |number: u64| {
            let first = number << shift;
            while let Some((_, next)) = later.next_if(|&(start, _)| start <= first) {
                label = next;
            }
            let mut bin = MapBin { change: 0, before: label, after: label };
            while let Some((start, next)) = later.next_if(|&(start, _)| start >> shift == number) {
                bin = match bin.change {
                    0 => MapBin { change: (start - first) as u32, after: next, ..bin },
                    _ => MapBin { after: SEVERAL, ..bin },
                };
                label = next;
            }
            bin
        };
        Self { shift, bins: (0..=len >> shift).map(bin).collect() }
    }

    /// `None` where short stretches crowd together.
    #[inline(always)]
    pub fn get(&self, position: u64) -> Option<usize> {
        let bin = self.bins.get((position >> self.shift) as usize)?;
        let offset = position as u32 & ((1 << self.shift) - 1);
        let label = select_unpredictable(offset < bin.change, bin.before, bin.after);
        (label != SEVERAL).then_some(label as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_most_positions_their_labels_and_none_another() {
        let mut rng = fastrand::Rng::with_seed(32);
        for (count, longest) in [(1, 5), (30, 4), (2000, 300), (3, 100_000)] {
            let mut labels = Vec::new();
            let mut segments = Vec::new();
            for _ in 0..count {
                let label = rng.u32(..5);
                segments.push((labels.len() as u64, label));
                labels.resize(
                    labels.len() + 1 + (rng.usize(..longest) >> rng.u32(..6)),
                    label as usize,
                );
            }
            let map = LabelMap::new(segments.into_iter(), labels.len() as u64);
            let known = labels.iter().zip(0..).filter_map(|(&label, position)| {
                map.get(position).inspect(|&found| assert_eq!(found, label))
            });
            assert!(known.count() * 10 >= labels.len() * 9);
        }
    }
}
