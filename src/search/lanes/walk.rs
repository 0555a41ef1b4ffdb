//! Walking the graph: backward search that takes a step for each node, and not for each letter.
//!
//! Like any backward search, a walk takes in the pattern from right to left, and the graph's paths run that way too. It looks
//! up the rightmost landmark of its match, *rewinds* from there to the match's rightmost k-mer, and then follows the paths
//! leftwards for as long as the pattern has occurrences. It costs a few cache misses for each node, however many occurrences
//! share that. `accel/graph/mod.rs` has an example, and defines a node's slots, runs, entries and exits.
//!
//! | stages | what they do |
//! | --- | --- |
//! | `start`, `read_buckets`, `try_candidates` | Find a landmark, and look it up |
//! | `rewind` | Goes against the paths, a node at a time |
//! | `arrive`, `read_guides`, `leave` | Pass through one node |
//! | `finish`, `locate` | Count the match, and give a position |

use std::hint::select_unpredictable;
use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::accel::{
    Graph, LANDMARKS_PER_WORD, Location, Node, Nodes, Runs, Slots, Survivors, landmark_bits,
};
use crate::search::matches::Found;
use crate::seq::{Pattern, Place, Position};
use crate::store::with_cpu;

/// A match without a landmark this near its start is of low complexity, and is left to backward steps.
const MAX_LEAD: u64 = 4 * LANDMARKS_PER_WORD;
/// How far ahead the pattern is prefetched: a cache line of letters.
const PATTERN_AHEAD: u64 = 256;

/// What a walk tells of the longest match.
#[derive(Clone, Copy, Default)]
pub enum Walked {
    /// The match has `len` letters. If it was to be counted, `first` is its first occurrence in the order of rows.
    Match { len: u64, count: u64, first: FirstOccurrence },
    /// The last `len` letters of the part do not occur, so the match is shorter. A match that ends fewer than `futile` letters
    /// further left would fail at the same letter.
    Shorter { len: u64, futile: u64 },
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Default)]
pub struct FirstOccurrence {
    /// The location of the match's leftmost k-mer, and the slots of which those that get there are its occurrences.
    pub location: Location,
    pub slots: [u32; 2],
    pub position: Position,
}

impl From<FirstOccurrence> for Found {
    #[inline(always)]
    fn from(FirstOccurrence { location, slots, position }: FirstOccurrence) -> Self {
        Self::InGraph { location: location.to_bytes(), slots, position }
    }
}

#[derive(Default)]
#[repr(C, align(64))]
struct GraphWalk {
    location: Location,
    slots: Slots,
    /// Where the k-mer at that location starts in the pattern, and how far the match may reach.
    at: Place,
    stop: Place,
    /// The bit at which the graph stores the first slot's toehold, and the place in the pattern that matches that text position.
    toehold_bit: u64,
    toehold_at: Place,
    /// The number of nodes that the walk has passed.
    steps: u32,
    /// The last offset to which the node's letters agree with the pattern, and the exit there that does too.
    agreed: u8,
    exit: u8,
    has_exit: bool,
    is_landmark: bool,

    /// The runs from which to search for those that hold `slots`.
    guide: Runs,
    end: Place,
    /// A shorter match need not be counted.
    counted_from: u64,
    /// Where the landmark hashes to in the table, and the candidates in its bucket that are still to be tried.
    table_key: usize,
    bucket: Range<usize>,
    /// Whether the walk has waited a round for its node's entries to be prefetched.
    has_entries: bool,
    result: Walked,
}

/// Walks, at most one for each lane, and queues of them by their next stage.
#[derive(Default)]
pub struct Walker {
    walks: PerLane<GraphWalk>,
    starting: Queue,
    bucket: Queue,
    in_bucket: Queue,
    rewinding: Queue,
    arriving: Queue,
    guiding: Queue,
    leaving: Queue,
    ending: Queue,
    locating: Queue,
    /// How many walks are in all the queues.
    under_way: usize,
}

