//! Parsing the well-formed records in a block with needletail, without knowing what came before it.
//!
//! needletail checks no letters, and takes a lone CR for part of a line. So each record is checked here, and the first
//! that it refuses or would misread is left to the tolerant parser, with all that follow it in the block.

use std::ops::Range;

use memchr::{memchr_iter, memmem};
use needletail::parser::{FastaReader, FastqReader, FastxReader};

use super::Role;
use super::mates::casava_number;
use super::record::{RecordBuffer, RecordSpan, all_qualities, first_word};
use crate::seq::all_letters;
use crate::store::with_cpu;

/// Lines to try before giving up on finding a FASTQ record's start.
const LINES: usize = 8;

/// The records in some of a block's bytes, if a record starts where they do.
pub struct Guess {
    pub bytes: Range<usize>,
    pub records: RecordBuffer,
}

pub fn parse(block: &[u8], role: Role) -> Option<Guess> {
    let lines = [0].into_iter().chain(memchr_iter(b'\n', block).map(|end| end + 1));
    let mut headers = lines.take(LINES).filter(|&start| block.get(start) == Some(&b'@'));
    headers.find_map(|start| with_cpu!(|_| fastq(block, start))).or_else(|| fasta(block, role))
}

/// These records are used in place.
#[inline(always)]
fn fastq(block: &[u8], start: usize) -> Option<Guess> {
    let mut guess = Guess { bytes: start..start, records: RecordBuffer::default() };
    let mut reader = FastqReader::new(&block[start..]);
    while let Some(Ok(record)) = reader.next() {
        let text = guess.bytes.end..guess.bytes.end + record.all().len() + 1;
        // needletail's slices are of its own copy.
        let in_block = |part: &[u8]| {
            let start = text.start + (part.as_ptr().addr() - record.all().as_ptr().addr());
            start..start + part.len()
        };
        let header = record.id();
        let word = first_word(header);
        let letters = in_block(record.raw_seq());
        let qualities = in_block(record.qual()?);
        let plus = &block[letters.end..qualities.start];
        // Blank lines and comments after a record belong to it, so the next header must follow at once.
        let is_well_formed = block.get(text.end) == Some(&b'@')
            && (word.len() == header.len() || !header.contains(&b'\r'))
            && (plus == b"\n+\n" || !plus.trim_ascii().contains(&b'\r'))
            && all_letters(record.raw_seq())
            && all_qualities(record.qual()?);
        if !is_well_formed {
            break;
        }
        let casava_number = casava_number(&header[word.end..]);
        let word = in_block(&header[word]);
        guess.bytes.end = text.end;
        guess.records.spans.push(RecordSpan { word, casava_number, letters, qualities, text });
    }
    (!guess.bytes.is_empty()).then_some(guess)
}

/// These are copied, as their lines must be joined.
fn fasta(block: &[u8], role: Role) -> Option<Guess> {
    let start = memmem::find(block, b"\n>")? + 1;
    let last_header = memmem::rfind(&block[start..], b"\n>")? + start + 1;
    let mut guess = Guess { bytes: start..start, records: RecordBuffer::default() };
    let mut reader = FastaReader::new(&block[start..=last_header]);
    let mut letters = Vec::new();
    while guess.bytes.end < last_header
        && let Some(Ok(record)) = reader.next()
    {
        letters.extend_from_slice(&record.seq());
        if record.id().contains(&b'\r') || !all_letters(&letters) {
            break;
        }
        let text = &block[guess.bytes.end..][..record.all().len() + 1];
        let kept = match role {
            Role::Copies => text,
            Role::Reference => &text[..record.id().len() + 2],
            _ => &[],
        };
        guess.records.push(record.id(), &mut letters, &[], kept);
        guess.bytes.end += text.len();
    }
    (!guess.bytes.is_empty()).then_some(guess)
}
