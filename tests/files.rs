//! No old file is lost or exposed, no temporary one is left, and pipes do not hang.

use crate::common::*;

/// Waits until a run has created its temporary file.
const AWAIT_DRAFT: &str =
    "until ls .memfind-* > /dev/null 2>&1; do kill -0 $!; test $SECONDS -lt 60; sleep 0.01; done";

#[test]
fn a_symlinked_output_is_replaced_only_by_a_complete_run() {
    let folder = Folder::with_example();
    folder.ok("mkdir sub; echo old > sub/old; ln -s old sub/link; ln -s sub/link link; ln -s sub/new dangling");
    for command in ["query", "filter -x ref.fa.mfi", "ms", "plot"] {
        for link in ["link", "dangling"] {
            let script = format!("memfind {command} -o {link} < <(head -c 999 reads.fq)");
            folder.fails(&script, 1, "cut short");
        }
    }
    assert_eq!(folder.ok("ls -A sub; cat sub/old"), "link\nold\nold\n");
    for (link, file) in [("link", "sub/old"), ("dangling", "sub/new")] {
        let script = format!("memfind query -o {link} reads.fq; test -L {link}; cat {file}");
        folder.same(&script, "memfind query reads.fq");
    }
    folder.fails(
        "ln -s b a; memfind filter -x ref.fa.mfi reads.fq dh1.fa -o a -O b",
        2,
        "different files",
    );
    folder.fails("ln -s loop loop; memfind query -o loop reads.fq", 1, "cannot write loop");
}

#[test]
fn an_open_descriptor_is_written_and_not_emptied() {
    Folder::with_example().same(
        "echo old > log; memfind query -o /dev/stdout reads.fq >> log; cat log",
        "echo old; memfind query reads.fq",
    );
}

#[test]
fn an_index_replaces_only_an_index_or_an_empty_file() {
    let folder = Folder::with_example();
    let bam = specimens::bgzf(&specimens::bam(&[("a", 4, specimens::A)]));
    for data in [&bam[..], b"LOCUS       X\n", b"my notes", b"\n"] {
        folder.write("data.mfi", data);
        folder.fails("memfind index -o data.mfi dh1.fa", 1, "data.mfi, which is not an index");
        folder.fails("ln -sf data.mfi dh1.fa.mfi; memfind index dh1.fa", 1, "not an index");
        assert_eq!(folder.read("data.mfi"), data);
    }
    for old in ["true", "cat ref.fa.mfi", "head -c 99 ref.fa.mfi"] {
        folder.ok(&format!("{old} > old; memfind index -o old ref.fa; cmp old ref.fa.mfi"));
    }
}

#[test]
fn a_forgotten_output_name_costs_no_sequences_and_no_index() {
    let folder = Folder::with_example();
    folder.ok("gzip -k reads.fq; cp ref.fa.mfi other.mfi; cksum *.f* *.mfi > sums");
    let sequences = [
        "query -o",
        "align -o",
        "plot -o",
        "classify --report",
        "presence --plot",
        "filter -x ref.fa.mfi --summary",
    ];
    for option in sequences {
        for file in ["536.fa", "reads.fq.gz"] {
            let script = format!("memfind {option} {file} -x ref.fa.mfi dh1.fa");
            folder.fails(&script, 1, &format!("overwrite the sequences in {file}"));
        }
    }
    for option in
        ["query -o", "filter -x ref.fa.mfi -o", "filter -x ref.fa.mfi --paired dh1.fa -o one.fa -O"]
    {
        let script = format!("memfind {option} other.mfi -x ref.fa.mfi dh1.fa");
        folder.fails(&script, 1, "overwrite the index other.mfi");
    }
    folder.ok("cksum *.f* *.mfi | cmp - sums; rm other.mfi");
    for command in [
        "filter -x ref.fa.mfi -o a.fq reads.fq",
        "filter -x ref.fa.mfi --paired -o a.fq -O b.fq reads.fq reads.fq",
        "extract -o a.fa",
        "query -o c.fa reads.fq",
    ] {
        folder.ok(&format!("memfind {command}; memfind {command}"));
    }
}

#[test]
fn misplaced_arguments_get_the_right_command() {
    let folder = Folder::with_example();
    folder.fails("memfind query reads.fq ref.fa.mfi > out", 1, "write `-x ref.fa.mfi`");
    assert!(folder.read("out").is_empty());
    folder.fails("memfind mummer -L 100 ref.fa dh1.fa", 2, "`-l 100`");
    folder.fails("rm *.mfi; memfind align dh1.fa reads.fq", 2, "write `-x dh1.fa`");
}

#[test]
fn a_fatal_signal_leaves_no_temporary_file() {
    let folder = Folder::with_example();
    let files = folder.ok("mkfifo slow; echo old > out; ls -A");
    for signal in "HUP INT QUIT ABRT ALRM TERM USR1 USR2 XCPU VTALRM PROF BUS".split(' ') {
        // The tests may have been started with signals ignored or blocked, as by nohup. `timeout` ends a run
        // that outlives its signal.
        let script = format!(
            "ulimit -c 0; timeout -s KILL 60 sh -c 'echo $$ > pid; exec env --default-signal memfind query -o out slow' &
             {AWAIT_DRAFT}; kill -{signal} $(< pid); wait $! || kill -l $?; rm pid; cat out; ls -A"
        );
        assert_eq!(folder.ok(&script), format!("{signal}\nold\n{files}"));
    }
    let ignored = format!(
        "trap '' HUP; memfind query -o out slow & {AWAIT_DRAFT}; kill -HUP $!; timeout 60 cp reads.fq slow; wait $!; cat out"
    );
    folder.same(&ignored, "memfind query reads.fq");
}

