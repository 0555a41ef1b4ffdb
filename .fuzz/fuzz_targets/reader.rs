//! Any bytes as a sequence file give the same records or an error, wherever the blocks end. FASTA and FASTQ fail at the same record.
//!
//! The input is the file, a role and a block size. needletail parses the whole records within each block. A block of
//! one byte holds none, so there the tolerant parser reads everything, as the naive implementation.
#![no_main]

use memfind::Index;

/// The first two of the five roles.
const REFERENCE: u8 = 0;
const READS: u8 = 1;

/// The record that a message names. One record may have several faults, of which the blocks decide the first.
fn place(message: String) -> Option<String> {
    let words = message.strip_prefix("file: ")?;
    let number = words.trim_start_matches("after ").strip_prefix("record ")?;
    Some(number.chars().take_while(char::is_ascii_digit).collect())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [bytes @ .., role, size] = input else { return };
    let role = role % 5;
    let read = |block_size| {
        let mut content = Index::read_in_blocks(bytes, block_size, role).map_err(place)?;
        // Records that are parsed in place have more than these roles ask for.
        for record in content.records.iter_mut().filter(|_| role == REFERENCE || role == READS) {
            let header_len = record.text.iter().take_while(|byte| !b"\r\n".contains(byte)).count();
            record.text.truncate(if role == REFERENCE { header_len } else { 0 });
            record.qualities.clear();
        }
        Ok::<_, Option<String>>(content)
    };
    let found = read(2 + 4 * usize::from(*size));
    match bytes {
        // FASTA or FASTQ, but for what starts like SAM's header.
        [b'>', ..] | [b'@', ..=b'@' | b'['.., ..] => assert_eq!(found, read(1)),
        // A few compressed bytes can stand for too many to read one by one.
        [0x1f | 0xfd | 0x28 | 0x50..=0x5f, ..] | [b'B', b'Z', ..] => {
            assert_eq!(found.ok(), read(1 << 16).ok());
        }
        // A block of BAM or SAM is cut into records before any is unpacked, so a later fault may be the one reported.
        _ => assert_eq!(found.ok(), read(1).ok()),
    }
});
