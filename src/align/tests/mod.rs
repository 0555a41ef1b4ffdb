//! Whole alignments, held to their definition and to bio's aligner, which tries every place.

mod hard_reads;
mod lift;

use bio::alignment::pairwise::{self, Scoring};
use fastrand::Rng;

use super::*;
use crate::IndexBuilder;
use crate::search::Strand;
use crate::testing::{awkward_text, mutated, random_text, revcomp};

fn built_with(sequences: &[(impl AsRef<str>, Vec<u8>)], builder: IndexBuilder) -> Index {
    let add = |builder: IndexBuilder, (name, letters): &(_, Vec<u8>)| {
        builder.add_sequence(AsRef::<str>::as_ref(name), letters).unwrap()
    };
    sequences.iter().fold(builder, add).build().unwrap()
}

fn index_of(sequences: &[(impl AsRef<str>, Vec<u8>)]) -> Index {
    built_with(sequences, IndexBuilder::new())
}

fn place(aligner: &Aligner, fragment: FragmentLetters) -> Placement {
    let mut found = None;
    let keep = |placement| -> Result<(), Error> {
        found = Some(placement);
        Ok(())
    };
    aligner.align(&[fragment], keep).unwrap();
    found.unwrap()
}

fn either_strand(rng: &mut Rng, read: Vec<u8>) -> Vec<u8> {
    if rng.bool() { revcomp(&read) } else { read }
}

/// A copy with other bases at some places.
fn substituted(text: &[u8], places: &[usize]) -> Vec<u8> {
    let mut copy = text.to_vec();
    places.iter().for_each(|&at| copy[at] = if copy[at] == b'A' { b'C' } else { b'A' });
    copy
}

/// The manual's scores: those of long reads, or of short ones.
fn pair_score(is_long: bool, ours: u8, theirs: u8) -> i32 {
    match (ours, theirs) {
        (b'N', _) | (_, b'N') => -1,
        _ if ours == theirs => 1 + i32::from(is_long),
        _ => -4,
    }
}

fn gap_cost(is_long: bool, len: usize) -> i64 {
    (if is_long { (4 + 2 * len).min(24 + len) } else { (6 + len).min(26) }) as i64
}

fn check(alignment: &Alignment, read: &[u8], sequence: &[u8]) {
    assert_eq!(alignment.score, score_on(alignment, read, sequence));
}

/// Works out an alignment's score from its CIGAR, a letter at a time, and checks its other fields on the way.
fn score_on(alignment: &Alignment, read: &[u8], sequence: &[u8]) -> i64 {
    let part = &read[alignment.read_start..alignment.read_end];
    let ours = if alignment.strand == Strand::Forward { part.to_vec() } else { revcomp(part) };
    let theirs = &sequence[alignment.start as usize..alignment.end as usize];
    let is_long = read.len() >= LONG_READ;
    let mut i = 0;
    let mut j = 0;
    let mut score = 0;
    let mut edits = 0;
    let mut run = 0;
    let mut differences = String::new();
    let mut last = "";
    for operation in alignment.cigar.split_inclusive(char::is_alphabetic) {
        let (len, step) = operation.split_at(operation.len() - 1);
        let len: usize = len.parse().unwrap();
        assert!(len > 0 && (step == "M") != (last == "M"), "{alignment:?}");
        last = step;
        if step == "M" {
            for _ in 0..len {
                score += i64::from(pair_score(is_long, ours[i], theirs[j]));
                run += 1;
                if pair_score(is_long, ours[i], theirs[j]) < 0 {
                    differences += &format!("{}{}", run - 1, char::from(theirs[j]));
                    run = 0;
                    edits += 1;
                }
                i += 1;
                j += 1;
            }
            continue;
        }
        score -= gap_cost(is_long, len);
        edits += len as u64;
        if step == "I" {
            assert_ne!(ours[i - 1], ours[i + len - 1], "not left-aligned: {alignment:?}");
            i += len;
        } else {
            assert_ne!(theirs[j - 1], theirs[j + len - 1], "not left-aligned: {alignment:?}");
            differences += &format!("{run}^{}", String::from_utf8_lossy(&theirs[j..j + len]));
            run = 0;
            j += len;
        }
    }
    assert_eq!((i, j, last), (ours.len(), theirs.len(), "M"), "{alignment:?}");
    assert_eq!(alignment.edits, edits);
    assert_eq!(alignment.differences, format!("{differences}{run}"));
    score
}

