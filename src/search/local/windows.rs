//! The rows of many windows of L letters, in O(log L) backward steps for each letter that they cover.
//!
//! In a tandem array a window starts at every unit, and searching for each would take L steps. But windows that
//! overlap share a *core*, from the last one's start to the first one's end, which is searched once. They are
//! then split in two halves, whose cores are longer, and so on down to single windows. A core grows at both ends,
//! by bidirectional search: it has rows in the BWT of the text, and its reverse complement in that of the reverse.

use std::cell::Cell;

use crate::index::{Direction, SingleIndex};
use crate::rindex::{Bwt, Rows};
use crate::seq::{Pattern, Place};

/// A window that occurs in the text.
pub struct WindowRows {
    /// The window's number among the starts that were asked for.
    pub number: usize,
    /// On the side of [`Direction::Left`].
    pub rows: Rows,
}

/// Letters that some consecutive windows all hold.
#[derive(Clone, Copy)]
struct Core {
    /// The numbers of the first window and the last.
    first: usize,
    last: usize,
    /// Where it lies in the pattern.
    start: Place,
    end: Place,
    /// The core's rows on the side that extends it to the left, and on the side that extends it to the right.
    left_rows: Rows,
    right_rows: Rows,
}

/// Searches the `len` letters from each of some starts, which are in increasing order.
pub fn search_windows(
    index: &SingleIndex,
    letters: Pattern,
    starts: &[Place],
    len: u64,
) -> Vec<WindowRows> {
    let all_rows = |direction| index.rindex(direction).bwt.all_rows();
    let mut cores = Vec::new();
    let mut first = 0;
    while let Some(&start) = starts.get(first) {
        let end = start + len;
        let count = starts[first..].iter().take_while(|&&other| other < end).count();
        cores.push(Core {
            first,
            last: first + count - 1,
            start: end,
            end,
            left_rows: all_rows(Direction::Left),
            right_rows: all_rows(Direction::Right),
        });
        first += count;
    }
    let mut found = Vec::new();
    while !cores.is_empty() {
        extend(index, letters, &mut cores, Direction::Right, |core| {
            core.end < starts[core.first] + len
        });
        extend(index, letters, &mut cores, Direction::Left, |core| core.start > starts[core.last]);
        for core in std::mem::take(&mut cores).into_iter().filter(|core| core.left_rows.count() > 0)
        {
            if core.first == core.last {
                found.push(WindowRows { number: core.first, rows: core.left_rows });
            } else {
                let middle = core.first.midpoint(core.last + 1);
                cores.extend([Core { last: middle - 1, ..core }, Core { first: middle, ..core }]);
            }
        }
    }
    found
}

/// Adds letters at one end of each core, for as long as it occurs and `is_short`.
#[inline(always)]
fn extend(
    index: &SingleIndex,
    letters: Pattern,
    cores: &mut [Core],
    direction: Direction,
    is_short: impl Fn(&Core) -> bool,
) {
    let bwt = &index.rindex(direction).bwt;
    let goes_on = |core: &Core| core.left_rows.count() > 0 && is_short(core);
    let cores = Cell::from_mut(cores).as_slice_of_cells();
    let next = |core: &Core| match direction {
        Direction::Left => (core.left_rows, letters.letter_before(core.start)),
        Direction::Right => (core.right_rows, 3 - letters.letter(core.end)),
    };
    bwt.interleave(
        cores.iter().filter(|core| goes_on(&core.get())),
        |core| next(&core.get()),
        |cell, step| {
            let mut core = cell.get();
            let (rows, letter) = next(&core);
            let narrow = |other| narrow(bwt, other, rows, letter, step.rows.count());
            if direction == Direction::Right {
                core = Core {
                    end: core.end + 1,
                    left_rows: narrow(core.left_rows),
                    right_rows: step.rows,
                    ..core
                };
            } else {
                core = Core { start: core.start - 1, left_rows: step.rows, ..core };
                // A single window has all of its right end by now.
                if core.first < core.last {
                    core.right_rows = narrow(core.right_rows);
                }
            }
            cell.set(core);
            goes_on(&core)
        },
    );
}

/// The `count` rows of the other side that survive a step from `rows` with `letter`. They are sorted by the letter's
/// complement, so those of the smaller letters come after them.
#[inline(always)]
fn narrow(bwt: &Bwt, other: Rows, rows: Rows, letter: u8, count: u64) -> Rows {
    let mut end = other.hi;
    if count < other.count() && letter > 0 {
        let smaller = &bwt.step_with_each(rows)[..usize::from(letter)];
        end = smaller.iter().fold(end, |end, stepped| end.saturating_sub(stepped.count()));
    }
    Rows::new(end.saturating_sub(count), count)
}
