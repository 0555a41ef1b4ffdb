//! Each upgrade step in the changelog that is a command gives what the last release gave.
//!
//! The cases are in `fixtures/upgrades.txt`. Set `MEMFIND_PREVIOUS` to that release's binary to check them against it too.

use std::collections::HashMap;

use crate::common::*;

/// Shell functions that make the cases' inputs from `mg1655.fa`.
const FUNCTIONS: &str = r#"
    genome=$(tail -n +2 mg1655.fa | tr -d '\n')
    # 150 bases that it has once.
    gene() { echo "${genome:1000:150}"; }
    # Those as SAM, with a flag and a tag.
    unmapped() { printf '@HD\tVN:1.6\nread\t%s\t*\t0\t0\t*\t*\t0\t0\t%s\t*\t%s\n' "$1" "$(gene)" "$2"; }
    # The mates of the fragment with a start and a length.
    pair() { printf ">p$1\n%s\n" "${genome:$1:100}" "$(rev <<< "${genome:$1+$2-100:100}" | tr ACGT TGCA)"; }
"#;

/// Some words of each row whose step has code, but no case.
const NOT_RUN: [&str; 7] = [
    // These steps are in Python or Rust.
    "`IndexBuilder::labels`",
    "`Index.build`",
    "`locate_many`",
    "`Shards`",
    // These take a sequence of 2 Gbp, a signal that leaves a file behind, and another system.
    "2^31 bases",
    "SIGPWR",
    "no longer static",
];

/// A case's fields by their names.
type Case<'a> = HashMap<&'a str, &'a str>;

fn read(path: &str) -> String {
    std::fs::read_to_string(format!("{ROOT}/{path}")).unwrap()
}

fn cases(text: &str) -> Vec<Case<'_>> {
    let paragraphs = text.split("\n\n").filter(|paragraph| !paragraph.starts_with('#'));
    let fields = paragraphs.map(|case| case.lines().map(|line| line.split_once(' ').unwrap()));
    fields.map(|fields| fields.map(|(name, value)| (name, value.trim())).collect()).collect()
}

/// Whether a script succeeds on a case's input and prints the case's result. `binary` is its `memfind`.
fn gives_result(case: &Case, script: &str, binary: &str) -> bool {
    let folder = Folder::new();
    let memfind = format!("memfind() {{ '{binary}' \"$@\"; }}");
    let given = case.get("given").unwrap_or(&"");
    folder.ok(&format!("cp \"$ROOT\"/data/*.f? .\n{memfind}\n{FUNCTIONS}\n{given}"));
    let outcome = folder.run(&format!("{memfind}\n{script}"));
    let printed = String::from_utf8_lossy(&outcome.stdout);
    outcome.code == 0 && printed.split_whitespace().eq(case["prints"].split(' '))
}

#[test]
fn each_step_gives_the_old_result() {
    let previous = std::env::var("MEMFIND_PREVIOUS").ok();
    let (text, has_samtools) = (read("tests/fixtures/upgrades.txt"), has_tool("samtools"));
    let mut faults = Vec::new();
    for case in cases(&text).iter().filter(|case| has_samtools || !case["new"].contains("samtools"))
    {
        let change = case["change"];
        if !gives_result(case, case["new"], BINARY) {
            faults.push(format!("{change}: the step does not give the old result"));
        }
        let Some(old) = case.get("old") else { continue };
        if gives_result(case, old, BINARY) {
            faults.push(format!("{change}: no step is needed"));
        }
        if previous.as_ref().is_some_and(|previous| !gives_result(case, old, previous)) {
            faults.push(format!("{change}: the last release gave another result"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn each_command_among_the_steps_has_a_case() {
    let (changelog, text) = (read("CHANGELOG.md"), read("tests/fixtures/upgrades.txt"));
    let mut cases = cases(&text);
    let rows = changelog.lines().filter_map(|line| line.strip_prefix("| ")?.split_once(" | "));
    for (change, step) in rows {
        let Some(command) = step.split('`').nth(1) else { continue };
        if !NOT_RUN.iter().any(|words| change.contains(words)) {
            let number = cases.iter().position(|case| change.contains(case["change"]));
            let case = cases.remove(number.unwrap_or_else(|| panic!("no case for: {change}")));
            assert!(case["new"].contains(command), "the case lacks `{command}`: {change}");
        }
    }
    assert!(cases.is_empty(), "these have no step: {cases:#?}");
}
