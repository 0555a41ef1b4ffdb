//! MEMs as lists of numbers, so that the Python package can send them to another process.

use super::matches::{Found, Mem};
use crate::accel::Location;
use crate::index::Index;
use crate::rindex::Row;
use crate::seq::Position;
use crate::store::mix;

/// The kinds of [`Found`].
const ROWS: u64 = 0;
const AT: u64 = 1;
const AMONG: u64 = 2;
const IN_GRAPH: u64 = 3;

/// No index has more rows or positions, so sums of those cannot overflow.
const LIMIT: u64 = 1 << 48;

/// These serve the Python package, and are no part of the library's API.
#[doc(hidden)]
impl Mem {
    /// A list for each shard in which it occurs.
    pub fn to_words(&self) -> Vec<Vec<u64>> {
        self.parts().iter().map(Self::part_to_words).collect()
    }

    /// `None` for words that [`Self::to_words`] cannot have given.
    pub fn from_words(lists: &[Vec<u64>]) -> Option<Self> {
        let parts: Vec<_> =
            lists.iter().map(|words| Self::part_from_words(words)).collect::<Option<_>>()?;
        (1..1 << 15).contains(&parts.len()).then(|| Self::of_parts(parts))
    }

    fn part_to_words(&self) -> Vec<u64> {
        let mut words =
            vec![self.start, self.end, self.count, self.shard.into(), self.fingerprint.into()];
        match &self.found {
            &Found::Rows { first, toehold, steps } => {
                words.extend([ROWS, first.0, toehold.0, steps.into()])
            }
            &Found::InGraph { location, slots: [lo, hi], position } => words.extend([
                IN_GRAPH,
                Location::from_bytes(location).0,
                lo.into(),
                hi.into(),
                position.0,
            ]),
            Found::At(position) => words.extend([AT, position.0]),
            Found::Among(positions) => {
                words.extend([AMONG].iter().chain(bytemuck::cast_slice(positions)))
            }
            Found::InShards(_) => unreachable!("a part is of one shard"),
        }
        words
    }

    fn part_from_words(words: &[u64]) -> Option<Self> {
        let (&[start, end, count, shard, fingerprint], rest) = words.split_first_chunk()?;
        let found = match *rest {
            _ if start >= end || count == 0 || words.iter().any(|&word| word > LIMIT) => {
                return None;
            }
            [ROWS, first, toehold, steps] => Found::Rows {
                first: Row(first),
                toehold: Row(toehold),
                steps: steps.try_into().ok()?,
            },
            [IN_GRAPH, location, lo, hi, position] => Found::InGraph {
                location: Location(location).to_bytes(),
                slots: [lo.try_into().ok()?, hi.try_into().ok()?],
                position: Position(position),
            },
            [AT, position] if count == 1 => Found::At(Position(position)),
            [AMONG, ref positions @ ..] if positions.len() as u64 == count => {
                Found::Among(bytemuck::cast_slice(positions).into())
            }
            _ => return None,
        };
        let (shard, fingerprint) = (shard.try_into().ok()?, fingerprint.try_into().ok()?);
        Some(Self { start, end, count, found, shard, fingerprint })
    }
}

#[doc(hidden)]
impl Index {
    /// Differs, but for chance, between indexes with other contents. It is no part of the library's API.
    pub fn fingerprint(&self) -> u64 {
        self.shards.iter().fold(0, |all, shard| mix(all ^ u64::from(shard.fingerprint)))
    }
}
