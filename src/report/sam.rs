//! SAM. A read's longest MEM is its primary record, which holds the whole read. Other MEMs are
//! supplementary and other occurrences secondary, both hard-clipped.

use std::io;

use hashbrown::HashSet;

use super::{Out, Read};
use crate::search::{Occurrence, Shards, Strand};
use crate::seq::complement;

const UNMAPPED: u64 = 0x4;
const REVERSE: u64 = 0x10;
const SECONDARY: u64 = 0x100;
const SUPPLEMENTARY: u64 = 0x800;

/// BAM's limits.
const MAX_QNAME: usize = 254;
const MAX_OPERATION: u64 = (1 << 28) - 1;
const MAX_POSITION: u64 = (1 << 31) - 1;

/// Points out the first sequence whose positions may pass the specification's limit.
pub fn length_warning<'a>(mut sequences: impl Iterator<Item = (&'a [u8], u64)>) -> Option<String> {
    let (name, len) = sequences.find(|&(_, len)| len > MAX_POSITION)?;
    Some(format!(
        "{} has {len} bases, but SAM's positions end at 2^31 - 1: BAM cannot hold the later ones, and tools may misread them. `-f paf` has no such limit",
        name.escape_ascii()
    ))
}

/// The header has no command line, so that the output is the same for any `-t`.
pub fn write_header(out: &mut Out, shards: &Shards) -> io::Result<()> {
    out.text(b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n");
    let mut with_percent = HashSet::new();
    for sequence in
        (0..shards.sequence_count()).filter(|&sequence| shards.sequence_len(sequence) > 0)
    {
        let start = out.text(b"@SQ\tSN:").bytes.len();
        name(out, shards.name(sequence), usize::MAX);
        let written = &out.bytes[start..out.bytes.len() - 1];
        if written.contains(&b'%') && !with_percent.insert(written.to_vec()) {
            return Err(io::Error::other(format!(
                "two sequences would be named {} in SAM; rename one",
                written.escape_ascii()
            )));
        }
        out.text(b"LN:").number(shards.sequence_len(sequence)).end_row()?;
    }
    out.text(b"@PG\tID:memfind\tPN:memfind\tVN:")
        .field(env!("CARGO_PKG_VERSION").as_bytes())
        .end_row()
}

/// Writes a name, with `%XX` for the bytes that SAM would take for something else.
fn name(out: &mut Out, name: &[u8], limit: usize) {
    let start = out.bytes.len();
    for (at, &byte) in name.iter().enumerate() {
        if byte.is_ascii_control() || at == 0 && b"@*=".contains(&byte) {
            out.text(format!("%{byte:02X}").as_bytes());
        } else {
            out.bytes.push(byte);
        }
    }
    out.bytes.truncate(start.saturating_add(limit));
    out.text(b"\t");
}

/// Writes SEQ and QUAL for part of the read.
fn sequence(out: &mut Out, read: &Read, part: std::ops::Range<usize>, reverse: bool) {
    let iupac = |letter: &u8| match letter.to_ascii_uppercase() {
        b'U' => b'T',
        upper if b"ACGTMRWSYKVHDB".contains(&upper) => upper,
        _ => b'N',
    };
    let mut letters: Vec<u8> = read.record.letters[part.clone()].iter().map(iupac).collect();
    let mut qualities = read.record.qualities.get(part).unwrap_or_default().to_vec();
    if reverse {
        letters = letters.into_iter().rev().map(complement).collect();
        qualities.reverse();
    }
    for field in [letters, qualities] {
        out.field(if field.is_empty() { b"*" } else { &field });
    }
}

pub fn write(
    out: &mut Out,
    read: &Read,
    occurrences: &mut impl Iterator<Item = Occurrence>,
) -> io::Result<()> {
    let whole = 0..read.record.letters.len();
    let Some(longest) = read.hits.iter().rev().max_by_key(|hit| hit.end - hit.start) else {
        name(out, read.name, MAX_QNAME);
        sequence(out.number(UNMAPPED).field(b"*\t0\t0\t*\t*\t0\t0"), read, whole, false);
        return out.end_row();
    };
    let mut previous = None;
    read.for_each(occurrences, |hit, place| {
        let kind = match previous.replace(hit.start) {
            Some(start) if start == hit.start => SECONDARY,
            _ if hit.start == longest.start => 0,
            _ => SUPPLEMENTARY,
        };
        let reverse = place.strand == Strand::Reverse;
        name(out, read.name, MAX_QNAME);
        name(
            out.number(kind | if reverse { REVERSE } else { 0 }),
            read.shards.name(place.sequence),
            usize::MAX,
        );
        out.number(place.start + 1).number(255);

        let clip = if kind == 0 { b"S" } else { b"H" };
        let mut cigar =
            [(hit.start, clip), (hit.end - hit.start, b"M"), (read.len() - hit.end, clip)];
        if reverse {
            cigar.reverse();
        }
        for (len, operation) in cigar {
            for done in (0..len).step_by(MAX_OPERATION as usize) {
                out.digits((len - done).min(MAX_OPERATION)).text(operation);
            }
        }
        let part = if kind == 0 { whole.clone() } else { hit.start as usize..hit.end as usize };
        sequence(out.field(b"\t*\t0\t0"), read, part, reverse);
        out.text(b"NM:i:0\tct:i:").number(hit.count.min(u32::MAX.into())).end_row()
    })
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
