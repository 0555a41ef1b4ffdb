//! The Snakemake workflow with its local executor, on the example data.

use std::os::unix::process::CommandExt;
use std::time::{Duration, Instant};

use crate::common::*;

const SNAKEMAKE: &str =
    "cd 'my run'; snakemake -s \"$ROOT\"/workflow/Snakefile --cores 2 --rerun-incomplete";

const CONFIG: &str = "
genomes: genome list.tsv
shards: 1
reads: {my sample: in put/reads.fq}
min_length: 25
positions: all
chunk_bases: 1000
memfind: ./logged memfind
";

/// Logs each call, and hangs in a merge while the file `hang` exists.
const WRAPPER: &str = "#!/bin/sh
echo $1 >> calls
if [ $1 = merge ] && [ -e hang ]; then touch hanging; sleep 100; fi
exec memfind \"$@\"
";

#[test]
fn it_matches_one_index_resumes_and_rebuilds_one_shard() {
    if !has_tool("snakemake") {
        return;
    }
    let folder = Folder::new();
    folder.ok("mkdir -p 'my run/config' 'my run/in put'; cp \"$ROOT\"/data/*.f? 'my run/in put'; touch 'my run/hang'");
    folder.write("my run/config/config.yaml", CONFIG);
    folder.write("my run/logged memfind", WRAPPER);
    folder.write("my run/genome list.tsv", "in put/mg1655.fa\tk 12\nin put/dh1.fa\n");
    folder.ok("chmod +x 'my run/logged memfind'");
    let agrees = |genomes: &str| {
        let single = format!(
            "cd 'my run/in put'; memfind index --prefix-names -o all.mfi {genomes}; memfind query all.mfi -L 25 -p all reads.fq"
        );
        folder.same(
            "cut -f 1-4 'my run/results/mems/my sample.tsv'",
            &format!("{single} | cut -f 1-4"),
        );
        folder.same("sort 'my run/results/mems/my sample.tsv'", &format!("{single} | sort"));
    };
    let calls = |command: &str| {
        String::from_utf8(folder.read("my run/calls")).unwrap().matches(command).count()
    };

    let mut run = folder.command(&format!("{SNAKEMAKE} 2> log")).process_group(0).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(300);
    let is_hanging = || folder.path("my run/hanging").exists();
    while !is_hanging() && run.try_wait().unwrap().is_none() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(50));
    }
    folder.run(&format!("rm 'my run/hang'; kill -KILL -- -{}", run.id()));
    run.wait().unwrap();
    assert!(is_hanging(), "{}", folder.ok("cat 'my run/log'"));
    folder.ok(&format!("({SNAKEMAKE} --unlock); {SNAKEMAKE}"));
    agrees("mg1655.fa dh1.fa");
    assert_eq!((calls("index"), calls("split")), (2, 1));

    folder
        .write("my run/genome list.tsv", "in put/536.fa\nin put/mg1655.fa\tk 12\nin put/dh1.fa\n");
    folder.ok(&format!("rm 'my run/calls'; {SNAKEMAKE}"));
    agrees("mg1655.fa dh1.fa 536.fa");
    assert_eq!((calls("index"), calls("split"), calls("query")), (1, 0, 2));
}

/// A copy of the repository's workflow, settings and data, if Snakemake is installed.
fn example() -> Option<Folder> {
    let folder = has_tool("snakemake").then(Folder::new)?;
    folder.ok("cp -R \"$ROOT\"/{workflow,config,data} .");
    Some(folder)
}

/// What the workflow should give for `reads`, sorted.
fn on_one_index(reads: &str) -> String {
    format!(
        "cd data; memfind index --prefix-names -o all.mfi mg1655.fa dh1.fa; memfind query all.mfi -p all {reads} | sort"
    )
}

#[test]
fn it_passes_the_lints() {
    let Some(folder) = example() else { return };
    folder.fails("snakemake --lint", 0, "good condition");
}

