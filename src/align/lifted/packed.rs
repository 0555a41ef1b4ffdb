//! Comparing a read with the reference's flat text, a word of letters at a time.

use crate::accel::Landmark;
use crate::align::anchor::Anchor;
use crate::index::{Coordinates, LocusTable, TargetText};
use crate::search::Strand;
use crate::seq::{DnaBuf, Packed};

/// A read at two bits a letter. A letter that is no base reads as some base.
pub struct PackedRead<'a> {
    pub coordinates: Coordinates<'a>,
    pub text: &'a TargetText,
    forward: DnaBuf,
    /// Made when it is first needed.
    reverse: std::cell::OnceCell<DnaBuf>,
}

impl<'a> PackedRead<'a> {
    /// `coordinates` are lifted.
    pub fn new(coordinates: Coordinates<'a>, forward: DnaBuf) -> Self {
        let text = &coordinates.tables().next().expect("they are lifted").text;
        Self { coordinates, text, forward, reverse: Default::default() }
    }

    pub fn len(&self) -> usize {
        self.forward.len() as usize
    }

    /// As [`EncodedRead::on`](crate::align::read::EncodedRead::on).
    #[inline]
    pub fn on(&self, strand: Strand) -> Packed<'_> {
        match strand {
            Strand::Forward => self.forward.packed(),
            Strand::Reverse => self.reverse.get_or_init(|| self.forward.revcomp()).packed(),
        }
    }

    /// The positions that an anchor's sequence has in the text.
    fn span_of(&self, anchor: &Anchor) -> std::ops::Range<u64> {
        self.text.span(self.coordinates.target_of(anchor.sequence).unwrap_or(0))
    }

    /// How many of an anchor's letters differ from the reference.
    pub fn mismatches(&self, anchor: &Anchor) -> usize {
        let position = self.span_of(anchor).start + anchor.start;
        let ours = self.on(anchor.strand);
        ours.mismatches(anchor.read_start as u64, self.text.letters(), position, anchor.len as u64)
    }

    /// The letters that are equal on an anchor's diagonal before it, and those after it.
    pub fn equal_beside(&self, anchor: &Anchor) -> [usize; 2] {
        let (ours, theirs, span) =
            (self.on(anchor.strand), self.text.letters(), self.span_of(anchor));
        let (start, end) = (span.start + anchor.start, span.start + anchor.end());
        let room = span.end.saturating_sub(end).min((self.len() - anchor.read_end()) as u64);
        [
            ours.lcs(anchor.read_start as u64, theirs, start, anchor.start) as usize,
            ours.lcp(anchor.read_end() as u64, theirs, end, room) as usize,
        ]
    }

    /// An anchor with the equal letters on either side of it.
    pub fn widened(&self, anchor: Anchor) -> Anchor {
        let [before, after] = self.equal_beside(&anchor);
        Anchor { len: anchor.len + after, ..anchor }.lengthened_left(before)
    }

    /// The anchor that an entry of the table gives to the sampled k-mer at `start`, unless the k-mer differs from the reference
    /// there in over `max_mismatches` letters, as it does if the entry is another k-mer's.
    pub fn hit(
        &self,
        table: &LocusTable,
        (start, kmer): (usize, Landmark),
        entry: u64,
        max_mismatches: usize,
    ) -> Option<Anchor> {
        let len = table.landmarks.k() as usize;
        let (position, is_reverse) = table.locus(kmer, entry);
        let target = self.text.target_at(position);
        let span = self.text.span(target);
        let (strand, read_start) = match is_reverse {
            true => (Strand::Reverse, self.len() - start - len),
            false => (Strand::Forward, start),
        };
        let sequence = self.coordinates.sequence_of(target);
        let anchor =
            Anchor::new(sequence, strand, position.checked_sub(span.start)?, read_start, len);
        (position + len as u64 <= span.end && self.mismatches(&anchor) <= max_mismatches)
            .then_some(anchor)
    }
}
