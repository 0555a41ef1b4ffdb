//! SAM. A read's longest MEM is its primary record, which holds the whole read. Other MEMs are
//! supplementary and other occurrences secondary, both hard-clipped.

use std::cmp::Ordering;
use std::io;
use std::ops::Range;

use hashbrown::HashSet;

use super::{Details, Fragment, LabelColumn, Out, escape};
use crate::input::{Mate, Record, excerpt, flag};
use crate::search::{Hit, Hits, Occurrence, Shards, Strand};
use crate::seq::complement;

/// BAM's limits.
pub const MAX_QNAME: usize = 254;
pub const MAX_OPERATION: u64 = (1 << 28) - 1;
const MAX_POSITION: u64 = (1 << 31) - 1;
/// The mapping quality that stands for "not available".
const NO_QUALITY: u64 = 255;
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

/// The header has no command line, so that the output is the same for any `-t`.
pub fn write_header(out: &mut Out, shards: &Shards) -> io::Result<()> {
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
    out.text(b"@PG\tID:memfind\tPN:memfind\tVN:")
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

/// One occurrence of a MEM.
#[derive(Clone, Copy)]
struct Part<'a> {
    hit: &'a Hit,
    place: Occurrence,
}

impl Part<'_> {
    fn is_reverse(self) -> bool {
        self.place.strand == Strand::Reverse
    }

    fn end(self) -> u64 {
        self.place.start + self.hit.end - self.hit.start
    }

    fn write_cigar(self, out: &mut Out, read_len: usize, clip: &[u8]) {
        let Hit { start, end, .. } = *self.hit;
        let mut cigar = [(start, clip), (end - start, b"M"), (read_len as u64 - end, clip)];
        if self.is_reverse() {
            cigar.reverse();
        }
        for (len, operation) in cigar {
            for done in (0..len).step_by(MAX_OPERATION as usize) {
                out.digits((len - done).min(MAX_OPERATION)).text(operation);
            }
        }
    }
}

/// Writes the records of some reads. With `linked`, they name their mates and their other parts.
pub fn write(
    out: &mut Out,
    shards: &Shards,
    records: &[Record],
    hits: &Hits,
    labels: LabelColumn,
    linked: bool,
) -> io::Result<()> {
    // A link needs the first occurrence of a later MEM. All of them may be too many to hold, so
    // they are then located twice.
    let all_hits = || hits.per_read().flatten();
    let mut firsts = Vec::new();
    if linked {
        let mut occurrences = hits.occurrences();
        for hit in all_hits() {
            let mut listed = occurrences.by_ref().take(hit.listed as usize);
            firsts.extend(listed.next().map(|place| Part { hit, place }));
            listed.for_each(drop);
        }
    }
    let occurrences: Box<dyn Iterator<Item = Occurrence>> =
        if linked && all_hits().all(|hit| hit.listed == 1) {
            Box::new(firsts.iter().map(|part| part.place))
        } else {
            Box::new(hits.occurrences())
        };
    let (mut firsts, details) = (&firsts[..], &mut Details { occurrences, labels });
    for fragment in Fragment::all(records, hits) {
        let name = &read_name(&fragment.records[0].pair_name());
        let mut reads = fragment.reads().map(|(record, hits)| {
            let parts = firsts.split_off(..hits.len()).unwrap_or_default();
            let longest = (0..hits.len()).rev().max_by_key(|&at| hits[at].end - hits[at].start);
            Read { name, record, hits, longest, parts, shards }
        });
        let (first, second) = (reads.next(), reads.next());
        for (read, mate) in [(&first, &second), (&second, &first)] {
            if let Some(read) = read {
                read.write(out, mate.as_ref().and_then(Read::primary), details)?;
            }
        }
    }
    Ok(())
}

struct Read<'a> {
    name: &'a [u8],
    record: &'a Record<'a>,
    hits: &'a [Hit],
    /// Which of those is the primary record.
    longest: Option<usize>,
    /// The first occurrence of each, if records are linked.
    parts: &'a [Part<'a>],
    shards: &'a Shards,
}

