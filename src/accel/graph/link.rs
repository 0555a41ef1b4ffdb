//! Links each exit to its entry and back, and lists the landmarks, once every node has its address.
//!
//! An exit and an entry belong together if they spell the same k + 1 letters. Both are sorted by those, a share at a time:
//! O(E log E) time for E edges, and a pass over the nodes for each share.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::node::{LOCATION_BYTES, Location, Node};
use super::{LANDMARKS_PER_WORD, NodeFormat, landmark_bits};
use crate::rindex::SEPARATOR;
use crate::store::{
    PADDING, Padded, Table, TableBuilder, TableShape, mix, prefetch, reduce, set_bits_at,
    sort_by_key,
};

/// The shares in which edges or landmarks are sorted, so that they take less memory than the nodes.
const PASSES: usize = 4;
/// The edges that are linked together, so that their cache misses overlap; and those whose links are held at a time.
const AT_ONCE: usize = 32;
const WAVE: usize = 1 << 15;
/// With two landmarks to a bucket, one look-up in 32 also finds another's.
const CHECK_BITS: u32 = 6;
const LANDMARKS_PER_BUCKET: usize = 2;

pub(super) fn all_nodes(nodes: &[u8], format: NodeFormat) -> impl Iterator<Item = Node<'_>> {
    let node_at = move |address| {
        (address < nodes.len().saturating_sub(PADDING) as u64)
            .then(|| Node::new(Padded::new(nodes), address, format))
    };
    std::iter::successors(node_at(PADDING as u64), move |node| node_at(node.end()))
}

/// One end of an edge.
#[derive(Clone, Copy)]
struct EdgeEnd {
    /// `the k + 1 letters << 1`, plus 1 for an entry.
    key: u64,
    /// `its node's address << 8 | its number among the node's exits or entries`
    place: u64,
}

impl EdgeEnd {
    fn address(self) -> u64 {
        self.place >> 8
    }

    fn number(self) -> u64 {
        self.place & 0xff
    }
}

/// What `find` gives for all nodes, in any order. `parts` has the addresses that divide those among the threads.
fn gather<T: Send + Copy>(
    nodes: &[u8],
    parts: &[u64],
    format: NodeFormat,
    find: impl Fn(Node, &mut Vec<T>) + Sync,
) -> Vec<T> {
    let all = Mutex::new(Vec::new());
    parts.par_windows(2).for_each_init(Vec::new, |found, part| {
        let mut address = part[0];
        while address < part[1] {
            prefetch(nodes, address as usize + 1024);
            let node = Node::new(Padded::new(nodes), address, format);
            find(node, found);
            address = node.end();
        }
        all.lock().unwrap_or_else(PoisonError::into_inner).append(found);
    });
    all.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Pushes an item if it is wanted, without a branch.
#[inline(always)]
fn push_if<T>(items: &mut Vec<T>, item: T, is_wanted: bool) {
    items.push(item);
    items.truncate(items.len() - usize::from(!is_wanted));
}

pub fn connect(nodes: &mut [u8], parts: &[u64], format: NodeFormat) {
    for pass in 0..PASSES {
        let mut ends = gather(nodes, parts, format, |node, ends| {
            let mut add = |letters: u64, letter: u8, is_entry: bool, number: u64| {
                let key = letters << 1 | u64::from(is_entry);
                let is_wanted = (letter < SEPARATOR) & (reduce(mix(letters), PASSES) == pass);
                push_if(ends, EdgeEnd { key, place: node.address << 8 | number }, is_wanted);
            };
            for exit in 0..node.exits {
                let (offset, letter) = node.key_at(node.exit_key(exit));
                add(u64::from(letter) << (2 * format.k) | node.kmer(offset), letter, false, exit);
            }
            for entry in 0..node.entries {
                let (offset, letter) = node.key_at(node.entry_key(entry));
                add(node.kmer(offset) << 2 | u64::from(letter), letter, true, entry);
            }
        });
        sort_by_key(&mut ends, |end| end.key);
        // An end stays alone if the other is at an opaque node.
        let mut edges = ends.windows(2).filter(|two| two[0].key ^ two[1].key == 1).peekable();
        while edges.peek().is_some() {
            let wave = Vec::from_iter(edges.by_ref().take(WAVE).map(|two| [two[0], two[1]]));
            let bytes = Padded::new(nodes);
            let links = wave.par_chunks(AT_ONCE).flat_map_iter(|edges| {
                edges.as_flattened().iter().for_each(|end| bytes.prefetch(end.address()));
                edges.as_flattened().iter().for_each(|end| bytes.prefetch(end.address() + 64));
                edges.iter().map(|&edge| links_of(bytes, edge, format))
            });
            for links in links.collect_vec_list().iter().flat_map(|links| links.chunks(AT_ONCE)) {
                let links = links.as_flattened();
                links.iter().for_each(|&(byte, _)| prefetch(nodes, byte as usize));
                links.iter().for_each(|&(byte, value)| set_bits_at(nodes, 8 * byte, value));
            }
        }
    }
}

/// The values that link an exit to an entry and back, each after the byte where it goes.
#[inline]
fn links_of(bytes: Padded, [exit, entry]: [EdgeEnd; 2], format: NodeFormat) -> [(u64, u64); 3] {
    let source = Node::new(bytes, exit.address(), format);
    let target = Node::new(bytes, entry.address(), format);
    let from = Location::new(source.address, source.key_at(source.exit_key(exit.number())).0);
    let to = Location::new(target.address, target.key_at(target.entry_key(entry.number())).0);
    let link = source.exit_link(exit.number());
    [
        (link, to.0),
        (link + LOCATION_BYTES, target.slot_at(target.entry_slot(entry.number()))),
        (target.entry_link(entry.number()), from.0),
    ]
}

/// For each stretch of a node that one word decides, its first offset and the [`landmark_bits`] of its k-mers.
#[inline(always)]
fn landmark_words(node: Node) -> impl Iterator<Item = (u64, u64)> {
    (0..=node.last_offset / LANDMARKS_PER_WORD).map(move |word| {
        let first = word * LANDMARKS_PER_WORD;
        let kmers = (node.last_offset + 1 - first).min(LANDMARKS_PER_WORD);
        (first, landmark_bits(node.letters(first)) & ((1 << (2 * kmers)) - 1))
    })
}

pub fn list_landmarks(nodes: &[u8], parts: &[u64], format: NodeFormat) -> Table {
    let words = all_nodes(nodes, format).flat_map(landmark_words);
    let count = words.map(|(_, bits)| bits.count_ones() as usize).sum::<usize>();
    let shape = TableShape { buckets: count / LANDMARKS_PER_BUCKET + 1, check_bits: CHECK_BITS };
    let mut table = TableBuilder::new(shape, count as u64, Location::new(nodes.len() as u64, 0).0);
    for pass in 0..PASSES {
        let mut landmarks = gather(nodes, parts, format, |node, landmarks| {
            for (first, mut bits) in landmark_words(node) {
                while bits != 0 {
                    let offset = first + u64::from(bits.trailing_zeros() / 2);
                    bits &= bits - 1;
                    let hash = mix(node.kmer(offset));
                    let location = Location::new(node.address, offset);
                    push_if(landmarks, (hash, location.0), reduce(hash, PASSES) == pass);
                }
            }
        });
        // Two k-mers may share a hash, so the location settles their order.
        sort_by_key(&mut landmarks, |&(hash, location)| {
            u128::from(hash) << 64 | u128::from(location)
        });
        landmarks.into_iter().for_each(|(hash, location)| table.push(shape.slot(hash), location));
    }
    table.finish()
}
