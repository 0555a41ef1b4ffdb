//! Each label's longest match, from the [`chains`](super::chains) that may hold a longer one than is known.
//!
//! A label's longest chain is usually one match, which one look-up shows. Any other chain is searched by the paper's
//! loop, within that label, and with an L that is always one more than the longest match so far.

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::chains::{self, Chain};
use super::lookup::LabelLookup;
use super::prefixes::Prefixes;
use super::sweep::Coverage;
use crate::rindex::IN_FLIGHT;
use crate::search::labels::MemLabels;
use crate::search::options::Search;
use crate::search::patterns::Patterns;
use crate::seq::{Pattern, Place};

/// Raises each label's `longest` from a lower bound to the length of its longest match, and uses up the chains.
pub fn settle(lookup: &LabelLookup, search: &Search, query: &[u8], coverage: &mut Coverage) {
    let mut chains = std::mem::take(&mut coverage.chains);
    chains::join(&mut chains, search.min_length);
    chains.retain(|chain| chain.len() > coverage.longest_of(chain.label));
    if chains.is_empty() {
        return;
    } else if lookup.label_count() == 1 {
        let parts = chains.iter().map(|chain| &query[chain.start as usize..chain.end as usize]);
        let matches = lookup.index.find(parts, search, true);
        return matches.mems.iter().for_each(|mem| coverage.raise(0, mem.len() as u32));
    }
    chains.sort_by_key(|chain| (chain.label, Reverse(chain.len())));
    let mut open: Vec<&[Chain]> = chains.chunk_by(|a, b| a.label == b.label).collect();
    try_whole(lookup, search, query, open.iter().map(|own| own[0]).collect(), coverage);
    open.retain(|own| own[0].len() > coverage.longest_of(own[0].label));
    if open.is_empty() {
        return;
    }
    // Labels with the same longest chain become neighbours, and so share their searches.
    open.sort_by_key(|own| (own[0].start, own[0].end));
    let patterns = Patterns::new([query].into_iter(), search.min_length, u64::MAX);
    let letters = patterns.letters.letters();

    let known = &*coverage;
    let found: Vec<u64> = open
        .par_chunks(open.len().div_ceil(rayon::current_num_threads()).max(1))
        .flat_map_iter(|some| {
            let mut finder = Finder {
                prefixes: Prefixes::new(lookup, &patterns.letters),
                letters,
                min_length: search.min_length,
                has_both_strands: lookup.index.shards.iter().all(|shard| !shard.is_forward_only()),
            };
            some.iter().map(move |own| {
                let longest = known.longest_of(own[0].label).into();
                own.iter().fold(longest, |longest, &chain| finder.longest_in(chain, longest))
            })
        })
        .collect();
    open.iter().zip(found).for_each(|(own, len)| coverage.raise(own[0].label, len as u32));
}

/// Tries each label's longest chain, and drops the chains that can then hold no longer match. That takes no sort, and the query need not have ended.
pub fn thin(lookup: &LabelLookup, search: &Search, query: &[u8], coverage: &mut Coverage) {
    let mut longest: Vec<Option<Chain>> = vec![None; lookup.label_count()];
    for &chain in &coverage.chains {
        let best = &mut longest[chain.label as usize];
        if best.is_none_or(|best| best.len() < chain.len()) {
            *best = Some(chain);
        }
    }
    let promising = longest
        .into_iter()
        .flatten()
        .filter(|chain| chain.len() > coverage.longest_of(chain.label));
    try_whole(lookup, search, query, promising.collect(), coverage);
    let mut known = vec![0; lookup.label_count()];
    coverage.labels.iter().for_each(|cover| known[cover.label as usize] = cover.longest);
    coverage.chains.retain(|chain| chain.is_cut || chain.len() > known[chain.label as usize]);
}

/// Notes each of some chains that is one match in its label. Such a chain is its own only MEM.
fn try_whole(
    lookup: &LabelLookup,
    search: &Search,
    query: &[u8],
    mut chains: Vec<Chain>,
    coverage: &mut Coverage,
) {
    chains.sort_by_key(|chain| (chain.start, chain.end));
    let groups: Vec<&[Chain]> = chains.chunk_by(|&a, &b| places(a) == places(b)).collect();
    let matches_among = |some: &[&[Chain]]| {
        let parts = some.iter().map(|same| &query[same[0].start as usize..same[0].end as usize]);
        let mut whole = Vec::new();
        for (same, mems) in some.iter().zip(lookup.index.find(parts, search, false).per_read()) {
            if let [mem] = mems
                && mem.len() == same[0].len() as usize
            {
                let mut labels = MemLabels::of_one(lookup.index, mem);
                let labels = labels.next_mem();
                whole.extend(same.iter().filter(|chain| labels.contains(chain.label as usize)));
            }
        }
        whole
    };
    let whole: Vec<Chain> = groups.par_chunks(IN_FLIGHT).flat_map_iter(matches_among).collect();
    whole.into_iter().for_each(|chain| coverage.raise(chain.label, chain.len()));
}

fn places(chain: Chain) -> Range<Place> {
    Place(chain.start.into())..Place(chain.end.into())
}

/// The greatest length in `holds..fails` that passes a test, which every shorter one passes too.
fn bisect(mut holds: u64, mut fails: u64, mut test: impl FnMut(u64) -> bool) -> u64 {
    while holds + 1 < fails {
        let middle = holds.midpoint(fails);
        *(if test(middle) { &mut holds } else { &mut fails }) = middle;
    }
    holds
}

/// The same, but that it tests no length of more than twice the answer.
fn gallop(mut holds: u64, fails: u64, mut test: impl FnMut(u64) -> bool) -> u64 {
    while 2 * holds + 1 < fails && test(2 * holds + 1) {
        holds = 2 * holds + 1;
    }
    bisect(holds, fails.min(2 * holds + 1), test)
}

struct Finder<'a> {
    prefixes: Prefixes<'a>,
    letters: Pattern<'a>,
    min_length: u64,
    has_both_strands: bool,
}

impl Finder<'_> {
    /// The length of a label's longest match in a chain, or `longest` if that is more.
    fn longest_in(&mut self, chain: Chain, mut longest: u64) -> u64 {
        let Range { mut start, end } = places(chain);
        // For the first 32 letters of each start that was tried, the last such start.
        let mut tried = HashMap::new();
        // No match of more than `longest` letters starts before `start`.
        while start + longest < end {
            if let Some(earlier) = tried.insert(self.letters.after(start), start) {
                // In a tandem repeat, the next windows are copies of those that have failed.
                let repeated = self.letters.lcp(earlier, start, end - start);
                if repeated > longest {
                    start += repeated - longest;
                    continue;
                }
            }
            let reach = self.reach_left(chain.label, start + longest + 1, longest + 1);
            if reach > longest {
                let occurs = |len| self.prefixes.occurs(chain.label, start, len);
                longest = gallop(reach, end - start + 1, occurs);
                start += 1;
            } else {
                start += longest + 1 - reach;
            }
        }
        longest
    }

    /// How many of the `limit` letters before `end` are a match in a label. Any number under L is given as L - 1.
    fn reach_left(&mut self, label: u32, end: Place, limit: u64) -> u64 {
        gallop(self.min_length - 1, limit + 1, |len| {
            // The reverse complements of all these substrings have one start, and so share a search.
            let start = if self.has_both_strands { self.letters.mirror(end) } else { end - len };
            self.prefixes.occurs(label, start, len)
        })
    }
}
