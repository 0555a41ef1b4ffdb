//! Gives the graph's nodes their labels, by locating each slot once.
//!
//! That is at most a step of phi for each passage of the text through a node, which is about a hundredth of the text's length.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::NodeLabels;
use super::classes::Classes;
use super::landings::Landings;
use super::sets::{StoredSetsBuilder, encode};
use crate::accel::{Entry, Graph, Location, Node};
use crate::error::Result;
use crate::rindex::{Interval, Locator, RIndex, Request, Toehold};
use crate::seq::Position;
use crate::store::{Ints, IntsBuilder, Records, Scratch, SortedMapBuilder};

/// The slots of a task, and the tasks for each thread whose results are held at a time.
const TASK_SLOTS: u64 = 1 << 16;
const TASKS_PER_THREAD: usize = 8;
/// Finding a row's slot passes over its node's runs, so a node with more than this has no landings.
const MAX_LANDING_RUNS: u64 = 1 << 12;
/// About the bytes that a group and a landing take in memory while the section is made.
const GROUP_BYTES: u64 = 7;
const LANDING_BYTES: u64 = 24;

#[derive(Clone)]
pub struct NodeLabelPlan {
    /// The letters in which the slots of a class agree.
    pub depth: u64,
    /// A node gets labels if it has so many slots, and at least `slots_per_class` for each class.
    pub slots: RangeInclusive<u64>,
    pub slots_per_class: u64,
    /// A node has a landing every so many k-mers, if the k-mer has `landing_rows`.
    pub landing_spacing: u64,
    pub landing_rows: u64,
    /// Once making the section takes so many bytes, further nodes get no labels.
    pub budget: u64,
}

/// What a task finds of some nodes.
#[derive(Default)]
struct Labelled {
    /// The address of each node that gets labels, and its number of groups.
    nodes: Vec<[u64; 2]>,
    /// Each group's key and set.
    groups: Vec<(u64, GroupSet)>,
    encoded: Vec<u8>,
    landings: Vec<[u64; 3]>,
}

enum GroupSet {
    Only(u32),
    /// The next so many bytes of [`Labelled::encoded`].
    Encoded(u32),
}

struct Labeller<'a, F> {
    graph: &'a Graph,
    rindex: &'a RIndex,
    plan: &'a NodeLabelPlan,
    labels: usize,
    label_at: F,
}

impl NodeLabels {
    /// `label_at` gives a text position's label, of `labels` in all.
    pub fn new(
        graph: &Graph,
        rindex: &RIndex,
        plan: &NodeLabelPlan,
        labels: usize,
        label_at: impl Fn(Position) -> usize + Sync,
        scratch: Scratch,
    ) -> Result<Self> {
        let labeller = Labeller { graph, rindex, plan, labels, label_at };
        let mut wanted = graph.all_nodes().filter(|node| plan.slots.contains(&node.slot_count()));
        let mut next_task = || {
            let mut slots = 0;
            let task = std::iter::from_fn(|| {
                (slots < TASK_SLOTS)
                    .then(|| wanted.next())?
                    .inspect(|node| slots += node.slot_count())
            });
            Some(Vec::from_iter(task.map(|node| node.address))).filter(|task| !task.is_empty())
        };
        let mut sets = StoredSetsBuilder::new(labels);
        let (mut nodes, mut groups) = (scratch.records::<[u64; 2]>()?, scratch.records()?);
        let mut landings = scratch.records()?;
        // The first landing has no rows, so that one starts at or before any row.
        landings.append(&[[0; 3]])?;
        let wave_len = TASKS_PER_THREAD * rayon::current_num_threads();
        let waves = std::iter::from_fn(|| {
            let wave = Vec::from_iter(std::iter::from_fn(&mut next_task).take(wave_len));
            (!wave.is_empty())
                .then(|| wave.par_iter().map(|task| labeller.label(task)).collect::<Vec<_>>())
        });
        for task in waves.flatten() {
            nodes.append(&task.nodes)?;
            landings.append(&task.landings)?;
            let mut encoded = &task.encoded[..];
            for (key, set) in task.groups {
                let code = match set {
                    GroupSet::Only(label) => label.into(),
                    GroupSet::Encoded(len) => {
                        sets.code_of(encoded.split_off(..len as usize).expect("it was encoded"))
                    }
                };
                groups.append(&[[key, code]])?;
            }
            let others =
                GROUP_BYTES * (nodes.len() + groups.len()) + LANDING_BYTES * landings.len();
            if sets.memory() + others >= plan.budget {
                break;
            }
        }
        let sets = sets.finish();
        let (spacing, min_rows) = (plan.landing_spacing, plan.landing_rows);
        let landings = Landings::new(landings.into_vec()?, spacing, min_rows, rindex.bwt.len());
        let mut map = SortedMapBuilder::new(nodes.len() + 1, graph.size(), groups.len());
        let mut first = 0;
        for some in nodes.chunks() {
            for [address, count] in some? {
                map.push(address, first);
                first += count;
            }
        }
        map.push(graph.size(), first);
        Ok(Self {
            nodes: map.finish(),
            keys: column(&groups, 0)?,
            codes: column(&groups, 1)?,
            sets,
            landings,
        })
    }
}

