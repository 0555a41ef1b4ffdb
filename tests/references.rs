//! Which assembly `index` takes as the reference, from FASTA files, graphs and indexes.

use crate::common::*;

/// The reference of the index that some arguments give.
fn reference(folder: &Folder, arguments: &str) -> String {
    let script = format!("memfind index -o out.mfi {arguments}; memfind info -x out.mfi");
    let info = folder.ok(&script);
    info.lines().find_map(|line| line.strip_prefix("reference\t")).unwrap().into()
}

#[test]
fn it_is_named_as_an_assembly_a_genome_or_a_file() {
    let folder = Folder::new();
    folder.ok("mkdir d; printf '>x\nGATTACA\n>y\nCCGTA\n' > d/a.fa; printf '>x\nGATTCCA\n' > b.fa
        printf '>p#1#x\nGATTAGA\n>p#2#x\nGATTATA\n>q#0#x\nGTTTACA\n' > pan.fa");
    for name in ["a", "a.fa", "d/a.fa", "./d/../d/a.fa"] {
        assert_eq!(reference(&folder, &format!("b.fa d/a.fa --reference {name}")), "a");
    }
    assert_eq!(reference(&folder, "b.fa pan.fa --reference q"), "q#0");
    assert_eq!(reference(&folder, "--prefix-names b.fa pan.fa --reference p#2"), "p#2");
    assert_eq!(reference(&folder, "--separate d/a.fa --reference y"), "y");
    for (arguments, words) in [
        ("pan.fa --reference r", "has that name. The assemblies are p#1, p#2, q#0"),
        ("pan.fa --reference p", "that is 2 assemblies. Name one of p#1, p#2"),
        ("b.fa pan.fa --reference pan.fa", "that is 3 assemblies"),
        ("d/a.fa --reference x", "only part of the assembly a. Name that, or give --separate"),
    ] {
        folder.fails(&format!("memfind index {arguments}"), 1, words);
    }
    // To name a file of several sequences as the reference is to say that it is one genome.
    folder.ok("memfind index d/a.fa");
    assert_eq!(reference(&folder, "a.fa.mfi b.fa --reference a"), "a");
    assert_eq!(reference(&folder, "out.mfi pan.fa"), "a");
    assert_eq!(reference(&folder, "out.mfi --reference b"), "b");
}

#[test]
fn a_graph_gives_its_paths_and_its_header_the_reference() {
    let folder = Folder::new();
    let graph = "H\tVN:Z:1.1\tRS:Z:r s\nW\ts\t1\tx\t0\t7\t>1<3\nW\tr\t0\tx\t0\t4\t>1\nW\tr\t0\tx\t9\t12\t>2\n\
        P\tplain\t1+,2+\t*\nP\tother\t2-\t*\nS\t1\tGATT\nS\t2\tACA\nS\t3\tTGG\n";
    folder.write("g.gfa", graph);
    let paths =
        ">s#1#x\nGATTCCA\n>r#0#x:1-4\nGATT\n>r#0#x:10-12\nACA\n>plain\nGATTACA\n>other\nTGT\n";
    for input in ["g.gfa", "<(gzip < g.gfa)", "<(head -n 1 g.gfa; sleep 0.1; tail -n +2 g.gfa)"] {
        assert_eq!(reference(&folder, input), "r#0");
        assert_eq!(folder.ok("memfind extract -x out.mfi"), paths);
    }
    // Old versions of vg wrote this tag.
    assert_eq!(reference(&folder, "<(sed s/VN/HVN/ g.gfa)"), "r#0");
    for name in ["s#1", "plain", "g"] {
        assert_eq!(reference(&folder, &format!("g.gfa --reference {name}")), name);
    }
    assert_eq!(reference(&folder, "<(tail -n +2 g.gfa)"), "*");
    folder.fails(
        "memfind index -o out.mfi <(sed s/Z:r/Z:t/ g.gfa)",
        0,
        "the sample t of its RS tag has no path",
    );
    folder.fails(
        "memfind index -o out.mfi - < <(grep -v TGG g.gfa)",
        1,
        "stdin: line 2: the path s#1#x goes through the segment 3",
    );
    folder.fails("memfind query -x g.gfa g.gfa", 1, "holds no reads");
    assert_eq!(
        folder.ok("printf '>q\nGATTCCA\n' | memfind query -L 7 -x g.gfa | cut -f 5"),
        "s#1#x\n"
    );
}
