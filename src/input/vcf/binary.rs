//! The records of a BCF file.

use std::fmt::Write;
use std::io::{self, BufReader};

use noodles_vcf::header::StringMaps;
use noodles_vcf::variant::record::{AlternateBases, Samples};

use super::{Parsed, Site, samples_in};
use crate::input::Lines;
use crate::input::whole::Whole;

pub struct BcfRecords {
    reader: noodles_bcf::io::Reader<Whole>,
    /// The names of the contigs and the fields, which records have as numbers.
    dictionaries: StringMaps,
    record: noodles_bcf::Record,
    /// The current record's number, from 1.
    pub number: u64,
}

fn describe(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "the BCF data is cut short".into(),
        io::ErrorKind::Other => error.to_string(),
        _ => format!("the BCF data is malformed ({error})"),
    }
}

/// A header's line with nothing but its entry of a dictionary, if it has one. Fields and filters share a dictionary.
fn dictionary_entry(line: &str) -> Option<String> {
    let (kind, fields) = line.strip_prefix("##")?.trim_end().strip_suffix('>')?.split_once("=<")?;
    let id = fields.split(',').find_map(|field| field.trim_start().strip_prefix("ID="))?;
    let index = fields.rsplit_once(",IDX=").and_then(|(_, index)| index.parse::<u32>().ok());
    let index = index.map(|index| format!(",IDX={index}")).unwrap_or_default();
    match kind {
        "contig" => Some(format!("##contig=<ID={id}{index}>")),
        "FILTER" | "INFO" | "FORMAT" => Some(format!("##FILTER=<ID={id},Description=\"\"{index}>")),
        _ => None,
    }
}

impl BcfRecords {
    /// Reads the header, and also returns its samples.
    pub fn new(input: Whole) -> Parsed<(Self, Vec<Vec<u8>>)> {
        let mut reader = noodles_bcf::io::Reader::from(input);
        let mut start = reader.header_reader();
        start.read_magic_number().and_then(|_| start.read_format_version()).map_err(describe)?;
        let mut text = start.raw_vcf_header_reader().map_err(describe)?;
        let mut lines = Lines::new(BufReader::new(&mut text));
        let mut dictionaries = String::from("##fileformat=VCFv4.3\n");
        while !lines.text.starts_with(b"#CHROM") {
            if !lines.advance().map_err(describe)? {
                return Err("the BCF header is cut short: it has no #CHROM line".into());
            } else if let Some(entry) = dictionary_entry(&String::from_utf8_lossy(&lines.text)) {
                let _ = writeln!(dictionaries, "{entry}");
            }
        }
        let samples = samples_in(&lines.text)?;
        text.discard_to_end().map_err(describe)?;
        let dictionaries = dictionaries
            .parse()
            .map_err(|cause| format!("the BCF header is malformed ({cause})"))?;
        Ok((Self { reader, dictionaries, record: Default::default(), number: 0 }, samples))
    }

    pub fn read(&mut self, site: &mut Site, count: usize) -> Parsed<bool> {
        let Self { reader, dictionaries, record, number } = self;
        *number += 1;
        if reader.read_record(record).map_err(describe)? == 0 {
            return Ok(false);
        }
        let contig = record.reference_sequence_name(dictionaries).map_err(describe)?;
        contig.as_bytes().clone_into(&mut site.contig);
        let position = record.variant_start().transpose().map_err(describe)?;
        site.position = position.map_or(0, |position| position.get() as u64);
        site.alleles.push(record.reference_bases().as_ref().into());
        for allele in record.alternate_bases().iter() {
            site.alleles.push(allele.map_err(describe)?.unwrap_or(".").into());
        }
        let has_end = position.is_some() && site.alleles.iter().any(|one| one.starts_with(b"<"));
        let end = has_end.then(|| record.end()).transpose().map_err(describe)?;
        site.end = end.map(|end| end.get() as u64);

        let samples = record.samples().map_err(describe)?;
        let mut fields = samples.as_ref();
        while !fields.is_empty() {
            let field = Field::take(&mut fields, count).filter(|_| samples.len() == count);
            let field =
                field.ok_or("the BCF data is malformed (its fields do not fit the samples)")?;
            if dictionaries.strings().get_index(field.key) == Some("GT") {
                field.push_genotypes(site)?;
                break;
            }
        }
        Ok(true)
    }
}

/// One field's values for all samples. noodles panics at a field that is longer than its record, so it is read here.
struct Field<'a> {
    key: usize,
    /// The bytes of a value, and the values of a sample.
    width: usize,
    len: usize,
    values: &'a [u8],
}

/// A signed integer of any width.
fn integer(bytes: &[u8]) -> i64 {
    let sign = bytes.last().map_or(0, |&byte| i64::from(byte as i8 >> 7));
    bytes.iter().rfold(sign, |high, &byte| high << 8 | i64::from(byte))
}

/// The bytes of a value of the type in a descriptor's lower half.
fn width(descriptor: u8) -> Option<usize> {
    match descriptor & 15 {
        0 | 1 | 7 => Some(1),
        2 => Some(2),
        3 | 5 => Some(4),
        _ => None,
    }
}

impl<'a> Field<'a> {
    fn take(bytes: &mut &'a [u8], samples: usize) -> Option<Self> {
        let number = |bytes: &mut &[u8]| {
            let width = width(*bytes.split_off_first()?)?;
            usize::try_from(integer(bytes.split_off(..width)?)).ok()
        };
        let key = number(bytes)?;
        let descriptor = *bytes.split_off_first()?;
        let len = if descriptor >> 4 == 15 { number(bytes)? } else { usize::from(descriptor >> 4) };
        let width = width(descriptor)?;
        let values = bytes.split_off(..len.checked_mul(width * samples)?)?;
        Some(Self { key, width, len, values })
    }

    /// A value is twice the allele's number from 1, or 0 if it is missing, plus one if it is phased. A negative one ends a
    /// genotype that is shorter than others.
    fn push_genotypes(&self, site: &mut Site) -> Parsed<()> {
        let mut alleles = Vec::new();
        for genotype in self.values.chunks((self.width * self.len).max(1)) {
            let mut is_phased = true;
            alleles.clear();
            for value in genotype.chunks(self.width).map(integer).take_while(|&value| value >= 0) {
                is_phased &= alleles.is_empty() || value % 2 == 1;
                alleles.push((value as usize / 2).saturating_sub(1));
            }
            site.push_genotype(&alleles, is_phased)?;
        }
        Ok(())
    }
}
