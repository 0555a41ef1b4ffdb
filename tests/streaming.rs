//! Rows and errors come out while the input is still open.

use crate::common::pairs::paired_folder;

/// Succeeds once `out` is the same as `want`, and fails if it is not within a minute.
const AWAIT_ROWS: &str = "timeout 60 bash -c 'until cmp -s out want; do sleep 0.02; done'";

#[test]
fn the_rows_of_complete_reads_come_out_when_the_input_pauses() {
    let (folder, _) = paired_folder(90, 20);
    folder.ok("gzip -k 1.fq; memfind filter -x ref.fa.mfi -L 1 -o 1.bam 1.fq; mkfifo a b");
    let cases: [(&str, &[&str]); 6] = [
        ("query -t 1 - <", &["1.fq"]),
        ("classify -t 3", &["1.fq.gz"]),
        ("query -t 2 --coverage", &["1.bam"]),
        ("filter -x ref.fa.mfi -t 2 -L 1 --interleaved", &["both.fq"]),
        ("classify -t 1 --paired", &["1.fq", "2.fq"]),
        ("query -t 3 -f sam --paired", &["1.fq", "2.fq"]),
    ];
    for (command, files) in cases {
        let pipes = ["a", "b"][..files.len()].join(" ");
        let send = files.iter().zip(3..).map(|(file, pipe)| format!("cat {file} >&{pipe}; "));
        // The pipes stay open until the rows have come.
        folder.ok(&format!(
            "memfind {command} {} > want; test -s want; : > out
             timeout 90 memfind {command} {pipes} > out &
             exec 3<> a 4<> b; {}{AWAIT_ROWS}; exec 3>&- 4>&-
             wait $!; cmp out want",
            files.join(" "),
            send.collect::<String>()
        ));
    }
}

#[test]
fn a_failure_does_not_wait_for_an_idle_pipe() {
    let (folder, _) = paired_folder(91, 20);
    folder.ok("(cat 1.fq; printf '@bad\\nACGT\\n+\\nIIIIII\\n@next\\n') > bad.fq; mkfifo a");
    let mut cases =
        vec![("query", "bad.fq", "record 21 (bad)"), ("align", "bad.fq", "record 21 (bad)")];
    if cfg!(target_os = "linux") {
        cases.push(("query --coverage > /dev/full", "1.fq", "No space left"));
    }
    for (command, file, words) in cases {
        let script = format!("exec 3<> a; cat {file} >&3; timeout 60 memfind {command} -t 3 a");
        folder.fails(&script, 1, words);
    }
}
