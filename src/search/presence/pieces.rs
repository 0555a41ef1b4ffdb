//! Cutting queries into pieces, so that threads share a long one and memory does not follow its length.

use std::ops::Range;

/// A piece has at least this many times L bases of its own, so that most of its letters are searched only once.
const MIN_WINDOWS: u64 = 8;

/// Part of a query. It answers for some of its letters, and has every window that overlaps those.
pub struct QueryPiece<'a> {
    pub letters: &'a [u8],
    /// Where they start in the query.
    pub offset: usize,
    /// The letters that it answers for.
    pub counted: Range<usize>,
    /// Whether those end the query.
    pub is_last: bool,
}

/// The pieces of all queries in order, in batches of about `piece_len` bases or of `max_pieces`. An empty query has one.
pub fn batches<'a>(
    queries: &[&'a [u8]],
    min_length: u64,
    piece_len: u64,
    max_pieces: usize,
) -> impl Iterator<Item = Vec<QueryPiece<'a>>> {
    let piece_len = piece_len.max(MIN_WINDOWS * min_length) as usize;
    let overlap = min_length as usize - 1;
    let mut pieces = queries.iter().flat_map(move |&query| {
        (0..query.len().max(1)).step_by(piece_len).map(move |start| {
            let end = query.len().min(start + piece_len);
            let offset = start.saturating_sub(overlap);
            QueryPiece {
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
        while letters < piece_len
            && batch.len() < max_pieces
            && let Some(piece) = pieces.next()
        {
            letters += piece.counted.len();
            batch.push(piece);
        }
        (!batch.is_empty()).then_some(batch)
    })
}
