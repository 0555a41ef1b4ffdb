//! The options of `memfind index`, indexes as its input, and finding the index of a FASTA file.

use crate::common::*;
use fastrand::Rng;

#[test]
fn threads_memory_and_temporary_folder_leave_the_bytes_alone() {
    let folder = Folder::new();
    folder.write("ref.fa", fasta("g", &population(&mut Rng::with_seed(30), 3, 300_000, 0).0));
    let refusal = folder.run("memfind index -t 3 --memory 1M -o none.mfi ref.fa");
    assert_eq!(refusal.code, 1);
    let enough = refusal.stderr.split('`').nth(1).filter(|option| option.starts_with("--memory "));
    folder.ok("memfind index -t 1 -o one.mfi ref.fa; mkdir scratch");
    folder.ok(&format!(
        "memfind index -t 3 {} --temp-dir scratch -o three.mfi ref.fa",
        enough.unwrap()
    ));
    assert!(folder.read("one.mfi") == folder.read("three.mfi"));
    assert_eq!(
        folder.ok("ls -A . scratch"),
        ".:\none.mfi\nref.fa\nscratch\nthree.mfi\n\nscratch:\n"
    );

    for size in ["8g", "0.5GiB", "900MB", "'700 M'", "999999999"] {
        folder.ok(&format!("printf '>a\\nACGT\\n' | memfind index --memory {size} -o small.mfi -"));
    }
    for size in ["lots", "8X", "0", "-1G", "nan", "''"] {
        folder.fails(&format!("memfind index --memory={size} ref.fa"), 2, "such as 500M");
    }
}

#[test]
fn a_few_similar_genomes_get_seeds_and_a_score_of_them_a_graph() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(36);
    let ancestor = random_dna(rng, 20_000);
    for (count, expected) in [(4, "bytes.seeds\n"), (20, "bytes.graph\n")] {
        let genomes: Vec<_> = (0..count).map(|_| mutated(rng, &ancestor, 2000, "ACGT")).collect();
        folder.write("ref.fa", fasta("g", &genomes));
        let sections = "memfind info ref.fa.mfi | awk '/seeds|graph/ && $2 > 0 { print $1 }'";
        assert_eq!(folder.ok(&format!("memfind index ref.fa; {sections}")), expected);
    }
}

/// Most suffixes of a satellite array start with the same few letters, and must be sorted together.
#[test]
fn the_least_memory_allows_for_a_satellite_array() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(35);
    let least = |letters: String| {
        folder.write("ref.fa", fasta("g", &[letters]));
        let refusal = folder.run("memfind index -t 2 --memory 1M ref.fa").stderr;
        refusal
            .split("`--memory ")
            .nth(1)
            .unwrap()
            .split('M')
            .next()
            .unwrap()
            .parse::<u64>()
            .unwrap()
    };
    let satellite = least(mutated(rng, &"ATTCC".repeat(800_000), 75, "ACGT"));
    // Such a build peaks at 47 MiB.
    assert!((47..120).contains(&satellite), "{satellite}");
}

#[test]
fn a_missing_temporary_folder_or_a_full_disk_loses_nothing() {
    let folder = Folder::with_example();
    // The parse of so many clones is larger than their index, so it is the first to fill the disk.
    folder.write("clones.fa", fasta("g", &vec![random_dna(&mut Rng::with_seed(37), 5000); 1000]));
    let before = folder.read("ref.fa.mfi");
    let files = folder.ok("ls -A");
    folder.fails(
        "memfind index --temp-dir nowhere ref.fa",
        1,
        "cannot write a temporary file in nowhere",
    );
    folder.fails("ulimit -f 20; memfind index ref.fa", 1, "cannot write ref.fa.mfi");
    folder.fails(
        "ulimit -f 100; memfind index -o ref.fa.mfi clones.fa",
        1,
        "cannot write a temporary file in .",
    );
    assert!(folder.read("ref.fa.mfi") == before);
    assert_eq!(folder.ok("ls -A"), files);
}

