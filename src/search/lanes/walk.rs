//! Walking the graph: backward search that takes a step for each node, and not for each letter.
//!
//! A walk looks up its first seed, goes back from there to its first k-mer, and then forward for as long as the
//! pattern has occurrences. *Forward* is the direction of backward search, to the left in the pattern.
//! It costs a few cache misses for each node, however many occurrences share that. [`Graph`] credits the ideas.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::queue::{PerLane, Queue};
use crate::accel::{Graph, Guide, Location, Node, Runs, SEEDS_PER_WORD, Slots, seed_bits};
use crate::search::matches::Found;
use crate::seq::{Pattern, Place, Position};
use crate::store::with_cpu;

/// A match without a seed this near its start is of low complexity, and is left to backward steps.
const MAX_LEAD: u64 = 4 * SEEDS_PER_WORD;
/// So many runs lie in the cache lines of the first and the last.
const FEW_RUNS: u64 = 24;
/// How far ahead the pattern is prefetched: a cache line of letters.
const PATTERN_AHEAD: u64 = 256;

/// What a walk tells of the longest match.
#[derive(Clone, Copy, Default)]
pub enum Walked {
    /// It has `len` letters. If it was to be counted, `first` is its first occurrence in the order of rows.
    Match { len: u64, count: u64, first: FirstOccurrence },
    /// It has fewer than `len` letters. So do the matches that end at the first `futile` places, counting its own.
    Shorter { len: u64, futile: u64 },
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Default)]
pub struct FirstOccurrence {
    /// That of the match's leftmost k-mer, and the occurrence's slot there.
    pub location: Location,
    pub slot: u32,
    pub position: Position,
}

impl From<FirstOccurrence> for Found {
    #[inline(always)]
    fn from(FirstOccurrence { location, slot, position }: FirstOccurrence) -> Self {
        Self::InGraph { location, slot, position }
    }
}

#[derive(Default)]
#[repr(align(64))]
struct GraphWalk {
    address: u64,
    offset: u64,
    slots: Slots,
    /// The last offset to which the node's letters agree with the pattern, and the exit there that does too.
    agreed: u64,
    exit: Option<u64>,
    /// The runs among which either end of its slots lies, and then the runs of those ends.
    guide: Guide,
    runs: Runs,
    /// Where the k-mer at that offset starts in the pattern, and how far the match may reach.
    at: Place,
    stop: Place,
    /// The bit of a toehold, and the place at which the first slot has that position.
    toehold: u64,
    toehold_at: Place,

    end: Place,
    /// A shorter match need not be counted.
    counted_from: u64,
    /// The nodes that it has passed.
    steps: u64,
    /// The seed's slot in the table, and the entries of its bucket that are still to be tried.
    slot: usize,
    bucket: Range<usize>,
    is_seed: bool,
    /// Whether it has waited for the entries of its node.
    has_entries: bool,
    result: Walked,
}

/// Walks, at most one for each lane, and queues of them by what they wait for.
#[derive(Default)]
pub struct Walker {
    walks: PerLane<GraphWalk>,
    bucket: Queue,
    entries: Queue,
    going_back: Queue,
    arriving: Queue,
    /// Those at a large node wait for its guide, and then for its runs.
    guiding: Queue,
    delayed: Queue,
    /// Those that end among many runs wait for them, and all that have ended for their toehold.
    counting: Queue,
    ended: Queue,
    /// These go on in the same round.
    searching: Queue,
    ending: Queue,
}

impl Walker {
    /// Starts a walk from the end of `part`, unless that has no seed.
    #[inline(always)]
    pub fn add(
        &mut self,
        graph: &Graph,
        letters: Pattern,
        lane: u8,
        part: Range<Place>,
        counted_from: u64,
    ) -> bool {
        let kmers = (part.end - part.start + 1).saturating_sub(graph.k()).min(MAX_LEAD);
        let mut lead = 0;
        while lead < kmers {
            let seeds = seed_bits(letters.before(part.end - lead), graph.k());
            lead += u64::from(seeds.trailing_zeros() / 2).min(SEEDS_PER_WORD);
            if seeds != 0 {
                break;
            }
        }
        if lead >= kmers {
            return false;
        }
        let walk = &mut self.walks[lane];
        walk.slot = graph.seeds.slot(graph.hash(letters.before(part.end - lead)));
        walk.at = part.end - lead - graph.k();
        walk.stop = part.start;
        walk.end = part.end;
        walk.counted_from = counted_from;
        walk.steps = 1;
        self.bucket.push(lane);
        true
    }