#[test]
fn settings_are_checked_and_given_samples_replace_the_example() {
    let Some(folder) = example() else { return };
    for value in ["false", "true"] {
        let index = "results/shards/first.mfi";
        let script =
            format!("snakemake -c 1 {index} --config forward_only={value}; memfind info {index}");
        assert!(folder.ok(&script).contains(&format!("forward_only\t{value}\n")));
    }
    folder.write("namesakes", "s1/contigs.fa\tone\ns2/contigs.fa.gz\ttwo\n");
    for (setting, words) in [
        ("min_lenght=20", "min_lenght"),
        ("shards=0", "minimum"),
        ("genomes=namesakes", "two genomes named contigs"),
    ] {
        folder.fails(&format!("snakemake -n --config {setting} >&2"), 1, words);
    }
    folder.write("mine.yaml", "reads: {7: data/536.fa}\n");
    let plan = folder.ok("snakemake -n --configfile mine.yaml 2>&1");
    assert!(plan.contains("mems/7.tsv") && !plan.contains("example"), "{plan}");
}

#[test]
fn a_query_asks_for_more_memory_for_long_reads_and_on_a_retry() {
    let Some(folder) = example() else { return };
    folder.write("genomes", "data/dh1.fa\n");
    folder.write("long.fa", format!(">long\n{}\n", "N".repeat(25_000_000)));
    let fails_once = "[ $1 != query ] || [ -e failed ] || { touch failed; exit 1; }";
    folder.write("flaky", format!("#!/bin/sh\n{fails_once}\nexec memfind \"$@\"\n"));
    let asked = folder.ok(
        "chmod +x flaky; snakemake -c 1 --retries 1 --config genomes=genomes memfind=./flaky 'reads={s: long.fa}' 2> log
         grep -A 8 'rule query:' log | grep -o 'mem_mb=[0-9]*'",
    );
    // 200 MB to start, 50 for the thread, and 100 for the read.
    assert_eq!(asked, "mem_mb=350\nmem_mb=700\n");
}

#[test]
fn it_runs_on_a_storage_plugin() {
    let Some(folder) = example().filter(|_| has_tool("rsync")) else { return };
    let has_plugin = folder.run("python3 -c 'import snakemake_storage_plugin_fs'").code == 0;
    if !is_installed("snakemake-storage-plugin-fs", has_plugin) {
        return;
    }
    // The second run finds the chunks in the store alone.
    let run = "snakemake -c 2 --default-storage-provider fs --default-storage-prefix \"$PWD\"/store \
        --shared-fs-usage persistence software-deployment sources source-cache --config chunk_bases=1000";
    folder.ok(&format!("mkdir store; mv data store; {run}; {run} positions=all"));
    folder.same(
        "sort store/results/mems/example.tsv",
        &format!("cd store; {}", on_one_index("reads.fq")),
    );
}

#[test]
fn samples_may_be_pairs() {
    let Some(folder) = example() else { return };
    folder.write("pairs.yaml", "{positions: all, chunk_bases: 1000, reads: {two: [1.fq, 2.fq], one: {interleaved: both.fq}}}");
    folder.ok("head -n 24 data/reads.fq > 1.fq; tail -n 24 data/reads.fq | awk 'NR % 4 == 1 { $0 = \"@read\" ++n } 1' > 2.fq
               memfind filter -x data/ref.fa -L 1 --paired 1.fq 2.fq > both.fq; snakemake -c 2 --configfile pairs.yaml");
    for sample in ["one", "two"] {
        folder.same(
            &format!("sort results/mems/{sample}.tsv"),
            &on_one_index("--paired ../1.fq ../2.fq"),
        );
    }
}

#[test]
fn jobs_keep_to_the_threads_and_memory_that_they_declare() {
    let Some(folder) = example() else { return };
    folder.write(
        "logged",
        "#!/bin/sh\necho \"$RAYON_NUM_THREADS $*\" >> calls\nexec memfind \"$@\"\n",
    );
    folder.write("genomes", "data/dh1.fa\n");
    let calls = folder.ok(
        "chmod +x logged; snakemake -c 2 --config genomes=genomes memfind=./logged index_mem_mb=700; cat calls",
    );
    for expected in ["-t 2 --memory 700000000B ", "1 split ", "1 merge "] {
        assert!(calls.contains(expected), "{calls}");
    }
}
