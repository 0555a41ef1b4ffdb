//! What the records of a read have in common, whether they are of its MEMs or of its alignments.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use hashbrown::HashSet;
use noodles_sam::alignment::record::Flags;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record_buf::data::field::Value;

use super::fields::{ClippedCigar, Fields, MadeTag};
use super::read_group::ReadGroup;
use super::writer::{Encoding, SamWriter};
use super::{escaped, is_reserved, read_name, tags};
use crate::align::AlignmentKind;
use crate::index::Coordinates;
use crate::input::{Header, Mate, Reader, Record, excerpt};
use crate::report::{Out, escape, sign};
use crate::search::{Occurrence, Strand};

/// The records that an `SA` tag lists at most, or a long read's would grow with the square of its parts.
const MAX_LISTED_PARTS: usize = 100;

pub struct SamSettings<'a> {
    /// The read group that every record gets, in place of its own.
    pub read_group: Option<&'a ReadGroup>,
    /// The command line, for the header.
    pub command: Option<&'a str>,
    /// Whether supplementary records hold the whole read.
    pub soft_clips: bool,
    pub encoding: Encoding,
}

/// Writes reads that are placed on some sequences.
pub struct ReadWriter<'a> {
    writer: SamWriter,
    coordinates: Coordinates<'a>,
    /// Each sequence's number in the header, which leaves out the empty ones.
    numbers: Vec<usize>,
    soft_clips: bool,
    given_group: Option<Vec<u8>>,
    /// The IDs of those in the header.
    known_groups: HashSet<Vec<u8>>,
}

impl<'a> ReadWriter<'a> {
    /// Writes the header, which has the `@PG` and `@CO` lines of the `inputs`, and their read groups unless one is given.
    pub fn start(
        out: &mut Out,
        coordinates: Coordinates<'a>,
        inputs: &[Reader],
        settings: &SamSettings,
    ) -> io::Result<Self> {
        let &SamSettings { read_group: given, command, soft_clips, encoding } = settings;
        let mut header = Header { text: super::FIRST_LINE.into(), references: Vec::new() };
        let mut numbers = vec![0; coordinates.sequences.count()];
        for sequence in coordinates.listed() {
            let (name, len) = (escaped(coordinates.name(sequence)), coordinates.len_of(sequence));
            numbers[sequence] = header.references.len();
            if i32::try_from(len).is_err() {
                return Err(io::Error::other(format!(
                    "{} has {len} bases, but positions in SAM and BAM end at 2^31 - 1; `-f paf` has no such limit",
                    excerpt(&name)
                )));
            } else if len > 0 {
                header
                    .text
                    .extend([b"@SQ\tSN:", &name[..], format!("\tLN:{len}\n").as_bytes()].concat());
                header.references.push((name, len as u32));
            }
        }
        header.text.extend(given.iter().flat_map(|group| group.line.bytes()));
        let mut known = HashSet::new();
        for kind in ["@RG", "@PG", "@CO"].into_iter().skip(given.iter().count()) {
            for line in inputs.iter().filter_map(Reader::header).flat_map(|input| input.lines(kind))
            {
                if known.insert((kind, line.value("ID:").unwrap_or(line.0))) {
                    header.text.extend([kind.as_bytes(), b"\t", line.0, b"\n"].concat());
                }
            }
        }
        let known_groups = known
            .into_iter()
            .filter(|&(kind, _)| kind == "@RG")
            .map(|(_, id)| id.to_vec())
            .collect();
        let writer = SamWriter::start(out, &header, command, encoding)?;
        let given_group = given.map(|group| group.id.clone().into_bytes());
        Ok(Self { writer, coordinates, numbers, soft_clips, given_group, known_groups })
    }

    /// For one read of a fragment, given where its primary record and its mate's are.
    pub(super) fn records_of(
        &'a self,
        fragment: &[Record<'a>],
        read: &'a Record<'a>,
        primary: Option<Occurrence>,
        mate: Option<Occurrence>,
    ) -> io::Result<ReadRecords<'a>> {
        let is_mate = read.mate != Mate::Alone;
        let mut flags = read.mate.flags();
        flags.set(Flags::QC_FAIL, read.origin.is_some_and(|origin| origin.flags.is_qc_fail()));
        flags.set(Flags::MATE_UNMAPPED, is_mate && mate.is_none());
        flags.set(
            Flags::MATE_REVERSE_COMPLEMENTED,
            mate.is_some_and(|mate| mate.strand == Strand::Reverse),
        );
        let is_kept = |&(tag, value): &(Tag, &Value)| match (tag, value) {
            (Tag::READ_GROUP, Value::String(id)) => self.known_groups.contains::<[u8]>(id),
            _ => tag != Tag::READ_GROUP && !tags::is_of_alignment(tag, value),
        };
        let own = tags::of_read(read)?.unwrap_or_default();
        let tags = own.iter().filter(is_kept).map(|(tag, value)| (tag, value.clone())).collect();
        // An unmapped read is placed with its mate, so that sorting keeps them together.
        let next = mate.or(primary).filter(|_| is_mate);
        Ok(ReadRecords { writer: self, name: read_name(fragment), read, flags, next, tags })
    }
}

