//! The k-mers at which the graph branches, with all that a path needs to know of their rows.
//!
//! A *branch* is a k-mer that different letters precede or follow, or that starts or ends a segment. If different letters
//! follow it, or it ends a segment, it is a *join*. Its rows fall into *bands*: consecutive rows with one letter before the k-mer
//! and one after it. About one k-mer in twenty is a branch, and a path takes all others by an LF step of a single row.
//!
//! The build lists the bands as it sorts the text's suffixes, and tells their positions as it samples those.

use crate::error::Result;
use crate::rindex::{Row, Rows, SEPARATOR};
use crate::seq::Position;
use crate::store::{
    Records, Scratch, SharedInts, SortedMap, SortedMapBuilder, huge_vec, prefetch, reduce,
};

/// The letters that may follow a k-mer, in the order of their rows.
pub const NEXT_LETTERS: [u8; 5] = [SEPARATOR, 0, 1, 2, 3];
/// With two bits set for each band, the filter passes about one other row in sixty.
const BANDS_PER_WORD: u64 = 4;

/// ```text
/// 56    8 7                7 6                 6 5                        3 2             0
/// | rows | of a join       | starts its k-mer  | number in NEXT_LETTERS   | letter before |
/// ```
#[derive(Clone, Copy)]
struct Band(u64);

impl Band {
    const STARTS_KMER: u64 = 1 << 6;
    const OF_JOIN: u64 = 1 << 7;
    const ROWS_SHIFT: u32 = 8;

    fn len(self) -> u64 {
        self.0 >> Self::ROWS_SHIFT
    }

    fn next(self) -> usize {
        self.0 as usize >> 3 & 7
    }

    fn letter(self) -> u8 {
        self.0 as u8 & 7
    }
}

/// The branches among some consecutive rows, which count from the first of those.
#[derive(Default)]
pub struct BranchChunk {
    /// Each branch's letters, and each band, with its first row.
    kmers: Vec<[u64; 2]>,
    bands: Vec<[u64; 2]>,
}

impl BranchChunk {
    /// Adds a k-mer whose rows start at `row`. `parts` give the next letter's number in [`NEXT_LETTERS`], the letter before, and how many
    /// rows have those two.
    pub fn push(&mut self, kmer: u64, mut row: u64, parts: impl Iterator<Item = (usize, u8, u64)>) {
        let first = self.bands.len();
        self.kmers.push([kmer, row]);
        for (next, letter, len) in parts {
            let letters = (next as u64) << 3 | u64::from(letter);
            match self.bands[first..].last_mut() {
                Some([_, band]) if *band & 63 == letters => *band += len << Band::ROWS_SHIFT,
                _ => self.bands.push([row, len << Band::ROWS_SHIFT | letters]),
            }
            row += len;
        }
        let bands = &mut self.bands[first..];
        let [least, greatest] = [0, bands.len() - 1].map(|number| Band(bands[number][1]).next());
        if least == 0 || least < greatest {
            bands.iter_mut().for_each(|[_, band]| *band |= Band::OF_JOIN);
        }
        bands[0][1] |= Band::STARTS_KMER;
    }
}

/// The branches in temporary files, while the BWT is computed.
pub struct BranchList {
    pub k: u64,
    kmers: Records<[u64; 2]>,
    bands: Records<[u64; 2]>,
    largest: u64,
}

impl BranchList {
    pub fn new(k: u64, scratch: Scratch) -> Result<Self> {
        Ok(Self { k, kmers: scratch.records()?, bands: scratch.records()?, largest: 0 })
    }

    /// Takes chunks in order, each with the row that it counts from.
    pub fn append(&mut self, mut chunk: BranchChunk, first: Row) -> Result<()> {
        chunk.kmers.iter_mut().for_each(|[_, row]| *row += first.0);
        for [row, band] in &mut chunk.bands {
            *row += first.0;
            self.largest = self.largest.max(*band);
        }
        self.kmers.append(&chunk.kmers)?;
        self.bands.append(&chunk.bands)
    }

    /// For a BWT of so many rows, and a text whose greatest position is `end`. The bands have no positions yet.
    pub fn finish(self, rows: u64, end: Position) -> Result<Branches> {
        let count = self.bands.len();
        let mut map = SortedMapBuilder::new(count, rows, self.largest);
        let mut filter = huge_vec((count / BANDS_PER_WORD) as usize + 1, || 0);
        for bands in self.bands.chunks() {
            for [row, band] in bands? {
                map.push(row, band);
                let (word, bits) = filter_bits(Row(row), filter.len());
                filter[word] |= bits;
            }
        }
        let positions = SharedInts::new(count as usize, end.0);
        Ok(Branches { kmers: self.kmers, bands: map.finish(), positions, filter })
    }
}

