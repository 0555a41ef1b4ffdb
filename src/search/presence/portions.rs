//! Cutting queries into portions, so that threads share a long one and memory does not follow its length.

use std::ops::Range;

/// A portion has at least this many times L bases of its own, so that most of its letters are searched only once.
const MIN_WINDOWS: u64 = 8;

/// Part of a query. It answers for the letters that are `counted`, and holds every window that overlaps any of them.
pub struct QueryPortion<'a> {
    pub letters: &'a [u8],
    /// Where `letters` start in the query.
    pub offset: usize,
    /// The letters that it answers for.
    pub counted: Range<usize>,
    /// Whether the counted letters end the query.
    pub is_last: bool,
}

/// The portions of all queries in order, in batches of about `portion_len` bases or of `max_portions`. An empty query has one.
pub fn batches<'a>(
    queries: &[&'a [u8]],
    min_length: u64,
    portion_len: u64,
    max_portions: usize,
) -> impl Iterator<Item = Vec<QueryPortion<'a>>> {
    let portion_len = portion_len.max(MIN_WINDOWS * min_length) as usize;
    let overlap = min_length as usize - 1;
    let mut portions = queries.iter().flat_map(move |&query| {
        (0..query.len().max(1)).step_by(portion_len).map(move |start| {
            let end = query.len().min(start + portion_len);
            let offset = start.saturating_sub(overlap);
            QueryPortion {
                letters: &query[offset..query.len().min(end + overlap)],
                offset,
                counted: start - offset..end - offset,
                is_last: end == query.len(),
            }
        })
    });
    std::iter::from_fn(move || {
        let mut batch = Vec::new();
        let mut letters = 0;
        while letters < portion_len
            && batch.len() < max_portions
            && let Some(portion) = portions.next()
        {
            letters += portion.counted.len();
            batch.push(portion);
        }
        (!batch.is_empty()).then_some(batch)
    })
}