impl Walker {
    /// Starts a walk from the end of `part`.
    #[inline(always)]
    pub fn add(&mut self, lane: u8, part: Range<Place>, counted_from: u64) {
        let walk = &mut self.walks[lane];
        walk.stop = part.start;
        walk.end = part.end;
        walk.counted_from = counted_from;
        self.starting.push(lane);
        self.under_way += 1;
    }

    /// A walk's result, and the number of nodes that it passed.
    #[inline(always)]
    pub fn result(&self, lane: u8) -> (Walked, u64) {
        (self.walks[lane].result, self.walks[lane].steps.into())
    }

    /// Moves every walk on by a node, or a look-up. Returns the number of nodes visited.
    ///
    /// Each stage prefetches for the next of the same walk, and another stage always comes between those two.
    pub fn advance(
        &mut self,
        graph: &Graph,
        letters: Pattern,
        min_count: u64,
        ready: &mut Queue,
    ) -> u64 {
        if self.under_way == 0 {
            return 0;
        }
        let steps = self.rewinding.len() + self.arriving.len();
        let were_ready = ready.len();
        with_cpu!(|_| self.start(graph, letters, ready));
        with_cpu!(|_| self.rewind(graph, letters, ready));
        with_cpu!(|_| self.arrive(graph.nodes(), letters, ready));
        with_cpu!(|_| self.read_buckets(graph));
        with_cpu!(|_| self.leave(graph.nodes(), letters, min_count));
        with_cpu!(|_| self.finish(graph, min_count));
        with_cpu!(|_| {
            self.try_candidates(graph, ready);
            self.read_guides(graph.nodes());
            self.locate(graph, ready);
        });
        self.under_way -= ready.len() - were_ready;
        steps as u64
    }

    /// Finds each walk's first landmark.
    #[inline(always)]
    fn start(&mut self, graph: &Graph, letters: Pattern, ready: &mut Queue) {
        for lane in self.starting.drain() {
            let walk = &mut self.walks[lane];
            walk.steps = 0;
            let kmers = (walk.end - walk.stop + 1).saturating_sub(graph.k()).min(MAX_LEAD);
            let mut lead = 0;
            loop {
                let landmarks = landmark_bits(letters.before(walk.end - lead));
                lead += u64::from(landmarks.trailing_zeros() / 2).min(LANDMARKS_PER_WORD);
                if (landmarks != 0) | (lead >= kmers) {
                    break;
                }
            }
            if lead >= kmers {
                walk.result = Walked::Unknown;
                ready.push(lane);
                continue;
            }
            walk.table_key = graph.landmarks.slot(graph.hash(letters.before(walk.end - lead)));
            walk.at = walk.end - lead - graph.k();
            self.bucket.push(lane);
        }
    }

    #[inline(always)]
    fn read_buckets(&mut self, graph: &Graph) {
        for lane in self.bucket.drain() {
            self.walks[lane].bucket = graph.landmarks.bucket(self.walks[lane].table_key);
            self.in_bucket.push(lane);
        }
    }

    #[inline(always)]
    fn try_candidates(&mut self, graph: &Graph, ready: &mut Queue) {
        for lane in self.in_bucket.drain() {
            let walk = &mut self.walks[lane];
            if walk.try_next_candidate(graph) { &mut self.rewinding } else { &mut *ready }
                .push(lane);
        }
    }

