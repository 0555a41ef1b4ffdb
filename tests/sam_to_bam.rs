//! SAM becomes the BAM that samtools makes of it.

use crate::common::bam::records;
use crate::common::*;
use fastrand::Rng;

const HEADER: &str = "@HD\tVN:1.6\n@SQ\tSN:chr1\tAN:1,one\tLN:2147483647\n@SQ\tSN:b(2)\tLN:900\n";
const CONVERT: &str = "memfind filter -x ref.fa -v -L 999999 -o out.bam in.sam";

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

fn random_tag(rng: &mut Rng) -> String {
    const REALS: &str = "0 -0 1.5 +.5 1e-7 3.4028235e38 1e39 0.1000000015 inf -inf nan 0x1.8p1 7.";
    let len = rng.usize(..4);
    let value = match rng.u8(..8) {
        0 => format!("A:{}", text(rng, 1, "a~!:*")),
        1 => format!("Z:{}", text(rng, len, "a :,\u{b5}\u{57fa}\u{7f}")),
        2 => format!("H:{}", text(rng, 2 * len, "09afAF")),
        3 => format!("{}:{}", pick(rng, "f d"), pick(rng, REALS)),
        4 => {
            format!("B:f{}", (0..len).map(|_| format!(",{}", pick(rng, REALS))).collect::<String>())
        }
        5 => {
            // Versions of samtools differ on a negative number in an unsigned array.
            let kind = pick(rng, "c C s S i I");
            let is_signed = "csi".contains(&kind) && rng.bool();
            let values =
                if is_signed { "-1 127 128 255 -32769" } else { "0 +7 255 256 65536 4294967295" };
            let list: String = (0..len).map(|_| format!(",{}", pick(rng, values))).collect();
            format!("B:{kind}{list}")
        }
        _ => {
            let values = "0 -0 +1 007 127 255 256 65535 65536 4294967295 -128 -129 -32768 -32769 -2147483648 1.5";
            format!("{}:{}", pick(rng, "i i I"), pick(rng, values))
        }
    };
    format!("\t{}:{value}", pick(rng, "ML MM XA x1 1_ CO"))
}

/// A primary record, which may break the specification in the ways that samtools lets pass.
fn random_record(rng: &mut Rng) -> String {
    let operations: Vec<(usize, char)> = (0..rng.u8(..5))
        .map(|_| match rng.choice("MIDNSHP=X".chars().collect::<Vec<_>>()).unwrap() {
            'N' => (rng.usize(..1 << 27) >> rng.u8(..27), 'N'),
            operation => (rng.usize(..9), operation),
        })
        .collect();
    let mut cigar: String = operations.iter().map(|(len, code)| format!("{len}{code}")).collect();
    let in_read = operations.iter().filter(|(_, code)| "MIS=X".contains(*code));
    let mut len = in_read.map(|(len, _)| len).sum();
    let mut tags: String = (0..rng.u8(..4)).map(|_| random_tag(rng)).collect();
    if cigar.is_empty() {
        cigar = "*".into();
        len = rng.usize(..9);
    } else if rng.u8(..5) == 0 {
        cigar = format!("{len}S{}", pick(rng, "9N 9N3H "));
        tags +=
            &format!("\tCG:B:{},{},{}{}", pick(rng, "I i S"), len << 4, 0x7772, random_tag(rng));
    }
    let (letters, qualities) = match rng.u8(..5) {
        _ if len == 0 => ("*".into(), "*".into()),
        0 => ("*".into(), "*".into()),
        1 => (text(rng, len, "ACGT"), "*".into()),
        _ => (text(rng, len, "ACGTUacgtunNRYKMSWBDHVXZ."), text(rng, len, "!*5I~")),
    };
    let flags = rng.u16(..) & !0x900;
    let flags = match rng.u8(..9) {
        0 => format!("{flags:#x}"),
        1 => format!("0{flags:o}"),
        _ => flags.to_string(),
    };
    let positions = "0 1 +2 16384 16385 131070 536870912 2147483647";
    let fields = [
        format!("r{}", text(rng, 4, "a@*=:/\u{b5}")),
        flags,
        pick(rng, "* chr1 chr1 1 one b(2) unknown"),
        pick(rng, positions),
        rng.u8(..).to_string(),
        cigar,
        pick(rng, "* = chr1 one b(2) unknown"),
        pick(rng, positions),
        pick(rng, "0 -5 +5 2147483647 -2147483648"),
        letters,
        qualities,
    ];
    format!("{}{tags}{}\n", fields.join("\t"), pick(rng, "   \t \r"))
}

