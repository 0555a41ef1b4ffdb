//! Builds the grammar in one pass over the text, holding nothing but the grammar.
//!
//! This is content-defined chunking, level by level. A leaf ends where a hash of its last 16 letters says so, and a rule
//! where the hash of its last child does, so the copies of a repeat are soon cut alike. A hash table finds each symbol
//! that has come before, unless it is the leaf that followed the last one before too. Expected time is O(n).

use std::ops::Range;

use hashbrown::HashTable;

use super::hash::{concat, hash_of};
use super::rules::{MAX_CHILDREN, RuleTable};
use super::{Grammar, Symbol};
use crate::seq::{DnaBuf, Packed};
use crate::store::{Ints, mix};

const MIN_CHILDREN: usize = 3;
/// One symbol in this many ends a rule that is long enough.
const RULE_CUT: u64 = 6;

/// A leaf has `min` letters and on average `extra` more, up to `max`.
#[derive(Clone, Copy)]
pub struct LeafSizes {
    pub min: u64,
    pub extra: u64,
    pub max: u64,
}

impl Default for LeafSizes {
    /// A variant costs a copy of its leaf, and most often falls in a long one. So leaves of much the same
    /// length are the smallest, as long as copies of a sequence soon agree on their cuts.
    fn default() -> Self {
        Self { min: 128, extra: 96, max: 1024 }
    }
}

/// A symbol that waits for its parent.
#[derive(Clone, Copy)]
struct Pending {
    id: usize,
    len: u64,
    hash: u64,
}

/// A distinct leaf.
struct Leaf {
    /// Where it starts in the pool.
    start: u64,
    hash: u64,
    /// The leaf that followed it most recently, or a number that none has.
    successor: usize,
}

pub struct GrammarBuilder {
    sizes: LeafSizes,
    len: u64,
    /// The letters after the last cut.
    open_leaf: DnaBuf,
    /// For each level, the symbols after the last cut.
    open_rules: Vec<Vec<Pending>>,
    pool: DnaBuf,
    leaves: Vec<Leaf>,
    /// The leaves' numbers, by the hash of their packed letters, and that of the last in the text.
    known_leaves: HashTable<Keyed<usize>>,
    last_leaf: Option<usize>,
    /// The rules of level 1, and all others.
    lowest_rules: RuleTableBuilder,
    rules: RuleTableBuilder,
}

/// An entry of a hash table, which keeps its hash for when the table grows.
struct Keyed<T> {
    key: u64,
    symbol: T,
}

#[derive(Default)]
struct RuleTableBuilder {
    starts: Vec<u64>,
    children: Vec<u64>,
    ends: Vec<u64>,
    hashes: Vec<u64>,
    /// The distinct rules, by the hash of their children.
    known: HashTable<Keyed<Symbol>>,
}

impl RuleTableBuilder {
    fn new() -> Self {
        Self { starts: vec![0], ..Self::default() }
    }

    /// The rule of a level that has these children, which is added if it is new.
    fn find_or_add(&mut self, level: u64, children: &[Pending]) -> Pending {
        let ids = || children.iter().map(|child| child.id as u64);
        let key = ids().fold(level, |key, id| mix(key ^ id));
        let same = |&Keyed { key: other, symbol: rule }: &Keyed<Symbol>| {
            let slots = self.starts[rule.id] as usize..self.starts[rule.id + 1] as usize;
            other == key && rule.level == level && self.children[slots].iter().copied().eq(ids())
        };
        let id = self.known.find(key, same).map(|found| found.symbol.id).unwrap_or_else(|| {
            let rule = Symbol { level, id: self.hashes.len() };
            self.children.extend(ids());
            self.ends.extend(children.iter().scan(0, |end, child| {
                *end += child.len;
                Some(*end)
            }));
            self.starts.push(self.children.len() as u64);
            self.hashes
                .push(children.iter().fold(0, |hash, child| concat(hash, child.hash, child.len)));
            self.known.insert_unique(key, Keyed { key, symbol: rule }, |entry| entry.key);
            rule.id
        });
        Pending { id, len: children.iter().map(|child| child.len).sum(), hash: self.hashes[id] }
    }