#[inline(always)]
fn filter_bits(row: Row, words: usize) -> (usize, u64) {
    let hash = row.0.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (reduce(hash, words), 1 << (hash >> 20 & 63) | 1 << (hash >> 26 & 63))
}

pub struct Branches {
    /// Each one's letters and first row, in order.
    pub(super) kmers: Records<[u64; 2]>,
    /// From each band's first row to that [`Band`]. Its entries number the bands.
    pub(super) bands: SortedMap,
    positions: SharedInts,
    /// A Bloom filter of the bands' first rows.
    filter: Vec<u64>,
}

/// Consecutive rows of a k-mer with the same letter before them, and the position of the first.
#[derive(Clone, Copy)]
pub struct KmerRun {
    pub letter: u8,
    pub len: u64,
    pub position: Position,
}

/// The rows of a k-mer that one letter follows.
#[derive(Clone, Copy, Default)]
pub struct Inflow {
    pub len: u64,
    /// The position of the first, and in a branch its band.
    pub position: Position,
    pub band: usize,
}

/// The rows of one k-mer, divided in both ways.
#[derive(Default)]
pub struct KmerRows {
    pub rows: Rows,
    pub runs: Vec<KmerRun>,
    /// For each of [`NEXT_LETTERS`].
    pub inflows: [Inflow; 5],
    /// How many rows have each letter before them, and the position of the first of those.
    pub outflows: [(u64, Position); 5],
}

impl KmerRows {
    /// The commonest base before the k-mer, and the first of equals. A path goes on with that one, if any row has it.
    #[inline]
    pub fn commonest(&self) -> u8 {
        let count = |letter: u8| self.outflows[usize::from(letter)].0;
        (1..4).fold(0, |best, letter| if count(letter) > count(best) { letter } else { best })
    }
}

impl Branches {
    /// Prefetches what [`Self::may_start_band`] reads.
    #[inline(always)]
    pub fn prefetch_filter(&self, row: Row) {
        prefetch(&self.filter, filter_bits(row, self.filter.len()).0);
    }

    #[inline(always)]
    pub fn may_start_band(&self, row: Row) -> bool {
        let (word, bits) = filter_bits(row, self.filter.len());
        self.filter[word] & bits == bits
    }

    /// Tells the positions of some rows, from any thread. Those that start no band are ignored.
    pub fn set_positions(&self, rows: &[(Row, Position)]) {
        const AT_ONCE: usize = 64;
        let (mut buckets, mut found) = (Vec::new(), Vec::new());
        for rows in rows.chunks(AT_ONCE) {
            rows.iter().for_each(|(row, _)| self.bands.prefetch(row.0));
            buckets.extend(rows.iter().map(|(row, _)| self.bands.bucket(row.0)));
            for (bucket, (row, position)) in buckets.drain(..).zip(rows) {
                found.extend(self.bands.find(row.0, &bucket).map(|band| (band, position.0)));
            }
        }
        self.positions.set_all(&found);
    }

    /// The number of the band that starts at a row, if any.
    pub(super) fn band_at(&self, row: Row) -> Option<usize> {
        self.bands.find(row.0, &self.bands.bucket(row.0))
    }

    pub(super) fn is_of_join(&self, band: usize) -> bool {
        self.bands.value(band) & Band::OF_JOIN != 0
    }

    /// Prefetches what [`Self::read`] reads first.
    #[inline(always)]
    pub(super) fn prefetch_band(&self, band: usize) {
        self.bands.prefetch_value(band);
        self.positions.prefetch(band);
    }

    /// Fills `kmer` with the rows of the branch that has a band, which starts at `row`.
    pub(super) fn read(&self, mut number: usize, mut row: Row, kmer: &mut KmerRows) {
        let mut band = Band(self.bands.value(number));
        while band.0 & Band::STARTS_KMER == 0 {
            number -= 1;
            band = Band(self.bands.value(number));
            row -= band.len();
        }
        kmer.rows = Rows::new(row, 0);
        kmer.runs.clear();
        (kmer.inflows, kmer.outflows) = Default::default();
        loop {
            let (letter, len) = (band.letter(), band.len());
            let position = Position(self.positions.get(number));
            match kmer.runs.last_mut() {
                Some(run) if run.letter == letter => run.len += len,
                _ => kmer.runs.push(KmerRun { letter, len, position }),
            }
            let inflow = &mut kmer.inflows[band.next()];
            if inflow.len == 0 {
                (inflow.position, inflow.band) = (position, number);
            }
            inflow.len += len;
            let (count, first) = &mut kmer.outflows[usize::from(letter)];
            *first = std::hint::select_unpredictable(*count == 0, position, *first);
            *count += len;
            kmer.rows.hi += len;
            number += 1;
            band = Band(self.bands.value(number));
            if band.0 & Band::STARTS_KMER != 0 || number == self.bands.len() {
                return;
            }
        }
    }
}
