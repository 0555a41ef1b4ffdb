//! Assemblies, and `--prefer`.

use crate::common::*;
use fastrand::Rng;

/// The assembly that `--prefer` knows each sequence by, among some names.
fn assemblies_of(folder: &Folder, build: &str, names: &[&str]) -> Vec<String> {
    folder.ok(&format!("memfind index -o x.mfi {build}"));
    let count = folder.ok("memfind info x.mfi | grep ^assemblies");
    assert_eq!(count, format!("assemblies\t{}\n", names.len()), "{build}");
    let first = |name: &&str| {
        folder.ok(&format!("memfind query -x x.mfi --prefer '{name}' read.fa | cut -f 5"))
    };
    names.iter().map(|name| first(name).trim_end().to_owned()).collect()
}

#[test]
fn names_and_files_tell_the_assemblies() {
    let folder = Folder::new();
    let letters = random_dna(&mut Rng::with_seed(50), 60);
    let write = |file: &str, names: &[&str]| {
        folder.write(
            file,
            names.iter().map(|name| format!(">{name}\n{letters}\n")).collect::<String>(),
        );
    };
    write("read.fa", &["read"]);
    write("person.fa", &["HG#1#chr1", "HG#2#chr1", "ref#chr1"]);
    write("draft.fa", &["contig"]);
    write("genes.fa", &["x", "y"]);
    write("twice.fa", &["contig", "contig"]);
    let both = "person.fa draft.fa";
    let names = ["HG#1", "HG#2", "ref", "draft"];
    assert_eq!(
        assemblies_of(&folder, both, &names),
        ["HG#1#chr1", "HG#2#chr1", "ref#chr1", "contig"]
    );
    let prefixed = assemblies_of(
        &folder,
        &format!("--prefix-names {both}"),
        &["HG#1", "HG#2", "person#ref", "draft"],
    );
    assert_eq!(
        prefixed,
        ["person#HG#1#chr1", "person#HG#2#chr1", "person#ref#chr1", "draft#contig"]
    );
    assert_eq!(assemblies_of(&folder, "--separate genes.fa", &["x", "y"]), ["x", "y"]);
    assemblies_of(&folder, "genes.fa", &["genes"]);
    // A suffix is no contig's name, and a joined index keeps its assemblies.
    assemblies_of(&folder, "twice.fa", &["twice"]);
    assert_eq!(
        assemblies_of(&folder, "x.mfi person.fa", &["twice", "HG#1", "HG#2", "ref"])[3],
        "ref#chr1"
    );
    folder.fails(
        "memfind query -x x.mfi --prefer HG#3 read.fa",
        1,
        "HG#3: the index has no such assembly",
    );
}

#[test]
fn earlier_versions_infer_assemblies_and_whether_they_are_compact() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/tests/fixtures/v?-* .");
    let rows = |index: &str| {
        folder.ok(&format!("memfind info {index}.mfi | grep -E '^(assemblies|compact)'"))
    };
    assert_eq!(
        rows("v2-outbreak"),
        format!(
            "assemblies\t{}compact\tfalse\n",
            folder.ok("gzip -dc v2-outbreak.labels.gz | wc -l")
        )
    );
    for (index, compact) in [
        ("v1-pangenome", false),
        ("v2-compact", true),
        ("v3-compact", true),
        ("v3-pangenome", false),
    ] {
        assert!(rows(index).ends_with(&format!("compact\t{compact}\n")), "{index}");
    }
}

#[test]
fn a_spelled_suffix_is_not_taken_for_a_repeat() {
    let folder = Folder::new();
    let rng = &mut Rng::with_seed(51);
    let mut record = |name: &str| format!(">{name}\n{}\n", random_dna(rng, 60));
    folder.write("a.fa", record("chr"));
    folder.write("b.fa", record("chr") + &record("chr#2"));
    folder.ok("memfind index a.fa && memfind index b.fa && memfind index -o one.mfi a.fa b.fa");
    folder.same("memfind extract -x a.fa.mfi -x b.fa.mfi", "memfind extract -x one.mfi");
}
