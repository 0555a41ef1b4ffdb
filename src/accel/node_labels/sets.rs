//! Sets of labels, each stored once, and named by a *code*.
//!
//! A set of one label has that label as its code. Any other's code tells where its bytes start. Most sets are nearly empty or nearly
//! full, so a set is stored as a list of its labels, a list of the labels that it lacks, or else a bitmap.
//!
//! | part | bits | holds |
//! | --- | --- | --- |
//! | head | 16 | `the length of the list << 2 \| the form` |
//! | body | | The list's labels, each in as many bits as the last label takes; or a bit for each label |

use hashbrown::HashTable;

use crate::accel::LabelSets;
use crate::store::{Array, PADDING, Padded, mix, persist, set_bits_at};

/// The forms.
const LISTED: u64 = 0;
const ALL_BUT_LISTED: u64 = 1;
const BITMAP: u64 = 2;

const HEAD_BYTES: usize = 2;
const MAX_LIST: usize = (1 << 14) - 1;
/// A list of up to this many labels is read about as quickly as any bitmap.
const QUICK_LIST: usize = 32;
/// A bitmap is read this many labels at a time.
const LABELS_AT_ONCE: usize = 256;

pub struct StoredSets {
    labels: u32,
    bytes: Array<u8>,
}

persist!(StoredSets { labels in 1..=u32::MAX, bytes });

fn label_bits(labels: usize) -> usize {
    ((labels - 1) | 1).ilog2() as usize + 1
}

impl StoredSets {
    #[inline(always)]
    pub fn prefetch(&self, code: u64) {
        let start = code.saturating_sub(self.labels.into());
        Padded::new(&self.bytes).prefetch(start);
        Padded::new(&self.bytes).prefetch(start + 63);
    }
}

/// A union of stored sets, as a bitmap.
pub struct Union<'a> {
    bytes: Padded<'a>,
    labels: usize,
    label_bits: u64,
    /// The bits past the last label may hold anything.
    words: Vec<u64>,
    lacking: Vec<usize>,
}

impl<'a> Union<'a> {
    /// An empty one, for some sets with the same labels as the stored ones.
    pub fn new(stored: &'a StoredSets, sets: &LabelSets) -> Self {
        let labels = sets.labels();
        Self {
            bytes: Padded::new(&stored.bytes),
            labels,
            label_bits: label_bits(labels) as u64,
            words: vec![0; LabelSets::words_for(labels)],
            lacking: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, code: u64) {
        let Self { bytes, labels, label_bits, ref mut words, ref mut lacking } = *self;
        let Some(start) = code.checked_sub(labels as u64) else {
            return words[code as usize / 64] |= 1 << (code % 64);
        };
        let head = u64::from(u16::from_le_bytes(bytes.load(start)));
        let body = start + HEAD_BYTES as u64;
        let list = (0..head >> 2).map(|number| {
            let label = bytes.bits_at(8 * body + number * label_bits) & ((1 << label_bits) - 1);
            (label as usize).min(labels - 1)
        });
        match head & 3 {
            LISTED => list.for_each(|label| words[label / 64] |= 1 << (label % 64)),
            ALL_BUT_LISTED => {
                lacking.extend(list.filter(|label| words[label / 64] >> (label % 64) & 1 == 0));
                words.fill(u64::MAX);
                lacking.drain(..).for_each(|label| words[label / 64] &= !(1 << (label % 64)));
            }
            _ => {
                let (parts, _) = words.as_chunks_mut::<{ LABELS_AT_ONCE / 64 }>();
                for (part, number) in parts.iter_mut().zip(0..labels.div_ceil(LABELS_AT_ONCE)) {
                    let at = body + (number * LABELS_AT_ONCE / 8) as u64;
                    let stored: [u64; LABELS_AT_ONCE / 64] =
                        bytemuck::cast(bytes.load::<{ LABELS_AT_ONCE / 8 }>(at));
                    *part = std::array::from_fn(|word| part[word] | stored[word]);
                }
            }
        }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        let (whole, rest) = (self.labels / 64, self.labels % 64);
        self.words[..whole].iter().all(|&word| word == u64::MAX)
            && (rest == 0 || self.words[whole].trailing_ones() as usize >= rest)
    }

    /// Adds its labels to a set, and becomes empty.
    #[inline(always)]
    pub fn move_to(&mut self, sets: &mut LabelSets, set: usize) {
        sets.take_bitmap(set, &mut self.words);
    }
}

/// Appends the stored form of a set of several distinct labels, in any order, out of `count`. Equal sets get equal bytes.
pub fn encode(set: &mut [u32], count: usize, out: &mut Vec<u8>) {
    let label_bits = label_bits(count);
    let longest = (count / LABELS_AT_ONCE).clamp(QUICK_LIST, MAX_LIST).min(count / label_bits);
    let start = out.len();
    let append_list = |form: u64, list: &[u32], out: &mut Vec<u8>| {
        out.extend(((list.len() as u16) << 2 | form as u16).to_le_bytes());
        out.resize(out.len() + (list.len() * label_bits).div_ceil(8), 0);
        for (number, &label) in list.iter().enumerate() {
            set_bits_at(out, (8 * (start + HEAD_BYTES) + number * label_bits) as u64, label.into());
        }
    };
    if set.len() <= longest {
        set.sort_unstable();
        return append_list(LISTED, set, out);
    }
    out.extend((BITMAP as u16).to_le_bytes());
    out.resize(out.len() + count.div_ceil(8), 0);
    let bitmap = &mut out[start + HEAD_BYTES..];
    set.iter().for_each(|&label| bitmap[label as usize / 8] |= 1 << (label % 8));
    if count - set.len() <= longest {
        let is_lacking = |&label: &u32| bitmap[label as usize / 8] >> (label % 8) & 1 == 0;
        let lacking: Vec<u32> = (0..count as u32).filter(is_lacking).collect();
        out.truncate(start);
        append_list(ALL_BUT_LISTED, &lacking, out);
    }
}

pub struct StoredSetsBuilder {
    labels: usize,
    bytes: Vec<u8>,
    /// `where a set starts << 24 | some bits of its hash`
    starts: HashTable<u64>,
}

impl StoredSetsBuilder {
    const HASH_BITS: u32 = 24;

