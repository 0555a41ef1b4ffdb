//! A tolerant parser for FASTA and FASTQ as people save them. It takes its input in pieces cut anywhere.

use memchr::memchr2;

use super::format::BOM;
use super::record::{RecordBuffer, all_qualities, first_word, is_space};
use super::wrapping::QualityLines;
use super::{LINE_LIMIT, MAX_LINE, Role};
use crate::seq::{all_letters, is_letter};

/// The most text above the first header.
const MAX_PREAMBLE: usize = 1 << 20;

/// What the next lines should hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expect {
    /// Anything, until the first header.
    Preamble,
    FastaLetters,
    FastqLetters,
    Qualities,
    Header,
}

/// What the current line is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LineKind {
    /// Only white space so far, and this much of a byte-order mark.
    Blank(usize),
    Header,
    Letters,
    Qualities,
    Plus,
    Comment,
    Preamble,
}

/// The record being read.
#[derive(Default)]
struct OpenRecord {
    header: Vec<u8>,
    letters: Vec<u8>,
    qualities: Vec<u8>,
    text: Vec<u8>,
    /// Its letters and qualities so far.
    len: u64,
    quality_len: u64,
    letter_lines: u64,
    quality_lines: QualityLines,
    /// Whether some of its letters have been taken already.
    continues: bool,
}

pub struct TextParser {
    role: Role,
    expect: Expect,
    line: LineKind,
    line_len: usize,
    is_open: bool,
    open: OpenRecord,
    done: RecordBuffer,
    preamble_len: usize,
    pub warning: Option<String>,
}

impl TextParser {
    pub fn new(role: Role) -> Self {
        Self {
            role,
            expect: Expect::Preamble,
            line: LineKind::Blank(0),
            line_len: 0,
            is_open: false,
            open: OpenRecord::default(),
            done: RecordBuffer::default(),
            preamble_len: 0,
            warning: None,
        }
    }

    /// Reads part of a line, without its end.
    fn read(&mut self, mut part: &[u8]) -> Result<(), String> {
        while let (LineKind::Blank(marked), Some(&first)) = (self.line, part.first()) {
            if first == BOM[marked] && self.expect != Expect::Qualities {
                self.line = LineKind::Blank((marked + 1) % BOM.len());
            } else if marked > 0 {
                return Err("a line starts with bytes that are not text".into());
            } else if is_space(first) {
                self.keep(&[first])?;
            } else {
                self.line = self.start_line(first)?;
                if self.line != LineKind::Header {
                    break;
                }
                self.keep(&[first])?;
            }
            self.line_len += 1;
            part = &part[1..];
        }
        self.line_len += part.len();
        let bases = match self.line {
            LineKind::Letters => self.open.len as usize + part.len(),
            LineKind::Qualities => self.open.quality_len as usize + part.len(),
            _ => 0,
        };
        if self.line_len > MAX_LINE + bases {
            return Err(format!("a line is over {LINE_LIMIT}"));
        }
        self.keep(part)?;
        match self.line {
            LineKind::Header => append(&mut self.open.header, part)?,
            LineKind::Letters if all_letters(part) => self.add_letters(part)?,
            LineKind::Letters => {
                check_bytes(part, is_letter, "sequence")?;
                part.split(|&byte| is_space(byte)).try_for_each(|word| self.add_letters(word))?;
            }
            LineKind::Qualities => self.add_qualities(part)?,
            LineKind::Preamble => {
                self.preamble_len += part.len();
                if part.iter().any(|&byte| byte < b' ' && !is_space(byte)) {
                    return Err("this is binary data, not FASTA, FASTQ, BAM or SAM".into());
                } else if self.preamble_len > MAX_PREAMBLE {
                    return Err("no FASTA (>) or FASTQ (@) header in the first 1 MiB".into());
                }
            }
            LineKind::Blank(_) | LineKind::Plus | LineKind::Comment => {}
        }
        Ok(())
    }

    fn start_line(&mut self, first: u8) -> Result<LineKind, String> {
        Ok(match (self.expect, first) {
            (Expect::Qualities, _) => {
                self.open.quality_lines.start(first, self.open.quality_len);
                LineKind::Qualities
            }
            (_, b';') => LineKind::Comment,
            (Expect::FastqLetters, b'+') => {
                self.expect = if self.open.len == 0 { Expect::Header } else { Expect::Qualities };
                LineKind::Plus
            }
            (Expect::FastqLetters, b'@' | b'>') => return Err("the FASTQ record has no + line and no qualities".into()),
            (_, b'>' | b'@') => {
                self.close();
                self.is_open = true;
                self.expect = if first == b'>' { Expect::FastaLetters } else { Expect::FastqLetters };
                LineKind::Header
            }
            (Expect::Preamble, _) => LineKind::Preamble,
            (Expect::Header, _) => return Err("a line after its qualities is no header: they may differ in length from the sequence".into()),
            (Expect::FastaLetters | Expect::FastqLetters, _) => {
                self.open.letter_lines += 1;
                LineKind::Letters
            }
        })
    }

    fn add_letters(&mut self, letters: &[u8]) -> Result<(), String> {
        self.open.len += letters.len() as u64;
        if self.role != Role::Reference && self.open.len > u32::MAX.into() {
            return Err("the read is longer than the limit of 2^32 - 1 bases".into());
        }
        append(&mut self.open.letters, letters)
    }

