//! Indexes a reference, and prints every place where each long MEM of a pattern occurs.
//!
//!     cargo run --release --example locate -- data/ref.fa AGCTTTTCATTCTGACTGCAACGGGCAATATG

use memfind::{IndexBuilder, Search};

fn main() -> anyhow::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [reference, pattern] = &arguments[..] else {
        anyhow::bail!("usage: locate REF.fa PATTERN")
    };

    let index = IndexBuilder::new().add_file(reference)?.build()?;
    let matches = index.search(&[pattern], &Search::new(20))?;
    for mem in matches.per_read().flatten() {
        println!("{}..{} occurs {} time(s)", mem.start(), mem.end(), mem.count());
        for place in index.locate(mem) {
            let name = index.sequence_name(place.sequence).unwrap_or_default();
            println!("  {}:{} {:?}", name.escape_ascii(), place.start, place.strand);
        }
    }
    Ok(())
}
