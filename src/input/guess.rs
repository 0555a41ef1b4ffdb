//! Parses the whole records in a block without knowing what came before it.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem};
use needletail::parser::{FastqReader, FastxReader};

use super::batch::{Span, first_word};
use super::text::{TextParser, all_qualities};
use super::{MAX_HEADER, Parser, Records, Role};
use crate::seq::all_letters;

/// Lines to try before giving up on finding a record's start.
const LINES: usize = 8;

/// The records in some of a block's bytes, if a record starts where they do.
pub struct Guess {
    pub bytes: Range<usize>,
    pub records: Records,
}

pub fn parse(block: &[u8], role: Role) -> Option<Guess> {
    let lines = [0].into_iter().chain(memchr_iter(b'\n', block).map(|end| end + 1));
    let mut headers = lines.take(LINES).filter(|&start| block.get(start) == Some(&b'@'));
    headers.find_map(|start| fastq(block, start)).or_else(|| fasta(block, role))
}

/// The fast path: tidy four-line records, parsed by needletail and used in place.
fn fastq(block: &[u8], start: usize) -> Option<Guess> {
    let mut reader = FastqReader::new(&block[start..]);
    let (mut records, mut at) = (Records::default(), start);
    while let Some(Ok(record)) = reader.next() {
        let (header, letters, qualities) =
            (record.id(), record.raw_seq(), record.qual().unwrap_or_default());
        let end = at + record.all().len() + 1;
        let Some(text) = block.get(at..end) else { break };
        let letters_at =
            at + 1 + header.len() + if text.get(1 + header.len()) == Some(&b'\r') { 2 } else { 1 };
        let plus_line = block
            .get(letters_at + letters.len()..end.saturating_sub(qualities.len() + 2))
            .unwrap_or_default();
        let is_one_word = all_qualities(header);
        let tidy = text.ends_with(b"\n")
            && header.len() < MAX_HEADER
            && (is_one_word || !header.contains(&b'\r'))
            && (plus_line == b"\n+"
                || memchr(b'\r', plus_line.trim_ascii()).is_none() && plus_line.len() < MAX_HEADER)
            && all_letters(letters)
            && all_qualities(qualities);
        if !tidy {
            break;
        }
        let word = if is_one_word { 0..header.len() } else { first_word(header) };
        let qualities_end = end - if text.ends_with(b"\r\n") { 2 } else { 1 };
        records.spans.push(Span {
            word: at + 1 + word.start..at + 1 + word.end,
            letters: letters_at..letters_at + letters.len(),
            qualities: qualities_end - qualities.len()..qualities_end,
            text: at..end,
        });
        at = end;
    }
    // Whatever follows a record up to the next header belongs to it, so the last is left.
    at = records.spans.pop()?.text.start;
    (at > start).then_some(Guess { bytes: start..at, records })
}

fn fasta(block: &[u8], role: Role) -> Option<Guess> {
    let start = memmem::find(block, b"\n>")? + 1;
    let end = memmem::rfind(&block[start..], b"\n>")? + start + 1;
    let mut parser = TextParser::new(role);
    parser.feed(&block[start..end]).ok()?;
    parser.yield_to_header().then(|| Guess { bytes: start..end, records: parser.take() })
}
