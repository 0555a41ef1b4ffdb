//! Every engine gives the MEMs of the definition.

use super::*;

fn check(index: &Index, reads: &[Vec<u8>], search: &Search, expected: &[Expected], seed: u64) {
    let matches = index.search(reads, search).unwrap();
    let [listing_all, listing_any] = [u64::MAX, 1].map(|positions| Listing {
        index,
        matches: matches.clone(),
        listed: Listed { positions, preferred: None },
    });
    let mut all = listing_all.occurrences();
    let mut any = listing_any.occurrences();
    assert_eq!(matches.per_read().len(), reads.len());
    for (mems, expected) in matches.per_read().zip(expected) {
        if search.goal == Goal::Any {
            assert_eq!(mems.is_empty(), expected.is_empty(), "seed {seed}, {search:?}");
            continue;
        }
        let longest = expected.iter().rev().max_by_key(|mem| mem.1 - mem.0);
        let expected: Vec<_> = if search.goal == Goal::Longest {
            longest.into_iter().collect()
        } else {
            expected.iter().collect()
        };
        let found: Vec<_> =
            mems.iter().map(|mem| (mem.start(), mem.end(), mem.count() as usize)).collect();
        assert_eq!(
            found,
            expected.iter().map(|mem| (mem.0, mem.1, mem.2.len())).collect::<Vec<_>>(),
            "seed {seed}, {search:?}"
        );

        for (mem, (_, _, places)) in mems.iter().zip(expected) {
            assert!(places.contains(&any.next().unwrap()), "seed {seed}, {search:?}");
            for mut located in
                [index.locate(mem).collect::<Vec<_>>(), all.by_ref().take(places.len()).collect()]
            {
                located.sort_unstable();
                assert_eq!(&located, places, "seed {seed}, {search:?}");
            }
        }
    }
}

fn check_seed(seed: u64) {
    let rng = &mut Rng::with_seed(seed);
    let sequences = random_sequences(rng);
    let forward_only = rng.bool();
    let shift = rng.u32(..5);
    let index = random_index(rng, &sequences, forward_only, shift);
    let reads: Vec<_> = (0..5).map(|_| random_read(rng, &sequences)).collect();
    let brute: Vec<_> =
        reads.iter().map(|read| BruteForce::new(&sequences, forward_only, read)).collect();
    for (min_length, min_count) in
        [(1, 1), (rng.usize(2..12), 1), (rng.usize(8..50), 1), (rng.usize(1..30), rng.usize(2..9))]
    {
        let expected: Vec<_> =
            brute.iter().map(|brute| brute.mems(min_length, min_count)).collect();
        for engine in ENGINES {
            let mut search = Search::new(min_length).min_count(min_count as u64).engine(engine);
            tune(rng, &mut search);
            search.is_within_matches = rng.u8(..4) == 0;
            check(&index, &reads, &search, &expected, seed);
            search.goal = if rng.bool() { Goal::Longest } else { Goal::Any };
            check(&index, &reads, &search, &expected, seed);
        }
    }
}

#[test]
fn all_engines_meet_the_definition() {
    seeds(400).for_each(check_seed);
}

#[test]
fn an_index_of_several_shards_meets_it_too() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let forward_only = rng.bool();
        let index = random_shards(rng, &sequences, forward_only);
        let reads: Vec<_> = (0..5).map(|_| random_read(rng, &sequences)).collect();
        let min_length = rng.usize(1..20);
        let mems =
            |read: &Vec<u8>| BruteForce::new(&sequences, forward_only, read).mems(min_length, 1);
        let expected: Vec<_> = reads.iter().map(mems).collect();
        let mut search = Search::new(min_length);
        tune(rng, &mut search);
        for goal in [Goal::All, Goal::Longest, Goal::Any] {
            search.goal = goal;
            check(&index, &reads, &search, &expected, seed);
        }
    }
}

/// Ranges wider than a group of samples, and more walks at once than there are lanes.
#[test]
fn many_haplotypes_are_located_at_every_sampling() {
    for (seed, shift) in (0..21).zip((0..=6).cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let founder = random_text(rng, 300);
        let every = rng.u32(20..2000);
        let sequences: Vec<_> =
            (0..rng.usize(60..200)).map(|_| mutated(rng, &founder, every, b"ACGTACGTN")).collect();
        let index = random_index(rng, &sequences, false, shift);
        let reads = [mutated(rng, &founder, 4, b"ACGT")];
        let expected = [BruteForce::new(&sequences, false, &reads[0]).mems(3, 50)];
        assert!(expected[0].len() > 64);
        check(&index, &reads, &Search::new(3).min_count(50), &expected, seed);
    }
}