    /// The result, and the nodes that it took.
    #[inline(always)]
    pub fn result(&self, graph: &Graph, lane: u8) -> (Walked, u64) {
        let walk = &self.walks[lane];
        let mut result = walk.result;
        if let Walked::Match { len, count: 1.., first } = &mut result {
            first.position =
                graph.toehold(walk.toehold).saturating_sub(walk.toehold_at.after(walk.end - *len));
        }
        (result, walk.steps)
    }

    /// One memory access of every walk. Returns how many were to nodes.
    pub fn advance(
        &mut self,
        graph: &Graph,
        letters: Pattern,
        min_count: u64,
        ready: &mut Queue,
    ) -> u64 {
        let steps = self.going_back.len() + self.arriving.len();
        self.ended.drain().for_each(|lane| ready.push(lane));
        let waiting = [&self.bucket, &self.entries, &self.guiding, &self.delayed, &self.counting];
        if steps > 0 || waiting.iter().any(|queue| queue.len() > 0) {
            with_cpu!(|_| {
                self.delayed.drain().for_each(|lane| self.searching.push(lane));
                self.counting.drain().for_each(|lane| self.ending.push(lane));
                self.read_guides(graph);
                self.go_back(graph, letters, ready);
                self.arrive(graph, letters, ready);
                self.go_forward(graph, letters, min_count);
                self.look_up(graph, ready);
                self.finish(graph, min_count);
            });
        }
        steps as u64
    }

    #[inline(always)]
    fn look_up(&mut self, graph: &Graph, ready: &mut Queue) {
        for lane in self.entries.drain() {
            let walk = &mut self.walks[lane];
            if walk.try_next_entry(graph) { &mut self.going_back } else { &mut *ready }.push(lane);
        }
        for lane in self.bucket.drain() {
            self.walks[lane].bucket = graph.seeds.bucket(self.walks[lane].slot);
            self.entries.push(lane);
        }
    }

