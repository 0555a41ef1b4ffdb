//! The occurrences that a command lists for each MEM: so many at most, and those in some sequences before all others.

use super::matches::{Matches, Mem};
use super::positions::Occurrence;
use super::prefer::Preference;
use crate::index::Index;

/// Which occurrences are listed.
#[derive(Clone, Copy, Default)]
pub struct Listed<'a> {
    /// The most for each MEM.
    pub positions: u64,
    pub preferred: Option<&'a Preference>,
}

/// The MEMs of some reads, with all that it takes to write them out.
pub struct Listing<'a> {
    pub index: &'a Index,
    pub matches: Matches,
    pub listed: Listed<'a>,
}

impl Listed<'_> {
    /// How many of a MEM's occurrences are listed.
    #[inline]
    pub fn of(self, mem: &Mem) -> u64 {
        mem.count.min(self.positions)
    }
}

impl Listing<'_> {
    pub fn per_read(&self) -> impl Iterator<Item = &[Mem]> {
        self.matches.per_read()
    }

    /// The listed occurrences of all MEMs, in order. Many are located at a time.
    pub fn occurrences(&self) -> impl Iterator<Item = Occurrence> {
        let Self { index, matches: Matches { ref mems, slice, .. }, listed } = *self;
        let slices: Box<dyn Iterator<Item = Vec<Occurrence>>> = match listed.preferred {
            Some(preference) if listed.positions > 0 => {
                Box::new(preference.occurrences(index, mems, listed.positions, slice))
            }
            _ if listed.positions == 1 => {
                Box::new(mems.chunks(slice as usize).map(|mems| index.locate_one_each(mems)))
            }
            _ => Box::new(
                index
                    .locate_in_slices(mems.iter().map(move |mem| (mem, listed.positions)), slice)
                    .map(|(_, found)| found),
            ),
        };
        slices.flatten()
    }
}
