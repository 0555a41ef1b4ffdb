//! What both layouts of the BWT share: blocks of equally many rows, and 64-bit LF values for each
//! group of `SPAN` blocks, so that a block needs only small counts.

use bytemuck::Pod;

use super::RunList;
use crate::store::{Array, Decoder, Encoder, Persist, prefetch};

/// There is at least one block, and a base for every block.
pub(super) struct Blocks<B, const SPAN: usize> {
    blocks: Array<B>,
    bases: Array<[u64; 4]>,
}

impl<B: Pod + Send + Sync, const SPAN: usize> Blocks<B, SPAN> {
    /// Cuts the runs into blocks of `width` rows, and one more so that row n has a block too.
    ///
    /// `make` gets the LF value of each letter at a block's first row, less its base, and its runs.
    pub fn new(
        list: &RunList,
        width: u64,
        mut make: impl FnMut([u32; 4], &[(u8, u64)]) -> B,
    ) -> Self {
        let count = (list.rows() / width) as usize + 1;
        let (mut blocks, mut bases) = (Vec::with_capacity(count), Vec::new());
        let (mut lf, mut all_runs, mut runs) = (list.first_rows(), list.iter(), Vec::new());
        let mut current = all_runs.next();
        for block in 0..count {
            if block % SPAN == 0 {
                bases.push([lf[0], lf[1], lf[2], lf[3]]);
            }
            let counts =
                std::array::from_fn(|letter| (lf[letter] - bases[block / SPAN][letter]) as u32);
            let mut room = width;
            runs.clear();
            while let (1.., Some((letter, len))) = (room, current) {
                let taken = len.min(room);
                runs.push((letter, taken));
                lf[usize::from(letter)] += taken;
                room -= taken;
                current = if taken == len { all_runs.next() } else { Some((letter, len - taken)) };
            }
            blocks.push(make(counts, &runs));
        }
        Self::checked(blocks.into(), bases.into()).expect("a base for every group")
    }
}

impl<B, const SPAN: usize> Blocks<B, SPAN> {
    fn checked(blocks: Array<B>, bases: Array<[u64; 4]>) -> Option<Self> {
        (!blocks.is_empty() && bases.len() == blocks.len().div_ceil(SPAN))
            .then_some(Self { blocks, bases })
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_, B, SPAN> {
        View { blocks: &self.blocks, bases: &self.bases, last: self.blocks.len() - 1 }
    }
}

impl<B: Pod, const SPAN: usize> Persist for Blocks<B, SPAN> {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.array(&self.blocks);
        out.array(&self.bases);
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Self::checked(from.array()?, from.array()?)
    }
}

/// [`Blocks`], in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
pub(super) struct View<'a, B, const SPAN: usize> {
    blocks: &'a [B],
    bases: &'a [[u64; 4]],
    last: usize,
}

impl<'a, B: Copy, const SPAN: usize> View<'a, B, SPAN> {
    /// A block and its bases. Only a damaged index asks for one past the last, and gets the last.
    #[inline(always)]
    pub fn get(self, index: usize) -> (&'a B, &'a [u64; 4]) {
        let index = index.min(self.last);
        // SAFETY: `Blocks::checked` saw a block at `last`, and a base for every block.
        unsafe { (self.blocks.get_unchecked(index), self.bases.get_unchecked(index / SPAN)) }
    }

    #[inline(always)]
    pub fn prefetch_block(self, index: usize) {
        prefetch(self.blocks, index);
    }
}
