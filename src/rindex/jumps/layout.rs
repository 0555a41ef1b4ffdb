//! Chooses the records to keep, links them to their successors, and lays them out in chains.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::search::Draft;
use super::{HEAD, Head, Jumps, NONE};
use crate::store::Table;

pub fn arrange(mut drafts: Vec<Draft>, budget: u64) -> Jumps {
    drafts.par_sort_by_key(|draft| Reverse(draft.target.count()));
    let (mut size, words) = (0, |draft: &Draft| HEAD + draft.ranges.len());
    drafts.retain(|draft| {
        // One more word pays for its place in the table.
        size += words(draft) as u64 + 1;
        size <= (budget / 4).min(NONE.into())
    });
    drafts.shrink_to_fit();
    drafts.par_sort_unstable_by_key(|draft| draft.first);

    let successors = successors(&drafts);
    let (order, mut addresses, mut size) = (chains(&successors), vec![0; drafts.len()], 0);
    for &number in &order {
        addresses[number] = size as u32;
        size += words(&drafts[number]);
    }
    let mut records = Vec::with_capacity(size);
    for number in order {
        let Draft { phrase, first, ref ranges, target } = drafts[number];
        let high_bits = (first >> 32) << 14 | (target.lo >> 32) << 23;
        let head = Head {
            letters: bytemuck::cast(phrase.letters),
            successor: successors[number].map_or(NONE, |(successor, _)| addresses[successor]),
            first: first as u32,
            target: target.lo as u32,
            more: (ranges.len() as u64 | (phrase.len - 1) << 8 | high_bits) as u32,
        };
        records.extend(bytemuck::cast::<_, [u32; HEAD]>(head));
        records.extend(ranges);
    }
    let at_anchors =
        drafts.iter().zip(addresses).filter(|(draft, _)| draft.phrase.ends_at_anchor());
    let mut hashes: Vec<_> =
        at_anchors.map(|(draft, address)| (draft.phrase.hash(), address.into())).collect();
    hashes.par_sort_unstable();
    Jumps { table: Table::new(hashes.iter().copied()), records: records.into() }
}

/// For each record, the one that takes the most of its target rows, and how many those are.
fn successors(drafts: &[Draft]) -> Vec<Option<(usize, u64)>> {
    // No row is in two records, so these do not overlap.
    let mut ranges: Vec<(u64, u32, u32)> = Vec::new();
    for (draft, number) in drafts.iter().zip(0..) {
        let bounds = draft.ranges.iter().map(|range| (range & 0xffff, range >> 16));
        ranges.extend(
            bounds.map(|(start, end)| (draft.first + u64::from(start), end - start, number)),
        );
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
