//! The reader at every block size, so that each oddity meets a boundary.

mod mates;
mod pairs;
mod pauses;
#[path = "../../../tests/common/specimens.rs"]
mod specimens;
mod well_formed;

use super::*;

/// Each record's name, letters, qualities and text, and whether there was a warning.
type Content = (Vec<[Vec<u8>; 4]>, bool);

fn reader(bytes: &[u8], block_size: usize, role: Role) -> Result<Reader, String> {
    reader_of(Box::new(std::io::Cursor::new(bytes.to_vec())), block_size, role)
}

fn reader_of(stream: decode::Stream, block_size: usize, role: Role) -> Result<Reader, String> {
    let source = source::Source::from_stream(stream, block_size);
    Ok(Reader::new("file".into(), source.map_err(|error| error.to_string())?, role))
}

fn read(bytes: &[u8], block_size: usize, role: Role) -> Result<Content, String> {
    content_of(&reader(bytes, block_size, role)?)
}

fn content_of(reader: &Reader) -> Result<Content, String> {
    let mut all = Content::default();
    while let Some(batch) = reader.next_batch().map_err(|error| error.to_string())? {
        all.1 |= batch.warning.is_some();
        for record in batch.records() {
            if !record.continues {
                all.0.push([
                    record.name().into(),
                    Vec::new(),
                    record.qualities.into(),
                    record.text.into(),
                ]);
            }
            all.0.last_mut().unwrap()[1].extend(record.letters);
        }
    }
    Ok(all)
}

fn names_and_letters(content: &Content) -> Vec<&[Vec<u8>]> {
    content.0.iter().map(|record| &record[..2]).collect()
}

#[test]
fn valid_files_read_as_their_clean_form_wherever_blocks_end() {
    for specimen in specimens::valid() {
        let expected = read(specimen.clean.as_bytes(), 1, Role::Reads).unwrap();
        assert_eq!(expected.0.len(), specimen.clean.matches('>').count());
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
            let loses_tags = role == Role::Copies && ["BAM", "SAM"].contains(&specimen.what);
            assert_eq!(found.1, specimen.warns || loses_tags, "{}", specimen.what);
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
                read(&twice[..cut], 64, Role::Reads).is_ok_and(|(_, warns)| !warns),
                cut == stream.len(),
                "{name} cut at {cut}"
            );
        }
    }
}

/// In blocks of one byte nothing can be guessed, so the tolerant parser is the twin of the fast path.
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
            let (at, odd) =
                (rng.usize(..text.len() - 1), rng.choice(*b"\n\n\r\r@+>; \tAI\xef").unwrap());
            text.splice(at..at + rng.usize(..2), rng.bool().then_some(odd));
        }
        let (plain, fast) =
            (read(&text, 1, Role::Copies), read(&text, rng.usize(30..900), Role::Copies));
        assert_eq!(plain.ok(), fast.ok(), "{}", text.escape_ascii());
    }
}
