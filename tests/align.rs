//! `memfind align`: its options, formats and bad input.

use crate::common::*;
use fastrand::Rng;

/// A genome in `ref.fa` with its index, and pairs from fragments of about 300 bases in `1.fq` and `2.fq`.
fn paired_folder(seed: u64, pairs: usize) -> (Folder, String) {
    let mut rng = Rng::with_seed(seed);
    let folder = Folder::new();
    let genome = random_dna(&mut rng, 20_000);
    let mut firsts = Vec::new();
    let mut seconds = Vec::new();
    for _ in 0..pairs {
        let fragment = &genome[rng.usize(..19_000)..][..rng.usize(280..320)];
        firsts.push(mutated(&mut rng, &fragment[..100], 60, "ACGTN"));
        seconds.push(mutated(&mut rng, &revcomp(fragment)[..100], 60, "ACGTN"));
    }
    folder.write("ref.fa", format!(">chr\n{genome}\n"));
    folder.write("1.fq", fastq(&firsts));
    folder.write("2.fq", fastq(&seconds));
    folder.ok("memfind index ref.fa");
    (folder, genome)
}

fn records(sam: &str) -> Vec<Vec<&str>> {
    sam.lines()
        .filter(|line| !line.starts_with('@'))
        .map(|line| line.split('\t').collect())
        .collect()
}

#[test]
fn pairs_are_proper_and_the_same_for_any_threads_and_layout() {
    let (folder, _) = paired_folder(1, 30_000);
    let sam = folder.ok("memfind align -t1 1.fq 2.fq");
    assert!(sam == folder.ok("memfind align --threads 3 1.fq 2.fq"));
    let found = records(&sam);
    assert_eq!(found.len(), 60_000);
    assert!(found.chunks(2).all(|pair| [pair[0][1], pair[1][1]] == ["99", "147"]));
    let interleave =
        "paste -d '\\n' <(paste - - - - < 1.fq) <(paste - - - - < 2.fq) | tr '\\t' '\\n'";
    assert!(found == records(&folder.ok(&format!("{interleave} | gzip -1 | memfind align"))));
    let far = folder.ok("memfind align -I 2000,10 <(head -40 1.fq) <(head -40 2.fq)");
    assert!(records(&far).chunks(2).all(|pair| [pair[0][1], pair[1][1]] == ["97", "145"]));
}

#[test]
fn mates_may_overlap_wholly_dovetail_or_be_unmapped() {
    let (folder, genome) = paired_folder(2, 0);
    let read = genome[500..600].to_owned();
    let junk = random_dna(&mut Rng::with_seed(9), 100);
    folder.write("1.fq", fastq(&[read.clone(), read.clone(), read.clone(), junk.clone()]));
    folder.write("2.fq", fastq(&[revcomp(&read), revcomp(&genome[480..580]), junk.clone(), junk]));
    let outcome = folder.run("memfind align 1.fq 2.fq | grep -v @[HSP][DQG] | cut -f2-4,6-9");
    let expected = "99 chr 501 100M = 501 100\n147 chr 501 100M = 501 -100\n\
        99 chr 501 100M = 481 80\n147 chr 481 100M = 501 -80\n\
        73 chr 501 100M = 501 0\n133 chr 501 * = 501 0\n77 * 0 * * 0 0\n141 * 0 * * 0 0\n";
    assert_eq!(String::from_utf8(outcome.stdout).unwrap(), expected.replace(' ', "\t"));
    assert!(outcome.stderr.contains("give it with -I"));
}

