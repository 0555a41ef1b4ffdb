//! The commands in the README and the manual run and print what the pages say, and the pages' links resolve.

use std::path::Path;

use crate::common::*;

/// For each block whose output the manual does not show: some of its words, and a script that succeeds if the block
/// wrote the right things.
const CHECKS: [(&str, &str); 8] = [
    ("index -o k12.mfi", "diff <(memfind extract -x k12.mfi) <(memfind extract -x data/ref.fa)"),
    (
        "samtools index seeds.bam",
        "diff <(samtools view seeds.bam MG1655 DH1 | cut -f 1,3,4 | sort) \
              <(memfind query -x k12.mfi -L 19 -p all data/reads.fq | awk '{ print $1 \"\t\" $5 \"\t\" $7 + 1 }' | sort)",
    ),
    (
        "samtools collate",
        "test \"$(samtools view clean.bam | cut -f 1 | sort | xargs)\" = 'read11 read11 read12 read12 read4 read4'",
    ),
    (
        "mkdir genomes",
        "test \"$(tar -tzf taxdump.tar.gz | xargs)\" = 'nodes.dmp names.dmp'
         gzip -dc genomes/* | cmp - <(cat data/mg1655.fa data/536.fa)",
    ),
    (
        "ktImportText",
        "printf '2\tunclassified\n10\troot\tBacteria\tEscherichia coli\tEscherichia coli 536\n' | cmp - sample.krona
         grep -q 'name=\"Escherichia coli 536\"' chart.html",
    ),
    (
        "> anchors.mums",
        "diff <(awk 'NF == 3 && $1 != \">\"' anchors.mums | xargs -n 3 | sort) \
              <(memfind query -x data/mg1655.fa -L 100 --local data/536.fa | awk '{ print $7 + 1, $2 + 1, $3 - $2 }' | sort)",
    ),
    // With the variants put into the reference, each of the nine mapped reads occurs in it whole.
    (
        "> sample.vcf",
        "bcftools view -Oz -o calls.vcf.gz sample.vcf; bcftools index calls.vcf.gz
         bcftools consensus -f data/mg1655.fa calls.vcf.gz > called.fa
         test $(memfind query -x called.fa -L 150 data/reads.fq | wc -l) = 9
         test $(bcftools query -l sample.vcf) = sample",
    ),
    (
        "samtools markdup",
        "test $(samtools view -c -f 1 pairs.bam) = 24; test $(samtools view -c -F 12 pairs.bam) = 18",
    ),
];

/// Checks a page of at least `blocks` blocks, also as on a machine without the optional tools.
fn check_page(page: &str, blocks: usize) {
    assert!(run_page(page, has_tool) >= blocks);
    assert!(run_page(page, |_| false) >= blocks);
}

/// Runs each `sh` block of a page whose tools are `available`, and returns how many the page has.
/// A `text` block right after one is the first lines of its output.
fn run_page(page: &str, available: fn(&str) -> bool) -> usize {
    let (folder, text) =
        (Folder::new(), std::fs::read_to_string(format!("{ROOT}/{page}")).unwrap());
    folder.ok("cp -R \"$ROOT\"/data .");
    let blocks: Vec<&str> = text.split("```").skip(1).step_by(2).collect();
    let mut found = 0;
    for (number, block) in blocks.iter().enumerate() {
        let Some(script) = block.strip_prefix("sh\n") else { continue };
        found += 1;
        // Cargo is what runs this test: only its way to the binary is followed.
        let script = script.replace("cargo run --release --", "memfind");
        let script: Vec<&str> = script.lines().filter(|line| !line.starts_with("cargo ")).collect();
        if ["samtools", "bcftools", "bedtools", "tabix", "nucmer", "ktImportText"]
            .into_iter()
            .all(|tool| !block.contains(tool) || available(tool))
        {
            let output = folder.ok(&script.join("\n"));
            let expected = blocks.get(number + 1).and_then(|next| next.strip_prefix("text\n"));
            if expected.is_none() && ["docs/recipes.md", "docs/align.md"].contains(&page) {
                let check = CHECKS.iter().find(|(words, _)| block.contains(words));
                folder.write("printed", &output);
                folder.ok(check.unwrap_or_else(|| panic!("nothing checks this block:\n{block}")).1);
            }
            let expected = expected.unwrap_or_default();
            let (output, expected): (Vec<_>, Vec<_>) =
                (output.lines().collect(), expected.lines().collect());
            assert!(output.starts_with(&expected), "{page}:\n{block}\n{output:#?}");
        }
    }
    found
}

#[test]
fn the_errors_for_cram_and_agc_give_the_recipes_commands() {
    let folder = Folder::new();
    let recipes = std::fs::read_to_string(format!("{ROOT}/docs/recipes.md")).unwrap();
    // An AGC archive starts with a part's size and its zstd frame.
    for start in [&b"CRAM\x03\x00"[..], b"\x01\x36\x28\xb5\x2f\xfd\x20\x36"] {
        folder.write("input", start);
        let message = folder.run("memfind index input").stderr;
        let command = message.split('`').nth(1).unwrap();
        assert!(command.contains("| memfind") && recipes.contains(command), "{message}");
    }
}

#[test]
fn readme() {
    check_page("README.md", 3);
}

#[test]
fn recipes() {
    check_page("docs/recipes.md", 4);
}

#[test]
fn tutorial() {
    check_page("docs/tutorial.md", 6);
}

#[test]
fn alignment() {
    check_page("docs/align.md", 1);
}

#[test]
fn commands() {
    check_page("docs/commands.md", 1);
}

#[test]
fn mummer() {
    check_page("docs/mummer.md", 1);
}

#[test]
fn pangenome() {
    check_page("docs/pangenome.md", 1);
}

#[test]
fn presence() {
    check_page("docs/presence.md", 4);
}

/// A page without its fenced blocks of code.
fn prose(page: &Path) -> String {
    std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn links_resolve() {
    let root = Path::new(ROOT);
    let docs = root.join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    let mut broken = Vec::new();
    for page in pages.chain([root.join("README.md"), root.join("CHANGELOG.md")]) {
        let text = prose(&page);
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        let images = text.split("src=\"").skip(1).filter_map(|rest| rest.split('"').next());
        for link in links.chain(images).filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let resolves = target.exists()
                && (anchor.is_empty() || anchors(&target).iter().any(|found| found == anchor));
            if !resolves {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
