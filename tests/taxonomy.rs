//! `index --taxonomy`, and Kraken's formats.

use std::io::Write;

use crate::common::taxonomy::*;

const CLASSIFY: &str = "memfind classify -f kraken --report report reads.fa";

#[test]
fn reads_get_real_taxids_ranks_and_lineages() {
    let folder = taxonomy_folder();
    for row in folder.ok(CLASSIFY).lines() {
        let name = row.split('\t').nth(1).unwrap();
        let taxid = name.split('_').next().unwrap();
        assert_eq!(
            row,
            format!("{}\t{name}\t{taxid}\t100\t{taxid}:100", if taxid == "0" { 'U' } else { 'C' })
        );
    }
    let report = "2\t2\tU\t0\tunclassified
43\t1\tR\t1\troot
25\t0\tR1\t131567\t  cellular organisms
25\t0\tD\t2\t    Bacteria
25\t3\tF\t543\t      Enterobacteriaceae
15\t4\tG\t561\t        Escherichia
6\t6\tS\t564\t          Escherichia fergusonii
5\t0\tS\t562\t          Escherichia coli
5\t5\tS1\t83333\t            Escherichia coli K-12
7\t0\tG\t590\t        Salmonella
7\t7\tS\t28901\t          %22Salmonella%3B odd%09name
17\t0\tR1\t10239\t  Viruses
9\t9\tS\t701\t    twin (taxid 701)
8\t8\tS\t700\t    twin (taxid 700)
";
    assert_eq!(folder.ok("cut -f 2- report"), report);
    let labels = folder.ok("memfind classify reads.fa | grep -E '^(561|83333)_0' | cut -f 3");
    assert_eq!(
        labels,
        format!("{}\n{COLI};Escherichia coli K-12\n", COLI.rsplit_once(';').unwrap().0)
    );
    folder.ok("grep -A1 '>564_0' reads.fa > 1.fa; printf '>564_0\\nACGT\\n' > 2.fa");
    assert_eq!(
        folder.ok("memfind classify -f kraken --paired 1.fa 2.fa"),
        "C\t564_0\t564\t100|4\t564:100 |:| 0:4\n"
    );
    folder.fails("memfind classify -f kraken --list reads.fa", 2, "--list");
}