impl<'a> Read<'a> {
    fn primary(&self) -> Option<Part<'a>> {
        self.parts.get(self.longest?).copied()
    }

    /// `mate` is the other mate's primary record, if there is one and it is mapped.
    fn write(
        &self,
        out: &mut Out,
        mate: Option<Part>,
        details: &mut Details<impl Iterator<Item = Occurrence>>,
    ) -> io::Result<()> {
        let len = self.record.letters.len();
        let pair_flags = match (self.record.mate, mate) {
            (Mate::Alone, _) => 0,
            (own, None) => flag::of_mate(own) | flag::MATE_UNMAPPED,
            (own, Some(mate)) if mate.is_reverse() => flag::of_mate(own) | flag::MATE_REVERSE,
            (own, Some(_)) => flag::of_mate(own),
        };
        // An unmapped mate is placed with the mapped one, so that sorting keeps them together.
        let next = if self.record.mate == Mate::Alone { None } else { mate.or(self.primary()) };
        if self.hits.is_empty() {
            out.field(self.name).number((pair_flags | flag::UNMAPPED).into());
            self.write_place(out, next, None);
            self.write_place(out.field(b"0\t*"), next, next);
            self.write_sequence(out.number(0), 0..len, false);
            return out.end_row();
        }
        for (number, hit) in self.hits.iter().enumerate() {
            let labels = details.labels.next_hit();
            for (rank, place) in details.occurrences.by_ref().take(hit.listed as usize).enumerate()
            {
                let part = Part { hit, place };
                let kind = match rank {
                    0 if Some(number) == self.longest => 0,
                    0 => flag::SUPPLEMENTARY,
                    _ => flag::SECONDARY,
                };
                let strand = if part.is_reverse() { flag::REVERSE } else { 0 };
                out.field(self.name).number((pair_flags | kind | strand).into());
                self.write_place(out, Some(part), None);
                part.write_cigar(out.number(NO_QUALITY), len, if kind == 0 { b"S" } else { b"H" });
                self.write_place(out.text(b"\t"), next, Some(part));
                self.write_template_length(out, part, mate.filter(|_| kind == 0));
                let letters = if kind == 0 { 0..len } else { hit.start as usize..hit.end as usize };
                self.write_sequence(out, letters, part.is_reverse());
                out.text(b"NM:i:0\tct:i:").number(hit.count.min(u32::MAX.into()));
                if rank == 0 && self.parts.len() > 1 {
                    self.write_other_parts(out, number);
                }
                out.end_row_with(labels)?;
            }
        }
        Ok(())
    }

    /// Writes RNAME and POS, or for the mate of `own`, RNEXT and PNEXT.
    fn write_place(&self, out: &mut Out, part: Option<Part>, own: Option<Part>) {
        match part.map(|part| part.place) {
            None => out.field(b"*").number(0),
            Some(place) if own.is_some_and(|own| own.place.sequence == place.sequence) => {
                out.field(b"=").number(place.start + 1)
            }
            Some(place) => {
                escape(&mut out.bytes, self.shards.sequences.name(place.sequence), is_reserved);
                out.text(b"\t").number(place.start + 1)
            }
        };
    }

    /// TLEN runs from the pair's leftmost matched base to its rightmost, and is negative for the
    /// mate on the right.
    fn write_template_length(&self, out: &mut Out, own: Part, mate: Option<Part>) {
        let Some(mate) = mate.filter(|mate| mate.place.sequence == own.place.sequence) else {
            out.number(0);
            return;
        };
        let order = |part: Part| (part.place.start, part.is_reverse());
        let is_right = match order(own).cmp(&order(mate)) {
            Ordering::Equal => self.record.mate == Mate::Second,
            order => order.is_gt(),
        };
        let len = own.end().max(mate.end()) - own.place.start.min(mate.place.start);
        out.text(if is_right { b"-" } else { b"" }).number(len);
    }

    /// Writes SEQ and QUAL for part of the read.
    fn write_sequence(&self, out: &mut Out, part: Range<usize>, reverse: bool) {
        let iupac = |letter: &u8| match letter.to_ascii_uppercase() {
            b'U' => b'T',
            upper if b"ACGTMRWSYKVHDB".contains(&upper) => upper,
            _ => b'N',
        };
        let mut letters: Vec<u8> = self.record.letters[part.clone()].iter().map(iupac).collect();
        let mut qualities = self.record.qualities.get(part).unwrap_or_default().to_vec();
        if reverse {
            letters = letters.into_iter().rev().map(complement).collect();
            qualities.reverse();
        }
        for field in [letters, qualities] {
            out.field(if field.is_empty() { b"*" } else { &field });
        }
    }

    /// Writes the `SA` tag of the MEM numbered `own`: the primary record, then the supplementary ones.
    fn write_other_parts(&self, out: &mut Out, own: usize) {
        let supplementary = (0..self.parts.len()).filter(|&number| Some(number) != self.longest);
        let others = self.longest.into_iter().chain(supplementary).filter(|&number| number != own);
        out.text(b"SA:Z:");
        for part in others.take(MAX_LISTED_PARTS).map(|number| self.parts[number]) {
            let name = self.shards.sequences.name(part.place.sequence);
            escape(&mut out.bytes, name, |at, byte| is_reserved(at, byte) || b",;".contains(&byte));
            out.text(b",")
                .digits(part.place.start + 1)
                .text(b",")
                .text(super::sign(part.place.strand));
            part.write_cigar(out.text(b","), self.record.letters.len(), b"S");
            out.text(b",").digits(NO_QUALITY).text(b",0;");
        }
        out.text(b"\t");
    }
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
