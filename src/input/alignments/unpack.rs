//! Gives the reads that `samtools fastq` would: each primary record, in its sequenced orientation,
//! with `/1` or `/2` after a mate's name.

use super::identity::{Template, drain_templates};
use super::{Alignments, Parts, SamRecord, bam, flag, sam, tags};
use crate::input::mates::without_numbers;
use crate::input::record::{RecordBuffer, RecordSpan};
use crate::input::{Format, Mate, Role};

/// The letter of each of BAM's codes. A code has a bit for each of A, C, G and T that it may be.
const LETTERS: [u8; 16] = *b"=ACMGRSVTWYHKDBN";
const COMPLEMENTS: [u8; 16] = *b"=TGKCYSBAWRDMHVN";
/// Qualities are written from `!` to `~`.
const MAX_QUALITY: u8 = b'~' - b'!';
/// What stands for a missing quality in FASTQ, as in `samtools fastq`.
const SOME_QUALITY: u8 = b'B';

/// BAM's code for a letter in either case. U is T, and what is no nucleotide code is N.
#[inline]
pub const fn letter_code(letter: u8) -> u8 {
    static CODES: [u8; 256] = {
        let mut codes = [15; 256];
        let mut code = 0;
        while code < LETTERS.len() {
            codes[LETTERS[code] as usize] = code as u8;
            code += 1;
        }
        codes[b'U' as usize] = codes[b'T' as usize];
        codes
    };
    CODES[letter.to_ascii_uppercase() as usize]
}

/// The letters of a read that each byte of a record's sequence stands for.
struct Spelling {
    of_bam: [[u8; 2]; 256],
    of_sam: [u8; 256],
}

impl Spelling {
    const fn new(letters: [u8; 16]) -> Self {
        let mut spelling = Self { of_bam: [[0; 2]; 256], of_sam: [0; 256] };
        let mut byte = 0;
        while byte < 256 {
            spelling.of_bam[byte] = [letters[byte >> 4], letters[byte & 15]];
            spelling.of_sam[byte] = letters[letter_code(byte as u8) as usize];
            byte += 1;
        }
        spelling
    }
}

static FORWARD: Spelling = Spelling::new(LETTERS);
static COMPLEMENTED: Spelling = Spelling::new(COMPLEMENTS);

/// A record that cannot be read, and why.
pub struct BadRecord<'a> {
    pub place: u64,
    pub name: &'a [u8],
    pub cause: &'static str,
}

/// A primary record, and how its read is named.
struct Named<'a> {
    record: SamRecord<'a>,
    word: &'a [u8],
    /// Whose suffix follows that word.
    mate: Mate,
}

impl<'a> Template<'a> {
    /// Its reads, the first mate first.
    fn reads(self) -> impl Iterator<Item = Named<'a>> {
        let Some(mate) = self.mate else {
            let record = self.read;
            let alone = Named { record, word: record.word(), mate: record.mate() };
            return [Some(alone), None].into_iter().flatten();
        };
        let mut records = [self.read, mate];
        if mate.mate_order(&self.read).is_lt() {
            records.reverse();
        }
        let words @ [one, other] = records.map(|record| record.word());
        let [first_word, second_word] = if one == other { words } else { without_numbers(words) };
        let [first, second] = records;
        let first = Named { record: first, word: first_word, mate: Mate::First };
        let second = Named { record: second, word: second_word, mate: Mate::Second };
        [Some(first), Some(second)].into_iter().flatten()
    }
}

/// The reads of some records, a pair's first mate first.
#[derive(Default)]
pub struct Unpacked {
    pub reads: RecordBuffer,
    pub pair_starts: Vec<usize>,
    pub has_tags: bool,
}

impl Alignments {
    pub(in crate::input) fn unpack(&self, role: Role) -> Result<Unpacked, BadRecord<'_>> {
        let mut all = Unpacked::default();
        all.reads.buffer.reserve(self.buffer.len());
        let mut primaries = Vec::new();
        for group in self.groups() {
            primaries.extend(group.filter(SamRecord::is_primary));
            for template in drain_templates(&mut primaries) {
                all.pair_starts.extend(template.mate.map(|_| all.reads.spans.len()));
                for read in template.reads() {
                    let SamRecord { place, name, .. } = read.record;
                    let added = self.add_read(&mut all.reads, &read, role);
                    all.has_tags |= added.map_err(|cause| BadRecord { place, name, cause })?;
                    all.reads.places.push(place);
                }
            }
        }
        Ok(all)
    }

    /// Returns whether the read has tags.
    fn add_read(
        &self,
        records: &mut RecordBuffer,
        read: &Named,
        role: Role,
    ) -> Result<bool, &'static str> {
        let parts = match self.format {
            Format::Bam => bam::split(read.record.bytes).ok_or("corrupt")?.1,
            _ => sam::split(read.record.bytes)?,
        };
        let span = self.write_read(&mut records.buffer, read, &parts, role);
        if memchr::memchr(b'=', &records.buffer[span.letters.clone()]).is_some() {
            return Err(
                "its bases are written as `=`, for those of a reference that memfind does not have; use the file from before `samtools calmd -e`",
            );
        }
        records.spans.push(span);
        Ok(!parts.tags.is_empty())
    }

    /// Appends a read as FASTQ, or as much of that as the role needs.
    fn write_read(
        &self,
        text: &mut Vec<u8>,
        read: &Named,
        parts: &Parts,
        role: Role,
    ) -> RecordSpan {
        let start = text.len();
        let reverse = read.record.flags & flag::REVERSE != 0;
        text.push(b'@');
        text.extend_from_slice(read.word);
        text.extend_from_slice(read.mate.suffix());
        let word = start + 1..text.len();
        match self.format {
            _ if role != Role::Tagged => {}
            Format::Bam => tags::iter(parts.tags).for_each(|tag| tag.write(text)),
            _ => text.extend(b"\t".iter().chain(parts.tags)),
        }
        text.push(b'\n');

        let letters = text.len()..text.len() + parts.len;
        let spelling = if reverse { &COMPLEMENTED } else { &FORWARD };
        if self.format == Format::Bam {
            text.resize(letters.start + 2 * parts.letters.len(), 0);
            let (twos, _) = text[letters.start..].as_chunks_mut();
            for (two, &byte) in twos.iter_mut().zip(parts.letters) {
                *two = spelling.of_bam[usize::from(byte)];
            }
            text.truncate(letters.end);
        } else {
            text.extend(parts.letters.iter().map(|&letter| spelling.of_sam[usize::from(letter)]));
        }
        if reverse {
            text[letters.clone()].reverse();
        }
        if !matches!(role, Role::Copies | Role::Tagged) {
            return RecordSpan { word, casava_number: None, letters, qualities: 0..0, text: 0..0 };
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
        RecordSpan { word, casava_number: None, letters, qualities, text: start..text.len() }
    }
}