    /// Takes each walk against the direction of its node, towards the match's rightmost k-mer.
    #[inline(always)]
    fn rewind(&mut self, graph: &Graph, letters: Pattern, ready: &mut Queue) {
        let nodes = graph.nodes();
        let mut lanes = self.rewinding.sift();
        while let Some(lane) = lanes.take() {
            let walk = &mut self.walks[lane];
            let node = nodes.get(walk.location);
            let offset = walk.location.offset();
            let kmer_end = walk.at + graph.k();
            if walk.is_landmark & !node.has_kmer(offset, letters.before(kmer_end)) {
                if walk.try_next_candidate(graph) {
                    lanes.keep(lane)
                } else {
                    ready.push(lane)
                }
                continue;
            } else if node.is_opaque() {
                walk.result = Walked::Unknown;
                ready.push(lane);
                continue;
            }
            if (node.backward_len() > Nodes::PREFETCHED) & !walk.has_entries {
                walk.has_entries = true;
                node.prefetch_entries();
                lanes.keep(lane);
                continue;
            }
            let steps = node.steps_back(offset, letters, kmer_end, walk.end - kmer_end);
            let offset = offset - steps;
            walk.at += steps;
            let lead = walk.end - (kmer_end + steps);
            if lead == 0 {
                walk.location = Location::new(node.address, offset);
                walk.slots = node.entered_by(offset);
                self.arriving.push(lane);
            } else if let Some(source) = node.source(offset, letters.letter(walk.end - lead)) {
                walk.move_to(nodes, source);
                walk.at += 1;
                walk.is_landmark = false;
                walk.has_entries = false;
                lanes.keep(lane);
            } else {
                walk.result = Walked::Shorter { len: lead + graph.k(), futile: lead };
                ready.push(lane);
            }
        }
    }

    /// Compares the letters of each walk's node, and finds the exit that the pattern takes.
    #[inline(always)]
    fn arrive(&mut self, nodes: Nodes, letters: Pattern, ready: &mut Queue) {
        for lane in self.arriving.drain() {
            let walk = &mut self.walks[lane];
            let node = nodes.get(walk.location);
            if node.is_opaque() {
                walk.result = Walked::Unknown;
                ready.push(lane);
                continue;
            }
            let offset = walk.location.offset();
            let steps = node.steps_ahead(offset, letters, walk.at, walk.at - walk.stop);
            let at = walk.at - steps;
            let exit = node.exit(offset + steps, letters.letter_before(at));
            walk.agreed = (offset + steps) as u8;
            walk.exit = exit.unwrap_or(0);
            walk.has_exit = exit.is_some() & (at > walk.stop);
            node.prefetch_exit(walk.exit);
            if node.has_guide() {
                node.prefetch_guide(walk.slots);
                self.guiding.push(lane);
            } else {
                node.prefetch_runs(node.runs / 2);
                walk.guide = Runs::default();
                select_unpredictable(walk.has_exit, &mut self.leaving, &mut self.ending).push(lane);
            }
        }
    }

    #[inline(always)]
    fn read_guides(&mut self, nodes: Nodes) {
        for lane in self.guiding.drain() {
            let walk = &mut self.walks[lane];
            let node = nodes.get(walk.location);
            walk.guide = node.guide(walk.slots);
            node.prefetch_runs(walk.guide.first);
            node.prefetch_runs(walk.guide.last);
            select_unpredictable(walk.has_exit, &mut self.leaving, &mut self.ending).push(lane);
        }
    }

    /// Takes each walk through its exit, if at least `min_count` of the walk's slots take that exit.
    #[inline(always)]
    fn leave(&mut self, nodes: Nodes, letters: Pattern, min_count: u64) {
        for lane in self.leaving.drain() {
            let walk = &mut self.walks[lane];
            let target = nodes.get(walk.location).by_width(
                #[inline(always)]
                |node| walk.leave(&node, min_count),
            );
            if let Some(target) = target {
                walk.move_to(nodes, target);
                letters.prefetch_before(walk.at, PATTERN_AHEAD);
                self.arriving.push(lane);
            } else {
                self.ending.push(lane);
            }
        }
    }

    /// Finds where in its last node each walk's match ends, and counts it.
    #[inline(always)]
    fn finish(&mut self, graph: &Graph, min_count: u64) {
        let nodes = graph.nodes();
        for lane in self.ending.drain() {
            let walk = &mut self.walks[lane];
            nodes.get(walk.location).by_width(
                #[inline(always)]
                |node| walk.finish(&node, graph.k(), min_count),
            );
            graph.prefetch_toehold(walk.toehold_bit);
            self.locating.push(lane);
        }
    }

