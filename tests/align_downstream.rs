//! samtools and bcftools take `memfind align`'s output as it is.

use std::collections::BTreeSet;

use crate::common::*;
use fastrand::Rng;

/// The example's *E. coli* in `ref.fa` with an index; a mutant of it; and that mutant's 30-fold pairs in `1.fq` and `2.fq`.
/// The mutant's differences are in `truth.vcf`.
fn mutant_folder() -> Folder {
    let mut rng = Rng::with_seed(1);
    let folder = Folder::new();
    let genome = folder.ok("tail -n +2 \"$ROOT\"/data/mg1655.fa | tr -d '\\n'");
    let mut truth = format!(
        "##fileformat=VCFv4.2\n##contig=<ID=chr,length={}>\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n",
        genome.len()
    );
    let mut mutant = String::new();
    let mut done = 0;
    for at in (1000..genome.len() - 1000).step_by(397) {
        let base = &genome[at..=at];
        let len = rng.usize(1..12);
        let (old, new) = match rng.u8(..3) {
            0 => (&genome[at..=at + len], base.to_owned()),
            1 => (base, base.to_owned() + &random_dna(&mut rng, len)),
            _ => (base, revcomp(base)),
        };
        truth += &format!("chr\t{}\t.\t{old}\t{new}\t.\t.\t.\n", at + 1);
        mutant += &(genome[done..at].to_owned() + &new);
        done = at + old.len();
    }
    mutant += &genome[done..];
    let mut files = [String::new(), String::new()];
    for number in 0..mutant.len() / 10 {
        let fragment = &mutant[rng.usize(..mutant.len() - 500)..][..rng.usize(300..500)];
        let mut mates = [fragment[..150].to_owned(), revcomp(fragment)[..150].to_owned()];
        mates.rotate_left(rng.usize(..2));
        // Some mates are unmapped, and some chimeric.
        match number % 200 {
            0 => mates[1] = random_dna(&mut rng, 150),
            1 => mates[0].replace_range(..60, &mutant[number..number + 60]),
            _ => {}
        }
        for (file, mate) in files.iter_mut().zip(mates) {
            *file += &format!(
                "@r{number}\n{}\n+\n{}\n",
                mutated(&mut rng, &mate, 150, "ACGTACGTN"),
                "?".repeat(150)
            );
        }
    }
    folder.write("ref.fa", format!(">chr\n{genome}\n"));
    folder.write("truth.vcf", truth);
    folder.write("1.fq", &files[0]);
    folder.write("2.fq", &files[1]);
    folder.ok("memfind index ref.fa");
    folder
}

#[test]
fn samtools_finds_nothing_to_change() {
    if !has_tool("samtools") {
        return;
    }
    let folder = mutant_folder();
    folder.ok("memfind align -o a.bam 1.fq 2.fq");
    folder.same("samtools view -h a.bam | grep -v ^@PG", "memfind align 1.fq 2.fq | grep -v ^@PG");
    folder.same(
        "samtools fixmate -O sam a.bam - | samtools view | cut -f1-9 | sort",
        "samtools view a.bam | cut -f1-9 | sort",
    );
    let outcome = folder.run("samtools calmd a.bam ref.fa | samtools view");
    assert_eq!(outcome.stderr, "");
    assert!(outcome.stdout == folder.ok("samtools view a.bam").as_bytes());
    folder.ok("samtools fixmate -m a.bam - | samtools sort | samtools markdup - marked.bam");
    folder.same("samtools view -c marked.bam", "samtools view -c a.bam");
    folder.ok("memfind query -f sam -o mems.bam 1.fq");
    folder.same("samtools view --no-PG -h mems.bam", "memfind query -f sam 1.fq");
}

#[test]
fn bcftools_calls_the_variants_as_well_as_from_bwa() {
    if !["samtools", "bcftools", "bwa"].into_iter().all(has_tool) {
        return;
    }
    let folder = mutant_folder();
    let variants = |vcf: &str| -> BTreeSet<String> {
        let rows = folder.ok(&format!(
            "{vcf} | bcftools norm -f ref.fa | bcftools query -f '%POS %REF %ALT\\n'"
        ));
        rows.lines().map(String::from).collect()
    };
    let truth = variants("cat truth.vcf");
    let [ours, theirs] = ["memfind align", "bwa index ref.fa; bwa mem ref.fa"].map(|aligner| {
        folder.ok(&format!("{aligner} 1.fq 2.fq | samtools sort -o sorted.bam"));
        let called =
            variants("bcftools mpileup -f ref.fa sorted.bam | bcftools call -mv --ploidy 1");
        (called.intersection(&truth).count(), called.difference(&truth).count())
    });
    assert!(
        ours.0 >= theirs.0 && ours.1 <= theirs.1,
        "true and false calls: {ours:?} against {theirs:?}"
    );
    assert!(ours.0 * 100 >= truth.len() * 98);
}

#[test]
fn bam_input_keeps_its_tags_and_read_groups_and_a_long_cigar_is_whole() {
    if !has_tool("samtools") {
        return;
    }
    let folder = Folder::new();
    let genome = random_dna(&mut Rng::with_seed(2), 900_000);
    let read: String = genome
        .as_bytes()
        .chunks(25)
        .flat_map(|chunk| &chunk[1..])
        .map(|&base| char::from(base))
        .collect();
    let tags = "RG:Z:run\tMM:Z:C+m,0;\tML:B:C,200\tqs:f:12.5\tsn:B:f,1.5,-2\tec:i:-300\tzm:i:70000\tch:A:x";
    folder.write("ref.fa", fasta("chr", &[genome]));
    folder.write(
        "old.sam",
        format!(
            "@HD\tVN:1.6\n@RG\tID:run\tSM:s\nr\t4\t*\t0\t0\t*\t*\t0\t0\t{read}\t*\tXS:i:3\t{tags}\n"
        ),
    );
    folder.ok(
        "memfind index ref.fa; samtools view -o old.bam old.sam; memfind align -o new.bam old.bam",
    );
    folder.same("samtools view -h new.bam | grep -v ^@PG", "memfind align old.sam | grep -v ^@PG");
    assert!(folder.ok("samtools view -H new.bam").contains("@RG\tID:run\tSM:s\n"));
    assert_eq!(folder.ok("samtools view new.bam | cut -f11,15-"), format!("*\t{tags}\n"));
    assert!(
        folder.ok("samtools view new.bam | cut -f6").matches(char::is_alphabetic).count() > 65_535
    );
}
