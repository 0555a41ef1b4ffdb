//! The genome and the label that a plain `index` gives each sequence, and the builds that it refuses.

use fastrand::Rng;
use memfind::IndexBuilder;

use crate::common::*;

/// A folder with FASTA files, each given as its path and its sequences' names.
fn files(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(60);
    for (path, names) in files {
        std::fs::create_dir_all(folder.path(path).parent().unwrap()).unwrap();
        let record = |name| format!(">{name}\n{}NN{}\n", random_dna(rng, 70), random_dna(rng, 50));
        folder.write(path, names.split(' ').map(record).collect::<String>());
    }
    folder
}

/// Builds `x.mfi`, and returns its sequences' names, assemblies, genomes or labels, by their column in `info`.
#[track_caller]
fn column(folder: &Folder, options: &str, column: u8) -> String {
    let list = format!("memfind info --sequences x.mfi | cut -f {column} | xargs");
    folder.ok(&format!("memfind index -o x.mfi {options}; {list}")).trim().into()
}

const NAME: u8 = 1;
const ASSEMBLY: u8 = 3;
const GENOME: u8 = 4;
const LABEL: u8 = 5;

#[test]
fn an_alignment_is_indexed_without_its_gaps() {
    let folder = Folder::new();
    let letters = random_dna(&mut Rng::with_seed(61), 100_000);
    let gapped: String = letters.chars().flat_map(|letter| ['.', letter, '-']).collect();
    folder.write("plain.fa", format!(">a\n{letters}N\n"));
    folder.write("gapped.fa", format!(">a\n{gapped}-N-\n"));
    let query = "memfind query -x gapped.fa plain.fa";
    assert_eq!(folder.ok(query), "a\t0\t100000\t1\ta\t+\t0\n");
    folder.same("memfind mummer gapped.fa plain.fa", "memfind mummer plain.fa plain.fa");
    let index = IndexBuilder::new().add_sequence("a", "GA--T.TACA").unwrap().build().unwrap();
    assert_eq!(index.extract(0, 0..7).unwrap(), b"GATTACA");
}

#[test]
fn files_with_one_stem_are_named_with_their_folders() {
    let paths = ["s1/c.fa", "s2/c.fa", "s3/c.fa", "a/out/c.fa", "b/out/c.fa", "s1/c.fna", "d.fa"];
    let folder = files(&paths.map(|path| (path, "n")));
    for (inputs, genomes) in [
        ("s1/c.fa ./s2/c.fa d.fa", "s1/c s2/c d"),
        ("a/out/c.fa $PWD/b/out/c.fa", "a/out/c b/out/c"),
        ("s1/c.fa s1/c.fna", "c.fa c.fna"),
    ] {
        assert_eq!(column(&folder, inputs, GENOME), genomes);
        assert_eq!(column(&folder, inputs, ASSEMBLY), genomes);
    }
    assert_eq!(column(&folder, "--prefix-names s[12]/c.fa", NAME), "s1/c#n s2/c#n");
    assert_eq!(column(&folder, "--prefix-names x.mfi s3/c.fa", NAME), "s1/c#n s2/c#n s3/c#n");
    folder.write("table", "s1/c,one\ns2/c.fa,two\n");
    assert_eq!(column(&folder, "--labels table s[12]/c.fa", LABEL), "one two");
    folder.fails("memfind index d.fa s1/c.fa ./d.fa", 1, "./d.fa: it is given twice");
}

#[test]
fn a_genome_is_never_merged_into_one_of_an_index() {
    let folder = files(&[("s1/c.fa", "n"), ("s2/c.fa", "m"), ("d.fa", "o"), ("e.fa", "p")]);
    for (old, new, genome) in [
        ("s1/c.fa d.fa", "s2/c.fa", "c"),
        ("s1/c.fa", "s2/c.fa", "c"),
        ("s1/c.fa s2/c.fa", "s2/c.fa", "s2/c"),
        ("--separate s1/c.fa d.fa", "--separate d.fa", "o"),
    ] {
        let script = format!("memfind index -o old.mfi {old}; memfind index -o new old.mfi {new}");
        folder.fails(&script, 1, &format!("old.mfi already has the genome {genome};"));
    }
    folder.ok("memfind index -o 1.mfi s1/c.fa d.fa; memfind index -o 2.mfi s2/c.fa e.fa");
    for group in [ASSEMBLY, GENOME, LABEL] {
        assert_eq!(column(&folder, "1.mfi 2.mfi", group), "1/c d 2/c e");
    }
    let classified = "cat s[12]/c.fa d.fa | memfind classify -x 1.mfi -x 2.mfi | cut -f 3";
    assert_eq!(folder.ok(classified), "1/c\n2/c\nd\n");
}

