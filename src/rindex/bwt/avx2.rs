//! Ranks in a block of runs with AVX2. The implementation for `Portable` is the plain twin.

use std::arch::x86_64::*;

use super::run_block::{Block, RUN_SLOTS, RankKernel};
use crate::store::cpu::Avx2;

/// The sum of a word's four parts, which a multiplication gathers in its top 16 bits.
#[inline(always)]
fn total(word: i64) -> u16 {
    ((word as u64).wrapping_mul(0x0001_0001_0001_0001) >> 48) as u16
}

impl RankKernel for Avx2 {
    /// Takes one block in each half of the vectors, eight runs at a time.
    #[inline(always)]
    fn ranks(self, letter: u8, blocks: [&Block; 2], offsets: [u16; 2]) -> [u16; 2] {
        let first: [__m128i; 3] = bytemuck::cast(blocks[0].body);
        let second: [__m128i; 3] = bytemuck::cast(blocks[1].body);
        // SAFETY: `self` proves that the features are present, and these touch registers only.
        unsafe {
            let offsets = _mm256_set_m128i(
                _mm_set1_epi16(offsets[1] as i16),
                _mm_set1_epi16(offsets[0] as i16),
            );
            let letter = _mm256_set1_epi16(letter.into());
            let (mut sums, mut previous) = (_mm256_setzero_si256(), _mm256_setzero_si256());
            for part in 0..3 {
                let runs = _mm256_set_m128i(second[part], first[part]);
                let ends = _mm256_min_epi16(_mm256_srli_epi16::<3>(runs), offsets);
                let lens = _mm256_sub_epi16(ends, _mm256_alignr_epi8::<14>(ends, previous));
                let wanted =
                    _mm256_cmpeq_epi16(_mm256_and_si256(runs, _mm256_set1_epi16(7)), letter);
                sums = _mm256_add_epi16(sums, _mm256_and_si256(lens, wanted));
                previous = ends;
            }
            let sums = _mm256_add_epi16(sums, _mm256_bsrli_epi128::<8>(sums));
            [total(_mm256_extract_epi64::<0>(sums)), total(_mm256_extract_epi64::<2>(sums))]
        }
    }

    /// The first eight runs take one vector, and the other sixteen a second.
    #[inline(always)]
    fn own_rank(self, block: &Block, offset: u16) -> (usize, u16) {
        let runs = &block.body;
        let head: __m128i = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&runs[..8]));
        let tail: __m256i = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&runs[8..]));
        let before: __m256i = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&runs[7..23]));
        // SAFETY: as above.
        unsafe {
            let (head, offset) = (_mm256_zextsi128_si256(head), _mm256_set1_epi16(offset as i16));
            let (head_ends, tail_ends) =
                (_mm256_srli_epi16::<3>(head), _mm256_srli_epi16::<3>(tail));
            let later = _mm256_packs_epi16(
                _mm256_cmpgt_epi16(head_ends, offset),
                _mm256_cmpgt_epi16(tail_ends, offset),
            );
            let later = _mm256_movemask_epi8(later).count_ones() as usize;
            let slot = RUN_SLOTS.wrapping_sub(later).min(RUN_SLOTS - 1);

            let letter = _mm256_slli_epi16::<13>(_mm256_set1_epi16(runs[slot] as i16));
            let head_ends = _mm256_min_epi16(head_ends, offset);
            let head_lens = _mm256_sub_epi16(head_ends, _mm256_bslli_epi128::<2>(head_ends));
            let tail_lens = _mm256_sub_epi16(
                _mm256_min_epi16(tail_ends, offset),
                _mm256_min_epi16(_mm256_srli_epi16::<3>(before), offset),
            );
            let sums = _mm256_add_epi16(
                _mm256_and_si256(
                    head_lens,
                    _mm256_cmpeq_epi16(_mm256_slli_epi16::<13>(head), letter),
                ),
                _mm256_and_si256(
                    tail_lens,
                    _mm256_cmpeq_epi16(_mm256_slli_epi16::<13>(tail), letter),
                ),
            );
            let sums =
                _mm_add_epi16(_mm256_castsi256_si128(sums), _mm256_extracti128_si256::<1>(sums));
            (slot, total(_mm_cvtsi128_si64(_mm_add_epi16(sums, _mm_bsrli_si128::<8>(sums)))))
        }
    }
}