    #[inline(always)]
    fn go_back(&mut self, graph: &Graph, letters: Pattern, ready: &mut Queue) {
        let mut lanes = self.going_back.sift();
        while let Some(lane) = lanes.take() {
            let walk = &mut self.walks[lane];
            let node = graph.node(walk.address);
            let kmer_end = walk.at + graph.k();
            if walk.is_seed && !node.has_kmer(walk.offset, letters.before(kmer_end)) {
                if walk.try_next_entry(graph) {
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
            if node.end() > node.address + Graph::PREFETCHED
                && !std::mem::replace(&mut walk.has_entries, true)
            {
                node.prefetch_entries();
                lanes.keep(lane);
                continue;
            }
            let steps = node.steps_back(walk.offset, letters, kmer_end, walk.end - kmer_end);
            walk.offset -= steps;
            walk.at += steps;
            let lead = walk.end - (kmer_end + steps);
            if lead == 0 {
                walk.slots = node.entered_by(walk.offset);
                self.arriving.push(lane);
            } else if let Some(source) = node.source(walk.offset, letters.letter(walk.end - lead)) {
                walk.move_to(graph, source);
                walk.at += 1;
                walk.is_seed = false;
                lanes.keep(lane);
            } else {
                walk.result = Walked::Shorter { len: lead + graph.k(), futile: lead };
                ready.push(lane);
            }
        }
    }

    /// Compares the letters of each walk's node.
    #[inline(always)]
    fn arrive(&mut self, graph: &Graph, letters: Pattern, ready: &mut Queue) {
        for lane in self.arriving.drain() {
            let walk = &mut self.walks[lane];
            let node = graph.node(walk.address);
            if node.is_opaque() {
                walk.result = Walked::Unknown;
                ready.push(lane);
                continue;
            }
            let steps = node.steps_ahead(walk.offset, letters, walk.at, walk.at - walk.stop);
            let at = walk.at - steps;
            walk.agreed = walk.offset + steps;
            walk.exit =
                node.exit(walk.agreed, letters.letter_before(at)).filter(|_| at > walk.stop);
            walk.guide = node.unguided();
            if node.searched_len() <= Graph::PREFETCHED && !node.has_guide() {
                self.searching.push(lane);
                continue;
            }
            node.prefetch_exit(walk.exit.unwrap_or(0));
            if node.has_guide() {
                node.prefetch_guide(walk.slots);
                self.guiding.push(lane);
            } else {
                node.prefetch_runs(walk.guide.for_first);
                self.delayed.push(lane);
            }
        }
    }

    #[inline(always)]
    fn read_guides(&mut self, graph: &Graph) {
        for lane in self.guiding.drain() {
            let walk = &mut self.walks[lane];
            let node = graph.node(walk.address);
            walk.guide = node.guide(walk.slots);
            node.prefetch_runs(walk.guide.for_first);
            node.prefetch_runs(walk.guide.for_last);
            self.delayed.push(lane);
        }
    }

    #[inline(always)]
    fn go_forward(&mut self, graph: &Graph, letters: Pattern, min_count: u64) {
        for lane in self.searching.drain() {
            let walk = &mut self.walks[lane];
            let node = graph.node(walk.address);
            walk.runs = node.runs_of(walk.slots, walk.guide);
            let survivors = match walk.exit {
                Some(exit) => node.follow(walk.slots, walk.runs, exit),
                None => None,
            };
            let Some((survivors, exit)) =
                survivors.filter(|survivors| survivors.count >= min_count).zip(walk.exit)
            else {
                if walk.runs.last > walk.runs.first + FEW_RUNS {
                    node.prefetch_all_runs(walk.runs);
                    self.counting.push(lane);
                } else {
                    self.ending.push(lane);
                }
                continue;
            };
            walk.take_toehold(&node, survivors.run);
            let (location, first) = node.target(exit);
            walk.slots = Slots {
                lo: first + survivors.first,
                hi: first + survivors.first + survivors.count,
            };
            walk.at -= walk.agreed - walk.offset + 1;
            walk.move_to(graph, location);
            letters.prefetch_before(walk.at, PATTERN_AHEAD);
            self.arriving.push(lane);
        }
    }

    #[inline(always)]
    fn finish(&mut self, graph: &Graph, min_count: u64) {
        for lane in self.ending.drain() {
            self.ended.push(lane);
            let walk = &mut self.walks[lane];
            let node = graph.node(walk.address);
            // Its slots may not reach as far as the letters do.
            let reach = node.reach(walk.slots, walk.runs, walk.agreed, min_count);
            let Some(offset) = reach.filter(|&offset| offset >= walk.offset) else {
                // Its first k-mer has too few occurrences.
                walk.result = Walked::Shorter { len: graph.k(), futile: 1 };
                continue;
            };
            let len = walk.end - walk.at + (offset - walk.offset);
            walk.result = Walked::Match { len, count: 0, first: FirstOccurrence::default() };
            if len >= walk.counted_from
                && let Some(survivors) = node.survivors(walk.slots, walk.runs, offset)
            {
                walk.take_toehold(&node, survivors.run);
                graph.prefetch_toehold(walk.toehold);
                let location = Location::new(walk.address, offset);
                let first = FirstOccurrence {
                    location,
                    slot: survivors.first as u32,
                    position: Position(0),
                };
                walk.result = Walked::Match { len, count: survivors.count.max(1), first };
            }
        }
    }
}

impl GraphWalk {
    #[inline(always)]
    fn move_to(&mut self, graph: &Graph, location: Location) {
        self.address = location.address();
        self.offset = location.offset();
        self.steps += 1;
        self.has_entries = false;
        graph.prefetch(self.address);
    }

    /// Takes the toehold of the run that its first slot now starts, if that starts one.
    #[inline(always)]
    fn take_toehold(&mut self, node: &Node, run: Option<u64>) {
        self.toehold =
            select_unpredictable(run.is_some(), node.toehold(run.unwrap_or(0)), self.toehold);
        self.toehold_at =
            select_unpredictable(run.is_some(), self.at + self.offset, self.toehold_at);
    }

    /// Moves to the next node that may hold its seed. If there is none, the seed does not occur.
    #[inline(always)]
    fn try_next_entry(&mut self, graph: &Graph) -> bool {
        let slot = self.slot;
        let mut entries = self.bucket.by_ref().map(|entry| graph.seeds.entry(entry, slot));
        let Some((location, _)) = entries.find(|&(_, has_same_check)| has_same_check) else {
            let len = self.end - self.at;
            self.result = Walked::Shorter { len, futile: len - graph.k() + 1 };
            return false;
        };
        self.move_to(graph, Location(location));
        self.is_seed = true;
        true
    }
}