#[test]
fn indexes_convert_grow_and_join_to_the_index_of_their_sequences() {
    let folder = Folder::with_example();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v1-* .; printf '>gaps\\nNNACGTNNNTTGACN\\n>empty\\n>n\\nNN\\n' > odd.fa");
    // Each sequence is then an assembly, as in version 1, whichever file it came from.
    folder.ok("memfind index --separate ref.fa");
    let same_bytes = |first: &str, second: &str| {
        folder.ok(&format!(
            "{first}; memfind index --separate -o expected.mfi {second}; cmp new.mfi expected.mfi"
        ));
    };
    same_bytes("memfind index -o new.mfi v1-pangenome.mfi", "v1-pangenome.fa.gz");
    same_bytes(
        "cp v1-forward.mfi new.mfi; memfind index -o new.mfi new.mfi",
        "--forward-only v1-forward.fa.gz",
    );
    // An index keeps its genomes, which one file would give too.
    folder.ok("gzip -dc v1-forward.fa.gz | cat - odd.fa > grown.fa; cat odd.fa ref.fa > joined.fa");
    same_bytes(
        "memfind index --separate -o odd.mfi odd.fa; memfind index --forward-only -o odd.mfi odd.mfi; memfind index -o new.mfi new.mfi odd.mfi",
        "--forward-only grown.fa",
    );
    same_bytes(
        "memfind index --separate -o odd.mfi odd.fa; memfind index -o new.mfi odd.mfi ref.fa.mfi",
        "joined.fa",
    );
    same_bytes("memfind index --compact -o new.mfi new.mfi", "--compact joined.fa");
    same_bytes("memfind index --forward-only -o new.mfi new.mfi", "--forward-only joined.fa");
    // An index's names stay as they are.
    let prefixed = "memfind index --separate --prefix-names -o new.mfi odd.fa; memfind index --separate --prefix-names -o new.mfi new.mfi 536.fa";
    same_bytes(prefixed, "--prefix-names odd.fa 536.fa");
    folder.fails(
        "memfind index -o new.mfi v1-forward.mfi ref.fa.mfi",
        1,
        "v1-forward.mfi is forward-only",
    );
    folder.fails(
        "memfind query v1-forward.mfi v1-reads.fa",
        0,
        "`memfind index -o v1-forward.mfi v1-forward.mfi`",
    );
}

#[test]
fn a_compact_index_gives_the_same_answers() {
    for (genomes, strands) in [(2, ""), (60, ""), (60, "--forward-only")] {
        let (folder, ..) = population_folder(31, genomes, 100);
        folder.ok(&format!(
            "memfind index {strands} ref.fa; memfind index {strands} --compact -o small ref.fa"
        ));
        assert!(folder.read("small").len() < folder.read("ref.fa.mfi").len());
        let queries = ["auto", "pointers", "steps"]
            .map(|engine| format!("query -L 15 -p all --engine {engine} reads.fq"));
        for command in queries.iter().map(String::as_str).chain([
            "filter -x ref.fa.mfi reads.fq",
            "ms reads.fq",
            "extract",
        ]) {
            folder.same(
                &format!("memfind {command} -x small | sort"),
                &format!("memfind {command} | sort"),
            );
        }
    }
}

#[test]
fn a_hundred_times_the_copies_take_at_most_three_times_the_compact_file() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(32);
    let genome = random_dna(rng, 300);
    // Their rare letters keep short runs among the long ones.
    let variants: String = (0..10).map(|_| mutated(rng, &genome, 30, "ACGT")).collect();
    let size = |copies: usize| {
        folder.write("ref.fa", fasta("g", &[genome.repeat(copies), variants.clone()]));
        folder.ok("memfind index --compact ref.fa");
        folder.read("ref.fa.mfi").len()
    };
    assert!(size(40_000) <= 3 * size(400));
}

#[test]
fn every_occurrence_is_listed_once_wherever_a_slice_ends() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(33);
    let unit = random_dna(rng, 20);
    let copies: Vec<_> =
        (0..7).map(|_| random_dna(rng, 200) + &unit + &random_dna(rng, 200)).collect();
    folder.write("ref.fa", fasta("g", &copies));
    // 2^15 is one more than a multiple of 7, so the last MEM starts in the first slice's last slot.
    folder.write("read.fa", fasta("r", &[format!("{unit}N").repeat(4682)]));
    for engine in ["auto", "steps"] {
        let rows = format!(
            "memfind query -x ref.fa -L 20 -p all --engine {engine} read.fa | sort -u | wc -l"
        );
        assert_eq!(folder.ok(&rows).trim(), (7 * 4682).to_string());
    }
}

#[test]
fn no_hint_replaces_an_index_of_several_files_by_that_of_the_first() {
    let folder = Folder::new();
    folder
        .ok("printf '>x\\nACGT\\n' > a.fa; printf '>y\\nGGCA\\n' > b.fa; memfind index a.fa b.fa");
    let note = folder.run("memfind query -x a.fa b.fa").stderr;
    assert!(note.contains("`-x a.fa.mfi`") && !note.contains("memfind index"), "{note}");
}
