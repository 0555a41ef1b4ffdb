//! The public API, against the paper, rust-bio and the index files of earlier releases.

use crate::common::*;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bio::alphabets::dna;
use bio::data_structures::bwt::{Occ, bwt, less};
use bio::data_structures::fmindex::{FMDIndex, FMIndex};
use bio::data_structures::suffix_array::suffix_array;
use fastrand::Rng;
use memfind::{Engine, Error, Index, IndexBuilder, IndexFault, Search, Shards, Strand};

const ENGINES: [Engine; 3] = [Engine::Auto, Engine::Pointers, Engine::Steps];

fn build(sequences: &[String]) -> Index {
    let add = |builder: IndexBuilder, (number, letters)| {
        builder.add_sequence(format!("g{number}"), letters)
    };
    sequences.iter().enumerate().try_fold(IndexBuilder::new(), add).unwrap().build().unwrap()
}

fn mems(
    index: &Index,
    reads: &[impl AsRef<[u8]>],
    search: &Search,
) -> Vec<Vec<(usize, usize, u64)>> {
    let matches = index.search(reads, search).unwrap();
    matches
        .per_read()
        .map(|mems| mems.iter().map(|mem| (mem.start(), mem.end(), mem.count())).collect())
        .collect()
}

#[test]
fn the_papers_example() {
    let index = IndexBuilder::new()
        .forward_only(true)
        .add_sequence("T", "GATTAGATACAT")
        .unwrap()
        .build()
        .unwrap();
    for engine in ENGINES {
        assert_eq!(
            mems(&index, &["TACATAGATTAG"], &Search::new(4).engine(engine)),
            [[(0, 5, 1), (4, 9, 1), (6, 12, 1)]]
        );
    }
}

#[test]
fn all_engines_agree_with_rust_bio() {
    for (seed, genomes) in [1, 2, 5, 40, 90].into_iter().enumerate() {
        let (genomes, reads) = population(&mut Rng::with_seed(seed as u64), genomes, 2000, 100);
        // In rust-bio N matches N, so the reads must have none.
        let reads: Vec<String> = reads.iter().map(|read| read.replace('N', "A")).collect();
        let text: Vec<u8> = genomes
            .iter()
            .flat_map(|genome| format!("{genome}${}$", revcomp(genome)).into_bytes())
            .collect();
        let alphabet = dna::n_alphabet();
        let bwt = bwt(&text, &suffix_array(&text));
        let less = less(&bwt, &alphabet);
        let occ = Occ::new(&bwt, 16, &alphabet);
        let oracle = FMDIndex::from(FMIndex::new(&bwt, &less, &occ));
        let index = build(&genomes);
        for min_length in [1, 12, 19, 40] {
            let smems = |read: &String| {
                let found = oracle.all_smems(read.as_bytes(), min_length).into_iter();
                let mut found: Vec<_> = found
                    .map(|(rows, start, len)| {
                        (start, start + len, (rows.forward().upper - rows.forward().lower) as u64)
                    })
                    .collect();
                found.sort_unstable();
                found.dedup();
                found
            };
            let expected: Vec<_> = reads.iter().map(smems).collect();
            for engine in ENGINES {
                assert_eq!(
                    mems(&index, &reads, &Search::new(min_length).engine(engine)),
                    expected,
                    "seed {seed}, {engine:?}"
                );
            }
        }
    }
}

#[test]
fn steps_grow_linearly_on_repeats() {
    let rng = &mut Rng::with_seed(11);
    for unit in ["A".to_owned(), "TTAGGG".to_owned(), random_dna(rng, 171)] {
        let repeat = |len: usize| unit.repeat(len / unit.len());
        let index = build(&[random_dna(rng, 9000) + &repeat(3000) + &random_dna(rng, 9000)]);
        let steps =
            |len| index.search(&[repeat(len)], &Search::new(40)).unwrap().stats().backward_steps;
        assert!(steps(100_000) < 100 * 100_000, "unit {unit}");
        let read = [repeat(4000)];
        assert_eq!(
            mems(&index, &read, &Search::new(40)),
            mems(&index, &read, &Search::new(40).engine(Engine::Steps))
        );
    }
}

