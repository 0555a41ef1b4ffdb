//! VCF and BCF, plain or compressed: each record's alleles, and which of them each haplotype has.
//!
//! noodles splits the records. It is not given the header, since it refuses many that bcftools reads, and only the
//! samples' names are needed of it.

mod binary;
mod sample_list;
mod text;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::format::BCF_MAGIC;
use super::source::{BLOCK_SIZE, BlockSource};
use super::whole::Whole;
use super::{excerpt, file_name};
use crate::error::{Error, Result};
use binary::BcfRecords;
pub use sample_list::SampleList;
use text::VcfRecords;

/// The columns before the first sample's.
const FIXED_COLUMNS: usize = 9;

/// A failure's cause, in words.
type Parsed<T> = std::result::Result<T, String>;

/// The VCF files that go with a reference, and which of their samples to take.
#[derive(Default)]
pub struct VcfSources {
    pub files: Vec<PathBuf>,
    pub samples: Option<SampleList>,
}

/// A record.
#[derive(Default)]
pub struct Site {
    pub contig: Vec<u8>,
    /// From 1, or 0 for the contig's telomere.
    pub position: u64,
    /// REF, and then each ALT.
    pub alleles: Vec<Vec<u8>>,
    /// The last base that a symbolic allele covers, from 1, if the record says.
    pub end: Option<u64>,
    /// Each sample's number of alleles. It is empty if the record has no genotypes.
    pub ploidies: Vec<usize>,
    pub calls: Vec<Call>,
    /// The samples whose alleles differ and are not phased.
    pub unphased: Vec<usize>,
}

/// A haplotype that has an ALT allele. All three count from 0, and allele 0 is REF.
pub struct Call {
    pub sample: usize,
    pub haplotype: usize,
    pub allele: usize,
}

impl Site {
    /// Adds the next sample's genotype. A missing allele comes as 0.
    #[inline]
    fn push_genotype(&mut self, alleles: &[usize], is_phased: bool) -> Parsed<()> {
        let sample = self.ploidies.len();
        self.ploidies.push(alleles.len());
        for (haplotype, &allele) in alleles.iter().enumerate().filter(|(_, allele)| **allele > 0) {
            if allele >= self.alleles.len() {
                let count = self.alleles.len() - 1;
                return Err(format!("a genotype has the allele {allele}, but ALT has {count}"));
            }
            self.calls.push(Call { sample, haplotype, allele });
        }
        if !is_phased && alleles.iter().any(|&allele| allele != alleles[0]) {
            self.unphased.push(sample);
        }
        Ok(())
    }
}

enum Records {
    Text(VcfRecords),
    Binary(Box<BcfRecords>),
}

pub struct VcfFile {
    pub name: String,
    pub samples: Vec<Vec<u8>>,
    records: Records,
}

impl VcfFile {
    /// Opens a file, or stdin for `-`, and reads its header.
    pub fn open(path: &Path) -> Result<Self> {
        let name = file_name(path);
        let source =
            BlockSource::open(path, BLOCK_SIZE).map_err(|cause| Error::io(&name, cause))?;
        let opened = if source.start.starts_with(BCF_MAGIC) {
            let opened = BcfRecords::new(Whole::new(source));
            opened.map(|(records, samples)| (Records::Binary(records.into()), samples))
        } else {
            let opened = VcfRecords::new(Whole::new(source));
            opened.map(|(records, samples)| (Records::Text(records), samples))
        };
        let (records, samples) =
            opened.map_err(|cause| Error::Input(format!("{name}: {cause}")))?;
        Ok(Self { name, samples, records })
    }

    /// Reads the next record into `site`, and returns whether there is one.
    pub fn read(&mut self, site: &mut Site) -> Result<bool> {
        site.alleles.clear();
        site.ploidies.clear();
        site.calls.clear();
        site.unphased.clear();
        let read = match &mut self.records {
            Records::Text(records) => records.read(site, self.samples.len()),
            Records::Binary(records) => records.read(site, self.samples.len()),
        };
        read.map_err(|cause| self.fault(cause))
    }

    /// The file and its current record, in a message.
    pub fn place(&self) -> String {
        match &self.records {
            Records::Text(records) => format!("{}: line {}", self.name, records.line()),
            Records::Binary(records) => format!("{}: record {}", self.name, records.number),
        }
    }

    /// An error in the current record.
    pub fn fault(&self, cause: impl Display) -> Error {
        Error::Input(format!("{}: {cause}", self.place()))
    }
}

/// The samples that the header's last line names.
fn samples_in(line: &[u8]) -> Parsed<Vec<Vec<u8>>> {
    let columns: Vec<&[u8]> = line.trim_ascii_end().split(|&byte| byte == b'\t').collect();
    match columns.get(FIXED_COLUMNS..) {
        _ if columns.iter().take(FIXED_COLUMNS).any(|column| column.contains(&b' ')) => {
            Err("the columns are separated by spaces, and must be by tabs".into())
        }
        None | Some([]) => Err("the VCF has no samples, so it spells no haplotype".into()),
        Some(samples) => {
            let mut seen = hashbrown::HashSet::new();
            match samples.iter().find(|name| name.trim_ascii().is_empty() || !seen.insert(*name)) {
                Some(name) => {
                    Err(format!("the sample name \"{}\" is empty or repeated", excerpt(name)))
                }
                None => Ok(samples.iter().map(|name| name.to_vec()).collect()),
            }
        }
    }
}