/// Packs the first or the second number of each pair.
fn column(pairs: &Records<[u64; 2]>, which: usize) -> Result<Ints> {
    let mut largest = 0;
    for some in pairs.chunks() {
        largest = some?.iter().fold(largest, |largest, pair| largest.max(pair[which]));
    }
    let mut ints = IntsBuilder::new(largest);
    for some in pairs.chunks() {
        some?.iter().for_each(|pair| ints.push(pair[which]));
    }
    Ok(ints.finish())
}

impl<F: Fn(Position) -> usize> Labeller<'_, F> {
    /// Labels the nodes at some addresses, but for those with too many classes.
    fn label(&self, addresses: &[u64]) -> Labelled {
        let Self { graph, plan, .. } = *self;
        let node = |&address: &u64| graph.nodes().get(Location::new(address, 0));
        let nodes = Vec::from_iter(addresses.iter().map(node));
        let classes = Classes::divide(graph, &nodes, plan.depth, plan.slots_per_class);
        let divided = || nodes.iter().enumerate().filter(|&(number, _)| classes.is_divided(number));
        let all_nodes = || divided().map(|(_, node)| node);
        let slot_labels = self.slot_labels(all_nodes());
        let mut found = Labelled { landings: self.landings(all_nodes()), ..Labelled::default() };
        let mut grouper = Grouper::new(self.labels);
        let mut slot_labels = &slot_labels[..];
        for (number, node) in divided() {
            let before = found.groups.len();
            let labels =
                slot_labels.split_off(..node.slot_count() as usize).expect("all were located");
            grouper.add(node, classes.ends(number), labels, &mut found);
            found.nodes.push([node.address, (found.groups.len() - before) as u64]);
        }
        found
    }

    /// The label of each slot of some nodes. A run's toehold tells the position of its first slot, and phi those of the others.
    fn slot_labels<'n>(&self, nodes: impl Iterator<Item = &'n Node<'n>>) -> Vec<u32> {
        let mut positions = Vec::new();
        // The entries whose rows are needed, and the parts of those that lie in one run.
        let (mut entries, mut parts) = (Vec::new(), Vec::new());
        for node in nodes {
            let mut run = 0;
            for entry in node.all_entries() {
                let earlier_parts = parts.len();
                let mut slot = entry.slots.lo;
                while slot < entry.slots.hi {
                    let slots = node.run_slots(run);
                    let len = slots.hi.min(entry.slots.hi) - slot;
                    let toehold = || self.graph.toehold(node.toehold_bit(run)) - entry.offset;
                    let known = (slot == slots.lo).then(toehold);
                    if len > 1 || known.is_none() {
                        let (first, tag) = (slot - entry.slots.lo, positions.len() as u32);
                        parts.push((entries.len(), first..first + len, known, tag));
                    }
                    positions.resize(positions.len() + len as usize, known.unwrap_or_default());
                    slot += len;
                    run += u64::from(slot == slots.hi);
                }
                entries.extend((parts.len() > earlier_parts).then_some(entry));
            }
        }
        let intervals = Entry::intervals(&self.rindex.bwt, &entries);
        let requests = parts.into_iter().map(|(entry, rows, known, tag)| {
            let part = intervals[entry].part(rows.start, rows.end - rows.start);
            let toehold = known.map_or(part.toehold, Toehold::Known);
            Request::Each(Interval { toehold, ..part }, tag)
        });
        Locator::default().locate_all(self.rindex, &Vec::from_iter(requests), &mut positions);
        positions.iter().map(|&position| (self.label_at)(position) as u32).collect()
    }

    /// The rows and the location of the landings of some nodes.
    fn landings<'n>(&self, nodes: impl Iterator<Item = &'n Node<'n>>) -> Vec<[u64; 3]> {
        let NodeLabelPlan { landing_spacing, landing_rows, .. } = *self.plan;
        let (mut locations, mut kmers) = (Vec::new(), Vec::new());
        let mut offsets = Vec::new();
        for node in
            nodes.filter(|node| node.runs <= MAX_LANDING_RUNS && node.slot_count() >= landing_rows)
        {
            // The rows of a tandem array go round and round through one entry, perhaps between two evenly spaced k-mers.
            let large =
                node.all_entries().filter(|entry| 3 * entry.slots.count() >= node.slot_count());
            offsets.extend(large.map(|entry| entry.offset));
            offsets.extend((0..=node.last_offset).step_by(landing_spacing as usize));
            offsets.sort_unstable();
            offsets.dedup();
            for offset in offsets.drain(..) {
                locations.push(Location::new(node.address, offset));
                kmers.push(node.short_string(offset));
            }
        }
        let all = self.rindex.bwt.search_short(&kmers).into_iter().zip(locations);
        all.filter(|(interval, _)| interval.rows.count() >= landing_rows)
            .map(|(interval, location)| [interval.rows.lo.0, interval.rows.hi.0, location.0])
            .collect()
    }
}

