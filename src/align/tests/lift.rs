//! The lift of haplotypes whose every base has a known source, and reads that are aligned through it.

use std::ops::Range;

use super::*;
use crate::search::{Occurrence, Search};

/// Where a base of a haplotype is from: its place on the reference, and whether it is inverted.
type Source = Option<(u64, bool)>;

/// A breakpoint can move by as many letters as happen to be equal beside it.
const AMBIGUITY: usize = 14;

#[derive(Clone, Default)]
struct Haplotype {
    letters: Vec<u8>,
    sources: Vec<Source>,
}

impl Haplotype {
    fn copy(&mut self, reference: &[u8], part: Range<usize>) {
        self.letters.extend(&reference[part.clone()]);
        self.sources.extend(part.map(|at| Some((at as u64, false))));
    }

    fn invert_from(&mut self, start: usize) {
        let inverted = revcomp(&self.letters[start..]);
        self.letters.splice(start.., inverted);
        self.sources[start..].reverse();
        self.sources[start..].iter_mut().flatten().for_each(|(_, is_reverse)| *is_reverse ^= true);
    }

    fn insert(&mut self, letters: &[u8]) {
        self.letters.extend(letters);
        self.sources.resize(self.letters.len(), None);
    }

    fn substitute(&mut self, rng: &mut Rng, every: usize) {
        let places: Vec<_> =
            (0..self.letters.len() / every).map(|_| rng.usize(..self.letters.len())).collect();
        self.letters = substituted(&self.letters, &places);
    }

    fn is_near_breakpoint(&self, at: usize) -> bool {
        let near =
            &self.sources[at.saturating_sub(AMBIGUITY)..self.sources.len().min(at + AMBIGUITY)];
        near.array_windows().any(|pair| match *pair {
            [Some((one, is_reverse)), Some(next)] => {
                next != (if is_reverse { one.wrapping_sub(1) } else { one + 1 }, is_reverse)
            }
            [one, next] => one != next,
        })
    }
}

/// A random genome with copies of a repeat, some exact and some not.
fn with_repeats(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut genome = random_text(rng, len);
    let repeat = random_text(rng, 900);
    for start in (1300..len - 1000).step_by(9000) {
        let changes: Vec<_> = (0..rng.usize(..2) * 9).map(|_| rng.usize(..900)).collect();
        genome[start..start + 900].copy_from_slice(&substituted(&repeat, &changes));
    }
    genome
}

/// A haplotype with one event at the end of each 3,000 bases of the reference.
fn rearranged(rng: &mut Rng, reference: &[u8]) -> Haplotype {
    let mut haplotype = Haplotype::default();
    let mut moved = Vec::new();
    for start in (0..reference.len()).step_by(3000) {
        let end = reference.len().min(start + 3000);
        let (short, long) = (rng.usize(1..30), rng.usize(150..600));
        match rng.u8(..8) {
            _ if end == reference.len() => haplotype.copy(reference, start..end),
            0 => haplotype.copy(reference, start..end - [short, long][rng.usize(..2)]),
            1 => {
                haplotype.copy(reference, start..end);
                let len = [short, long, 4 * long][rng.usize(..3)];
                haplotype.insert(&random_text(rng, len));
            }
            2 => {
                haplotype.copy(reference, start..end);
                haplotype.invert_from(haplotype.letters.len() - long);
            }
            3 => {
                haplotype.copy(reference, start..end - long);
                moved.push(end - long..end);
            }
            // An inserted copy is novel, since the haplotype has that part of the reference already.
            4 if start > 0 => {
                haplotype.copy(reference, start..end);
                haplotype.insert(&reference[100..100 + long]);
            }
            // A deletion within a repeat, which no k-mer of its own can place.
            5 if start % 9000 == 0 => {
                haplotype.copy(reference, start..start + 1700);
                haplotype.copy(reference, start + 1700 + short..end);
            }
            _ => {
                haplotype.copy(reference, start..end);
                moved.pop().into_iter().for_each(|part| haplotype.copy(reference, part));
            }
        }
    }
    haplotype.substitute(rng, 200);
    haplotype
}

