//! What a classifier takes for a read.

/// A read: its letters as any string of bytes, or [`WithQualities`].
pub trait Sequenced {
    /// Its letters and its qualities, which are empty if it has none.
    fn with_qualities(&self) -> WithQualities<'_>;
}

/// A read with its base qualities, from which a [`Classifier`](crate::Classifier) tells how well it should match.
#[derive(Clone, Copy, Debug)]
pub struct WithQualities<'a> {
    /// The read's letters.
    pub letters: &'a [u8],
    /// One for each letter, as in FASTQ, or none.
    pub qualities: &'a [u8],
}

impl<T: AsRef<[u8]>> Sequenced for T {
    fn with_qualities(&self) -> WithQualities<'_> {
        WithQualities { letters: self.as_ref(), qualities: &[] }
    }
}

impl Sequenced for WithQualities<'_> {
    fn with_qualities(&self) -> WithQualities<'_> {
        *self
    }
}