#[test]
fn every_alignment_on_awkward_texts_is_what_its_fields_say() {
    let mut rng = Rng::with_seed(1);
    let mut checked = 0;
    for _ in 0..150 {
        let sequence = |number| {
            let text = [awkward_text(&mut rng, 1500), random_text(&mut rng, 200)].concat();
            (format!("g{}#{number}", rng.u8(..2)), mutated(&mut rng, &text, 300, b"N"))
        };
        let sequences = [0, 1, 2].map(sequence);
        let builder = IndexBuilder::new().forward_only(rng.u8(..4) == 0).compact(rng.bool());
        let index = built_with(&sequences, builder);
        let mut aligner = Aligner::new(&index, Coordinates::own(&index.sequences));
        aligner.min_length = rng.usize(8..25);
        aligner.secondary = rng.usize(..3);
        for _ in 0..10 {
            let mut piece = || {
                let source = &sequences[rng.usize(..3)].1;
                let start = rng.usize(..source.len());
                let end = source.len().min(start + (rng.usize(..1600) >> rng.u32(..4)));
                let every = rng.u32(6..100);
                let piece = mutated(&mut rng, &source[start..end], every, b"ACGTACGTN");
                either_strand(&mut rng, piece)
            };
            let reads = [[piece(), piece()].concat(), piece()];
            let placement = place(&aligner, &[&reads[0], &reads[1]]);
            for (read, alignments) in reads.iter().zip(&placement.alignments) {
                for (number, alignment) in alignments.iter().enumerate() {
                    assert_eq!(alignment.kind == AlignmentKind::Primary, number == 0);
                    check(alignment, read, &sequences[alignment.sequence].1);
                    checked += 1;
                }
            }
        }
    }
    assert!(checked > 3000);
}

#[test]
fn a_short_read_gets_the_best_score_of_any_place() {
    let mut rng = Rng::with_seed(2);
    let scoring =
        || Scoring::new(-7, -1, |ours, theirs| pair_score(false, ours, theirs)).xclip(-5).yclip(0);
    let mut naive = pairwise::Aligner::with_scoring(scoring());
    let mut worse = 0;
    for _ in 0..20 {
        let unit = random_text(&mut rng, 200);
        let copies = (0..4).flat_map(|_| mutated(&mut rng, &unit, 30, b"ACGT"));
        let genome: Vec<u8> = copies.collect();
        let index = index_of(&[("chr", genome.clone())]);
        for _ in 0..15 {
            let start = rng.usize(..genome.len() - 120);
            let read = mutated(&mut rng, &genome[start..start + 120], 40, b"ACGT");
            let best = naive.custom(&read, &genome).score;
            let read = either_strand(&mut rng, read);
            let alignment = &index.align(&read).unwrap()[0];
            let clips =
                i64::from(alignment.read_start > 0) + i64::from(alignment.read_end < read.len());
            worse += usize::from(alignment.score - 5 * clips < best.into());
        }
    }
    // Seeding is a heuristic.
    assert!(worse <= 3, "{worse} of 300");
}

#[test]
fn mapping_quality_follows_the_nearest_rival_that_a_mem_hides() {
    let mut rng = Rng::with_seed(3);
    let unit = random_text(&mut rng, 150);
    let quality = |differences: &[usize]| {
        let flank = || random_text(&mut Rng::with_seed(differences.len() as u64), 300);
        let genome = [flank(), unit.clone(), revcomp(&flank()), substituted(&unit, differences)];
        index_of(&[("chr", genome.concat())]).align(&unit).unwrap()[0].mapping_quality
    };
    assert_eq!(quality(&[49, 99]), quality(&[30, 110]));
    assert_eq!([&[][..], &[70], &[30, 110], &[20, 50, 80, 110, 130]].map(quality), [0, 21, 38, 60]);
}

#[test]
fn equal_places_are_chosen_evenly() {
    let mut rng = Rng::with_seed(4);
    let unit = random_text(&mut rng, 800);
    let sequences: Vec<_> = ["a#1", "a#2", "b#1", "b#2"].map(|name| (name, unit.clone())).into();
    let index = index_of(&sequences);
    let mut counts = [0; 4];
    for read in unit.windows(100) {
        let alignment = &index.align(read).unwrap()[0];
        assert_eq!(alignment.mapping_quality, 0);
        counts[alignment.sequence] += 1;
    }
    assert!(counts.iter().all(|count| (130..220).contains(count)), "{counts:?}");
}

