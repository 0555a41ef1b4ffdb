//! Krona, taxpasta and MultiQC count every read of `classify` under the right taxon.

use std::collections::BTreeMap;

use crate::common::taxonomy::*;
use crate::common::*;

/// With `rows` and `sample.kreport`.
fn classified() -> Folder {
    let folder = taxonomy_folder();
    folder.ok("memfind classify -f kraken --report sample.kreport reads.fa > rows");
    folder
}

/// The reads in or under each node of a Krona chart, by its name. `attribute` is the tag that holds them.
fn krona_counts(folder: &Folder, attribute: &str) -> BTreeMap<String, u32> {
    let chart = String::from_utf8(folder.read("chart.html")).unwrap();
    let count = |node: &str| {
        let name = node.split('"').next().unwrap().to_owned();
        let value = node.split(&format!("<{attribute}><val>")).nth(1).unwrap();
        (name, value.split('<').next().unwrap().parse().unwrap())
    };
    chart.split("<node name=\"").skip(1).map(count).collect()
}

#[test]
fn krona_reads_the_rows_with_its_own_copy_of_the_taxonomy() {
    if !has_tool("ktImportTaxonomy") {
        return;
    }
    let folder = classified();
    // Krona's own table cannot hold a tab in a name.
    folder.ok("sed -i.old 's/\"Salmonella; odd.name/odd/' dump/names.dmp
        perl \"$(ktGetLibPath)/../scripts/extractTaxonomy.pl\" dump
        ktImportTaxonomy -tax dump -q 2 -t 3 -o chart.html rows");
    let counts = krona_counts(&folder, "count");
    for (name, reads) in [
        ("Root", 45),
        ("Bacteria", 25),
        ("Escherichia", 15),
        ("Escherichia coli K-12", 5),
        ("Escherichia fergusonii", 6),
        ("odd", 7),
        ("Viruses", 17),
    ] {
        assert_eq!(counts.get(name), Some(&reads), "{name} in {counts:?}");
    }
}

#[test]
fn krona_reads_the_report_by_the_recipe() {
    if !has_tool("ktImportText") {
        return;
    }
    let recipes = std::fs::read_to_string(format!("{ROOT}/docs/recipes.md")).unwrap();
    let recipe = recipes
        .split("```")
        .find(|block| block.starts_with("sh\n") && block.contains("ktImportText"));
    let folder = classified();
    for table in ["", "a,d__B;clade;s__one\nb,d__B;clade;s__two\nc,d__B\n"] {
        if !table.is_empty() {
            folder.write("table", table);
            folder.ok("memfind index --labels table --unlabelled keep -o x.mfi ?.fa; memfind classify --report sample.kreport reads.fa");
        }
        folder.ok(&recipe.unwrap()["sh".len()..]);
        let row = |row: &str| {
            let fields: Vec<&str> = row.split('\t').collect();
            (fields[5].trim().to_owned(), fields[1].parse().unwrap())
        };
        let mut expected: BTreeMap<String, u32> =
            folder.ok("cat sample.kreport").lines().map(row).collect();
        expected.insert("all".into(), 45);
        assert_eq!(krona_counts(&folder, "magnitude"), expected);
    }
}

#[test]
fn taxpasta_reads_the_report() {
    if !has_tool("taxpasta") {
        return;
    }
    let script = "taxpasta standardise -p kraken2 -o table.tsv sample.kreport >&2; awk 'NR > 1 && $2 > 0' table.tsv | sort -n";
    let expected: String =
        READS_AT.iter().map(|(taxid, reads)| format!("{taxid}\t{reads}\n")).collect();
    assert_eq!(classified().ok(script), expected);
}

#[test]
fn multiqc_reads_the_report() {
    if !has_tool("multiqc") {
        return;
    }
    let folder = classified();
    folder.ok("multiqc -q --no-version-check --no-ai -m kraken -k json sample.kreport");
    for (rank, name, reads) in [
        ("Unclassified", "Unclassified", 2),
        ("Domain", "Bacteria", 25),
        ("Genus", "Escherichia", 15),
        ("Genus", "Salmonella", 7),
        ("Species", "Escherichia coli", 5),
        ("Species", "Escherichia fergusonii", 6),
        ("Species", "%22Salmonella%3B odd%09name", 7),
        ("Species", "twin (taxid 700)", 8),
        ("Species", "twin (taxid 701)", 9),
    ] {
        let data = folder.ok(&format!("cat multiqc_data/kraken-top-n-plot_{rank}.json"));
        assert!(data.contains(&format!("\"{name}\": \"{reads}.0\"")), "{name} in {data}");
    }
}
