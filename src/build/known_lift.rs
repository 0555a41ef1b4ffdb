//! What the input tells of the lift. A sequence of which it tells nothing has no blocks, and is aligned later.

use hashbrown::HashMap;

use super::origins::{Input, Origins};
use super::targets::Choice;
use crate::error::{Error, Result};
use crate::index::{Block, EXTRACTED, Lift, Reference, Target, UniqueNames};
use crate::input::excerpt;

pub struct KnownLift {
    /// The name of the assembly that is the reference.
    pub name: Vec<u8>,
    pub targets: Vec<Target>,
    /// A list for each sequence.
    pub blocks: Vec<Vec<Block>>,
}

/// Whether two sequences have the same letters.
fn are_equal(all: &Reference, first: usize, second: usize) -> bool {
    let len = all.catalog.sequence_len(first);
    let is_equal_from = |start: u64| {
        let part = start..len.min(start + EXTRACTED);
        all.letters(first, part.clone()) == all.letters(second, part)
    };
    first == second
        || len == all.catalog.sequence_len(second)
            && (0..len).step_by(EXTRACTED as usize).all(is_equal_from)
}

impl KnownLift {
    /// Lifts each target to itself, and keeps the blocks of each index whose reference is the chosen one.
    pub fn new(choice: Choice, all: &Reference, origins: &Origins) -> Result<Self> {
        let mut targets: Vec<Target> = Vec::new();
        let mut numbers: HashMap<Vec<u8>, usize> = HashMap::new();
        // Each chosen sequence and its target, which is another sequence if two inputs have a copy of the reference.
        let mut lifts_to = Vec::new();
        for target in choice.targets {
            match numbers.get(&target.name) {
                Some(&number) if are_equal(all, targets[number].sequence, target.sequence) => {
                    lifts_to.push((target.sequence, number));
                }
                Some(_) if origins.reference.is_none() && origins.lifts().next().is_some() => {
                    return Err(Error::Input(format!(
                        "the indexes' references are all named {}, but differ in {}; choose one with --reference",
                        excerpt(&choice.name),
                        excerpt(&target.name)
                    )));
                }
                _ => {
                    lifts_to.push((target.sequence, targets.len()));
                    numbers.entry(target.name.clone()).or_insert(targets.len());
                    targets.push(target);
                }
            }
        }
        let distinct = UniqueNames::new(&Vec::from_iter(targets.iter().map(|one| &one.name))).names;
        targets.iter_mut().zip(distinct).for_each(|(target, name)| target.name = name);

        let mut lift = Self { name: choice.name, targets, blocks: vec![vec![]; all.catalog.len()] };
        origins.lifts().for_each(|(index, old)| lift.inherit(index, old, all));
        for (sequence, target) in lifts_to {
            let len = all.catalog.sequence_len(sequence);
            lift.blocks[sequence] =
                vec![Block { start: 0, len, target, target_start: 0, is_reverse: false }];
        }
        Ok(lift)
    }

    /// Takes over an index's blocks, if each of its targets is one of these.
    fn inherit(&mut self, index: &Input, old: &Lift, all: &Reference) {
        let numbers: HashMap<&[u8], usize> =
            self.targets.iter().map(|target| &target.name[..]).zip(0..).collect();
        let number_of = |old: Target| {
            let number = *numbers.get(&old.name[..])?;
            let sequence = index.sequences.start + old.sequence;
            are_equal(all, self.targets[number].sequence, sequence).then_some(number)
        };
        let numbers: Option<Vec<usize>> = old.targets().into_iter().map(number_of).collect();
        let Some(numbers) = numbers else { return };
        for (there, sequence) in index.sequences.clone().enumerate() {
            let blocks = old.blocks(there, 0..all.catalog.sequence_len(sequence));
            self.blocks[sequence] =
                blocks.map(|block| Block { target: numbers[block.target], ..block }).collect();
        }
    }

    /// The lift of the sequences that stay in the index, which `kept` lists in rising order.
    pub fn finish(mut self, kept: &[usize]) -> Result<Lift> {
        let mut targets = Vec::new();
        let mut keep = |target: Target| {
            let sequence = kept.binary_search(&target.sequence).ok()?;
            targets.push(Target { sequence, ..target });
            Some(targets.len() - 1)
        };
        let numbers: Vec<Option<usize>> = self.targets.into_iter().map(&mut keep).collect();
        if targets.is_empty() {
            return Err(Error::Input(format!(
                "the reference {} has no label, so `--unlabelled skip` would leave it out. Add it to the table, with an empty label if none is meant",
                excerpt(&self.name)
            )));
        }
        let renumbered = |block: Block| Some(Block { target: numbers[block.target]?, ..block });
        let blocks = kept.iter().map(|&sequence| {
            std::mem::take(&mut self.blocks[sequence]).into_iter().filter_map(renumbered).collect()
        });
        Ok(Lift::new(&self.name, &targets, &blocks.collect::<Vec<_>>()))
    }
}
