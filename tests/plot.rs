//! The genomes, names and order of `memfind plot`.

use crate::common::*;
use fastrand::Rng;

const GENOME_BOUNDARY: &str = "stroke=\"#333\"";

/// The texts of a picture that start with something, in order.
fn texts<'a>(svg: &'a str, start: &str) -> Vec<&'a str> {
    let all = svg.split("</text>").filter_map(|part| part.rsplit('>').next());
    all.filter(|text| text.starts_with(start)).collect()
}

/// The paths of the matches on each strand.
fn strokes(svg: &str) -> Vec<&str> {
    let groups = svg.split("stroke-linecap=\"round\">").skip(1);
    groups.filter_map(|group| Some(group.split_once("</g>")?.0.trim())).collect()
}

fn draft(contigs: &[String]) -> String {
    let record = |(number, letters): (usize, &String)| {
        format!(">NODE_{number}_length_{}_cov_31.415926535\n{letters}\n", letters.len())
    };
    contigs.iter().enumerate().map(record).collect()
}

#[test]
fn genomes_are_named_and_separated_and_contigs_keep_their_numbers() {
    let rng = &mut Rng::with_seed(1);
    let folder = Folder::new();
    for name in ["strain_a.fa", "strain_b.fa", "strain_c.fa"] {
        folder.write(name, draft(&[(); 3].map(|()| random_dna(rng, 500))));
    }
    folder.ok("memfind index --prefix-names -o all.mfi strain_?.fa");
    let svg = folder.ok("memfind plot -o - strain_c.fa strain_a.fa");
    assert_eq!(texts(&svg, "strain"), ["strain_a", "strain_b", "strain_c", "strain_c", "strain_a"]);
    assert_eq!(texts(&svg, "NODE"), ["NODE_0", "NODE_1", "NODE_2"].repeat(5));
    assert_eq!(svg.matches(GENOME_BOUNDARY).count(), 3);

    let haplotypes = "sed 's/>/><s>#1#/' strain_a.fa; sed 's/>/><s>#2#/' strain_b.fa";
    let svg = folder.ok(&format!("({haplotypes}) | memfind plot -o -"));
    assert_eq!(texts(&svg, "&#60;"), ["&#60;s&#62;#1", "&#60;s&#62;#2"]);
}

#[test]
fn sorting_gives_the_picture_of_contigs_that_were_in_order() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let folder = Folder::new();
        let repeat = random_dna(rng, 60);
        let mut contigs: Vec<String> =
            (0..8).map(|_| random_dna(rng, 150) + &repeat + &random_dna(rng, 190)).collect();
        folder.write("ref.fa", fasta("chr", &[contigs[..5].join("N"), contigs[5..].join("N")]));
        contigs.push(random_dna(rng, 300));
        folder.write("ordered.fa", draft(&contigs));
        contigs.iter_mut().step_by(2).for_each(|contig| *contig = revcomp(contig));
        contigs.push(String::new());
        rng.shuffle(&mut contigs);
        folder.write("shuffled.fa", draft(&contigs));
        for option in ["", "--local"] {
            let plot = |rest| folder.ok(&format!("memfind plot -x ref.fa {option} -o - {rest}"));
            let sorted = plot("--sort shuffled.fa");
            assert_eq!(strokes(&sorted), strokes(&plot("ordered.fa")));
            assert_ne!(strokes(&sorted), strokes(&plot("shuffled.fa")));
            assert_eq!(texts(&sorted, "NODE").iter().filter(|name| name.ends_with('*')).count(), 4);
        }
    }
}

#[test]
fn sorting_follows_the_preferred_genome_and_keeps_query_genomes_apart() {
    let rng = &mut Rng::with_seed(5);
    let folder = Folder::new();
    let [first, second, extra] = [(); 3].map(|()| random_dna(rng, 400));
    folder.write(
        "ref.fa",
        format!(">near#chr\n{first}N{second}N{extra}\n>far#chr\n{second}N{first}\n"),
    );
    folder.write("one.fa", format!(">c_extra\n{extra}\n>c_second\n{second}\n>c_first\n{first}\n"));
    folder.write("two.fa", format!(">c_again\n{first}\n"));
    let order = |option| {
        let svg = folder.ok(&format!("memfind plot -x ref.fa --sort {option} -o - one.fa two.fa"));
        texts(&svg, "c_").join(" ")
    };
    assert_eq!(order(""), "c_first c_second c_extra c_again");
    assert_eq!(order("--prefer far"), "c_extra c_second c_first c_again");
}
