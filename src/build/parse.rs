//! Prefix-free parsing: cutting the text into phrases that start and end with a *trigger*.
//!
//! A trigger is a short window with a small hash, or a long window that holds no such short one.
//! The second kind bounds a phrase's length, also in a tandem repeat without triggers of the first.
//! Whether a place is a trigger depends only on its window, so no suffix of a phrase that reaches
//! its last trigger is a proper prefix of another.

use std::ops::Range;

use rayon::prelude::*;

use super::Progress;
use super::dictionary::{Dictionary, DictionaryBuilder, Form, Phrase};
use crate::error::Result;
use crate::index::Reference;
use crate::seq::{DnaBuf, Packed};

#[derive(Clone, Copy)]
pub struct Triggers {
    /// The short window's length, up to 16.
    pub short: u64,
    /// One short window in this many is a trigger.
    pub period: u32,
    /// The long window's length, below 511.
    pub long: u64,
    /// The letters that one task parses.
    pub chunk: u64,
}

impl Default for Triggers {
    fn default() -> Self {
        Self { short: 10, period: 48, long: 384, chunk: 1 << 19 }
    }
}

/// The dictionary of `text`, and the text as numbers of phrases, in order of first appearance.
pub fn parse(
    reference: &Reference,
    text: Range<u64>,
    triggers: Triggers,
    progress: Progress,
) -> Result<(Dictionary, Vec<u32>)> {
    let n = reference.grammar.len();
    let strands = (text.start..text.end).step_by(n as usize);
    let starts = strands.flat_map(|strand| {
        (strand..strand + n).step_by(triggers.chunk as usize).map(move |start| (start, strand + n))
    });
    let starts: Vec<(u64, u64)> = starts.collect();
    let (mut known, mut parse) = (DictionaryBuilder::default(), Vec::new());
    // Threads look phrases up, then one adds the new ones in text order: numbers never vary.
    for round in starts.chunks(4 * rayon::current_num_threads()) {
        progress("parsing", round[0].0 - text.start, text.end - text.start);
        let look_up = |&(start, strand_end): &(u64, u64)| {
            Chunk::new(reference, start, strand_end, triggers, &known)
        };
        for mut chunk in round.par_iter().map(look_up).collect::<Vec<_>>() {
            for (index, phrase, hash) in chunk.unknown {
                chunk.ids[index] = known.find_or_add(chunk.letters.packed(), phrase, hash)?;
            }
            parse.extend(chunk.ids);
        }
    }
    parse.shrink_to_fit();
    Ok((known.dictionary, parse))
}

/// The phrases that start in one chunk of the text.
struct Chunk {
    letters: DnaBuf,
    ids: Vec<u32>,
    /// Places in `ids` whose phrase was not in the dictionary, with that phrase and its hash.
    unknown: Vec<(usize, Phrase, u64)>,
}

impl Chunk {
    fn new(
        reference: &Reference,
        start: u64,
        strand_end: u64,
        triggers: Triggers,
        known: &DictionaryBuilder,
    ) -> Self {
        let end = strand_end.min(start + triggers.chunk);
        let letters = reference.extract(start..strand_end.min(end + triggers.long + 1));
        let (mut phrases, mut at) = (Vec::new(), start);
        while at < end {
            let segment = reference.segment_around(at);
            let cutter = Cutter::new(
                letters.packed(),
                at - start..(segment.end - start).min(letters.len()),
                triggers,
            );
            cutter.cut(at == segment.start, end - start, &mut phrases);
            at = segment.end;
        }
        let hashes: Vec<u64> = phrases.iter().map(|phrase| phrase.hash(letters.packed())).collect();
        let mut unknown = Vec::new();
        let id = |(index, (phrase, hash))| {
            known.find(letters.packed(), phrase, hash).unwrap_or_else(|| {
                unknown.push((index, phrase, hash));
                0
            })
        };
        let ids = phrases.into_iter().zip(hashes).enumerate().map(id).collect();
        Self { letters, ids, unknown }
    }
}

/// Finds the triggers in the visible part of a segment.
struct Cutter {
    part: Range<u64>,
    triggers: Triggers,
    /// The short triggers not yet passed.
    short: std::iter::Peekable<std::vec::IntoIter<u64>>,
}

impl Cutter {
    fn new(letters: Packed, part: Range<u64>, triggers: Triggers) -> Self {
        let (mut short, starts_end) = (Vec::new(), (part.end + 1).saturating_sub(triggers.short));
        let (mask, threshold) = (u32::MAX << (32 - 2 * triggers.short), u32::MAX / triggers.period);
        for at in (part.start..starts_end).step_by(16) {
            let window = letters.after(at);
            let mut found = (0..16).fold(0u32, |found, step| {
                let letters = ((window >> (32 - 2 * step)) as u32 & mask) >> mask.trailing_zeros();
                found
                    | u32::from((letters ^ 0x51ed_270b).wrapping_mul(0x9e37_79b1) <= threshold)
                        << step
            });
            while found != 0 {
                short.extend(
                    Some(at + u64::from(found.trailing_zeros()))
                        .filter(|&start| start < starts_end),
                );
                found &= found - 1;
            }
        }
        Self { part, triggers, short: short.into_iter().peekable() }
    }

    /// The first trigger at or after `from`, which must not decrease from call to call.
    fn next_trigger(&mut self, from: u64) -> Option<Range<u64>> {
        while self.short.next_if(|&start| start < from).is_some() {}
        let short = self.short.peek().map(|&start| start..start + self.triggers.short);
        let long = from..from + self.triggers.long;
        if long.end <= self.part.end && short.as_ref().is_none_or(|short| short.end > long.end) {
            Some(long)
        } else {
            short
        }
    }

    /// Appends the phrases that start before `stop`. If the part is `initial` in its segment, one
    /// starts where it does.
    fn cut(mut self, initial: bool, stop: u64, phrases: &mut Vec<Phrase>) {
        let end = self.part.end;
        let phrase = |start: u64, trigger: &Option<Range<u64>>, initial| {
            let trigger = trigger.clone().unwrap_or(end..end);
            Phrase {
                start,
                form: Form {
                    len: (trigger.end - start) as u16,
                    overlap: (trigger.end - trigger.start) as u16,
                    initial,
                },
            }
        };
        let mut trigger = self.next_trigger(self.part.start);
        if initial {
            phrases.push(phrase(self.part.start, &trigger, true));
        }
        while let Some(start) = trigger.map(|trigger| trigger.start).filter(|&start| start < stop) {
            trigger = self.next_trigger(start + 1);
            phrases.push(phrase(start, &trigger, false));
        }
    }
}