    fn finish(self) -> RuleTable {
        let [starts, children, ends] =
            [self.starts, self.children, self.ends].map(|column| Ints::from_slice(&column));
        RuleTable { starts, children, ends, hashes: self.hashes.into() }
    }
}

impl GrammarBuilder {
    pub fn new(sizes: LeafSizes) -> Self {
        Self {
            sizes,
            len: 0,
            open_leaf: DnaBuf::default(),
            open_rules: Vec::new(),
            pool: DnaBuf::default(),
            leaves: Vec::new(),
            known_leaves: HashTable::new(),
            last_leaf: None,
            lowest_rules: RuleTableBuilder::new(),
            rules: RuleTableBuilder::new(),
        }
    }

    /// The letters pushed so far.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Appends to the text. The grammar does not depend on how the text is divided among calls.
    pub fn push(&mut self, letters: Packed, range: Range<u64>) {
        self.len += range.end - range.start;
        let mut text = std::mem::take(&mut self.open_leaf);
        let mut start = 0;
        let mut checked = text.len();
        text.append(letters, range.start, range.end - range.start);
        loop {
            let successor = self.last_leaf.map(|last| self.leaves[last].successor);
            // A leaf's own letters decide where it ends, so the text is cut alike wherever it goes on with them.
            let is_next = |&id: &usize| {
                id < self.leaves.len()
                    && start + self.leaf_len(id) <= text.len()
                    && self.spells(id, text.packed(), start)
            };
            let Some(id) = successor.filter(is_next).or_else(|| {
                let end = self.next_cut(&text, start, checked)?;
                Some(self.find_or_add_leaf(text.packed(), start, end - start))
            }) else {
                break;
            };
            self.add_leaf(id);
            start += self.leaf_len(id);
            checked = start;
        }
        if start == 0 {
            self.open_leaf = text;
        } else {
            self.open_leaf.append(text.packed(), start, text.len() - start);
        }
    }

    /// Where the leaf that begins at `start` ends, given that it does not end by `checked`.
    fn next_cut(&self, text: &DnaBuf, start: u64, checked: u64) -> Option<u64> {
        let LeafSizes { min, extra, max } = self.sizes;
        let last = text.len().min(start + max);
        let threshold = u32::MAX / extra as u32;
        // A cut depends on the 16 letters before it, or the whole leaf if that may be shorter.
        let mask = u32::MAX >> (32 - 2 * min.min(16));
        let mut end = (start + min).max(checked + 1);
        while end <= last {
            let window = text.packed().before(end + 15);
            let cuts = (0..16).fold(0u32, |cuts, step| {
                let letters = (window >> (30 - 2 * step)) as u32 & mask;
                cuts | u32::from((letters ^ 0x6b43_a9b5).wrapping_mul(0x9e37_79b1) <= threshold)
                    << step
            });
            let cut = end + u64::from(cuts.trailing_zeros());
            if cuts != 0 && cut <= last {
                return Some(cut);
            }
            end += 16;
        }
        (last == start + max).then_some(last)
    }

    #[inline]
    fn leaf_len(&self, id: usize) -> u64 {
        self.leaves.get(id + 1).map_or(self.pool.len(), |next| next.start) - self.leaves[id].start
    }

    /// Whether a leaf's letters are those from `start` on.
    #[inline]
    fn spells(&self, id: usize, letters: Packed, start: u64) -> bool {
        let len = self.leaf_len(id);
        letters.lcp(start, self.pool.packed(), self.leaves[id].start, len) == len
    }

