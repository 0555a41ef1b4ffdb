//! What `index` makes of `--list` and `--memory`.

use crate::common::*;

#[test]
fn a_list_may_have_comments_and_a_name_may_have_a_hash() {
    let folder = Folder::with_example();
    folder.ok("cp dh1.fa '#1.fa'; cp 536.fa 'isolate #2.fa'; cp mg1655.fa 'a#b.fa'");
    let list = "\u{feff}# genomes\r\n  #dh1.fa\n#\n\nref.fa\t# two # of them\n#1.fa\nisolate #2.fa # new\ra#b.fa";
    folder.write("list", list);
    folder.ok("memfind index --list list -o listed; memfind index -o named ref.fa '#1.fa' 'isolate #2.fa' 'a#b.fa'");
    assert!(folder.read("listed") == folder.read("named"));
    folder.fails("echo '# none' > list; memfind index --list list", 1, "the list names no file");
    folder.fails("echo 'no.fa # gone' > list; memfind index --list list", 1, "no.fa: No such file");
}

#[test]
fn a_size_without_a_unit_is_bytes_and_is_explained() {
    let folder = Folder::with_example();
    for (number, meant) in [("8000", "8000M"), ("8", "8G"), ("1.5", "1.5G")] {
        let script = format!("memfind index --memory {number} dh1.fa");
        folder.fails(&script, 1, "has no unit");
        folder.fails(&script, 1, meant);
    }
    folder.fails("memfind index --memory 8000K dh1.fa", 1, "too little");
    folder.ok("memfind index --memory 8000000000 dh1.fa");
}