fn pangenome(reference: &[u8], haplotypes: &[Haplotype], builder: IndexBuilder) -> Index {
    let others = haplotypes
        .iter()
        .enumerate()
        .map(|(number, one)| (format!("h{number}#1#c"), one.letters.clone()));
    let all: Vec<_> =
        [("ref#0#chr".to_owned(), reference.to_vec())].into_iter().chain(others).collect();
    built_with(&all, builder.reference("ref#0"))
}

fn lifted_sources(index: &Index, sequence: usize) -> Vec<Source> {
    let mut sources = vec![None; index.sequence_len(sequence).unwrap() as usize];
    for block in Coordinates::lifted(&index.sequences).unwrap().blocks(sequence, 0..u64::MAX) {
        for at in block.start..block.end() {
            sources[at as usize] =
                Some((block.cut_to(&(at..at + 1)).target_start, block.is_reverse));
        }
    }
    sources
}

#[track_caller]
fn check_lift(index: &Index, sequence: usize, haplotype: &Haplotype) {
    for (at, lifted) in lifted_sources(index, sequence).into_iter().enumerate() {
        let truth = haplotype.sources[at];
        assert!(
            lifted == truth || haplotype.is_near_breakpoint(at),
            "{at}: {lifted:?}, not {truth:?}"
        );
    }
}

#[test]
fn every_base_lifts_to_its_source() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let reference = with_repeats(rng, 60_000);
        let mut haplotypes = [0; 3].map(|_| rearranged(rng, &reference));
        haplotypes[1].invert_from(0);
        haplotypes[2] = Haplotype::default();
        haplotypes[2].insert(&random_text(rng, 30_000));
        let index = pangenome(&reference, &haplotypes, IndexBuilder::new().compact(true));
        haplotypes.iter().zip(1..).for_each(|(one, sequence)| check_lift(&index, sequence, one));
    }
}

#[test]
fn a_long_duplicate_lifts_to_its_original_and_the_ends_of_pieces_leave_no_trace() {
    let rng = &mut Rng::with_seed(20);
    let reference = random_text(rng, 1_200_000);
    let mut haplotype = Haplotype::default();
    [0..1_000_000, 5000..75_000, 1_000_000..1_200_000]
        .into_iter()
        .for_each(|part| haplotype.copy(&reference, part));
    haplotype.substitute(rng, 500);
    let index =
        pangenome(&reference, std::slice::from_ref(&haplotype), IndexBuilder::new().compact(true));
    check_lift(&index, 1, &haplotype);
    assert_eq!(Coordinates::lifted(&index.sequences).unwrap().blocks(1, 0..u64::MAX).count(), 3);
}

#[test]
fn loci_are_the_occurrences_lifted_base_by_base() {
    let rng = &mut Rng::with_seed(21);
    let reference = with_repeats(rng, 20_000);
    let founders = [0; 3].map(|_| rearranged(rng, &reference));
    let haplotypes: Vec<_> = founders.iter().cycle().take(24).cloned().collect();
    let shard = |part: &[Haplotype]| pangenome(&reference, part, IndexBuilder::new());
    let (mut novel, mut several) = (0, 0);
    for index in
        [shard(&haplotypes), Index::new(haplotypes[..4].chunks(2).map(shard).collect()).unwrap()]
    {
        let sources: Vec<_> =
            (0..index.sequence_count()).map(|one| lifted_sources(&index, one)).collect();
        let reads = founders.iter().flat_map(|one| one.letters.chunks(130));
        let reads: Vec<_> = reads.map(|read| mutated(rng, read, 80, b"ACGT")).collect();
        let reads: Vec<_> = reads.into_iter().map(|read| either_strand(rng, read)).collect();
        for mem in index.search(&reads, &Search::new(20)).unwrap().per_read().flatten() {
            let locus = |place: Occurrence| {
                let bases =
                    sources[place.sequence][place.start as usize..][..mem.len()].iter().flatten();
                bases
                    .map(|&(start, is_reverse)| {
                        (start, is_reverse != (place.strand == Strand::Reverse))
                    })
                    .min()
            };
            let expected: std::collections::BTreeSet<_> =
                index.locate(mem).filter_map(locus).collect();
            let listed = |limit| {
                let loci = index.loci(mem, limit).unwrap().into_iter();
                Vec::from_iter(loci.map(|locus| (locus.start, locus.strand == Strand::Reverse)))
            };
            assert!(listed(u64::MAX).iter().eq(&expected));
            for limit in [1, 2] {
                assert_eq!(listed(limit).len(), expected.len().min(limit as usize));
                assert!(listed(limit).iter().all(|locus| expected.contains(locus)));
            }
            novel += usize::from(expected.is_empty());
            several += usize::from(expected.len() > 1);
        }
    }
    assert!(novel > 10 && several > 10, "{novel} {several}");
}

