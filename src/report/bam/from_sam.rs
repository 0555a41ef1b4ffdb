//! SAM records as the BAM records that `samtools view -b` makes of them, except that U becomes T.

use std::io;

use hashbrown::HashMap;

use super::cigar::BamCigar;
use super::record::{BamRecord, Locus};
use crate::input::{Header, SamRecord, excerpt, flag};
use crate::report::Out;
use crate::report::sam::MAX_QNAME;
use crate::report::tags::{Tags, leading_integer};

/// Turns the lines of one SAM file into BAM records.
pub struct FromSam {
    /// The number of each reference, by its name and by its aliases.
    references: HashMap<Vec<u8>, i32>,
}

/// What a record holds that BAM encodes, and what of it is lost.
#[derive(Default)]
struct EncodedFields {
    cigar: BamCigar,
    tags: Tags,
    loss: Option<&'static str>,
}

fn fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = memchr::memchr_iter(b'\t', line).chain([line.len()]);
    ends.scan(0, |start, end| Some(&line[std::mem::replace(start, end + 1)..end]))
}

/// A field that is one integer.
fn number<T: TryFrom<i64>>(field: &[u8]) -> Option<T> {
    let (value, []) = leading_integer(field) else { return None };
    T::try_from(value).ok()
}

/// A field without the `*` that stands for none.
fn optional(field: &[u8]) -> &[u8] {
    if field == b"*" { &[] } else { field }
}

impl FromSam {
    pub fn new(header: &Header) -> io::Result<Self> {
        let mut references = HashMap::new();
        for ((name, _), number) in header.references.iter().zip(0..) {
            if references.insert(name.clone(), number).is_some() {
                let name = excerpt(name);
                return Err(io::Error::other(format!("the SAM header names {name} twice")));
            }
        }
        let named = header.lines("@SQ").filter(|line| line.value("SN:").is_some());
        for (line, number) in named.zip(0..) {
            let aliases = line.value("AN:").unwrap_or_default().split(|&byte| byte == b',');
            for alias in aliases.filter(|alias| !alias.is_empty()) {
                references.entry(alias.to_vec()).or_insert(number);
            }
        }
        Ok(Self { references })
    }

    /// Returns a warning if the record loses something.
    pub fn write(&self, out: &mut Out, record: SamRecord) -> io::Result<Option<String>> {
        let subject = || format!("a SAM record of {}", excerpt(record.name));
        let mut encoded = EncodedFields::default();
        let refuse =
            |cause| io::Error::other(format!("{} cannot be written as BAM: {cause}", subject()));
        self.parse(record, &mut encoded).map_err(refuse)?.write(out)?;
        Ok(encoded.loss.map(|loss| format!("{} {loss}, as in samtools", subject())))
    }

    fn parse<'a>(
        &self,
        record: SamRecord<'a>,
        encoded: &'a mut EncodedFields,
    ) -> Result<BamRecord<'a>, &'static str> {
        let EncodedFields { cigar, tags, loss } = encoded;
        let mut fields = fields(record.bytes).skip(2);
        let mut next_field = || fields.next().ok_or("it has fewer than 11 fields");
        if record.name.len() > MAX_QNAME {
            return Err("its name has over 254 bytes");
        }

        let reference = next_field()?;
        if reference != b"*" && self.references.is_empty() {
            return Err("it names a reference, but the header has no @SQ line");
        }
        let locus = locus_at(self.reference(reference, loss), next_field()?, loss)?;
        let mapping_quality = number(next_field()?).ok_or("its MAPQ is not from 0 to 255")?;
        *cigar = BamCigar::parse(next_field()?)?;
        let mate_reference = match next_field()? {
            b"=" => locus.reference,
            name => self.reference(name, loss),
        };
        let mate = locus_at(mate_reference, next_field()?, loss)?;
        let template_len = number(next_field()?).ok_or("its TLEN is no integer of 32 bits")?;

        let sequence = next_field()?;
        let letters = optional(sequence);
        if sequence != b"*"
            && !cigar.operations.is_empty()
            && cigar.read_len() != letters.len() as u64
        {
            return Err("its CIGAR and its sequence differ in length");
        }
        let qualities = next_field()?;
        if qualities != b"*"
            && (qualities.len() != letters.len() || !qualities.iter().all(u8::is_ascii_graphic))
        {
            return Err("it does not have one quality for each base");
        }

        let mut cigar_tag = None;
        for field in fields.filter(|field| !field.is_empty()) {
            let start = tags.bytes.len();
            tags.push(field)?;
            if field.starts_with(b"CG") {
                cigar_tag.get_or_insert(start..tags.bytes.len());
            }
        }
        if tags.is_lossy {
            *loss = Some("has a tag whose value is not of its type, and keeps the part that is");
        }
        let is_placed = locus.reference >= 0;
        let is_mapped = is_placed && !cigar.operations.is_empty();
        if let Some(tag) = cigar_tag.filter(|_| is_placed) {
            cigar.take_from_tag(letters.len(), &mut tags.bytes, tag);
        }
        cigar.fit(letters.len(), &mut tags.bytes)?;
        Ok(BamRecord {
            name: record.name,
            flags: record.flags | if is_mapped { 0 } else { flag::UNMAPPED },
            locus,
            span: cigar.reference_len(),
            mapping_quality,
            cigar: &cigar.operations,
            mate,
            template_len,
            letters,
            qualities: optional(qualities),
            tags: &tags.bytes,
        })
    }

    fn reference(&self, name: &[u8], loss: &mut Option<&'static str>) -> i32 {
        if name == b"*" {
            return -1;
        }
        self.references.get(name).copied().unwrap_or_else(|| {
            *loss = Some("names a reference that the header lacks, and loses it");
            -1
        })
    }
}

/// `position` is a field of SAM, which counts from 1.
fn locus_at(
    reference: i32,
    position: &[u8],
    loss: &mut Option<&'static str>,
) -> Result<Locus, &'static str> {
    match number::<u32>(position).and_then(|from_1| i32::try_from(i64::from(from_1) - 1).ok()) {
        Some(position @ 0..) => Ok(Locus { reference, position }),
        Some(-1) => {
            if reference >= 0 {
                *loss = Some("names a reference but no position, and loses it");
            }
            Ok(Locus::default())
        }
        _ => Err("a position is not from 0 to 2^31"),
    }
}