#[test]
fn a_split_read_has_linked_records_and_keeps_the_tags_that_still_hold() {
    let (folder, genome) = paired_folder(3, 0);
    let read = format!("{}NNNNNNNNNN{}", &genome[100..200], revcomp(&genome[9000..9060]));
    folder.write(
        "a.fa",
        format!(
            ">a BC:Z:AC GT\tNM:i:7\tRG:Z:old\tMM:Z:C+m,0;\tML:B:C,9\n{read}\n>b free text\n{read}\n"
        ),
    );
    let sam = folder.ok("memfind align -R '@RG\\tID:new\\tSM:s' a.fa");
    assert!(sam.contains("\n@RG\tID:new\tSM:s\n") && !sam.contains("free"));
    let found = records(&sam);
    assert_eq!(found[0][..6], ["a", "0", "chr", "101", "60", "100M70S"]);
    let tags = "NM:i:0|MD:Z:100|AS:i:100|XS:i:0|SA:Z:chr,9001,-,60M110S,42,0;|RG:Z:new|BC:Z:AC GT|MM:Z:C+m,0;|ML:B:C,9";
    assert_eq!(found[0][11..].join("|"), tags);
    assert_eq!(found[1][..6], ["a", "2064", "chr", "9001", "42", "60M110H"]);
    assert_eq!(found[1][15..].join("|"), "SA:Z:chr,101,+,100M70S,60,0;|RG:Z:new|BC:Z:AC GT");
    let paf = "a 170 110 170 - chr 20000 9000 9060 60 60 42 NM:i:0 AS:i:60 tp:A:P cg:Z:60M\n";
    assert_eq!(folder.ok("memfind align -f paf a.fa | sed -n 2p"), paf.replace(' ', "\t"));
}

#[test]
fn near_copies_are_rivals_however_they_are_filed() {
    let mut rng = Rng::with_seed(4);
    let folder = Folder::new();
    let founder = random_dna(&mut rng, 3000);
    folder
        .write("ref.fa", fasta("g", &[(); 12].map(|()| mutated(&mut rng, &founder, 1000, "ACGT"))));
    folder.write("read.fa", fasta("r", &[founder[100..250].to_owned()]));
    for option in ["", "--separate"] {
        let align = "memfind align -x ref.fa.mfi -N 2 read.fa | grep ^r | cut -f2,5";
        assert_eq!(
            folder.ok(&format!("memfind index {option} ref.fa; {align}")),
            "0\t0\n256\t0\n256\t0\n"
        );
    }
}

#[test]
fn each_library_and_amplicon_in_a_file_is_properly_paired() {
    let (folder, genome) = paired_folder(7, 0);
    let mut rng = Rng::with_seed(8);
    let libraries = [(3000, 200..260), (3000, 2400..2800), (200, 700..701)];
    let lengths = libraries.into_iter().flat_map(|(count, lengths)| vec![lengths; count]);
    let fragments: Vec<&str> =
        lengths.map(|len| &genome[rng.usize(..17_000)..][..rng.usize(len)]).collect();
    let reads = |read: fn(&str) -> String| {
        fastq(&fragments.iter().map(|&one| read(one)).collect::<Vec<_>>())
    };
    folder.write("1.fq", reads(|fragment| fragment[..80].to_owned()));
    folder.write("2.fq", reads(|fragment| revcomp(fragment)[..80].to_owned()));
    // These mates score too little to be placed on their own.
    folder
        .write("faded.fq", reads(|fragment| revcomp(fragment)[..24].to_owned() + &"N".repeat(56)));
    let proper = |files: &str| {
        let sam = folder.ok(&format!("memfind align {files}"));
        records(&sam).iter().filter(|record| record[1] == "99").count()
    };
    assert_eq!(proper("1.fq 2.fq"), 6200);
    assert_eq!(proper("<(head -400 1.fq) <(head -400 faded.fq)"), 100);
    folder.write("1.fq", reads(|fragment| revcomp(&fragment[..80])));
    folder.write("2.fq", reads(|fragment| fragment[fragment.len() - 80..].to_owned()));
    folder.fails("memfind align 1.fq 2.fq", 0, "outward");
}

