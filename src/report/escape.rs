//! Percent-escapes, for the bytes of a name that a format reserves.

#[inline]
pub fn has_reserved(text: &[u8], is_reserved: impl Fn(usize, u8) -> bool) -> bool {
    text.iter().enumerate().fold(false, |any, (at, &byte)| any | is_reserved(at, byte))
}

/// Appends text, with `%XX` for the bytes that `is_reserved` picks by their place and value.
pub fn escape(out: &mut Vec<u8>, text: &[u8], is_reserved: impl Fn(usize, u8) -> bool) {
    if !has_reserved(text, &is_reserved) {
        return out.extend_from_slice(text);
    }
    for (at, &byte) in text.iter().enumerate() {
        if is_reserved(at, byte) {
            out.extend(format!("%{byte:02X}").bytes());
        } else {
            out.push(byte);
        }
    }
}
