//! A table of rules, each a list of symbols of the level below.

use std::ops::Range;

use super::Symbol;
use crate::store::{Array, Ints, persist};

pub const MAX_CHILDREN: u64 = 16;

#[derive(Clone)]
pub struct RuleTable {
    /// Where each rule starts in `children` and `ends`, and where the last ends.
    pub starts: Ints,
    pub children: Ints,
    /// Where each child ends within its rule's expansion.
    pub ends: Ints,
    pub hashes: Array<u64>,
}

impl RuleTable {
    /// A rule's places in `children` and `ends`.
    #[inline(always)]
    pub fn slots(&self, rule: Symbol) -> Range<usize> {
        let span = self.starts.span(rule.id);
        span.start as usize..span.end.min(span.start + MAX_CHILDREN) as usize
    }

    /// The child in a slot, and its place in the rule's expansion.
    #[inline(always)]
    pub fn child(&self, rule: Symbol, slots: &Range<usize>, slot: usize) -> (Symbol, Range<u64>) {
        let start = if slot == slots.start { 0 } else { self.ends.get(slot - 1) };
        let child = Symbol { level: rule.level - 1, id: self.children.get(slot) as usize };
        (child, start..self.ends.get(slot).max(start))
    }
}

persist!(RuleTable { starts, children, ends, hashes });
