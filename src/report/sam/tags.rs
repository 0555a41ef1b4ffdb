//! A read's tags: those of its record in BAM or SAM, or those that make up its comment in FASTA or FASTQ.

use std::io;
use std::ops::Range;

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write;
use noodles_sam::alignment::record::data::field::Tag;
use noodles_sam::alignment::record_buf::Data;
use noodles_sam::alignment::record_buf::data::field::Value;
use noodles_sam::alignment::record_buf::data::field::value::Array;

use crate::input::{Record, SamRecord, excerpt, parse_sam_line, spell};
use crate::report::escape;

/// noodles parses and prints tags only as part of a record. This is an empty one.
const EMPTY_RECORD: &[u8] = b"*\t4\t*\t0\t255\t*\t*\t0\t0\t*\t*";

/// The specification's tags that describe an alignment, a mate's or its phase.
const OF_ALIGNMENT: &str =
    "AM AS BQ CC CG CP H0 H1 H2 HI HP IH MC MD MQ NH NM OA OC OP PC PG PQ PS SA SM TS UQ";
/// Those of bwa, minimap2, Bowtie 2, STAR, samtools and memfind, by their types. With another type, a name is a sequencer's.
const INTEGERS_OF_ALIGNMENT: &str = "X0 X1 XG XM XN XO XS YS cm ct ms nM nn rl s1 s2 zd";
const STRINGS_OF_ALIGNMENT: &str = "XA YF YT cg cs ct ds lb";
const CHARACTERS_OF_ALIGNMENT: &str = "XS XT tp ts uT";
const FLOATS_OF_ALIGNMENT: &str = "de dv mc mg pa";
const ARRAYS_OF_ALIGNMENT: &str = "jI jM";
/// Base modifications and the sequencer's signals, which run along the whole read as it was sequenced.
const OF_WHOLE_READ: &str = "MM ML Mm Ml fi fp ip mv pw ri rp sa sm sx";
/// Those with a value for each base of SEQ: the specification's, GATK's, Ultima's and fgbio's. The last few hold letters.
const PER_BASE: &str = "OQ U2 BD BI t0 tp ad ae aq bd be bq cd ce";
const LETTERS_PER_BASE: &str = "E2 ac bc";

fn is_among(tag: Tag, names: &str) -> bool {
    names.as_bytes().chunks(3).any(|name| name.starts_with(tag.as_ref()))
}

/// Whether a tag tells of an earlier alignment, and so no longer holds when the read is aligned anew.
pub fn is_of_alignment(tag: Tag, value: &Value) -> bool {
    let of_its_type = match value {
        Value::Character(_) => CHARACTERS_OF_ALIGNMENT,
        Value::Float(_) => FLOATS_OF_ALIGNMENT,
        Value::String(_) | Value::Hex(_) => STRINGS_OF_ALIGNMENT,
        Value::Array(_) => ARRAYS_OF_ALIGNMENT,
        _ => INTEGERS_OF_ALIGNMENT,
    };
    is_among(tag, OF_ALIGNMENT) || is_among(tag, of_its_type)
}

/// A tag of a read for a record that holds some of its `bases`, on one strand or the other. `None` if it does not hold there.
pub fn for_bases(
    tag: Tag,
    value: &Value,
    read: &Record,
    bases: &Range<usize>,
    is_reverse: bool,
) -> Option<Value> {
    let len = read.letters.len();
    let was_reverse = read.origin.is_some_and(|origin| origin.flags.is_reverse_complemented());
    let stored = if was_reverse { len - bases.end..len - bases.start } else { bases.clone() };
    let is_flipped = is_reverse != was_reverse;
    fn cut<T: Copy>(values: &[T], part: Range<usize>, is_flipped: bool) -> Vec<T> {
        if is_flipped {
            values[part].iter().rev().copied().collect()
        } else {
            values[part].to_vec()
        }
    }
    Some(match value {
        Value::String(text) if text.len() == len && is_among(tag, LETTERS_PER_BASE) => {
            let mut letters = text[stored].to_vec();
            spell(&mut letters, is_flipped);
            Value::String(letters.into())
        }
        Value::String(_) | Value::Array(_) if bases.len() < len && is_among(tag, OF_WHOLE_READ) => {
            return None;
        }
        _ if bases.len() < len && tag == Tag::BASE_MODIFICATION_SEQUENCE_LENGTH => return None,
        _ if !is_among(tag, PER_BASE) => value.clone(),
        Value::String(text) if text.len() == len => {
            Value::String(cut(text, stored, is_flipped).into())
        }
        Value::Array(Array::Int8(values)) if values.len() == len => {
            cut(values, stored, is_flipped).into()
        }
        Value::Array(Array::Int16(values)) if values.len() == len => {
            cut(values, stored, is_flipped).into()
        }
        _ => value.clone(),
    })
}

/// A string as a tag may hold it, with `%XX` for each byte that is not printable ASCII.
pub fn string(text: &[u8]) -> Value {
    let mut escaped = Vec::with_capacity(text.len());
    write_string(&mut escaped, text);
    Value::String(escaped.into())
}

/// Appends what [`string`] holds.
pub fn write_string(out: &mut Vec<u8>, text: &[u8]) {
    escape(out, text, |_, byte| !(b' '..=b'~').contains(&byte));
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
