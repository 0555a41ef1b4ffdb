//! The rows of many windows of L letters, in O(log L) backward steps for each letter that they cover.
//!
//! In a tandem array a window starts at every unit, and searching for each would take L steps. But windows that
//! overlap share a *core*, from the last one's start to the first one's end, which is searched once. They are
//! then split in two halves, whose cores are longer, and so on down to single windows. A core grows at both ends,
//! by bidirectional search: it has rows in the BWT of the text, and its reverse complement in that of the reverse.

use std::ops::Range;

use crate::index::{Direction, Index};
use crate::rindex::{IN_FLIGHT, Rows, Stepper, with_bwt};
use crate::seq::{Pattern, Place};

/// A window that occurs in the text.
pub struct WindowRows {
    /// Its number among the starts that were asked for.
    pub number: usize,
    /// On the side of [`Direction::Left`].
    pub rows: Rows,
}

/// Letters that some consecutive windows all hold.
#[derive(Clone)]
struct Core {
    windows: Range<usize>,
    /// Its place in the pattern.
    span: Range<Place>,
    /// Its rows on the side that extends it to the left, and on the other.
    left_rows: Rows,
    right_rows: Rows,
}

/// Searches the `len` letters from each of some starts, which are in increasing order.
pub fn search_windows(
    index: &Index,
    letters: Pattern,
    starts: &[Place],
    len: u64,
) -> Vec<WindowRows> {
    let all_rows = |direction| index.side(direction).rindex.bwt.all_rows();
    let mut cores = Vec::new();
    let mut first = 0;
    while let Some(&start) = starts.get(first) {
        let end = start + len;
        let count = starts[first..].iter().take_while(|&&other| other < end).count();
        cores.push(Core {
            windows: first..first + count,
            span: end..end,
            left_rows: all_rows(Direction::Left),
            right_rows: all_rows(Direction::Right),
        });
        first += count;
    }
    let mut found = Vec::new();
    while !cores.is_empty() {
        extend(index, letters, &mut cores, Direction::Right, |core| {
            core.span.end < starts[core.windows.start] + len
        });
        extend(index, letters, &mut cores, Direction::Left, |core| {
            core.span.start > starts[core.windows.end - 1]
        });
        for core in std::mem::take(&mut cores).into_iter().filter(Core::occurs) {
            let Range { start, end } = core.windows;
            if end - start == 1 {
                found.push(WindowRows { number: start, rows: core.left_rows });
            } else {
                let halves = [start..start.midpoint(end), start.midpoint(end)..end];
                cores.extend(halves.map(|windows| Core { windows, ..core.clone() }));
            }
        }
    }
    found
}

/// Adds letters at one end of each core, for as long as it occurs and `is_short`.
#[inline(always)]
fn extend(
    index: &Index,
    letters: Pattern,
    cores: &mut [Core],
    direction: Direction,
    is_short: impl Fn(&Core) -> bool,
) {
    let goes_on = |core: &Core| core.occurs() && is_short(core);
    let mut waiting = cores.iter_mut().filter(|core| goes_on(core)).map(|core| (core, [0; 2]));
    let mut searches = Vec::new();
    with_bwt!(&index.side(direction).rindex.bwt, |bwt| loop {
        searches.extend(waiting.by_ref().take(IN_FLIGHT - searches.len()));
        if searches.is_empty() {
            break;
        }
        for (core, _) in &searches {
            bwt.prefetch_both(core.rows(direction));
        }
        for (core, blocks) in &mut searches {
            *blocks = bwt.fetch_both(core.rows(direction));
        }
        // A closure would be compiled without the processor's extensions.
        for (core, blocks) in &mut searches {
            core.grow(
                letters,
                direction,
                FetchedStep { bwt, rows: core.rows(direction), blocks: *blocks },
            );
        }
        searches.retain(|(core, _)| goes_on(core));
    });
}

impl Core {
    fn occurs(&self) -> bool {
        self.left_rows.count() > 0
    }

    #[inline(always)]
    fn rows(&self, direction: Direction) -> Rows {
        if direction == Direction::Left { self.left_rows } else { self.right_rows }
    }

    /// Takes in the next letter.
    #[inline(always)]
    fn grow(&mut self, letters: Pattern, direction: Direction, step: FetchedStep<impl Stepper>) {
        if direction == Direction::Left {
            self.span.start -= 1;
            let letter = letters.letter(self.span.start);
            self.left_rows = step.with(letter);
            // A single window has all of its right end by now.
            if self.windows.len() > 1 {
                self.right_rows = step.narrow(self.right_rows, self.left_rows.count(), letter);
            }
        } else {
            let complement = 3 - letters.letter(self.span.end);
            self.span.end += 1;
            self.right_rows = step.with(complement);
            self.left_rows = step.narrow(self.left_rows, self.right_rows.count(), complement);
        }
    }
}

/// A backward step from some rows, whose blocks have been fetched.
struct FetchedStep<S> {
    bwt: S,
    rows: Rows,
    blocks: [usize; 2],
}

impl<S: Stepper> FetchedStep<S> {
    #[inline(always)]
    fn with(&self, letter: u8) -> Rows {
        self.bwt.step(letter, self.rows, self.blocks)
    }

    /// The `count` of the other side's rows that survive the step with `letter`. They are sorted by the letter's
    /// complement, so those of the smaller letters come after them.
    #[inline(always)]
    fn narrow(&self, other_rows: Rows, count: u64, letter: u8) -> Rows {
        let mut end = other_rows.hi;
        if count < other_rows.count() {
            for smaller in 0..letter {
                end = end.saturating_sub(self.with(smaller).count());
            }
        }
        Rows::new(end.saturating_sub(count), count)
    }
}
