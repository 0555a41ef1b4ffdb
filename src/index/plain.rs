//! For a reference with little repetition: its text as plain packed letters, and a table of seeds.
//!
//! A *seed* is a k-mer with AC or GT in its middle, between a letter of {A, G} and one of {C, T}.
//! That holds on both strands or neither, for about one k-mer in 19. The table lists all the
//! occurrences of each seed that has few. So a match that holds such a seed is found, with its
//! count, by comparing the text at those places, without a single backward step.

use std::hint::select_unpredictable;
use std::ops::Range;

use rayon::prelude::*;

use crate::seq::{DnaBuf, Packed, revcomp_word};
use crate::store::{Array, Decoder, Encoder, Persist, Table, mix};

/// A seed with more occurrences is frequent.
const MAX_OCCURRENCES: usize = 8;
/// Of the 32 letters in a word, all but the first and the last two can be a seed's AC or GT.
const STRIDE: u64 = 29;

pub struct PlainText {
    words: Array<u64>,
    /// Even, and from 4 to 32.
    k: u64,
    /// From a seed's hash to the positions of its form with AC in the middle, on either strand.
    /// A frequent seed has only 2n, which is no position.
    pub seeds: Table,
}

/// A seed of a pattern or of the text.
#[derive(Clone, Copy, Default)]
pub struct Seed {
    pub start: u64,
    /// Whether it has GT in its middle, so that the table holds its reverse complement.
    pub is_flipped: bool,
    pub hash: u64,
}

/// Bit 62 - 2d is set if a seed of `k` letters starts d letters after `start`, for d below [`STRIDE`].
#[inline(always)]
fn seed_starts(letters: Packed, start: u64, k: u64) -> u64 {
    let window = letters.after(start + k / 2 - 2);
    let (middle, changes) = (window << 2, window << 2 ^ window << 4);
    changes
        & !(changes >> 1)
        & !middle
        & (window ^ window << 6)
        & (u64::MAX / 3) << (64 - 2 * STRIDE)
}

impl Seed {
    #[inline(always)]
    fn new(letters: Packed, start: u64, k: u64) -> Self {
        let window = letters.after(start);
        let is_flipped = window >> (65 - k) & 1 == 1;
        let kmer = select_unpredictable(is_flipped, revcomp_word(window) << (64 - 2 * k), window)
            >> (64 - 2 * k);
        Self { start, is_flipped, hash: mix(kmer) }
    }
}

impl PlainText {
    pub fn new(text: DnaBuf, k: u64) -> Self {
        let (letters, n) = (text.packed(), text.len());
        let seeds_from = |stretch: usize| {
            let (from, mut found) =
                (stretch as u64 * STRIDE, seed_starts(letters, stretch as u64 * STRIDE, k));
            let starts = std::iter::from_fn(move || {
                let bit = found.checked_ilog2()?;
                found ^= 1 << bit;
                Some(from + u64::from(62 - bit) / 2)
            });
            starts.filter(|start| start + k <= n).map(|start| {
                let seed = Seed::new(letters, start, k);
                let position = if seed.is_flipped { 2 * n - start - k } else { start };
                (seed.hash, position)
            })
        };
        let mut seeds: Vec<_> =
            (0..n.div_ceil(STRIDE) as usize).into_par_iter().flat_map_iter(seeds_from).collect();
        seeds.par_sort_unstable();
        let entries = seeds.chunk_by(|a, b| a.0 == b.0).flat_map(|same| {
            let is_rare = same.len() <= MAX_OCCURRENCES;
            let listed = same.iter().take(if is_rare { same.len() } else { 1 });
            listed.map(move |&(hash, position)| (hash, if is_rare { position } else { 2 * n }))
        });
        let seeds = Table::new(entries);
        Self { words: text.into_words().into(), k, seeds }
    }

    #[inline(always)]
    pub fn letters(&self) -> Packed<'_> {
        Packed(&self.words)
    }

    #[inline(always)]
    pub fn k(&self) -> u64 {
        self.k
    }

    /// A seed that lies within `part` of a pattern and starts early in it. Asks for its bucket.
    #[inline(always)]
    pub fn first_seed(&self, pattern: Packed, part: Range<u64>) -> Option<Seed> {
        let (near, far) = (
            seed_starts(pattern, part.start, self.k),
            seed_starts(pattern, part.start + STRIDE, self.k),
        );
        let distance = select_unpredictable(
            near != 0,
            u64::from(near.leading_zeros() / 2),
            STRIDE + u64::from(far.leading_zeros() / 2),
        );
        let seed = Seed::new(pattern, part.start + distance, self.k);
        ((near | far) != 0 && seed.start + self.k <= part.end).then(|| {
            self.seeds.prefetch(seed.hash);
            seed
        })
    }
}

impl Persist for PlainText {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(&self.words);
        out.number(self.k);
        self.seeds.encode(out);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self { words: from.array()?, k: from.number_in(4..=32)?, seeds: Table::decode(from)? })
    }
}