#[test]
fn in_a_pangenome_a_read_is_sure_only_of_a_haplotype_that_fits_it_best() {
    let mut rng = Rng::with_seed(5);
    let [founder, repeat, accessory] = [3000, 200, 200].map(|len| random_text(&mut rng, len));
    let mut sequences = Vec::new();
    for number in 0..40 {
        let mut genome = substituted(&founder, &[number * 70]);
        genome.extend([&repeat[..], &founder[..50], &repeat].concat());
        if number == 7 {
            genome.extend(
                [&accessory[..], &founder[..50], &substituted(&accessory, &[100])].concat(),
            );
        }
        sequences.push((format!("person{}#{}#chr", number / 2, number % 2), genome));
    }
    let whole = index_of(&sequences);
    let compact = built_with(&sequences, IndexBuilder::new().compact(true));
    let shards = Index::new(vec![index_of(&sequences[..15]), index_of(&sequences[15..])]).unwrap();
    for index in [&whole, &compact, &shards] {
        let aligner = Aligner::new(index, Coordinates::own(&index.sequences));
        let primary = |read: &[u8]| place(&aligner, &[read]).alignments[0][0].clone();
        for (number, (_, genome)) in sequences.iter().enumerate().skip(2) {
            let private = &genome[number * 70 - 60..][..150];
            let found = primary(&substituted(private, &[110]));
            assert_eq!((found.sequence, found.edits), (number, 1));
            // The other 39 have one more mismatch each.
            assert!((1..10).contains(&found.mapping_quality), "{found:?}");
        }
        // Another assembly may have the letters beyond an error, which are too few for a MEM.
        for start in (0..2000).step_by(7) {
            assert_eq!(primary(&substituted(&founder[start..start + 150], &[132])).edits, 1);
        }
        assert_eq!(primary(&founder[2800..2950]).mapping_quality, 0);
        assert_eq!(primary(&repeat[20..170]).mapping_quality, 0);
        assert_eq!(primary(&accessory[20..170]).mapping_quality, 21);
    }
}

#[test]
fn copies_in_another_shard_or_on_another_strand_are_rivals() {
    let unit = random_text(&mut Rng::with_seed(8), 150);
    let read = substituted(&unit, &[40, 80, 110]);
    let sequences = [("a#1", unit.clone()), ("a#2", revcomp(&unit)), ("a#3", revcomp(&unit))];
    let shards = Index::new(vec![index_of(&sequences[..1]), index_of(&sequences[1..])]).unwrap();
    let forward_only = built_with(&sequences, IndexBuilder::new().forward_only(true));
    for index in [&shards, &forward_only] {
        assert_eq!(
            place(&Aligner::new(index, Coordinates::own(&index.sequences)), &[&read]).alignments[0]
                [0]
            .mapping_quality,
            0
        );
    }
}

#[test]
fn a_mate_settles_a_repeat_and_finds_a_read_without_seeds() {
    let mut rng = Rng::with_seed(6);
    let repeat = random_text(&mut rng, 150);
    let genome: Vec<u8> =
        (0..500).flat_map(|_| [random_text(&mut rng, 1050), repeat.clone()].concat()).collect();
    let index = index_of(&[("chr", genome.clone())]);
    let mut aligner = Aligner::new(&index, Coordinates::own(&index.sequences));
    aligner.lengths = FragmentLengths::new(400.0, 40.0);
    for copy in [3, 250, 499] {
        let start = copy * 1200 + 800;
        let seedless = substituted(
            &genome[start + 200..start + 350],
            &[15, 30, 45, 60, 75, 90, 105, 120, 135],
        );
        for (mate, offset) in [(&repeat, 250), (&seedless, 200)] {
            let Placement { alignments, is_proper_pair, .. } =
                place(&aligner, &[&genome[start..start + 150], &revcomp(mate)]);
            assert!(is_proper_pair);
            assert_eq!(alignments[1][0].start as usize, start + offset);
            assert!(alignments[1][0].mapping_quality >= 30);
        }
    }
}

