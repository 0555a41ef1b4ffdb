//! The longest common prefix (LCP) and suffix (LCS) of a pattern and the text, from a place in one and a position in the other.
//!
//! These are the queries of Gagie's Algorithm 1. A query goes down the grammar to its position, and then on through the
//! symbols beside that. By letters it takes O(m + log n) time for a match of m, and by Karp-Rabin hashes O(log n).

use std::cell::Cell;

use super::{Grammar, HashedPattern, Symbol};
use crate::seq::Packed;

/// Compares one pattern with the text.
///
/// It compares letters, which cannot err, until it has matched an allowance of them. Only then does
/// it pass over whole rules by their hashes, so that a comparison takes O(log n) time however long
/// the match.
pub struct Comparer<'a> {
    grammar: &'a Grammar,
    pub pattern: &'a HashedPattern,
    allowance: u64,
    matched: Cell<u64>,
}

impl<'a> Comparer<'a> {
    #[inline]
    pub fn new(grammar: &'a Grammar, pattern: &'a HashedPattern, allowance: u64) -> Self {
        Self { grammar, pattern, allowance, matched: Cell::new(0) }
    }

    /// The common prefix of `pattern[start..]` and `text[position..]`, up to `limit` letters.
    pub fn lcp(&self, start: u64, position: u64, limit: u64) -> u64 {
        let limit = limit.min(self.grammar.len.saturating_sub(position));
        self.lcp_in(self.grammar.root, position, start, limit)
    }

    /// The common suffix of `pattern[..end]` and `text[..position]`, up to `limit` letters.
    pub fn lcs(&self, end: u64, position: u64, limit: u64) -> u64 {
        self.lcs_in(self.grammar.root, position, end, limit.min(position).min(end))
    }

    fn count(&self, letters: u64) -> u64 {
        self.matched.set(self.matched.get() + letters);
        letters
    }

    /// Whether its hash shows that a symbol of `len` letters equals the pattern from `start`.
    #[inline]
    fn equals(&self, symbol: Symbol, len: u64, start: u64) -> bool {
        let has_hash = |&hash| self.pattern.has_hash(start, len, hash);
        symbol.level > 0
            && self.matched.get() >= self.allowance
            && self.grammar.rule(symbol).0.hashes.get(symbol.id).is_some_and(has_hash)
    }

    /// `limit` letters from `offset` lie within the symbol.
    fn lcp_in(&self, symbol: Symbol, offset: u64, start: u64, limit: u64) -> u64 {
        let grammar = self.grammar;
        if symbol.level == 0 {
            let first = grammar.leaf_starts.get(symbol.id) + offset;
            return self.count(self.pattern.packed().lcp(
                start,
                Packed(&grammar.pool),
                first,
                limit,
            ));
        }
        let (rules, slots) = grammar.rule(symbol);
        let mut matched = 0;
        for slot in rules.ends.first_above(slots.clone(), offset)..slots.end {
            let (child, span) = rules.child(symbol, &slots, slot);
            let at = offset + matched;
            if matched == limit || !span.contains(&at) {
                break;
            }
            let wanted = (span.end - at).min(limit - matched);
            let whole =
                wanted == span.end - span.start && self.equals(child, wanted, start + matched);
            let found = if whole {
                wanted
            } else {
                self.lcp_in(child, at - span.start, start + matched, wanted)
            };
            matched += found;
            if found < wanted {
                break;
            }
        }
        matched
    }

    /// `limit` letters before `offset` lie within the symbol.
    fn lcs_in(&self, symbol: Symbol, offset: u64, end: u64, limit: u64) -> u64 {
        let grammar = self.grammar;
        if symbol.level == 0 || limit == 0 {
            let last = grammar.leaf_starts.get(symbol.id) + offset;
            return self.count(self.pattern.packed().lcs(end, Packed(&grammar.pool), last, limit));
        }
        let (rules, slots) = grammar.rule(symbol);
        let mut matched = 0;
        for slot in (slots.start..=rules.ends.first_above(slots.clone(), offset - 1)).rev() {
            let (child, span) = rules.child(symbol, &slots, slot);
            let at = offset - matched;
            if matched == limit || !span.contains(&(at - 1)) {
                break;
            }
            let wanted = (at - span.start).min(limit - matched);
            let whole = wanted == span.end - span.start
                && self.equals(child, wanted, end - matched - wanted);
            let found = if whole {
                wanted
            } else {
                self.lcs_in(child, at - span.start, end - matched, wanted)
            };
            matched += found;
            if found < wanted {
                break;
            }
        }
        matched
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::LeafSizes;
    use crate::grammar::tests::grammar_of;
    use crate::testing::{packed, random_text};

    #[test]
    fn hashes_take_over_from_letters_once_the_allowance_is_spent() {
        let text = packed(&random_text(&mut fastrand::Rng::with_seed(9), 500_000));
        let mut grammar = grammar_of(&text, LeafSizes::default());
        let n = text.len();
        let pattern = HashedPattern::new(text.into_words());
        let letters_compared = |grammar: &Grammar, allowance| {
            let comparer = Comparer::new(grammar, &pattern, allowance);
            assert_eq!((comparer.lcp(7, 7, n), comparer.lcs(n - 7, n - 7, n)), (n - 7, n - 7));
            comparer.matched.get()
        };
        assert_eq!(letters_compared(&grammar, 2 * n), 2 * (n - 7));
        assert!(letters_compared(&grammar, 0) < n / 20);
        assert!(letters_compared(&grammar, n / 2) < n / 2 + n / 20);
        for rules in [&mut grammar.rules].into_iter().chain(&mut grammar.lowest_rules) {
            rules.hashes = rules.hashes.iter().map(|hash| hash ^ 1).collect::<Vec<_>>().into();
        }
        assert_eq!(letters_compared(&grammar, 0), 2 * (n - 7));
    }
}
