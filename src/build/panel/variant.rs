//! What one ALT allele does to its contig, and the blocks of a haplotype that has some.

use std::ops::Range;

use crate::align::lift_allele;
use crate::index::Block;
use crate::seq::complement;

/// So many replaced bases are substitutions, whatever they are. More must look like the bases that they replace, or are aligned to them.
const LONGEST_SUBSTITUTION: usize = 50;

/// What takes the place of some of a contig's bases.
pub enum Replacement {
    /// Some of the panel's letters. The last `paired` of them lie on the last of the replaced bases.
    Letters { span: Range<u64>, paired: u64 },
    /// The bases' reverse complement.
    Inversion,
}

pub struct Variant {
    /// The contig, by its number in the panel.
    pub contig: usize,
    /// The bases of REF, or those up to `END`, by which variants overlap.
    pub covered: Range<u64>,
    /// Those of them that it replaces.
    pub replaced: Range<u64>,
    pub replacement: Replacement,
    /// If its letters were aligned to those bases, their blocks, which count from the start of both.
    aligned: Box<[Block]>,
    /// Whether it is an indel or an inversion whose first covered base only says where it is.
    is_anchored: bool,
}

impl Variant {
    /// The change from `old`, at `start`, to `new`. Both are in upper case. The new letters that it needs go to `letters`.
    pub fn spelled(
        contig: usize,
        start: u64,
        old: &[u8],
        new: &[u8],
        letters: &mut Vec<u8>,
    ) -> Self {
        let covered = start..start + old.len() as u64;
        // Trimming the ends before the starts leaves an indel as far left as the anchor allows.
        let anchor = usize::from(old.first() == new.first());
        let pairs = old[anchor..].iter().rev().zip(new[anchor..].iter().rev());
        let suffix = pairs.take_while(|(old, new)| old == new).count();
        let (old, new) = (&old[..old.len() - suffix], &new[..new.len() - suffix]);
        let prefix = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        let (old, new) = (&old[prefix..], &new[prefix..]);

        let paired = old.len().min(new.len());
        let equal = old.iter().rev().zip(new.iter().rev()).filter(|(old, new)| old == new).count();
        let is_alike =
            paired <= LONGEST_SUBSTITUTION || old.len() == new.len() && 20 * equal >= 19 * paired;
        let inverted = old.iter().rev().map(|&letter| complement(letter));
        let mut aligned = Box::default();
        let replacement = if !is_alike && inverted.eq(new.iter().copied()) {
            Replacement::Inversion
        } else {
            let span = letters.len() as u64..(letters.len() + new.len()) as u64;
            letters.extend_from_slice(new);
            if !is_alike {
                aligned = lift_allele(new, old).into();
            }
            Replacement::Letters { span, paired: if is_alike { paired as u64 } else { 0 } }
        };
        let replaced = start + prefix as u64..covered.end - suffix as u64;
        let is_anchored = anchor == 1 && old.is_empty() != new.is_empty();
        Self { contig, covered, replaced, replacement, aligned, is_anchored }
    }

    /// A `<DEL>` or an `<INV>` of all the covered bases but the first.
    pub fn symbolic(contig: usize, covered: Range<u64>, is_inversion: bool) -> Self {
        let nothing = Replacement::Letters { span: 0..0, paired: 0 };
        let replacement = if is_inversion { Replacement::Inversion } else { nothing };
        let replaced = covered.start + 1..covered.end;
        Self { contig, covered, replaced, replacement, aligned: Box::default(), is_anchored: true }
    }

    fn replaced_len(&self) -> u64 {
        self.replaced.end - self.replaced.start
    }

    /// The number of letters that it puts in.
    fn len(&self) -> u64 {
        match &self.replacement {
            Replacement::Letters { span, .. } => span.end - span.start,
            Replacement::Inversion => self.replaced_len(),
        }
    }

    /// Whether it is skipped on a haplotype whose last variant so far is `before`. As in `bcftools consensus`, an anchor
    /// may be the last base of a variant that is no insertion.
    pub fn overlaps(&self, before: &Self) -> bool {
        let may_share = self.is_anchored && before.len() <= before.replaced_len();
        self.contig == before.contig
            && self.covered.start + u64::from(may_share) < before.covered.end
    }
}

/// The lift of a target of `len` bases with some variants, which are in order and do not overlap.
pub fn blocks<'a>(
    target: usize,
    len: u64,
    variants: impl Iterator<Item = &'a Variant>,
) -> Vec<Block> {
    let mut blocks: Vec<Block> = Vec::new();
    let mut push = |start, on_target: Range<u64>, is_reverse: bool| {
        let (target_start, len) = (on_target.start, on_target.end - on_target.start);
        match blocks.last_mut() {
            _ if len == 0 => {}
            Some(last)
                if !is_reverse
                    && !last.is_reverse
                    && (last.end(), last.target_end()) == (start, target_start) =>
            {
                last.len += len;
            }
            _ => blocks.push(Block { start, len, target, target_start, is_reverse }),
        }
    };
    // How far the haplotype and the target have been lifted.
    let (mut spelled, mut passed) = (0, 0);
    for variant in variants {
        let Range { start, end } = variant.replaced;
        push(spelled, passed..start, false);
        spelled += start - passed + variant.len();
        for block in &variant.aligned {
            push(
                spelled - variant.len() + block.start,
                start + block.target_start..start + block.target_end(),
                false,
            );
        }
        match variant.replacement {
            Replacement::Letters { paired, .. } => push(spelled - paired, end - paired..end, false),
            Replacement::Inversion => push(spelled - variant.len(), start..end, true),
        }
        passed = end;
    }
    push(spelled, passed..len, false);
    blocks.shrink_to_fit();
    blocks
}
