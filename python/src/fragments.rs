//! Reads or pairs with their qualities, as a classifier takes them.

use memfind::WithQualities;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyIterator;

use crate::convert::{self, Text};

/// A batch has this many reads, or fewer that have this many letters.
const BATCH_READS: usize = 1 << 17;
const BATCH_LETTERS: usize = 1 << 25;

/// Reads, their qualities, their mates, and the mates' qualities.
pub type Texts = [Option<Vec<Text>>; 4];

pub enum Fragments<'a> {
    Reads(Vec<WithQualities<'a>>),
    Pairs(Vec<[WithQualities<'a>; 2]>),
}

impl<'a> Fragments<'a> {
    pub fn new([reads, qualities, mates, mate_qualities]: &'a Texts) -> PyResult<Self> {
        let reads = with_qualities(reads.as_deref().unwrap_or_default(), qualities)?;
        let Some(mates) = mates else { return Ok(Self::Reads(reads)) };
        let mates = with_qualities(mates, mate_qualities)?;
        if mates.len() != reads.len() {
            return Err(PyValueError::new_err("there must be as many mates as reads"));
        }
        Ok(Self::Pairs(reads.into_iter().zip(mates).map(Into::into).collect()))
    }

    pub fn letters(&self) -> usize {
        let reads = match self {
            Self::Reads(reads) => reads,
            Self::Pairs(pairs) => pairs.as_flattened(),
        };
        reads.iter().map(|read| read.letters.len()).sum()
    }
}

/// Reads with their qualities, if there are any.
fn with_qualities<'a>(
    reads: &'a [Text],
    qualities: &'a Option<Vec<Text>>,
) -> PyResult<Vec<WithQualities<'a>>> {
    if qualities.as_ref().is_some_and(|qualities| qualities.len() != reads.len()) {
        return Err(PyValueError::new_err("there must be qualities for every read or for none"));
    }
    let read = |(number, letters): (usize, &'a Text)| WithQualities {
        letters: letters.as_ref(),
        qualities: qualities.as_ref().map_or(&[], |qualities| qualities[number].as_ref()),
    };
    Ok(reads.iter().enumerate().map(read).collect())
}

/// The next few megabases of the reads, and what goes with them from the other iterators. `None` once all have ended.
pub fn next_batch(columns: &mut [Option<Bound<PyIterator>>; 4]) -> PyResult<Option<Texts>> {
    let mut batch = columns.each_ref().map(|column| column.as_ref().map(|_| Vec::new()));
    let mut letters = 0;
    for reads in 0..BATCH_READS {
        let mut has_ended = true;
        for (column, texts) in columns.iter_mut().flatten().zip(batch.iter_mut().flatten()) {
            if let Some(text) = column.next() {
                let text = convert::text(&text?)?;
                letters += text.as_ref().len();
                texts.push(text);
                has_ended = false;
            }
        }
        if has_ended || letters >= BATCH_LETTERS {
            return Ok((reads > 0 || !has_ended).then_some(batch));
        }
    }
    Ok(Some(batch))
}
