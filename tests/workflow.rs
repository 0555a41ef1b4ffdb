//! The Snakemake workflow with its local executor, on the example data.

mod common;

use std::os::unix::process::CommandExt;

use common::*;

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
    while !folder.path("my run/hanging").exists() {
        assert!(run.try_wait().unwrap().is_none(), "{}", folder.ok("cat 'my run/log'"));
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
    folder.ok(&format!("kill -KILL -- -{}; rm 'my run/hang'", run.id()));
    run.wait().unwrap();
    folder.ok(&format!("({SNAKEMAKE} --unlock); {SNAKEMAKE}"));
    agrees("mg1655.fa dh1.fa");
    assert_eq!((calls("index"), calls("split")), (2, 1));

    folder
        .write("my run/genome list.tsv", "in put/536.fa\nin put/mg1655.fa\tk 12\nin put/dh1.fa\n");
    folder.ok(&format!("rm 'my run/calls'; {SNAKEMAKE}"));
    agrees("mg1655.fa dh1.fa 536.fa");
    assert_eq!((calls("index"), calls("split"), calls("query")), (1, 0, 2));
}