#[test]
fn reads_are_written_where_their_bases_are_from() {
    let rng = &mut Rng::with_seed(22);
    let reference = with_repeats(rng, 30_000);
    let haplotypes = [0; 4].map(|_| rearranged(rng, &reference));
    let shard = |part: &[Haplotype]| pangenome(&reference, part, IndexBuilder::new());
    let deep: Vec<_> = haplotypes.iter().cycle().take(40).cloned().collect();
    let forward_only = pangenome(&reference, &haplotypes, IndexBuilder::new().forward_only(true));
    for index in [
        shard(&haplotypes),
        shard(&deep),
        Index::new(haplotypes.chunks(2).map(shard).collect()).unwrap(),
        forward_only,
    ] {
        let mut sure = 0;
        for _ in 0..400 {
            let haplotype = &haplotypes[rng.usize(..4)];
            let len = if rng.u8(..10) == 0 { 2500 } else { 150 };
            let part = rng.usize(..haplotype.letters.len() - len);
            let read = mutated(rng, &haplotype.letters[part..part + len], 200, b"ACGT");
            let read = either_strand(rng, read);
            let sources = haplotype.sources[part..part + len].iter().flatten();
            let alignments = index.align(&read).unwrap();
            for alignment in &alignments {
                assert_eq!(index.reference_name(alignment.sequence).unwrap(), b"chr");
                // Its score is that of a haplotype.
                assert!(
                    alignment.score >= score_on(alignment, &read, &reference) - 10,
                    "{alignment:?}"
                );
            }
            if let Some(primary) =
                alignments.first().filter(|primary| primary.mapping_quality >= 20)
            {
                // An inserted copy is known to be novel only where it differs from its original.
                let is_right =
                    sources.clone().any(|(at, _)| (primary.start..primary.end).contains(at));
                assert!(is_right || primary.end <= 710, "{primary:?}");
                sure += 1;
            }
        }
        assert!(sure > 300, "{sure}");
    }
}

/// A reference, and the index of it with a haplotype that is made of its parts and of other letters.
fn with_haplotype(reference: &[u8], parts: &[&[u8]]) -> (Index, Vec<u8>) {
    let haplotype = Haplotype { letters: parts.concat(), sources: Vec::new() };
    (pangenome(reference, std::slice::from_ref(&haplotype), IndexBuilder::new()), haplotype.letters)
}

fn gaps(alignment: &Alignment) -> Vec<&str> {
    alignment
        .cigar
        .split_inclusive(char::is_alphabetic)
        .filter(|step| !step.ends_with('M'))
        .collect()
}

