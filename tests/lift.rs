//! `align` and `query --lift` on a pangenome with a reference.

use crate::common::*;
use fastrand::Rng;

/// `ref.fa`; `pan.fa` with it and two haplotypes, of which the second lacks 900 bases and has 600 novel ones; its index;
/// and that haplotype's pairs.
fn pangenome_folder() -> Folder {
    let rng = &mut Rng::with_seed(38);
    let folder = Folder::new();
    let [first, second] = [random_dna(rng, 12_000), random_dna(rng, 3000)];
    let novel = random_dna(rng, 600);
    let parts = [
        &first[..3000],
        &first[3900..6000],
        &novel,
        &first[6000..8000],
        &revcomp(&first[8000..9000]),
        &first[9000..],
    ];
    let [one, other] =
        [first.clone(), parts.concat()].map(|letters| mutated(rng, &letters, 100, "ACGT"));
    folder.write("ref.fa", format!(">chr1\n{first}\n>chr2\n{second}\n"));
    folder.write("a.fa", format!(">A#1#x\n{}\n", revcomp(&one)));
    folder.write("b.fa", format!(">B#1#x\n{other}\n"));
    folder.write("novel.fa", format!(">n\n{}\n", &other[5200..5350]));
    let fragments: Vec<_> = (0..1500)
        .map(|_| &other[rng.usize(..other.len() - 450)..][..rng.usize(350..450)])
        .collect();
    for (file, strand) in [("1.fq", str::to_owned as fn(&str) -> String), ("2.fq", revcomp)] {
        let reads =
            fragments.iter().map(|fragment| mutated(rng, &strand(fragment)[..150], 200, "ACGTN"));
        folder.write(file, fastq(&reads.collect::<Vec<_>>()));
    }
    folder.ok("sed 's/>/>R#0#/' ref.fa > r.fa; cat a.fa r.fa b.fa > pan.fa; memfind index pan.fa --reference R -o pan.mfi");
    folder
}

#[test]
fn alignments_are_on_the_users_reference() {
    let folder = pangenome_folder();
    folder.ok("memfind align -x pan.mfi 1.fq 2.fq > lifted.sam");
    assert_eq!(
        folder.ok("grep ^@SQ lifted.sam"),
        "@SQ\tSN:chr1\tLN:12000\n@SQ\tSN:chr2\tLN:3000\n"
    );
    assert_eq!(
        folder.ok("memfind align -x pan.mfi -f paf 1.fq | cut -f 6,7 | uniq"),
        "chr1\t12000\n"
    );
    let novel = folder.ok("memfind align -x pan.mfi novel.fa | tail -n 1 | cut -f 2,3,12");
    assert_eq!(novel, "4\t*\tOA:Z:B#1#x,5201,+,150M,0,0;\n");
    let own = folder.ok("memfind align -x pan.mfi --no-lift novel.fa | tail -n 1 | cut -f 2-4");
    assert_eq!(own, "0\tB#1#x\t5201\n");
    if has_tool("samtools") {
        assert_eq!(folder.ok("samtools calmd lifted.sam ref.fa 2>&1 > /dev/null"), "");
        let fields = "grep -v ^@ | cut -f 1-9 | sort";
        folder.same(
            &format!("samtools fixmate -O sam lifted.sam - | {fields}"),
            &format!("cat lifted.sam | {fields}"),
        );
        // The pairs across the deletion.
        let long = folder.ok("samtools view -f 2 lifted.sam | awk '$9 > 1200' | wc -l");
        assert!(long.trim().parse::<u32>().unwrap() > 20, "{long}");
    }
}

#[test]
fn shards_align_as_one_index_if_they_share_its_reference() {
    let folder = pangenome_folder();
    folder.ok("for s in a b; do memfind index r.fa $s.fa --reference R -o $s.mfi; done");
    let places = |indexes: &str| {
        format!("memfind align {indexes} 1.fq 2.fq | grep -v ^@PG | cut -f 1-4,6-9")
    };
    folder.same(&places("-x a.mfi -x b.mfi"), &places("-x pan.mfi"));

    folder.ok("memfind index b.fa -o none.mfi; sed '2s/A/C/' r.fa | memfind index - b.fa --reference R -o other.mfi");
    folder.fails("memfind align -x a.mfi -x none.mfi 1.fq", 1, "has no reference");
    folder.fails("memfind query --lift -x a.mfi -x other.mfi 1.fq", 1, "with other sequences");
    folder.ok("memfind align --no-lift -x a.mfi -x none.mfi 1.fq");
}

#[test]
fn query_lists_loci() {
    let folder = pangenome_folder();
    folder.ok("(echo '>r'; sed -n 2p ref.fa | cut -c 7001-7030) > read.fa");
    let query = "memfind query -x pan.mfi -L 25 --lift -p all";
    assert_eq!(folder.ok(&format!("{query} read.fa | cut -f 1-3,5-")), "r\t0\t30\tchr1\t+\t7000\n");
    assert_eq!(
        folder.ok(&format!("{query} -f bed read.fa | cut -f 1-4")),
        "chr1\t7000\t7030\tr:0-30\n"
    );
    assert_eq!(folder.ok(&format!("{query} -f ropebwt3 read.fa | cut -f 5-")), "1\tchr1:+:7000\n");
    assert_eq!(folder.ok(&format!("{query} --show-labels novel.fa")), "n\t0\t150\t1\t*\t*\t*\tB\n");
    folder.same(
        "memfind query -x pan.mfi --lift 1.fq | cut -f 1-4",
        "memfind query -x pan.mfi -p 0 1.fq",
    );
    folder.fails(&format!("{query} -f sam read.fa"), 2, "memfind align");
    folder.fails("memfind query --lift -x pan.fa read.fa", 1, "--reference");
}

#[test]
fn a_pangenome_without_a_reference_gets_a_note() {
    let folder = pangenome_folder();
    let notes =
        |options: &str| folder.ok(&format!("memfind align {options} novel.fa 2>&1 > /dev/null"));
    folder.ok("memfind index pan.fa -o plain.mfi; memfind index ref.fa -o ref.mfi");
    assert!(notes("-x plain.mfi").contains("--reference"));
    assert_eq!(["-x plain.mfi --no-lift", "-x pan.mfi", "-x ref.mfi"].map(notes), ["", "", ""]);
}
