//! Links each exit to its entry and back, and lists the landmarks, once every node has its address.
//!
//! An exit and an entry belong together if they spell the same k + 1 letters. Both are sorted by those, a share at a time:
//! O(E log E) time for E edges, and a pass over the nodes for each share.

use rayon::prelude::*;

use super::node::{LOCATION_BYTES, Location, Node};
use super::{LANDMARKS_PER_WORD, NodeFormat, landmark_bits};
use crate::rindex::SEPARATOR;
use crate::store::{PADDING, Padded, Table, TableBuilder, TableShape, mix, reduce, set_bits_at};

/// The shares in which edges or landmarks are sorted, so that they take far less memory than the nodes.
const PASSES: usize = 8;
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

pub fn connect(nodes: &mut [u8], format: NodeFormat) {
    for pass in 0..PASSES {
        let mut ends = Vec::new();
        for node in all_nodes(nodes, format) {
            let mut add = |letters: u64, is_entry: bool, number: u64| {
                if reduce(mix(letters), PASSES) == pass {
                    let place = node.address << 8 | number;
                    ends.push(EdgeEnd { key: letters << 1 | u64::from(is_entry), place });
                }
            };
            for exit in 0..node.exits {
                if let (offset, letter @ ..SEPARATOR) = node.key_at(node.exit_key(exit)) {
                    add(u64::from(letter) << (2 * format.k) | node.kmer(offset), false, exit);
                }
            }
            for entry in 0..node.entries {
                if let (offset, letter @ ..SEPARATOR) = node.key_at(node.entry_key(entry)) {
                    add(node.kmer(offset) << 2 | u64::from(letter), true, entry);
                }
            }
        }
        ends.par_sort_unstable_by_key(|end| end.key);
        // An end stays alone if the other is at an opaque node.
        for two in ends.chunk_by(|a, b| a.key >> 1 == b.key >> 1) {
            let &[exit, entry] = two else {
                continue;
            };
            let source = Node::new(Padded::new(nodes), exit.address(), format);
            let target = Node::new(Padded::new(nodes), entry.address(), format);
            let from =
                Location::new(source.address, source.key_at(source.exit_key(exit.number())).0);
            let to =
                Location::new(target.address, target.key_at(target.entry_key(entry.number())).0);
            let links = [
                (source.exit_link(exit.number()), to.0),
                (
                    source.exit_link(exit.number()) + LOCATION_BYTES,
                    target.slot_at(target.entry_slot(entry.number())),
                ),
                (target.entry_link(entry.number()), from.0),
            ];
            links.into_iter().for_each(|(byte, value)| set_bits_at(nodes, 8 * byte, value));
        }
    }
}

/// Passes `visit` the hash and location of each landmark.
fn for_each_landmark(nodes: &[u8], format: NodeFormat, mut visit: impl FnMut(u64, Location)) {
    for node in all_nodes(nodes, format) {
        for first in (0..=node.last_offset).step_by(LANDMARKS_PER_WORD as usize) {
            let mut bits = landmark_bits(node.letters(first));
            while bits != 0 {
                let offset = first + u64::from(bits.trailing_zeros() / 2);
                bits &= bits - 1;
                if offset <= node.last_offset {
                    visit(mix(node.kmer(offset)), Location::new(node.address, offset));
                }
            }
        }
    }
}

pub fn list_landmarks(nodes: &[u8], format: NodeFormat) -> Table {
    let mut count = 0;
    for_each_landmark(nodes, format, |_, _| count += 1);
    let shape = TableShape { buckets: count / LANDMARKS_PER_BUCKET + 1, check_bits: CHECK_BITS };
    let mut table = TableBuilder::new(shape, count as u64, Location::new(nodes.len() as u64, 0).0);
    for pass in 0..PASSES {
        let mut landmarks = Vec::new();
        for_each_landmark(nodes, format, |hash, location| {
            landmarks.extend((reduce(hash, PASSES) == pass).then_some((hash, location.0)));
        });
        landmarks.par_sort_unstable();
        landmarks.into_iter().for_each(|(hash, location)| table.push(shape.slot(hash), location));
    }
    table.finish()
}
