//! What the names of two reads say about whether they are mates, in every format.

use std::cmp::Reverse;

/// A read's role in a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mate {
    Alone,
    First,
    Second,
}

impl Mate {
    pub fn suffix(self) -> &'static [u8] {
        match self {
            Self::Alone => b"",
            Self::First => b"/1",
            Self::Second => b"/2",
        }
    }
}

/// Which neighbouring reads are pairs, if no flags tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Neighbours {
    Never,
    /// Those whose headers say that they are the two mates, as `/1` and `/2` do.
    Marked,
    /// Any whose names are at all alike.
    Alike,
}

/// How strongly two names suggest a pair, from the weakest on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    #[default]
    Unlike,
    /// They differ in a 1 and a 2, as mates may, but also a file's first two reads, or the reads of
    /// two lanes of a flow cell. Nearer the name's end, the number is more likely a mate's.
    Numbered { from_end: Reverse<usize> },
    /// They are equal, or differ in a number that can only be a mate's.
    Mates,
}

impl Likeness {
    /// Mates' names are equal, or differ in one or two mate numbers. The lesser name has the 1.
    pub fn of(first: &[u8], second: &[u8]) -> Self {
        // Two first mates are no pair.
        let are_same_mate = slash_number(first).is_some() && first.last() == second.last();
        if first.len() != second.len() || are_same_mate {
            return Self::Unlike;
        }
        let last = first.len().saturating_sub(1);
        let start = if first[..last] == second[..last] { last } else { 0 };
        let mut differences = (start..first.len()).filter(|&at| first[at] != second[at]);
        let Some(leftmost) = differences.next() else { return Self::Mates };
        let rightmost = differences.next().unwrap_or(leftmost);
        let are_numbers = |at| is_mate_number(first, at) && is_mate_number(second, at);
        if !(are_numbers(leftmost) && are_numbers(rightmost))
            || first[leftmost] != first[rightmost]
            || differences.next().is_some()
        {
            Self::Unlike
        } else if is_certain_mate_number(first, leftmost)
            && is_certain_mate_number(first, rightmost)
        {
            Self::Mates
        } else {
            Self::Numbered { from_end: Reverse(last - leftmost) }
        }
    }
}

/// Whether the names of reads that stand side by side in two files are those of mates. Illumina once numbered a
/// second mate 3, after the barcode.
pub fn are_named_as_mates(first: &[u8], second: &[u8]) -> bool {
    fn stem(name: &[u8]) -> &[u8] {
        if let [stem @ .., b'/', b'1'..=b'3'] = name { stem } else { name }
    }
    stem(first) == stem(second)
        || first.strip_suffix(b"1").is_some_and(|stem| second.strip_suffix(b"2") == Some(stem))
        || Likeness::of(first, second) != Likeness::Unlike
}

/// Whether a name has a number that can only be a mate's.
pub(super) fn is_marked(name: &[u8]) -> bool {
    (0..name.len()).any(|at| is_certain_mate_number(name, at))
}

/// Whether a character may stand before a mate's number, as `_R` may too.
fn is_separator(byte: u8) -> bool {
    matches!(byte, b'/' | b'.' | b'_' | b':' | b'-')
}

/// The digit of a name's last `/1` or `/2`.
pub(super) fn slash_number(name: &[u8]) -> Option<u8> {
    if let [.., b'/', digit @ (b'1' | b'2')] = *name { Some(digit) } else { None }
}

/// Whether a name's character may be a mate's number: a 1 or 2 that stands alone.
pub(super) fn is_mate_number(name: &[u8], at: usize) -> bool {
    let before = &name[..at];
    let follows_separator = match before {
        [.., b'_', b'R'] => true,
        [.., last] => is_separator(*last),
        [] => false,
    };
    follows_separator
        && matches!(name[at], b'1' | b'2')
        && !name.get(at + 1).is_some_and(u8::is_ascii_alphanumeric)
        && !precedes_sra_spot(before)
}

/// Whether it can be nothing else, as in `p/1:UMI`, `p_R1` and `p_1:N:0:ACGT`, but not in PacBio's `movie/1/ccs`.
pub(super) fn is_certain_mate_number(name: &[u8], at: usize) -> bool {
    is_mate_number(name, at)
        && (name[at - 1] == b'R'
            || name[at - 1] == b'/' && !name[at..].contains(&b'/')
            || casava_number(&name[at..]).is_some())
}

/// Whether this is a run's accession and a dot, such as `SRR000001.`, after which the spots are counted.
fn precedes_sra_spot(start: &[u8]) -> bool {
    matches!(start, [b'S' | b'E' | b'D', b'R', b'R', digits @ .., b'.']
        if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit))
}

/// The read's number in a comment of Illumina's Casava, such as `2:N:0:ACGT`.
#[inline]
pub(super) fn casava_number(comment: &[u8]) -> Option<u8> {
    match comment.trim_ascii_start() {
        [digit @ b'1'..=b'9', b':', b'N' | b'Y', b':', ..] => Some(digit - b'0'),
        _ => None,
    }
}

/// The names of a first and a second mate, without a number at their end, such as `/1` or `.2`.
#[inline]
pub(super) fn without_numbers(names: [&[u8]; 2]) -> [&[u8]; 2] {
    let are_numbered = match names {
        [first @ [stem @ .., separator, b'1'], [other_stem @ .., other_separator, b'2']] => {
            separator == other_separator
                && is_separator(*separator)
                && stem == other_stem
                && is_mate_number(first, first.len() - 1)
        }
        _ => false,
    };
    let suffix_len = Mate::First.suffix().len();
    names.map(|name| match are_numbered || slash_number(name).is_some() {
        true => &name[..name.len() - suffix_len],
        false => name,
    })
}
