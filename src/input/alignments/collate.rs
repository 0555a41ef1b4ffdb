//! Groups the records of one read or pair, wherever the stream's blocks end.

use std::sync::Arc;

use hashbrown::HashMap;

use super::identity::{Template, drain_templates};
use super::{Alignments, Header, Outline, SamRecord};
use crate::input::{Format, Mate, Role};

/// A primary record whose mate has not come yet.
struct LoneMate {
    bytes: Box<[u8]>,
    outline: Outline,
}

impl LoneMate {
    fn record(&self, format: Format) -> SamRecord<'_> {
        SamRecord::new(format, &self.bytes, &self.outline)
    }
}

pub struct Collator {
    /// Whether the header and every record are kept, in the file's order.
    pub keeps_all: bool,
    keeps_header: bool,
    /// Whether mates are brought together. Unless all records are kept, one then waits for the
    /// other, however far apart they are.
    pairs: bool,
    done: Alignments,
    /// Where the last group starts among those records. More may join it.
    open: usize,
    /// Where its primary records are, counted from there.
    open_primaries: Vec<usize>,
    /// By [`SamRecord::pair_key`].
    waiting: HashMap<Box<[u8]>, LoneMate>,
    /// Whether a mate has had to wait for the other. Neighbours such as `r.1` and `r.2` are then likely
    /// two reads whose own mates are still to come.
    has_distant_mates: bool,
    primaries: u64,
    /// How many of those were taken.
    taken: u64,
}

impl Collator {
    pub fn new(format: Format, role: Role, pairs: bool) -> Self {
        Self {
            keeps_all: role == Role::Alignments,
            keeps_header: matches!(role, Role::Tagged | Role::Alignments),
            pairs,
            done: Alignments::new(format),
            open: 0,
            open_primaries: Vec::new(),
            waiting: HashMap::new(),
            has_distant_mates: false,
            primaries: 0,
            taken: 0,
        }
    }

    /// Files that were concatenated have a header each.
    pub fn set_header(&mut self, header: Header) -> Result<(), String> {
        match &self.done.header {
            _ if !self.keeps_header => {}
            None => {
                self.done.header = Some(Arc::new(header));
                self.done.header_is_new = true;
            }
            Some(first) if **first == header || !self.keeps_all => {}
            Some(_) => {
                return Err("another header follows; join such files with `samtools merge`".into());
            }
        }
        Ok(())
    }

    /// Adds a record, whose place is not known yet.
    pub fn add(&mut self, mut record: SamRecord) {
        record.place = self.primaries;
        if record.is_primary() {
            self.primaries += 1;
            record.place += 1;
        } else if !self.keeps_all {
            return self.done.skipped.push(record.read_key());
        }
        let joins = self.joins_open_group(record);
        if !joins {
            self.close_group();
        }
        let offset = self.done.entries.len() - self.open;
        self.open_primaries.extend(record.is_primary().then_some(offset));
        self.done.push(record, joins);
    }

    fn open_primaries(&self) -> impl Iterator<Item = SamRecord<'_>> {
        let entries = &self.done.entries[self.open..];
        self.open_primaries.iter().map(|&offset| self.done.get(&entries[offset]))
    }

    fn joins_open_group(&self, record: SamRecord) -> bool {
        let last = self.done.entries[self.open..].last().filter(|_| self.keeps_all);
        let has_its_name = self.open_primaries().any(|read| read.name == record.name)
            || last.is_some_and(|last| self.done.get(last).name == record.name);
        let names_may_differ =
            self.pairs && (!self.has_distant_mates || record.mate() == Mate::Alone);
        if !has_its_name && !names_may_differ {
            return false;
        } else if has_its_name && !record.is_primary() {
            return true;
        }
        let mut reads = self.open_primaries().filter(|read| read.read_group == record.read_group);
        // Records that must keep their order cannot wait outside their name's group.
        let Some(read) = reads.next() else { return has_its_name && self.keeps_all };
        reads.next().is_none() && read.is_like_mate_of(&record)
    }

    /// Whether a record that is yet to come may still join the last group, and change how it is read.
    fn open_group_may_grow(&self) -> bool {
        self.keeps_all
            || self.open_primaries.len() == 1
                && (self.pairs || self.open_primaries().any(|read| read.mate() != Mate::Alone))
    }

    fn close_group(&mut self) {
        if self.pairs && !self.keeps_all && self.open_primaries.len() == 1 {
            self.find_mate_or_wait();
        }
        self.open = self.done.entries.len();
        self.open_primaries.clear();
    }

    /// For a last group of one record.
    fn find_mate_or_wait(&mut self) {
        let format = self.done.format;
        let read = self.done.get(&self.done.entries[self.open]);
        if read.mate() == Mate::Alone {
            return;
        }
        let key = read.pair_key();
        match self.waiting.remove(&key) {
            Some(mate) if mate.record(format).is_like_mate_of(&read) => {
                self.has_distant_mates = true;
                self.done.push(mate.record(format), true);
            }
            // An earlier read of this name and these flags has no mate.
            namesake => {
                let lone = LoneMate { bytes: read.bytes.into(), outline: read.outline() };
                self.waiting.insert(key, lone);
                self.done.truncate(self.open);
                if let Some(earlier) = namesake {
                    self.done.push(earlier.record(format), false);
                }
            }
        }
    }

    /// The reads that still wait come last, in the file's order. No namesake can come any more, so
    /// those whose names differ in a 1 and a 2 are mates.
    pub fn finish(&mut self) {
        self.close_group();
        let waiting: Vec<LoneMate> = std::mem::take(&mut self.waiting).into_values().collect();
        let mut similar = HashMap::<_, Vec<_>>::with_capacity(waiting.len());
        for read in waiting.iter().map(|read| read.record(self.done.format)) {
            let key = read.loose_pair_key();
            similar.entry(key).or_insert_with(|| Vec::with_capacity(1)).push(read);
        }
        let mut templates = Vec::new();
        for mut reads in similar.into_values() {
            reads.sort_unstable_by_key(|read| (read.name, read.place));
            templates.extend(drain_templates(&mut reads));
        }
        templates.sort_unstable_by_key(|template| template.read.place);
        for Template { read, mate } in templates {
            self.done.push(read, false);
            mate.into_iter().for_each(|mate| self.done.push(mate, true));
        }
        self.open = self.done.entries.len();
    }

    /// The groups that are complete since the last call, and the number of primary records in them.
    pub fn take(&mut self) -> (Alignments, u64) {
        if !self.open_group_may_grow() {
            self.close_group();
        }
        let mut rest = Alignments::new(self.done.format);
        rest.header.clone_from(&self.done.header);
        for entry in &self.done.entries[self.open..] {
            rest.push(self.done.get(entry), entry.joins);
        }
        self.done.truncate(std::mem::take(&mut self.open));
        let primaries = self.done.iter().filter(SamRecord::is_primary).count() as u64;
        self.taken += primaries;
        (std::mem::replace(&mut self.done, rest), primaries)
    }

    /// The number of primary records that were added and not yet taken.
    pub fn pending(&self) -> u64 {
        self.primaries - self.taken
    }
}
