//! From sequences to an [`Index`], in space that follows the reference's repetitiveness.
//!
//! 1. [`mod@reference`] streams the input into the catalog and the grammar. Nothing else reads the input.
//! 2. [`parse`] cuts the text into overlapping phrases: a dictionary and a parse.
//! 3. [`parse_bwt`] sorts the parse's suffixes, and keeps the runs of its BWT.
//! 4. [`suffixes`] sorts the dictionary's suffixes, a bucket at a time.
//! 5. [`rows`] turns both into the runs, samples and thresholds of the text's BWT.
//!
//! Steps 2 to 5 are prefix-free parsing (Boucher et al. 2019), with thresholds as in MONI (Rossi et
//! al. 2022). [`plan`] fits the layout to the reference.

mod builder;
mod dictionary;
mod parse;
mod parse_bwt;
mod plan;
mod reference;
mod rows;
mod suffixes;

use std::ops::Range;

pub use builder::IndexBuilder;
pub use plan::Plan;
pub use reference::ReferenceBuilder;
#[cfg(test)]
pub use {parse::Triggers, plan::Shape};

use crate::error::Result;
use crate::index::{Index, KmerFilter, PlainText, Reference};
use crate::rindex::{Bwt, Jumps, KmerTable, RIndex};

/// Hears the name of the current phase, how much of it is done, and its total (0 if unknown).
pub type Progress<'a> = &'a (dyn Fn(&'static str, u64, u64) + Sync);

/// Derives the rest of an index from its reference.
pub fn derive(reference: Reference, forward_only: bool, progress: Progress) -> Result<Index> {
    progress("counting k-mers", 0, 0);
    let plan =
        Plan::new(reference.grammar.len(), KmerFilter::estimate_distinct(&reference.grammar));
    derive_as(reference, forward_only, &plan, progress)
}

/// Like [`derive()`], with every choice given.
pub fn derive_as(
    reference: Reference,
    forward_only: bool,
    plan: &Plan,
    progress: Progress,
) -> Result<Index> {
    let n = reference.grammar.len();
    let (forward, reverse) = if forward_only {
        (
            rindex(&reference, 0..n, plan, progress)?,
            Some(rindex(&reference, n..2 * n, plan, progress)?),
        )
    } else {
        (rindex(&reference, 0..2 * n, plan, progress)?, None)
    };
    progress("building the k-mer filter and seeds", 0, 0);
    let filter = KmerFilter::new(&reference.grammar, plan.filter_k, plan.distinct_kmers);
    let plain = plan.seed_k.map(|k| PlainText::new(reference.grammar.extract(0..n), k));
    Ok(Index { reference, plain, filter, forward, reverse })
}

/// The r-index of one strand or both, given as text positions.
fn rindex(
    reference: &Reference,
    text: Range<u64>,
    plan: &Plan,
    progress: Progress,
) -> Result<RIndex> {
    let (dictionary, parse) = parse::parse(reference, text.clone(), plan.triggers, progress)?;
    progress("sorting the parse", 0, 0);
    let parse_bwt = parse_bwt::ParseBwt::new(&dictionary, parse, text.start, plan.wide_parse)?;
    let (runs, samples, thresholds) =
        rows::build(&dictionary, &parse_bwt, plan, text.end, progress);
    drop((dictionary, parse_bwt));

    progress("laying out the BWT", 0, 0);
    let shape = (plan.shape)(runs.rows(), runs.runs());
    let bwt = Bwt::new(&runs, shape.block_width);
    drop(runs);
    progress("building the step tables", 0, 0);
    let (kmers, jumps) = rayon::join(
        || KmerTable::new(&bwt, shape.table_k),
        || shape.jumps.map(|(budget, min_count)| Jumps::new(&bwt, budget, min_count)),
    );
    Ok(RIndex { bwt, samples, thresholds, kmers, jumps })
}
