//! Sums over many sets that have large parts in common.
//!
//! Among hundreds of strains, most reads fit nearly all of them, and two sets differ in only a few. So each set is the sum of
//! two parts, and a part that several sets have is added up once.

use hashbrown::HashMap;

/// A list of sets of numbers. Each is a *node*: one number, or the union of two earlier nodes.
pub struct Subsets {
    /// The nodes below this are the numbers themselves.
    count: usize,
    /// The two parts of each other node.
    unions: Vec<[u32; 2]>,
    /// The nodes that lie within one word of a bitmap, by that word's number and bits.
    known: HashMap<(usize, u64), u32>,
    sets: Vec<u32>,
}

impl Subsets {
    /// No sets yet, of numbers under `count`.
    pub fn new(count: usize) -> Self {
        Self { count, unions: Vec::new(), known: HashMap::new(), sets: Vec::new() }
    }

    /// Adds a set, given the number and bits of each word of its bitmap that is not empty. There is at least one.
    pub fn push(&mut self, words: impl IntoIterator<Item = (usize, u64)>) {
        let mut whole = None;
        for (word, bits) in words {
            let part = self.node_of(word, bits);
            whole = Some(whole.map_or(part, |before| self.unite([before, part])));
        }
        self.sets.push(whole.expect("no set is empty"));
    }

    fn unite(&mut self, parts: [u32; 2]) -> u32 {
        self.unions.push(parts);
        (self.count + self.unions.len() - 1) as u32
    }

    /// A word is split into halves, those into quarters, and so on, so that similar words have equal parts.
    fn node_of(&mut self, word: usize, bits: u64) -> u32 {
        let (first, last) = (bits.trailing_zeros(), bits.ilog2());
        if first == last {
            return 64 * word as u32 + first;
        } else if let Some(&node) = self.known.get(&(word, bits)) {
            return node;
        }
        let half = 1 << (first ^ last).ilog2();
        let upper = bits & u64::MAX << (last / half * half);
        let parts = [bits ^ upper, upper].map(|part| self.node_of(word, part));
        let node = self.unite(parts);
        self.known.insert((word, bits), node);
        node
    }

    /// For each set, the sum of its numbers' values.
    pub fn sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count + self.unions.len()];
        sums[..self.count].copy_from_slice(values);
        for (node, &[a, b]) in (self.count..).zip(&self.unions) {
            sums[node] = sums[a as usize] + sums[b as usize];
        }
        self.sets.iter().map(|&node| sums[node as usize]).collect()
    }

    /// For each number, the sum of the weights of the sets that have it.
    pub fn spread(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count + self.unions.len()];
        self.sets.iter().zip(weights).for_each(|(&node, weight)| sums[node as usize] += weight);
        for (number, &[a, b]) in self.unions.iter().enumerate().rev() {
            let weight = sums[self.count + number];
            sums[a as usize] += weight;
            sums[b as usize] += weight;
        }
        sums.truncate(self.count);
        sums
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classify::ties::words_of;

    #[test]
    fn both_sums_agree_with_adding_number_by_number() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..50 {
            let count = rng.u32(1..300);
            let values = Vec::from_iter((0..count).map(|_| f64::from(rng.u16(..))));
            let mut subsets = Subsets::new(count as usize);
            let (mut weights, mut sums, mut spread) = (vec![], vec![], vec![0.0; count as usize]);
            for _ in 0..rng.usize(..40) {
                let (density, sure) = ([0.02, 0.5, 0.98][rng.usize(..3)], rng.u32(..count));
                let set =
                    Vec::from_iter((0..count).filter(|&one| one == sure || rng.f64() < density));
                let weight = f64::from(rng.u16(..));
                subsets.push(words_of(&set));
                weights.push(weight);
                sums.push(set.iter().map(|&one| values[one as usize]).sum::<f64>());
                set.iter().for_each(|&one| spread[one as usize] += weight);
            }
            assert_eq!((subsets.sums(&values), subsets.spread(&weights)), (sums, spread));
        }
    }
}
