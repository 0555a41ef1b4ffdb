//! Thresholds (Bannai, Gagie and I 2020): where a match pointer goes when its row has the wrong letter.
//!
//! Between two runs of a letter lies a row with the smallest LCP value. Rows from that threshold
//! on share a longer prefix with the run below, and earlier rows with the run above.
//!
//! Each letter's thresholds are Rice-coded gaps in chunks of rows, about 3 + log2(n/r) bits per
//! run. A threshold that is the head of its run is left out, and one whose run starts in a later
//! chunk is repeated at that chunk's first row, so a query reads one chunk.

use super::Stepper;
use crate::store::{Array, BitWriter, Decoder, Encoder, Ints, Persist, bits_at, prefetch};

/// A chunk has 2^this times the rows of the gaps' low part, so a code fits one read of bits.
const CHUNK_SHIFT: u32 = 5;
const MAX_LOW_BITS: u32 = 24;

pub struct Thresholds {
    low_bits: u32,
    letters: [Gaps; 4],
}

struct Gaps {
    /// Where each chunk starts in `codes`, in bits.
    chunks: Ints,
    codes: Array<u8>,
}

impl Thresholds {
    #[inline(always)]
    fn chunk(&self, letter: u8, row: u64) -> (&Gaps, usize) {
        (&self.letters[usize::from(letter & 3)], (row >> (self.low_bits + CHUNK_SHIFT)) as usize)
    }

    /// About how many rows lie between a row and a letter's last threshold above it, at most.
    #[inline(always)]
    pub fn usual_gap(&self) -> u64 {
        4 << self.low_bits
    }

    /// The first of the two loads that [`Self::points_down`] depends on.
    #[inline(always)]
    pub fn prefetch_chunk(&self, letter: u8, row: u64) {
        let (gaps, chunk) = self.chunk(letter, row);
        gaps.chunks.prefetch(chunk);
    }

    /// The second.
    #[inline(always)]
    pub fn prefetch_codes(&self, letter: u8, row: u64) {
        let (gaps, chunk) = self.chunk(letter, row);
        let first = gaps.chunks.get(chunk) as usize / 8;
        prefetch(&gaps.codes, first);
        prefetch(&gaps.codes, first + 24);
    }

    /// Whether the best match for the suffix of `row` among the rows of `letter` lies below it.
    /// `lf` is LF of that letter and row.
    #[inline(always)]
    pub fn points_down(&self, bwt: impl Stepper, letter: u8, row: u64, lf: u64) -> bool {
        let (gaps, chunk) = self.chunk(letter, row);
        let mut codes = gaps.chunks.span(chunk);
        let (mut at, mut last) = ((chunk as u64) << (self.low_bits + CHUNK_SHIFT), None);
        while !codes.is_empty() {
            let code = bits_at(&gaps.codes, codes.start);
            let high = code.trailing_zeros();
            if high >= 1 << CHUNK_SHIFT {
                break;
            }
            at +=
                u64::from(high) << self.low_bits | code >> (high + 1) & ((1 << self.low_bits) - 1);
            if at > row {
                break;
            }
            last = Some(at);
            codes.start += u64::from(high + 1 + self.low_bits);
        }
        match last {
            Some(threshold) => bwt.lf(letter, threshold) == lf,
            None => false,
        }
    }
}

impl Persist for Thresholds {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.low_bits.into());
        for gaps in &self.letters {
            gaps.chunks.encode(out);
            out.array(&gaps.codes);
        }
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        let low_bits = from.number_in(0..=MAX_LOW_BITS.into())? as u32;
        let mut gaps = || Some(Gaps { chunks: Ints::decode(from)?, codes: from.array()? });
        let letters = [gaps()?, gaps()?, gaps()?, gaps()?];
        Some(Self { low_bits, letters })
    }
}

#[derive(Default)]
struct GapsBuilder {
    chunks: Vec<u64>,
    codes: BitWriter,
    last: u64,
}

pub struct ThresholdsBuilder {
    low_bits: u32,
    letters: [GapsBuilder; 4],
}

impl ThresholdsBuilder {
    /// `mean_run` is an estimate of n/r. It affects only the size.
    pub fn new(mean_run: u64) -> Self {
        let low_bits = (mean_run.max(1) * 4).ilog2().min(MAX_LOW_BITS);
        Self { low_bits, letters: Default::default() }
    }

    /// Records the `threshold` above the run of `letter` that starts at `head`.
    #[inline]
    pub fn push(&mut self, letter: u8, mut threshold: u64, head: u64) {
        let (gaps, shift) = (&mut self.letters[usize::from(letter)], self.low_bits + CHUNK_SHIFT);
        while threshold < head {
            let chunk = threshold >> shift;
            if gaps.chunks.len() as u64 <= chunk {
                gaps.chunks.resize(chunk as usize + 1, gaps.codes.bit_len());
                gaps.last = chunk << shift;
            }
            let gap = threshold - std::mem::replace(&mut gaps.last, threshold);
            let (high, low) = ((gap >> self.low_bits) as u32, gap & ((1 << self.low_bits) - 1));
            gaps.codes.push((low << 1 | 1) << high, high + 1 + self.low_bits);
            threshold = (chunk + 1) << shift;
        }
    }

    pub fn finish(self) -> Thresholds {
        let letters = self.letters.map(|mut gaps| {
            gaps.chunks.push(gaps.codes.bit_len());
            Gaps { chunks: Ints::from_slice(&gaps.chunks), codes: gaps.codes.finish().into() }
        });
        Thresholds { low_bits: self.low_bits, letters }
    }
}
