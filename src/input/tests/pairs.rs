//! Pairs from every layout, at random block sizes and on several threads, against those that were written.

use fastrand::Rng;

use super::{reader, specimens};
use crate::input::*;
use crate::testing::random_text;

#[derive(Clone, Debug, PartialEq)]
struct NamedRead {
    name: String,
    mate: Mate,
    letters: String,
}

fn random_fragments(rng: &mut Rng, with_orphans: bool) -> Vec<Vec<NamedRead>> {
    let fragment = |number| {
        let mates = match rng.u8(..6) {
            0 if with_orphans => &[Mate::First][..],
            1 if with_orphans => &[Mate::Second],
            _ => &[Mate::First, Mate::Second],
        };
        let read = |&mate: &Mate| {
            let len = rng.usize(..if mate == Mate::First { 9 } else { 90 });
            let name = format!("p{number}{}", mate.suffix().escape_ascii());
            let letters = String::from_utf8(random_text(rng, len)).unwrap();
            NamedRead { name, mate: if mates.len() == 2 { mate } else { Mate::Alone }, letters }
        };
        mates.iter().map(read).collect()
    };
    (0..40).map(fragment).collect()
}

fn fastq<'a>(reads: impl Iterator<Item = &'a NamedRead>) -> Vec<u8> {
    let record =
        |NamedRead { name, letters, .. }: &NamedRead| format!("@{name}\n{letters}\n+\n{letters}\n");
    reads.map(record).collect::<String>().into()
}

/// All reads, or the first failure.
fn read_all(reader: &ChunkReader, threads: usize) -> Result<Vec<NamedRead>, String> {
    let chunks = Mutex::new(std::collections::BTreeMap::new());
    let work = || {
        while let Some((number, chunk)) = reader.next_numbered() {
            lock(&chunks).insert(number, chunk);
        }
    };
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    let mut reads = Vec::new();
    for (expected, (number, chunk)) in (0..).zip(chunks.into_inner().unwrap()) {
        assert_eq!(number, expected);
        let chunk = chunk.map_err(|error| error.to_string())?;
        assert!(chunk.records().first().is_none_or(|first| first.mate != Mate::Second));
        for record in chunk.records() {
            let text = |bytes: &[u8]| bytes.escape_ascii().to_string();
            let name = text(&record.name());
            reads.push(NamedRead { name, mate: record.mate, letters: text(record.letters) });
            assert_eq!(record.number, reads.len() as u64);
        }
    }
    Ok(reads)
}

fn read_interleaved(bytes: &[u8], rng: &mut Rng) -> Vec<NamedRead> {
    let reader = reader(bytes, rng.usize(1..700), Role::Reads).unwrap();
    read_all(&ChunkReader::new(reader, Layout::Interleaved), rng.usize(1..4)).unwrap()
}

#[test]
fn two_files_are_read_in_step_or_the_shorter_is_named() {
    let mut rng = Rng::with_seed(60);
    for _ in 0..300 {
        let pairs = random_fragments(&mut rng, false);
        let lens = [0, 1].map(|_| if rng.u8(..4) == 0 { rng.usize(..40) } else { 40 });
        let readers = [0, 1].map(|side| {
            let text = fastq(pairs[..lens[side]].iter().map(|pair| &pair[side]));
            reader(&text, rng.usize(1..700), Role::Reads).unwrap()
        });
        let shorter = lens[0].min(lens[1]);
        let expected = if lens[0] == lens[1] {
            Ok(pairs[..shorter].concat())
        } else {
            Err(format!("file ends after {shorter} record(s), but its mates in file go on"))
        };
        assert_eq!(read_all(&ChunkReader::in_step(readers), rng.usize(1..5)), expected);
    }
}

#[test]
fn neighbours_are_paired_around_reads_without_a_mate() {
    let mut rng = Rng::with_seed(61);
    for _ in 0..300 {
        let reads = random_fragments(&mut rng, true).concat();
        assert_eq!(read_interleaved(&fastq(reads.iter()), &mut rng), reads);
    }
}

#[test]
fn mates_are_known_by_the_usual_kinds_of_names() {
    let cases: &[(&[&str], &str)] = &[
        (&["a 1:N:0:AC", "a 2:N:0:AC", "b 2:N:0:AC"], "a/1 a/2 b"),
        (&["a/2", "a/1", "b/1", "b/1"], "a/1 a/2 b/1 b/1"),
        (&["run.1", "run.2", "run.2", "run.3", "run.3"], "run.1 run.2/1 run.2/2 run.3/1 run.3/2"),
        (&["run.7.1", "run.7.2", "x_1", "x_2"], "run.7/1 run.7/2 x/1 x/2"),
        (&["r11", "r12"], "r11 r12"),
        (&["p/1:GA", "p/2:GA", "x_R2", "x_R1"], "p/1:GA/1 p/2:GA/2 x_R1/1 x_R2/2"),
        (&["m:1:9_1:N:0:AC", "m:1:9_2:N:0:AC"], "m:1:9_1:N:0:AC/1 m:1:9_2:N:0:AC/2"),
        (&["x.1.1", "x.2.1", "x.2.2", "x.3.2", "x.3.1"], "x.1.1 x.2/1 x.2/2 x.3/1 x.3/2"),
        (&["x_1/1", "x_2/1", "x_3/1"], "x_1/1 x_2/1 x_3/1"),
        (&["SRR01.1", "SRR01.2", "ERR9.7.1", "ERR9.7.2"], "SRR01.1 SRR01.2 ERR9.7/1 ERR9.7/2"),
        (&["p", "p", "p", "p", "p"], "p/1 p/2 p/1 p/2 p"),
        (&["", "", "", ""], "seq1/1 seq1/2 seq3/1 seq3/2"),
    ];
    let mut rng = Rng::with_seed(62);
    for (headers, expected) in cases.repeat(30) {
        let text: String =
            headers.iter().map(|header| format!(">{header}\n{}\n", "A".repeat(200))).collect();
        let names: Vec<_> =
            read_interleaved(text.as_bytes(), &mut rng).into_iter().map(|read| read.name).collect();
        assert_eq!(names.join(" "), expected);
    }
}

