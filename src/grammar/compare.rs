//! LCP and LCS between a pattern and the text.

use super::{Grammar, HashedPattern, Symbol};
use crate::seq::Packed;

/// A symbol at one of its places in the text.
#[derive(Clone, Copy, Default)]
pub struct Node {
    symbol: Symbol,
    start: u64,
    end: u64,
}

impl Node {
    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.symbol.level == 0
    }
}

impl Grammar {
    #[inline(always)]
    pub fn root(&self) -> Node {
        Node { symbol: self.root, start: 0, end: self.len }
    }

    /// The child of a rule that holds a position. Asks for what [`Self::prefetch_contents`] reads.
    #[inline(always)]
    pub fn descend(&self, Node { symbol, start, .. }: Node, position: u64) -> Node {
        let slots = self.slots(symbol);
        let slot = self.ends.first_above(slots.clone(), position.saturating_sub(start));
        let (symbol, span) = self.child(symbol, &slots, slot);
        if symbol.level == 0 { &self.leaf_starts } else { &self.rule_starts }.prefetch(symbol.id);
        Node { symbol, start: start + span.start, end: start + span.end }
    }

    /// Asks for a rule's children, or for a leaf's letters at a position.
    #[inline(always)]
    pub fn prefetch_contents(&self, Node { symbol, start, .. }: Node, position: u64) {
        if symbol.level == 0 {
            let offset = position.saturating_sub(start);
            Packed(&self.pool).prefetch(self.leaf_starts.get(symbol.id) + offset);
        } else {
            let first = self.rule_starts.get(symbol.id) as usize;
            self.ends.prefetch(first);
            self.children.prefetch(first);
        }
    }

    /// The common prefix of `pattern[start..]` and `text[position..]`, up to `limit` letters.
    /// It starts in `near`, which holds the first of them.
    pub fn lcp(
        &self,
        near: Node,
        pattern: &HashedPattern,
        start: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        let limit = limit.min(self.len.saturating_sub(position));
        let inside = limit.min(near.end.saturating_sub(position));
        let len =
            self.lcp_in(near.symbol, position.saturating_sub(near.start), pattern, start, inside);
        if len < inside || len == limit {
            return len;
        }
        len + self.lcp_in(self.root, position + len, pattern, start + len, limit - len)
    }

    /// The common suffix of `pattern[..end]` and `text[..position]`, up to `limit` letters.
    /// It starts in `near`, which holds the last of them.
    pub fn lcs(
        &self,
        near: Node,
        pattern: &HashedPattern,
        end: u64,
        position: u64,
        limit: u64,
    ) -> u64 {
        let (limit, offset) = (limit.min(position).min(end), position.saturating_sub(near.start));
        let len = self.lcs_in(near.symbol, offset, pattern, end, limit.min(offset));
        if len < offset || len == limit {
            return len;
        }
        len + self.lcs_in(self.root, position - len, pattern, end - len, limit - len)
    }

    /// Whether its hash shows that a symbol of `len` letters equals the pattern from `start`.
    #[inline]
    fn equals(&self, symbol: Symbol, len: u64, pattern: &HashedPattern, start: u64) -> bool {
        symbol.level > 0
            && pattern.is_worth_hashing(len)
            && self.hashes.get(symbol.id).is_some_and(|&hash| pattern.has_hash(start, len, hash))
    }

    /// `limit` letters from `offset` lie within the symbol.
    fn lcp_in(
        &self,
        symbol: Symbol,
        offset: u64,
        pattern: &HashedPattern,
        start: u64,
        limit: u64,
    ) -> u64 {
        if symbol.level == 0 {
            return pattern.letters().lcp(
                start,
                Packed(&self.pool),
                self.leaf_starts.get(symbol.id) + offset,
                limit,
            );
        }
        let (slots, mut matched) = (self.slots(symbol), 0);
        for slot in self.ends.first_above(slots.clone(), offset)..slots.end {
            let (child, span) = self.child(symbol, &slots, slot);
            let at = offset + matched;
            if matched == limit || !span.contains(&at) {
                break;
            }
            let wanted = (span.end - at).min(limit - matched);
            let whole = wanted == span.end - span.start
                && self.equals(child, wanted, pattern, start + matched);
            let found = if whole {
                wanted
            } else {
                self.lcp_in(child, at - span.start, pattern, start + matched, wanted)
            };
            matched += found;
            if found < wanted {
                break;
            }
        }
        matched
    }

    /// `limit` letters before `offset` lie within the symbol.
    fn lcs_in(
        &self,
        symbol: Symbol,
        offset: u64,
        pattern: &HashedPattern,
        end: u64,
        limit: u64,
    ) -> u64 {
        if symbol.level == 0 || limit == 0 {
            return pattern.letters().lcs(
                end,
                Packed(&self.pool),
                self.leaf_starts.get(symbol.id) + offset,
                limit,
            );
        }
        let (slots, mut matched) = (self.slots(symbol), 0);
        for slot in (slots.start..=self.ends.first_above(slots.clone(), offset - 1)).rev() {
            let (child, span) = self.child(symbol, &slots, slot);
            let at = offset - matched;
            if matched == limit || !span.contains(&(at - 1)) {
                break;
            }
            let wanted = (at - span.start).min(limit - matched);
            let whole = wanted == span.end - span.start
                && self.equals(child, wanted, pattern, end - matched - wanted);
            let found = if whole {
                wanted
            } else {
                self.lcs_in(child, at - span.start, pattern, end - matched, wanted)
            };
            matched += found;
            if found < wanted {
                break;
            }
        }
        matched
    }
}
