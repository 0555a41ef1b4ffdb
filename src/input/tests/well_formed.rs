//! What needletail parses of a block, against the tolerant parser on the same bytes.

use fastrand::Rng;

use crate::input::record::RecordBuffer;
use crate::input::text::TextParser;
use crate::input::{Batch, Role, well_formed};
use crate::search::tests::seeds;
use crate::testing::random_text;

/// FASTQ or wrapped FASTA. Now and then a record is longer than needletail's buffer.
fn random_file(rng: &mut Rng, records: usize) -> Vec<u8> {
    let is_fastq = rng.bool();
    let mut lines: Vec<Vec<u8>> = Vec::new();
    for _ in 0..records {
        let header = rng.choice(["r", "", " r", "r/1 2:N:0:A", "r\t>@+", "\u{b5}"]).unwrap();
        let longest = if rng.u16(..500) == 0 { 150_000 } else { 1 << rng.u8(..8) };
        let len = rng.usize(..longest);
        let letters = random_text(rng, len);
        lines.push(format!("{}{header}", if is_fastq { '@' } else { '>' }).into());
        if is_fastq {
            let plus = format!("+{}", if rng.bool() { header } else { "" });
            let qualities = (0..len).map(|_| rng.choice(*b"I@+>;").unwrap()).collect();
            lines.extend([letters, plus.into(), qualities]);
        } else {
            lines.extend(letters.chunks(60).map(<[u8]>::to_vec));
        }
    }
    lines.push(Vec::new());
    lines.join(if rng.bool() { &b"\n"[..] } else { b"\r\n" })
}

/// What the role keeps of each record.
fn contents(records: RecordBuffer, role: Role) -> Vec<(Option<u8>, Vec<Vec<u8>>)> {
    let mut batch = Batch::after(0);
    batch.push(records);
    let content = |record: &crate::input::Record| {
        let mut parts = vec![record.word, record.letters];
        parts.extend((role != Role::Reads).then(|| record.comment()));
        parts.extend([record.qualities, record.text].iter().filter(|_| role == Role::Copies));
        (record.casava_number, parts.into_iter().map(<[u8]>::to_vec).collect())
    };
    batch.records().iter().map(content).collect()
}

#[test]
fn needletail_reads_whatever_is_well_formed_and_misreads_nothing() {
    for seed in seeds(5000) {
        let rng = &mut Rng::with_seed(seed);
        let records = rng.usize(3..30);
        let mut block = random_file(rng, records);
        let changes = rng.u8(..5);
        for _ in 0..changes {
            let at = rng.usize(..=block.len());
            let end = block.len().min(at + rng.usize(..3));
            let odd = rng.choice(*b"\n\n\r\r\r@+>; \tA7\0\xef");
            block.splice(at..end, odd.filter(|_| rng.bool()));
        }
        if changes > 0 {
            block.drain(..rng.usize(..=block.len() / 4));
        }
        let role = rng.choice([Role::Reference, Role::Reads, Role::Copies]).unwrap();
        let guess = well_formed::parse(&block, role);
        let found = guess.as_ref().map_or(0, |guess| guess.records.spans.len());
        assert!(changes > 0 || found >= records - 2, "seed {seed}");
        let Some(guess) = guess else { continue };

        let mut parser = TextParser::new(role);
        assert_eq!(parser.feed(&block[guess.bytes.clone()]), Ok(()), "seed {seed}");
        assert!(parser.yield_to_header() && b"@>".contains(&block[guess.bytes.end]), "seed {seed}");
        let found = contents(guess.records.backed_by(block), role);
        assert_eq!(found, contents(parser.take(), role), "seed {seed}");
    }
}