#[test]
fn match_pointers_are_the_ranks_of_the_reads_suffixes() {
    use crate::index::Direction;
    use crate::seq::Place;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let sequences = [awkward_text(rng, 500), awkward_text(rng, 500)];
        let index = random_index(rng, &sequences, true, seed as u32 % 5).shards.remove(0);
        let read = [mutated(rng, &sequences[0], 9, b"ACGT"), awkward_text(rng, 50)].concat();
        let patterns = patterns::Patterns::new([&read[..]].into_iter(), 1, u64::MAX);
        let pattern = &patterns.letters;
        let m = read.len() as u64;
        let passes = [
            (Direction::Left, Place(0), sequences.clone(), read.clone()),
            (
                Direction::Right,
                pattern.mirror(Place(m)),
                sequences.clone().map(|text| revcomp(&text)),
                revcomp(&read),
            ),
        ];
        let lanes = lanes::Lanes::new(&index, pattern, 1, auto::pausing(&index, &Search::new(1)));
        let check = async |lane: lanes::Lane<'_>| {
            for (direction, origin, texts, read) in &passes {
                let mut ranks = lanes::Ranks::default();
                lane.rank(*direction, *origin..*origin + m, &mut ranks).await;
                let suffixes =
                    || texts.iter().flat_map(|text| (0..=text.len()).map(|at| &text[at..]));
                let rank =
                    |at: usize| suffixes().filter(|&suffix| suffix < &read[at..]).count() as u64;
                let ranks: Vec<_> = (0..m).map(|at| ranks.row(*origin + at).0).collect();
                assert_eq!(ranks, (0..read.len()).map(rank).collect::<Vec<_>>(), "seed {seed}");
            }
        };
        lanes.run(1, check);
    }
}

#[test]
fn a_read_that_is_made_to_collide_with_the_text_is_not_taken_for_it() {
    let rng = &mut Rng::with_seed(16);
    let codes: Vec<u8> = (0..300_000).map(|_| rng.u8(..4)).collect();
    let spelled =
        |codes: &[u8]| Vec::from_iter(codes.iter().map(|&code| b"ACGT"[usize::from(code)]));
    let text = spelled(&codes);
    let index = crate::IndexBuilder::new().add_sequence("text", &text).unwrap().build().unwrap();
    let rule = index.shards[0].reference.grammar.longest_inner_rule();
    let places = rule.filter(|&place| matches!(codes[place], 1 | 2)).take(1 << 13);
    let read = spelled(&crate::grammar::colliding(&codes, &places.collect::<Vec<_>>()));
    let mems = |search: &Search| {
        let matches = index.search(&[&read], search).unwrap();
        matches.of(0).iter().map(|mem| (mem.start(), mem.end())).collect::<Vec<_>>()
    };
    let expected = mems(&Search::new(40).engine(Engine::Steps));
    assert!(
        expected.len() > 1
            && expected.iter().all(|&(start, end)| read[start..end] == text[start..end])
    );
    assert_eq!(mems(&Search::new(40)), expected);
    let mut search = Search::new(40).engine(Engine::Pointers);
    assert_eq!(mems(&search), expected);
    // The collision is real, and so the stored hashes are what a search would trust.
    search.tuning.letters_before_hashes = 0;
    search.tuning.pointer_stretch = read.len() as u64;
    assert_ne!(mems(&search), expected);
}

#[test]
fn the_longest_mem_in_a_tandem_array_takes_no_more_steps_than_all_of_them() {
    let rng = &mut Rng::with_seed(17);
    let flank = random_text(rng, 3000);
    let array = |units| b"TTAGGG".repeat(units);
    let text = [&flank[..1000], &array(500), &flank[1000..2000]].concat();
    let index = crate::IndexBuilder::new().add_sequence("text", text).unwrap().build().unwrap();
    let read = [&flank[900..1000], &array(20_000), &flank[2000..], &array(20_000)].concat();
    let [all, longest] = [false, true]
        .map(|longest| index.search(&[&read], &Search::new(40).longest(longest)).unwrap());
    assert_eq!(longest.of(0), &all.of(0)[..1]);
    assert!(longest.stats().backward_steps <= 2 * all.stats().backward_steps);
}

/// Intervals that are long enough to be located in several chains.
#[test]
fn on_hundreds_of_copies() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let founder = random_text(rng, 50);
        let every = rng.u32(20..2000);
        let sequences: Vec<_> =
            (0..rng.usize(200..900)).map(|_| mutated(rng, &founder, every, b"ACGTACGTN")).collect();
        let forward_only = rng.bool();
        let shift = rng.u32(..3);
        let index = random_index(rng, &sequences, forward_only, shift);
        let reads = [mutated(rng, &founder, 12, b"ACGT"), revcomp(&founder[10..30])];
        let mems = |read: &Vec<u8>| BruteForce::new(&sequences, forward_only, read).mems(4, 1);
        let mut search = Search::new(4);
        tune(rng, &mut search);
        search.tuning.slice = rng.u64(100..2000);
        check(&index, &reads, &search, &reads.iter().map(mems).collect::<Vec<_>>(), seed);
    }
}

#[test]
fn matching_statistics_are_the_longest_matches_however_the_jobs_are_grouped() {
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let sequences = random_sequences(rng);
        let forward_only = rng.bool();
        let shards = random_shards(rng, &sequences, forward_only);
        let reads: Vec<_> = (0..4).map(|_| random_read(rng, &sequences)).collect();
        let reads: Vec<&[u8]> = reads.iter().map(Vec::as_slice).collect();
        let longest = |read: &&[u8]| -> Vec<u32> {
            let BruteForce(matches) = BruteForce::new(&sequences, forward_only, read);
            matches.iter().map(|all| all.first().map_or(0, |best| best.0 as u32)).collect()
        };
        let found = statistics::in_groups(&shards, &reads, rng.u64(1..400), rng.u64(1..3));
        assert_eq!(found, Vec::from_iter(reads.iter().map(longest)), "seed {seed}");
    }
}