#[test]
fn a_haplotypes_gaps_and_substitutions_cost_nothing() {
    let rng = &mut Rng::with_seed(23);
    let (reference, novel) = (random_text(rng, 20_000), random_text(rng, 3000));
    let diverged = substituted(&reference[5000..5100], &Vec::from_iter((0..100).step_by(7)));
    let parts = [
        &reference[..2000],
        &reference[2700..5000],
        &diverged,
        &reference[5100..12_000],
        &novel,
        &reference[12_000..],
    ];
    let (index, haplotype) = with_haplotype(&reference, &parts);
    let only = |part: Range<usize>| {
        let [alignment] = &index.align(&haplotype[part]).unwrap()[..] else {
            panic!("not one record")
        };
        alignment.clone()
    };
    let across = only(1865..2015);
    assert_eq!((gaps(&across), across.score, across.mapping_quality), (vec!["700D"], 150, 60));
    let dense = only(4290..4440);
    assert_eq!((&*dense.cigar, dense.edits, dense.score), ("150M", 15, 150));
    assert_eq!(gaps(&only(10_000..16_000)), ["3000I"]);
    let half_novel = only(11_240..11_390);
    assert!(half_novel.read_end < 70 && half_novel.start == 11_940, "{half_novel:?}");

    let aligner = Aligner::new(&index, Coordinates::lifted(&index.sequences).unwrap());
    let placed = place(&aligner, &[&novel[500..650]]);
    assert_eq!(
        (placed.alignments[0].len(), placed.novel[0].as_ref().map(|one| one.start)),
        (0, Some(11_800))
    );
    // These mates are 1,100 bases apart on the reference.
    let mates = [&haplotype[1800..1950], &revcomp(&haplotype[2050..2200])[..]];
    assert!(place(&aligner, &mates).is_proper_pair);
    assert!(
        !place(&aligner, &[&reference[8000..8150], &revcomp(&reference[8950..9100])])
            .is_proper_pair
    );
}

#[test]
fn each_part_of_a_read_across_an_inversion_is_sure() {
    let reference = random_text(&mut Rng::with_seed(27), 6000);
    let parts = [&reference[..3000], &revcomp(&reference[3000..3200]), &reference[3200..]];
    let (index, haplotype) = with_haplotype(&reference, &parts);
    let alignments = index.align(&haplotype[1000..5000]).unwrap();
    let parts = alignments.iter().map(|one| (one.strand == Strand::Reverse, one.mapping_quality));
    assert_eq!(Vec::from_iter(parts), [(false, 60), (false, 60), (true, 60)]);
}

#[test]
fn a_read_that_ends_in_a_tandem_repeat_shows_no_haplotypes_gap() {
    let rng = &mut Rng::with_seed(24);
    let (left, right) = (random_text(rng, 2000), random_text(rng, 2000));
    let with_units = |units: usize| [&left[..], &b"CAG".repeat(units), &right].concat();
    let haplotypes = [12, 15, 17, 23, 26]
        .map(|units| Haplotype { letters: with_units(units), sources: Vec::new() });
    let index = pangenome(&with_units(20), &haplotypes, IndexBuilder::new());
    for end in 2001..2036 {
        let read = either_strand(rng, with_units(15)[end - 150..end].to_vec());
        assert_eq!(index.align(read).unwrap()[0].cigar, "150M");
    }
    assert_eq!(gaps(&index.align(&with_units(15)[1950..2100]).unwrap()[0]), ["15D"]);
}

#[test]
fn a_novel_copy_takes_its_own_reads_and_a_shared_variant_tells_no_copy() {
    let rng = &mut Rng::with_seed(25);
    let mut reference = random_text(rng, 20_000);
    let copy = substituted(&reference[1000..1400], &[200]);
    reference[15_000..15_400].copy_from_slice(&copy);
    let paralog = substituted(&reference[5000..5400], &[150, 180, 210, 240]);
    // The haplotype's first copy has the second one's letter.
    let parts =
        [&reference[..1000], &copy, &reference[1400..10_000], &paralog, &reference[10_000..]];
    let (index, _) = with_haplotype(&reference, &parts);
    assert_eq!(index.align(&paralog[120..270]).unwrap(), []);
    assert_eq!(index.align(&reference[5120..5270]).unwrap()[0].mapping_quality, 60);
    assert_eq!(index.align(&copy[120..270]).unwrap()[0].mapping_quality, 0);
    assert!(index.align(&reference[1120..1270]).unwrap()[0].mapping_quality >= 20);
}