    /// Gives each match the position of its first occurrence.
    #[inline(always)]
    fn locate(&mut self, graph: &Graph, ready: &mut Queue) {
        for lane in self.locating.drain() {
            let walk = &mut self.walks[lane];
            if let Walked::Match { len, first, .. } = &mut walk.result {
                let distance = walk.toehold_at.after(walk.end - *len);
                first.position = graph.toehold(walk.toehold_bit).saturating_sub(distance);
            }
            ready.push(lane);
        }
    }
}

impl GraphWalk {
    #[inline(always)]
    fn move_to(&mut self, nodes: Nodes, location: Location) {
        self.location = location;
        self.steps = self.steps.wrapping_add(1);
        nodes.prefetch(location);
    }

    /// Takes the walk's slots through its exit, and returns where the exit leads. `None` if fewer than `min_count` slots take it.
    #[inline(always)]
    fn leave(&mut self, node: &Node, min_count: u64) -> Option<Location> {
        let runs = node.runs_of(self.slots, self.guide);
        let survivors = node.follow(self.slots, runs, self.exit);
        let Some(survivors) = survivors.filter(|survivors| survivors.count >= min_count) else {
            self.guide = runs;
            return None;
        };
        self.take_toehold(node, survivors);
        let (location, first) = node.target(self.exit);
        let lo = first + survivors.first;
        self.slots = Slots { lo, hi: lo + survivors.count };
        self.at -= u64::from(self.agreed) - self.location.offset() + 1;
        Some(location)
    }

    /// Sets the walk's result, but for the position.
    #[inline(always)]
    fn finish(&mut self, node: &Node, k: u64, min_count: u64) {
        let runs = node.runs_of(self.slots, self.guide);
        // The walk's slots may all exit before the node's letters stop agreeing with the pattern.
        let reach = node.reach(self.slots, runs, self.agreed.into(), min_count);
        let Some(reach) = reach.filter(|reach| reach.offset >= self.location.offset()) else {
            // The walk's first k-mer has too few occurrences.
            self.result = Walked::Shorter { len: k, futile: 1 };
            return;
        };
        let len = self.end - self.at + (reach.offset - self.location.offset());
        if len < self.counted_from {
            self.result = Walked::Match { len, count: 0, first: FirstOccurrence::default() };
            return;
        }
        let survivors = node.survivors(self.slots, reach);
        self.take_toehold(node, survivors);
        let first = FirstOccurrence {
            location: Location::new(node.address, reach.offset),
            slots: [self.slots.lo as u32, self.slots.hi as u32],
            position: Position(0),
        };
        self.result = Walked::Match { len, count: survivors.count.max(1), first };
    }

    /// If the walk's first slot now starts a run, takes that run's toehold.
    #[inline(always)]
    fn take_toehold(&mut self, node: &Node, Survivors { run, starts_run, .. }: Survivors) {
        let at = self.at + self.location.offset();
        self.toehold_bit =
            select_unpredictable(starts_run, node.toehold_bit(run), self.toehold_bit);
        self.toehold_at = select_unpredictable(starts_run, at, self.toehold_at);
    }

    /// Moves to the next node that may hold the walk's landmark. If there is none, the landmark does not occur.
    #[inline(always)]
    fn try_next_candidate(&mut self, graph: &Graph) -> bool {
        let key = self.table_key;
        let mut candidates = self.bucket.by_ref().map(|number| graph.landmarks.entry(number, key));
        let Some((location, _)) = candidates.find(|&(_, has_same_check)| has_same_check) else {
            let len = self.end - self.at;
            self.result = Walked::Shorter { len, futile: len - graph.k() + 1 };
            return false;
        };
        self.move_to(graph.nodes(), Location(location));
        self.is_landmark = true;
        self.has_entries = false;
        true
    }
}
