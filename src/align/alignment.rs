//! Stage 7: the alignments that are reported, with their differences from the reference.
//!
//! Gaps are left-aligned, as variant callers expect, and the CIGAR, `MD` and `NM` take one pass over each alignment.

use super::candidate::Candidate;
use super::cigar::{AlignedLetters, Cigar, CigarStep};
use super::read::EncodedRead;
use super::scores::equal_prefix;
use super::target::TextWindow;
use crate::search::Strand;
use crate::seq::LETTERS;

/// What an alignment is to its read, as in SAM.
///
/// ```
/// use memfind::{AlignmentKind, IndexBuilder};
///
/// let chr1 = "GGCTTAACGATCCGTAGATTACAGGCTAATCGCCATGTTAGCAAGTCCGATTGACCTAGA";
/// let chr2 = "TCAGTGCACTTGGAACGCTATACCGGTTCAAGATGCGTCATTCGAGACTTACGGCATAGC";
/// let index = IndexBuilder::new().add_sequence("chr1", chr1)?.add_sequence("chr2", chr2)?.build()?;
///
/// let chimera = [chr1, &chr2[..40]].concat();
/// let parts: Vec<_> = index.align(chimera)?.iter().map(|part| (part.kind, part.sequence)).collect();
/// assert_eq!(parts, [(AlignmentKind::Primary, 0), (AlignmentKind::Supplementary, 1)]);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AlignmentKind {
    /// The best one.
    Primary,
    /// The best one for another part of the read.
    Supplementary,
    /// Another place for a part that one of those holds.
    Secondary,
}

/// Part of a read, aligned with part of a reference sequence. Coordinates are from 0 and half-open.
///
/// ```
/// let genome = "GGCTTAACGATCCGTAGATTACAGGCTAATCGCCATGTTAGCAAGTCCGATTGACCTAGA";
/// let index = memfind::IndexBuilder::new().add_sequence("chr", genome)?.build()?;
/// let read = genome[5..55].replace("GCCATG", "GCTATG");
/// let alignment = &index.align(read)?[0];
/// assert_eq!((alignment.start, alignment.end), (5, 55));
/// assert_eq!((&*alignment.cigar, &*alignment.differences, alignment.score), ("50M", "28C21", 45));
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Alignment {
    /// Whether it is primary, supplementary or secondary.
    pub kind: AlignmentKind,
    /// The reference sequence, by its number for [`Index::sequence_name`](crate::Index::sequence_name), and if the
    /// alignment is lifted, for [`Index::reference_name`](crate::Index::reference_name).
    pub sequence: usize,
    /// The strand.
    pub strand: Strand,
    /// Its leftmost base on the forward strand.
    pub start: u64,
    /// One past its rightmost.
    pub end: u64,
    /// Where it starts in the read as that was given.
    pub read_start: usize,
    /// Where it ends there.
    pub read_end: usize,
    /// Its operations M, I and D along the forward strand, without clips.
    pub cigar: String,
    /// SAM's `MD`: the reference's letters where the read differs.
    pub differences: String,
    /// SAM's `NM`: the letters that are mismatched, inserted or deleted.
    pub edits: u64,
    /// The letters that are equal in the read and the reference.
    pub matches: u64,
    /// SAM's `AS`. In a read of under 400 letters, that is 1 for a match, -4 for a mismatch, and for a gap of k letters the
    /// greater of -(6 + k) and -26. In a longer one it is 2, -4, and the greater of -(4 + 2k) and -(24 + k). An N is -1.
    /// In a lifted alignment, the differences from the reference that some haplotype has cost nothing.
    pub score: i64,
    /// SAM's `XS`: the best score of another place that was aligned for this part of the read, or 0.
    pub rival_score: i64,
    /// The Phred-scaled chance, up to 60, that this part of the read belongs elsewhere.
    pub mapping_quality: u8,
}

fn push_number(text: &mut String, number: usize) {
    text.push_str(itoa::Buffer::new().format(number));
}

impl Alignment {
    pub(super) fn new(
        kind: AlignmentKind,
        candidate: &Candidate,
        mapping_quality: u8,
        read: &EncodedRead,
        window: &mut TextWindow,
    ) -> Self {
        let Candidate { sequence, strand, .. } = *candidate;
        let mut span = candidate.span.clone();
        let mut part = read.orient(strand, candidate.part.clone());
        let mut ours = &read.on(strand)[part.clone()];
        // A lifted candidate has the score of its haplotype.
        let is_lifted = window.coordinates.is_lifted();
        let is_exact = !is_lifted && candidate.score == read.scores.perfect(ours.len());
        let mut theirs = if is_exact { ours } else { window.codes(sequence, span.clone()) };

        let mut left_aligned;
        let mut cigar = &candidate.cigar;
        if cigar.operations().len() > 1 {
            left_aligned = cigar.left_aligned(ours, theirs);
            if let Some(gap) = left_aligned.take_leading_gap() {
                part.start += gap.read_len();
                span.start += gap.text_len() as u64;
                ours = &ours[gap.read_len()..];
                theirs = &theirs[gap.text_len()..];
            }
            if let Some(gap) = left_aligned.take_trailing_gap() {
                part.end -= gap.read_len();
                span.end -= gap.text_len() as u64;
            }
            cigar = &left_aligned;
        }
        let part = read.orient(strand, part);
        let mut alignment = Self {
            kind,
            sequence,
            strand,
            start: span.start,
            end: span.end,
            read_start: part.start,
            read_end: part.end,
            cigar: String::new(),
            differences: String::new(),
            edits: 0,
            matches: 0,
            score: if is_lifted { candidate.score } else { read.scores.of(cigar, ours, theirs) },
            rival_score: 0,
            mapping_quality,
        };
        alignment.describe(cigar, ours, theirs);
        alignment
    }

    /// Fills in the CIGAR, `MD`, `NM` and the matches.
    fn describe(&mut self, cigar: &Cigar, read: &[u8], text: &[u8]) {
        let letter = |&code: &u8| char::from(LETTERS[usize::from(code)]);
        // The matches since the last difference.
        let mut run = 0;
        for AlignedLetters { step, read: mut ours, text: mut theirs } in cigar.over(read, text) {
            let len = ours.len().max(theirs.len());
            push_number(&mut self.cigar, len);
            self.cigar.push(['M', 'I', 'D'][step as usize]);
            if step == CigarStep::Deletion {
                push_number(&mut self.differences, std::mem::take(&mut run));
                self.differences.push('^');
                self.differences.extend(theirs.iter().map(letter));
            } else if step == CigarStep::Match {
                loop {
                    let equal = equal_prefix(ours, theirs);
                    run += equal;
                    self.matches += equal as u64;
                    let Some(other) = theirs.get(equal) else { break };
                    push_number(&mut self.differences, std::mem::take(&mut run));
                    self.differences.push(letter(other));
                    ours = &ours[equal + 1..];
                    theirs = &theirs[equal + 1..];
                }
            }
            self.edits += len as u64;
        }
        self.edits -= self.matches;
        push_number(&mut self.differences, run);
    }
}
