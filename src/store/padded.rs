//! Reading a slice at any index without a branch, which only a damaged index needs.

/// A slice that gives its last item for any index past its end.
#[derive(Clone, Copy)]
pub struct Clamped<'a, T> {
    items: &'a [T],
    last: usize,
}

impl<'a, T> Clamped<'a, T> {
    /// Panics if there is no item.
    #[inline(always)]
    pub fn new(items: &'a [T]) -> Self {
        Self { items, last: items.len().strict_sub(1) }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> &'a T {
        // SAFETY: `new` makes sure of an item at `last`.
        unsafe { self.items.get_unchecked(index.min(self.last)) }
    }

    #[inline(always)]
    pub fn all(&self) -> &'a [T] {
        self.items
    }
}

/// The longest load.
pub const PADDING: usize = 64;

/// Bytes whose last [`PADDING`] hold nothing. A load from past their start reads those instead, so any address is safe.
#[derive(Clone, Copy)]
pub struct Padded<'a>(&'a [u8]);

impl<'a> Padded<'a> {
    /// Too few bytes count as zeros.
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(if bytes.len() >= PADDING { bytes } else { &[0; PADDING] })
    }

    /// Where the padding starts.
    #[inline(always)]
    pub fn last_start(self) -> u64 {
        (self.0.len() - PADDING) as u64
    }

    #[inline(always)]
    pub fn get<const N: usize>(self, at: u64) -> &'a [u8; N] {
        const { assert!(N <= PADDING) };
        let at = at.min(self.last_start()) as usize;
        // SAFETY: `new` makes sure of `PADDING` bytes, so that many follow `at`. An array of bytes needs no alignment.
        unsafe { &*self.0.as_ptr().add(at).cast() }
    }

    /// All from some address on, which are at least [`PADDING`].
    #[inline(always)]
    pub fn from(self, at: u64) -> &'a [u8] {
        &self.0[at.min(self.last_start()) as usize..]
    }

    #[inline(always)]
    pub fn load<const N: usize>(self, at: u64) -> [u8; N] {
        *self.get(at)
    }

    /// At least 57 bits starting at `bit`, lowest first.
    #[inline(always)]
    pub fn bits_at(self, bit: u64) -> u64 {
        u64::from_le_bytes(self.load(bit / 8)) >> (bit % 8)
    }

    #[inline(always)]
    pub fn prefetch(self, at: u64) {
        super::prefetch(self.0, at as usize);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loads_stay_within_the_bytes() {
        let bytes: Vec<u8> = (0..90).collect();
        assert_eq!(Padded::new(&bytes).load::<2>(7), [7, 8]);
        assert_eq!(Padded::new(&bytes).load::<PADDING>(u64::MAX), bytes[90 - PADDING..]);
        assert_eq!(Padded::new(&bytes[..9]).load::<2>(7), [0, 0]);
        assert_eq!([7, 89, 90].map(|index| *Clamped::new(&bytes).get(index)), [7, 89, 89]);
    }
}
