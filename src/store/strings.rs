//! A list of byte strings, end to end.

use super::{Array, Ints, persist, prefetch};

#[derive(Clone)]
pub struct Strings {
    bytes: Array<u8>,
    /// Where each starts in `bytes`, and where the last ends.
    starts: Ints,
}

impl Strings {
    pub fn new(strings: &[impl AsRef<[u8]>]) -> Self {
        let mut bytes = Vec::new();
        let mut starts = vec![0];
        for string in strings {
            bytes.extend_from_slice(string.as_ref());
            starts.push(bytes.len() as u64);
        }
        Self::from_parts(bytes.into(), &starts)
    }

    pub fn from_parts(bytes: Array<u8>, starts: &[u64]) -> Self {
        Self { bytes, starts: Ints::from_slice(starts) }
    }

    pub fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The string at `index`, or an empty one past the end.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let span = self.starts.span(index);
        self.bytes.get(span.start as usize..span.end as usize).unwrap_or_default()
    }

    #[inline]
    pub fn prefetch(&self, index: usize) {
        prefetch(&self.bytes, self.starts.get(index) as usize);
    }
}

persist!(Strings { bytes, starts });