#[test]
fn a_genome_matches_itself_in_one_piece_and_few_steps() {
    let genome = random_dna(&mut Rng::with_seed(12), 2_200_000);
    let index = build(std::slice::from_ref(&genome));
    let matches = index.search(&[revcomp(&genome)], &Search::new(40)).unwrap();
    let [mem] = matches.per_read().next().unwrap() else { panic!("expected one MEM") };
    assert_eq!((mem.start(), mem.end(), mem.count()), (0, genome.len(), 1));
    assert_eq!(
        index.locate(mem).map(|place| (place.start, place.strand)).collect::<Vec<_>>(),
        [(0, Strand::Reverse)]
    );
    assert!(matches.stats().backward_steps < 100_000);
}

#[test]
fn bad_input_gives_typed_errors() {
    let index = build(&["ACGT".into()]);
    assert!(matches!(IndexBuilder::new().build(), Err(Error::Input(_))));
    assert!(matches!(IndexBuilder::new().add_sequence("a b", "ACGT"), Err(Error::Input(_))));
    assert!(matches!(IndexBuilder::new().add_sequence("a", "AC1T"), Err(Error::Input(_))));
    assert!(matches!(IndexBuilder::new().add_file("no such file"), Err(Error::Io { .. })));
    assert!(matches!(index.search(&["AC\nT"], &Search::new(1)), Err(Error::Input(_))));
    assert!(matches!(index.search(&["ACGT"], &Search::new(0)), Err(Error::Input(_))));
    assert!(matches!(
        Index::open(format!("{ROOT}/Cargo.toml")),
        Err(Error::Index { fault: IndexFault::Foreign, .. })
    ));
    assert_eq!((index.sequence_name(0), index.sequence_name(1)), (Some(&b"g0"[..]), None));
}

#[test]
fn a_mem_is_located_only_by_an_index_with_the_same_contents() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(13);
    let genomes = [random_dna(rng, 500), random_dna(rng, 500)];
    let finder = build(&genomes[..1]);
    let other = build(&genomes);
    finder.save(folder.path("x")).unwrap();
    let reopened = Index::open(folder.path("x")).unwrap();
    for engine in ENGINES {
        let matches =
            finder.search(&[&genomes[0][100..200]], &Search::new(40).engine(engine)).unwrap();
        let mem = &matches.per_read().next().unwrap()[0];
        let starts = |index: &Index| index.locate(mem).map(|place| place.start).collect::<Vec<_>>();
        assert_eq!([&finder, &reopened].map(starts), [[100], [100]]);
        let panics = |work: &dyn Fn() -> usize| catch_unwind(AssertUnwindSafe(work)).is_err();
        assert!(panics(&|| other.locate(mem).count()));
        assert!(panics(&|| other.locate_many([mem], 1).count()));
        assert!(panics(&|| other.labels(mem).len()));
    }
}

#[test]
fn shards_give_the_mems_and_places_of_one_index() {
    let (genomes, reads) = population(&mut Rng::with_seed(15), 12, 1000, 50);
    let whole = build(&genomes);
    let shards = Shards::new(genomes.chunks(5).map(build).collect()).unwrap();
    for search in [Search::new(15), Search::new(15).longest(true)] {
        let expected = whole.search(&reads, &search).unwrap();
        let found = shards.search(&reads, &search).unwrap();
        assert!(found.per_read().eq(expected.per_read()));
        let mut places = whole.locate_many(expected.per_read().flatten(), u64::MAX);
        for (number, mem) in found.per_read().flatten().enumerate() {
            let parts = shards.parts(mem).flat_map(|(index, part)| index.locate(part));
            let mut starts: Vec<_> = parts.map(|place| (number, place.start)).collect();
            let of_mem = places.by_ref().take(mem.count() as usize);
            let mut expected: Vec<_> =
                of_mem.map(|(number, place)| (number, place.start)).collect();
            starts.sort_unstable();
            expected.sort_unstable();
            assert_eq!(starts, expected);
        }
    }
    for read in &reads {
        let places = |index: &Index| {
            let found = index.align(read).unwrap();
            Vec::from_iter(found.into_iter().map(|one| (one.read_start, one.read_end, one.score)))
        };
        assert_eq!(places(&shards), places(&whole));
        assert_eq!(
            shards.matching_statistics(read).unwrap(),
            whole.matching_statistics(read).unwrap()
        );
    }
    assert_eq!(shards.extract(11, 5..70), whole.extract(11, 5..70));
    assert!(matches!(shards.save(Folder::new().path("x")), Err(Error::Input(_))));
    let forward =
        IndexBuilder::new().forward_only(true).add_sequence("f", "ACGT").unwrap().build().unwrap();
    assert!(shards.search(&reads, &Search::new(9).min_count(2)).is_err());
    assert!(Shards::new(vec![whole, forward]).is_err() && Shards::new(Vec::new()).is_err());
}

