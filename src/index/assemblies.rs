//! The assembly that each sequence belongs to: one haploid copy of a genome.

use super::{Groups, Reference};

/// The assembly that a name tells, as in PanSN: `sample#haplotype` for `sample#haplotype#contig`, and `sample` for
/// `sample#contig`.
pub fn assembly_in(name: &[u8]) -> Option<&[u8]> {
    let last_hash =
        memchr::memchr_iter(b'#', name).take(2).last().filter(|_| !name.starts_with(b"#"))?;
    Some(&name[..last_hash])
}

impl Reference {
    /// The assemblies that the index stores. Failing that, a sequence's assembly is the one that its name tells, or
    /// else its genome.
    pub fn assemblies(&self) -> Groups {
        self.given_assemblies.clone().unwrap_or_else(|| {
            let names = self.catalog.given_names();
            let genomes = self.labelling().genomes;
            Groups::new(names.len(), |sequence| {
                assembly_in(names[sequence]).unwrap_or(genomes.name_of(sequence))
            })
        })
    }
}
