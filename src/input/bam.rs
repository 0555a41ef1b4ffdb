//! A parser for BAM, which gives the reads that `samtools fastq` would: each primary record, in its
//! sequenced orientation, with `/1` or `/2` after a mate's name. The layout is that of the SAM
//! specification, section 4.2.

use super::batch::first_word;
use super::{Parser, Records, Role};
use crate::seq::complement;

const REVERSE: u16 = 0x10;
const FIRST: u16 = 0x40;
const SECOND: u16 = 0x80;
const NOT_PRIMARY: u16 = 0x100 | 0x800;
/// The bytes of a record before its name, its length included.
const FIXED: usize = 36;

/// What the next bytes are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Expect {
    /// The magic number and the length of the header's text.
    Magic,
    ReferenceCount,
    /// The first of this many reference entries.
    References(u32),
    Record,
}

struct Read {
    name: Vec<u8>,
    /// 1 or 2 for a mate.
    mate: Option<u8>,
    letters: Vec<u8>,
    qualities: Vec<u8>,
}

pub struct BamParser {
    role: Role,
    expect: Expect,
    /// Bytes to pass over before that.
    skip: u64,
    /// The start of an item that is not complete yet.
    pending: Vec<u8>,
    /// A second mate, which waits to see whether its first comes next.
    held: Option<Read>,
    done: Records,
}

fn number(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().map(|&bytes| u32::from_le_bytes(bytes))
}

impl BamParser {
    pub fn new(role: Role) -> Self {
        Self {
            role,
            expect: Expect::Magic,
            skip: 0,
            pending: Vec::new(),
            held: None,
            done: Records::default(),
        }
    }

    /// Reads the next item, and returns its length, or `None` if too little of it is there.
    fn item(&mut self, bytes: &[u8]) -> Result<Option<u64>, String> {
        // BAM files that were concatenated have a header each.
        if self.expect == Expect::Record
            && bytes.starts_with(b"BAM\x01")
            && number(bytes, 4).is_some()
        {
            self.expect = Expect::Magic;
        }
        let Some(value) = number(bytes, if self.expect == Expect::Magic { 4 } else { 0 }) else {
            return Ok(None);
        };
        let references =
            |count| if count == 0 { Expect::Record } else { Expect::References(count) };
        let len;
        (self.expect, len) = match self.expect {
            Expect::Magic => (Expect::ReferenceCount, 8 + u64::from(value)),
            Expect::ReferenceCount => (references(value), 4),
            Expect::References(count) => (references(count - 1), 8 + u64::from(value)),
            Expect::Record => return self.record(bytes, 4 + u64::from(value)),
        };
        Ok(Some(len))
    }

    fn record(&mut self, bytes: &[u8], record_len: u64) -> Result<Option<u64>, String> {
        let Some(fixed) = bytes.first_chunk::<FIXED>() else { return Ok(None) };
        let field = |at| number(fixed, at).unwrap_or(0) as usize;
        let (name_len, cigar_len, flags, len) =
            (field(12) & 0xff, field(16) & 0xffff, (field(16) >> 16) as u16, field(20));
        let letters_at = FIXED + name_len + 4 * cigar_len;
        let qualities_at = letters_at + len.div_ceil(2);
        if name_len == 0 || (qualities_at + len) as u64 > record_len {
            return Err("the BAM record is corrupt: its parts do not fit its length".into());
        } else if flags & NOT_PRIMARY != 0 {
            return Ok(Some(record_len));
        }
        let Some(qualities) = bytes.get(qualities_at..qualities_at + len) else { return Ok(None) };
        let pair =
            |&byte: &u8| [byte >> 4, byte & 15].map(|code| b"NACMGRSVTWYHKDBN"[usize::from(code)]);
        let mut letters =
            bytes[letters_at..qualities_at].iter().map(pair).collect::<Vec<_>>().into_flattened();
        letters.truncate(len);
        let qualities = if self.role == Role::Copies { qualities } else { &[] };
        let mut qualities: Vec<u8> = qualities
            .iter()
            .map(|&quality| if quality == 0xff { b'B' } else { quality.min(93) + 33 })
            .collect();
        if flags & REVERSE != 0 {
            letters = letters.into_iter().rev().map(complement).collect();
            qualities.reverse();
        }
        let name = &bytes[FIXED..FIXED + name_len - 1];
        let mate = [(FIRST, b'1'), (SECOND, b'2')]
            .into_iter()
            .find(|mate| flags & (FIRST | SECOND) == mate.0)
            .map(|mate| mate.1);
        self.add(Read { name: name[first_word(name)].to_vec(), mate, letters, qualities });
        Ok(Some(record_len))
    }

    /// Of two mates in a row, the first comes first.
    fn add(&mut self, read: Read) {
        match self.held.take() {
            Some(second) if read.mate == Some(b'1') && read.name == second.name => {
                [read, second].into_iter().for_each(|read| self.emit(read))
            }
            held => {
                held.into_iter().for_each(|held| self.emit(held));
                if read.mate == Some(b'2') { self.held = Some(read) } else { self.emit(read) }
            }
        }
    }

    fn emit(&mut self, mut read: Read) {
        read.name.extend(read.mate.into_iter().flat_map(|mate| [b'/', mate]));
        let text: [&[u8]; 7] =
            [b"@", &read.name, b"\n", &read.letters, b"\n+\n", &read.qualities, b"\n"];
        let text = if self.role == Role::Copies { text.concat() } else { Vec::new() };
        self.done.push(&read.name, &read.letters, &read.qualities, &text);
    }
}

impl Parser for BamParser {
    fn feed(&mut self, bytes: &[u8]) -> Result<(), String> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.try_reserve(bytes.len()).map_err(|_| "the BAM record does not fit in memory")?;
        pending.extend_from_slice(bytes);
        let mut at = 0;
        loop {
            let skipped = self.skip.min((pending.len() - at) as u64);
            (at, self.skip) = (at + skipped as usize, self.skip - skipped);
            match if self.skip == 0 { self.item(&pending[at..])? } else { None } {
                Some(len) => self.skip = len,
                None => break,
            }
        }
        pending.drain(..at);
        self.pending = pending;
        Ok(())
    }

    fn yield_to_header(&mut self) -> bool {
        false
    }

    fn finish(&mut self) -> Result<(), String> {
        self.held.take().into_iter().for_each(|held| self.emit(held));
        let whole = self.expect == Expect::Record && self.skip == 0 && self.pending.is_empty();
        if whole { Ok(()) } else { Err("the BAM data is cut short".into()) }
    }

    fn take(&mut self) -> Records {
        std::mem::take(&mut self.done)
    }

    fn place(&self) -> (u64, Option<&[u8]>) {
        (self.done.started() as u64, None)
    }
}
