//! BAM and SAM in, and BAM out.

use crate::common::bam::records;
use crate::common::pairs::{MAKE_BAMS, Pair, paired_folder};
use crate::common::*;

/// Gives every record tags of each type, in `tagged.sam` and `tagged.bam`.
const ADD_TAGS: &str = r#"samtools view -h sorted.bam |
    sed '/^@/!s/$/\tMM:Z:C+m?,0;\tML:B:C,200\tqs:f:1.5\tXA:A:x\tXH:H:1AE3\tXN:i:-70000/' > tagged.sam
    samtools view -b -o tagged.bam tagged.sam"#;

fn folder() -> Option<(Folder, Vec<Pair>)> {
    // Enough pairs for several blocks of the reader.
    let (folder, pairs) = has_tool("samtools").then(|| paired_folder(80, 7000))?;
    folder.ok(&format!("{MAKE_BAMS}\n{ADD_TAGS}"));
    Some((folder, pairs))
}

#[test]
fn kept_reads_have_all_their_records_byte_for_byte_and_in_order() {
    let Some((folder, pairs)) = folder() else { return };
    folder.ok("samtools collate -o grouped.bam tagged.bam");
    let has_match = |record: &Vec<u8>| {
        let name = String::from_utf8_lossy(&record[32..31 + usize::from(record[8])]);
        pairs[name["M1:7:".len()..].parse::<usize>().unwrap()].covered > 0
    };
    for (input, source) in [("tagged.bam", "tagged.bam"), ("< grouped.bam", "grouped.bam")] {
        for (option, wanted) in [("", true), ("-v", false)] {
            let outcome = folder.run(&format!(
                "memfind filter -x ref.fa.mfi -t 3 -L 40 {option} -o out.bam {input}; samtools quickcheck out.bam"
            ));
            assert!(outcome.code == 0 && !outcome.stderr.contains("warning"), "{}", outcome.stderr);
            let mut expected = records(&folder.read(source));
            expected.retain(|record| has_match(record) == wanted);
            assert!(
                expected.len() > 1000 && records(&folder.read("out.bam")) == expected,
                "{input} {option}"
            );
        }
    }
    folder
        .ok("memfind filter -x ref.fa.mfi -t 1 -o one.bam tagged.bam; memfind filter -x ref.fa.mfi -t 4 -o four.bam tagged.bam
               cmp one.bam four.bam; samtools index one.bam");
    folder.same(
        "memfind filter -x ref.fa.mfi -o out.bam tagged.sam; samtools view out.bam",
        "samtools view one.bam",
    );

    // One by one, the unmapped mates of matching reads go.
    for (input, source) in [("tagged.bam", "tagged.bam"), ("< grouped.bam", "grouped.bam")] {
        folder.same(
            &format!("memfind filter -x ref.fa.mfi --single -L 40 -o out.bam {input}; samtools view out.bam"),
            &format!("samtools view -F 4 {source}"),
        );
    }
}

#[test]
fn the_header_gains_one_program_line() {
    if !has_tool("samtools") {
        return;
    }
    let folder = Folder::with_example();
    let header = "@HD\tVN:1.6\n@SQ\tSN:r\tLN:9\tM5:0\n@RG\tID:g\n@PG\tID:memfind\n@CO\tany text\n";
    folder.write("empty.sam", header);
    let found = folder.ok("memfind filter -x ref.fa.mfi -o a.bam empty.sam; memfind filter -x ref.fa.mfi -v -L 50 --min-coverage 0.5 -o b.bam < a.bam
                           samtools view --no-PG -h b.bam");
    let line = |ids, options| {
        format!(
            "@PG\tID:memfind.{ids}\tVN:{}\tCL:memfind filter{options}\n",
            env!("CARGO_PKG_VERSION")
        )
    };
    let added = [
        line("1\tPN:memfind\tPP:memfind", ""),
        line("2\tPN:memfind\tPP:memfind.1", " -L 50 --min-coverage 0.5 -v"),
    ];
    assert_eq!(found, format!("{header}{}", added.concat()));
    folder.fails("cat a.bam b.bam | memfind filter -x ref.fa.mfi -o c.bam", 1, "samtools merge");
}

#[test]
fn what_one_pass_cannot_do_is_refused_from_a_pipe() {
    let folder = Folder::with_example();
    let letters = specimens::A;
    let unused = "ACGT";
    let mates_apart =
        specimens::sam(&[("a", 0x41, letters), ("b", 4, letters), ("a", 0x81, letters)]);
    let parts_apart = specimens::sam(&[("a", 0, letters), ("b", 4, letters), ("a", 0x800, unused)]);
    for sam in [mates_apart, parts_apart, b"@HD\tVN:1.6\tSO:coordinate\n".into()] {
        folder.write("in.sam", sam);
        let filter = "memfind filter -x ref.fa.mfi -v -o out.bam";
        folder.fails(&format!("cat in.sam | {filter}"), 1, "`samtools collate -u -O -`");
        assert!(!folder.path("out.bam").exists());
        folder.ok(&format!("{filter} in.sam; rm out.bam"));
    }
}

#[test]
fn a_pipe_may_hold_mates_whose_names_differ_and_reads_that_only_look_so() {
    let folder = Folder::new();
    folder.write("host.fa", format!(">host\n{}\n", specimens::A));
    let host = specimens::A;
    let other = specimens::B;
    let reads = [
        ("r.1", 77, host),
        ("r.1", 141, other),
        ("r.2", 0x800 | 141, other),
        ("r.2", 141, other),
        ("r.2", 77, other),
        ("p_R1", 77, other),
        ("p_R2", 0x800 | 141, other),
        ("p_R2", 141, host),
        ("p_R1", 0x800 | 77, other),
    ];
    folder.write("in.bam", specimens::bgzf(&specimens::bam(&reads)));
    for input in ["in.bam", "< in.bam"] {
        folder.ok(&format!("memfind filter -x host.fa -v -o out.bam {input}"));
        assert_eq!(records(&folder.read("out.bam")), records(&folder.read("in.bam"))[2..5]);
    }
}

#[test]
fn records_that_cannot_be_kept_are_reported() {
    let folder = Folder::with_example();
    folder.write("stray.sam", specimens::sam(&[("a", 0x800, "ACGT"), ("b", 4, "ACGT")]));
    folder.fails(
        "memfind filter -x ref.fa.mfi -v -L 40 -o out.bam stray.sam",
        0,
        "left out 1 secondary or supplementary",
    );
    assert_eq!(records(&folder.read("out.bam")).len(), 1);
    folder.write("bare.sam", "r\t0\tchr1\t1\t60\t4M\t*\t0\t0\tACGT\t*\n");
    folder.fails(
        "memfind filter -x ref.fa.mfi -v -L 40 -o out.bam bare.sam",
        1,
        "record of r breaks the SAM specification",
    );
    folder.fails(
        "memfind filter -x ref.fa.mfi -v -o out.bam stray.sam bare.sam",
        2,
        "samtools merge",
    );
}

#[test]
fn fasta_and_fastq_become_unaligned_bam_and_missing_qualities_stay_missing() {
    if !has_tool("samtools") {
        return;
    }
    let folder = Folder::with_example();
    folder.write("odd", "@@a one\ttwo\r\nacgu-\r\n+\r\n!5I~#\r\n>b\nRY\n>empty\n");
    assert_eq!(
        folder
            .ok("memfind filter -x ref.fa.mfi -v -L 40 -o out.bam odd; samtools view out.bam")
            .replace('\t', " "),
        "%40a 4 * 0 0 * * 0 0 ACGTN !5I~# CO:Z:one%09two\nb 4 * 0 0 * * 0 0 RY *\nempty 4 * 0 0 * * 0 0 * *\n"
    );
    assert_eq!(
        folder.ok("memfind query -f sam out.bam | grep -v '^@' | cut -f 11"),
        "!5I~#\n*\n*\n"
    );
    assert!(folder.ok("memfind filter -x ref.fa.mfi -v -L 40 out.bam").contains("@b\nRY\n+\nBB\n"));
}

#[test]
fn what_follows_a_name_becomes_tags_only_if_all_of_it_is_tags() {
    if !has_tool("samtools") {
        return;
    }
    let folder = Folder::with_example();
    let tags = ["MM:Z:C+m?,0;\tML:B:C,200", "ML:B:C\tqs:f:1.5\tXA:A:x\tXH:H:1AE3\tXN:i:-7"];
    let texts = [
        "1:N:0:AC",
        "NM:i:1 of 2",
        "NM:i:1\tmore",
        "NM:i:1.5",
        "NM:i:",
        "qs:f:high",
        "XA:A:xy",
        "XH:H:zz",
        "ML:B:C,x",
        "12:Z:a",
        "XN:i:5000000000",
        "XX:d:1",
    ];
    let expected = tags
        .map(String::from)
        .into_iter()
        .chain(texts.map(|text| format!("CO:Z:{}", text.replace('\t', "%09"))));
    let reads =
        tags.iter().chain(&texts).map(|comment| format!("@r {comment}\r\nAC\r\n+\r\nII\r\n"));
    folder.write("tagged.fq", reads.collect::<String>());
    let found = folder
        .ok("memfind filter -x ref.fa.mfi -v -L 40 -o out.bam tagged.fq; samtools view out.bam | cut -f 12-");
    assert_eq!(found.lines().collect::<Vec<_>>(), expected.collect::<Vec<_>>());
}

#[test]
fn a_record_whose_length_spells_the_magic_number_is_no_header() {
    let folder = Folder::with_example();
    let mut bam = specimens::bam(&[("a", 4, "ACGT"), ("long", 4, "ACGT")]);
    let start = specimens::bam(&[("a", 4, "ACGT")]).len();
    bam[start..][..4].copy_from_slice(b"BAM\x01");
    bam.extend(b"XXZ");
    bam.resize(start + 3 + u32::from_le_bytes(*b"BAM\x01") as usize, b'x');
    bam.push(0);
    folder.write("in.bam", bam.repeat(2));
    let names = folder.ok(
        "memfind filter -x ref.fa.mfi -v -L 40 -o out.bam in.bam; memfind query --coverage out.bam | cut -f 1",
    );
    assert_eq!(names, "a\nlong\na\nlong\n");
    assert!(records(&folder.read("out.bam"))[1] == bam[start + 4..]);
}

#[test]
fn records_of_different_read_groups_are_never_one_read_or_one_pair() {
    if !has_tool("samtools") {
        return;
    }
    let folder = Folder::new();
    folder.write("host.fa", format!(">host\n{}\n", specimens::A));
    let mut rng = fastrand::Rng::with_seed(81);
    for names in [["p", "p"], ["p/1:GA", "p/2:GA"]].repeat(4) {
        // Only one record of group `a` is of the host.
        let mut lines = Vec::new();
        for group in ["a", "ab", "b"] {
            for (name, flags) in [(names[0], 77), (names[1], 141), (names[1], 0x800 | 141)] {
                let letters = if (group, flags) == ("a", 77) { specimens::A } else { specimens::B };
                let tags = format!("XB:B:s,1,2\tXZ:Z:RG:Z:x\tXI:i:300\tRG:Z:{group}");
                lines.push(format!("{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{letters}\t*\t{tags}\n"));
            }
        }
        let mut inputs = vec!["in.sam", "in.bam"];
        if names[0] == names[1] {
            inputs.extend(["< in.sam", "< in.bam"]);
        }
        rng.shuffle(&mut lines);
        folder.write("in.sam", format!("@HD\tVN:1.6\n{}", lines.concat()));
        folder.ok("samtools view -b -o in.bam in.sam");
        lines.retain(|line| !line.ends_with("RG:Z:a\n"));
        for input in inputs {
            let filter = format!("memfind filter -x host.fa -v {input}");
            assert_eq!(
                folder.ok(&format!("{filter} -o out.bam; samtools view out.bam")),
                lines.concat()
            );
            folder.fails(&filter, 0, "kept 2 of 3 pairs");
        }
    }
}
