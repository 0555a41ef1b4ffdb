//! The commands in the README and the manual run and print what the pages say, and the pages' links resolve.

use std::path::Path;

use crate::common::*;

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
            let expected = blocks
                .get(number + 1)
                .and_then(|next| next.strip_prefix("text\n"))
                .unwrap_or_default();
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
    for page in pages.chain([root.join("README.md")]) {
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