#[test]
fn long_reads_are_split_at_inversions_and_not_at_gaps() {
    let mut rng = Rng::with_seed(7);
    let genome = random_text(&mut rng, 30_000);
    let index = index_of(&[("chr", genome.clone())]);
    let whole = genome[1000..21_000].to_vec();
    let small_deletion = [&genome[1000..8000], &genome[8300..21_000]].concat();
    let deletion = [&genome[1000..8000], &genome[13_000..21_000]].concat();
    let inversion =
        [&genome[1000..8000], &revcomp(&genome[8000..11_000]), &genome[11_000..21_000]].concat();
    let small_inversion =
        [&genome[1000..8000], &revcomp(&genome[8000..8500]), &genome[8500..21_000]].concat();
    let insertion =
        [&genome[1000..8000], &random_text(&mut rng, 1000), &genome[8000..21_000]].concat();
    for every in [1000, 20, 10] {
        let cigar = &index.align(mutated(&mut rng, &insertion, every, b"ACGT")).unwrap()[0].cigar;
        let operations = cigar.split_inclusive(char::is_alphabetic);
        let insertions =
            operations.filter_map(|operation| operation.strip_suffix('I')?.parse::<usize>().ok());
        assert!(insertions.max().is_some_and(|len| len.abs_diff(1000) < 40), "{cigar}");
    }
    let cases: [(_, &[[u64; 2]]); 5] = [
        (small_inversion, &[[1000, 8000], [8000, 8500], [8500, 21_000]]),
        (whole, &[[1000, 21_000]]),
        (small_deletion, &[[1000, 21_000]]),
        (deletion, &[[1000, 21_000]]),
        (inversion, &[[1000, 8000], [8000, 11_000], [11_000, 21_000]]),
    ];
    for (source, expected) in cases {
        for every in [1000, 20, 7] {
            let read = mutated(&mut rng, &source, every, b"ACGT");
            let mut found = index.align(either_strand(&mut rng, read)).unwrap();
            found.sort_by_key(|alignment| alignment.start);
            let spans: Vec<_> =
                found.iter().map(|alignment| [alignment.start, alignment.end]).collect();
            let mut ends = spans.as_flattened().iter().zip(expected.as_flattened());
            assert!(
                spans.len() == expected.len() && ends.all(|(a, b)| a.abs_diff(*b) < 60),
                "{every}: {spans:?}"
            );
            let least = |alignment: &Alignment| {
                if alignment.end - alignment.start < 1000 { 10 } else { 60 }
            };
            assert!(
                found.iter().all(|alignment| alignment.mapping_quality >= least(alignment)),
                "{every}: {spans:?}"
            );
        }
    }
}

#[test]
fn of_the_reads_at_each_quality_no_more_are_wrong_than_it_says() {
    let mut rng = Rng::with_seed(9);
    let mut genome = Vec::new();
    for every in [30, 60, 120, 250, 500] {
        let unit = random_text(&mut rng, 1000);
        for _ in 0..rng.usize(2..7) {
            genome.extend(mutated(&mut rng, &unit, every, b"ACGT"));
        }
    }
    let index = index_of(&[("chr", genome.clone())]);
    for (len, every, count) in [(75, 100, 4000), (150, 100, 4000), (500, 20, 1000)] {
        // For each ten qualities, the reads that are wrong, and those that may be.
        let mut bins = [(0.0, 0.0); 7];
        for _ in 0..count {
            let start = rng.usize(..genome.len() - len);
            let read = mutated(&mut rng, &genome[start..start + len], every, b"ACGT");
            let found = &index.align(either_strand(&mut rng, read)).unwrap()[0];
            let (wrong, allowed) = &mut bins[usize::from(found.mapping_quality / 10)];
            *wrong += f64::from(found.start.abs_diff(start as u64) > len as u64);
            *allowed += 10f64.powf(-f64::from(found.mapping_quality) / 10.0);
        }
        let is_within_chance =
            |&(wrong, allowed): &(f64, f64)| wrong <= allowed + 3.0 * allowed.sqrt();
        assert!(bins.iter().all(is_within_chance), "{len}: {bins:?}");
        assert!(
            bins[0].0 > 10.0 && bins[1..].iter().filter(|bin| bin.1 > 0.0).count() >= 5,
            "{len}: {bins:?}"
        );
    }
}

#[test]
fn haste_changes_no_sure_place() {
    let rng = &mut Rng::with_seed(41);
    let family = random_text(rng, 300);
    let copy = |_| [mutated(rng, &family, 16, b"ACGT"), random_text(rng, 60)].concat();
    let genome: Vec<u8> = (0..150).flat_map(copy).collect();
    let index = index_of(&[("chr", genome.clone())]);
    let hasty = Aligner::new(&index, Coordinates::own(&index.sequences));
    // Secondary alignments need every seed.
    let thorough = Aligner { secondary: 1, ..hasty.clone() };
    let mut guessed = 0;
    for _ in 0..400 {
        let fragment = &genome[rng.usize(..genome.len() - 400)..][..400];
        let [one, other] =
            [fragment, &revcomp(fragment)].map(|strand| mutated(rng, &strand[..150], 60, b"ACGT"));
        let mates = [&one[..], &other];
        let [ours, theirs] = [&hasty, &thorough].map(|aligner| {
            place(aligner, &mates)
                .alignments
                .map(|all| (all[0].start, all[0].cigar.clone(), all[0].mapping_quality >= 20))
        });
        assert_eq!(ours, theirs);
        guessed +=
            usize::from(Seeding::new(&hasty.target, &[&mates], MIN_SEED, true).is_guessed[0]);
    }
    assert!(guessed > 100, "{guessed}");
}
