//! The de Bruijn graph of a deep collection, along which a match is extended by comparing letters, with exact counts.
//!
//! The rows of a k-mer nearly all have the same BWT letter, so backward search takes them to the next k-mer together
//! and learns nothing. That is a *tunnel* (Baier, 2018). Here a path of up to 256 such k-mers is one [`node`], which
//! holds their letters once, and says which rows leave it on the way and where they go. It is the GBWT's idea (Sirén
//! et al., 2020), on a graph that is derived from the BWT. A search takes one step for each node that it passes, and
//! not for each letter, and carries the position of one occurrence with it.
//!
//! # An example
//!
//! The text is CCGTATTACA twice and CCGTGTTACA once, k is 4, and only this strand is indexed. A path runs as backward search
//! does, so each k-mer starts one letter to the left of the one before. A k-mer's *offset* is its number in its node.
//!
//! ```text
//! offset    0       1       2       3       4       5       6
//! node X  TACA -> TTAC -> ATTA -> TATT -> GTAT -> CGTA -> CCGT -> the start of a segment
//! slot 0  o=========o                                                 CCGTG TTACA
//! slot 1  o=================================================o         CCGTA TTACA
//! slot 2  o=================================================o         CCGTA TTACA
//! slot 3            |                                       o         CCGTG TTACA
//!                   | exit by G                             ^ exit by C, to slot 3
//! node Y            `---> GTTA -> TGTT -> GTGT -> CGTG -----'
//! slot 0                  o=========================o                 CCGTG TTACA
//! ```
//!
//! Each passage of the text through a node has a *slot*, from the offset where it *enters* to that where it *exits*. Consecutive
//! slots with the same exit are a *run*, so X has two runs: slot 0, and slots 1 to 3. These are not the runs of the BWT.
//!
//! A search for TATTACA starts at TACA with the three slots that enter there. The pattern agrees with X up to offset 3, which
//! slots 1 and 2 reach, so it occurs twice. TGTTACA agrees only up to offset 1. Slot 0 alone takes the exit by G there, and
//! reaches TGTT in Y, so that occurs once. The test at the end of this file builds this graph.
//!
//! # Finding a match's first k-mer
//!
//! One k-mer in eight is a *landmark*, and is listed in a hash table. A search looks up the rightmost landmark of its match, rewinds
//! to the match's rightmost k-mer, and follows the paths from there. `search/lanes/walk.rs` does that.
//!
//! The graph takes O(distinct k-mers + r) words. [`branches`], [`starts`], [`paths`], [`draft`] and [`link`] build it, in that order,
//! and [`edges`], [`runs`] and [`passages`] read it. [`threads`] follows chosen sequences through it.

mod branches;
mod draft;
mod edges;
mod link;
mod node;
mod passages;
mod paths;
mod runs;
mod starts;
mod threads;

pub use branches::{BranchChunk, BranchList, Branches};
pub use node::{Location, Node};
pub use passages::{Entry, SlotBounds};
pub use runs::{Runs, Slots, Survivors};
pub use threads::Threads;

use crate::error::Result;
use crate::rindex::{Bwt, ShortString};
use crate::seq::Position;
use crate::store::{Array, Padded, Records, Scratch, Table, bits_at, mix, persist, prefetch};

/// A k-mer's last four letters decide whether it is a landmark, so one word of letters decides it for this many k-mers.
pub const LANDMARKS_PER_WORD: u64 = 24;

#[derive(Clone, Copy)]
pub struct GraphShape {
    /// From 4, the letters that tell a landmark, to 27, so that a k-mer and one more letter are read at once.
    pub k: u64,
    /// The greatest offset in a node, at most 255.
    pub last_offset: u64,
    /// A node also ends once it has both this many k-mers and this many runs, so that most fit a few cache lines.
    pub full_kmers: u64,
    pub full_runs: usize,
    /// A node ends once it has more exits or entries than this. At most 245, so that their numbers fit a byte: a step adds
    /// up to five of each, and ending five more exits.
    pub max_edges: usize,
    /// The most slots of a node, below 2^32.
    pub max_slots: u64,
    /// Above 16, every node is wide, as otherwise only those of 65,536 slots are. Only tests raise it.
    pub min_slot_bits: u8,
}

/// What is needed to read a node.
#[derive(Clone, Copy)]
struct NodeFormat {
    k: u64,
    /// The bits of a toehold.
    position_bits: u64,
}

pub struct Graph {
    format: NodeFormat,
    /// From a landmark's hash to its [`Location`].
    pub landmarks: Table,
    nodes: Array<u8>,
}

/// The nodes before they are linked. They no longer need the BWT or the branches.
pub struct UnlinkedGraph {
    format: NodeFormat,
    nodes: Records<u8>,
    /// Addresses that divide the nodes into parts, from the first node's to the end of the last.
    parts: Vec<u64>,
}

