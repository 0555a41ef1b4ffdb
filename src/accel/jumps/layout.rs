//! Chooses the records to keep, links them to their successors, and lays them out in chains.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::discover::Draft;
use super::record::{MAX_ROW, NONE};
use crate::store::{Table, TableBuilder, TableShape};

/// With two records to a bucket, under one look-up in a hundred finds another's.
const CHECK_BITS: u32 = 8;
const RECORDS_PER_BUCKET: usize = 2;

/// The table and the words of the records.
pub fn arrange(mut drafts: Vec<Draft>, budget: u64) -> (Table, Vec<u32>) {
    drafts.retain(|draft| draft.first_row().max(draft.target.lo) < MAX_ROW);
    // In 256ths, so that the division keeps a fraction.
    let rows_per_word = |draft: &Draft| (draft.target.count() << 8) / draft.words() as u64;
    drafts.par_sort_by_cached_key(|draft| Reverse(rows_per_word(draft)));
    let mut size = 0;
    drafts.retain(|draft| {
        // One more word pays for its place in the table.
        size += draft.words() as u64 + 1;
        size <= (budget / 4).min(NONE.into())
    });
    drafts.shrink_to_fit();
    drafts.par_sort_by_cached_key(Draft::first_row);

    let successors = successors(&drafts);
    let (order, mut addresses, mut size) = (chains(&successors), vec![0; drafts.len()], 0);
    for &number in &order {
        addresses[number] = size as u32;
        size += drafts[number].words();
    }
    let mut records = Vec::with_capacity(size);
    for number in order {
        let successor = successors[number].map_or(NONE, |(successor, _)| addresses[successor]);
        drafts[number].write(successor, &mut records);
    }
    let at_anchors =
        drafts.iter().zip(addresses).filter(|(draft, _)| draft.phrase.ends_at_anchor());
    let mut hashes: Vec<_> =
        at_anchors.map(|(draft, address)| (draft.phrase.hash(), address)).collect();
    hashes.par_sort_unstable();
    let shape =
        TableShape { buckets: hashes.len() / RECORDS_PER_BUCKET + 1, check_bits: CHECK_BITS };
    let mut table = TableBuilder::new(shape, hashes.len() as u64, size as u64);
    hashes.into_iter().for_each(|(hash, address)| table.push(shape.slot(hash), address.into()));
    (table.finish(), records)
}

/// For each record, the one that takes the most of its target rows, and how many those are.
fn successors(drafts: &[Draft]) -> Vec<Option<(usize, u64)>> {
    // No row is in two records, so these do not overlap.
    let mut ranges: Vec<(u64, u32, u32)> = Vec::new();
    for (draft, number) in drafts.iter().zip(0..) {
        let range =
            |&(start, end): &(u32, u32)| (draft.origin + u64::from(start), end - start, number);
        ranges.extend(draft.ranges.iter().map(range));
    }
    ranges.par_sort_unstable();
    let successor = |shares: &mut Vec<(usize, u64)>, draft: &Draft| {
        let (target, end) = (draft.target, |range: &(u64, u32, u32)| range.0 + u64::from(range.1));
        let later = &ranges[ranges.partition_point(|range| end(range) <= target.lo)..];
        shares.clear();
        for range in later.iter().take_while(|range| range.0 < target.hi) {
            shares.push((range.2 as usize, end(range).min(target.hi) - range.0.max(target.lo)));
        }
        shares.sort_unstable();
        let totals = shares.chunk_by(|a, b| a.0 == b.0);
        totals
            .map(|own| (own[0].0, own.iter().map(|share| share.1).sum()))
            .max_by_key(|total| total.1)
    };
    drafts.par_iter().map_init(Vec::new, successor).collect()
}

/// An order in which each record comes right after the one that sends it the most rows.
fn chains(successors: &[Option<(usize, u64)>]) -> Vec<usize> {
    let mut senders = vec![None; successors.len()];
    for (number, &link) in successors.iter().enumerate() {
        if let Some((successor, rows)) = link {
            senders[successor] = senders[successor].max(Some((rows, number)));
        }
    }
    let follower = |&number: &usize| {
        let (successor, rows) = successors[number]?;
        (senders[successor] == Some((rows, number))).then_some(successor)
    };
    let (mut order, mut placed) = (Vec::new(), vec![false; successors.len()]);
    // A repeat can close a chain into a ring, which has no head.
    let heads = (0..successors.len()).filter(|&number| senders[number].is_none());
    for head in heads.chain(0..successors.len()) {
        let chain = std::iter::successors(Some(head), follower);
        order.extend(chain.take_while(|&number| !std::mem::replace(&mut placed[number], true)));
    }
    order
}
