//! The reference's sequences as one flat text, with the loci of sampled k-mers in it.
//!
//! A *locus* is a place and a strand on the reference. A k-mer's loci are those to which its occurrences in all sequences lift,
//! so their number does not grow with the haplotypes. A k-mer that the reference lacks is listed only if it has several.

use std::ops::Range;

use crate::accel::{Landmark, LandmarkPlan, Landmarks};
use crate::seq::Packed;
use crate::store::{Array, Ints, persist};

/// A k-mer with more loci is *frequent*, and they are not listed.
const MAX_LOCI: usize = 64;
/// About one look-up in 80 then also gives the loci of another k-mer.
const CHECK_BITS: u32 = 8;

/// The lift's targets end to end, at two bits a letter. A letter that is no base reads as A.
#[derive(Clone)]
pub struct TargetText {
    /// Where each target starts, and where the last ends.
    starts: Ints,
    words: Array<u64>,
    /// Tells the references of two shards apart.
    pub checksum: u32,
}

impl TargetText {
    pub fn new(starts: &[u64], words: Vec<u64>) -> Self {
        let checksum = crc32fast::hash(bytemuck::cast_slice(&words));
        Self { starts: Ints::from_slice(starts), words: words.into(), checksum }
    }

    #[inline]
    pub fn letters(&self) -> Packed<'_> {
        Packed(&self.words)
    }

    #[inline]
    pub fn len(&self) -> u64 {
        self.starts.get(self.starts.len() - 1)
    }

    pub fn target_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn span(&self, target: usize) -> Range<u64> {
        self.starts.span(target)
    }

    #[inline]
    pub fn target_at(&self, position: u64) -> usize {
        self.starts.first_above(1..self.starts.len() - 1, position) - 1
    }

    /// The length of the k-mers that are sampled. A random one then occurs less than once in 60,000 tries.
    pub fn k(&self) -> u64 {
        u64::from(self.len().max(1).ilog(4) + 9).next_multiple_of(2).clamp(16, 32)
    }
}

persist!(TargetText { starts, words, checksum } if |text| text.starts.len() >= 2);

#[derive(Clone)]
pub struct LocusTable {
    pub text: TargetText,
    pub landmarks: Landmarks,
}

impl LocusTable {
    /// `variants` are the hashes of k-mers that differ from the text, each with an entry that [`Self::entry`] gave. Sorting takes
    /// about `memory` bytes.
    pub fn new(text: TargetText, variants: &[(u64, u64)], memory: u64) -> Self {
        let plan = LandmarkPlan { k: text.k(), copies_percent: 100, max_occurrences: MAX_LOCI };
        let landmarks =
            Landmarks::with_more(text.letters(), text.len(), plan, memory, CHECK_BITS, variants);
        Self { text, landmarks }
    }

    /// The entry for a sampled k-mer that lies at a position of the text, or whose reverse complement does.
    #[inline]
    pub fn entry(&self, kmer: Landmark, position: u64, is_reverse: bool) -> u64 {
        if kmer.is_flipped == is_reverse { position } else { self.mirror(position) }
    }

    /// The inverse of [`Self::entry`].
    #[inline]
    pub fn locus(&self, kmer: Landmark, entry: u64) -> (u64, bool) {
        let is_mirrored = entry >= self.text.len();
        (if is_mirrored { self.mirror(entry) } else { entry }, is_mirrored != kmer.is_flipped)
    }

    #[inline]
    fn mirror(&self, position: u64) -> u64 {
        (2 * self.text.len()).saturating_sub(position + self.landmarks.k())
    }

    /// The only entry of a frequent k-mer.
    #[inline]
    pub fn frequent(&self) -> u64 {
        2 * self.text.len()
    }

    /// The entries for a slot of the table. Now and then they include those of another k-mer.
    #[inline]
    pub fn entries(&self, slot: usize, bucket: Range<usize>) -> impl Iterator<Item = u64> {
        let entries = bucket.map(move |entry| self.landmarks.table.entry(entry, slot));
        entries.filter_map(|(entry, is_checked)| is_checked.then_some(entry))
    }

    /// As [`Self::entries`], for a k-mer that is looked up by itself.
    pub fn entries_of(&self, hash: u64) -> impl Iterator<Item = u64> {
        let slot = self.landmarks.table.slot(hash);
        self.entries(slot, self.landmarks.table.bucket(slot))
    }
}

persist!(LocusTable { text, landmarks });
