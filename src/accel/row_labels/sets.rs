//! Numbered sets of labels, as bits.

#[derive(Default)]
pub struct LabelSets {
    labels: usize,
    /// The words of `bits` that each set takes.
    words: usize,
    bits: Vec<u64>,
}

impl LabelSets {
    /// Starts afresh with some empty sets, of one label or more.
    pub fn reset(&mut self, sets: usize, labels: usize) {
        (self.labels, self.words) = (labels, labels.div_ceil(64));
        self.bits.clear();
        self.bits.resize(sets * self.words, 0);
    }

    /// Only a damaged index gives a label past the last, and that counts as the last.
    #[inline(always)]
    pub fn insert(&mut self, set: usize, label: usize) {
        let label = label.min(self.labels - 1);
        self.bits[set * self.words + label / 64] |= 1 << (label % 64);
    }

    /// A set's first 64 labels.
    #[inline(always)]
    pub(super) fn mask(&self, set: usize) -> u64 {
        self.bits[set * self.words]
    }

    #[inline(always)]
    pub(super) fn insert_mask(&mut self, set: usize, mask: u64) {
        self.bits[set * self.words] |= mask & self.full_mask();
    }

    #[inline(always)]
    fn full_mask(&self) -> u64 {
        u64::MAX >> 64usize.saturating_sub(self.labels)
    }

    /// True only if a set has every label. It is cheap, and tells only of sets of one word.
    #[inline(always)]
    pub(super) fn is_full(&self, set: usize) -> bool {
        self.words == 1 && self.mask(set) == self.full_mask()
    }

    /// Passes `visit` a set's labels, in order.
    #[inline]
    pub fn for_each(&self, set: usize, mut visit: impl FnMut(usize)) {
        for (number, &word) in self.bits[set * self.words..][..self.words].iter().enumerate() {
            let mut rest = word;
            while rest != 0 {
                visit(64 * number + rest.trailing_zeros() as usize);
                rest &= rest - 1;
            }
        }
    }
}
