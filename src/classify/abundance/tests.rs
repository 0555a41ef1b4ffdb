//! Simulated samples come out as they were made, and as plain EM over every label has them.

use fastrand::Rng;

use super::*;
use crate::IndexBuilder;
use crate::testing::{mutated, random_text};

/// Genomes that each descend from an earlier one, with an edit in about every so many bases.
fn strains(rng: &mut Rng, count: usize, len: usize, every: u32) -> Vec<Vec<u8>> {
    let mut genomes = vec![random_text(rng, len)];
    while genomes.len() < count {
        let parent = genomes[rng.usize(..genomes.len())].clone();
        let child = mutated(rng, &parent, every, b"ACGT");
        if !genomes.contains(&child) {
            genomes.push(child);
        }
    }
    genomes
}

/// Its labels are the genomes' numbers.
fn classifier(genomes: &[Vec<u8>]) -> Classifier {
    let add = |builder: IndexBuilder, (number, genome): (usize, _)| {
        builder.add_sequence(number.to_string(), genome).unwrap()
    };
    Classifier::new(genomes.iter().enumerate().fold(IndexBuilder::new(), add).build().unwrap())
        .unwrap()
}

/// Reads to some depth, with substitutions at some rate.
fn reads(rng: &mut Rng, genome: &[u8], depth: f64, len: usize, errors: f64) -> Vec<Vec<u8>> {
    let read = |_| {
        let start = rng.usize(..=genome.len() - len);
        let letter = |&letter: &u8| match rng.f64() < errors {
            true => {
                *Vec::from_iter(b"ACGT".iter().filter(|&&other| other != letter))[rng.usize(..3)]
            }
            false => letter,
        };
        genome[start..start + len].iter().map(letter).collect()
    };
    (0..(depth * genome.len() as f64) as usize / len).map(read).collect()
}

fn abundance<'a>(classifier: &'a Classifier, reads: &[Vec<u8>]) -> Vec<Abundance<'a>> {
    let mut sample = Sample::new(classifier, Rules::default());
    sample.add(reads).unwrap();
    sample.abundance()
}

fn share_of(rows: &[Abundance], genome: usize) -> f64 {
    rows.iter().find(|row| row.label == genome.to_string().as_bytes()).map_or(0.0, |row| row.share)
}

#[test]
fn on_flawless_reads_it_agrees_with_plain_em_over_each_read_and_label() {
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let genomes = strains(rng, 12, 3000, 200);
        let classifier = classifier(&genomes);
        let mut sample = Vec::new();
        for depth in [60.0, 30.0, 15.0] {
            let genome = &genomes[rng.usize(..genomes.len())];
            sample.extend(reads(rng, genome, depth, 100, 0.0));
        }
        let number = |name| std::str::from_utf8(name).unwrap().parse::<usize>().unwrap();
        let listed = classifier.classify_listed(&sample, &Rules::default()).unwrap();
        let fits: Vec<Vec<usize>> =
            listed.iter().map(|(_, tied)| tied.names().map(number).collect()).collect();
        let mut shares = vec![1.0; genomes.len()];
        for _ in 0..500 {
            let mut next = vec![0.0; genomes.len()];
            for labels in &fits {
                let all: f64 = labels.iter().map(|&label| shares[label]).sum();
                labels
                    .iter()
                    .for_each(|&label| next[label] += shares[label] / all / fits.len() as f64);
            }
            shares = next;
        }
        let rows = abundance(&classifier, &sample);
        // Plain EM also gives a little to the labels that fit chance.
        for (genome, share) in shares.into_iter().enumerate() {
            assert!(
                (share_of(&rows, genome) - share).abs() < 0.06,
                "seed {seed}, {genome}: {share} {rows:?}"
            );
        }
        assert!(rows.len() <= 3 && rows.iter().all(|row| row.identity == 1.0), "seed {seed}");
        assert!((rows.iter().map(|row| row.reads).sum::<f64>() - sample.len() as f64).abs() < 1e-6);
    }
}

#[test]
fn errors_make_no_rows_among_many_close_strains() {
    let rng = &mut Rng::with_seed(1);
    let genomes = strains(rng, 300, 8000, 1500);
    let classifier = classifier(&genomes);
    for (len, errors) in [(150, 0.01), (3000, 0.001), (3000, 0.05)] {
        let genome = rng.usize(..genomes.len());
        let rows = abundance(&classifier, &reads(rng, &genomes[genome], 150.0, len, errors));
        assert!(share_of(&rows, genome) > 0.99, "{len} {errors}: {rows:?}");
        assert!((rows[0].identity - (1.0 - errors)).abs() < 0.002, "{len} {errors}: {rows:?}");
        assert!((rows[0].depth / 150.0 - 1.0).abs() < 0.02);
    }
}