impl UnlinkedGraph {
    /// `end` is the greatest position of the text.
    pub fn new(
        bwt: &Bwt,
        branches: Branches,
        end: Position,
        shape: GraphShape,
        scratch: Scratch,
    ) -> Result<Self> {
        let position_bits = u64::from((end.0 + shape.last_offset).ilog2() + 1);
        let format = NodeFormat { k: shape.k, position_bits };
        paths::walk_all(bwt, &branches, shape, format, scratch)
    }

    pub fn link(self) -> Result<Graph> {
        let mut nodes = self.nodes.into_vec()?;
        link::connect(&mut nodes, &self.parts, self.format);
        let landmarks = link::list_landmarks(&nodes, &self.parts, self.format);
        Ok(Graph { format: self.format, landmarks, nodes: nodes.into() })
    }
}

/// Sets bit 2d if the k-mer that ends d letters before the end of a word is a landmark, for d below [`LANDMARKS_PER_WORD`].
///
/// A landmark's last four letters are one of A or C after three of G or T, or the other way round. That does not depend on
/// the share of A and T, and keeps landmarks apart.
#[inline(always)]
pub fn landmark_bits(word: u64) -> u64 {
    const LOW_BITS: u64 = (u64::MAX / 3) >> (64 - 2 * LANDMARKS_PER_WORD);
    let changes = (word ^ word >> 2) >> 1;
    changes & !(changes >> 2 | changes >> 4) & LOW_BITS
}

impl Graph {
    #[inline(always)]
    pub fn k(&self) -> u64 {
        self.format.k
    }

    /// The hash of the last k letters of a word.
    #[inline(always)]
    pub fn hash(&self, word: u64) -> u64 {
        mix(word & self.format.kmer_mask())
    }

    #[inline(always)]
    pub fn nodes(&self) -> Nodes<'_> {
        Nodes { bytes: Padded::new(&self.nodes), format: self.format }
    }

    /// The location of the landmark that ends a word, if it occurs. A search does this in stages, for many at a time.
    pub fn find_landmark(&self, word: u64) -> Option<Location> {
        let slot = self.landmarks.slot(self.hash(word));
        self.landmarks.bucket(slot).find_map(|entry| {
            let (location, has_same_check) = self.landmarks.entry(entry, slot);
            let location = Location(location);
            (has_same_check && self.nodes().get(location).has_kmer(location.offset(), word))
                .then_some(location)
        })
    }

    /// The bytes of the nodes, which every address is below.
    pub fn size(&self) -> u64 {
        self.nodes.len() as u64
    }

    /// The nodes, in the order of their addresses.
    pub fn all_nodes(&self) -> impl Iterator<Item = Node<'_>> {
        link::all_nodes(&self.nodes, self.format)
    }

    /// Prefetches the toehold at a bit that [`Node::toehold_bit`] gave.
    #[inline(always)]
    pub fn prefetch_toehold(&self, bit: u64) {
        prefetch(&self.nodes, (bit / 8) as usize);
    }

    #[inline(always)]
    pub fn toehold(&self, bit: u64) -> Position {
        Position(bits_at(&self.nodes, bit) & ((1 << self.format.position_bits) - 1))
    }

    /// The k-mer at a location, and how many of its rows come before one of the node's slots.
    pub fn kmer_and_rank(&self, location: Location, slot: u32) -> (ShortString, u64) {
        let node = self.nodes().get(location);
        let offset = location.offset();
        let before = Slots { lo: node.entered_by(offset).lo, hi: slot.into() };
        let runs = node.runs_of(before, node.guide(before));
        let reach = node.reaching(runs, offset).filter(|_| before.lo < before.hi);
        let rank = reach.map_or(0, |reach| node.survivors(before, reach).count);
        (node.short_string(offset), rank)
    }
}

/// The nodes of a graph, in a form that a loop keeps in registers.
#[derive(Clone, Copy)]
pub struct Nodes<'a> {
    bytes: Padded<'a>,
    format: NodeFormat,
}

impl<'a> Nodes<'a> {
    /// The bytes of a node that [`Self::prefetch`] covers, as a rule.
    pub const PREFETCHED: u64 = 152;

    #[inline(always)]
    pub fn get(self, location: Location) -> Node<'a> {
        Node::new(self.bytes, location.address(), self.format)
    }

    /// Prefetches all of a small node, and the letters and edges of most others.
    #[inline(always)]
    pub fn prefetch(self, location: Location) {
        for line in 0..=Self::PREFETCHED / 64 {
            self.bytes.prefetch(location.address() + 64 * line);
        }
    }
}