#[test]
fn a_file_that_was_indexed_alone_must_be_called_one_genome_or_many_before_more_join_it() {
    let folder = files(&[("draft.fa", "c1 c2"), ("more.fa", "m1 m2"), ("p.fa", "A#1#c B#1#c")]);
    folder.ok(
        "memfind index draft.fa; memfind index p.fa; cp \"$ROOT\"/tests/fixtures/v1-forward.mfi .",
    );
    for inputs in ["draft.fa.mfi more.fa", "p.fa.mfi draft.fa.mfi", "v1-forward.mfi more.fa"] {
        let advice = "--prefix-names if they are one, or --separate";
        folder.fails(&format!("memfind index -o x.mfi {inputs}"), 1, advice);
    }
    folder.write("one", "draft,D\nmore,M\n");
    folder.write("many", "c1,C\nc2,D\nmore,M\n");
    for (options, genomes) in [
        ("draft.fa.mfi", "c1 c2"),
        ("--prefix-names draft.fa.mfi more.fa", "draft draft more more"),
        ("--separate draft.fa.mfi more.fa", "c1 c2 m1 m2"),
        ("--labels one draft.fa.mfi more.fa", "draft draft more more"),
        ("--labels many draft.fa.mfi more.fa", "c1 c2 more more"),
        ("--separate draft.fa", "c1 c2"),
        ("x.mfi more.fa", "c1 c2 more more"),
        ("p.fa.mfi more.fa", "A B more more"),
        ("--separate x.mfi draft.fa", "A B more more c1 c2"),
    ] {
        assert_eq!(column(&folder, options, GENOME), genomes, "{options}");
    }
    assert_eq!(column(&folder, "--prefix-names draft.fa.mfi", LABEL), "draft draft");
}

#[test]
fn a_genome_without_a_label_stays_out_of_lineages_and_taxids() {
    let folder = files(&[("a.fa", "n a2"), ("b.fa", "b1"), ("c.fa", "n")]);
    for table in ["b,d__X;s__B\nc,d__X;s__C\n", "b,562\nc,1280\n"] {
        folder.write("table", table);
        folder.write("excusing", format!("{table}a,\n"));
        folder.ok("memfind index --labels table -o bc.mfi b.fa c.fa");
        for inputs in ["--labels table a.fa b.fa c.fa", "a.fa bc.mfi"] {
            for words in ["2 sequence(s) have no label, such as n of the genome a", "--labels"] {
                folder.fails(&format!("memfind index -o x.mfi {inputs}"), 1, words);
            }
            let skip =
                format!("memfind index --unlabelled skip -o x.mfi {inputs}; cmp x.mfi bc.mfi");
            folder.fails(&skip, 0, "and are left out");
            assert!(
                column(&folder, &format!("--unlabelled keep {inputs}"), LABEL).starts_with("a a ")
            );
        }
        for options in
            ["x.mfi", "--labels excusing --unlabelled skip ?.fa", "--labels excusing ?.fa"]
        {
            assert!(column(&folder, options, LABEL).starts_with("a a "), "{options}");
        }
    }
    folder.write("table", "b,plain\n");
    assert_eq!(column(&folder, "--labels table ?.fa", LABEL), "a a plain c");
}

#[test]
fn a_taxid_that_joins_a_taxonomy_must_be_in_it() {
    let folder = taxonomy::taxonomy_folder();
    folder.ok("cp a.fa new.fasta; echo new,562 > known; echo new,9606 > unknown");
    let add = "memfind index -o more x.mfi new.fasta --labels";
    let label =
        folder.ok(&format!("{add} known; memfind info --sequences more | tail -1 | cut -f 5"));
    assert_eq!(label.trim(), taxonomy::COLI);
    folder.fails(&format!("{add} unknown"), 1, "line 1: taxid 9606 is not among the taxa");
}

#[test]
fn a_table_may_name_an_assembly_or_its_sample() {
    let folder = files(&[("p.fa", "H#1#c H#2#c J#1#c"), ("q.fa", "K#1#c")]);
    folder.write("table", "H#1\tfather\nH\tchild\np\tother\nK#1\tk\n");
    assert_eq!(column(&folder, "--labels table p.fa", LABEL), "father child other");
    for options in ["p.fa q.fa", "--prefix-names p.fa q.fa"] {
        assert_eq!(
            column(&folder, &format!("--labels table {options}"), LABEL),
            "father child other k"
        );
    }
    assert_eq!(column(&folder, "--labels <(echo J#1,j) x.mfi", LABEL), "father child j k");
}

#[test]
fn a_table_that_matches_nothing_shows_a_name_from_each_side() {
    let folder = files(&[("a.fa", "a1"), ("b.fa", "b1")]);
    let words = "such as y on line 2, and the reference has the sequence a1 of the genome a";
    for (label, code) in [("d__X;s__Y", 1), ("plain", 0)] {
        folder.write("table", format!("name,label\ny,{label}\n"));
        folder.fails("memfind index --labels table a.fa b.fa", code, words);
    }
    folder.write("table", "d__X;s__A,a\nd__X;s__B,b\n");
    folder.fails("memfind index --labels table a.fa b.fa", 1, "no name in its first column");
}

#[test]
fn an_endless_line_is_refused_by_its_limit() {
    let folder = files(&[("a.fa", "a1")]);
    folder.ok("mkdir dump; ln -s /dev/zero dump/nodes.dmp");
    for options in ["--labels /dev/zero", "--list /dev/zero", "--taxonomy dump"] {
        folder.fails(&format!("memfind index {options} a.fa"), 1, "line 1 is longer than 256 MiB");
    }
}
