//! An interval of rows.

/// A suffix-array interval: the rows of the suffixes that start with some string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    pub lo: u64,
    pub hi: u64,
}

impl Rows {
    #[inline(always)]
    pub fn new(lo: u64, count: u64) -> Self {
        Self { lo, hi: lo + count }
    }

    #[inline(always)]
    pub fn count(self) -> u64 {
        self.hi.saturating_sub(self.lo)
    }

    #[inline(always)]
    pub fn contains(self, row: u64) -> bool {
        row.wrapping_sub(self.lo) < self.hi.wrapping_sub(self.lo)
    }
}
