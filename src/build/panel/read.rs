//! Reads VCF files into a [`Panel`], and checks them against the reference.

use hashbrown::{HashMap, HashSet};

use super::variant::Variant;
use super::{Contig, Panel, Sample};
use crate::build::targets::listed;
use crate::error::{Error, Result};
use crate::index::Reference;
use crate::input::{SampleList, Site, VcfFile, VcfSources, excerpt, joined_words};

/// How often something happened, and where first.
#[derive(Default)]
struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    fn add(&mut self, count: usize, file: &VcfFile) {
        if self.count == 0 && count > 0 {
            self.first = file.place();
        }
        self.count += count as u64;
    }

    fn note(&self, what: &str) -> Option<String> {
        (self.count > 0).then(|| format!("{} {what} (the first in {})", self.count, self.first))
    }
}

/// An ALT allele, once a haplotype has it.
#[derive(Clone, Copy)]
enum Allele {
    /// Its number among the panel's variants.
    Applied(u32),
    Skipped,
}

struct PanelReader<'a> {
    reference: &'a Reference,
    panel: Panel,
    /// The contigs' numbers, by their names with and without the assembly's prefix.
    contigs: HashMap<Vec<u8>, usize>,
    /// The samples' numbers, by their names in the files.
    samples: HashMap<Vec<u8>, usize>,
    unphased: Tally,
    symbolic: Tally,
}

/// In upper case and as an index spells them. `None` unless there are some, and all are letters.
fn bases(allele: &[u8]) -> Option<Vec<u8>> {
    let base = |letter: &u8| match letter.to_ascii_uppercase() {
        base @ (b'A' | b'C' | b'G' | b'T') => Some(base),
        b'U' => Some(b'T'),
        other => other.is_ascii_alphabetic().then_some(b'N'),
    };
    allele.iter().map(base).collect::<Option<Vec<u8>>>().filter(|bases| !bases.is_empty())
}

/// Reads the files. What their user should be told goes to `notes`.
pub fn read(
    sources: &VcfSources,
    reference: &Reference,
    contigs: Vec<Contig>,
    notes: &mut Vec<String>,
) -> Result<Panel> {
    let mut numbers = HashMap::new();
    for (number, contig) in contigs.iter().enumerate().rev() {
        numbers.insert(reference.catalog.name(contig.sequence).to_vec(), number);
        numbers.insert(contig.name.clone(), number);
    }
    let mut reader = PanelReader {
        reference,
        panel: Panel { contigs, ..Panel::default() },
        contigs: numbers,
        samples: HashMap::new(),
        unphased: Tally::default(),
        symbolic: Tally::default(),
    };
    let wanted: Option<HashSet<&[u8]>> =
        sources.samples.as_ref().map(|list| list.names.iter().map(|(name, _)| &name[..]).collect());
    for (number, path) in sources.files.iter().enumerate() {
        let mut file = VcfFile::open(path)?;
        let is_wanted = |name: &[u8]| wanted.as_ref().is_none_or(|wanted| wanted.contains(name));
        let columns = file.samples.iter().map(|name| is_wanted(name).then(|| reader.sample(name)));
        let columns: Vec<Option<usize>> = columns.collect();
        if let Some(list) = sources.samples.as_ref().filter(|_| number + 1 == sources.files.len()) {
            reader.check_samples(list, &file)?;
        }
        reader.read_records(&mut file, &columns, notes)?;
    }
    notes.extend(reader.unphased.note("unphased genotype(s) are taken in their written order"));
    notes.extend(reader.symbolic.note("symbolic allele(s) give no sequence, and are skipped"));
    Ok(reader.panel)
}