#[test]
fn the_inputs_header_flags_and_tags_follow_the_read() {
    let (folder, genome) = paired_folder(9, 0);
    let read = revcomp(&[&genome[100..200], &genome[9000..9060]].concat());
    let original = "5".repeat(60) + &"F".repeat(100);
    let tags = format!("XM:Z:TTG\ttp:B:c,1\tHP:i:1\tPS:i:7\tOQ:Z:{original}\tMM:Z:C+m,0;");
    let header = "@PG\tID:caller\n@CO\tfirst run";
    folder.write("in.sam", format!("{header}\nr\t516\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\t{tags}\n"));
    let sam = folder.ok("memfind align in.sam");
    assert!(header.lines().all(|line| sam.contains(line)), "{sam}");
    assert!(sam.contains("PP:caller") && sam.contains("CL:memfind align in.sam"), "{sam}");
    let kept = |record: &[&str]| {
        let is_own = |tag: &&&str| ["XM", "tp", "HP", "PS", "OQ", "MM"].contains(&&tag[..2]);
        let tags: Vec<&str> = record[11..].iter().filter(is_own).copied().collect();
        format!("{} {}", record[1], tags.join(" "))
    };
    let reversed: String = original.chars().rev().collect();
    let whole = format!("XM:Z:TTG tp:B:c,1 OQ:Z:{reversed} MM:Z:C+m,0;");
    let found = records(&sam);
    assert_eq!(kept(&found[0]), format!("528 {whole}"));
    assert_eq!(
        kept(&found[1]),
        format!("2576 XM:Z:TTG tp:B:c,1 OQ:Z:{}", &reversed[160 - found[1][9].len()..])
    );
    assert_eq!(kept(&records(&folder.ok("memfind align -Y in.sam"))[1]), format!("2576 {whole}"));
    folder.write("r.fa", format!(">r RG:Z:run\n{read}\n"));
    let sam = folder.ok("memfind align r.fa");
    assert_eq!(sam.contains("RG:Z:run"), sam.contains("@RG\tID:run"));
}

#[test]
fn degenerate_reads_each_get_one_primary_record() {
    let mut rng = Rng::with_seed(5);
    let satellite = random_dna(&mut rng, 171).repeat(600);
    let genome = [
        random_dna(&mut rng, 100_000),
        mutated(&mut rng, &satellite, 100, "ACGT"),
        "A".repeat(5000),
    ]
    .concat();
    let reads = [
        String::new(),
        "A".into(),
        "N".repeat(300),
        "A".repeat(100_000),
        "AC".repeat(50_000),
        mutated(&mut rng, &satellite, 50, "ACGT"),
        random_dna(&mut rng, 1_000_000),
        mutated(&mut rng, &genome[..100_000].repeat(10), 30, "ACGTN"),
    ];
    let folder = Folder::new();
    folder.write("ref.fa", fasta("chr", &[genome]));
    folder.write("reads.fa", fasta("r", &reads));
    for files in ["reads.fa", "reads.fa <(cat reads.fa)"] {
        let sam = folder.ok(&format!("memfind align -x ref.fa {files}"));
        let flags = records(&sam)
            .into_iter()
            .filter(|record| record.len() > 1)
            .map(|record| record[1].parse::<u16>().unwrap());
        let primary = flags.filter(|flags| flags & 0x980 == 0);
        let mapped: Vec<bool> = primary.map(|flags| flags & 4 == 0).collect();
        assert_eq!(mapped, [false, false, false, true, false, true, false, true]);
    }
}

#[test]
fn mistakes_are_refused() {
    let (folder, _) = paired_folder(6, 10);
    for (arguments, words) in [
        ("1.fq 2.fq 2.fq", "one file of reads, or two"),
        ("--interleaved 1.fq 2.fq", "take one file"),
        ("-R ID:a 1.fq", "must start with @RG"),
        ("-R '@RG\\tSM:a' 1.fq", "needs an ID"),
        ("-R $'@RG\\tID:a\\n@SQ' 1.fq", "control character"),
        ("-I 0 1.fq 2.fq", "give a length"),
        ("-I 300,NaN 1.fq 2.fq", "give a length"),
        ("-f paf -o out.bam 1.fq", "leave out -f"),
    ] {
        folder.fails(&format!("memfind align {arguments}"), 2, words);
    }
    folder.fails("head -8 2.fq > few.fq; memfind align -o out.bam 1.fq few.fq", 1, "few.fq");
    assert!(!folder.path("out.bam").exists());
}
