//! The distinct phrases of a prefix-free parse.

use std::cmp::Ordering;
use std::ops::Range;

use hashbrown::HashTable;

use crate::error::{Error, Result};
use crate::seq::{DnaBuf, Packed};
use crate::store::mix;

/// A phrase's length, and how it starts and ends. Two phrases are the same if their letters and forms are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PhraseForm {
    pub len: u16,
    /// The length of the trigger that ends it and starts the next phrase; 0 if it ends its segment.
    pub overlap: u16,
    /// Whether it starts its segment.
    pub initial: bool,
}

impl PhraseForm {
    /// The offsets of the text suffixes that this phrase accounts for. The suffix at its start
    /// belongs to the phrase before, and the empty suffix stands for the separator.
    #[inline(always)]
    pub fn suffixes(self) -> Range<u64> {
        u64::from(!self.initial)..u64::from(self.len - self.overlap) + 1
    }
}

/// A phrase, by where it starts in some string: the dictionary's letters, or the part of the text being parsed.
#[derive(Clone, Copy)]
pub struct Phrase {
    pub start: u64,
    pub form: PhraseForm,
}

impl Phrase {
    #[inline]
    fn hash(self, letters: Packed) -> u32 {
        let form = u64::from(self.form.len) << 1 | u64::from(self.form.initial);
        let words = letters.words(self.start, self.form.len.into());
        (words.fold(form, |hash, word| mix(hash ^ word)) >> 32) as u32
    }
}

#[derive(Default)]
pub struct Dictionary {
    pub letters: DnaBuf,
    pub phrases: Vec<Phrase>,
}

impl Dictionary {
    /// Whether `phrase`, which lies in `letters`, equals the dictionary's phrase `id`.
    #[inline]
    fn is(&self, id: u32, letters: Packed, phrase: Phrase) -> bool {
        let known = self.phrases[id as usize];
        let len = phrase.form.len.into();
        known.form == phrase.form
            && letters.lcp(phrase.start, self.letters.packed(), known.start, len) == len
    }

    /// The length of the LCP of two phrases.
    #[inline]
    fn lcp(&self, a: usize, b: usize) -> u64 {
        let a = self.phrases[a];
        let b = self.phrases[b];
        let letters = self.letters.packed();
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

struct HashedPhrase {
    hash: u32,
    id: u32,
}

/// A dictionary that can be searched and extended.
#[derive(Default)]
pub struct DictionaryBuilder {
    dictionary: Dictionary,
    table: HashTable<HashedPhrase>,
    /// The text position where the phrase that was added last ends.
    text_end: u64,
}

/// The result of looking phrases up: their numbers, of which those of the `missing` ones mean nothing yet.
pub struct LookedUp {
    ids: Vec<u32>,
    /// The place in `ids` of each that it had not, with that phrase and its hash.
    missing: Vec<(u32, Phrase, u32)>,
}

pub fn too_many_phrases() -> Error {
    Error::Input(
        "the reference has too much distinct sequence for one index; index it in shards".into(),
    )
}

/// Multiplies by 2^64 over the golden ratio, since the table also uses a hash's top bits.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl DictionaryBuilder {
    /// Each of its short loops makes one random access for each phrase, so that many overlap.
    pub fn find_all(&self, letters: Packed, phrases: &[Phrase]) -> LookedUp {
        let hashes: Vec<u32> = phrases.iter().map(|phrase| phrase.hash(letters)).collect();
        let like = |&hash: &u32| {
            self.table.find(spread(hash), |entry| entry.hash == hash).map(|entry| entry.id)
        };
        let alike: Vec<Option<u32>> = hashes.iter().map(like).collect();
        for &id in alike.iter().flatten() {
            self.dictionary.letters.packed().prefetch(self.dictionary.phrases[id as usize].start);
        }
        let is_missing = |&place: &usize| {
            !alike[place].is_some_and(|id| self.dictionary.is(id, letters, phrases[place]))
        };
        let missing = (0..phrases.len())
            .filter(is_missing)
            .map(|place| (place as u32, phrases[place], hashes[place]));
        LookedUp {
            missing: missing.collect(),
            ids: alike.iter().map(|id| id.unwrap_or(0)).collect(),
        }
    }

    /// The numbers of all the phrases. `letters` start at the text position `origin`, and calls come in text order.
    pub fn add_missing(
        &mut self,
        letters: Packed,
        origin: u64,
        mut found: LookedUp,
    ) -> Result<Vec<u32>> {
        for (place, phrase, hash) in found.missing {
            let same = |entry: &HashedPhrase| {
                entry.hash == hash && self.dictionary.is(entry.id, letters, phrase)
            };
            found.ids[place as usize] = match self.table.find(spread(hash), same) {
                Some(entry) => entry.id,
                None => self.add(letters, origin, phrase, hash)?,
            };
        }
        Ok(found.ids)
    }

    fn add(&mut self, letters: Packed, origin: u64, phrase: Phrase, hash: u32) -> Result<u32> {
        let Dictionary { letters: pool, phrases } = &mut self.dictionary;
        let id = u32::try_from(phrases.len()).map_err(|_| too_many_phrases())?;
        // Phrases that overlap in the text share those letters here too.
        let shared = self.text_end.saturating_sub(origin + phrase.start);
        let len = u64::from(phrase.form.len);
        phrases.push(Phrase { start: pool.len() - shared, form: phrase.form });
        pool.append(letters, phrase.start + shared, len - shared);
        self.text_end = origin + phrase.start + len;
        self.table
            .insert_unique(spread(hash), HashedPhrase { hash, id }, |entry| spread(entry.hash));
        Ok(id)
    }

    pub fn finish(self) -> Dictionary {
        self.dictionary
    }
}
