//! Sorts a parse that is held in memory, by its suffix array.
//!
//! It takes linear time, and a few words for each symbol.

use rayon::prelude::*;

use super::word::{AHEAD, Word, needs_wide};
use super::{Parse, SortPlan, SymbolRun, Visit};
use crate::error::Result;
use crate::seq::Position;
use crate::store::{IntsBuilder, huge_vec, prefetch};

/// Where only the ends of runs need positions, one symbol in 2^this has its position stored.
const SPARSE_SHIFT: u32 = 3;

/// The rows of a task, and the tasks for each thread whose runs are held at a time.
const TASK: usize = 1 << 12;
const TASKS_PER_THREAD: usize = 8;

/// As [`super::sort`].
pub fn sort(parse: Parse, origin: Position, plan: SortPlan, visit: Visit) -> Result<Vec<Position>> {
    let merges = plan.period.is_some();
    if plan.wide || needs_wide(parse.symbols.len()) {
        sort_as::<i64>(parse, origin, merges, visit)
    } else {
        sort_as::<i32>(parse, origin, merges, visit)
    }
}

fn sort_as<W: Word>(
    parse: Parse,
    origin: Position,
    merges: bool,
    visit: Visit,
) -> Result<Vec<Position>> {
    let Parse { symbols, ranks, by_rank, weights, initial } = parse;
    let mut text = huge_vec(symbols.len() as usize, || W::new(0));
    let mut places = text.iter_mut();
    for chunk in symbols.chunks() {
        for (symbol, place) in chunk?.into_iter().zip(&mut places) {
            *place = W::new(ranks[symbol as usize] as usize);
        }
    }
    drop((symbols, ranks));
    let suffixes = W::suffix_array(&mut text)?;

    let shift = if merges { SPARSE_SHIFT } else { 0 };
    let letters = |symbols: &[W]| symbols.iter().map(|symbol| weights[symbol.get()]).sum::<u64>();
    let mut offsets = IntsBuilder::new(letters(&text));
    let mut offset = 0;
    for symbols in text.chunks(1 << shift) {
        offsets.push(offset);
        offset += letters(symbols);
    }
    offsets.push(offset);
    let offsets = offsets.finish();
    let position = |place: usize| {
        origin + offsets.get(place >> shift) + letters(&text[place >> shift << shift..place])
    };

    // The runs of some rows. Each has the places of its first and last suffix until they are turned into positions.
    let runs_of = |suffixes: &[W]| {
        let mut runs: Vec<(W, u64, [usize; 2])> = Vec::new();
        for (row, suffix) in suffixes.iter().enumerate() {
            if let Some(later) = suffixes.get(row + AHEAD) {
                prefetch(&text, later.get().wrapping_sub(1));
            }
            let place = suffix.get();
            let Some(before) = place.checked_sub(1).map(|before| text[before]) else { continue };
            match runs.last_mut() {
                Some((rank, len, [_, last])) if merges && *rank == before => {
                    (*len, *last) = (*len + 1, place)
                }
                _ => runs.push((before, 1, [place; 2])),
            }
        }
        let with_positions =
            |(number, &(rank, len, [first, last])): (usize, &(W, u64, [usize; 2]))| {
                if let Some((_, _, later)) = runs.get(number + AHEAD) {
                    later.iter().for_each(|place| offsets.prefetch(place >> shift));
                }
                let first = position(first);
                let last = if len == 1 { first } else { position(last) };
                SymbolRun { symbol: by_rank[rank.get()], len, first, last }
            };
        Vec::from_iter(runs.iter().enumerate().map(with_positions))
    };
    // The empty suffix comes first.
    let mut open = runs_of(&[W::new(text.len())])[0];
    for wave in suffixes.chunks(TASK * TASKS_PER_THREAD * rayon::current_num_threads()) {
        for run in wave.par_chunks(TASK).map(runs_of).collect::<Vec<_>>().into_iter().flatten() {
            if merges && run.symbol == open.symbol {
                (open.len, open.last) = (open.len + run.len, run.last);
            } else {
                visit(std::mem::replace(&mut open, run))?;
            }
        }
    }
    visit(open)?;
    let starts = suffixes.iter().take_while(|suffix| text[suffix.get()].get() < initial as usize);
    Ok(starts.map(|suffix| position(suffix.get())).collect())
}
