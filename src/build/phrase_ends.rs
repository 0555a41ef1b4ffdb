//! The few values of the text's suffix array that the parse gives, from which LF reaches all others.
//!
//! Each occurrence of a phrase has an *end*: the suffix that starts at its last trigger, or at its
//! separator. Every occurrence of a trigger is such an end, and they sort as the parse's suffixes do. So
//! the ends with one trigger are the rows of that trigger, in order. They wait in a temporary file
//! until the BWT exists.

use std::ops::Range;

use rayon::prelude::*;

use super::dictionary::Dictionary;
use super::sorted_parse::{AHEAD, ParseRun, SortedParse, TASK, Word};
use crate::error::Result;
use crate::index::Reference;
use crate::rindex::Bwt;
use crate::store::{Scratch, prefetch};

/// The offsets of this many phrases from their first fit any [`Word`].
const SPAN: usize = 1 << 16;

/// ```text
/// 63      17 16                          16 15                     0
/// | position | continues a run of the parse | the phrase's suffixes |
/// ```
#[derive(Clone, Copy)]
pub struct End(u64);

impl End {
    pub fn position(self) -> u64 {
        self.0 >> 17
    }

    /// Whether the end in the row above is of the same phrase.
    pub fn continues_run(self) -> bool {
        self.0 >> 16 & 1 == 1
    }

    /// How many text suffixes its phrase accounts for: this end's row, and those that LF reaches next.
    pub fn suffixes(self) -> u16 {
        self.0 as u16
    }
}

/// All ends, in the order of their rows.
pub struct PhraseEnds {
    /// The starts of the segments, in the order of their suffixes.
    pub segment_starts: Vec<u64>,
    /// For each distinct trigger, the number of its first end and the positions of its letters there.
    /// The separator comes first, as a trigger without letters.
    triggers: Vec<(u64, Range<u64>)>,
    ends: Scratch,
    pub len: u64,
}

/// The number of each trigger's first end, and the row of that.
pub struct EndRows(Vec<(u64, u64)>);

impl EndRows {
    pub fn of(&self, end: u64) -> u64 {
        let (first, row) = self.0[self.0.partition_point(|trigger| trigger.0 <= end) - 1];
        row + (end - first)
    }
}

impl PhraseEnds {
    /// From the parse of a text that starts at `origin`. Only the runs are left of that.
    pub fn new<W: Word>(
        dictionary: &Dictionary,
        SortedParse { phrases: mut parse, suffixes, runs }: SortedParse<W>,
        origin: u64,
        mut ends: Scratch,
    ) -> Result<(Self, Vec<(u32, ParseRun)>)> {
        let form = |phrase: usize| dictionary.phrases[phrase].form;
        // In place of its number, each phrase gets its offset from the first of its span.
        let to_offsets = |span: &mut [W]| {
            span.iter_mut().fold(0, |offset, own| {
                let form = form(std::mem::replace(own, W::new(offset)).get());
                offset + usize::from(form.len - form.overlap)
            })
        };
        let mut starts = vec![origin];
        for letters in parse.par_chunks_mut(SPAN).map(to_offsets).collect::<Vec<_>>() {
            starts.push(starts[starts.len() - 1] + letters as u64);
        }
        let position = |row: usize| {
            prefetch(&parse, suffixes.get(row + AHEAD).map_or(0, |later| later.get()));
            let place = suffixes[row].get();
            let at_end = starts[starts.len() - 1];
            parse.get(place).map_or(at_end, |offset| starts[place / SPAN] + offset.get() as u64)
        };

        let encode = |&(phrase, run): &(u32, ParseRun)| {
            let (own, rows) = (form(phrase as usize).suffixes(), run.rows());
            rows.clone().map(move |row| {
                position(row) << 17 | u64::from(row > rows.start) << 16 | (own.end - own.start)
            })
        };
        let tasks = runs.chunk_by(|a, b| a.1.rows().start / TASK == b.1.rows().start / TASK);
        for round in tasks.collect::<Vec<_>>().chunks(4 * rayon::current_num_threads()) {
            let words = round.par_iter().map(|runs| runs.iter().flat_map(encode).collect());
            for words in words.collect::<Vec<Vec<u64>>>() {
                ends.append(bytemuck::cast_slice(&words))?;
            }
        }

        // The whole parse follows no phrase. Its row is among the separators', and moves all later ones.
        let changes = runs.par_windows(2).filter(|two| !dictionary.end_alike(two[0].0, two[1].0));
        let triggers = changes.map(|two| {
            let (row, len) = (two[1].1.rows().start, form(two[1].0 as usize).overlap);
            (row as u64 - 1, position(row)..position(row) + u64::from(len))
        });
        let triggers: Vec<_> = rayon::iter::once((0, 0..0)).chain(triggers).collect();
        let segments = triggers.get(1).map_or(parse.len(), |first| first.0 as usize);
        let segment_starts = (1..segments + 1).into_par_iter().map(position).collect();
        Ok((Self { segment_starts, triggers, ends, len: parse.len() as u64 }, runs))
    }

    /// Finds each trigger by backward search.
    pub fn rows(&self, reference: &Reference, bwt: &Bwt) -> EndRows {
        let search = |(first, positions): &(u64, Range<u64>)| {
            let letters = reference.extract(positions.clone());
            let step = |rows, at| bwt.step(letters.packed().letter(at), rows);
            (*first, (0..letters.len()).rev().fold(bwt.all_rows(), step).lo)
        };
        EndRows(self.triggers.par_iter().map(search).collect())
    }

    pub fn read(&self, numbers: Range<u64>) -> Result<Vec<End>> {
        let bytes = self.ends.read(8 * numbers.start..8 * numbers.end)?;
        Ok(bytes.as_chunks().0.iter().map(|&word| End(u64::from_ne_bytes(word))).collect())
    }
}
