//! Groups the records of one read or pair, wherever the stream's blocks end.

use hashbrown::HashMap;

use super::identity::{Template, drain_templates};
use super::{Alignments, Header, SamRecord};
use crate::input::mates::{Neighbours, is_marked};
use crate::input::{Likeness, Mate, Role};

pub struct Collator {
    /// Whether every record is kept, in the file's order.
    pub keeps_all: bool,
    /// The file's first header, once it is read.
    pub header: Option<Header>,
    /// If mates are brought together, which neighbours without the flags of mates are pairs. Unless all records are kept,
    /// a mate with those flags then waits for the other, however far apart they are.
    pairs: Option<Neighbours>,
    done: Alignments,
    /// The last group, which more records may join, and where its primary records are in it.
    open: Vec<SamRecord>,
    open_primaries: Vec<usize>,
    /// The primary records whose mates have not come yet, by [`SamRecord::pair_key`].
    waiting: HashMap<Box<[u8]>, SamRecord>,
    /// Whether a mate has had to wait for the other. Neighbours such as `r.1` and `r.2` are then likely
    /// two reads whose own mates are still to come.
    has_distant_mates: bool,
    /// The primary records that were added, and how many of those were taken.
    primaries: u64,
    taken: u64,
}

impl Collator {
    pub fn new(role: Role, pairs: Option<Neighbours>) -> Self {
        Self {
            keeps_all: role == Role::Alignments,
            header: None,
            pairs,
            done: Alignments::default(),
            open: Vec::new(),
            open_primaries: Vec::new(),
            waiting: HashMap::new(),
            has_distant_mates: false,
            primaries: 0,
            taken: 0,
        }
    }

    /// Files that were concatenated have a header each.
    pub fn set_header(&mut self, header: Header) -> Result<(), String> {
        if self.keeps_all && self.header.as_ref().is_some_and(|first| *first != header) {
            return Err("another header follows; join such files with `samtools merge`".into());
        }
        self.header.get_or_insert(header);
        Ok(())
    }

    /// Adds a record, whose place is not known yet.
    pub fn add(&mut self, mut record: SamRecord) {
        self.primaries += u64::from(record.is_primary());
        record.place = self.primaries;
        if !record.is_primary() && !self.keeps_all {
            return self.done.skipped.push(record.read_key());
        }
        record.joins = self.joins_open_group(&record);
        if !record.joins {
            self.close_group();
        }
        self.open_primaries.extend(record.is_primary().then_some(self.open.len()));
        self.open.push(record);
    }

    fn open_primaries(&self) -> impl Iterator<Item = &SamRecord> {
        self.open_primaries.iter().map(|&at| &self.open[at])
    }

    fn joins_open_group(&self, record: &SamRecord) -> bool {
        let last = self.open.last().filter(|_| self.keeps_all);
        let has_its_name =
            self.open_primaries().chain(last).any(|read| read.name() == record.name());
        let least_likeness = match (self.pairs, record.mate()) {
            _ if has_its_name => Likeness::Unlike,
            (None, _) | (Some(Neighbours::Never), Mate::Alone) => return false,
            (Some(Neighbours::Marked), Mate::Alone) => Likeness::Mates,
            (_, Mate::First | Mate::Second) if self.has_distant_mates => return false,
            _ => Likeness::Unlike,
        };
        if has_its_name && !record.is_primary() {
            return true;
        }
        let mut reads =
            self.open_primaries().filter(|read| read.read_group() == record.read_group());
        // Records that must keep their order cannot wait outside their name's group.
        let Some(read) = reads.next() else { return has_its_name && self.keeps_all };
        reads.next().is_none()
            && read.is_like_mate_of(record)
            && (has_its_name || Likeness::of(read.word(), record.word()) >= least_likeness)
    }

    /// Whether a record that is yet to come may still join the last group, and change how it is read.
    fn open_group_may_grow(&self) -> bool {
        let may_have_mate = |read: &SamRecord| match self.pairs {
            _ if read.mate() != Mate::Alone => true,
            None | Some(Neighbours::Never) => false,
            Some(Neighbours::Marked) => is_marked(read.name()),
            Some(Neighbours::Alike) => true,
        };
        self.keeps_all || matches!(&self.open[..], [read] if may_have_mate(read))
    }

    fn close_group(&mut self) {
        let may_wait = self.pairs.is_some() && !self.keeps_all && self.open.len() == 1;
        if let Some(read) = self.open.pop_if(|read| may_wait && read.mate() != Mate::Alone) {
            self.find_mate_or_wait(read);
        }
        self.done.records.append(&mut self.open);
        self.open_primaries.clear();
    }

    fn find_mate_or_wait(&mut self, read: SamRecord) {
        let key = read.pair_key();
        match self.waiting.remove(&key) {
            Some(mate) if mate.is_like_mate_of(&read) => {
                self.has_distant_mates = true;
                self.done.records.extend([read, SamRecord { joins: true, ..mate }]);
            }
            // An earlier read of this name and these flags has no mate.
            namesake => {
                self.waiting.insert(key, read);
                self.done.records.extend(namesake);
            }
        }
    }

    /// The reads that still wait come last, in the file's order. No namesake can come any more, so
    /// those whose names differ in a 1 and a 2 are mates.
    pub fn finish(&mut self) {
        self.close_group();
        let mut similar = HashMap::<_, Vec<_>>::with_capacity(self.waiting.len());
        for read in std::mem::take(&mut self.waiting).into_values() {
            similar
                .entry(read.loose_pair_key())
                .or_insert_with(|| Vec::with_capacity(1))
                .push(read);
        }
        let mut templates = Vec::new();
        for mut reads in similar.into_values() {
            reads.sort_unstable_by(|a, b| (a.name(), a.place).cmp(&(b.name(), b.place)));
            templates.extend(drain_templates(&mut reads));
        }
        templates.sort_unstable_by_key(|template| template.read.place);
        for Template { read, mate } in templates {
            self.done.records.push(read);
            self.done.records.extend(mate.map(|mate| SamRecord { joins: true, ..mate }));
        }
    }

    /// The groups that are complete since the last call, and the number of primary records in them.
    pub fn take(&mut self) -> (Alignments, u64) {
        if !self.open_group_may_grow() {
            self.close_group();
        }
        let primaries =
            self.done.records.iter().filter(|record| record.is_primary()).count() as u64;
        self.taken += primaries;
        (std::mem::take(&mut self.done), primaries)
    }

    /// The number of primary records that were added and not yet taken.
    pub fn pending(&self) -> u64 {
        self.primaries - self.taken
    }
}
