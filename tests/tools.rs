//! samtools and bedtools accept the output, and agree on the input.

use crate::common::*;

#[test]
fn samtools_sorts_the_sam_and_finds_no_mismatch() {
    if !has_tool("samtools") {
        return;
    }
    let (folder, ..) = population_folder(30, 4, 200);
    folder.ok("memfind query -L 20 -p all -f sam reads.fq | samtools sort -o mems.bam; samtools index mems.bam");
    let outcome = folder.run("samtools calmd mems.bam ref.fa | samtools view -F 4");
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
    let mut flags = std::collections::BTreeSet::new();
    for record in String::from_utf8(outcome.stdout).unwrap().lines() {
        assert!(record.split_once("\tMD:Z:").unwrap().1.parse::<u32>().is_ok(), "{record}");
        flags.insert(record.split('\t').nth(1).unwrap().parse::<u32>().unwrap());
    }
    assert!(flags.into_iter().eq([0, 16, 256, 272, 2048, 2064]));
    // One primary record for each read gives back the reads.
    folder.same(
        "samtools fastq mems.bam | paste - - - - | sort",
        "sed 's/ note$//' reads.fq | paste - - - - | sort",
    );
}

#[test]
fn bam_reads_are_those_of_samtools_fastq() {
    if !has_tool("samtools") {
        return;
    }
    let (folder, _, reads) = population_folder(31, 4, 200);
    folder.write("mates.fq", fastq(&reads.into_iter().rev().collect::<Vec<_>>()));
    folder.ok("memfind query -L 20 -p 2 -f sam reads.fq | samtools sort -o aligned.bam; samtools import -1 reads.fq -2 mates.fq -o paired.bam");
    for bam in ["aligned.bam", "paired.bam"] {
        for command in ["query -L 15", "query -f sam", "filter -x ref.fa.mfi --single"] {
            // FASTQ has no place for the BAM header's programs and comments.
            let rest = "grep -Ev '^@(PG|CO)'";
            folder.same(
                &format!("memfind {command} {bam} | {rest}"),
                &format!("samtools fastq -T '*' {bam} | memfind {command} | {rest}"),
            );
        }
    }
}

#[test]
fn bedtools_gives_back_the_matched_bases() {
    if !has_tool("bedtools") {
        return;
    }
    let (folder, _, reads) = population_folder(32, 4, 200);
    let rows = folder.ok("memfind query -L 20 -p all -f bed reads.fq | bedtools getfasta -s -nameOnly -tab -fi ref.fa -bed -");
    assert!(rows.contains("(+)") && rows.contains("(-)"));
    for row in rows.lines() {
        let numbers: Vec<usize> =
            row.split(['r', ':', '-', '(']).filter_map(|field| field.parse().ok()).collect();
        assert_eq!(row.split_once('\t').unwrap().1, &reads[numbers[0]][numbers[1]..numbers[2]]);
    }
}

#[test]
fn the_names_that_bedtools_drops_are_those_that_draw_a_warning() {
    if !has_tool("bedtools") {
        return;
    }
    let folder = Folder::new();
    for name in
        "track1 Track #a >a !a browser_2 visibility chrom CHROM chrom1 chr1 a#b trac".split(' ')
    {
        folder.write("ref.fa", format!(">{name}\n{}\n", specimens::A));
        let outcome = folder.run("memfind query -x ref.fa -f bed ref.fa | bedtools merge -i -");
        assert_eq!(
            outcome.stderr.contains("bedtools may drop"),
            outcome.stdout.is_empty(),
            "{name}"
        );
    }
}

#[test]
fn extract_agrees_with_faidx() {
    if !has_tool("samtools") {
        return;
    }
    let (folder, ..) = population_folder(33, 4, 1);
    let regions = "g2 g0:1-1 g1:17-137 g3:941 g3:900-1,200 g1:-61 '{g0}:5-9' g2:0.25k-1K g2:9e2-0.0011M g0:1.0k-1G";
    folder.same(&format!("memfind extract {regions}"), &format!("samtools faidx ref.fa {regions}"));
}
