//! A stream of bits, lowest first.

/// At least 57 bits starting at `bit`; zeros past the stream's end.
#[inline(always)]
pub fn bits_at(bytes: &[u8], bit: u64) -> u64 {
    let first = (bit / 8) as usize;
    bytes
        .get(first..first + 8)
        .and_then(<[u8]>::first_chunk)
        .map_or(0, |word| u64::from_le_bytes(*word))
        >> (bit % 8)
}

/// Sets the bits of a value of at most 57, starting at `bit`.
#[inline]
pub fn set_bits_at(bytes: &mut [u8], bit: u64, value: u64) {
    let shifted = value << (bit % 8);
    let rest = &mut bytes[(bit / 8) as usize..];
    match rest.first_chunk_mut() {
        Some(word) => *word = (u64::from_le_bytes(*word) | shifted).to_le_bytes(),
        None => rest.iter_mut().zip(shifted.to_le_bytes()).for_each(|(byte, bits)| *byte |= bits),
    }
}
