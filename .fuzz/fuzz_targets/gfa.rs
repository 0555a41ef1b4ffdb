//! Any bytes as a GFA file give paths or an error, and the same whatever their line ends.
#![no_main]

use memfind::Index;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let spell = |bytes: &[u8]| Index::spell_gfa(bytes).map_err(|error| error.to_string());
    let found = spell(bytes);
    if !bytes.contains(&b'\r') {
        let lines: Vec<&[u8]> = bytes.split(|&byte| byte == b'\n').collect();
        assert_eq!(found, spell(&lines.join(&b"\r\n"[..])));
    }
});
