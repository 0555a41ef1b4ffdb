//! From the sequences that were read to a [`Reference`]: its lift, the haplotypes of VCF files, and its labels.

use super::genomes::Genomes;
use super::known_lift::KnownLift;
use super::labelling::{self, Assignment, LabelSources};
use super::origins::{InputKind, Origins};
use super::panel::Panel;
use super::reference::{ReferenceBuilder, no_bases};
use super::targets::Candidates;
use crate::error::Result;
use crate::grammar::LeafSizes;
use crate::index::{Labelling, Reference};
use crate::input::VcfSources;

impl ReferenceBuilder {
    /// The reference, and what its user should be told.
    pub fn finish(self, labels: Option<LabelSources>) -> Result<(Reference, Vec<String>)> {
        let mut warnings = Vec::new();
        let reference = self.finish_telling(labels, &mut |text| warnings.push(text), &|_| ())?;
        Ok((reference, warnings))
    }

    /// As [`Self::finish`], but `warn` hears of the VCF files before their haplotypes are spelled. `progress` then gets
    /// the number of letters so far.
    pub fn finish_telling(
        mut self,
        labels: Option<LabelSources>,
        warn: &mut dyn FnMut(String),
        progress: &dyn Fn(u64),
    ) -> Result<Reference> {
        self.origins.name_inputs()?;
        for (sequence, input) in self.origins.sequences() {
            if self.origins.prefix_names && input.is_file() {
                self.catalog.names[sequence].splice(..0, input.name.iter().copied().chain(*b"#"));
            }
        }
        let (catalog, mut renamed) = self.catalog.finish().ok_or_else(no_bases)?;
        let mut reference = Reference::new(catalog, self.text.finish(), None);
        let (mut lift, panel) =
            find_lift(&reference, &self.origins, &self.vcfs, &mut self.warnings)?;
        self.origins.chosen = lift.as_ref().map(|lift| lift.name.clone());
        if let (Some(lift), Some(panel)) = (&mut lift, panel) {
            self.warnings.drain(..).for_each(&mut *warn);
            // Only a finished grammar can be read, so the haplotypes go to a second one.
            let mut all = Self::new(LeafSizes::default());
            all.copy(&reference, &Vec::from_iter(0..reference.catalog.len()), progress);
            all.count(reference.catalog.bases())?;
            panel.spell(&reference, &mut all, &mut lift.blocks, progress)?;
            let haplotypes = reference.catalog.len()..all.catalog.sequences();
            self.origins.push(InputKind::Panel, &self.vcfs.files[0], haplotypes);
            (reference, renamed) = all.into_reference()?;
        }
        let Assignment { kept, labelling, assemblies } = labelling::assign(
            &reference.catalog,
            &self.origins,
            &self.descriptions.unwrap_or_default(),
            &labels.unwrap_or_default(),
            &mut self.warnings,
        )?;
        let lift = lift.map(|lift| lift.finish(&kept)).transpose()?;
        if kept.len() < reference.catalog.len() {
            let mut rest = Self::new(LeafSizes::default());
            rest.copy(&reference, &kept, &|_| ());
            (reference, renamed) = rest.into_reference()?;
        }
        reference.lift = lift;
        self.warnings.into_iter().chain(renamed).for_each(warn);
        // What the sequences' names tell is not stored.
        let told = Labelling::from_names(&reference.catalog).genomes;
        let is_told =
            labelling.genomes == told && labelling.labels == told && labelling.taxa.is_none();
        reference.given_labelling = (!is_told).then_some(labelling);
        reference.given_assemblies = (assemblies != reference.assemblies()).then_some(assemblies);
        Ok(reference)
    }
}

/// The lift of the sequences so far, if one assembly is their reference, and the haplotypes that are to join them.
fn find_lift(
    all: &Reference,
    origins: &Origins,
    vcfs: &VcfSources,
    notes: &mut Vec<String>,
) -> Result<(Option<KnownLift>, Option<Panel>)> {
    let names = &all.catalog.given_names();
    let genomes = &Genomes::new(&all.catalog, names, origins)?;
    let candidates = Candidates { names, origins, genomes };
    let has_vcf = !vcfs.files.is_empty();
    let Some(choice) = candidates.choose(has_vcf, notes)? else { return Ok((None, None)) };
    let lift = KnownLift::new(choice, all, origins)?;
    let read = || Panel::read(vcfs, all, [&lift.targets, &candidates.alts(&lift.targets)], notes);
    let panel = has_vcf.then(read).transpose()?;
    Ok((Some(lift), panel))
}