    fn add_qualities(&mut self, part: &[u8]) -> Result<(), String> {
        let mut len = part.len();
        if !all_qualities(part) {
            check_bytes(part, |byte| byte.is_ascii_graphic(), "qualities")?;
            len = part.iter().filter(|&&byte| !is_space(byte)).count();
        }
        if self.role == Role::Copies {
            self.open.qualities.extend(part.iter().filter(|&&byte| !is_space(byte)));
        }
        self.open.quality_len += len as u64;
        let open = &mut self.open;
        if open.quality_len == open.len && self.expect == Expect::Qualities {
            self.expect = Expect::Header;
            if open.quality_lines.swallow_a_record(open.len) && open.letter_lines == 1 {
                return Err(self.wrong_qualities());
            }
        }
        if open.quality_len > open.len { Err(self.wrong_qualities()) } else { Ok(()) }
    }

    fn wrong_qualities(&self) -> String {
        format!("the qualities differ in length from the sequence ({} letters)", self.open.len)
    }

    fn keep(&mut self, text: &[u8]) -> Result<(), String> {
        let is_kept_header = self.role == Role::Reference && self.line == LineKind::Header;
        if (self.role == Role::Copies || is_kept_header) && self.is_open {
            append(&mut self.open.text, text)
        } else {
            Ok(())
        }
    }

    /// Moves the letters read so far to the finished records.
    fn flush(&mut self) {
        let open = &mut self.open;
        self.done.continues |= open.continues;
        self.done.push(&open.header, &mut open.letters, &open.qualities, &open.text);
        open.continues = true;
    }

    fn close(&mut self) {
        if std::mem::take(&mut self.is_open) {
            self.flush();
            let OpenRecord { mut header, letters, mut text, .. } = std::mem::take(&mut self.open);
            header.clear();
            text.clear();
            self.open = OpenRecord { header, letters, text, ..OpenRecord::default() };
        } else if std::mem::take(&mut self.preamble_len) > 0 {
            self.warning = Some("skipped the text above the first header".into());
        }
    }

    pub fn feed(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        // CR and LF each end a line: the blank one between them is ignored like any other.
        while let Some(end) = memchr2(b'\n', b'\r', bytes) {
            self.read(&bytes[..end])?;
            self.keep(&bytes[end..=end])?;
            if matches!(self.line, LineKind::Blank(1..)) {
                return Err("a line holds bytes that are not text".into());
            }
            self.line = LineKind::Blank(0);
            self.line_len = 0;
            bytes = &bytes[end + 1..];
        }
        self.read(bytes)
    }

    /// Told that a header comes next, finishes the current record, or says that none can come here.
    pub fn yield_to_header(&mut self) -> bool {
        let possible =
            self.line_len == 0 && !matches!(self.expect, Expect::FastqLetters | Expect::Qualities);
        if possible {
            self.close();
            self.expect = Expect::Header;
        }
        possible
    }

    /// Told that the input pauses, finishes the current record if nothing of it can be missing.
    pub fn pause(&mut self) {
        // An empty read's line of qualities may be still to come, and so may the LF after a CR.
        if self.is_after_whole_fastq() && self.open.len > 0 && !self.open.text.ends_with(b"\r") {
            self.yield_to_header();
        }
    }

    pub fn finish(&mut self) -> Result<(), String> {
        self.feed(if matches!(self.line, LineKind::Blank(1..)) { b"\n" } else { b"" })?;
        match self.expect {
            Expect::Preamble if self.preamble_len > 0 => Err(
                "no FASTA (>) or FASTQ (@) header: this is not a sequence file, or it is truncated"
                    .into(),
            ),
            Expect::FastqLetters => {
                Err("the FASTQ record is cut short: it has no qualities".into())
            }
            Expect::Qualities => {
                Err(format!("the FASTQ record is cut short, or {}", self.wrong_qualities()))
            }
            _ => {
                self.close();
                Ok(())
            }
        }
    }

    /// Whether a FASTQ record has just ended. No other format shows that nothing of a read is missing.
    pub fn is_after_whole_fastq(&self) -> bool {
        self.expect == Expect::Header
    }

    /// The records finished since the last call.
    pub fn take(&mut self) -> RecordBuffer {
        if self.role == Role::Reference && !self.open.letters.is_empty() {
            self.flush();
        }
        std::mem::take(&mut self.done)
    }

    /// The number of records not yet taken, the unfinished one included, and that one's name.
    pub fn place(&self) -> (u64, Option<&[u8]>) {
        let pending = self.done.started() as u64 + u64::from(self.is_open && !self.open.continues);
        (pending, self.is_open.then(|| &self.open.header[first_word(&self.open.header)]))
    }
}

fn append(buffer: &mut Vec<u8>, bytes: &[u8]) -> Result<(), String> {
    buffer.try_reserve(bytes.len()).map_err(|_| "the record does not fit in memory")?;
    buffer.extend_from_slice(bytes);
    Ok(())
}

/// Refuses the first byte that is neither valid nor white space. `field` names the text in the message.
fn check_bytes(text: &[u8], is_valid: impl Fn(u8) -> bool, field: &str) -> Result<(), String> {
    let what = match text.iter().copied().find(|&byte| !is_valid(byte) && !is_space(byte)) {
        None => return Ok(()),
        Some(byte @ b'0'..=b'9') => format!("the digit '{}'", char::from(byte)),
        Some(byte) if byte.is_ascii_graphic() => format!("the character '{}'", char::from(byte)),
        Some(byte) => format!("the binary byte 0x{byte:02x}"),
    };
    Err(format!("{what} in the {field}"))
}
