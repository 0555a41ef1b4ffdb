//! Labels as a tree of lineages, and Kraken's report on it.

use std::cmp::Reverse;
use std::io;

use hashbrown::HashMap;

use super::Out;
use super::sam::escape;
use crate::store::Strings;

pub const ROOT: usize = 0;

/// A lineage that some label starts with.
struct Taxon<'a> {
    parent: usize,
    /// All of it, as the first such label has it, and its last name.
    text: &'a [u8],
    name: &'a [u8],
}

/// The taxa are numbered with each after its parent.
pub struct Lineages<'a> {
    taxa: Vec<Taxon<'a>>,
    of_labels: Vec<usize>,
}

impl<'a> Lineages<'a> {
    pub fn new(labels: &'a Strings) -> Self {
        let (mut taxa, mut numbers) =
            (vec![Taxon { parent: ROOT, text: b"root", name: b"root" }], HashMap::new());
        let taxon_of = |label: usize| {
            // SILVA ends a lineage with a semicolon, and others put a space after each.
            let label = labels.get(label);
            let kept =
                label.iter().rposition(|byte| !b"; ".contains(byte)).map_or(0, |last| last + 1);
            let (mut parent, mut start) = (ROOT, 0);
            for part in label[..kept].split(|&byte| byte == b';') {
                let taxon =
                    Taxon { parent, text: &label[..start + part.len()], name: part.trim_ascii() };
                parent = *numbers.entry((parent, taxon.name)).or_insert_with(|| {
                    taxa.push(taxon);
                    taxa.len() - 1
                });
                start += part.len() + 1;
            }
            parent
        };
        let of_labels = (0..labels.len()).map(taxon_of).collect();
        Self { taxa, of_labels }
    }

    pub fn len(&self) -> usize {
        self.taxa.len()
    }

    pub fn text(&self, taxon: usize) -> &[u8] {
        self.taxa[taxon].text
    }

    /// The longest lineage that one label or more all start with.
    pub fn common(&self, labels: &[u32]) -> usize {
        let mut taxa = labels.iter().map(|&label| self.of_labels[label as usize]);
        let mut common = taxa.next().unwrap_or(ROOT);
        while let (true, Some(mut other)) = (common != ROOT, taxa.next()) {
            while common != other {
                (common, other) = (common.min(other), self.taxa[common.max(other)].parent);
            }
        }
        common
    }

    /// Writes the report, given the reads placed at each taxon and those placed nowhere.
    ///
    /// A taxon's number stands in for an NCBI id. Its rank comes from a prefix such as GTDB's `s__`; without
    /// one it is, as in Kraken, the nearest rank above it and the distance from there.
    pub fn write_report(&self, out: &mut Out, direct: &[u64], unclassified: u64) -> io::Result<()> {
        let (mut within, mut children) = (direct.to_vec(), vec![Vec::new(); self.len()]);
        for (taxon, Taxon { parent, .. }) in self.taxa.iter().enumerate().skip(1).rev() {
            within[*parent] += within[taxon];
            children[*parent].extend((within[taxon] > 0).then_some(taxon));
        }
        let all = (within[ROOT] + unclassified).max(1) as f64;
        let counts = |out: &mut Out, within: u64, direct: u64| {
            out.field(format!("{:6.2}", 100.0 * within as f64 / all).as_bytes())
                .number(within)
                .number(direct);
        };
        counts(out, unclassified, unclassified);
        out.field(b"U\t0\tunclassified").end_row()?;
        let mut waiting = vec![(ROOT, 0, (b'R', 0))];
        while let Some((taxon, depth, (rank, distance))) = waiting.pop() {
            counts(out, within[taxon], direct[taxon]);
            if distance == 0 {
                out.field(&[rank])
            } else {
                out.text(&[rank]).number(distance)
            };
            out.number(taxon as u64 + 1).text(&b"  ".repeat(depth));
            escape(&mut out.bytes, self.taxa[taxon].name, |_, byte| byte.is_ascii_control());
            out.text(b"\t").end_row()?;
            children[taxon].sort_by_key(|&child| (within[child], Reverse(child)));
            waiting.extend(children[taxon].iter().map(|&child| match self.taxa[child].name {
                [own, b'_', b'_', ..] if b"dkpcofgs".contains(own) => {
                    (child, depth + 1, (own.to_ascii_uppercase(), 0))
                }
                _ => (child, depth + 1, (rank, distance + 1)),
            }));
        }
        Ok(())
    }
}