#[test]
fn a_casava_comment_tells_which_mate_is_which() {
    let mut rng = Rng::with_seed(64);
    let fastq = "@p 2:N:0:A\nC\n+\nI\n@p\t1:Y:0:A\nA\n+\nI\n".repeat(20);
    let fasta = ">p 3:N:0:A\nC\n>p 1:N:0:A\nA\n".repeat(20);
    for text in [&fastq, &fasta].repeat(30) {
        let reads = read_interleaved(text.as_bytes(), &mut rng);
        assert_eq!(reads.into_iter().map(|read| read.letters).collect::<String>(), "AC".repeat(20));
    }
}

/// The fragments of some records in BAM or SAM, each as its reads' letters, sorted.
fn fragments_of(records: &[(&str, u16, &str)], rng: &mut Rng) -> Vec<String> {
    let bytes = if rng.bool() { specimens::bam(records) } else { specimens::sam(records) };
    let reads = read_interleaved(&bytes, rng);
    let letters = |reads: &[NamedRead]| {
        reads.iter().map(|read| read.letters.as_str()).collect::<Vec<_>>().join("+")
    };
    let mut fragments: Vec<_> =
        reads.chunk_by(|_, next| next.mate == Mate::Second).map(letters).collect();
    fragments.sort();
    fragments
}

#[test]
fn flagged_mates_whose_names_differ_in_their_number_are_found_in_any_order() {
    let mut rng = Rng::with_seed(65);
    for form in ["p{}/#", "p{}/#:GA", "p{}_R#", "p{}.#", "m:1:{}_#:N:0:A", "SRR1.{}.#", "p{} #:N:0"]
        .repeat(30)
    {
        let names = ["2", "3", "4"]
            .map(|pair| ["1", "2"].map(|mate| form.replace("{}", pair).replace('#', mate)));
        let mut records = Vec::new();
        for ([first, second], letters) in names.iter().zip(["A", "C", "G"]) {
            records.extend([(first.as_str(), 77, letters), (second.as_str(), 141, "T")]);
        }
        rng.shuffle(&mut records);
        assert_eq!(fragments_of(&records, &mut rng), ["A+T", "C+T", "G+T"], "{records:?}");
    }
}

#[test]
fn flags_and_names_must_both_allow_a_pair() {
    let cases = [
        ([("p", 0x44), ("p", 0x84)], "A C"),
        ([("p", 77), ("p", 0x84)], "A C"),
        ([("p/1", 77), ("p/2", 77)], "A C"),
        ([("SRR1.1", 77), ("SRR1.2", 141)], "A C"),
        ([("r.1", 141), ("r.2", 77)], "A C"),
        ([("p/2", 4), ("p/1", 4)], "C+A"),
        ([("p_R1", 4), ("p_R2", 4)], "A+C"),
    ];
    let mut rng = Rng::with_seed(66);
    for ([(first, first_flags), (second, second_flags)], expected) in cases.repeat(20) {
        let records = [(first, first_flags, "A"), (second, second_flags, "C")];
        assert_eq!(fragments_of(&records, &mut rng).join(" "), expected, "{records:?}");
    }
    // In a sorted file, a namesake goes before a read whose name differs in a number.
    let sorted = [
        ("x", 77, "A"),
        ("r.1", 77, "C"),
        ("x", 141, "A"),
        ("r.2", 141, "G"),
        ("r.1", 141, "C"),
        ("r.2", 77, "G"),
    ];
    assert_eq!(fragments_of(&sorted, &mut rng), ["A+A", "C+C", "G+G"]);
}

#[test]
fn mates_in_bam_and_sam_are_found_in_any_order() {
    let mut rng = Rng::with_seed(63);
    for round in 0..300 {
        let mut fragments = random_fragments(&mut rng, true);
        let mut records = Vec::new();
        for NamedRead { name, letters, .. } in fragments.iter().flatten() {
            let (name, mate) = name.split_once('/').unwrap();
            let flags = if mate == "1" { Mate::First } else { Mate::Second }.flags().bits();
            records.push((name, flags, letters.as_str()));
            records.extend(rng.bool().then_some((name, flags | 0x800, "ACGT")));
        }
        if round % 3 > 0 {
            rng.shuffle(&mut records);
        }
        let bytes = if rng.bool() { specimens::bam(&records) } else { specimens::sam(&records) };
        let reads = read_interleaved(&bytes, &mut rng);
        let mut found: Vec<_> = reads.chunk_by(|_, next| next.mate == Mate::Second).collect();
        found.sort_by_key(|reads| &reads[0].name);
        fragments.sort_by(|a, b| a[0].name.cmp(&b[0].name));
        assert_eq!(found, fragments);
    }
}