#[test]
fn statistics_letters_labels_and_local_matches() {
    let builder = IndexBuilder::new().forward_only(true).compact(true);
    let builder =
        builder.add_sequence("a#1", "GATTAGnATACAT").unwrap().add_sequence("b", "TTAGC").unwrap();
    let index = builder.build().unwrap();
    assert_eq!(index.matching_statistics("ATTAGCNC").unwrap(), [5, 5, 4, 3, 2, 1, 0, 1]);
    let parts =
        [(0, 4..8), (0, 4..14), (2, 0..0)].map(|(sequence, part)| index.extract(sequence, part));
    assert_eq!(parts, [Some(b"AGNA".into()), None, None]);
    assert_eq!(
        [0, 1, 2].map(|sequence| index.sequence_label(sequence)),
        [Some(&b"a"[..]), Some(b"b"), None]
    );
    let matches = index.search(&["TTAG"], &Search::new(4)).unwrap();
    assert_eq!(index.labels(&matches.per_read().next().unwrap()[0]), [b"a", b"b"]);
    let local = index.local_matches(&["A", "GATTAG"], 4).unwrap();
    let local = local.map(|(read, mem)| {
        (read, mem.start(), mem.len(), index.locate(&mem).next().unwrap().sequence)
    });
    assert_eq!(local.collect::<Vec<_>>(), [(1, 0, 6, 0), (1, 2, 4, 1)]);
}

#[test]
fn a_long_match_with_many_copies_takes_few_steps() {
    let genome = random_dna(&mut Rng::with_seed(14), 60_000);
    let matches = build(&vec![genome.clone(); 70]).search(&[&genome], &Search::new(40)).unwrap();
    let [mem] = matches.per_read().next().unwrap() else { panic!("expected one MEM") };
    assert_eq!((mem.start(), mem.end(), mem.count()), (0, genome.len(), 70));
    assert!(matches.stats().backward_steps < genome.len() as u64);
}

/// Those of a released version must open for ever: never build them again. Between them, each version's
/// have both strand modes, both layouts of the BWT, and every accelerator.
#[test]
fn indexes_of_every_format_version_open_whole() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v?-* .");
    for (name, source) in [
        ("v1-pangenome", "v1-pangenome"),
        ("v1-forward", "v1-forward"),
        ("v2-pangenome", "v1-pangenome"),
        ("v2-forward", "v1-forward"),
        ("v2-compact", "v1-pangenome"),
        ("v3-pangenome", "v1-pangenome"),
        ("v3-forward", "v1-forward"),
        ("v3-compact", "v1-pangenome"),
        ("v4-pangenome", "v1-pangenome"),
        ("v4-forward", "v1-forward"),
        ("v4-compact", "v1-pangenome"),
    ] {
        Index::open(folder.path(format!("{name}.mfi")))
            .unwrap()
            .save(folder.path("saved"))
            .unwrap();
        for index in [&format!("{name}.mfi"), "saved"] {
            folder.same(&format!("memfind extract {index}"), &format!("gzip -dc {source}.fa.gz"));
            for engine in ["auto", "pointers", "steps"] {
                let query = format!(
                    "memfind query {index} -L 20 -p all --engine {engine} v1-reads.fa | sort"
                );
                folder.same(&query, &format!("gzip -dc {source}.tsv.gz"));
            }
        }
    }
}