impl NodeFormat {
    #[inline(always)]
    fn kmer_mask(self) -> u64 {
        (1 << (2 * self.k)) - 1
    }
}

persist!(Graph { format, landmarks, nodes });
persist!(NodeFormat { k in 4..=27, position_bits in 1..=57 });

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::Direction;
    use crate::search::tests::index_with_graph;
    use crate::testing::{awkward_text, mutated, packed};

    const EXAMPLE: GraphShape = GraphShape {
        k: 4,
        last_offset: 255,
        full_kmers: 64,
        full_runs: 12,
        max_edges: 120,
        max_slots: 100_000,
        min_slot_bits: 1,
    };

    /// A missed branch or band would lose an edge or miscount a k-mer, and a wrong position would show in a toehold.
    #[test]
    fn every_kmer_is_in_one_node_with_its_count_and_toeholds() {
        let mut rng = fastrand::Rng::with_seed(43);
        for _ in 0..60 {
            let founder = awkward_text(&mut rng, 300);
            let sequences: Vec<_> = (0..rng.usize(1..20))
                .map(|_| mutated(&mut rng, &founder, 60, b"ACGT"))
                .filter(|text| !text.is_empty())
                .chain([founder.clone()])
                .collect();
            let k = rng.u64(4..=27);
            let shape = GraphShape { k, last_offset: rng.u64(..256), ..EXAMPLE };
            let index = index_with_graph(&sequences, shape, true);
            let graph = index.shards[0].layout.graph(Direction::Left).unwrap();
            let text = packed(&sequences.concat());
            let kmer_at = |start: u64| text.packed().after(start) >> (64 - 2 * k);

            let (mut plain, mut end) = (Vec::new(), 0);
            for sequence in &sequences {
                plain.extend(
                    (end..(end + sequence.len() as u64 + 1).saturating_sub(k)).map(kmer_at),
                );
                end += sequence.len() as u64;
            }
            let (mut passed, mut distinct) = (Vec::new(), Vec::new());
            for node in graph.all_nodes() {
                distinct.extend((0..=node.last_offset).map(|offset| node.kmer(offset)));
                for entry in node.all_entries() {
                    for slot in entry.slots.lo..entry.slots.hi {
                        passed
                            .extend((entry.offset..=node.next_of(slot).0).map(|at| node.kmer(at)));
                    }
                }
                for run in 0..node.runs {
                    let reach = node.run_reach(run);
                    assert_eq!(
                        kmer_at(graph.toehold(node.toehold_bit(run)).0 - reach),
                        node.kmer(reach)
                    );
                }
            }
            [&mut plain, &mut passed, &mut distinct]
                .into_iter()
                .for_each(|kmers| kmers.sort_unstable());
            assert_eq!(passed, plain);
            plain.dedup();
            assert_eq!(distinct, plain);
        }
    }

    #[test]
    fn the_example_is_as_drawn() {
        let text = ["CCGTATTACA", "CCGTATTACA", "CCGTGTTACA"].map(Vec::from);
        let index = index_with_graph(&text, EXAMPLE, true);
        let graph = index.shards[0].layout.graph(Direction::Left).unwrap();
        let nodes: Vec<Node> = graph.all_nodes().collect();
        let [x, y] = nodes[..] else { panic!("{} nodes", nodes.len()) };
        let path = |node: Node| {
            let letter = |kmer: u64, shift: u64| char::from(b"ACGT"[(kmer >> shift) as usize & 3]);
            let spelled = |offset| {
                String::from_iter([6, 4, 2, 0].map(|shift| letter(node.kmer(offset), shift)))
            };
            Vec::from_iter((0..=node.last_offset).map(spelled)).join(" ")
        };
        assert_eq!(path(x), "TACA TTAC ATTA TATT GTAT CGTA CCGT");
        assert_eq!(path(y), "GTTA TGTT GTGT CGTG");
        assert_eq!([x.runs, y.runs], [2, 1]);
        let (at_start, at_end) = (x.entered_by(0), x.entered_by(6));
        assert_eq!([at_start.lo..at_start.hi, at_end.lo..at_end.hi], [0..3, 0..4]);

        let [c, g] = [1, 2];
        let target = |node: Node, offset, letter| {
            let (location, slot) = node.target(node.exit(offset, letter).unwrap());
            (location.address(), location.offset(), slot)
        };
        assert_eq!([target(x, 1, g), target(y, 3, c)], [(y.address, 0, 0), (x.address, 6, 3)]);

        let runs = x.runs_of(at_start, Runs::default());
        let staying = x.survivors(at_start, x.reaching(runs, 3).unwrap());
        assert_eq!((staying.first, staying.count), (1, 2));
        assert_eq!(x.follow(at_start, runs, x.exit(1, g).unwrap()).unwrap().count, 1);
    }
}
