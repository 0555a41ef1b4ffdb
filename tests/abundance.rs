//! `memfind classify --abundance`. The estimate itself is tested in the library.

use crate::common::*;
use fastrand::Rng;

const HEADER: &str = "#label\tshare\treads\tdepth\tidentity\n";

/// Reads of 100 bases that start at every `step`th base of each half of a genome, as the first and the second mates.
fn tiles(genome: &str, step: usize) -> [Vec<String>; 2] {
    [0, genome.len() / 2].map(|first| {
        let starts = (first..first + genome.len() / 2).step_by(step);
        starts.map(|start| genome[start.min(genome.len() - 100)..][..100].to_owned()).collect()
    })
}

#[test]
fn depth_is_over_the_mean_genome_of_a_label_for_reads_pairs_and_shards() {
    let rng = &mut Rng::with_seed(1);
    let folder = Folder::new();
    let [small, large, other] = [2000, 6000, 3000].map(|len| random_dna(rng, len));
    folder.write("one.fa", format!(">a#1\n{}\n>a#2\n{}\n", &small[..1000], &small[1000..]));
    folder.write("two.fa", format!(">b#1\n{large}\n>c#1\n{other}\n"));
    folder.write("labels.tsv", "a\t*\nb\tx y\nc\tx y\n");
    let mates =
        |mate: usize| [&tiles(&small[..1000], 5)[mate][..], &tiles(&large, 10)[mate]].concat();
    folder.write("r1.fa", fasta("r", &mates(0)));
    folder.write("r2.fa", fasta("r", &mates(1)));
    folder.ok("cat one.fa two.fa > all.fa; for f in one two all; do memfind index --labels labels.tsv $f.fa; done");
    for indexes in ["-x all.fa.mfi", "-x one.fa.mfi -x two.fa.mfi"] {
        for (option, reads) in [("--single", [600, 200]), ("--paired", [300, 100])] {
            let script = format!(
                "memfind classify {indexes} {option} -o /dev/null --abundance - r1.fa r2.fa"
            );
            let [many, few] = reads;
            let rows = format!(
                "x y\t0.571429\t{many}.0\t13.333\t1.00000\n%2A\t0.428571\t{few}.0\t10.000\t1.00000\n"
            );
            assert_eq!(folder.ok(&script), format!("{HEADER}{rows}"));
        }
    }
}

#[test]
fn it_is_the_same_on_any_threads_and_changes_no_other_output() {
    let rng = &mut Rng::with_seed(2);
    let folder = Folder::new();
    let ancestor = random_dna(rng, 20_000);
    let genomes: Vec<String> = (0..70).map(|_| mutated(rng, &ancestor, 300, "ACGT")).collect();
    folder.write("ref.fa", fasta("g", &genomes));
    let reads =
        genomes[..5].iter().zip(1..).flat_map(|(genome, step)| tiles(genome, step).concat());
    folder.write(
        "reads.fa",
        fasta("r", &Vec::from_iter(reads.map(|read| mutated(rng, &read, 100, "ACGT")))),
    );
    folder.ok("memfind index ref.fa");
    let table = |options| {
        format!("memfind classify {options} --abundance a.tsv -o rows reads.fa; cat a.tsv")
    };
    folder.same(&table("-t 3 -f kraken"), &table("-t 1"));
    assert_eq!(folder.ok("cut -f 1 a.tsv | xargs"), "#label g0 g1 g2 g3 g4\n");
    folder.same(
        "memfind classify --list --report r --abundance a.tsv.gz reads.fa; cat r; gzip -dc a.tsv.gz",
        "memfind classify --list --report r reads.fa; cat r a.tsv",
    );
}

#[test]
fn no_reads_or_none_classified_give_a_header_alone() {
    let folder = Folder::with_example();
    folder.write("stray.fa", fasta("r", &[random_dna(&mut Rng::with_seed(3), 150), String::new()]));
    for (reads, count) in [("/dev/null", 0), ("stray.fa", 2)] {
        let script = format!("memfind classify -x ref.fa.mfi -o /dev/null --abundance - {reads}");
        assert_eq!(folder.ok(&script), HEADER);
        assert!(folder.run(&script).stderr.contains(&format!("classified 0 of {count} reads")));
    }
}

#[test]
fn it_replaces_no_input_or_other_output_and_a_failure_leaves_the_old_file() {
    let folder = Folder::with_example();
    for options in ["--abundance -", "--abundance a -o ./a", "--abundance a --report ./a"] {
        folder.fails(&format!("memfind classify {options} reads.fq"), 2, "different files");
    }
    folder.ok("cksum reads.fq 536.fa ref.fa.mfi > sums");
    for input in ["reads.fq", "536.fa", "ref.fa.mfi"] {
        folder.fails(
            &format!("memfind classify -x ref.fa.mfi --abundance {input} reads.fq"),
            1,
            input,
        );
    }
    folder.ok("cksum reads.fq 536.fa ref.fa.mfi | cmp - sums");
    folder.write("a.tsv", "old");
    folder.write("bad.fq", "@r\nACGT\n+\nII\n");
    folder.fails("memfind classify --single --abundance a.tsv reads.fq bad.fq", 1, "bad.fq");
    assert_eq!(folder.read("a.tsv"), b"old");
}
