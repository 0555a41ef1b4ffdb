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

    /// Prefetches the way down to a position, one load for each item. Only a large grammar's lowest
    /// levels are likely to be out of the cache, so only they yield items.
    pub fn approach(&self, position: u64) -> impl Iterator<Item = ()> {
        const COLD_LEVELS: u64 = 2;
        const CACHED_RULES: u64 = 100_000;
        // The symbol reached, the offset in it, and whether what it holds has been asked for.
        let mut next = (self.rules() > CACHED_RULES).then_some((self.root, position, true));
        std::iter::from_fn(move || {
            loop {
                let (symbol, offset, asked) = next.take()?;
                match (symbol.level, asked) {
                    (0, true) => {
                        Packed(&self.pool).prefetch(self.leaf_starts.get(symbol.id) + offset)
                    }
                    (_, true) => {
                        let slots = self.slots(symbol);
                        let (child, span) = self.child(
                            symbol,
                            &slots,
                            self.ends.first_above(slots.clone(), offset),
                        );
                        let starts =
                            if child.level == 0 { &self.leaf_starts } else { &self.rule_starts };
                        starts.prefetch(child.id);
                        next = Some((child, offset.saturating_sub(span.start), child.level == 0));
                    }
                    (_, false) => {
                        let first = self.rule_starts.get(symbol.id) as usize;
                        self.ends.prefetch(first);
                        self.children.prefetch(first);
                        next = Some((symbol, offset, true));
                    }
                }
                if symbol.level <= COLD_LEVELS {
                    return Some(());
                }
            }
        })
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
