//! Looking up seeds: from the start of a match to the few places where it can occur.

use std::ops::Range;

use super::Mail;
use super::queue::{PerLane, Queue};
use crate::index::{Index, PlainText, Seed};
use crate::rindex::{Kernel, Stepper};
use crate::seq::Packed;

/// A seed that is frequent gives way to the next, if it starts within this many letters. The further
/// in a seed lies, the less likely is the match to reach it.
const RETRY_WITHIN: u64 = 64;

#[derive(Default)]
struct Lookup {
    /// The letters that the seed must lie in.
    part: Range<u64>,
    /// The seeds before this are frequent.
    from: u64,
    seed: Seed,
    bucket: Range<usize>,
}

/// Look-ups, and queues of them by what they wait for.
#[derive(Default)]
pub struct Seeder {
    lookups: PerLane<Lookup>,
    new: Queue,
    bucket: Queue,
    entries: Queue,
}

impl Seeder {
    #[inline(always)]
    pub fn add(&mut self, lane: u8, part: Range<u64>) {
        (self.lookups[lane].from, self.lookups[lane].part) = (part.start, part);
        self.new.push(lane);
    }

    pub fn advance(&mut self, index: &Index, letters: Packed, mail: &mut Mail) {
        if let Some(plain) = &index.plain
            && self.new.len() + self.bucket.len() + self.entries.len() > 0
        {
            index.forward.bwt.run(Look { seeder: self, index, plain, letters, mail });
        }
    }
}

/// One load of every look-up. It takes no step, and is a kernel for the sake of the instruction set.
struct Look<'a> {
    seeder: &'a mut Seeder,
    index: &'a Index,
    plain: &'a PlainText,
    letters: Packed<'a>,
    mail: &'a mut Mail,
}

impl Kernel for Look<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, _: impl Stepper) {
        let Self { seeder: Seeder { lookups, new, bucket, entries }, index, plain, letters, mail } =
            self;
        let reference = &index.reference;
        let first = if index.is_forward_only() { reference.grammar.len() } else { 0 };
        for lane in entries.drain() {
            let Lookup { part, from, seed, bucket } = &mut lookups[lane];
            let mailbox = &mut mail.boxes[lane];
            let seed_end = seed.start + plain.k();
            mailbox.seed_end = Some(seed_end);
            mailbox.positions.clear();
            for listed in plain.seeds.values(seed.hash, bucket.clone()) {
                let mirrored = reference.mirror(listed + plain.k());
                let position = std::hint::select_unpredictable(seed.is_flipped, listed, mirrored);
                if listed >= reference.mirror(0) {
                    mailbox.seed_end = None;
                } else if position >= first {
                    let end = position + (seed_end - part.start);
                    index.prefetch_text(end);
                    mailbox.positions.push(end);
                }
            }
            if mailbox.seed_end.is_none() && seed.start < part.start + RETRY_WITHIN {
                *from = seed.start + 1;
                new.push(lane);
            } else {
                mail.deliver(lane);
            }
        }
        for lane in bucket.drain() {
            lookups[lane].bucket = plain.seeds.bucket(lookups[lane].seed.hash);
            entries.push(lane);
        }
        for lane in new.drain() {
            let lookup = &mut lookups[lane];
            if let Some(seed) = plain.first_seed(letters, lookup.from..lookup.part.end) {
                lookup.seed = seed;
                bucket.push(lane);
            } else {
                mail.deliver(lane).seed_end = None;
            }
        }
    }
}
