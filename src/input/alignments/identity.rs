//! Which records are of one read, and which of one pair.
//!
//! Names repeat in a file that was merged from several runs, so the read group counts too.

use std::borrow::Borrow;
use std::cmp::Ordering;

use noodles_sam::alignment::record::data::field::{Tag, Value};

use super::SamRecord;
use crate::input::mates::{casava_number, is_certain_mate_number, is_mate_number};
use crate::input::record::first_word;
use crate::input::{Likeness, Mate};

impl SamRecord {
    /// The value of its `RG` tag, or nothing.
    pub(super) fn read_group(&self) -> &[u8] {
        match self.fields.data().get(&Tag::READ_GROUP) {
            Some(Ok(Value::String(id))) => id,
            _ => &[],
        }
    }

    /// Its name, without any comment.
    pub(super) fn word(&self) -> &[u8] {
        &self.name()[first_word(self.name())]
    }

    /// What a primary record shares with its secondary and supplementary ones.
    pub fn read_key(&self) -> Box<[u8]> {
        self.key(self.name())
    }

    /// What it shares with its mate, unless their names differ in a number that need not be a mate's.
    pub fn pair_key(&self) -> Box<[u8]> {
        self.key_without(is_certain_mate_number)
    }

    /// What it shares with every record that may be its mate.
    pub(super) fn loose_pair_key(&self) -> Box<[u8]> {
        self.key_without(is_mate_number)
    }

    fn key_without(&self, is_number: impl Fn(&[u8], usize) -> bool) -> Box<[u8]> {
        let word = self.word();
        let mut key = self.key(word);
        for (at, byte) in key[..word.len()].iter_mut().enumerate() {
            if matches!(byte, b'1' | b'2') && is_number(word, at) {
                *byte = 0;
            }
        }
        key
    }

    fn key(&self, name: &[u8]) -> Box<[u8]> {
        [name, b"\t", self.read_group()].concat().into()
    }

    /// Orders a first mate before its second: by their flags, or else by their names.
    pub(super) fn mate_order(&self, other: &Self) -> Ordering {
        fn by_name(record: &SamRecord) -> (&[u8], Option<u8>) {
            let word = first_word(record.name());
            (record.word(), casava_number(&record.name()[word.end..]))
        }
        self.mate().cmp(&other.mate()).then_with(|| by_name(self).cmp(&by_name(other)))
    }

    /// Whether names and flags make them a pair, if the read groups are the same.
    pub(super) fn is_like_mate_of(&self, other: &Self) -> bool {
        let likeness = || Likeness::of(self.word(), other.word());
        match (self.mate(), other.mate()) {
            (Mate::Second, Mate::First) => other.is_like_mate_of(self),
            (Mate::First, Mate::Second) if self.name() == other.name() => true,
            (Mate::First, Mate::Second) => match likeness() {
                Likeness::Unlike => false,
                // A number that contradicts the flags is not a mate's.
                Likeness::Numbered { .. } => self.word() < other.word(),
                Likeness::Mates => true,
            },
            // Without flags, only the names can tell which mate is which.
            (Mate::Alone, Mate::Alone) => {
                likeness() != Likeness::Unlike && self.mate_order(other).is_ne()
            }
            _ => false,
        }
    }

    pub fn is_mate_of(&self, other: &Self) -> bool {
        self.is_like_mate_of(other) && self.read_group() == other.read_group()
    }
}

/// A primary record, and its mate's if that was found.
pub(super) struct Template<R> {
    pub read: R,
    pub mate: Option<R>,
}

/// Empties a few primary records into pairs and lone reads, in order.
pub(super) fn drain_templates<R: Borrow<SamRecord>>(
    records: &mut Vec<R>,
) -> impl Iterator<Item = Template<R>> {
    records.reverse();
    std::iter::from_fn(|| {
        let read = records.pop()?;
        let mate = records.iter().rposition(|other| read.borrow().is_mate_of(other.borrow()));
        Some(Template { read, mate: mate.map(|at| records.remove(at)) })
    })
}
