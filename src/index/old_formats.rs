//! All that is known of format versions 1 and 2. Only their reference is read, and `build/open.rs` indexes that again.
//!
//! In both, a section `reverse_bwt` marks a forward-only index, and the second number of `bwt` is its runs. Version 2 has
//! `sequences`, `labels`, `grammar` and `plain_text` as version 3 does. Version 1 has `grammar`, and a `sequences` of its own:
//!
//! | item | what it holds |
//! | --- | --- |
//! | array of bytes | The names, end to end |
//! | array of 8-byte words | Where each name starts, and where the last ends |
//! | ints | Each sequence's length |
//! | array of three 8-byte words each | Each segment's start in the text, its sequence, and its offset in that. A last entry starts at the text's end |

use super::catalog::{Catalog, Segment};
use super::{Reference, Sections, section};
use crate::error::Result;
use crate::store::{Decoder, Ints, Persist, Strings};

impl Sections {
    pub fn is_old(&self) -> bool {
        self.version < 3
    }

    /// Only version 2 had `--compact`, which left the k-mer filter out.
    pub(super) fn was_compact(&self) -> bool {
        self.version == 2 && self.decoder(section::FILTER).is_none()
    }

    /// Version 1 has no labels, and holds its text in the grammar alone. The reference of version 2 is read as that of 3.
    pub(super) fn reference_of_version_1(&self) -> Result<Reference> {
        let catalog = self.decoder(section::SEQUENCES).and_then(catalog_of_version_1);
        let catalog = catalog.ok_or_else(|| self.damaged(section::SEQUENCES))?;
        Ok(Reference::new(catalog, self.required(section::GRAMMAR)?, None))
    }
}

fn catalog_of_version_1(mut from: Decoder) -> Option<Catalog> {
    let names = from.array()?;
    let name_starts = from.array::<u64>()?;
    let lengths = Ints::decode(&mut from)?;
    let segments = from.array::<[u64; 3]>()?;
    if name_starts.iter().chain(segments.as_flattened()).any(|&number| number > 1 << 48) {
        return None;
    }
    let segments =
        segments.iter().map(|&[start, sequence, offset]| Segment { start, sequence, offset });
    Catalog::new(Strings::from_parts(names, &name_starts), lengths, &segments.collect::<Vec<_>>())
}
