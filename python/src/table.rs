//! The MEMs of many reads, as columns.

use memfind::{Error, Index, Search, Strand};
use rayon::prelude::*;

use crate::convert::Text;

pub const COLUMNS: [&str; 7] = ["read", "start", "end", "count", "ref", "strand", "ref_start"];
/// So few reads and letters, with their MEMs, stay in the processor's cache.
const READS_AT_A_TIME: usize = 2048;
const LETTERS_AT_A_TIME: usize = 1 << 20;

type Table = [Vec<i64>; COLUMNS.len()];

/// It uses the current rayon pool only if there are more letters than are searched at a time.
pub fn search(index: &Index, reads: &[Text], search: &Search) -> memfind::Result<Table> {
    let mut groups = Vec::new();
    let mut first = 0;
    let mut letters = 0;
    let mut total = 0;
    for (number, read) in reads.iter().enumerate() {
        if number - first == READS_AT_A_TIME || letters >= LETTERS_AT_A_TIME {
            groups.push(first..number);
            first = number;
            letters = 0;
        }
        letters += read.as_ref().len();
        total += read.as_ref().len();
    }
    if total < LETTERS_AT_A_TIME {
        return rows(index, reads, 0, search);
    }
    groups.push(first..reads.len());
    let parts: Vec<_> = groups
        .into_par_iter()
        .map(|group| rows(index, &reads[group.clone()], group.start, search))
        .collect();
    let parts = parts.into_iter().collect::<memfind::Result<Vec<Table>>>()?;
    let mut table = Table::default();
    table.par_iter_mut().enumerate().for_each(|(column, all)| {
        *all = parts.iter().map(|part| &part[column][..]).collect::<Vec<_>>().concat();
    });
    Ok(table)
}

/// `first` is the number of the first read.
fn rows(index: &Index, reads: &[Text], first: usize, search: &Search) -> memfind::Result<Table> {
    let matches = index.search(reads, search).map_err(|error| match error {
        Error::Input(fault) if first > 0 => {
            Error::Input(format!("counting from read {first}, {fault}"))
        }
        error => error,
    })?;
    let count = matches.per_read().map(<[_]>::len).sum();
    let mut table: Table = std::array::from_fn(|_| Vec::with_capacity(count));
    let mut places = index.locate_many(matches.per_read().flatten(), 1);
    for (read, mems) in (first..).zip(matches.per_read()) {
        for (mem, (_, place)) in mems.iter().zip(&mut places) {
            let strand = if place.strand == Strand::Forward { 1 } else { -1 };
            let [read, start, end, sequence] =
                [read, mem.start(), mem.end(), place.sequence].map(|number| number as i64);
            let row = [read, start, end, mem.count() as i64, sequence, strand, place.start as i64];
            table.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        }
    }
    Ok(table)
}