/// Divides classes into groups, and gathers each group's distinct labels.
struct Grouper {
    /// For each label, the last group that had it, counting from 1.
    last_groups: Vec<u32>,
    /// The parts of a class that lie in one run: where they exit, their first slot, and the slot after their last.
    parts: Vec<[u64; 3]>,
    set: Vec<u32>,
}

impl Grouper {
    fn new(labels: usize) -> Self {
        Self { last_groups: vec![0; labels], parts: Vec::new(), set: Vec::new() }
    }

    fn add(
        &mut self,
        node: &Node,
        class_ends: impl Iterator<Item = u64>,
        slot_labels: &[u32],
        found: &mut Labelled,
    ) {
        let (mut slot, mut run) = (0, 0);
        for class_end in class_ends {
            self.parts.clear();
            while slot < class_end {
                let run_end = node.run_slots(run).hi;
                self.parts.push([node.run_reach(run), slot, run_end.min(class_end)]);
                slot = run_end.min(class_end);
                run += u64::from(slot == run_end);
            }
            self.parts.sort_unstable();
            for group in self.parts.chunk_by(|a, b| a[0] == b[0]) {
                let number = found.groups.len() as u32 + 1;
                self.set.clear();
                for &[_, lo, hi] in group {
                    self.set.extend(slot_labels[lo as usize..hi as usize].iter().filter(
                        |&&label| {
                            std::mem::replace(&mut self.last_groups[label as usize], number)
                                != number
                        },
                    ));
                }
                let set = if let [only] = self.set[..] {
                    GroupSet::Only(only)
                } else {
                    let start = found.encoded.len();
                    encode(&mut self.set, self.last_groups.len(), &mut found.encoded);
                    GroupSet::Encoded((found.encoded.len() - start) as u32)
                };
                found.groups.push((class_end << 8 | group[0][0], set));
            }
        }
    }
}
