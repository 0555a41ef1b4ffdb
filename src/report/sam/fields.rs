//! A record that memfind makes, with its fields borrowed.
//!
//! For BAM it becomes one of noodles' records. Its line of SAM is written directly, since building that record would take
//! a tenth of the time to align a short read.

use std::io;

use noodles_core::Position;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::record::cigar::Op;
use noodles_sam::alignment::record::cigar::op::Kind;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record::{Flags, MappingQuality};
use noodles_sam::alignment::record_buf::Data;
use noodles_sam::alignment::record_buf::data::field::Value;

use super::tags;
use crate::input::spell;
use crate::report::Out;

/// The longest operation of a CIGAR in BAM.
const MAX_OPERATION: usize = (1 << 28) - 1;

/// A sequence, by its number in the header, and a start in it from 0.
pub type Start = (usize, u64);

#[derive(Default)]
pub struct Fields<'a> {
    pub name: &'a [u8],
    pub flags: Flags,
    pub start: Option<Start>,
    pub mapping_quality: u8,
    pub cigar: ClippedCigar<'a>,
    pub mate: Option<Start>,
    pub template_len: i32,
    /// As the read has them. The flags say whether they are written in reverse.
    pub letters: &'a [u8],
    pub qualities: &'a [u8],
    /// memfind's tags, the read group that it was given, and the read's own tags, which replace any of the same name.
    pub tags: &'a [MadeTag<'a>],
    pub read_group: Option<&'a [u8]>,
    pub own_tags: Data,
}

/// A tag that memfind computes, or `None` if this record does without it.
pub type MadeTag<'a> = Option<([u8; 2], TagValue<'a>)>;

#[derive(Clone, Copy)]
pub enum TagValue<'a> {
    Integer(i64),
    Text(&'a [u8]),
}

#[derive(Clone, Copy, Default)]
pub struct ClippedCigar<'a> {
    /// The letters that are clipped on the left and on the right.
    pub clips: [usize; 2],
    pub is_hard: bool,
    /// What lies between those: an exact match of so many letters, or these operations.
    pub exact: usize,
    pub operations: &'a str,
}

impl ClippedCigar<'_> {
    fn for_each(self, mut visit: impl FnMut(Kind, usize)) {
        let mut add = |kind, mut len: usize| {
            while len > 0 {
                visit(kind, len.min(MAX_OPERATION));
                len = len.saturating_sub(MAX_OPERATION);
            }
        };
        let clip = if self.is_hard { Kind::HardClip } else { Kind::SoftClip };
        add(clip, self.clips[0]);
        add(Kind::Match, self.exact);
        for operation in
            noodles_sam::record::Cigar::new(self.operations.as_bytes()).iter().flatten()
        {
            add(operation.kind(), operation.len());
        }
        add(clip, self.clips[1]);
    }

    pub fn write(self, text: &mut Vec<u8>) {
        self.for_each(|kind, len| {
            text.extend_from_slice(itoa::Buffer::new().format(len).as_bytes());
            text.push(b"MIDNSHP=X"[kind as usize]);
        });
    }
}

