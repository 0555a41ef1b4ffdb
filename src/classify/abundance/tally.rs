//! The classified reads of a sample, summed by their sets of tied labels. Memory follows the distinct sets.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashTable;

use super::counts::Counts;
use crate::classify::ties::Ties;

/// The reads that have one set of tied labels, and if they are long, one set of [close](super::observer) ones.
#[derive(Clone, Copy)]
pub struct TieClass<'a> {
    pub ties: Ties<'a>,
    pub close: Ties<'a>,
    pub counts: &'a Counts,
}

struct Entry {
    /// Where its two sets lie in [`Tally::words`], and the length of the first.
    words: Range<usize>,
    tied_words: usize,
    hash: u64,
    counts: Counts,
}

#[derive(Default)]
pub struct Tally {
    words: Vec<u64>,
    entries: Vec<Entry>,
    /// Numbers of entries.
    table: HashTable<usize>,
}

/// It has no seed, since it also orders the classes.
fn hash_of(ties: Ties) -> u64 {
    let mix = |sum: u64, word: u64| {
        let product = u128::from(sum ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    // Four sums, so that a multiplication does not wait for the one before.
    let mut sums = [1, 2, 3, 4];
    let (fours, rest) = ties.0.as_chunks::<4>();
    for four in fours {
        sums = std::array::from_fn(|lane| mix(sums[lane], four[lane]));
    }
    rest.iter().chain(&sums).fold(0, |sum, &word| mix(sum, word))
}

impl Entry {
    fn class<'a>(&'a self, words: &'a [u64]) -> TieClass<'a> {
        let (ties, close) = words[self.words.clone()].split_at(self.tied_words);
        TieClass { ties: Ties(ties), close: Ties(close), counts: &self.counts }
    }
}

impl Tally {
    pub fn add(&mut self, ties: Ties, close: Ties, counts: Counts) {
        self.add_hashed(
            TieClass { ties, close, counts: &counts },
            hash_of(ties) ^ hash_of(close).rotate_left(1),
        );
    }

    pub fn merge(&mut self, other: &Self) {
        other
            .entries
            .iter()
            .for_each(|entry| self.add_hashed(entry.class(&other.words), entry.hash));
    }

    fn add_hashed(&mut self, TieClass { ties, close, counts }: TieClass, hash: u64) {
        let Self { words, entries, table } = self;
        let is_it = |&number: &usize| {
            let class = entries[number].class(words);
            (class.ties, class.close) == (ties, close)
        };
        if let Some(&number) = table.find(hash, is_it) {
            return entries[number].counts += *counts;
        }
        table.insert_unique(hash, entries.len(), |&number| entries[number].hash);
        let start = words.len();
        words.extend_from_slice(ties.0);
        words.extend_from_slice(close.0);
        entries.push(Entry {
            words: start..words.len(),
            tied_words: ties.0.len(),
            hash,
            counts: *counts,
        });
    }

    /// Those with the most reads first, in an order that does not depend on the order of the reads.
    pub fn classes(&self) -> Vec<TieClass<'_>> {
        let key = |entry: &Entry| (Reverse(entry.counts.reads), entry.hash);
        let mut keyed =
            Vec::from_iter(self.entries.iter().map(|entry| (key(entry), entry.class(&self.words))));
        keyed.sort_unstable_by_key(|&(key, class)| (key, class.ties, class.close));
        keyed.into_iter().map(|(_, class)| class).collect()
    }
}
