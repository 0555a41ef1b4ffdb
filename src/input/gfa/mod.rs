//! GFA 1.0 and 1.1: a graph of segments, and the paths through it that spell haplotypes.
//!
//! A path may come before its segments, so the whole file is read first. What is kept is each segment's letters and
//! four bytes for each step of a path. No path is ever held as letters.

mod parser;
mod segments;
#[cfg(test)]
mod tests;

use std::io::BufRead;

use bio::alphabets::dna::complement;
use hashbrown::HashMap;

use super::excerpt;
use crate::error::{Error, Result};
use segments::{Segments, Step};

/// The letters that are worth passing on at a time.
const SPELLED: usize = 1 << 16;

#[derive(Default)]
pub struct Gfa {
    /// The P and W lines, in the file's order.
    pub paths: Vec<GfaPath>,
    /// The first sample of the header's `RS` tag.
    pub reference_sample: Option<Vec<u8>>,
    pub warning: Option<String>,
    segments: Segments,
    /// For each link with an overlap, the letters at the start of its second step that the first has already spelled.
    link_overlaps: HashMap<(Step, Step), usize>,
}

pub struct GfaPath {
    pub name: Vec<u8>,
    line: u64,
    steps: Vec<Step>,
    /// What a P line says of the overlap after each step. Where it says nothing, the link does.
    overlaps: Vec<Option<usize>>,
    /// Where a W line says that it lies on its contig, from 0 and half-open.
    place: Option<(u64, u64)>,
    /// Whether the file ends on its line, and without a line end.
    may_be_cut: bool,
}

impl Gfa {
    /// Reads a file, and checks that each of its paths can be spelled.
    pub fn read(input: impl BufRead, file_name: &str) -> Result<Self> {
        let fault = |line, cause| Error::Input(format!("{file_name}: line {line}: {cause}"));
        let mut graph = parser::parse(input).map_err(|(line, cause)| fault(line, cause))?;
        if graph.paths.is_empty() {
            return Err(Error::Input(format!(
                "{file_name}: this GFA has no paths (P or W lines), so it spells no haplotype. To index its segments, write them as FASTA, as with `gfatools gfa2fa`"
            )));
        }
        for path in &graph.paths {
            let len = graph.checked_len(path).map_err(|cause| fault(path.line, cause))?;
            if let Some((start, end)) = path.place.filter(|(start, end)| end - start != len) {
                let cause = format!("the walk has {len} bases, but lies from {start} to {end}");
                if path.may_be_cut && len < end - start {
                    return Err(fault(path.line, cause + "; the file is cut short"));
                }
                graph.warning.get_or_insert_with(|| fault(path.line, cause).to_string());
            }
        }
        graph.name_partial_walks();
        Ok(graph)
    }

    /// Each step of a path, and its letters that the step before has already spelled.
    fn steps<'a>(&'a self, path: &'a GfaPath) -> impl Iterator<Item = (Step, usize)> {
        path.steps.iter().enumerate().map(|(number, &step)| {
            let overlap = number.checked_sub(1).and_then(|before| {
                let of_link = || self.link_overlaps.get(&(path.steps[before], step)).copied();
                path.overlaps.get(before).copied().flatten().or_else(of_link)
            });
            (step, overlap.unwrap_or(0))
        })
    }

    /// The number of a path's letters, or else why it cannot be spelled.
    fn checked_len(&self, path: &GfaPath) -> std::result::Result<u64, String> {
        let len_of = |(step, overlap): (Step, usize)| {
            let cause = match self.segments.letters(step).map(<[u8]>::len) {
                None => "has no S line".into(),
                Some(0) => "has no sequence".into(),
                Some(len) if len < overlap => format!("is shorter than its overlap of {overlap}"),
                Some(len) => return Ok((len - overlap) as u64),
            };
            let (path, segment) = (excerpt(&path.name), excerpt(self.segments.name(step)));
            Err(format!("the path {path} goes through the segment {segment}, which {cause}"))
        };
        self.steps(path).map(len_of).sum()
    }

    /// Appends `:from-to` to each walk that starts inside its contig, or shares the contig with another.
    fn name_partial_walks(&mut self) {
        let mut walks: HashMap<Vec<u8>, usize> = HashMap::new();
        for path in &self.paths {
            *walks.entry(path.name.clone()).or_default() += 1;
        }
        for path in &mut self.paths {
            if let Some((start, end)) = path.place
                && (start > 0 || walks[&path.name] > 1)
            {
                path.name.extend(format!(":{}-{end}", start.saturating_add(1)).bytes());
            }
        }
    }

    /// Passes `visit` a path's letters, in upper case and a part at a time.
    pub fn spell(&self, path: &GfaPath, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let mut spelled = Vec::new();
        for (step, overlap) in self.steps(path) {
            let letters = self.segments.letters(step).unwrap_or_default();
            if step.is_reverse() {
                spelled
                    .extend(letters.iter().rev().skip(overlap).map(|&letter| complement(letter)));
            } else {
                spelled.extend_from_slice(&letters[overlap..]);
            }
            if spelled.len() >= SPELLED {
                visit(&spelled)?;
                spelled.clear();
            }
        }
        visit(&spelled)
    }
}

/// This module is private, so the fuzzer comes in through a public type. No other build has the function.
#[cfg(feature = "fuzzing")]
impl crate::index::Index {
    /// Each path's name and letters.
    pub fn spell_gfa(bytes: &[u8]) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        spell_all(bytes)
    }
}

#[cfg(any(test, feature = "fuzzing"))]
fn spell_all(bytes: &[u8]) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let graph = Gfa::read(bytes, "file")?;
    let spell = |path: &GfaPath| {
        let mut letters = Vec::new();
        graph.spell(path, |part| {
            letters.extend_from_slice(part);
            Ok(())
        })?;
        assert_eq!(graph.checked_len(path), Ok(letters.len() as u64));
        Ok((path.name.clone(), letters))
    };
    graph.paths.iter().map(spell).collect()
}