impl Fields<'_> {
    fn made_tags(&self) -> impl Iterator<Item = ([u8; 2], TagValue<'_>)> {
        let group = self.read_group.map(|id| (*b"RG", TagValue::Text(id)));
        let made = self.tags.iter().flatten().copied().chain(group);
        made.filter(|&(tag, _)| self.own_tags.get(&tag).is_none())
    }

    /// It has no name yet.
    pub fn to_record(&self) -> io::Result<RecordBuf> {
        let mut record = RecordBuf::builder().set_flags(self.flags).build();
        let position = |(_, start): Start| Position::new(start as usize + 1);
        *record.reference_sequence_id_mut() = self.start.map(|(sequence, _)| sequence);
        *record.alignment_start_mut() = self.start.and_then(position);
        *record.mapping_quality_mut() = MappingQuality::new(self.mapping_quality);
        self.cigar.for_each(|kind, len| record.cigar_mut().as_mut().push(Op::new(kind, len)));
        *record.mate_reference_sequence_id_mut() = self.mate.map(|(sequence, _)| sequence);
        *record.mate_alignment_start_mut() = self.mate.and_then(position);
        *record.template_length_mut() = self.template_len;
        self.write_letters(record.sequence_mut().as_mut());
        let scores = record.quality_scores_mut().as_mut();
        self.write_qualities(scores);
        scores.iter_mut().for_each(|quality| *quality -= b'!');
        for (tag, value) in self.made_tags() {
            let value = match value {
                TagValue::Integer(number) => Value::try_from(number).map_err(io::Error::other)?,
                TagValue::Text(text) => tags::string(text),
            };
            record.data_mut().insert(Tag::from(tag), value);
        }
        record.data_mut().extend(self.own_tags.iter().map(|(tag, value)| (tag, value.clone())));
        Ok(record)
    }

    /// Appends its line, given the name of each sequence in the header.
    pub fn write_line(&self, out: &mut Out, names: &[Vec<u8>]) -> io::Result<()> {
        let name = |start: Option<Start>| start.map_or(&b"*"[..], |(number, _)| &names[number]);
        let position = |start: Option<Start>| start.map_or(0, |(_, start)| start + 1);
        out.field(self.name).number(self.flags.bits().into());
        out.field(name(self.start)).number(position(self.start));
        out.number(self.mapping_quality.into());
        or_star(out, |text| self.cigar.write(text)).text(b"\t");
        let is_same = self.start.zip(self.mate).is_some_and(|(own, mate)| own.0 == mate.0);
        out.field(if is_same { b"=" } else { name(self.mate) }).number(position(self.mate));
        out.signed(self.template_len.into());
        or_star(out, |text| self.write_letters(text)).text(b"\t");
        or_star(out, |text| self.write_qualities(text));
        for ([first, second], value) in self.made_tags() {
            match value {
                TagValue::Integer(number) => {
                    out.text(&[b'\t', first, second, b':', b'i', b':']).signed(number).bytes.pop();
                }
                TagValue::Text(text) => {
                    out.text(&[b'\t', first, second, b':', b'Z', b':']);
                    tags::write_string(&mut out.bytes, text);
                }
            }
        }
        if !self.own_tags.is_empty() {
            out.text(&tags::as_text(self.own_tags.clone())?);
        }
        out.text(b"\n");
        Ok(())
    }

    fn write_letters(&self, text: &mut Vec<u8>) {
        let start = text.len();
        text.extend_from_slice(self.letters);
        spell(&mut text[start..], self.flags.is_reverse_complemented());
    }

    fn write_qualities(&self, text: &mut Vec<u8>) {
        match self.flags.is_reverse_complemented() {
            true => text.extend(self.qualities.iter().rev()),
            false => text.extend_from_slice(self.qualities),
        }
    }
}

/// Appends what `write` does, or `*` if that is nothing.
fn or_star<'a, 'b>(out: &'a mut Out<'b>, write: impl FnOnce(&mut Vec<u8>)) -> &'a mut Out<'b> {
    let start = out.bytes.len();
    write(&mut out.bytes);
    if out.bytes.len() == start { out.text(b"*") } else { out }
}

#[cfg(test)]
mod tests {
    use noodles_sam::alignment::io::Write;

    use super::*;
    use crate::testing::{mutated, random_text};

    #[test]
    fn a_line_is_what_noodles_writes_of_the_record() {
        let header: noodles_sam::Header =
            "@SQ\tSN:one\tLN:9999\n@SQ\tSN:two\tLN:9999\n".parse().unwrap();
        let rng = &mut fastrand::Rng::with_seed(41);
        for _ in 0..2000 {
            let mut start = || rng.bool().then(|| (rng.usize(..2), rng.u64(..9000)));
            let (start, mate) = (start(), start());
            let len = rng.usize(..3) * 20;
            let letters = random_text(rng, len);
            let letters = mutated(rng, &letters, 5, b"acgunRY.");
            let qualities = Vec::from_iter(letters.iter().map(|_| rng.u8(b'!'..=b'~')));
            let (clip, is_hard) = (rng.usize(..3), rng.bool());
            let soft = if is_hard { 0 } else { clip };
            let cigar = match letters.len().checked_sub(soft + 3).filter(|_| start.is_some()) {
                Some(exact) => {
                    ClippedCigar { clips: [0, clip], is_hard, exact, operations: "2I9D1M" }
                }
                None => ClippedCigar::default(),
            };
            let number = TagValue::Integer(rng.i64(-70_000..70_000) >> rng.u32(..20));
            let text = TagValue::Text(&[rng.u8(..), b'x']);
            let own = [(Tag::new(b'X', b'S'), Value::Float(0.5))].into_iter();
            let fields = Fields {
                name: b"read",
                flags: Flags::from(rng.u16(..1 << 12)),
                start,
                mapping_quality: rng.u8(..),
                cigar,
                mate,
                template_len: rng.i32(-2000..2000),
                letters: &letters,
                qualities: if rng.bool() { &qualities } else { &[] },
                tags: &[Some((*b"XS", number)), None, Some((*b"MD", text))],
                read_group: rng.bool().then_some(b"group"),
                own_tags: own.filter(|_| rng.bool()).collect(),
            };
            let mut drain = |_: &mut Vec<u8>| Ok(());
            let mut out = Out::new(Vec::new(), &mut drain);
            fields.write_line(&mut out, &["one".into(), "two".into()]).unwrap();

            let mut record = fields.to_record().unwrap();
            *record.name_mut() = Some("read".into());
            let mut writer = noodles_sam::io::Writer::new(Vec::new());
            writer.write_alignment_record(&header, &record).unwrap();
            assert_eq!(str::from_utf8(&out.bytes), str::from_utf8(writer.get_ref()));
        }
    }
}
