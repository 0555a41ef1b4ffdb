//! Which of a read's MEMs count when low complexity is masked, told from as few of them as will do.

use std::ops::Range;

use crate::index::Index;
use crate::input::Record;
use crate::search::{
    DiagonalAnchor, Diagonals, Goal, Mem, Search, counts_despite_mask, covered_bases, most_of,
};
use crate::seq::is_plainly_unmasked;

/// Of a long read, this many letters from its first match are searched before the whole.
const NEAR: usize = 512;
/// The text at an anchor is prefetched this many reads ahead.
const PREFETCHED: usize = 8;

pub struct Dust<'a> {
    index: &'a Index,
    /// For all MEMs.
    search: Search,
}

impl<'a> Dust<'a> {
    pub fn new(index: &'a Index, search: &Search) -> Self {
        let mut search = search.clone();
        search.goal = Goal::All;
        Self { index, search }
    }

    /// Those of a read's long matches that count.
    fn counted<'h>(&self, read: &Record<'h>, matches: &'h [Mem]) -> impl Iterator<Item = &'h Mem> {
        let min_length = self.search.min_length_of(read.letters.len());
        let mut counts = counts_despite_mask(read.letters, matches, min_length);
        matches.iter().filter(move |found| counts(found))
    }

    /// The bases covered by the MEMs that count, given all of a read's MEMs.
    pub fn covered(&self, read: &Record, mems: &[Mem]) -> u64 {
        covered_bases(self.counted(read, mems))
    }

    /// Whether a read's first long match, or the others on its diagonal, quickly prove that it has a MEM that counts.
    fn is_proved_by_first(
        &self,
        read: &Record,
        first: &Mem,
        anchor: Option<DiagonalAnchor>,
        diagonals: &mut Diagonals,
    ) -> bool {
        let min_length = self.search.min_length_of(read.letters.len());
        let others = anchor.map_or(&[][..], |anchor| {
            diagonals.matches(read.letters, anchor, min_length, most_of(read.letters))
        });
        let is_unmasked = |end: u64| is_plainly_unmasked(read.letters, end - min_length..end);
        others.iter().map(|part| part.end - part.start).sum::<u64>() >= most_of(read.letters)
            || is_unmasked(first.start + min_length)
            || others.iter().rev().any(|part| part.end > first.end && is_unmasked(part.end))
    }

    /// For each read, whether it has a MEM that counts. Each comes with a long match if it has any, and perhaps with
    /// its anchor. That mostly settles it, so few reads are searched for all their MEMs.
    pub fn matches<'r>(
        &self,
        reads: impl Iterator<Item = (&'r Record<'r>, &'r [Mem])>,
        anchors: &[Option<DiagonalAnchor>],
    ) -> Vec<bool> {
        let mut verdicts = Vec::new();
        let mut unsettled = Vec::new();
        let mut diagonals = Diagonals::default();
        for (number, (read, matches)) in reads.enumerate() {
            anchors
                .get(number + PREFETCHED)
                .into_iter()
                .flatten()
                .for_each(DiagonalAnchor::prefetch);
            let anchor = anchors.get(number).copied().flatten();
            let Some(first) = matches.first() else {
                verdicts.push(false);
                continue;
            };
            let is_proved = self.is_proved_by_first(read, first, anchor, &mut diagonals);
            verdicts.push(is_proved);
            if !is_proved {
                let start = first.start as usize;
                let len = read.letters.len();
                let part = if len > 2 * NEAR { start..len.min(start + NEAR) } else { 0..len };
                unsettled.push(Unsettled { number, read, part });
            }
        }
        while !unsettled.is_empty() {
            let letters = unsettled.iter().map(|next| &next.read.letters[next.part.clone()]);
            let found = self.index.find(letters, &self.search, false);
            let mut per_read = found.per_read();
            let mut matches = Vec::new();
            unsettled.retain_mut(|Unsettled { number, read, part }| {
                matches.clear();
                matches.extend_from_slice(per_read.next().unwrap_or_default());
                for mem in &mut matches {
                    mem.start += part.start as u64;
                    mem.end += part.start as u64;
                }
                // A part of a read may have a lower L than the whole.
                let min_length = self.search.min_length_of(read.letters.len());
                matches.retain(|found| found.end - found.start >= min_length);
                verdicts[*number] = self.counted(read, &matches).next().is_some();
                let searched = std::mem::replace(part, 0..read.letters.len());
                !verdicts[*number] && searched != *part
            });
        }
        verdicts
    }
}

/// A read whose first match proves nothing, and the part of it to search next.
struct Unsettled<'r> {
    number: usize,
    read: &'r Record<'r>,
    part: Range<usize>,
}
