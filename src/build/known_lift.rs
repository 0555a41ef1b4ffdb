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

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::build::{LabelSources, ReferenceBuilder, Unlabelled};
    use crate::input::LabelFile;

    /// Sequences such as `a=ACGT b=GG`.
    fn builder(sequences: &str, reference: Option<&str>) -> ReferenceBuilder {
        let mut builder = ReferenceBuilder::new(Default::default());
        builder.origins.reference = reference.map(Vec::from);
        for (name, letters) in sequences.split(' ').filter_map(|one| one.split_once('=')) {
            builder.add_sequence(name.as_bytes(), letters.as_bytes()).unwrap();
        }
        builder
    }

    /// A pangenome whose sequences after the targets lift, by one base, to the last target.
    fn aligned(sequences: &str, reference: &str) -> Reference {
        let mut all = builder(sequences, Some(reference)).finish(None).unwrap().0;
        let lift = all.lift.take().unwrap();
        let target = lift.target_count() - 1;
        let blocks = |sequence| {
            let found = Block { start: 1, len: 1, target, target_start: 2, is_reverse: true };
            vec![lift.blocks(sequence, 0..99).next().unwrap_or(found)]
        };
        let blocks: Vec<_> = (0..all.catalog.len()).map(blocks).collect();
        all.lift = Some(Lift::new(lift.name(), &lift.targets(), &blocks));
        all
    }

    fn joined(mut builder: ReferenceBuilder, indexes: &[&Reference]) -> ReferenceBuilder {
        for (number, index) in indexes.iter().enumerate() {
            builder.add_index(index, Path::new(&number.to_string()), true, &|_| ()).unwrap();
        }
        builder
    }

    /// The reference, its targets' sequences, and each sequence's blocks as their targets' names and their lengths.
    fn shown(builder: ReferenceBuilder, labels: Option<LabelSources>) -> String {
        let all = match builder.finish(labels) {
            Ok((all, _)) => all,
            Err(error) => return error.to_string(),
        };
        let Some(lift) = all.lift else { return "none".into() };
        let block =
            |block: Block| format!("{}:{}", excerpt(lift.target_name(block.target)), block.len);
        let blocks = |sequence| lift.blocks(sequence, 0..99).map(block).collect::<String>();
        let blocks: Vec<String> = (0..all.catalog.len()).map(blocks).collect();
        let targets = Vec::from_iter(lift.targets().iter().map(|target| target.sequence));
        format!("{} {targets:?} {}", excerpt(lift.name()), blocks.join("|"))
    }

    const PANGENOME: &str = "r#0#x=GATT r#0#y=CCGTA s#1#y=CCG";

    #[test]
    fn targets_are_named_as_in_their_fasta_and_leave_out_alt_contigs() {
        for (sequences, reference, expected) in [
            (PANGENOME, None, "none"),
            (PANGENOME, Some("s"), "s#1 [2] ||y:3"),
            ("r#x=GATT r#x=GA r#y#z=C", Some("r"), "r [0, 1] x:4|x#2:2|"),
            ("x=GATT x_alt=GA HLA-A=C y=CC y_fix=G", None, "reference [0, 3] x:4|||y:2|"),
            ("x=GATT HLA-A=C", None, "none"),
            ("x_alt=GATT y_alt=C", None, "none"),
            ("r#0#x=GATT r#0#x_alt=GA s#1#x=C", None, "none"),
            ("r#0#x=GATT r#0#x_alt=GA s#1#x=C", Some("r#0"), "r#0 [0] x:4||"),
        ] {
            assert_eq!(shown(builder(sequences, reference), None), expected, "{sequences}");
        }
    }

    #[test]
    fn an_index_keeps_its_blocks_unless_the_reference_changes() {
        let index = &aligned(PANGENOME, "r");
        let kept = "r#0 [1, 2] |x:4|y:5|y:1";
        assert_eq!(shown(joined(builder("t#1#y=CC", None), &[index]), None), kept);
        assert_eq!(shown(joined(builder("t#1#y=CC", Some("r")), &[index]), None), kept);
        assert_eq!(shown(joined(builder("", Some("s")), &[index]), None), "s#1 [2] ||y:3");
    }

    #[test]
    fn indexes_are_joined_if_their_references_agree() {
        let index = &aligned(PANGENOME, "r");
        let with = |other, reference| {
            shown(joined(builder("", None), &[index, &aligned(other, reference)]), None)
        };
        assert_eq!(with("r#0#y=CCGTA t#1#y=CC", "r"), "r#0 [0, 1] x:4|y:5|y:1|y:5|y:1");
        assert_eq!(with("r#0#z=TTT t#1#z=CC", "r"), "r#0 [0, 1, 3] x:4|y:5|y:1|z:3|z:1");
        assert!(with("r#0#y=CCGTT", "r").contains("all named r#0, but differ in y"));
        assert!(with("q#0#y=CCGTA", "q").starts_with("0 has the reference r#0, but 1 has q#0"));
    }

    #[test]
    fn the_lift_follows_the_sequences_that_are_kept() {
        let (folder, index) = (tempfile::tempdir().unwrap(), &aligned(PANGENOME, "r"));
        let keeping = |rows: &str| {
            let path = folder.path().join("labels.tsv");
            std::fs::write(&path, rows).unwrap();
            let table = Some(LabelFile::open(&path).unwrap());
            let labels = LabelSources { table, unlabelled: Unlabelled::Skip, ..Default::default() };
            shown(joined(builder("t#1#y=CC", None), &[index]), Some(labels))
        };
        assert_eq!(keeping("r#0#y\tone\ns\ttwo\n"), "r#0 [0] y:5|y:1");
        assert_eq!(keeping("r#0#x\tone\ns\ttwo\n"), "r#0 [0] x:4|");
        assert!(keeping("s\ttwo\n").starts_with("the reference r#0 has no label"));
    }
}
