//! SAM: its header, and the fields that the records of [`mems`] and of [`alignments`] have in common.

pub mod alignments;
mod kept_tags;
pub mod mems;
pub mod read_group;

use std::io;
use std::ops::Range;
use std::sync::LazyLock;

use hashbrown::HashSet;

use super::{Out, escape};
use crate::index::Sequences;
use crate::input::{Mate, Record, excerpt};
use crate::search::{Occurrence, Shards, Strand};
use crate::seq::complement;

/// BAM's limits.
pub const MAX_QNAME: usize = 254;
pub const MAX_OPERATION: u64 = (1 << 28) - 1;
const MAX_POSITION: u64 = (1 << 31) - 1;
/// The records that an `SA` tag lists at most, or a long read's would grow with the square of its MEMs.
const MAX_LISTED_PARTS: usize = 100;

/// Points out the first sequence whose positions may pass the specification's limit.
pub fn length_warning<'a>(mut sequences: impl Iterator<Item = (&'a [u8], u64)>) -> Option<String> {
    let (name, len) = sequences.find(|&(_, len)| len > MAX_POSITION)?;
    Some(format!(
        "{} has {len} bases, but SAM's positions end at 2^31 - 1: BAM cannot hold the later ones, and tools may misread them. `-f paf` has no such limit",
        excerpt(name)
    ))
}

/// Whether a reference's name breaks the rule of the SAM specification, section 1.2.1.
pub fn is_forbidden_name(name: &[u8]) -> bool {
    matches!(name, [b'*' | b'=', ..])
        || name.iter().any(|byte| !byte.is_ascii_graphic() || b"\\,\"'`()[]{}<>".contains(byte))
}

/// Points out the first read whose name [`read_name`] cuts.
pub fn cut_name_warning(records: &[Record]) -> Option<String> {
    let mut names = records.iter().filter(|read| read.mate != Mate::Second).map(Record::pair_name);
    let is_long =
        |name: &[u8]| name.len() * "%XX".len() > MAX_QNAME && escaped(name).len() > MAX_QNAME;
    Some(format!(
        "read names, such as {}, are cut to the {MAX_QNAME} bytes that SAM and BAM allow",
        excerpt(&names.find(|name| is_long(name))?)
    ))
}

/// The header has no command line, so that the output is the same for any `-t`. `read_groups` are whole lines.
pub fn write_header(out: &mut Out, shards: &Shards, read_groups: &[u8]) -> io::Result<()> {
    out.text(b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
    let mut with_percent = HashSet::new();
    for sequence in
        (0..shards.sequences.count()).filter(|&sequence| shards.sequences.len_of(sequence) > 0)
    {
        let start = out.text(b"@SQ\tSN:").bytes.len();
        escape(&mut out.bytes, shards.sequences.name(sequence), is_reserved);
        let written = &out.bytes[start..];
        if written.contains(&b'%') && !with_percent.insert(written.to_vec()) {
            return Err(io::Error::other(format!(
                "two sequences would be named {} in SAM; rename one",
                excerpt(written)
            )));
        }
        out.text(b"\tLN:").number(shards.sequences.len_of(sequence)).end_row()?;
    }
    out.text(read_groups)
        .text(b"@PG\tID:memfind\tPN:memfind\tVN:")
        .field(env!("CARGO_PKG_VERSION").as_bytes())
        .end_row()
}

/// Whether SAM would take a byte of a name for something else.
fn is_reserved(at: usize, byte: u8) -> bool {
    byte.is_ascii_control() || at == 0 && b"@*=".contains(&byte)
}

fn escaped(name: &[u8]) -> Vec<u8> {
    let mut escaped = Vec::with_capacity(name.len());
    escape(&mut escaped, name, is_reserved);
    escaped
}

pub fn read_name(name: &[u8]) -> Vec<u8> {
    let mut name = escaped(name);
    name.truncate(MAX_QNAME);
    name
}

/// Writes RNAME and POS. Given the place that those hold, `after`, it writes RNEXT and PNEXT instead.
fn write_place(
    out: &mut Out,
    sequences: &Sequences,
    place: Option<Occurrence>,
    after: Option<Occurrence>,
) {
    let Some(place) = place else {
        out.field(b"*").number(0);
        return;
    };
    if after.is_some_and(|after| after.sequence == place.sequence) {
        out.text(b"=");
    } else {
        escape(&mut out.bytes, sequences.name(place.sequence), is_reserved);
    }
    out.text(b"\t").number(place.start + 1);
}

/// Writes an operation of a CIGAR: not at all if it is empty, and as several if it is too long for BAM.
fn write_operation(out: &mut Out, len: u64, operation: &[u8]) {
    for done in (0..len).step_by(MAX_OPERATION as usize) {
        out.digits((len - done).min(MAX_OPERATION)).text(operation);
    }
}

/// Writes an entry of an `SA` tag up to its CIGAR. `start` is from 0.
fn write_part_start(out: &mut Out, name: &[u8], start: u64, strand: Strand) {
    escape(&mut out.bytes, name, |at, byte| is_reserved(at, byte) || b",;".contains(&byte));
    out.text(b",").digits(start + 1).text(b",").text(super::sign(strand)).text(b",");
}

/// Writes SEQ and QUAL for part of a read.
fn write_sequence(out: &mut Out, record: &Record, part: Range<usize>, strand: Strand) {
    /// The IUPAC letter that stands for each byte, on either strand.
    static SPELLINGS: LazyLock<[[u8; 256]; 2]> = LazyLock::new(|| {
        let forward = std::array::from_fn(|byte| match (byte as u8).to_ascii_uppercase() {
            b'U' => b'T',
            upper if b"ACGTMRWSYKVHDB".contains(&upper) => upper,
            _ => b'N',
        });
        [forward, forward.map(complement)]
    });
    let spelling = &SPELLINGS[strand as usize];
    let letters = record.letters[part.clone()].iter().map(|&letter| spelling[usize::from(letter)]);
    write_along(out, letters, strand);
    write_along(out, record.qualities.get(part).unwrap_or_default().iter().copied(), strand);
}

/// Writes a field that has a byte for each base, as it runs along the forward strand.
fn write_along(
    out: &mut Out,
    bytes: impl ExactSizeIterator<Item = u8> + DoubleEndedIterator,
    strand: Strand,
) {
    match strand {
        _ if bytes.len() == 0 => out.bytes.push(b'*'),
        Strand::Forward => out.bytes.extend(bytes),
        Strand::Reverse => out.bytes.extend(bytes.rev()),
    }
    out.text(b"\t");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequence_past_the_last_position_draws_a_warning() {
        let warning = |len| length_warning([(&b"a"[..], 5), (b"b", len)].into_iter());
        assert_eq!(warning((1 << 31) - 1), None);
        assert!(warning(1 << 31).unwrap().starts_with("b has 2147483648 bases"));
    }
}
