//! Haplotypes and their lifts are held to a naive twin, which edits a list of bases that know where they came from.

use std::fmt::Write;

use fastrand::Rng;

use crate::build::ReferenceBuilder;
use crate::index::Reference;
use crate::testing::{mutated, random_text, revcomp};

/// A letter, and its place on the target and whether it is inverted, unless it is novel.
type Base = (u8, Option<(u64, bool)>);

#[derive(Clone)]
struct Record {
    contig: usize,
    start: usize,
    /// The end of REF, or `END`.
    end: usize,
    old: Vec<u8>,
    new: Vec<u8>,
    /// The first base that it changes, and what each base from there on becomes. `None` if it gives no sequence.
    edit: Option<(usize, Vec<Vec<Base>>)>,
    may_share_anchor: bool,
    is_insertion: bool,
    /// Whether each of two samples' two haplotypes has it.
    carriers: [bool; 4],
}

fn random_record(rng: &mut Rng, contig: usize, text: &[u8]) -> Record {
    let (start, len, padding) = (rng.usize(..text.len() - 100), rng.usize(1..6), rng.usize(..3));
    let (next, long) = (start + 1, start + 1 + rng.usize(70..90));
    let novel =
        |letters: &[u8]| letters.iter().map(|&letter| (letter, None)).collect::<Vec<Base>>();
    let inverted = |end: usize| {
        let bases = revcomp(&text[next..end]).into_iter().zip((next..end).rev());
        Some((next, bases.map(|(letter, at)| vec![(letter, Some((at as u64, true)))]).collect()))
    };
    let mut letters = random_text(rng, len);
    letters[0] = if rng.u8(..5) == 0 { b'N' } else { letters[0] };
    let kind = rng.u8(..9);
    let (end, new, edit) = match kind {
        0 | 1 => {
            let base = |(at, &letter)| vec![(letter, Some((at as u64, false)))];
            (
                start + len,
                letters.clone(),
                Some((start, (start..).zip(&letters).map(base).collect())),
            )
        }
        2 => {
            let after = &text[next..next + padding];
            let new = [&text[start..next], &letters, after].concat();
            (next + padding, new, Some((next, vec![novel(&letters)])))
        }
        3 => {
            let new = [&text[start..next], &text[next + len..next + len + padding]].concat();
            (next + len + padding, new, Some((next, vec![vec![]; len])))
        }
        4 => (next + len, b"<DEL:ME>".into(), Some((next, vec![vec![]; len]))),
        5 => (next + len, b"<INV>".into(), inverted(next + len)),
        // Without equal ends to trim, all of a long replacement is inverted or novel.
        6 if revcomp(&text[long - 1..long]) != text[next..=next] => {
            (long, [&text[start..next], &revcomp(&text[next..long])].concat(), inverted(long))
        }
        7 if !text[next..long].contains(&b'N') => {
            let letters = [&b"N"[..], &random_text(rng, 80), b"N"].concat();
            let mut bases = vec![vec![]; long - next];
            bases[0] = novel(&letters);
            (long, [&text[start..next], &letters].concat(), Some((next, bases)))
        }
        _ => (next, rng.choice([&b"*"[..], b"<INS>", b"<*>", b"A[c1:5["]).unwrap().into(), None),
    };
    let old = text[start..if new[0] == b'<' { next } else { end }].to_vec();
    Record {
        contig,
        start,
        end,
        is_insertion: new[0] != b'<' && new.len() > old.len(),
        old,
        new,
        edit,
        may_share_anchor: (2..=5).contains(&kind),
        carriers: [(); 4].map(|()| rng.bool()),
    }
}

fn naive_haplotype(text: &[u8], mut records: Vec<&Record>) -> Vec<Base> {
    // Slot 2i holds what is inserted before base i, and slot 2i + 1 what that base becomes.
    let slots =
        (0..).zip(text).flat_map(|(at, &letter)| [vec![], vec![(letter, Some((at, false)))]]);
    let mut slots: Vec<Vec<Base>> = slots.collect();
    let mut last: Option<&Record> = None;
    records.sort_by_key(|record| record.start);
    for record in records {
        let Some((first, bases)) = &record.edit else { continue };
        let is_free = |last: &Record| {
            record.start >= last.end
                || record.start + 1 == last.end && record.may_share_anchor && !last.is_insertion
        };
        if last.is_none_or(is_free) {
            let is_between = record.is_insertion && record.may_share_anchor;
            for (at, bases) in (*first..).zip(bases) {
                slots[2 * at + usize::from(!is_between)] = bases.clone();
            }
            last = Some(record);
        }
    }
    slots.concat()
}

fn vcf(records: &[Record]) -> String {
    let mut text = String::from("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n");
    for record in records {
        let Record { contig, start, end, .. } = record;
        let (old, new) = (record.old.escape_ascii(), record.new.escape_ascii());
        let [a1, a2, b1, b2] = record.carriers.map(u8::from);
        let fixed = format!("c{contig}\t{}\t.\t{old}\t{new}\t.\t.\tEND={end}", start + 1);
        writeln!(text, "{fixed}\tGT\t{a1}|{a2}\t{b1}|{b2}").unwrap();
    }
    text
}

fn bases_of(all: &Reference, sequence: usize, target: usize) -> Vec<Base> {
    let whole = 0..all.catalog.sequence_len(sequence);
    let mut bases: Vec<Base> =
        all.letters(sequence, whole.clone()).into_iter().map(|letter| (letter, None)).collect();
    let blocks: Vec<_> = all.lift.as_ref().unwrap().blocks(sequence, whole).collect();
    assert!(blocks.is_sorted_by(|a, b| a.end() <= b.start));
    for block in blocks {
        assert_eq!(block.target, target);
        for at in block.start..block.end() {
            let one = block.cut_to(&(at..at + 1));
            bases[at as usize].1 = Some((one.target_start, one.is_reverse));
        }
    }
    bases
}

#[test]
fn haplotypes_and_lifts_agree_with_editing_a_list_of_bases() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut contig = || {
            let len = if seed == 0 { 150_000 } else { rng.usize(150..500) };
            let text = random_text(rng, len);
            mutated(rng, &text, if seed == 0 { 70_000 } else { 100 }, b"N")
        };
        let contigs = [contig(), contig(), contig()];
        let record = |_| {
            let contig = 2 * rng.usize(..2);
            random_record(rng, contig, &contigs[contig])
        };
        let records: Vec<Record> = (0..2 + seed % 60).map(record).collect();

        let mut builder = ReferenceBuilder::new(Default::default());
        for (number, text) in contigs.iter().enumerate() {
            builder.add_sequence(format!("c{number}").as_bytes(), text).unwrap();
        }
        for (number, part) in records.chunks(25).enumerate() {
            let path = folder.path().join(number.to_string());
            std::fs::write(&path, vcf(part)).unwrap();
            builder.vcfs.files.push(path);
        }
        let all = builder.finish(None).unwrap().0;
        assert_eq!(all.catalog.len(), 15);
        for sequence in 0..15 {
            let (haplotype, contig) = ((sequence / 3usize).checked_sub(1), sequence % 3);
            let has = |record: &&Record| {
                record.contig == contig && haplotype.is_some_and(|one| record.carriers[one])
            };
            let expected = naive_haplotype(&contigs[contig], records.iter().filter(has).collect());
            assert!(
                bases_of(&all, sequence, contig) == expected,
                "seed {seed}, sequence {sequence}"
            );
        }
    }
}