#[test]
fn a_private_file_stays_private_throughout() {
    let folder = Folder::with_example();
    let script = format!(
        "umask 022; mkfifo slow; touch out; chmod 640 out; memfind query -o out slow & {AWAIT_DRAFT}
         ls -l .memfind-*; timeout 60 cp reads.fq slow; wait $!; ls -l out; memfind query -o new reads.fq; ls -l new"
    );
    assert_eq!(
        folder.ok(&format!("({script}) | cut -c 1-10")),
        "-rw-------\n-rw-r-----\n-rw-r--r--\n"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_memory_limit_gives_the_result_or_a_message() {
    let folder = Folder::with_example();
    folder.write("many.fq", folder.read("reads.fq").repeat(500));
    let expected = folder.ok("memfind query many.fq");
    let files = folder.ok("touch out; ls -A");
    let mut codes = Vec::new();
    for megabytes in (30..130).step_by(5).chain([1000]) {
        let script = format!("ulimit -c 0 -v {megabytes}000; memfind query -t 12 -o out many.fq");
        let Outcome { code, stderr, .. } = folder.run(&script);
        let explained = stderr.contains("memory") || stderr.contains("ask for fewer");
        let succeeded = code == 0 && folder.read("out") == expected.as_bytes();
        assert!(succeeded || code == 1 && explained, "{script}\nexit {code}: {stderr}");
        assert_eq!(folder.ok("ls -A"), files);
        codes.push(code);
    }
    assert_eq!((codes.first(), codes.last()), (Some(&1), Some(&0)));
    let endless = "ulimit -v 300000; memfind filter -x ref.fa.mfi -t 1 -o out < <(echo '>a'; yes $(head -c 9999 /dev/zero | tr '\\0' A))";
    folder.fails(endless, 1, "memory");
    assert_eq!(folder.ok("ls -A"), files);
}

/// Runs `peer` beside `filter` on the pipes `a` and `b`. Neither outlasts a deadlock.
fn through_pipes(filter: &str, peer: &str) -> String {
    format!(
        "rm -f a b; mkfifo a b; timeout 60 bash -c '{peer}' &
         timeout 60 memfind filter -x ref.fa.mfi -L 1 {filter}; wait $!; cmp 1.fq 1.out; cmp 2.fq 2.out"
    )
}

#[test]
fn one_program_may_write_or_read_both_mates_in_any_order() {
    let folder = Folder::with_example();
    let record = |len| format!("@p\n{}\n+\n{}\n", "A".repeat(len), "I".repeat(len));
    // The second file is larger than a queue is at first.
    folder.write("1.fq", record(20).repeat(20_000));
    folder.write("2.fq", record(400).repeat(20_000));
    let in_step = r#"paste 1.fq 2.fq | awk "{ print \$2 > \"b\"; print \$1 > \"a\" }""#;
    for writer in [in_step, "cat 2.fq > b; cat 1.fq > a"] {
        folder.ok(&through_pipes("a b -o 1.out -O 2.out", writer));
    }
    let in_step = "paste b a > both; cut -f 2 both > 1.out; cut -f 1 both > 2.out";
    for reader in [in_step, "cat a > 1.out; cat b > 2.out"] {
        folder.ok(&through_pipes("1.fq 2.fq -o a -O b", reader));
    }
}

#[test]
fn compressed_outputs_hold_the_plain_one() {
    let folder = Folder::with_example();
    let plain = folder.ok("memfind extract");
    folder.same("memfind extract -o out.fa.gz; gzip -dc out.fa.gz", "memfind extract");
    folder.ok(
        "memfind extract -o out.fa.zst; memfind filter -x ref.fa.mfi -L 999 -o none.zst reads.fq",
    );
    assert!(zstd::decode_all(&folder.read("out.fa.zst")[..]).unwrap() == plain.as_bytes());
    assert_eq!(zstd::decode_all(&folder.read("none.zst")[..]).unwrap(), b"");
    if has_tool("samtools") {
        folder.same("samtools faidx out.fa.gz DH1:59001-59100", "memfind extract DH1:59001-59100");
    }
}

/// Makes `close` fail on files that are open for writing, as a full network file system does.
#[cfg(target_os = "linux")]
const FAILING_CLOSE: &str = "
#include <errno.h>
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>
int close(int file) {
    int was_written = (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY;
    int result = syscall(SYS_close, file);
    if (was_written) errno = EDQUOT;
    return was_written ? -1 : result;
}";

#[test]
#[cfg(target_os = "linux")]
fn an_error_on_closing_fails_the_run_and_keeps_the_old_file() {
    let folder = Folder::with_example();
    folder.write("close.c", FAILING_CLOSE);
    let before = folder.ok("cc -shared -fPIC -o close.so close.c; touch old; cksum *; ls -A");
    for command in ["query reads.fq -o old", "query reads.fq > /dev/null", "index -o old ref.fa"] {
        folder.fails(&format!("LD_PRELOAD=./close.so memfind {command}"), 1, "quota exceeded");
    }
    assert_eq!(folder.ok("cksum *; ls -A"), before);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_in_a_read_only_folder_is_refused_and_kept() {
    let folder = Folder::with_example();
    // Root would otherwise write to any folder.
    let as_user = "$([ $UID != 0 ] || echo setpriv --bounding-set=-dac_override --inh-caps=-all)";
    let query = format!("{as_user} memfind query -o locked/out");
    folder.ok("mkdir locked; cp ref.fa locked/out; chmod 555 locked");
    folder.fails(&format!("{query} reads.fq"), 1, "cannot write locked/out: Permission denied");
    folder.ok("chmod 755 locked; cmp ref.fa locked/out");
}
