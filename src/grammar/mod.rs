//! A balanced straight-line program for the text, with Karp-Rabin hashes: the grammar on which Gagie's Algorithm 1
//! answers its queries for the longest common prefix (LCP) and suffix (LCS).
//!
//! A *leaf* is a string of about 220 letters, stored packed. A *rule* is a list of up to 16 symbols
//! of the level below, with the hash of its expansion. Both are cut where their content says so and
//! stored once, so a repeat costs only the few symbols at its ends. Every rule but the last of a
//! level has at least three children, so the height is O(log n).
//!
//! It takes O(g) words for g symbols, and gives m letters from any position in O(m + log n) time. LCP and LCS go down
//! to a position, and compare leaves by words or pass over whole rules by hash.
//!
//! Where the text has little repetition, its distinct leaves are most of it. The grammar is then made
//! *flat*: it holds the whole text in order, and its leaves point into that. So the text is stored
//! once, and any letter of it is one memory access away.

mod builder;
mod compare;
mod hash;
mod rules;

use std::ops::Range;

pub use builder::{GrammarBuilder, LeafSizes};
pub use compare::Comparer;
pub use hash::HashedPattern;
#[cfg(test)]
pub use hash::colliding;

use rayon::prelude::*;
use rules::RuleTable;

use crate::seq::{DnaBuf, MAX_BASES, Packed};
use crate::store::{Array, Decoder, Encoder, Ints, Persist, huge_vec};

/// No text within the size limit needs more levels.
const MAX_HEIGHT: u64 = 40;

/// A leaf (at level 0) or a rule, by its number among leaves or in its table of rules.
#[derive(Clone, Copy, Default)]
struct Symbol {
    level: u64,
    id: usize,
}

#[derive(Clone)]
pub struct Grammar {
    len: u64,
    root: Symbol,
    /// The letters of all leaves, one after another; or, if the grammar is flat, the text.
    pool: Array<u64>,
    is_flat: bool,
    /// Where each leaf starts in `pool`, and where `pool` ends.
    leaf_starts: Ints,
    rules: RuleTable,
    /// The rules of level 1, if they have a table of their own. They are most rules, and their expansions
    /// are short, so a separate table takes a quarter less space.
    lowest_rules: Option<RuleTable>,
}

impl Grammar {
    /// The number of leaves and rules.
    pub fn rules(&self) -> u64 {
        let rules = self.tables().map(|table| table.hashes.len()).sum::<usize>();
        (self.leaf_starts.len().saturating_sub(1) + rules) as u64
    }

    /// The letters of all distinct leaves.
    pub fn leaf_letters(&self) -> u64 {
        self.leaf_starts.get(self.leaf_starts.len().saturating_sub(1))
    }

