//! Sorts a parse that is held in memory, by its suffix array.
//!
//! It takes linear time, and a few words for each symbol.

use super::word::{AHEAD, Word, needs_wide};
use super::{Parse, SortPlan, SymbolRun, Visit};
use crate::error::Result;
use crate::seq::Position;
use crate::store::{IntsBuilder, huge_vec, prefetch};

/// Where only the ends of runs need positions, one symbol in 2^this has its position stored.
const SPARSE_SHIFT: u32 = 3;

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

    // A run as its symbol's rank, its length, and the places of its first and last suffix. The empty one comes first.
    let mut emit = |rank: W, len, first, last| {
        let first_position = position(first);
        let last = if last == first { first_position } else { position(last) };
        visit(SymbolRun { symbol: by_rank[rank.get()], len, first: first_position, last })
    };
    let mut rank = text[text.len() - 1];
    let mut len = 1;
    let mut first = text.len();
    let mut last = text.len();
    for (row, suffix) in suffixes.iter().enumerate() {
        if let Some(later) = suffixes.get(row + AHEAD) {
            prefetch(&text, later.get().wrapping_sub(1));
            offsets.prefetch(later.get() >> shift);
        }
        let place = suffix.get();
        let Some(before) = place.checked_sub(1).map(|before| text[before]) else { continue };
        if !merges || before != rank {
            emit(rank, len, first, last)?;
            rank = before;
            len = 0;
            first = place;
        }
        len += 1;
        last = place;
    }
    emit(rank, len, first, last)?;
    let starts = suffixes.iter().take_while(|suffix| text[suffix.get()].get() < initial as usize);
    Ok(starts.map(|suffix| position(suffix.get())).collect())
}
