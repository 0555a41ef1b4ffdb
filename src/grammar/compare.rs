//! LCP and LCS between a pattern and the text.

use super::{Grammar, HashedPattern, Symbol};
use crate::seq::Packed;

impl Grammar {
    /// The common prefix of `pattern[start..]` and `text[position..]`, up to `limit` letters.
    pub fn lcp(&self, pattern: &HashedPattern, start: u64, position: u64, limit: u64) -> u64 {
        self.lcp_in(
            self.root,
            position,
            pattern,
            start,
            limit.min(self.len.saturating_sub(position)),
        )
    }

    /// The common suffix of `pattern[..end]` and `text[..position]`, up to `limit` letters.
    pub fn lcs(&self, pattern: &HashedPattern, end: u64, position: u64, limit: u64) -> u64 {
        self.lcs_in(self.root, position, pattern, end, limit.min(position).min(end))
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
