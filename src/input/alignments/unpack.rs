//! Gives the reads that `samtools fastq` would: each primary record, in its sequenced orientation,
//! with `/1` or `/2` after a mate's name.

use super::{Alignment, Alignments, Parts, bam, flag, sam};
use crate::input::batch::{Span, first_word};
use crate::input::{Format, Mate, Records, Role};

/// The letter of each of BAM's codes. A code has a bit for each of A, C, G and T that it may be.
const LETTERS: [u8; 16] = *b"=ACMGRSVTWYHKDBN";
const COMPLEMENTS: [u8; 16] = *b"=TGKCYSBAWRDMHVN";
/// Qualities are written from `!` to `~`.
const MAX_QUALITY: u8 = b'~' - b'!';
/// What stands for a missing quality in FASTQ, as in `samtools fastq`.
const SOME_QUALITY: u8 = b'B';

/// BAM's code for a letter in either case. U is T, and what is no nucleotide code is N.
#[inline]
pub fn letter_code(letter: u8) -> u8 {
    static CODES: [u8; 256] = {
        let (mut codes, mut code) = ([15; 256], 0);
        while code < LETTERS.len() {
            codes[LETTERS[code] as usize] = code as u8;
            code += 1;
        }
        codes[b'U' as usize] = codes[b'T' as usize];
        codes
    };
    CODES[usize::from(letter.to_ascii_uppercase())]
}

/// A record that cannot be read, and why.
pub type Fault<'a> = (Alignment<'a>, &'static str);

impl Alignments {
    /// The reads, a pair's first mate first, and whether any has tags. With `pairs`, a group's two
    /// reads are marked as mates.
    pub(in crate::input) fn unpack(
        &self,
        role: Role,
        pairs: bool,
    ) -> Result<(Records, bool), Fault<'_>> {
        let (mut records, mut has_tags) = (Records::default(), false);
        records.buffer.reserve(self.buffer.len());
        for group in self.groups() {
            let mut primaries = group.filter(Alignment::is_primary);
            let mut reads = [primaries.next(), primaries.next()];
            let is_pair = reads[1].is_some();
            if reads[1].is_some_and(|read| read.mate() == Mate::First) {
                reads.reverse();
            }
            for read in reads.into_iter().flatten() {
                let parts = match self.format {
                    Format::Bam => bam::split(read.bytes).map(|(_, parts)| parts).ok_or("corrupt"),
                    _ => sam::split(read.bytes),
                };
                let parts = parts.map_err(|cause| (read, cause))?;
                has_tags |= parts.has_tags;
                let span = self.write_read(&mut records.buffer, read, &parts, role);
                if memchr::memchr(b'=', &records.buffer[span.letters.clone()]).is_some() {
                    let cause = "its bases are written as `=`, for those of a reference that memfind does not have; use the file from before `samtools calmd -e`";
                    return Err((read, cause));
                }
                records.spans.push(span);
                records
                    .origins
                    .push((read.place, if pairs && is_pair { read.mate() } else { Mate::Alone }));
            }
        }
        Ok((records, has_tags))
    }

    /// Appends a read as FASTQ, or as much of that as the role needs.
    fn write_read(&self, text: &mut Vec<u8>, read: Alignment, parts: &Parts, role: Role) -> Span {
        let (start, reverse) = (text.len(), read.flags & flag::REVERSE != 0);
        text.push(b'@');
        text.extend_from_slice(&read.name[first_word(read.name)]);
        text.extend_from_slice(read.mate().suffix());
        let word = start + 1..text.len();
        text.push(b'\n');

        let letters = text.len()..text.len() + parts.len;
        let table = if reverse { &COMPLEMENTS } else { &LETTERS };
        let letter = |code: u8| table[usize::from(code & 15)];
        if self.format == Format::Bam {
            text.resize(letters.start + 2 * parts.letters.len(), 0);
            for (two, &byte) in
                text[letters.start..].as_chunks_mut().0.iter_mut().zip(parts.letters)
            {
                *two = [letter(byte >> 4), letter(byte)];
            }
            text.truncate(letters.end);
        } else {
            text.extend(parts.letters.iter().map(|&own| letter(letter_code(own))));
        }
        if reverse {
            text[letters.clone()].reverse();
        }
        if role != Role::Copies {
            return Span { word, letters, qualities: 0..0, text: 0..0 };
        }

        text.extend_from_slice(b"\n+\n");
        let qualities = text.len()..text.len() + parts.qualities.len();
        if self.format == Format::Bam {
            text.extend(parts.qualities.iter().map(|&quality| quality.min(MAX_QUALITY) + b'!'));
        } else {
            text.extend_from_slice(parts.qualities);
        }
        if reverse {
            text[qualities.clone()].reverse();
        }
        text.resize(qualities.start + parts.len, SOME_QUALITY);
        text.push(b'\n');
        Span { word, letters, qualities, text: start..text.len() }
    }
}