#[test]
fn an_ancestor_is_found_beside_its_descendants_without_a_read_of_its_own() {
    let rng = &mut Rng::with_seed(2);
    let mut genomes = vec![random_text(rng, 8000); 3];
    for (number, at) in (200..7800).step_by(400).enumerate() {
        let letter = &mut genomes[1 + number % 2][at];
        *letter = if *letter == b'A' { b'C' } else { b'A' };
    }
    let depths = [100.0, 60.0, 40.0];
    let sample = genomes
        .iter()
        .zip(depths)
        .flat_map(|(genome, depth)| reads(rng, genome, depth, 100, 0.005));
    let classifier = classifier(&genomes);
    let rows = abundance(&classifier, &Vec::from_iter(sample));
    for (genome, depth) in depths.into_iter().enumerate() {
        assert!((share_of(&rows, genome) - depth / 200.0).abs() < 0.04, "{rows:?}");
    }
}

#[test]
fn shares_are_of_genomes_and_copies_share_evenly() {
    let rng = &mut Rng::with_seed(3);
    let (small, large, rare) =
        (random_text(rng, 2000), random_text(rng, 6000), random_text(rng, 4000));
    let mut sample = [&small, &large].map(|genome| reads(rng, genome, 50.0, 100, 0.01)).concat();
    // However rare a label is, the errors of unrelated ones do not explain its reads.
    sample.push(rare[..100].to_vec());
    let classifier = classifier(&[small, large.clone(), large, rare]);
    let rows = abundance(&classifier, &sample);
    let found: Vec<_> =
        rows.iter().map(|row| (row.label[0], (row.share * 100.0).round())).collect();
    assert_eq!(found, [(b'0', 50.0), (b'1', 25.0), (b'2', 25.0), (b'3', 0.0)]);
    assert_eq!(Abundance { label: b"2", ..rows[1] }, rows[2]);
    assert_eq!(rows[3].reads, 1.0);
}

#[test]
fn many_species_each_get_their_strain() {
    let rng = &mut Rng::with_seed(4);
    let genomes: Vec<_> = (0..60).flat_map(|_| strains(rng, 5, 1500, 100)).collect();
    let present: Vec<usize> = (0..60).map(|species| 5 * species + rng.usize(..5)).collect();
    let sample = present.iter().flat_map(|&genome| reads(rng, &genomes[genome], 20.0, 100, 0.005));
    let classifier = classifier(&genomes);
    let rows = abundance(&classifier, &Vec::from_iter(sample));
    assert_eq!(rows.len(), 60);
    assert!(present.iter().all(|&genome| (share_of(&rows, genome) * 60.0 - 1.0).abs() < 0.05));
}

#[test]
fn a_hundred_strains_of_one_species_are_told_apart() {
    let rng = &mut Rng::with_seed(7);
    let genomes = strains(rng, 300, 6000, 600);
    let present = Vec::from_iter((0..300).step_by(3));
    let sample = present.iter().flat_map(|&genome| reads(rng, &genomes[genome], 20.0, 100, 0.001));
    let classifier = classifier(&genomes);
    let rows = abundance(&classifier, &Vec::from_iter(sample));
    let right: f64 = present.iter().map(|&genome| share_of(&rows, genome).min(0.01)).sum();
    assert!(right > 0.9, "{right}");
}

#[test]
fn a_new_strain_goes_to_its_nearest_relative_at_a_lower_identity() {
    let rng = &mut Rng::with_seed(5);
    let near = random_text(rng, 20_000);
    let [far, new] = [0.03, 0.01].map(|rate| reads(rng, &near, 1.0, near.len(), rate).remove(0));
    let differences = near.iter().zip(&new).filter(|(a, b)| a != b).count();
    let classifier = classifier(&[near, far]);
    for len in [150, 3000] {
        let rows = abundance(&classifier, &reads(rng, &new, 20.0, len, 0.0));
        assert!(share_of(&rows, 0) > 0.95, "{rows:?}");
        assert!(
            (rows[0].identity - (1.0 - differences as f64 / 20_000.0)).abs() < 0.002,
            "{rows:?}"
        );
    }
}

#[test]
fn neither_the_order_of_the_reads_nor_their_batches_matter() {
    let rng = &mut Rng::with_seed(6);
    let genomes = strains(rng, 80, 3000, 300);
    let classifier = classifier(&genomes[..70]);
    let mut all =
        Vec::from_iter(genomes[70..].iter().flat_map(|genome| reads(rng, genome, 10.0, 120, 0.01)));
    let expected = abundance(&classifier, &all);
    assert!(expected.len() > 3);
    rng.shuffle(&mut all);
    let mut sample = Sample::new(&classifier, Rules::default());
    assert_eq!(sample.abundance(), []);
    all.chunks(97).for_each(|batch| sample.add(batch).unwrap());
    assert_eq!(sample.abundance(), expected);
}
