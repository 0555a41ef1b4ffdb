//! How the mates of a pair are named.

use std::borrow::Cow;

use super::Record;

/// A read's role in a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// What two names say about their reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// They are equal, or differ in `/1` and `/2`.
    Mates,
    /// They end in a separator and 1 and 2, as mates may, but also a file's first two reads.
    Numbered,
    Unlike,
}

impl Likeness {
    pub fn of(first: &[u8], second: &[u8]) -> Self {
        match (first, second) {
            // Two first mates are no pair.
            ([.., b'/', b'1' | b'2'], _) if first == second => Self::Unlike,
            _ if first == second => Self::Mates,
            ([a @ .., b'1'], [b @ .., b'2']) | ([a @ .., b'2'], [b @ .., b'1']) if a == b => {
                match a.last() {
                    Some(b'/') => Self::Mates,
                    Some(b'.' | b'_' | b':' | b'-') if first < second => Self::Numbered,
                    _ => Self::Unlike,
                }
            }
            _ => Self::Unlike,
        }
    }
}

impl<'a> Record<'a> {
    /// Marks two reads as first and second mate, and takes their numbers off their names.
    #[inline]
    pub(super) fn pair([mut first, mut second]: [Self; 2]) -> [Self; 2] {
        let is_numbered = Likeness::of(first.word, second.word) == Likeness::Numbered;
        for (read, mate) in [(&mut first, Mate::First), (&mut second, Mate::Second)] {
            read.mate = mate;
            if is_numbered || matches!(read.word, [.., b'/', b'1' | b'2']) {
                read.word = &read.word[..read.word.len() - mate.suffix().len()];
            }
        }
        // Mates without a name get the same one.
        if second.word.is_empty() {
            second.nameless = first.nameless;
        }
        [first, second]
    }

    /// The header's first word, or `seq<N>` if it has none. A mate's ends in `/1` or `/2`.
    #[inline]
    pub fn name(&self) -> Cow<'a, [u8]> {
        match self.mate {
            Mate::Alone => self.pair_name(),
            mate => [&self.pair_name(), mate.suffix()].concat().into(),
        }
    }

    /// The name, without a mate's `/1` or `/2`.
    #[inline]
    pub fn pair_name(&self) -> Cow<'a, [u8]> {
        if self.word.is_empty() {
            format!("seq{}", self.nameless).into_bytes().into()
        } else {
            self.word.into()
        }
    }
}
