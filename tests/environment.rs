//! Runs whose surroundings work against them: indexes that change, containers, and outputs that fail late.

use std::io::Read;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use crate::common::*;

/// Runs `change` once `command` has opened its index and is waiting for reads on the pipe `slow`.
fn while_waiting(command: &str, change: &str) -> String {
    format!(
        "rm -f slow; mkfifo slow; cp -p ref.fa.mfi x.mfi; timeout 60 memfind {command} &
         timeout 60 bash -ec 'exec 3> slow; {change}; cat reads.fq >&3 || true'; wait $!"
    )
}

#[test]
fn an_index_that_changes_in_a_run_fails_it_before_any_row() {
    let folder = Folder::with_example();
    folder.ok("memfind index -o small.mfi dh1.fa; memfind index -o large.mfi ref.fa 536.fa; echo old > out");
    let in_place = "dd if=/dev/zero of=x.mfi bs=4096 seek=3 count=9 conv=notrunc 2> /dev/null";
    let changes = [
        "cp small.mfi x.mfi",
        "cp large.mfi x.mfi",
        ": > x.mfi",
        "truncate -s -100 x.mfi",
        in_place,
        &format!("{in_place}; touch -r ref.fa.mfi x.mfi"),
        "mv x.mfi moved; cp large.mfi moved",
    ];
    let commands = [
        "query -x x.mfi slow",
        "query -t 1 -x small.mfi -x x.mfi slow -o out",
        "filter -x x.mfi -v slow -o out",
        "classify -x x.mfi slow",
        "ms -x x.mfi slow",
        "mummer x.mfi slow",
    ];
    for (change, command) in changes.iter().flat_map(|change| commands.map(|run| (change, run))) {
        let Outcome { code, stdout, stderr } = folder.run(&while_waiting(command, change));
        let is_explained = stderr.contains("error: x.mfi: the index was overwritten, cut short");
        assert!(
            code == 1 && is_explained && stdout.is_empty(),
            "{command}, {change}: {code} {stderr}"
        );
    }
    assert_eq!(folder.ok("cat out; ls -A | grep -c memfind- || true"), "old\n0\n");
}

#[test]
fn an_index_may_be_touched_linked_moved_or_removed_in_a_run() {
    let folder = Folder::with_example();
    for change in ["touch x.mfi", "chmod 600 x.mfi", "ln x.mfi link", "mv x.mfi moved", "rm x.mfi"]
    {
        let script = while_waiting("query -t 1 -x x.mfi slow", change);
        folder.same(&script, "memfind query -x ref.fa.mfi reads.fq");
    }
}

#[test]
fn classify_replaces_neither_file_unless_both_are_complete() {
    let folder = Folder::with_example();
    let classify = "memfind classify reads.fq";
    if cfg!(target_os = "linux") {
        for outputs in ["-o old --report /dev/full", "-o /dev/full --report old"] {
            folder.fails(&format!("echo old > old; {classify} {outputs}"), 1, "No space left");
            assert_eq!(folder.read("old"), b"old\n");
        }
    }
    // The report's reader has gone before any read comes.
    let unread = "mkfifo slow; timeout 60 memfind classify slow -o rows --report - | { exec <&-; timeout 60 cp reads.fq slow; }";
    folder.same(&format!("{unread}; cat rows"), classify);
}

#[test]
fn a_non_blocking_stdout_gets_everything() {
    let folder = Folder::with_example();
    let script = "timeout 60 memfind query -L 8 -p all 536.fa 536.fa 536.fa";
    let (mut reader, writer) = UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    reader.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut run = folder.command(script).stdout(OwnedFd::from(writer)).spawn().unwrap();
    // Meanwhile the first run fills the socket.
    let expected = folder.ok(script);
    let mut rows = String::new();
    reader.read_to_string(&mut rows).unwrap();
    assert!(run.wait().unwrap().success());
    assert!(expected.len() > 1 << 20 && rows == expected);
}

/// The command that runs a script in namespaces of its own, as a container does, if the system allows that.
fn container(folder: &Folder) -> Option<&'static str> {
    let unshare = "timeout -s KILL 60 unshare --map-root-user --mount --pid --kill-child";
    let is_allowed = folder.run(&format!("{unshare} mount -t tmpfs none .")).code == 0;
    is_installed("unshare, with user namespaces,", is_allowed).then_some(unshare)
}

#[test]
fn an_output_that_cannot_be_renamed_into_place_is_kept_beside_the_old_one() {
    let folder = Folder::with_example();
    let Some(container) = container(&folder) else { return };
    let mounted =
        "echo old > host; touch inside; mount --bind host inside; memfind extract -o inside";
    folder.fails(&format!("{container} sh -ec '{mounted}'"), 1, "the complete output is in");
    folder.same("cat host .memfind-*.tmp", "echo old; memfind extract");
}

#[test]
#[cfg(target_os = "linux")]
fn process_1_of_a_container_ends_at_a_signal() {
    let folder = Folder::with_example();
    let Some(container) = container(&folder) else { return };
    let files = folder.ok("mkfifo slow; ls -A");
    for (signal, status) in [("TERM", 143), ("INT", 130)] {
        // The pipe stays open, so only the signal can end the run.
        let script = format!(
            "exec 3<> slow; {container} env --default-signal memfind query -o out slow &
             timeout 60 sh -c 'until ls .memfind-* > /dev/null 2>&1; do sleep 0.01; done'
             child() {{ tr -d ' ' < /proc/$1/task/$1/children; }}
             kill -{signal} $(child $(child $!)); wait $! || echo $?; ls -A"
        );
        assert_eq!(folder.ok(&script), format!("{status}\n{files}"));
    }
}