    /// The letters of all distinct leaves, end to end. The grammar must not be flat.
    pub fn leaves(&self) -> Packed<'_> {
        Packed(&self.pool)
    }

    /// The symbols on the right sides of all rules, leaves aside.
    pub fn rule_symbols(&self) -> u64 {
        self.tables().map(|table| table.children.len() as u64).sum()
    }

    #[inline(always)]
    pub fn flat_text(&self) -> Option<Packed<'_>> {
        self.is_flat.then_some(Packed(&self.pool))
    }

    /// Completes a decoded flat grammar with its text, which the index stores in a section of its own.
    pub fn attach(&mut self, text: Array<u64>) {
        self.pool = text;
        self.is_flat = true;
    }

    /// The whole text.
    pub fn words(&self) -> Array<u64> {
        /// The words that a thread fills at a time.
        const TASK: usize = 1 << 14;
        if self.is_flat {
            return self.pool.clone();
        }
        let mut words = huge_vec(self.len.div_ceil(32) as usize, || 0);
        words.par_chunks_mut(TASK).enumerate().for_each(|(task, words)| {
            let start = (task * TASK * 32) as u64;
            let letters = self.extract(start..self.len.min(start + words.len() as u64 * 32));
            words.iter_mut().zip(letters.into_words()).for_each(|(place, word)| *place = word);
        });
        words.into()
    }

    /// Makes the grammar flat, and returns its text.
    pub fn flatten(&mut self) -> Array<u64> {
        let words = self.words();
        let mut starts = vec![0; self.leaf_starts.len()];
        starts[self.leaf_starts.len() - 1] = self.leaf_letters();
        self.visit_symbols(|symbol, start| {
            if symbol.level == 0 {
                starts[symbol.id] = start;
            }
        });
        self.leaf_starts = Ints::from_slice(&starts);
        self.attach(words);
        self.pool.clone()
    }

    /// Passes `visit` each rule once, and each leaf at least once, with one of its text positions.
    fn visit_symbols(&self, mut visit: impl FnMut(Symbol, u64)) {
        let mut waiting = vec![(self.root, 0)];
        // For each rule's number, in the table of level 1 and in the other.
        let mut seen =
            vec![[false; 2]; self.tables().map(|table| table.hashes.len()).fold(0, usize::max)];
        while let Some((symbol, start)) = waiting.pop() {
            if symbol.level > 0 {
                if std::mem::replace(&mut seen[symbol.id][usize::from(symbol.level > 1)], true) {
                    continue;
                }
                let (rules, slots) = self.rule(symbol);
                let children = slots.clone().map(|slot| rules.child(symbol, &slots, slot));
                waiting.extend(children.map(|(child, span)| (child, start + span.start)));
            }
            visit(symbol, start);
        }
    }

    /// The text positions of the longest rule that touches neither end of the text.
    #[cfg(test)]
    pub fn longest_inner_rule(&self) -> Range<usize> {
        let mut longest = 0..0;
        self.visit_symbols(|symbol, start| {
            if symbol.level > 0 && start > 0 {
                let (rules, slots) = self.rule(symbol);
                let end = start + rules.ends.get(slots.end - 1);
                if end < self.len && (end - start) as usize > longest.len() {
                    longest = start as usize..end as usize;
                }
            }
        });
        longest
    }

    /// The number of symbols on a path from the root to a leaf.
    pub fn height(&self) -> u64 {
        self.root.level + 1
    }

    /// A stretch of the text.
    pub fn extract(&self, range: Range<u64>) -> DnaBuf {
        let mut letters = DnaBuf::default();
        match self.flat_text() {
            _ if range.is_empty() => {}
            Some(text) => letters.append(text, range.start, range.end - range.start),
            None => self.expand(self.root, range, &mut letters),
        }
        letters
    }

    /// Short strings that together hold every k-mer of the text. Their total length follows the
    /// grammar's size: they are the leaves, and the letters around each cut in a rule. The grammar must not be flat.
    pub fn contexts(&self, k: u64) -> impl ParallelIterator<Item = DnaBuf> {
        self.counted_contexts(k).map(|(letters, _)| letters)
    }

    /// The [`Self::contexts`], each with its occurrences. Together they count a k-mer as often as the text has it,
    /// unless it holds a whole leaf.
    pub fn counted_contexts(&self, k: u64) -> impl ParallelIterator<Item = (DnaBuf, u64)> {
        let mut rules = Vec::new();
        let mut counts = vec![0; self.root.id + 1];
        counts[self.root.id] = 1;
        for level in (1..=self.root.level).rev() {
            let first = rules.len();
            let present = counts.drain(..).enumerate().filter(|&(_, count)| count > 0);
            rules.extend(present.map(|(id, count)| (Symbol { level, id }, count)));
            for &(rule, count) in &rules[first..] {
                let (table, slots) = self.rule(rule);
                for child in slots.map(|slot| table.children.get(slot) as usize) {
                    counts.resize(counts.len().max(child + 1), 0);
                    counts[child] += count;
                }
            }
        }
        let expanded = |symbol, range: Range<u64>| {
            let mut letters = DnaBuf::with_capacity(range.end - range.start);
            self.expand(symbol, range, &mut letters);
            letters
        };
        let leaves = counts.into_par_iter().enumerate().map(move |(id, count)| {
            let span = self.leaf_starts.span(id);
            (expanded(Symbol { level: 0, id }, 0..span.end - span.start), count)
        });
        leaves.chain(rules.into_par_iter().flat_map_iter(move |(rule, count)| {
            let (rules, slots) = self.rule(rule);
            let cuts = (slots.start..slots.end - 1).map(|slot| rules.ends.get(slot));
            cuts.map(move |cut| (expanded(rule, cut.saturating_sub(k - 1)..cut + k - 1), count))
        }))
    }

    fn expand(&self, symbol: Symbol, range: Range<u64>, out: &mut DnaBuf) {
        if symbol.level == 0 {
            let start = self.leaf_starts.get(symbol.id) + range.start;
            return out.append(Packed(&self.pool), start, range.end.saturating_sub(range.start));
        }
        let (rules, slots) = self.rule(symbol);
        let mut at = range.start;
        for slot in rules.ends.first_above(slots.clone(), at)..slots.end {
            let (child, span) = rules.child(symbol, &slots, slot);
            let end = span.end.min(range.end);
            if end <= at || span.start > at {
                break;
            }
            self.expand(child, at - span.start..end - span.start, out);
            at = end;
        }
    }

    fn tables(&self) -> impl Iterator<Item = &RuleTable> {
        std::iter::once(&self.rules).chain(&self.lowest_rules)
    }

    /// A rule's table, and the rule's slots in that table.
    #[inline(always)]
    fn rule(&self, rule: Symbol) -> (&RuleTable, Range<usize>) {
        let table = self.lowest_rules.as_ref().filter(|_| rule.level == 1).unwrap_or(&self.rules);
        (table, table.slots(rule))
    }
}

