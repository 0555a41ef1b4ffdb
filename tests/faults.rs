//! Damaged indexes, full disks, closed pipes and killed builds.

use crate::common::*;
use memfind::{Error, Index, IndexFault};

fn fixtures() -> [Vec<u8>; 2] {
    ["v1-pangenome", "v1-forward"]
        .map(|name| std::fs::read(format!("{ROOT}/tests/fixtures/{name}.mfi")).unwrap())
}

#[test]
fn any_truncation_or_flipped_bit_is_found() {
    let folder = Folder::new();
    let mut rng = fastrand::Rng::with_seed(20);
    let fault = |bytes: &[u8]| {
        folder.write("x", bytes);
        match Index::open(folder.path("x")) {
            Err(Error::Index { fault, .. }) => fault,
            other => panic!("{other:?}"),
        }
    };
    for intact in fixtures() {
        for at in (0..1100).chain((0..400).map(|_| rng.usize(..intact.len()))) {
            assert_eq!(fault(&intact[..at]), IndexFault::Truncated);
            let mut bytes = intact.clone();
            bytes[at] ^= 1 << (at % 8);
            assert!(matches!(
                (at, fault(&bytes)),
                (..8, IndexFault::Foreign) | (8.., IndexFault::Damaged(_))
            ));
        }
        let mut later = intact.clone();
        later[8] = 99;
        let checksum = crc32fast::hash(&later[..60]);
        later[60..64].copy_from_slice(&checksum.to_le_bytes());
        assert_eq!(fault(&later), IndexFault::TooNew(99));
    }
    folder.fails("memfind info x", 1, "x: the index is too new");
    folder.fails("head -c 999 \"$ROOT\"/tests/fixtures/v1-forward.mfi > a.mfi; memfind query a.mfi /dev/null", 1, "a.mfi: the index is truncated");
    folder.fails("memfind query missing.mfi /dev/null", 1, "missing.mfi: No such file");
}

#[test]
fn a_failed_build_leaves_the_old_index_and_nothing_else() {
    let folder = Folder::with_example();
    let before = folder.read("ref.fa.mfi");
    let files = folder.ok("mkfifo slow; ls -A");
    // The limit is above the size of the temporary file, and below that of the index.
    folder.fails("ulimit -f 110; memfind index -o ref.fa.mfi 536.fa", 1, "cannot write ref.fa.mfi");
    for (command, signal) in
        [("index -o ref.fa.mfi", "KILL"), ("index -o ref.fa.mfi", "TERM"), ("query -o out", "TERM")]
    {
        // Opening the pipe waits for the run to have started.
        folder.ok(&format!(
            "timeout -s KILL 60 bash -ec 'env --default-signal memfind {command} slow &
             exec 3> slow; cat 536.fa >&3; kill -{signal} $!; ! wait $!'"
        ));
    }
    assert!(folder.read("ref.fa.mfi") == before);
    assert_eq!(folder.ok("ls -A"), files);
}

#[test]
fn rebuilding_does_not_disturb_a_running_query() {
    let folder = Folder::with_example();
    let expected = folder.ok("memfind query reads.fq");
    let script = "mkfifo slow; timeout 60 memfind query slow &
        timeout 60 bash -ec 'exec 3> slow; memfind index -o ref.fa.mfi 536.fa; cat reads.fq >&3'; wait $!";
    assert_eq!(folder.ok(script), expected);
    assert_ne!(folder.ok("memfind query reads.fq"), expected);
}

#[test]
fn full_disks_fail_and_closed_pipes_are_quiet() {
    let folder = Folder::with_example();
    for command in [
        "query reads.fq",
        "filter -x ref.fa.mfi reads.fq",
        "ms reads.fq",
        "extract",
        "info",
        "plot -o - reads.fq",
        "man",
    ] {
        if cfg!(target_os = "linux") {
            folder.fails(
                &format!("memfind {command} > /dev/full"),
                1,
                "cannot write stdout: No space left",
            );
        }
    }
    folder.fails("echo old > out; ulimit -f 1; memfind ms -o out ref.fa", 1, "cannot write out");
    assert_eq!(folder.read("out"), b"old\n");
    let outcome = folder.run("memfind query ref.fa.mfi -L 1 -p all 536.fa | head -n 1");
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
}

#[test]
fn a_closed_pipe_that_cuts_the_other_mates_short_is_a_failure() {
    let folder = Folder::with_example();
    folder.write("many.fq", folder.read("reads.fq").repeat(2000));
    folder.write("kept", "old");
    let filter = "memfind filter ref.fa.mfi many.fq <(cat many.fq 2> /dev/null)";
    for outputs in ["-O kept | true", "-o kept -O >(true)", "-O >(cat > /dev/null) | true"] {
        folder.fails(&format!("{filter} {outputs}"), 1, "the other output could not be completed");
    }
    assert_eq!(folder.read("kept"), b"old");
    let outcome = folder.run(&format!("{filter} -O /dev/null | true"));
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
}

#[test]
fn no_output_overwrites_an_input() {
    let folder = Folder::with_example();
    let before = folder.ok("ln reads.fq hard; ln -s reads.fq soft; echo ref.fa > list; cksum *");
    let commands = [
        "index -o ref.fa ref.fa",
        "index --list list -o list",
        "query -o ./reads.fq reads.fq",
        "query -o hard reads.fq",
        "query -o soft < reads.fq",
        "query reads.fq >> reads.fq",
        "query -o ref.fa.mfi reads.fq",
        "query -x ref.fa -o ref.fa.mfi reads.fq",
        "filter -x ref.fa.mfi reads.fq 536.fa -o new -O 536.fa",
        "filter -x ref.fa.mfi reads.fq --summary hard",
        "ms -o hard reads.fq",
        "plot -o hard reads.fq",
        "extract -o ref.fa.mfi",
        "merge -o list list",
    ];
    for command in commands {
        folder.fails(&format!("memfind {command}"), 1, "would overwrite");
    }
    assert_eq!(folder.ok("cksum *"), before);
}

#[test]
fn an_unwritable_output_is_found_before_the_input_is_read() {
    let folder = Folder::with_example();
    for command in ["index", "query", "filter -x ref.fa.mfi", "plot"] {
        folder.fails(
            &format!("memfind {command} -o no/such/file /dev/zero"),
            1,
            "cannot write no/such/file",
        );
        folder.fails(&format!("memfind {command} -o . /dev/zero"), 1, "cannot write .");
    }
}