impl PanelReader<'_> {
    fn sample(&mut self, name: &[u8]) -> usize {
        *self.samples.entry(name.into()).or_insert_with(|| {
            // In a sequence's name, `#` would end the sample's.
            let safe = |byte| if byte == b'#' { b'_' } else { byte };
            let name = joined_words(name).into_iter().map(safe).collect();
            self.panel.samples.push(Sample { name, haplotypes: Vec::new() });
            self.panel.samples.len() - 1
        })
    }

    /// Refuses a list with a sample that no file has, once the last file is open.
    fn check_samples(&self, list: &SampleList, last: &VcfFile) -> Result<()> {
        match list.names.iter().find(|(name, _)| !self.samples.contains_key(name)) {
            Some((name, place)) => Err(Error::Input(format!(
                "{place}no VCF has the sample {}. Those of {} are {}",
                excerpt(name),
                last.name,
                listed(last.samples.iter().map(Vec::as_slice))
            ))),
            None => Ok(()),
        }
    }

    /// `columns` has the number in the panel of each of the file's samples that is taken.
    fn read_records(
        &mut self,
        file: &mut VcfFile,
        columns: &[Option<usize>],
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let mut site = Site::default();
        let (mut has_records, mut has_genotypes) = (false, false);
        while file.read(&mut site)? {
            self.add_site(&site, columns, file).map_err(|cause| file.fault(cause))?;
            has_records = true;
            has_genotypes |= !site.ploidies.is_empty();
        }
        if !has_records {
            notes.push(format!("{}: it has no records", file.name));
        } else if !has_genotypes {
            let cause = "no record has genotypes (GT), so it spells no haplotype";
            return Err(Error::Input(format!("{}: {cause}", file.name)));
        }
        Ok(())
    }

    fn add_site(
        &mut self,
        site: &Site,
        columns: &[Option<usize>],
        file: &VcfFile,
    ) -> std::result::Result<(), String> {
        let contig = *self.contigs.get(&site.contig).ok_or_else(|| {
            let names = listed(self.panel.contigs.iter().map(|contig| &contig.name[..]));
            format!("the reference has no contig {}, only {names}", excerpt(&site.contig))
        })?;
        self.panel.contigs[contig].has_records = true;
        let old = self.checked_ref(site, contig)?;
        for (column, &ploidy) in columns.iter().zip(&site.ploidies) {
            if let Some(haplotypes) =
                column.map(|sample| &mut self.panel.samples[sample].haplotypes)
                && haplotypes.len() < ploidy
            {
                haplotypes.resize(ploidy, Vec::new());
            }
        }
        self.unphased.add(site.unphased.iter().filter_map(|&sample| columns[sample]).count(), file);
        let mut alleles = vec![None; site.alleles.len()];
        for call in &site.calls {
            let Some(sample) = columns[call.sample] else { continue };
            let allele = match alleles[call.allele] {
                Some(allele) => allele,
                None => self.add_allele(site, contig, &old, &site.alleles[call.allele], file)?,
            };
            alleles[call.allele] = Some(allele);
            if let Allele::Applied(variant) = allele {
                self.panel.samples[sample].haplotypes[call.haplotype].push(variant);
            }
        }
        Ok(())
    }

    /// A record's REF, which must be what the reference has there. A telomere has none.
    fn checked_ref(&self, site: &Site, contig: usize) -> std::result::Result<Vec<u8>, String> {
        let Some(start) = site.position.checked_sub(1) else { return Ok(Vec::new()) };
        let given = &site.alleles[0];
        let part = start..start.saturating_add(given.len() as u64);
        self.check_end(site, contig, "REF", part.end)?;
        let found = self.reference.letters(self.panel.contigs[contig].sequence, part);
        if bases(given).as_ref() != Some(&found) {
            return Err(format!(
                "REF at {}:{} is {}, but the reference has {}. Is the VCF of another assembly?",
                excerpt(&site.contig),
                site.position,
                excerpt(given),
                excerpt(&found)
            ));
        }
        Ok(found)
    }

    fn check_end(
        &self,
        site: &Site,
        contig: usize,
        what: &str,
        end: u64,
    ) -> std::result::Result<(), String> {
        let len = self.reference.catalog.sequence_len(self.panel.contigs[contig].sequence);
        if end > len {
            let name = excerpt(&site.contig);
            return Err(format!(
                "{what} ends at {name}:{end}, but the reference's {name} has {len} bases"
            ));
        }
        Ok(())
    }

    fn add_allele(
        &mut self,
        site: &Site,
        contig: usize,
        old: &[u8],
        new: &[u8],
        file: &VcfFile,
    ) -> std::result::Result<Allele, String> {
        let start = site.position.saturating_sub(1);
        let end = site.end.unwrap_or(0).max(start + old.len() as u64);
        // A type may have subtypes, as in `<DEL:ME:ALU>`.
        let is_a = |kind: &[u8]| matches!(new, [b'<', a, b, c, b'>' | b':', ..] if [*a, *b, *c].eq_ignore_ascii_case(kind));
        let is_symbolic = new.iter().any(|byte| b"<[].".contains(byte));
        let variant = match bases(new) {
            // The record of the deletion that covers this one says what the haplotype has.
            _ if new == b"*" || new == b"." => return Ok(Allele::Skipped),
            Some(new) if !old.is_empty() => {
                Variant::spelled(contig, start, old, &new, &mut self.panel.letters)
            }
            None if !old.is_empty() && end > start + 1 && (is_a(b"DEL") || is_a(b"INV")) => {
                self.check_end(site, contig, &excerpt(new), end)?;
                Variant::symbolic(contig, start..end, is_a(b"INV"))
            }
            None if is_symbolic => {
                self.symbolic.add(1, file);
                return Ok(Allele::Skipped);
            }
            Some(_) => return Err("POS is 0, but counts from 1".into()),
            None => {
                return Err(format!(
                    "ALT \"{}\" is neither bases nor a symbolic allele",
                    excerpt(new)
                ));
            }
        };
        let number = u32::try_from(self.panel.variants.len());
        self.panel.variants.push(variant);
        number.map(Allele::Applied).map_err(|_| "there are more than 2^32 variants".into())
    }
}