/// A stretch of a read, and where it is aligned.
pub(super) struct Part<'a> {
    pub kind: AlignmentKind,
    pub read: Range<usize>,
    pub place: Occurrence,
    /// Without clips, or `None` for an exact match.
    pub cigar: Option<&'a str>,
    pub mapping_quality: u8,
    pub edits: u64,
}

impl Part<'_> {
    /// With soft clips, as the tags `SA` and `MC` have it.
    pub fn cigar(&self, read_len: usize) -> ClippedCigar<'_> {
        let mut clips = [self.read.start, read_len - self.read.end];
        if self.place.strand == Strand::Reverse {
            clips.reverse();
        }
        let exact = if self.cigar.is_none() { self.read.len() } else { 0 };
        ClippedCigar { clips, is_hard: false, exact, operations: self.cigar.unwrap_or_default() }
    }
}

/// What a record holds of its read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Contents {
    /// Only its read group.
    Nothing,
    Bases,
    /// Its bases and its own tags.
    All,
}

/// Writes the records of one read.
pub(super) struct ReadRecords<'a> {
    writer: &'a ReadWriter<'a>,
    name: Cow<'a, [u8]>,
    read: &'a Record<'a>,
    /// Those that all its records have.
    pub flags: Flags,
    /// Where they say that its mate is.
    next: Option<Occurrence>,
    /// Its own tags that still hold.
    tags: Vec<(Tag, Value)>,
}

impl ReadRecords<'_> {
    /// What all its records have.
    fn at(&self, place: Option<Occurrence>, flags: Flags) -> Fields<'_> {
        let start = |place: Occurrence| (self.writer.numbers[place.sequence], place.start);
        Fields {
            name: &self.name,
            flags: self.flags | flags,
            start: place.map(start),
            mate: self.next.map(start),
            read_group: self.writer.given_group.as_deref(),
            ..Fields::default()
        }
    }

    pub fn write_unmapped(&self, out: &mut Out, tags: &[MadeTag]) -> io::Result<()> {
        let fields = Fields { tags, ..self.at(self.next, Flags::UNMAPPED) };
        self.write(out, fields, 0..self.read.letters.len(), Contents::All)
    }

    /// The primary record holds the whole read. The others are hard-clipped, unless the settings say otherwise.
    pub fn write_part(
        &self,
        out: &mut Out,
        part: &Part,
        template_len: i64,
        contents: Contents,
        tags: &[MadeTag],
    ) -> io::Result<()> {
        let len = self.read.letters.len();
        let (mut flags, is_whole) = match part.kind {
            AlignmentKind::Primary => (Flags::empty(), true),
            AlignmentKind::Supplementary => (Flags::SUPPLEMENTARY, self.writer.soft_clips),
            AlignmentKind::Secondary => (Flags::SECONDARY, false),
        };
        flags.set(Flags::REVERSE_COMPLEMENTED, part.place.strand == Strand::Reverse);
        let fields = Fields {
            mapping_quality: part.mapping_quality,
            cigar: ClippedCigar { is_hard: !is_whole, ..part.cigar(len) },
            template_len: template_len as i32,
            tags,
            ..self.at(Some(part.place), flags)
        };
        self.write(out, fields, if is_whole { 0..len } else { part.read.clone() }, contents)
    }

    /// The text of a tag that lists some parts, as `SA` and `OA` do, if there are any.
    pub fn list<'p>(&self, parts: impl Iterator<Item = Part<'p>>) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        for part in parts.take(MAX_LISTED_PARTS) {
            let name = self.writer.coordinates.name(part.place.sequence);
            escape(&mut text, name, |at, byte| is_reserved(at, byte) || b",;".contains(&byte));
            text.extend(format!(",{},", part.place.start + 1).bytes());
            text.extend(sign(part.place.strand).iter().chain(b","));
            part.cigar(self.read.letters.len()).write(&mut text);
            text.extend(format!(",{},{};", part.mapping_quality, part.edits).bytes());
        }
        (!text.is_empty()).then_some(text)
    }

    /// Writes a record with what it holds of some of the read's `bases`.
    fn write<'f>(
        &'f self,
        out: &mut Out,
        mut fields: Fields<'f>,
        bases: Range<usize>,
        contents: Contents,
    ) -> io::Result<()> {
        if contents != Contents::Nothing {
            fields.letters = &self.read.letters[bases.clone()];
            fields.qualities = self.read.qualities.get(bases.clone()).unwrap_or_default();
        }
        let is_reverse = fields.flags.is_reverse_complemented();
        for (tag, value) in
            self.tags.iter().filter(|(tag, _)| contents == Contents::All || *tag == Tag::READ_GROUP)
        {
            let value = tags::for_bases(*tag, value, self.read, &bases, is_reverse);
            fields.own_tags.extend(value.map(|value| (*tag, value)));
        }
        self.writer.writer.write(out, &fields)
    }
}
