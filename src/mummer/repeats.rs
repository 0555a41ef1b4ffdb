//! An index of the parts of the text in which every sample is frequent.
//!
//! This is an ordinary compact, forward-only index, whose size and build time follow those parts and not the whole text.

use std::ops::Range;

use super::samples::KmerSamples;
use crate::build::{Build, Options};
use crate::error::Result;
use crate::grammar::{GrammarBuilder, LeafSizes};
use crate::index::{CatalogBuilder, FlatReference, Index, Reference};
use crate::seq::Position;

pub struct Repeats {
    /// Has a sequence for each part.
    pub index: Index,
    /// Where each part starts in the whole text.
    pub origins: Vec<Position>,
}

impl Repeats {
    /// `None` if no part is as long as a match.
    pub fn new(reference: &FlatReference, samples: &KmerSamples) -> Result<Option<Self>> {
        let step = samples.sampling.step;
        let min_length = samples.sampling.step + samples.sampling.k - 1;
        // Each part is made of the windows of consecutive samples.
        let mut parts: Vec<Range<u64>> = Vec::new();
        for position in samples.frequent() {
            match parts.last_mut() {
                Some(last) if last.end + step == position + min_length => last.end += step,
                _ => parts.push((position + 1).saturating_sub(step)..position + min_length),
            }
        }
        let mut catalog = CatalogBuilder::default();
        let mut grammar = GrammarBuilder::new(LeafSizes::default());
        let mut origins = Vec::new();
        for Range { mut start, end } in parts {
            while start < end.min(reference.len()) {
                let part = start..end.min(reference.segment_around(start).end).max(start + 1);
                if part.end - part.start >= min_length {
                    catalog.start_sequence(Vec::new());
                    catalog.extend(part.end - part.start, true);
                    grammar.push(reference.letters(), part.clone());
                    origins.push(Position(start));
                }
                start = part.end;
            }
        }
        let Some(catalog) = catalog.finish_as_named() else { return Ok(None) };
        let options = Options { forward_only: true, compact: true, ..Options::default() };
        let mut build =
            Build::new(Reference::new(catalog, grammar.finish(), None), options, &|_, _, _| ());
        build.plan.make_dense();
        Ok(Some(Self { index: build.in_memory(&|_, _, _| ())?, origins }))
    }

    /// Where a position of the repeats' index lies in the whole text.
    pub fn origin_of(&self, Position(position): Position) -> Position {
        let catalog = &self.index.shards[0].reference.catalog;
        let (part, offset) = catalog.place(catalog.segment_at(position), position);
        self.origins[part] + offset
    }
}
