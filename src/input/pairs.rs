//! Two files of mates, read in step.

use super::{Batch, Reader, Records};
use crate::error::{Error, Result};

pub struct PairReader {
    first: Reader,
    second: Reader,
    /// The second file's last batch, and how many of its records are paired.
    rest: (Batch, usize),
    batches: u64,
    pairs: u64,
    ended: bool,
}

impl PairReader {
    pub fn new(first: Reader, second: Reader) -> Self {
        Self { first, second, rest: (Batch::after(0), 0), batches: 0, pairs: 0, ended: false }
    }

    /// The next two batches of equally many records, and their number from 0.
    pub fn next_numbered(&mut self) -> Option<(u64, Result<[Batch; 2]>)> {
        if self.ended {
            return None;
        }
        let next = self.next().transpose();
        self.ended = !matches!(next, Some(Ok(_)));
        self.batches += 1;
        next.map(|next| (self.batches - 1, next))
    }

    fn next(&mut self) -> Result<Option<[Batch; 2]>> {
        let reads = self.first.next_batch()?;
        // At the end of the first file, the second must not have one more.
        let wanted = reads.as_ref().map_or(1, Batch::started);
        let (mut mates, mut copies) = (Batch::after(self.pairs), Records::default());
        while copies.started() < wanted {
            if self.rest.1 == self.rest.0.started() {
                let Some(mut batch) = self.second.next_batch()? else { break };
                mates.warning = mates.warning.or(batch.warning.take());
                self.second.recycle(std::mem::replace(&mut self.rest, (batch, 0)).0);
            }
            for mate in
                self.rest.0.records().into_iter().skip(self.rest.1).take(wanted - copies.started())
            {
                copies.push(&mate.name(), mate.letters, b"", mate.text);
                self.rest.1 += 1;
            }
        }
        let found = copies.started();
        let (shorter, longer, count) = match reads {
            None if found == 0 => return Ok(None),
            None => (&self.first, &self.second, self.pairs),
            Some(_) if found < wanted => (&self.second, &self.first, self.pairs + found as u64),
            Some(reads) => {
                self.pairs += found as u64;
                mates.push(copies);
                return Ok(Some([reads, mates]));
            }
        };
        Err(Error::Input(format!(
            "{} ends after {count} record(s), but its mates in {} go on",
            shorter.label(),
            longer.label()
        )))
    }
}
