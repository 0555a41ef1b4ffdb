//! A damaged index, opened without its checksums, can be searched without a panic or a hang.
//!
//! The input is a list of edits to a fixture, as whole files would rarely get past the header.
#![no_main]

use memfind::{Engine, Index, Search};

const FIXTURES: [&[u8]; 4] = [
    include_bytes!("../../tests/fixtures/v4-pangenome.mfi"),
    include_bytes!("../../tests/fixtures/v3-forward.mfi"),
    include_bytes!("../../tests/fixtures/v3-outbreak.mfi"),
    include_bytes!("../../tests/fixtures/v1-forward.mfi"),
];
const READS: &str = include_str!("../../tests/fixtures/v1-reads.fa");

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, edits)) = input.split_first() else { return };
    let intact = FIXTURES[usize::from(choice & 3)];
    let mut bytes = intact.to_vec();
    for &[section, low, high, value] in edits.as_chunks().0 {
        let entry = 64 * usize::from(section % intact[12] + 1);
        let offset = u64::from_le_bytes(*intact[entry + 40..].first_chunk().unwrap()) as usize;
        bytes[(offset + usize::from(u16::from_le_bytes([low, high]))) % intact.len()] = value;
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let Ok(index) = Index::open_unverified(&file) else { return };

    let reads: Vec<&str> = READS.lines().skip(1).step_by(2).take(3).collect();
    let engine =
        [Engine::Auto, Engine::Auto, Engine::Pointers, Engine::Steps][usize::from(choice >> 2 & 3)];
    let search = Search::new(20).engine(engine).min_count(u64::from(choice >> 4 & 1) + 1);
    for mem in index.search(&reads, &search).unwrap().per_read().flatten().take(4) {
        assert!(
            index.locate(mem).take(40).all(|place| index.sequence_name(place.sequence).is_some())
        );
        assert!(mem.count() > 1000 || index.labels(mem).len() <= index.sequence_count());
    }
    let mut local = index.local_matches(&reads[..1], 30).unwrap().take(100);
    assert!(local.all(|(_, mem)| mem.end() <= reads[0].len()));
});
