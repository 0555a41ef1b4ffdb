//! Groups the records of one name, wherever the stream's blocks end.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Alignment, Alignments, Header};
use crate::input::{Format, Mate, Role};

/// A primary record whose mate has not come yet.
struct Waiting {
    bytes: Box<[u8]>,
    flags: u16,
    place: u64,
}

impl Waiting {
    fn named<'a>(&'a self, name: &'a [u8]) -> Alignment<'a> {
        Alignment { bytes: &self.bytes, name, flags: self.flags, place: self.place }
    }
}

pub struct Collator {
    /// Whether the header and every record are kept, in the file's order.
    pub keeps_all: bool,
    /// Whether a mate waits for the other one, however far apart they are.
    waits: bool,
    done: Alignments,
    /// Where the last group starts among those records. More may join it.
    open: usize,
    /// The reads whose primary records it has.
    open_mates: Vec<Mate>,
    waiting: HashMap<Box<[u8]>, Waiting>,
    primaries: u64,
    /// How many of those were taken.
    taken: u64,
}

impl Collator {
    pub fn new(format: Format, role: Role, pairs: bool) -> Self {
        let keeps_all = role == Role::Alignments;
        Self {
            keeps_all,
            waits: pairs && !keeps_all,
            done: Alignments::new(format),
            open: 0,
            open_mates: Vec::new(),
            waiting: HashMap::new(),
            primaries: 0,
            taken: 0,
        }
    }

    /// Files that were concatenated have a header each.
    pub fn set_header(&mut self, header: Header) -> Result<(), String> {
        match &self.done.header {
            _ if !self.keeps_all => {}
            None => (self.done.header, self.done.header_is_new) = (Some(Arc::new(header)), true),
            Some(first) if **first == header => {}
            Some(_) => {
                return Err("another header follows; join such files with `samtools merge`".into());
            }
        }
        Ok(())
    }

    pub fn add(&mut self, bytes: &[u8], name: &[u8], flags: u16) {
        let mut record = Alignment { bytes, name, flags, place: self.primaries };
        let fits = if record.is_primary() {
            self.primaries += 1;
            record.place += 1;
            matches!(
                (&self.open_mates[..], record.mate()),
                ([], _) | ([Mate::First], Mate::Second) | ([Mate::Second], Mate::First)
            )
        } else if self.keeps_all {
            true
        } else {
            return self.done.skipped.push(name.into());
        };
        let first = self.done.entries.get(self.open);
        let joins = fits && first.is_some_and(|first| self.done.get(first).name == name);
        if !joins {
            self.close_group();
        }
        self.open_mates.extend(record.is_primary().then(|| record.mate()));
        self.done.push(record, joins);
    }

    fn close_group(&mut self) {
        if self.waits && matches!(self.open_mates[..], [Mate::First | Mate::Second]) {
            let alone = self.done.get(&self.done.entries[self.open]);
            match self.waiting.remove_entry(alone.name) {
                Some((name, other)) if other.named(&name).mate() != alone.mate() => {
                    self.done.push(other.named(&name), true);
                }
                // An earlier read of this name and these flags has no mate.
                namesake => {
                    let Alignment { bytes, name, flags, place } = alone;
                    self.waiting.insert(name.into(), Waiting { bytes: bytes.into(), flags, place });
                    self.done.truncate(self.open);
                    if let Some((name, earlier)) = namesake {
                        self.done.push(earlier.named(&name), false);
                    }
                }
            }
        }
        self.open = self.done.entries.len();
        self.open_mates.clear();
    }

    /// The mates that still wait come last, in the file's order.
    pub fn finish(&mut self) {
        self.close_group();
        let mut alone: Vec<_> = std::mem::take(&mut self.waiting).into_iter().collect();
        alone.sort_unstable_by_key(|(_, record)| record.place);
        for (name, record) in alone {
            self.done.push(record.named(&name), false);
        }
        self.open = self.done.entries.len();
    }

    /// The groups closed since the last call, and the number of primary records in them.
    pub fn take(&mut self) -> (Alignments, u64) {
        let mut rest = Alignments::new(self.done.format);
        rest.header.clone_from(&self.done.header);
        for entry in &self.done.entries[self.open..] {
            rest.push(self.done.get(entry), entry.joins);
        }
        self.done.truncate(std::mem::take(&mut self.open));
        let primaries = self.done.iter().filter(Alignment::is_primary).count() as u64;
        self.taken += primaries;
        (std::mem::replace(&mut self.done, rest), primaries)
    }

    /// The number of primary records that were added and not yet taken.
    pub fn pending(&self) -> u64 {
        self.primaries - self.taken
    }
}
