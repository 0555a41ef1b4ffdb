//! A read's tags: those of its record in BAM or SAM, or those that make up its comment in FASTA or FASTQ.

use std::io;

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record_buf::Data;
use noodles_sam::alignment::record_buf::data::field::Value;
use noodles_sam::alignment::record_buf::data::field::value::Array;

use crate::input::{Record, SamRecord, excerpt, parse_sam_line};
use crate::report::escape;

/// noodles parses and prints tags only as part of a record. This is an empty one.
const EMPTY_RECORD: &[u8] = b"*\t4\t*\t0\t255\t*\t*\t0\t0\t*\t*";

/// Those that describe an alignment or a mate's: the specification's, and those of bwa, minimap2, Bowtie 2, STAR,
/// samtools and memfind.
const OF_ALIGNMENT: &str = "AM AS BQ CC CG CP H0 H1 H2 HI IH MC MD MQ NH NM OA OC OP PG PQ SA SM TS UQ \
    X0 X1 XA XG XM XN XO XS XT YF YS YT jI jM nM pa uT \
    cg cm cs ct de dv lb mc mg ms nn rl s1 s2 tp zd";
/// Base modifications, which count along the whole read.
const OF_WHOLE_READ: &str = "MM ML MN Mm Ml";

fn is_among(tag: Tag, names: &str) -> bool {
    names.as_bytes().chunks(3).any(|name| name.starts_with(tag.as_ref()))
}

/// Whether a tag tells of an earlier alignment, and so no longer holds when the read is aligned anew.
pub fn is_of_alignment(tag: Tag, value: &Value) -> bool {
    // With other types than minimap2's, these two are a sequencer's.
    is_among(tag, OF_ALIGNMENT)
        || matches!((tag.as_ref(), value), (b"ts", Value::Character(_)) | (b"ds", Value::String(_)))
}

pub fn needs_whole_read(tag: Tag) -> bool {
    is_among(tag, OF_WHOLE_READ)
}

/// A string as a tag may hold it, with `%XX` for each byte that is not printable ASCII.
pub fn string(text: &[u8]) -> Value {
    let mut escaped = Vec::with_capacity(text.len());
    escape(&mut escaped, text, |_, byte| !(b' '..=b'~').contains(&byte));
    Value::String(escaped.into())
}

/// The tags of some fields, as far as the specification allows them. A number that is not finite has no form in SAM.
fn parse(fields: &dyn noodles_sam::alignment::Record) -> io::Result<Data> {
    let mut tags = Data::default();
    for field in fields.data().iter() {
        let (tag, value) = field?;
        let value = match Value::try_from(value)? {
            Value::String(text) => string(&text),
            Value::Hex(digits) => Value::Hex(digits.to_ascii_uppercase().into()),
            Value::Float(number) if !number.is_finite() => continue,
            Value::Array(Array::Float(numbers))
                if !numbers.iter().all(|number| number.is_finite()) =>
            {
                continue;
            }
            value => value,
        };
        tags.insert(tag, value);
    }
    Ok(tags)
}

pub(super) fn unwritable(name: &[u8], cause: &io::Error) -> io::Error {
    io::Error::other(format!("a record of {} breaks the SAM specification: {cause}", excerpt(name)))
}

pub fn of_record(record: &SamRecord) -> io::Result<Data> {
    parse(&*record.fields).map_err(|cause| unwritable(record.name(), &cause))
}

/// The tags of a read, or `None` if its comment is anything but tags with tabs between them.
pub fn of_read(read: &Record) -> io::Result<Option<Data>> {
    let comment = match (read.origin, read.comment()) {
        (Some(record), _) => return of_record(record).map(Some),
        (None, []) => return Ok(Some(Data::default())),
        (None, comment @ [_, _, b':', _, b':', ..]) => comment,
        _ => return Ok(None),
    };
    let line = [EMPTY_RECORD, b"\t", comment].concat();
    let mut record = noodles_sam::Record::default();
    let tags = parse_sam_line(&line, &mut record).and_then(|()| parse(&record));
    Ok(tags.ok().filter(|tags| as_text(tags.clone()).is_ok()))
}

/// Tags as SAM has them, each after a tab.
pub fn as_text(tags: Data) -> io::Result<Vec<u8>> {
    let mut writer = noodles_sam::io::Writer::new(Vec::new());
    writer.write_alignment_record(
        &Default::default(),
        &RecordBuf::builder().set_data(tags).build(),
    )?;
    let line = writer.into_inner();
    Ok(line[EMPTY_RECORD.len()..line.len() - 1].to_vec())
}