#[test]
fn awkward_assemblies_have_valid_lifts_and_alignments() {
    let rng = &mut Rng::with_seed(26);
    let mut checked = 0;
    for _ in 0..100 {
        let stretches: Vec<_> =
            (0..8).map(|_| [awkward_text(rng, 400), random_text(rng, 90)].concat()).collect();
        let mut mosaic = |every| {
            let stretch = |_| {
                let chosen = &stretches[rng.usize(..8)];
                let chosen = &chosen[rng.usize(..chosen.len()) / 4..];
                let letters = mutated(rng, chosen, every, b"ACGTACGTN");
                if every < 100 { either_strand(rng, letters) } else { letters }
            };
            (0..1 + every as usize % 11).flat_map(stretch).collect::<Vec<_>>()
        };
        let names = ["ref#0#a", "ref#0#b", "x#1#a", "x#1#b", "y#1#a", "z#1#a"];
        let all: Vec<_> =
            names.into_iter().zip([307, 300, 98, 22, 43, 208].map(&mut mosaic)).collect();
        let index = built_with(&all, IndexBuilder::new().reference("ref#0"));
        for (sequence, (_, letters)) in all.iter().enumerate() {
            let coordinates = Coordinates::lifted(&index.sequences).unwrap();
            let blocks: Vec<_> = coordinates.blocks(sequence, 0..u64::MAX).collect();
            assert!(blocks.array_windows().all(|[one, next]| one.end() <= next.start));
            assert!(blocks.iter().all(|one| one.end() <= letters.len() as u64));
            assert!(blocks.iter().all(|one| one.target_end() <= all[one.target].1.len() as u64));
            for len in [40, 150, 150, 900] {
                let read = &letters[rng.usize(..letters.len())..];
                let read = mutated(rng, &read[..len.min(read.len())], 60, b"ACGTN");
                for alignment in index.align(&read).unwrap() {
                    score_on(&alignment, &read, &all[..2][alignment.sequence].1);
                    checked += 1;
                }
            }
        }
    }
    assert!(checked > 1500, "{checked}");
}

#[test]
fn a_very_short_read_in_a_large_family_is_sure_only_by_its_mate() {
    let rng = &mut Rng::with_seed(28);
    let family = random_text(rng, 100);
    let reference: Vec<u8> =
        (0..150).flat_map(|_| [&family[..], &random_text(rng, 400)].concat()).collect();
    let haplotypes = vec![Haplotype { letters: reference.clone(), sources: Vec::new() }; 12];
    let index = pangenome(&reference, &haplotypes, IndexBuilder::new());
    let mut aligner = Aligner::new(&index, Coordinates::lifted(&index.sequences).unwrap());
    aligner.lengths = FragmentLengths { proper: 1..=800, ..FragmentLengths::new(300.0, 30.0) };
    for start in (1..140).map(|copy| 500 * copy + copy % 70) {
        let read = &reference[start..start + 25 + start % 5];
        assert_eq!(index.align(read).unwrap()[0].mapping_quality, 0);
        let placed = place(&aligner, &[read, &revcomp(&reference[start + 260..start + 300])]);
        assert_eq!(placed.alignments[0][0].start, start as u64);
    }
}

#[test]
fn a_read_across_the_junction_of_a_tandem_duplication_is_mapped() {
    let reference = random_text(&mut Rng::with_seed(29), 6000);
    let (index, haplotype) = with_haplotype(&reference, &[&reference[..3000], &reference[2000..]]);
    // A few letters beyond the junction would be mismatches, and so might be those of another copy.
    for start in 2860..2990 {
        assert!(index.align(&haplotype[start..start + 150]).unwrap()[0].mapping_quality >= 20);
    }
}

#[test]
fn a_long_allele_lifts_as_far_as_it_is_like_the_reference() {
    let rng = &mut Rng::with_seed(30);
    let reference = random_text(rng, 3000);
    let mut allele = Haplotype::default();
    [0..700, 703..2000].into_iter().for_each(|part| allele.copy(&reference, part));
    allele.insert(&random_text(rng, 90));
    allele.copy(&reference, 2000..3000);
    allele.substitute(rng, 100);
    let blocks = lift_allele(&allele.letters, &reference);
    let shifts = blocks.iter().map(|block| block.target_start as i64 - block.start as i64);
    assert_eq!(Vec::from_iter(shifts), [0, 3, -87]);
    assert_eq!(blocks.iter().map(|block| block.len).sum::<u64>(), 2997);
    for len in [60, 200, 2000] {
        assert_eq!(lift_allele(&random_text(rng, len + 5), &reference[..len]), []);
    }
}
