//! Every subcommand and format still prints what release 0.1.0 did.
//!
//! The transcripts sort or cut away what `docs/format.md` lets change: messages, the values of
//! `--stats`, which occurrences are listed and in what order, and the sizes of an index's parts.
//! They were recorded with that release: never record them again.

use crate::common::*;

/// A plot's frame and lettering may change. So of the SVG that the transcript pins, only the matches are compared.
const PLOT: &str = "memfind plot -L 200 -o - 536.fa | cksum";
const PLOTTED_MATCHES: (&str, &str) =
    ("memfind plot -L 200 -o - 536.fa | grep -A1 linecap | grep '^<path' | cksum", "80742265 433");

/// Runs each `$ command` line of a transcript, and expects the lines below it.
fn replay(folder: &Folder, name: &str) {
    let path = format!("{ROOT}/tests/release-0.1.0/{name}.txt");
    let transcript = format!("\n{}", std::fs::read_to_string(path).unwrap().trim_end());
    let steps: Vec<&str> = transcript.split("\n$ ").skip(1).collect();
    assert!(steps.len() > 20);
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        let (command, expected) =
            if command == PLOT { PLOTTED_MATCHES } else { (command, expected) };
        assert_eq!(folder.ok(command).trim_end(), expected, "{name}: {command}");
    }
}

/// Replays a fixture's transcript on the index that `make` leaves in `index.mfi`.
fn replay_on_index(name: &str, make: &str) {
    let folder = Folder::new();
    folder.ok(&format!("cd \"$ROOT\"/tests/fixtures; cp v1-reads.fa ~-/reads.fa; {make}"));
    replay(&folder, name);
}

#[test]
fn on_the_released_indexes() {
    replay_on_index("pangenome", "cp v1-pangenome.mfi ~-/index.mfi");
    replay_on_index("forward", "cp v1-forward.mfi ~-/index.mfi");
}

#[test]
fn on_new_indexes_of_the_same_sequences() {
    replay_on_index("pangenome", "memfind index -o ~-/index.mfi v1-pangenome.fa.gz");
    replay_on_index("forward", "memfind index --forward-only -o ~-/index.mfi v1-forward.fa.gz");
}

/// These reads' MEMs occur once each, so whole rows are pinned.
#[test]
fn on_the_example_data() {
    let folder = Folder::new();
    folder.ok("cp \"$ROOT\"/data/*.f? .");
    replay(&folder, "example");
}
