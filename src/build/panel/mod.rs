//! The haplotypes of VCF files, as a *panel*: the variants that some haplotype has, and each haplotype's list of them.
//!
//! [`mod@read`] reads all files, so that any fault in them shows before a haplotype is spelled. Each haplotype is then
//! pieced together from [`packed`] letters, and its [`variant`]s give its lift exactly.

mod packed;
mod read;
#[cfg(test)]
mod tests;
mod variant;

use std::ops::Range;

use bio::alphabets::dna::revcomp;
use hashbrown::HashSet;

use super::ReferenceBuilder;
use super::targets::listed;
use crate::error::{Error, Result};
use crate::index::{Block, EXTRACTED, Reference, Target, assembly_in};
use crate::input::{VcfSources, excerpt};
use packed::PackedLetters;
use variant::{Replacement, Variant};

/// A sequence that a VCF may name.
struct Contig {
    sequence: usize,
    name: Vec<u8>,
    /// Its number among the targets. An ALT contig has none.
    target: Option<usize>,
    has_records: bool,
}

struct Sample {
    name: Vec<u8>,
    /// The numbers of each haplotype's variants. There are as many haplotypes as its longest genotype has alleles.
    haplotypes: Vec<Vec<u32>>,
}

#[derive(Default)]
pub struct Panel {
    contigs: Vec<Contig>,
    samples: Vec<Sample>,
    variants: Vec<Variant>,
    /// What the variants put in, end to end.
    letters: Vec<u8>,
}

/// A range in parts that are worth extracting from a grammar.
fn parts(range: Range<u64>) -> impl DoubleEndedIterator<Item = Range<u64>> {
    let start = move |part: u64| range.end.min(range.start + part * EXTRACTED);
    (0..(range.end - range.start).div_ceil(EXTRACTED)).map(move |part| start(part)..start(part + 1))
}

impl Panel {
    /// Reads the variants of the reference's targets and of its ALT contigs. What the user should be told goes to `notes`.
    pub fn read(
        sources: &VcfSources,
        reference: &Reference,
        [targets, alts]: [&[Target]; 2],
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let contig = |(number, one): (usize, &Target)| Contig {
            sequence: one.sequence,
            name: one.name.clone(),
            target: (number < targets.len()).then_some(number),
            has_records: false,
        };
        let contigs = targets.iter().chain(alts).enumerate().map(contig).collect();
        let mut panel = read::read(sources, reference, contigs, notes)?;
        panel.check_names(reference, sources)?;
        let overlapping = panel.sort();
        if overlapping > 0 {
            notes.push(format!(
                "{overlapping} allele(s) overlap an earlier variant of their haplotype, and are skipped"
            ));
        }
        let without = panel.samples.iter().filter(|sample| sample.haplotypes.is_empty());
        if let names @ [_, ..] = &without.map(|sample| &sample.name[..]).collect::<Vec<_>>()[..] {
            let names = listed(names.iter().copied());
            notes.push(format!("these samples have no genotype, and are left out: {names}"));
        }
        let unchanged = panel.spelled_contigs().filter(|(_, contig)| !contig.has_records);
        if let names @ [_, ..] = &unchanged.map(|(_, one)| &one.name[..]).collect::<Vec<_>>()[..] {
            notes.push(format!(
                "no VCF has a record on {}, so each haplotype gets the reference's copy. To save that time, index only the contigs that have variants",
                listed(names.iter().copied())
            ));
        }
        Ok(panel)
    }

    /// The contigs that each haplotype has, and their numbers: all targets, and the ALT contigs that have records.
    fn spelled_contigs(&self) -> impl Iterator<Item = (usize, &Contig)> {
        self.contigs.iter().enumerate().filter(|(_, one)| one.target.is_some() || one.has_records)
    }

    /// Each haplotype's name, such as `HG002#1`, and its variants.
    fn haplotypes(&self) -> impl Iterator<Item = (Vec<u8>, &[u32])> {
        self.samples.iter().flat_map(|sample| {
            let name = |number: usize| [&sample.name[..], format!("#{number}").as_bytes()].concat();
            (1..).map(name).zip(sample.haplotypes.iter().map(Vec::as_slice))
        })
    }

    /// Refuses a haplotype that would be taken for one that is already there.
    fn check_names(&self, reference: &Reference, sources: &VcfSources) -> Result<()> {
        let names = reference.catalog.given_names();
        let mut taken: HashSet<Vec<u8>> =
            names.into_iter().filter_map(assembly_in).map(Vec::from).collect();
        match self.haplotypes().find(|(name, _)| !taken.insert(name.clone())) {
            Some((name, _)) => Err(Error::Input(format!(
                "{}: the index would have the haplotype {} twice; leave its sample out with --samples",
                sources.files[0].display(),
                excerpt(&name)
            ))),
            None => Ok(()),
        }
    }

    /// Orders each haplotype's variants by their places, and then as the files have them. Drops each that overlaps an
    /// earlier one, and returns how many those were.
    fn sort(&mut self) -> usize {
        let variant = |number: u32| &self.variants[number as usize];
        let mut dropped = 0;
        for list in self.samples.iter_mut().flat_map(|sample| &mut sample.haplotypes) {
            list.sort_by_key(|&number| (variant(number).contig, variant(number).covered.start));
            dropped += list.len();
            list.dedup_by(|later, kept| variant(*later).overlaps(variant(*kept)));
            dropped -= list.len();
        }
        dropped
    }

    /// Adds each haplotype's contigs to the builder, and their lifts to `blocks`. `progress` gets the letters so far.
    pub fn spell(
        &self,
        reference: &Reference,
        builder: &mut ReferenceBuilder,
        blocks: &mut Vec<Vec<Block>>,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let mut new_letters = PackedLetters::default();
        new_letters.extend(&self.letters);
        let pack = |(number, contig): (usize, _)| {
            let &Contig { sequence, .. } = contig;
            let (len, mut letters) =
                (reference.catalog.sequence_len(sequence), PackedLetters::default());
            parts(0..len).for_each(|part| letters.extend(&reference.letters(sequence, part)));
            (number, contig, len, letters)
        };
        let contigs: Vec<(usize, &Contig, u64, PackedLetters)> =
            self.spelled_contigs().map(pack).collect();
        for (name, mut rest) in self.haplotypes() {
            for (number, contig, len, old_letters) in &contigs {
                let own;
                let is_own = |&variant: &u32| self.variants[variant as usize].contig == *number;
                (own, rest) = rest.split_at(rest.partition_point(is_own));
                let variants = own.iter().map(|&variant| &self.variants[variant as usize]);

                builder.start_sequence([&name[..], &contig.name].join(&b'#'));
                let mut passed = 0;
                for Variant { replaced, replacement, .. } in variants.clone() {
                    old_letters.copy_to(builder, passed..replaced.start)?;
                    match replacement {
                        Replacement::Letters { span, .. } => {
                            new_letters.copy_to(builder, span.clone())?
                        }
                        Replacement::Inversion => {
                            parts(replaced.clone()).rev().try_for_each(|part| {
                                builder.extend(&revcomp(reference.letters(contig.sequence, part)))
                            })?
                        }
                    }
                    passed = replaced.end;
                }
                old_letters.copy_to(builder, passed..*len)?;
                let lift = contig.target.map(|target| variant::blocks(target, *len, variants));
                blocks.push(lift.unwrap_or_default());
                progress(builder.letters());
            }
        }
        Ok(())
    }
}
