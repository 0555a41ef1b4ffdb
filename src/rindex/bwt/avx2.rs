//! Ranks in a block of runs with AVX2. The ranks for `Portable`, in `lengths.rs`, are the naive implementation.

use std::arch::x86_64::*;

use super::lengths::{LocalRun, MAX_RUNS, RunLengths};
use super::run_block::{Form, RankKernel, RunBlock};
use crate::store::cpu::Avx2;

/// The sum of a word's four parts, which a multiplication gathers in its top 16 bits.
#[inline(always)]
fn total(word: i64) -> u16 {
    ((word as u64).wrapping_mul(0x0001_0001_0001_0001) >> 48) as u16
}

/// Each run as `length << 3 | letter`, and where each starts. Only [`Avx2`] makes one, so the features are present.
#[derive(Clone, Copy)]
struct VectorLengths {
    runs: [__m256i; 2],
    starts: [__m256i; 2],
}

impl VectorLengths {
    /// The lengths of the runs of one letter, and 0 for the others.
    #[inline(always)]
    fn lengths_of(self, letter: u8, half: usize) -> __m256i {
        // SAFETY: the features are present, and these touch registers only.
        unsafe {
            let letters = _mm256_and_si256(self.runs[half], _mm256_set1_epi16(7));
            let wanted = _mm256_cmpeq_epi16(letters, _mm256_set1_epi16(letter.into()));
            _mm256_and_si256(_mm256_srli_epi16::<3>(self.runs[half]), wanted)
        }
    }

    /// Sixteen numbers that add up to the occurrences of `letter` before an offset.
    #[inline(always)]
    fn before(self, letter: u8, offset: u16) -> __m256i {
        // SAFETY: a `VectorLengths` proves that the features are present.
        unsafe {
            let offset = _mm256_set1_epi16(offset as i16);
            let first = _mm256_subs_epu16(offset, self.starts[0]);
            let second = _mm256_subs_epu16(offset, self.starts[1]);
            _mm256_add_epi16(
                _mm256_min_epu16(self.lengths_of(letter, 0), first),
                _mm256_min_epu16(self.lengths_of(letter, 1), second),
            )
        }
    }
}

impl RunLengths for VectorLengths {
    #[inline(always)]
    fn ranks(self, letter: u8, offsets: [u16; 2]) -> [u16; 2] {
        let first = self.before(letter, offsets[0]);
        let second = self.before(letter, offsets[1]);
        // SAFETY: a `VectorLengths` proves that the features are present.
        unsafe {
            let sums = _mm256_add_epi16(
                _mm256_blend_epi32::<0xf0>(first, second),
                _mm256_permute2x128_si256::<0x21>(first, second),
            );
            let sums = _mm256_add_epi16(sums, _mm256_bsrli_epi128::<8>(sums));
            [total(_mm256_extract_epi64::<0>(sums)), total(_mm256_extract_epi64::<2>(sums))]
        }
    }

    #[inline(always)]
    fn has(self, letter: u8, offset: u16) -> bool {
        // SAFETY: a `VectorLengths` proves that the features are present.
        unsafe {
            // A run that starts after the offset wraps round to a distance beyond its length.
            let offset = _mm256_set1_epi16(offset as i16);
            let first = _mm256_sub_epi16(offset, self.starts[0]);
            let second = _mm256_sub_epi16(offset, self.starts[1]);
            let rest = _mm256_or_si256(
                _mm256_subs_epu16(self.lengths_of(letter, 0), first),
                _mm256_subs_epu16(self.lengths_of(letter, 1), second),
            );
            _mm256_testz_si256(rest, rest) == 0
        }
    }

    #[inline(always)]
    fn run_at(self, offset: u16) -> LocalRun {
        // SAFETY: a `VectorLengths` proves that the features are present.
        let started = unsafe {
            let offset = _mm256_set1_epi16(offset as i16);
            let first = _mm256_cmpeq_epi16(_mm256_max_epu16(self.starts[0], offset), offset);
            let second = _mm256_cmpeq_epi16(_mm256_max_epu16(self.starts[1], offset), offset);
            _mm256_movemask_epi8(_mm256_packs_epi16(first, second)).count_ones()
        };
        let slot = (started as usize).wrapping_sub(1) % MAX_RUNS;
        let run = bytemuck::cast::<_, [u16; MAX_RUNS]>(self.runs)[slot];
        let start = bytemuck::cast::<_, [u16; MAX_RUNS]>(self.starts)[slot];
        let letter = run as u8 & 7;
        let rank = self.ranks(letter, [offset; 2])[0].into();
        LocalRun { letter, rank, end: u32::from(start) + u32::from(run >> 3) }
    }
}

/// Running sums of sixteen numbers, and their total in every place.
///
/// # Safety
/// The processor has AVX2.
#[inline(always)]
unsafe fn running_sums(numbers: __m256i) -> (__m256i, __m256i) {
    // SAFETY: the caller vouches for the features.
    unsafe {
        let sums = _mm256_add_epi16(numbers, _mm256_bslli_epi128::<2>(numbers));
        let sums = _mm256_add_epi16(sums, _mm256_bslli_epi128::<4>(sums));
        let sums = _mm256_add_epi16(sums, _mm256_bslli_epi128::<8>(sums));
        let halves = _mm256_shuffle_epi8(sums, _mm256_set1_epi16(0x0f0e));
        (
            _mm256_add_epi16(sums, _mm256_permute2x128_si256::<0x08>(halves, halves)),
            _mm256_add_epi16(halves, _mm256_permute2x128_si256::<0x01>(halves, halves)),
        )
    }
}

impl RankKernel for Avx2 {
    #[inline(always)]
    fn lengths(self, block: &RunBlock) -> impl RunLengths {
        let body: [__m128i; 3] = bytemuck::cast(block.body);
        // SAFETY: `self` proves that the features are present, and these touch registers only.
        unsafe {
            let runs = if block.form() == Form::Lengths {
                [_mm256_set_m128i(body[1], body[0]), _mm256_zextsi128_si256(body[2])]
            } else {
                let low_bits = _mm256_cvtepu8_epi16(body[2]);
                [
                    _mm256_or_si256(
                        _mm256_slli_epi16::<4>(_mm256_cvtepu8_epi16(body[0])),
                        _mm256_and_si256(low_bits, _mm256_set1_epi16(15)),
                    ),
                    _mm256_or_si256(
                        _mm256_slli_epi16::<4>(_mm256_cvtepu8_epi16(body[1])),
                        _mm256_srli_epi16::<4>(low_bits),
                    ),
                ]
            };
            let lengths = [_mm256_srli_epi16::<3>(runs[0]), _mm256_srli_epi16::<3>(runs[1])];
            let (first_ends, first_total) = running_sums(lengths[0]);
            let second_ends = _mm256_add_epi16(running_sums(lengths[1]).0, first_total);
            let starts = [
                _mm256_sub_epi16(first_ends, lengths[0]),
                _mm256_sub_epi16(second_ends, lengths[1]),
            ];
            VectorLengths { runs, starts }
        }
    }
}
