//! Streams that pause at any byte, against the same bytes at once.

use std::collections::VecDeque;
use std::io::{self, Read};

use fastrand::Rng;

use super::{content_of, read, reader_of, specimens};
use crate::input::{ChunkReader, Layout, Role};

/// Gives its pieces, and pauses twice for an empty one. After the last it ends, or fails.
struct PausingStream {
    pieces: VecDeque<VecDeque<u8>>,
    ends: bool,
}

impl PausingStream {
    fn new(mut bytes: &[u8], rng: &mut Rng, ends: bool) -> Box<Self> {
        let mut pieces = VecDeque::new();
        let longest = 1 << rng.u8(..9);
        while !bytes.is_empty() {
            let piece = bytes.split_off(..rng.usize(1..=longest).min(bytes.len())).unwrap();
            pieces.extend([piece.to_vec().into(), VecDeque::new(), VecDeque::new()]);
        }
        Box::new(Self { pieces, ends })
    }
}

impl Read for PausingStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some(mut piece) = self.pieces.pop_front() else {
            return if self.ends { Ok(0) } else { Err(io::Error::other("it would wait here")) };
        };
        if piece.is_empty() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let len = piece.read(buffer)?;
        if !piece.is_empty() {
            self.pieces.push_front(piece);
        }
        Ok(len)
    }
}

#[test]
fn pauses_change_no_record_and_no_error() {
    let mut rng = Rng::with_seed(68);
    let mut read_with_pauses = |bytes: &[u8], role| {
        content_of(&reader_of(PausingStream::new(bytes, &mut rng, true), 300, role)?)
    };
    for specimen in specimens::valid() {
        for role in [Role::Reference, Role::Reads, Role::Copies].repeat(10) {
            let [found, expected] =
                [read_with_pauses(&specimen.bytes, role), read(&specimen.bytes, 300, role)].map(
                    |content| {
                        let mut content = content.expect(specimen.what);
                        // Blank lines and comments after a pause are no part of the read before it.
                        if ["blank lines", "comments", "mixed line ends"].contains(&specimen.what)
                            || role != Role::Copies
                        {
                            for record in &mut content.records {
                                record.qualities.clear();
                                record.text.clear();
                            }
                        }
                        content
                    },
                );
            assert_eq!(found, expected, "{}", specimen.what);
        }
    }
    for (bytes, words) in specimens::invalid() {
        for _ in 0..10 {
            let message = read_with_pauses(&bytes, Role::Reads).expect_err(words);
            assert!(message.contains(words), "{words}: {message}");
        }
    }
}

#[test]
fn complete_reads_come_before_the_reader_waits_for_more() {
    let fastq = |names: &str| {
        names
            .split(' ')
            .map(|name| format!("@{name}\nAC\n+\nII\n"))
            .collect::<String>()
            .into_bytes()
    };
    let mates = [("p", 77, "AC"), ("p", 141, "AC")];
    let cases = [
        (fastq("a"), Layout::Single, 1),
        ([fastq("a b"), b"@c\nAC\n+\nI".into()].concat(), Layout::Single, 2),
        (b">a\nAC\n>b\nAC\n".into(), Layout::Single, 1),
        (fastq("p/1 p/2"), Layout::Interleaved, 2),
        (fastq("p.1 p.2 q.1 q.2"), Layout::Interleaved, 4),
        (fastq("a p p q"), Layout::Interleaved, 3),
        (specimens::sam(&[("a", 4, "AC")]), Layout::Single, 1),
        (specimens::bam(&[("a", 4, "AC")]), Layout::Single, 1),
        (specimens::bam(&mates), Layout::Interleaved, 2),
    ];
    let mut rng = Rng::with_seed(69);
    for (bytes, layout, complete) in cases {
        let compressed = specimens::COMPRESSIONS.map(|(_, compress)| compress(&bytes));
        for bytes in compressed.iter().chain([&bytes]).cycle().take(60) {
            let reader =
                reader_of(PausingStream::new(bytes, &mut rng, false), 1 << 16, Role::Reads);
            let reader = ChunkReader::new(reader.unwrap(), layout);
            let chunks = std::iter::from_fn(|| reader.next_numbered()?.1.ok());
            let reads: usize = chunks.map(|chunk| chunk.records().len()).sum();
            assert_eq!(reads, complete, "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn a_stream_that_fails_is_blamed_for_the_bad_text_in_its_last_block() {
    let good = ">g\nACGT\n".repeat(20);
    for text in [format!(">a\nAC7T\n{good}"), format!("{good}>a\nAC7T\n{good}")] {
        let stream = PausingStream { pieces: [text.into_bytes().into()].into(), ends: false };
        let reader = reader_of(Box::new(stream), 1 << 16, Role::Reads).unwrap();
        let message = content_of(&reader).unwrap_err();
        assert!(message.contains("it would wait here"), "{message}");
    }
}
