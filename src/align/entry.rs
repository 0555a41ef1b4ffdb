//! The library's methods for aligning.

use rayon::prelude::*;

use super::{Aligner, Alignment, FragmentLengths, FragmentLetters, Placement};
use crate::error::Result;
use crate::index::{Coordinates, Index};
use crate::search::check_read;

/// The reads or pairs that a thread takes at a time, and the pairs from which their fragments' length is estimated.
const CHUNK: usize = 256;
const SAMPLE: usize = 512;

/// How reads are aligned. The default is that of `memfind align`.
///
/// ```
/// use memfind::{AlignOptions, IndexBuilder};
///
/// let chr1 = "GGCTTAACGATCCGTAGATTACAGGCTAATCGCCATGTTAGCAAGTCCGATTGACCTAGA";
/// let builder = IndexBuilder::new().reference("ref#0").add_sequence("ref#0#chr1", chr1)?;
/// let index = builder.add_sequence("sample#1#contig", chr1.replace("GCCATG", "GCTATG"))?.build()?;
/// let reads = [chr1[5..55].replace("GCCATG", "GCTATG")];
///
/// let lifted = &index.align_many(&reads, &AlignOptions::default())?[0][0];
/// assert_eq!((index.reference_name(lifted.sequence).unwrap(), lifted.edits), (&b"chr1"[..], 1));
/// let own = &index.align_many(&reads, &AlignOptions::default().lift(false))?[0][0];
/// assert_eq!((index.sequence_name(own.sequence).unwrap(), own.edits), (&b"sample#1#contig"[..], 0));
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct AlignOptions {
    no_lift: bool,
    lengths: Option<FragmentLengths>,
}

impl AlignOptions {
    /// Whether alignments are lifted to the index's reference, if it has one. By default they are.
    pub fn lift(self, lift: bool) -> Self {
        Self { no_lift: !lift, ..self }
    }

    /// The mean and the standard deviation of the pairs' fragments' lengths. By default they are estimated from the pairs, and if
    /// those are too few, up to 1,000 bases count as proper.
    pub fn fragment_length(self, mean: f64, deviation: f64) -> Self {
        Self { lengths: Some(FragmentLengths::new(mean, deviation)), ..self }
    }
}

/// The alignments of two mates. See [`Index::align_pairs`] for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlignedPair {
    /// Those of each mate, as [`Index::align`] lists them.
    pub mates: [Vec<Alignment>; 2],
    /// Whether the primary alignments face each other at a likely distance.
    pub is_proper: bool,
}

impl Index {
    /// Aligns a read, with mismatches and gaps, as `memfind align` does by default. See [`Alignment`] for an example.
    ///
    /// The primary alignment comes first, and then any supplementary ones. A read that aligns nowhere has none. If the index
    /// has a reference, they are lifted to it.
    ///
    /// # Errors
    /// As for [`Self::search`], and [`Error::Input`](crate::Error::Input) if shards have different references.
    pub fn align(&self, read: impl AsRef<[u8]>) -> Result<Vec<Alignment>> {
        let [alignments, _] = place(&self.aligner(&AlignOptions::default())?, &[&[read.as_ref()]])?
            .remove(0)
            .alignments;
        Ok(alignments)
    }

    /// What [`Self::align`] gives for each of some reads, several times faster, and on the threads of the current rayon pool.
    /// See [`AlignOptions`] for an example.
    ///
    /// # Errors
    /// As for [`Self::align`].
    pub fn align_many<R: AsRef<[u8]>>(
        &self,
        reads: &[R],
        options: &AlignOptions,
    ) -> Result<Vec<Vec<Alignment>>> {
        let reads: Vec<_> = reads.iter().map(AsRef::as_ref).collect();
        let placements = place_all(&self.aligner(options)?, &Vec::from_iter(reads.chunks(1)))?;
        Ok(placements.into_iter().map(|Placement { alignments: [first, _], .. }| first).collect())
    }

    /// The same for pairs, in which each mate helps to place the other.
    ///
    /// ```
    /// use memfind::{AlignOptions, IndexBuilder, Strand};
    ///
    /// let chr1 = "GGCTTAACGATCCGTAGATTACAGGCTAATCGCCATGTTAGCAAGTCCGATTGACCTAGA";
    /// let index = IndexBuilder::new().add_sequence("chr1", chr1)?.build()?;
    /// let pairs = [(&chr1[..35], "TCTAGGTCAATCGGACTTGCTAACATGGCGATTAG")];
    /// let pair = &index.align_pairs(&pairs, &AlignOptions::default())?[0];
    /// assert!(pair.is_proper);
    /// assert_eq!((pair.mates[1][0].start, pair.mates[1][0].strand), (25, Strand::Reverse));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::align`].
    pub fn align_pairs<R: AsRef<[u8]>>(
        &self,
        pairs: &[(R, R)],
        options: &AlignOptions,
    ) -> Result<Vec<AlignedPair>> {
        let pairs: Vec<_> =
            pairs.iter().map(|(one, other)| [one.as_ref(), other.as_ref()]).collect();
        let pairs: Vec<FragmentLetters> = pairs.iter().map(|pair| &pair[..]).collect();
        let mut aligner = self.aligner(options)?;
        if options.lengths.is_none() {
            check(&pairs)?;
            let sample: Vec<_> = pairs.iter().copied().step_by(pairs.len() / SAMPLE + 1).collect();
            aligner.lengths =
                aligner.sample_lengths(&sample)?.estimate().unwrap_or(FragmentLengths::UNKNOWN);
        }
        let pair = |placed: Placement| AlignedPair {
            mates: placed.alignments,
            is_proper: placed.is_proper_pair,
        };
        Ok(place_all(&aligner, &pairs)?.into_iter().map(pair).collect())
    }

    fn aligner(&self, options: &AlignOptions) -> Result<Aligner<'_>> {
        let coordinates = match options.no_lift {
            true => Coordinates::own(&self.sequences),
            false => Coordinates::lifted(&self.sequences)?,
        };
        let lengths = options.lengths.clone().unwrap_or(FragmentLengths::UNKNOWN);
        Ok(Aligner { lengths, ..Aligner::new(self, coordinates) })
    }
}

/// An error names the read or pair by its number among all.
fn check(fragments: &[FragmentLetters]) -> Result<()> {
    let mut numbered = fragments.iter().enumerate();
    numbered
        .try_for_each(|(number, reads)| reads.iter().try_for_each(|read| check_read(number, read)))
}

fn place(aligner: &Aligner, fragments: &[FragmentLetters]) -> Result<Vec<Placement>> {
    let mut placements = Vec::with_capacity(fragments.len());
    aligner.align(fragments, |placement| -> Result<()> {
        placements.push(placement);
        Ok(())
    })?;
    Ok(placements)
}

fn place_all(aligner: &Aligner, fragments: &[FragmentLetters]) -> Result<Vec<Placement>> {
    check(fragments)?;
    // One read starts no threads.
    if fragments.len() <= 1 {
        return place(aligner, fragments);
    }
    let chunk = CHUNK.min(fragments.len() / rayon::current_num_threads() + 1);
    let chunks = fragments.par_chunks(chunk).map(|chunk| place(aligner, chunk));
    Ok(chunks.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}
