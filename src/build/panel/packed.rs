//! Letters at two bits each, of which haplotypes are pieced together without unpacking them.

use std::ops::Range;

use crate::build::ReferenceBuilder;
use crate::error::Result;
use crate::seq::{DnaBuf, Packed, for_each_stretch, pack};

/// The letters that are worth appending to a grammar at a time.
const STEP: u64 = 1 << 16;

#[derive(Default)]
pub struct PackedLetters {
    /// A letter that is no base has an arbitrary code.
    codes: DnaBuf,
    /// The stretches of bases, in order.
    stretches: Vec<Range<u64>>,
}

impl PackedLetters {
    pub fn extend(&mut self, letters: &[u8]) {
        let (before, mut words) = (self.codes.len(), Vec::new());
        let mut add = |bases: Range<usize>| {
            self.stretches.push(before + bases.start as u64..before + bases.end as u64);
        };
        if pack(letters, &mut words) {
            add(0..letters.len())
        } else {
            for_each_stretch(letters, add)
        }
        self.codes.append(Packed(&words), 0, letters.len() as u64);
    }

    /// Extends the builder's current sequence by a part of these letters.
    pub fn copy_to(&self, builder: &mut ReferenceBuilder, part: Range<u64>) -> Result<()> {
        let first = self.stretches.partition_point(|bases| bases.end <= part.start);
        let mut done = part.start;
        for bases in self.stretches[first..].iter().take_while(|bases| bases.start < part.end) {
            let end = bases.end.min(part.end);
            for start in (bases.start.max(done)..end).step_by(STEP as usize) {
                builder.extend_packed(
                    start - done,
                    self.codes.packed(),
                    start..end.min(start + STEP),
                )?;
                done = end.min(start + STEP);
            }
        }
        if done < part.end {
            builder.extend_packed(part.end - done, self.codes.packed(), 0..0)?;
        }
        Ok(())
    }
}