#[test]
fn every_way_to_give_taxids_makes_the_same_index() {
    let folder = taxonomy_folder();
    folder.ok("tar -czf dump.tar.gz dump
        (echo accession gtdb_taxonomy ncbi_species_taxid ncbi_taxid; sed 's/\t/ d__X;s__Y 2 /' map; echo z d__X none none) | tr ' ' '\t' > gtdb
        (printf 'accession\\taccession.version\\ttaxid\\tgi\\n'; seq 300000 | sed 's/.*/X&\\tX&.1\\t5&\\t0/'
         awk '{ print $1 \"\\t\" $1 \".1\\t\" $2 \"\\t0\" }' map) | gzip -1 > large.gz");
    let mut archive =
        zip::ZipWriter::new(std::fs::File::create(folder.path("taxdmp.zip")).unwrap());
    for file in ["merged.dmp", "names.dmp", "nodes.dmp"] {
        archive.start_file(file, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&folder.read(&format!("dump/{file}"))).unwrap();
    }
    archive.finish().unwrap();
    for options in [
        "dump.tar.gz --labels map ?.fa",
        "dump --labels large.gz ?.fa",
        "dump --labels <(cat large.gz) ?.fa",
        "dump x.mfi",
        "taxdmp.zip --labels gtdb ?.fa",
    ] {
        let outcome = folder.run(&format!("memfind index -o y --taxonomy {options}; cmp x.mfi y"));
        assert!(
            outcome.code == 0 && !outcome.stderr.contains("warning"),
            "{options}: {}",
            outcome.stderr
        );
    }
    folder.ok("while read name taxid; do sed \"s/>.*/&|kraken:taxid|$taxid/\" ${name%1}.fa; done < map > all.fasta");
    folder
        .same(&format!("memfind index --taxonomy dump -o y all.fasta; {CLASSIFY} -x y"), CLASSIFY);
}

#[test]
fn shards_and_joined_indexes_classify_as_one_index_or_are_refused() {
    let folder = taxonomy_folder();
    let index = "memfind index --taxonomy dump --labels map";
    folder.ok(&format!(
        "{index} -o 1 a.fa d.fa; {index} -o 2 b.fa c.fa e.fa; memfind index -o joined 2 1"
    ));
    for indexes in ["-x 1 -x 2", "-x joined"] {
        let run = |more| {
            format!("{CLASSIFY} {more}; cat report; memfind classify --list {more} reads.fa")
        };
        folder.same(&run(indexes), &run(""));
    }
    folder.ok(&format!(
        "sed -i.old s/Enterobacteriaceae/Renamed/ dump/names.dmp; {index} -o 2 b.fa c.fa e.fa"
    ));
    folder.fails(&format!("{CLASSIFY} -x 1 -x 2"), 1, "taxonomies disagree: taxid 543");
    folder.fails("memfind index -o joined 1 2", 1, "taxonomies disagree: taxid 543");
    folder.same(
        &format!("memfind index --taxonomy dump -o joined 1 2; {CLASSIFY} -x joined"),
        CLASSIFY,
    );
    folder.fails(
        "cp a.fa new.fasta; memfind index -o more x.mfi new.fasta",
        1,
        "1 sequence(s) have no label, such as a1#2 of the genome new",
    );
}

#[test]
fn a_fault_in_the_taxids_or_the_dump_is_named() {
    let folder = taxonomy_folder();
    for (change, words) in [
        ("echo 'a1,777' > table", "line 1: taxid 777 is not in the taxonomy"),
        ("echo 'a1,coli' > table", "\"coli\" is none"),
        ("echo 'other,562' > table", "table: no name in its first column matches"),
        (
            "awk -v OFS='\\t' -F '\\t' '$1 == 543 { $3 = 562 } 1' dump/nodes.dmp > bad/nodes.dmp",
            "cycle: taxid 543",
        ),
        ("grep -v ^590 dump/nodes.dmp > bad/nodes.dmp", "parent of taxid 28901, 590, is missing"),
        (
            "head -n 12 dump/nodes.dmp > bad/nodes.dmp",
            "taxid 701 is in names.dmp but not in nodes.dmp",
        ),
        ("head -c 50 dump/nodes.dmp > bad/nodes.dmp", "nodes.dmp, line 2: the file is cut short"),
        ("head -n 24 dump/names.dmp > bad/names.dmp", "taxid 701 has no scientific name"),
        ("rm bad/names.dmp", "it has no names.dmp"),
        (
            "rm -r bad; tar -czf whole dump; head -c $(($(wc -c < whole) - 6)) whole > bad",
            "cut short",
        ),
        ("rm -r bad; cp dump/nodes.dmp bad", "a taxonomy is a folder"),
    ] {
        folder.ok(&format!("rm -rf bad; cp -R dump bad; cp map table; {change}"));
        folder.fails("memfind index --taxonomy bad --labels table -o y ?.fa", 1, words);
    }
}

#[test]
fn without_a_taxonomy_ranks_and_numbers_come_from_the_labels() {
    let folder = taxonomy_folder();
    let taxa = |table: &str| {
        folder.write("table", table);
        folder.ok(&format!("memfind index --labels table -o y a.fa b.fa; {CLASSIFY} -x y > rows; tail -n +3 report | cut -f 4- | xargs"))
    };
    assert_eq!(taxa("a,562\nb,1280\n"), "R1 562 562 R1 1280 1280\n");
    assert_eq!(taxa("a,2\nb,other\n"), "R1 2 2 R1 2000000001 other\n");
    assert_eq!(taxa("a,d__X; f__F; g__; s__\nb,d__X;;;\n"), "D 2000000001 X F 2000000002 F\n");
    assert_eq!(
        taxa("a,d;p;c;o;;g;one\nb,d;p\n").replace("200000000", "+"),
        "D +1 d P +2 p C +3 c O +4 o G +5 g S +6 one\n"
    );
}

#[test]
fn a_margin_moves_reads_up_and_a_minimum_coverage_leaves_them_out() {
    let folder = taxonomy_folder();
    // Both species have the first 60 bases of this read, and one has the other 40.
    folder.ok("part() { grep -A1 \">$1_0\" reads.fa | tail -1 | cut -c 1-$2; }; printf '>r\\n%sN%s\\n' $(part 561 60) $(part 564 40) > r.fa");
    let row = |options: &str| {
        folder.ok(&format!("memfind classify {options} r.fa | sed 's/[^\t]*;//' | cut -f 3-"))
    };
    assert_eq!(row("--margin 39 --min-coverage 0.99"), "Escherichia fergusonii\t100\t60\t1\n");
    assert_eq!(row("--margin 40"), "Escherichia\t100\t0\t2\n");
    assert_eq!(row("--min-coverage 1 --report report"), "*\t100\t60\t0\n");
    assert_eq!(folder.ok("cut -f 2,4 report"), "1\tU\n0\tR\n");
    assert_eq!(row("--min-coverage 1 -f kraken"), "0\t101\t561:60 564:40\n");
}
