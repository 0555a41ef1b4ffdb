//! Ranks among runs that are given by their lengths. `avx2.rs` has the same for that instruction set.

/// The most runs in a block.
pub const MAX_RUNS: usize = 32;

/// The run at an offset of a block.
pub struct LocalRun {
    pub letter: u8,
    /// The occurrences of the letter in the block before the offset.
    pub rank: u32,
    pub end: u32,
}

/// The runs of one block, unpacked. They cover fewer than 2^16 rows.
pub trait RunLengths: Copy {
    /// The occurrences of `letter` before each of two offsets.
    fn ranks(self, letter: u8, offsets: [u16; 2]) -> [u16; 2];

    /// Whether the row at an offset has `letter`.
    fn has(self, letter: u8, offset: u16) -> bool;

    fn run_at(self, offset: u16) -> LocalRun;
}

/// Each run as `length << 3 | letter`, and where each starts.
#[derive(Clone, Copy)]
pub struct PlainLengths {
    runs: [u16; MAX_RUNS],
    starts: [u16; MAX_RUNS],
}

impl PlainLengths {
    #[inline(always)]
    pub fn new(runs: [u16; MAX_RUNS]) -> Self {
        let mut starts = [0u16; MAX_RUNS];
        for slot in 1..MAX_RUNS {
            starts[slot] = starts[slot - 1].wrapping_add(runs[slot - 1] >> 3);
        }
        Self { runs, starts }
    }

    #[inline(always)]
    fn rank(self, letter: u8, offset: u16) -> u16 {
        self.runs.iter().zip(self.starts).fold(0, |rank, (&run, start)| {
            let len = if run & 7 == u16::from(letter) { run >> 3 } else { 0 };
            rank.wrapping_add(len.min(offset.saturating_sub(start)))
        })
    }
}

impl RunLengths for PlainLengths {
    #[inline(always)]
    fn ranks(self, letter: u8, [first, second]: [u16; 2]) -> [u16; 2] {
        [self.rank(letter, first), self.rank(letter, second)]
    }

    #[inline(always)]
    fn has(self, letter: u8, offset: u16) -> bool {
        self.rank(letter, offset.saturating_add(1)) > self.rank(letter, offset)
    }

    #[inline(always)]
    fn run_at(self, offset: u16) -> LocalRun {
        let slot = self.starts[1..].iter().filter(|&&start| start <= offset).count();
        let letter = self.runs[slot] as u8 & 7;
        let end = u32::from(self.starts[slot]) + u32::from(self.runs[slot] >> 3);
        LocalRun { letter, rank: self.rank(letter, offset).into(), end }
    }
}
