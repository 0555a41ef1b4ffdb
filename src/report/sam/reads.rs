//! What the records of a read have in common, whether they are of its MEMs or of its alignments.

use std::io;
use std::ops::Range;

use hashbrown::HashSet;
use noodles_core::Position;
use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::record::cigar::Op;
use noodles_sam::alignment::record::cigar::op::Kind;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record::{Flags, MappingQuality};
use noodles_sam::alignment::record_buf::data::field::Value;
use noodles_sam::alignment::record_buf::{Cigar, Data};

use super::read_group::ReadGroup;
use super::writer::{Encoding, SamWriter};
use super::{escaped, is_reserved, read_name, set_bases, tags};
use crate::align::AlignmentKind;
use crate::index::Coordinates;
use crate::input::{Header, Mate, Reader, Record, excerpt};
use crate::report::{Out, escape, sign};
use crate::search::{Occurrence, Strand};

/// The longest operation of a CIGAR in BAM.
const MAX_OPERATION: usize = (1 << 28) - 1;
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
    given_group: Option<Value>,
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
        let given_group = given.map(|group| tags::string(group.id.as_bytes()));
        Ok(Self { writer, coordinates, numbers, soft_clips, given_group, known_groups })
    }

    /// For one read of a fragment, given where its primary record and its mate's are.
    pub(super) fn records_of(
        &'a self,
        fragment: &[Record],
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
        let mut tags: Vec<_> =
            self.given_group.iter().map(|id| (Tag::READ_GROUP, id.clone())).collect();
        let is_kept = |&(tag, value): &(Tag, &Value)| match (tag, value) {
            (Tag::READ_GROUP, Value::String(id)) => self.known_groups.contains::<[u8]>(id),
            _ => tag != Tag::READ_GROUP && !tags::is_of_alignment(tag, value),
        };
        let own = tags::of_read(read)?.unwrap_or_default();
        tags.extend(own.iter().filter(is_kept).map(|(tag, value)| (tag, value.clone())));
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
    fn cigar(&self, read_len: usize, clip: Kind) -> Cigar {
        let mut clips = [self.read.start, read_len - self.read.end];
        if self.place.strand == Strand::Reverse {
            clips.reverse();
        }
        let text = noodles_sam::record::Cigar::new(self.cigar.unwrap_or_default().as_bytes());
        let exact = self.cigar.is_none().then(|| Op::new(Kind::Match, self.read.len()));
        let [left, right] = clips.map(|len| [Op::new(clip, len)]);
        let mut operations = Vec::new();
        for operation in left.into_iter().chain(exact).chain(text.iter().flatten()).chain(right) {
            let lens =
                (0..operation.len()).step_by(MAX_OPERATION).map(|done| operation.len() - done);
            operations.extend(lens.map(|len| Op::new(operation.kind(), len.min(MAX_OPERATION))));
        }
        operations.into()
    }

    /// Appends its CIGAR with soft clips, as the tags `SA` and `MC` have it.
    pub fn write_cigar(&self, text: &mut Vec<u8>, read_len: usize) -> io::Result<()> {
        noodles_sam::io::writer::record::write_cigar(text, &self.cigar(read_len, Kind::SoftClip))
            .map(drop)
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
    name: Vec<u8>,
    read: &'a Record<'a>,
    /// Those that all its records have.
    pub flags: Flags,
    /// Where they say that its mate is.
    next: Option<Occurrence>,
    /// Its own tags that still hold.
    tags: Vec<(Tag, Value)>,
}

impl ReadRecords<'_> {
    fn at(&self, place: Option<Occurrence>, flags: Flags, tags: Data) -> RecordBuf {
        let number = |place: Occurrence| self.writer.numbers[place.sequence];
        let position = |place: Occurrence| Position::new(place.start as usize + 1);
        let mut record = RecordBuf::builder().set_flags(self.flags | flags).set_data(tags).build();
        *record.reference_sequence_id_mut() = place.map(number);
        *record.alignment_start_mut() = place.and_then(position);
        *record.mate_reference_sequence_id_mut() = self.next.map(number);
        *record.mate_alignment_start_mut() = self.next.and_then(position);
        record
    }

    pub fn write_unmapped(&self, out: &mut Out, tags: Data) -> io::Result<()> {
        let mut record = self.at(self.next, Flags::UNMAPPED, tags);
        *record.mapping_quality_mut() = MappingQuality::new(0);
        self.write(out, record, 0..self.read.letters.len(), Contents::All)
    }

    /// The primary record holds the whole read. The others are hard-clipped, unless the settings say otherwise.
    pub fn write_part(
        &self,
        out: &mut Out,
        part: &Part,
        template_len: i64,
        contents: Contents,
        tags: Data,
    ) -> io::Result<()> {
        let len = self.read.letters.len();
        let (mut flags, is_whole) = match part.kind {
            AlignmentKind::Primary => (Flags::empty(), true),
            AlignmentKind::Supplementary => (Flags::SUPPLEMENTARY, self.writer.soft_clips),
            AlignmentKind::Secondary => (Flags::SECONDARY, false),
        };
        flags.set(Flags::REVERSE_COMPLEMENTED, part.place.strand == Strand::Reverse);
        let mut record = self.at(Some(part.place), flags, tags);
        *record.mapping_quality_mut() = MappingQuality::new(part.mapping_quality);
        *record.cigar_mut() =
            part.cigar(len, if is_whole { Kind::SoftClip } else { Kind::HardClip });
        *record.template_length_mut() = template_len as i32;
        self.write(out, record, if is_whole { 0..len } else { part.read.clone() }, contents)
    }

    /// A tag that lists some parts, as `SA` and `OA` do, if there are any.
    pub fn list<'p>(
        &self,
        tag: Tag,
        parts: impl Iterator<Item = Part<'p>>,
    ) -> io::Result<Option<(Tag, Value)>> {
        let mut text = Vec::new();
        for part in parts.take(MAX_LISTED_PARTS) {
            let name = self.writer.coordinates.name(part.place.sequence);
            escape(&mut text, name, |at, byte| is_reserved(at, byte) || b",;".contains(&byte));
            text.extend(format!(",{},", part.place.start + 1).bytes());
            text.extend(sign(part.place.strand).iter().chain(b","));
            part.write_cigar(&mut text, self.read.letters.len())?;
            text.extend(format!(",{},{};", part.mapping_quality, part.edits).bytes());
        }
        Ok((!text.is_empty()).then(|| (tag, tags::string(&text))))
    }

    /// Writes a record with what it holds of some of the read's `bases`.
    fn write(
        &self,
        out: &mut Out,
        mut record: RecordBuf,
        bases: Range<usize>,
        contents: Contents,
    ) -> io::Result<()> {
        if contents != Contents::Nothing {
            set_bases(&mut record, self.read, bases.clone());
        }
        let is_reverse = record.flags().is_reverse_complemented();
        for (tag, value) in
            self.tags.iter().filter(|(tag, _)| contents == Contents::All || *tag == Tag::READ_GROUP)
        {
            record.data_mut().extend(
                tags::for_bases(*tag, value, self.read, &bases, is_reverse)
                    .map(|value| (*tag, value)),
            );
        }
        self.writer.writer.write(out, &self.name, record)
    }
}