/// Opening one and following the note both give the index that its sequences would.
#[test]
fn an_old_index_says_how_to_convert_it() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v?-* .");
    let notes = |command: &str| folder.ok(&format!("memfind {command} 2>&1 > /dev/null"));
    for (old, present) in [
        ("v1-pangenome", "v3-pangenome"),
        ("v1-forward", "v3-forward"),
        ("v2-pangenome", "v3-pangenome"),
        ("v2-forward", "v3-forward"),
        ("v2-compact", "v3-compact"),
        ("v2-outbreak", "v3-outbreak"),
    ] {
        let facts = |index: &str| {
            let rows = "forward_only|runs|rules|labels|compact|bytes.(bwt|graph|seeds)";
            let sequences = format!("memfind info --sequences {index}.mfi | cut -f 1,2,4,5");
            folder.ok(&format!("memfind info {index}.mfi | grep -E '^({rows})'; {sequences}"))
        };
        Index::open(folder.path(format!("{old}.mfi")))
            .unwrap()
            .save(folder.path("saved.mfi"))
            .unwrap();
        assert_eq!(facts("saved"), facts(present), "{old}");

        let query = format!("query -x {old}.mfi v1-reads.fa");
        assert_eq!(notes(&format!("extract {old}.mfi")), "");
        folder.ok(notes(&query).split('`').nth(1).unwrap());
        assert!(!notes(&query).contains("version"));
        assert_eq!(facts(old), facts(present), "{old}");
    }
}

/// These are deep enough for masks, and their labels come from a file.
#[test]
fn indexes_from_version_2_on_keep_their_labels() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v?-outbreak.* .");
    for index in ["v2-outbreak.mfi", "v3-outbreak.mfi", "v4-outbreak.mfi"] {
        folder.ok(&format!("memfind extract {index} > all.fa"));
        let query = format!("memfind query -x {index} -p 0 --show-labels");
        folder.same(&format!("{query} all.fa | cut -f 1,5"), "gzip -dc v2-outbreak.labels.gz");
        // Every sequence starts with the same 20 letters.
        assert_eq!(
            folder.ok(&format!("head -n 2 all.fa | cut -c -20 | {query} -L 20")),
            "v0\t0\t20\t480\tvirus;clade0,virus;clade1,virus;clade2,virus;clade3\n"
        );
    }
}

/// The genomes of this fixture differ by substitutions alone, so each place lifts to the same place of the first.
#[test]
fn an_index_of_version_4_keeps_its_lift() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v?-* .");
    folder.same(
        "memfind query -x v4-pangenome.mfi -L 20 --lift -p all v1-reads.fa | sort",
        "gzip -dc v1-pangenome.tsv.gz | awk -v OFS='\t' '{ $5 = \"g0\"; print }' | sort -u",
    );
    assert_eq!(
        folder.ok("memfind align -x v4-pangenome.mfi -f paf v1-reads.fa | cut -f 6 | uniq"),
        "g0\n"
    );
}

#[test]
fn try_locate_refuses_the_mems_of_other_indexes() {
    let build = |letters| IndexBuilder::new().add_sequence("s", letters).unwrap().build().unwrap();
    let index = build("GATTACATTC");
    let matches = index.search(&["GATTACA"], &Search::new(7)).unwrap();
    let mem = matches.per_read().flatten().next().unwrap();
    let starts = |index: &Index| -> Vec<u64> {
        index.try_locate(mem).unwrap().map(|place| place.start).collect()
    };
    assert_eq!([starts(&index), starts(&build("GATTACATTC"))], [[0], [0]]);

    let other = build("CCGATTACA");
    assert!(matches!(other.try_locate(mem), Err(memfind::Error::ForeignMem)));
    let shards = memfind::Shards::new(vec![index, other]).unwrap();
    let matches = shards.search(&["GATTACA"], &Search::new(7)).unwrap();
    let joint = matches.per_read().flatten().next().unwrap();
    assert!(matches!(shards.indexes()[0].try_locate(joint), Err(memfind::Error::ForeignMem)));
    assert_eq!(shards.parts(joint).flat_map(|(index, part)| index.try_locate(part)).count(), 2);
}

/// Nearly every letter of this query starts a MEM, and holding them all would take 200 MB.
#[cfg(target_os = "linux")]
#[test]
fn matching_statistics_take_a_few_bytes_for_each_base() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(16);
    folder.write("ref.fa", fasta("g", &[random_dna(rng, 5000)]));
    folder.write("query.fa", fasta("q", &[random_dna(rng, 2_500_000)]));
    let lens =
        "memfind index ref.fa; ulimit -d 120000; memfind ms -t 1 query.fa | tr , '\\n' | wc -l";
    assert_eq!(folder.ok(lens), "2500000\n");
}
