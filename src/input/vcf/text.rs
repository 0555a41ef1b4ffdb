//! The lines of a VCF file.

use noodles_vcf::variant::record::AlternateBases;

use super::{FIXED_COLUMNS, Parsed, Site, samples_in};
use crate::input::whole::Whole;
use crate::input::{Lines, excerpt};

pub struct VcfRecords {
    lines: Box<Lines<Whole>>,
    /// The header's last line, which files that were joined with `cat` repeat.
    columns: Vec<u8>,
    record: noodles_vcf::Record,
    /// The number of the last sample's alleles in the record before, if that is on the same contig.
    last_ploidy: usize,
}

impl VcfRecords {
    /// Reads the header, and also returns its samples.
    pub fn new(input: Whole) -> Parsed<(Self, Vec<Vec<u8>>)> {
        let mut lines = Box::new(Lines::new(input));
        let mut read_header = || loop {
            let has_line = lines.advance().map_err(|cause| cause.to_string())?;
            match lines.text.trim_ascii() {
                line if line.starts_with(b"#CHROM") => return samples_in(line),
                [] | [b'#', ..] if has_line => {}
                _ => return Err("this is no VCF, or it is cut short: it has no #CHROM line".into()),
            }
        };
        let samples = read_header().map_err(|cause| format!("line {}: {cause}", lines.number))?;
        let columns = lines.text.trim_ascii().to_vec();
        Ok((Self { lines, columns, record: Default::default(), last_ploidy: 0 }, samples))
    }

    pub fn line(&self) -> u64 {
        self.lines.number
    }

    pub fn read(&mut self, site: &mut Site, samples: usize) -> Parsed<bool> {
        while self.lines.advance().map_err(|cause| cause.to_string())? {
            match self.lines.text.trim_ascii() {
                line if line.starts_with(b"#CHROM") && line != self.columns => {
                    return Err(
                        "a second header has other samples; give each file its own --vcf".into()
                    );
                }
                [] | [b'#', ..] => {}
                _ => return self.parse(site, samples).map(|()| true),
            }
        }
        Ok(false)
    }

    fn parse(&mut self, site: &mut Site, samples: usize) -> Parsed<()> {
        let line = self.lines.text.trim_ascii();
        let columns = 1 + memchr::memchr_iter(b'\t', line).count();
        let expected = FIXED_COLUMNS + samples;
        if columns != expected {
            let cause = if columns < expected { "is cut short" } else { "is too long" };
            return Err(format!(
                "the record {cause}: it has {columns} columns, and the header {expected}"
            ));
        }
        // Annotations may be in any encoding, and noodles takes only UTF-8.
        let line = str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Into::into);
        let record = &mut self.record;
        let malformed = |cause| format!("the record is malformed ({cause})");
        noodles_vcf::io::Reader::new(line.as_bytes()).read_record(record).map_err(malformed)?;

        if site.contig != record.reference_sequence_name().as_bytes() {
            site.contig = record.reference_sequence_name().into();
            self.last_ploidy = 0;
        }
        let position = record.variant_start().transpose().map_err(|_| "POS is not a position")?;
        site.position = position.map_or(0, |position| position.get() as u64);
        site.alleles.push(record.reference_bases().into());
        for allele in record.alternate_bases().iter() {
            site.alleles.push(allele.map_err(malformed)?.unwrap_or(".").into());
        }
        let is_symbolic = site.alleles.iter().any(|allele| allele.starts_with(b"<"));
        site.end = is_symbolic.then(|| end_in(record.info().as_ref(), site.position)).flatten();

        let samples = record.samples();
        let Some(key) = samples.keys().iter().position(|key| key == "GT") else { return Ok(()) };
        let mut alleles = Vec::new();
        for sample in samples.iter() {
            let mut values = sample.as_ref().as_bytes().split(|&byte| byte == b':');
            let text = values.nth(key).unwrap_or(b".");
            let is_phased = parse_genotype(text, &mut alleles)
                .ok_or_else(|| format!("\"{}\" is no genotype", excerpt(text)))?;
            site.push_genotype(&alleles, is_phased)?;
        }
        let last_ploidy = std::mem::replace(&mut self.last_ploidy, alleles.len());
        if self.lines.end.is_none() && alleles.len() < last_ploidy {
            return Err("the record is cut short in its last genotype".into());
        }
        Ok(())
    }
}

/// The last base of a structural variant, by `END` or else `SVLEN`.
fn end_in(info: &str, position: u64) -> Option<u64> {
    let number = |key: &str| {
        let values = info.split(';').find_map(|field| field.strip_prefix(key))?;
        values.split(',').find_map(|value| value.parse().ok()).map(i64::unsigned_abs)
    };
    number("END=").or_else(|| position.checked_add(number("SVLEN=")?))
}

/// Replaces `alleles` by those of a genotype such as `0|1`, and returns whether it is phased. noodles would allocate
/// three times for each.
#[inline]
fn parse_genotype(text: &[u8], alleles: &mut Vec<usize>) -> Option<bool> {
    // From VCF 4.4 on, the first allele may have a sign too.
    let text = if let [b'|' | b'/', rest @ ..] = text { rest } else { text };
    alleles.clear();
    for allele in text.split(|byte| matches!(byte, b'|' | b'/')) {
        alleles.push(match allele {
            b"." => 0,
            [digit @ b'0'..=b'9'] => usize::from(digit - b'0'),
            digits => str::from_utf8(digits).ok()?.parse().ok()?,
        });
    }
    Some(text.iter().all(|&byte| byte != b'/'))
}
