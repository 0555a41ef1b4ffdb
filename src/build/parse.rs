//! Prefix-free parsing: cutting the text into phrases that start and end with a trigger.
//!
//! The method is that of Boucher et al. (2019). It takes O(n) time, and memory for the distinct phrases alone.

use std::ops::Range;

use rayon::prelude::*;

use super::Progress;
use super::dictionary::{Dictionary, DictionaryBuilder, Phrase, PhraseForm};
use super::plan::Plan;
use super::triggers::Triggers;
use crate::error::Result;
use crate::index::Reference;
use crate::seq::{DnaBuf, Position};
use crate::store::Records;

/// The chunks of a round of parsing: enough that no thread waits long for the last.
pub const CHUNKS_PER_THREAD: usize = 8;

/// The dictionary of `text`. Appends the text to `parse` as numbers of phrases, in order of first appearance.
pub fn parse(
    reference: &Reference,
    text: Range<u64>,
    plan: &Plan,
    parse: &mut Records<u32>,
    progress: Progress,
) -> Result<Dictionary> {
    let n = reference.len();
    let chunk = plan.parse_chunk;
    let strands = [text.start..text.end.min(n), text.start.max(n)..text.end];
    let mut parts = strands.into_iter().flat_map(|Range { start, end }| {
        (start..end).step_by(chunk as usize).map(move |start| start..end.min(start + chunk))
    });
    let mut known = DictionaryBuilder::default();
    // Threads look phrases up, then one adds the new ones in text order: numbers never vary.
    loop {
        let round: Vec<_> =
            parts.by_ref().take(CHUNKS_PER_THREAD * rayon::current_num_threads()).collect();
        let Some(first) = round.first() else { return Ok(known.finish()) };
        progress("parsing", first.start - text.start, text.end - text.start);
        let look_up = |part: &Range<u64>| {
            let (letters, phrases) = phrases(reference, part.clone(), plan.triggers);
            let found = known.find_all(letters.packed(), &phrases);
            (part.start, letters, found)
        };
        for (origin, letters, found) in round.par_iter().map(look_up).collect::<Vec<_>>() {
            parse.append(&known.add_missing(letters.packed(), origin, found)?)?;
        }
    }
}

/// The phrases that start in part of a strand, and the letters from the part's start that they point into.
pub fn phrases(
    reference: &Reference,
    part: Range<u64>,
    triggers: Triggers,
) -> (DnaBuf, Vec<Phrase>) {
    let strand_end = (part.start + 1).next_multiple_of(reference.len());
    let letters =
        reference.extract(part.start..strand_end.min(part.end + triggers.longest_phrase()));
    let mut phrases = Vec::new();
    let mut found = Vec::new();
    let mut at = part.start;
    while at < part.end {
        let segment = reference.segment_around(Position(at));
        let segment = segment.start.0..segment.end.0;
        let visible = at - part.start..(segment.end - part.start).min(letters.len());
        triggers.find(letters.packed(), visible.clone(), &mut found);
        // A segment's last phrase ends with it, as if at an empty trigger.
        found.push(visible.end..visible.end);
        let phrase = |start: u64, next: &Range<u64>, initial| {
            let len = (next.end - start) as u16;
            let overlap = (next.end - next.start) as u16;
            Phrase { start, form: PhraseForm { len, overlap, initial } }
        };
        if at == segment.start {
            phrases.push(phrase(visible.start, &found[0], true));
        }
        let in_part = found.windows(2).take_while(|two| two[0].start < part.end - part.start);
        phrases.extend(in_part.map(|two| phrase(two[0].start, &two[1], false)));
        at = segment.end;
    }
    (letters, phrases)
}
