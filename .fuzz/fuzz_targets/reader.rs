//! Any bytes as a sequence file give the same records, or fail at the same record, wherever the blocks end.
//!
//! The input is the file, a role and a block size. needletail parses the whole records within each block. A block of
//! one byte holds none, so there the tolerant parser reads everything, as the naive implementation.
#![no_main]

use memfind::Index;

/// The record that a message names. One record may have several faults, of which the blocks decide the first.
fn place(message: String) -> Option<String> {
    let words = message.strip_prefix("file: ")?;
    let number = words.trim_start_matches("after ").strip_prefix("record ")?;
    Some(number.chars().take_while(char::is_ascii_digit).collect())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [bytes @ .., role, size] = input else { return };
    let read = |block_size| Index::read_in_blocks(bytes, block_size, *role).map_err(place);
    let found = read(2 + 4 * usize::from(*size));
    // A few compressed bytes can stand for too many to read one by one.
    let is_compressed = matches!(bytes, [0x1f | b'B' | 0xfd | 0x28 | 0x50..=0x5f, ..]);
    if is_compressed && !bytes.starts_with(b"BAM") {
        // Damage shows sooner or later, as far as the decoder reads ahead.
        assert_eq!(found.ok(), read(1 << 16).ok());
    } else {
        assert_eq!(found, read(1));
    }
});
