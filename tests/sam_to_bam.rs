//! SAM becomes BAM that samtools reads back as the same records.

use crate::common::*;
use fastrand::Rng;

const HEADER: &str =
    "@HD\tVN:1.6\n@SQ\tSN:chr1\tLN:2147483647\n@SQ\tSN:b(2)\tLN:900\n@PG\tID:a\n@PG\tID:a\n";
const CONVERT: &str = "memfind filter -x ref.fa -v -L 999999 --single -o out.bam in.sam";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("ref.fa", specimens::fasta());
    folder
}

fn pick(rng: &mut Rng, words: &str) -> String {
    rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap().into()
}

fn text(rng: &mut Rng, len: usize, alphabet: &str) -> String {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

fn random_record(rng: &mut Rng) -> String {
    const VALUES: &str = "A:~ Z: Z:a:, H:09AF f:1.5 f:1e-7 B:f,0.25 B:C B:C,0,255 B:s,-1,128 i:0 i:-129 i:4294967295";
    let operations: Vec<(usize, String)> =
        (0..rng.u8(1..5)).map(|_| (rng.usize(1..9), text(rng, 1, "MIDNSHP=X"))).collect();
    let cigar: String = operations.iter().map(|(len, code)| format!("{len}{code}")).collect();
    let len =
        operations.iter().filter(|(_, code)| "MIS=X".contains(code)).map(|(len, _)| len).sum();
    let (letters, qualities) = match rng.u8(..5) {
        _ if len < 2 => ("*".into(), "*".into()),
        0 => (text(rng, len, "ACGT"), "*".into()),
        _ => (text(rng, len, "ACGTacgtnNRYKMSWBDHVXZ."), text(rng, len, "!*5I~")),
    };
    let positions = "1 16384 16385 131070 536870912";
    let fields = [
        format!("r{}", text(rng, 4, "a@*=:/\u{b5}")),
        (rng.u16(..0x1000) & !0x900).to_string(),
        pick(rng, "chr1 b(2)"),
        pick(rng, positions),
        rng.u8(..).to_string(),
        cigar,
        pick(rng, "= chr1 b(2)"),
        pick(rng, positions),
        pick(rng, "0 -5 2147483647"),
        letters,
        qualities,
    ];
    let tags: String = ["ML", "XA", "x1"][..rng.usize(..4)]
        .iter()
        .map(|name| format!("\t{name}:{}", pick(rng, VALUES)))
        .collect();
    format!("{}{tags}{}\n", fields.join("\t"), pick(rng, "   \t \r"))
}

fn check(records: &str) {
    let folder = folder();
    folder.write("in.sam", [HEADER, records].concat());
    let view = "samtools view --no-PG";
    folder.same(&format!("{CONVERT}; {view} out.bam | sort"), &format!("{view} in.sam | sort"));
}

#[test]
fn random_records_are_read_back_as_they_were() {
    if has_tool("samtools") {
        let mut rng = Rng::with_seed(100);
        check(&(0..2000).map(|_| random_record(&mut rng)).collect::<String>());
    }
}

#[test]
fn a_cigar_of_over_65535_operations_and_bwas_empty_read_survive() {
    let record = |name: &str, cigar: &str| {
        format!("{name}\t0\tchr1\t5\t9\t{cigar}\t*\t0\t0\t{}\t*\tNM:i:1\n", "A".repeat(32768))
    };
    if has_tool("samtools") {
        check(
            &(record("fits", &"1M1D".repeat(32768)[..2 * 65535])
                + &record("long", &"1M1D".repeat(32768))),
        );
        check("empty\t4\t*\t0\t0\t*\t*\t0\t0\t\t\tAS:i:0\n");
    }
}

#[test]
fn what_bam_cannot_hold_is_refused() {
    let folder = folder();
    let cases = [
        "chr1 x 0 2M * 0 0 AC *",
        "chr1 2147483649 0 2M * 0 0 AC *",
        "chr1 1 256 2M * 0 0 AC *",
        "chr1 1 0 3M * 0 0 AC *",
        "chr1 1 0 2Q * 0 0 AC *",
        "chr9 1 0 2M * 0 0 AC *",
        "* 0 0 * * 0 0 AC * XX:i:4294967296",
        "* 0 0 * * 0 0 AC * XX:i:1.5",
        "* 0 0 * * 0 0 AC * note",
    ];
    for fields in cases {
        folder.write("in.sam", format!("{HEADER}r\t0\t{}\n", fields.replace(' ', "\t")));
        folder.fails(CONVERT, 1, "a record of r breaks the SAM specification");
    }
}
