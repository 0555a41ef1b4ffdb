//! The results of a search.

use std::hash::{Hash, Hasher};
use std::ops::AddAssign;

use crate::rindex::Row;
use crate::seq::Position;

/// A maximal exact match between a read and the reference.
///
/// Two are equal if their start, end and count are, whichever read, index or engine they come from.
///
/// ```
/// use memfind::{IndexBuilder, Search};
///
/// let index = IndexBuilder::new().add_sequence("chr", "GATTACACCGATTACAG")?.build()?;
/// let read = "TTGATTACATT";
/// let matches = index.search(&[read], &Search::new(6))?;
/// let mem = matches.per_read().flatten().next().unwrap();
/// assert_eq!(&read[mem.start()..mem.end()], "GATTACA");
/// assert_eq!(mem.count(), 2);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mem {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) count: u64,
    pub(super) found: Found,
    /// The number and the fingerprint of the shard that `found` refers to.
    pub(super) shard: u32,
    pub(super) fingerprint: u32,
}

/// What is known of a match's occurrences.
#[derive(Clone, Debug)]
pub(super) enum Found {
    /// In the index of reverse T, they are the consecutive rows of the match's reverse complement. The `first` is
    /// `steps` LF steps on from `toehold`, a row that is quick to locate.
    Rows { first: Row, toehold: Row, steps: u32 },
    /// As `Rows`, but they are those of a node's slots, from the first of `slots` up to the second, that reach a location in the graph.
    /// The first one's position is known.
    InGraph { location: [u8; 6], slots: [u32; 2], position: Position },
    /// The only one starts at this position, or the only one that will be asked for.
    At(Position),
    /// The occurrences start at these positions.
    Among(Box<[Position]>),
    /// Several shards have occurrences, and these are their own MEMs.
    InShards(Box<[Mem]>),
}

impl Mem {
    /// Where it starts in the read, from 0.
    pub fn start(&self) -> usize {
        self.start as usize
    }

    /// Where it ends in the read: one past its last letter.
    pub fn end(&self) -> usize {
        self.end as usize
    }

    /// How often it occurs in the reference, over both strands unless the index is forward-only.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The number of its letters.
    #[expect(clippy::len_without_is_empty, reason = "it is never empty")]
    pub fn len(&self) -> usize {
        self.end() - self.start()
    }

    /// The MEM as each shard has it in which it occurs.
    #[inline]
    pub(super) fn parts(&self) -> &[Mem] {
        if let Found::InShards(parts) = &self.found { parts } else { std::slice::from_ref(self) }
    }

    /// One MEM from the MEMs of several shards, which all have the same start and end.
    pub(super) fn of_parts(mut parts: Vec<Mem>) -> Self {
        if parts.len() == 1 {
            return parts.remove(0);
        }
        let Self { start, end, shard, fingerprint, .. } = parts[0];
        let count = parts.iter().map(|part| part.count).sum();
        Self { start, end, count, shard, fingerprint, found: Found::InShards(parts.into()) }
    }
}

impl PartialEq for Mem {
    fn eq(&self, other: &Self) -> bool {
        (self.start, self.end, self.count) == (other.start, other.end, other.count)
    }
}

impl Eq for Mem {}

impl Hash for Mem {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.start, self.end, self.count).hash(state);
    }
}

/// The work that a search took.
///
/// ```
/// use memfind::{Engine, IndexBuilder, Search};
///
/// let index = IndexBuilder::new().forward_only(true).add_sequence("T", "GATTAGATACAT")?.build()?;
/// let stats = index.search(&["TACATAGATTAG"], &Search::new(4).engine(Engine::Steps))?.stats();
/// // One for each long MEM, and none for the short ones.
/// assert_eq!(stats.lcp_queries, 3);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Backward steps, those that fail included. A table look-up or a node of the graph counts as one, and the
    /// steps that turn rows into positions do not count.
    pub backward_steps: u64,
    /// Times that the forward-backward loop asked how far a match reaches to the right.
    pub lcp_queries: u64,
    /// Times that it asked how far a match reaches to the left.
    pub lcs_queries: u64,
}

impl AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.backward_steps += other.backward_steps;
        self.lcp_queries += other.lcp_queries;
        self.lcs_queries += other.lcs_queries;
    }
}

/// The MEMs of a list of reads.
///
/// ```
/// use memfind::{IndexBuilder, Search};
///
/// let index = IndexBuilder::new().forward_only(true).add_sequence("T", "GATTAGATACAT")?.build()?;
/// let matches = index.search(&["TACATAGATTAG", "CCCCCC", "GATTAG"], &Search::new(4))?;
/// let counts: Vec<usize> = matches.per_read().map(|mems| mems.len()).collect();
/// assert_eq!(counts, [3, 0, 1]);
/// # Ok::<(), memfind::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Matches {
    pub(crate) mems: Vec<Mem>,
    /// Where each read's MEMs start in `mems`, and where the last end.
    pub(super) starts: Vec<usize>,
    pub(super) stats: Stats,
    /// The most occurrences to locate at a time.
    pub(super) slice: u64,
}

impl Matches {
    /// For each read in order, its MEMs by start.
    pub fn per_read(&self) -> impl ExactSizeIterator<Item = &[Mem]> {
        self.starts.array_windows().map(|&[start, end]| &self.mems[start..end])
    }

    /// The work that finding them took.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    pub(crate) fn of(&self, read: usize) -> &[Mem] {
        &self.mems[self.starts[read]..self.starts[read + 1]]
    }
}
