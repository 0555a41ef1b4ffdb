//! The reader at every block size, so that each oddity meets a boundary.

mod mates;
mod pairs;
mod pauses;
#[path = "../../../tests/common/specimens.rs"]
mod specimens;
mod well_formed;

use super::content::{Content, content_of, read, reader, reader_of};
use super::*;

fn names_and_letters(content: &Content) -> Vec<[&[u8]; 2]> {
    content.records.iter().map(|record| [&record.name[..], &record.letters]).collect()
}

#[test]
fn valid_files_read_as_their_clean_form_wherever_blocks_end() {
    for specimen in specimens::valid() {
        let expected = read(specimen.clean.as_bytes(), 1, Role::Reads).unwrap();
        assert_eq!(expected.records.len(), specimen.clean.matches('>').count());
        for (block_size, role) in
            (1..420).zip([Role::Reference, Role::Reads, Role::Copies].into_iter().cycle())
        {
            let found = read(&specimen.bytes, block_size, role)
                .unwrap_or_else(|error| panic!("{}: {error}", specimen.what));
            assert_eq!(
                names_and_letters(&found),
                names_and_letters(&expected),
                "{} in blocks of {block_size}",
                specimen.what
            );
            assert_eq!(found.has_warning, specimen.warns, "{}", specimen.what);
        }
    }
}

#[test]
fn invalid_files_name_record_and_cause_wherever_blocks_end() {
    for (bytes, words) in specimens::invalid() {
        for (block_size, role) in (1..420).zip([Role::Reference, Role::Reads].into_iter().cycle()) {
            let message = read(&bytes, block_size, role).expect_err(words);
            assert!(message.contains(words), "{words}, in blocks of {block_size}: {message}");
        }
    }
}

#[test]
fn a_compressed_stream_cut_at_any_byte_is_refused_or_draws_a_warning() {
    let text = specimens::fastq();
    for (name, compress) in specimens::COMPRESSIONS {
        let stream = compress(text.as_bytes());
        let twice = stream.repeat(2);
        for cut in 1..twice.len() {
            assert_eq!(
                read(&twice[..cut], 64, Role::Reads).is_ok_and(|content| !content.has_warning),
                cut == stream.len(),
                "{name} cut at {cut}"
            );
        }
    }
}

/// In blocks of one byte nothing can be guessed, so the tolerant parser reads it all, as the naive implementation.
#[test]
fn the_fast_path_agrees_with_the_tolerant_parser_on_damaged_text() {
    let mut rng = fastrand::Rng::with_seed(10);
    let texts = [
        specimens::fastq(),
        specimens::fastq().replace('\n', "\r\n"),
        specimens::fasta(),
        "@a\nAC\n+\n@I\n@\n\n+\n\n".repeat(3),
    ];
    for _ in 0..6000 {
        let mut text = texts[rng.usize(..texts.len())].repeat(2).into_bytes();
        for _ in 0..rng.u8(..4) {
            let at = rng.usize(..text.len() - 1);
            let odd = rng.choice(*b"\n\n\r\r@+>; \tAI\xef").unwrap();
            text.splice(at..at + rng.usize(..2), rng.bool().then_some(odd));
        }
        let naive = read(&text, 1, Role::Copies);
        let fast = read(&text, rng.usize(30..900), Role::Copies);
        assert_eq!(naive.ok(), fast.ok(), "{}", text.escape_ascii());
    }
}
