//! The distinct phrases of a prefix-free parse.

use std::cmp::Ordering;
use std::ops::Range;

use hashbrown::HashTable;

use crate::error::{Error, Result};
use crate::seq::{DnaBuf, Packed};
use crate::store::mix;

/// What a phrase is, besides its letters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Form {
    pub len: u16,
    /// The length of the trigger that ends it and starts the next phrase; 0 if it ends its segment.
    pub overlap: u16,
    /// Whether it starts its segment.
    pub initial: bool,
}

impl Form {
    /// The offsets of the text suffixes that this phrase accounts for. The suffix at its start
    /// belongs to the phrase before, and the empty suffix stands for the separator.
    pub fn suffixes(self) -> Range<u16> {
        u16::from(!self.initial)..self.len - self.overlap + 1
    }
}

/// Letters somewhere, with their form.
#[derive(Clone, Copy)]
pub struct Phrase {
    pub start: u64,
    pub form: Form,
}

impl Phrase {
    #[inline]
    pub fn hash(self, letters: Packed) -> u64 {
        let seed = u64::from(self.form.len) << 1 | u64::from(self.form.initial);
        letters.words(self.start, self.form.len.into()).fold(seed, |hash, word| mix(hash ^ word))
    }
}

#[derive(Default)]
pub struct Dictionary {
    pub letters: DnaBuf,
    pub phrases: Vec<Phrase>,
}

impl Dictionary {
    /// The common prefix of two phrases.
    #[inline]
    pub fn lcp(&self, a: usize, b: usize) -> u64 {
        let (a, b, letters) = (self.phrases[a], self.phrases[b], self.letters.packed());
        letters.lcp(a.start, letters, b.start, a.form.len.min(b.form.len).into())
    }

    /// Orders two phrases as the suffixes that start with them. A phrase is a proper prefix of
    /// another only if a separator follows it, so the shorter comes first.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        let common = self.lcp(a, b);
        let next = |phrase: Phrase| {
            (common < phrase.form.len.into())
                .then(|| self.letters.packed().letter(phrase.start + common))
        };
        next(self.phrases[a]).cmp(&next(self.phrases[b]))
    }
}

/// A dictionary that can be searched and extended.
#[derive(Default)]
pub struct DictionaryBuilder {
    pub dictionary: Dictionary,
    /// `(high half of the hash, phrase)`
    table: HashTable<(u32, u32)>,
}

fn spread(key: u32) -> u64 {
    u64::from(key) << 32 | u64::from(key)
}

impl DictionaryBuilder {
    #[inline]
    pub fn find(&self, letters: Packed, phrase: Phrase, hash: u64) -> Option<u32> {
        let (key, len) = ((hash >> 32) as u32, u64::from(phrase.form.len));
        let same = |&(other, id): &(u32, u32)| {
            other == key && {
                let known = self.dictionary.phrases[id as usize];
                known.form == phrase.form
                    && letters.lcp(phrase.start, self.dictionary.letters.packed(), known.start, len)
                        == len
            }
        };
        self.table.find(spread(key), same).map(|entry| entry.1)
    }

    pub fn find_or_add(&mut self, letters: Packed, phrase: Phrase, hash: u64) -> Result<u32> {
        if let Some(id) = self.find(letters, phrase, hash) {
            return Ok(id);
        }
        let Dictionary { letters: pool, phrases } = &mut self.dictionary;
        let id = u32::try_from(phrases.len()).map_err(|_| {
            Error::Input(
                "the reference has too much distinct sequence for one index; index it in shards"
                    .into(),
            )
        })?;
        phrases.push(Phrase { start: pool.len(), form: phrase.form });
        pool.append(letters, phrase.start, phrase.form.len.into());
        let key = (hash >> 32) as u32;
        self.table.insert_unique(spread(key), (key, id), |entry| spread(entry.0));
        Ok(id)
    }
}