/// Checks the BAM of some SAM records against that of samtools, which is given T for U.
fn check(lines: &[String]) {
    let folder = folder();
    let with_t = |line: &String| {
        let mut fields: Vec<String> = line.split('\t').map(String::from).collect();
        fields[9] = fields[9].replace(['U', 'u'], "T");
        fields.join("\t")
    };
    folder.write("in.sam", [HEADER, &lines.concat()].concat());
    folder.write("dna.sam", [HEADER, &lines.iter().map(with_t).collect::<String>()].concat());
    folder.ok(&format!("samtools view -b -o want.bam dna.sam 2> /dev/null; {CONVERT}"));
    let [found, expected] = ["out.bam", "want.bam"].map(|name| records(&folder.read(name)));
    assert_eq!([found.len(), expected.len()], [lines.len(); 2]);
    for ((found, expected), line) in found.iter().zip(&expected).zip(lines) {
        assert_eq!(found, expected, "{line}");
    }
}

#[test]
fn random_records_become_the_bytes_that_samtools_writes() {
    if has_tool("samtools") {
        let mut rng = Rng::with_seed(100);
        check(&(0..5000).map(|_| random_record(&mut rng)).collect::<Vec<_>>());
    }
}

#[test]
fn a_cigar_of_over_65535_operations_goes_into_a_tag() {
    let record = |name: &str, cigar: &str, tags: &str| {
        format!("{name}\t0\tchr1\t5\t9\t{cigar}\t*\t0\t0\t{}\t*\t{tags}\n", "A".repeat(32768))
    };
    if has_tool("samtools") {
        check(&[
            record("fits", &"1M1D".repeat(32768)[..2 * 65535], "NM:i:1"),
            record("@long", &"1M1D".repeat(32768), "NM:i:1"),
            record("moved", "32768S65536N", &format!("CG:B:I{}\tNM:i:1", ",16,18".repeat(32768))),
        ]);
    }
}

#[test]
fn what_bam_cannot_hold_is_refused_and_what_it_loses_draws_a_warning() {
    let folder = folder();
    let cases = [
        ("chr1 x 0 2M * 0 0 AC *", 1, "a position is not"),
        ("chr1 2147483649 0 2M * 0 0 AC *", 1, "a position is not"),
        ("chr1 1 256 2M * 0 0 AC *", 1, "MAPQ"),
        ("chr1 1 0 2M * 0 2147483648 AC *", 1, "TLEN"),
        ("chr1 1 0 3M * 0 0 AC *", 1, "differ in length"),
        ("chr1 1 0 2 * 0 0 AC *", 1, "not a list"),
        ("chr1 1 0 2Q * 0 0 AC *", 1, "unknown operation"),
        ("chr1 1 0 2M268435456N * 0 0 AC *", 1, "2^28"),
        ("* 0 0 * * 0 0 AC * XX:i:4294967296", 1, "out of range"),
        ("* 0 0 * * 0 0 AC * XX:B:i,-1,4294967295", 1, "out of range"),
        ("* 0 0 * * 0 0 AC * XX:H:1", 1, "odd number"),
        ("* 0 0 * * 0 0 AC * XX:Q:1", 1, "unknown type"),
        ("* 0 0 * * 0 0 AC * note", 1, "XX:T:value"),
        ("* 0 0 * * 0 0 AC * XX:i:1.5", 0, "not of its type"),
        ("chr9 1 0 2M * 0 0 AC *", 0, "the header lacks"),
        ("chr1 0 0 2M * 0 0 AC *", 0, "but no position"),
    ];
    for (fields, code, words) in cases {
        folder.write("in.sam", format!("{HEADER}r\t0\t{}\n", fields.replace(' ', "\t")));
        folder.fails(CONVERT, code, words);
    }
}