    pub fn new(labels: usize) -> Self {
        Self { labels, bytes: Vec::new(), starts: HashTable::new() }
    }

    /// About the bytes that it holds. They do not depend on the machine.
    pub fn memory(&self) -> u64 {
        (self.bytes.len() + 2 * size_of::<u64>() * self.starts.len()) as u64
    }

    /// The code of a set as [`encode`] gave it.
    pub fn code_of(&mut self, encoded: &[u8]) -> u64 {
        let Self { labels, bytes, starts } = self;
        let mask = (1 << Self::HASH_BITS) - 1;
        let check = u64::from(crc32fast::hash(encoded)) & mask;
        // The head tells a set's length, so no set starts with another.
        let is_same = |&known: &u64| {
            known & mask == check
                && bytes[(known >> Self::HASH_BITS) as usize..].starts_with(encoded)
        };
        let entry = starts.entry(mix(check), is_same, |&known| mix(known & mask));
        let known = entry.or_insert_with(|| {
            bytes.extend_from_slice(encoded);
            ((bytes.len() - encoded.len()) as u64) << Self::HASH_BITS | check
        });
        (known.get() >> Self::HASH_BITS) + *labels as u64
    }

    pub fn finish(mut self) -> StoredSets {
        self.bytes.extend([0; PADDING]);
        StoredSets { labels: self.labels as u32, bytes: self.bytes.into() }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn unions_of_every_form_are_those_of_trees() {
        let mut rng = fastrand::Rng::with_seed(39);
        for labels in [2, 9, 64, 65, 601, 1024, 9000] {
            let mut builder = StoredSetsBuilder::new(labels);
            let mut coded = Vec::new();
            for _ in 0..60 {
                let mut set: Vec<u32> = (0..labels as u32).collect();
                rng.shuffle(&mut set);
                let few = rng.usize(..labels) >> rng.u32(..12);
                set.truncate(if rng.bool() { few + 1 } else { labels - few });
                let mut code_of = |set: &mut [u32]| {
                    let mut encoded = Vec::new();
                    encode(set, labels, &mut encoded);
                    builder.code_of(&encoded)
                };
                let code = if let [only] = set[..] { only.into() } else { code_of(&mut set) };
                set.reverse();
                assert!(set.len() == 1 || code_of(&mut set) == code);
                coded.push((code, set));
            }
            let stored = builder.finish();
            let mut sets = LabelSets::default();
            for _ in 0..60 {
                sets.reset(1, labels);
                let (mut union, mut tree) = (Union::new(&stored, &sets), BTreeSet::new());
                for _ in 0..rng.usize(1..4) {
                    let (code, set) = &coded[rng.usize(..coded.len())];
                    union.add(*code);
                    tree.extend(set.iter().map(|&label| label as usize));
                }
                assert_eq!(union.is_full(), tree.len() == labels);
                union.move_to(&mut sets, 0);
                let mut listed = Vec::new();
                sets.for_each(0, |label| listed.push(label));
                assert_eq!(listed, Vec::from_iter(tree));
            }
        }
    }
}
