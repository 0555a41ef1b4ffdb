//! Whether a read's MEMs that occur once leave no room for a close rival.
//!
//! Any other place differs from the read in at least one letter of each such MEM. So a read or pair with enough of them, side by side,
//! is *settled*, and needs neither a second search nor its frequent seeds. In a repeat, though, errors make MEMs that are single by
//! chance, each in another copy, and those must not count. MEMs that abut seldom are by chance, so a *hasty* alignment trusts them, and
//! is made again without haste if it leaves the read in doubt.

use std::ops::Range;

use super::parts::overlap;
use super::scores::LONG_READ;
use crate::search::Mem;

/// So many MEMs without a copy settle a read or pair.
const SETTLING_MEMS: usize = 3;
/// Two MEMs with at most so many letters between them are taken to be one place's, parted by an error.
const MAX_PARTING: usize = 1;

/// The MEMs of a read that occur once, do not overlap, and are likely of one place.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SingleCopies {
    /// The letters of the read that they cover, and how many they are. Both are 0 unless that is half of the read.
    covered: usize,
    count: usize,
    /// A bit for each other MEM that mostly lies over them.
    pub overlaid: u64,
    /// Whether they are trusted only because they abut.
    pub is_guess: bool,
}

impl SingleCopies {
    pub fn new(mems: &[Mem], read_len: usize, is_hasty: bool) -> Self {
        let found = dominant(mems)
            .or_else(|| (is_hasty && read_len < LONG_READ).then(|| abutting(mems))?);
        found.filter(|found| 2 * found.covered >= read_len).unwrap_or_default()
    }
}

/// The longest single MEMs, if they have three quarters of the letters of all MEMs, as they do outside repeats.
fn dominant(mems: &[Mem]) -> Option<SingleCopies> {
    let mut found = SingleCopies::default();
    let mut last: Option<&Mem> = None;
    for mem in mems.iter().filter(|mem| mem.count() == 1) {
        match last.filter(|last| mem.start() < last.end()) {
            Some(last) if last.len() >= mem.len() => continue,
            Some(last) => found.covered -= last.len(),
            None => found.count += 1,
        }
        found.covered += mem.len();
        last = Some(mem);
    }
    (4 * found.covered >= 3 * mems.iter().map(Mem::len).sum::<usize>()).then_some(found)
}

/// The longest series of single MEMs in which each starts where the one before ends, if the MEMs are few enough for a bit each.
fn abutting(mems: &[Mem]) -> Option<SingleCopies> {
    let single = |&(_, mem): &(usize, &Mem)| mem.count() == 1;
    let singles = || mems.iter().enumerate().filter(single);
    let series = |first| {
        std::iter::successors(Some(first), |&(_, mem): &(usize, &Mem)| {
            singles()
                .rfind(|(_, next)| (mem.end()..=mem.end() + MAX_PARTING).contains(&next.start()))
        })
    };
    let covered = |first| series(first).map(|(_, mem)| mem.len()).sum::<usize>();
    let firsts = singles().filter(|_| mems.len() <= u64::BITS as usize);
    let first = firsts.max_by_key(|&first| covered(first))?;
    let span: Range<usize> = first.1.start()..series(first).last()?.1.end();
    let members = series(first).fold(0u64, |bits, (number, _)| bits | 1 << number);
    let is_over =
        |(_, mem): &(usize, &Mem)| 2 * overlap(&span, &(mem.start()..mem.end())) >= mem.len();
    let over =
        mems.iter().enumerate().filter(is_over).fold(0, |bits, (number, _)| bits | 1 << number);
    Some(SingleCopies {
        covered: covered(first),
        count: members.count_ones() as usize,
        overlaid: over & !members,
        is_guess: true,
    })
}

/// Which reads of a fragment are settled. If two mates have one single MEM each, a second search of one tells enough of both, and
/// the other is that with more letters in repeats, as far as `letters`, those of all its MEMs, show.
pub fn settled(singles: [SingleCopies; 2], letters: [usize; 2]) -> [bool; 2] {
    match singles.map(|found| found.count) {
        [1, 1] => {
            let [one, other] = [0, 1].map(|side| letters[side] - singles[side].covered);
            [one > other, one <= other]
        }
        counts => counts.map(|count| count > 0 && counts[0] + counts[1] >= SETTLING_MEMS),
    }
}
