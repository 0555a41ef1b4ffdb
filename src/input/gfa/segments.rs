//! A graph's segments, numbered in the order in which the file first names them.

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::input::excerpt;
use crate::seq::{all_letters, is_letter};

/// A segment on one of its strands, as twice its number, plus one for the reverse strand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Step(u32);

impl Step {
    pub fn is_reverse(self) -> bool {
        self.0 % 2 == 1
    }

    pub fn flipped(self) -> Self {
        Self(self.0 ^ 1)
    }

    fn segment(self) -> usize {
        self.0 as usize / 2
    }
}

/// The letters of a segment whose S line has not come.
const UNDEFINED: Range<usize> = usize::MAX..usize::MAX;

/// Names, end to end.
#[derive(Default)]
struct Names {
    text: Vec<u8>,
    ends: Vec<usize>,
}

impl Names {
    fn get(&self, step: Step) -> &[u8] {
        let start = step.segment().checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[step.segment()]]
    }
}

#[derive(Default)]
pub struct Segments {
    names: Names,
    /// Each segment's forward step, by the hash of its name.
    steps: HashTable<Step>,
    hasher: DefaultHashBuilder,
    letters: Vec<u8>,
    /// Where in `letters` each segment's are.
    spans: Vec<Range<usize>>,
}

impl Segments {
    /// The step through a segment, which need not have had its S line.
    pub fn step(&mut self, name: &[u8], is_reverse: bool) -> Result<Step, String> {
        let Self { names, steps, hasher, spans, .. } = self;
        let hash = hasher.hash_one(name);
        let forward = match steps.find(hash, |&step| names.get(step) == name) {
            Some(&step) => step,
            None => {
                let step = u32::try_from(2 * spans.len()).map(Step);
                let step = step.map_err(|_| "the graph has more than 2^31 segments")?;
                names.text.extend_from_slice(name);
                names.ends.push(names.text.len());
                spans.push(UNDEFINED);
                steps.insert_unique(hash, step, |&step| hasher.hash_one(names.get(step)));
                step
            }
        };
        Ok(if is_reverse { forward.flipped() } else { forward })
    }

    /// Gives a segment its letters, which `*` says that the file lacks.
    pub fn define(&mut self, name: &[u8], letters: &[u8]) -> Result<(), String> {
        let letters = if letters == b"*" { b"" } else { letters };
        if !all_letters(letters)
            && let Some(byte) = letters.iter().find(|&&byte| !is_letter(byte))
        {
            let byte = byte.escape_ascii();
            return Err(format!("segment {}: '{byte}' is not a letter", excerpt(name)));
        }
        let step = self.step(name, false)?;
        if self.letters(step).is_some() {
            return Err(format!("the segment {} has a second S line", excerpt(name)));
        }
        self.spans[step.segment()] = self.letters.len()..self.letters.len() + letters.len();
        let as_dna = |letter| if letter == b'U' { b'T' } else { letter };
        self.letters.extend(letters.iter().map(u8::to_ascii_uppercase).map(as_dna));
        Ok(())
    }

    pub fn name(&self, step: Step) -> &[u8] {
        self.names.get(step)
    }

    /// The letters of a step's segment on the forward strand. `None` if it has no S line.
    pub fn letters(&self, step: Step) -> Option<&[u8]> {
        self.letters.get(self.spans[step.segment()].clone())
    }
}