/// The section `grammar` is the same in every format version:
///
/// | item | what it holds |
/// | --- | --- |
/// | three numbers | The text's length, the root's level, and the root. A symbol of level 0 is a leaf, and any other a rule whose children are one level lower |
/// | array of 8-byte words | The leaves' letters: A, C, G and T as 0 to 3, from the highest bits of each word. It is empty if `plain_text` is not |
/// | ints | Where each leaf starts in those, and the length of all leaves |
/// | ints | Where each rule starts in the next two, and where the last ends |
/// | ints, twice | The rules' children, and where each ends in its rule's expansion |
/// | array of 8-byte words | Each rule's hash, as in `hash.rs` |
/// | the last three rows again, or the section's end | The rules of level 1, if they are numbered apart from the others. Never in version 1 |
impl Persist for Grammar {
    fn encode<'a>(&'a self, out: &mut Encoder<'a>) {
        out.number(self.len);
        out.number(self.root.level);
        out.number(self.root.id as u64);
        out.array(if self.is_flat { &[] } else { &self.pool[..] });
        self.leaf_starts.encode(out);
        self.tables().for_each(|table| table.encode(out));
    }

    fn decode(from: &mut Decoder) -> Option<Self> {
        Some(Self {
            len: from.number_in(1..=MAX_BASES)?,
            root: Symbol {
                level: from.number_in(0..=MAX_HEIGHT)?,
                id: from.number_in(0..=MAX_BASES)? as usize,
            },
            pool: from.array()?,
            is_flat: false,
            leaf_starts: Ints::decode(from)?,
            rules: RuleTable::decode(from)?,
            lowest_rules: RuleTable::decode(from),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{awkward_text, packed, random_text};

    pub fn grammar_of(text: &DnaBuf, sizes: LeafSizes) -> Grammar {
        let mut builder = GrammarBuilder::new(sizes);
        let half = text.len() / 2;
        builder.push(text.packed(), 0..half);
        builder.push(text.packed(), half..text.len());
        builder.finish()
    }

    #[test]
    fn extraction_lcp_and_lcs_agree_with_the_plain_text() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..200 {
            let text = packed(&awkward_text(&mut rng, 3000));
            let mut grammar =
                grammar_of(&text, LeafSizes { min: rng.u64(1..9), extra: rng.u64(1..9), max: 20 });
            if rng.bool() {
                grammar.flatten();
            }
            grammar.visit_symbols(|symbol, start| {
                if symbol.level > 0 {
                    let (rules, slots) = grammar.rule(symbol);
                    let len = rules.ends.get(slots.end - 1);
                    assert_eq!(rules.hashes[symbol.id], hash::hash_of(text.packed(), start, len));
                }
            });
            let plain = text.packed();
            let n = text.len();
            let pattern = HashedPattern::new(plain.0.to_vec());
            for _ in 0..50 {
                let a = rng.u64(..n);
                let b = rng.u64(..n);
                let b = if rng.u8(..8) == 0 { a } else { b };
                let limit = rng.u64(..=n - a.max(b));
                let comparer = Comparer::new(&grammar, &pattern, rng.u64(..2) * rng.u64(..n));
                assert_eq!(comparer.lcp(a, b, limit), plain.lcp(a, plain, b, limit));
                assert!(
                    grammar
                        .extract(b..b + limit)
                        .into_words()
                        .into_iter()
                        .eq(plain.words(b, limit))
                );
                let limit = rng.u64(..=a.min(b) + 1);
                assert_eq!(
                    comparer.lcs(a + 1, b + 1, limit),
                    plain.lcs(a + 1, plain, b + 1, limit)
                );
            }
        }
    }

    #[test]
    fn contexts_count_kmers_as_the_text_does() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..100 {
            let text = packed(&awkward_text(&mut rng, 900).repeat(rng.usize(1..6)));
            let k = rng.u64(1..9);
            let grammar = grammar_of(&text, LeafSizes { min: k, extra: rng.u64(1..9), max: 20 });
            let kmers = |letters: &DnaBuf| {
                let starts = 0..(letters.len() + 1).saturating_sub(k);
                Vec::from_iter(starts.map(|start| letters.packed().after(start) >> (64 - 2 * k)))
            };
            let copies = |(letters, count)| kmers(&letters).repeat(count as usize);
            let mut counted: Vec<_> = grammar.counted_contexts(k).flat_map_iter(copies).collect();
            let mut plain = kmers(&text);
            counted.sort_unstable();
            plain.sort_unstable();
            assert_eq!(counted, plain);
        }
    }

    #[test]
    fn size_follows_repetitiveness_and_height_is_logarithmic() {
        let genome = random_text(&mut fastrand::Rng::with_seed(6), 50_000);
        let size = |text: &[u8]| {
            let grammar = grammar_of(&packed(text), LeafSizes::default());
            assert!(grammar.height() <= u64::from(text.len().ilog(3)));
            grammar.encoded().to_mapping().len()
        };
        assert!(size(&genome.repeat(100)) < size(&genome) * 3 / 2);
        assert!(size(&b"TTAGGG".repeat(500_000)) < 4000);
    }
}