    fn find_or_add_leaf(&mut self, letters: Packed, start: u64, len: u64) -> usize {
        let key = letters.words(start, len).fold(len, |key, word| mix(key ^ word));
        let same = |&Keyed { key: other, symbol: id }: &Keyed<usize>| {
            other == key && self.leaf_len(id) == len && self.spells(id, letters, start)
        };
        self.known_leaves.find(key, same).map(|found| found.symbol).unwrap_or_else(|| {
            let (id, hash) = (self.leaves.len(), hash_of(letters, start, len));
            self.leaves.push(Leaf { start: self.pool.len(), hash, successor: usize::MAX });
            self.pool.append(letters, start, len);
            self.known_leaves.insert_unique(key, Keyed { key, symbol: id }, |entry| entry.key);
            id
        })
    }

    /// Appends a leaf to the text.
    fn add_leaf(&mut self, id: usize) {
        if let Some(last) = self.last_leaf.replace(id) {
            self.leaves[last].successor = id;
        }
        self.add_symbol(0, Pending { id, len: self.leaf_len(id), hash: self.leaves[id].hash });
    }

    fn add_symbol(&mut self, level: usize, symbol: Pending) {
        if self.open_rules.len() == level {
            self.open_rules.push(Vec::new());
        }
        let open = &mut self.open_rules[level];
        open.push(symbol);
        let cut = open.len() >= MIN_CHILDREN && (mix(symbol.hash) >> 32).is_multiple_of(RULE_CUT);
        if cut || open.len() as u64 == MAX_CHILDREN {
            self.close_rule(level);
        }
    }

    /// Makes a rule of the open symbols of `level`.
    fn close_rule(&mut self, level: usize) {
        let table = if level == 0 { &mut self.lowest_rules } else { &mut self.rules };
        let rule = table.find_or_add(level as u64 + 1, &self.open_rules[level]);
        self.open_rules[level].clear();
        self.add_symbol(level + 1, rule);
    }

    pub fn finish(mut self) -> Grammar {
        let rest = std::mem::take(&mut self.open_leaf);
        if rest.len() > 0 || self.len == 0 {
            let id = self.find_or_add_leaf(rest.packed(), 0, rest.len());
            self.add_leaf(id);
        }
        let mut level = 0;
        while level + 1 < self.open_rules.len() || self.open_rules[level].len() > 1 {
            if !self.open_rules[level].is_empty() {
                self.close_rule(level);
            }
            level += 1;
        }
        let lowest_rules = self.lowest_rules.finish();
        let rules = self.rules.finish();
        let starts = self.leaves.iter().map(|leaf| leaf.start);
        let leaf_starts = Ints::collect(starts.chain([self.pool.len()]));
        Grammar {
            len: self.len,
            root: Symbol { level: level as u64, id: self.open_rules[level][0].id },
            pool: self.pool.into_words().into(),
            is_flat: false,
            leaf_starts,
            rules,
            lowest_rules: Some(lowest_rules),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Persist;
    use crate::testing::{awkward_text, mutated, packed};

    #[test]
    fn successors_change_no_leaf() {
        let mut rng = fastrand::Rng::with_seed(8);
        for _ in 0..100 {
            let copies = awkward_text(&mut rng, 300).repeat(9);
            let text = packed(&mutated(&mut rng, &copies, 200, b"ACGT"));
            let sizes = LeafSizes { min: rng.u64(1..20), extra: rng.u64(1..20), max: 40 };
            let (mut quick, mut naive) = (GrammarBuilder::new(sizes), GrammarBuilder::new(sizes));
            quick.push(text.packed(), 0..text.len());
            for at in 0..text.len() {
                naive.last_leaf = None;
                naive.push(text.packed(), at..at + 1);
            }
            let (quick, naive) = (quick.finish(), naive.finish());
            assert_eq!(quick.encoded().checksum(), naive.encoded().checksum());
        }
    }

    impl GrammarBuilder {
        /// Pushes a multiple of 2^20 A's, in time that does not follow their number.
        pub fn start_with_copies_of_a(&mut self, len: u64) {
            const LEAF: u64 = 1 << 20;
            if len > 0 {
                let id = self.find_or_add_leaf(Packed(&[]), 0, LEAF);
                (0..len / LEAF).for_each(|_| self.add_leaf(id));
                self.len = len;
            }
        }
    }
}
