//! Lists of labels, as a column or a tag.

use super::escape;
use crate::accel::LabelSet;
use crate::search::{Listing, MemLabels};
use crate::store::Strings;

/// How the labels are written.
pub struct LabelStyle {
    /// What comes before a list.
    tag: &'static [u8],
    /// Every label with a comma after it, so that consecutive ones are copied at once. Each one's start there, and the last one's end.
    joined: Vec<u8>,
    starts: Vec<usize>,
}

impl LabelStyle {
    /// A tag of PAF or SAM may hold printable ASCII alone.
    pub fn new(labels: &Strings, as_tag: bool) -> Self {
        let (mut joined, mut starts) = (Vec::new(), vec![0]);
        for name in (0..labels.len()).map(|label| labels.get(label)) {
            let is_reserved = |_, byte: u8| {
                b",%".contains(&byte)
                    || byte.is_ascii_control()
                    || as_tag && !byte.is_ascii()
                    || name == b"*"
            };
            escape(&mut joined, name, is_reserved);
            joined.push(b',');
            starts.push(joined.len());
        }
        Self { tag: if as_tag { b"lb:Z:" } else { b"" }, joined, starts }
    }

    /// Appends a list of one label or more, and a tab.
    pub fn write(&self, out: &mut Vec<u8>, labels: &LabelSet) {
        out.extend_from_slice(self.tag);
        labels.for_each_range(|range| {
            out.extend_from_slice(&self.joined[self.starts[range.start]..self.starts[range.end]]);
        });
        out.truncate(out.len() - usize::from(!labels.is_empty()));
        out.push(b'\t');
    }
}

/// The last column of each MEM's rows, if labels are shown.
pub struct LabelColumn<'a> {
    source: Option<(&'a LabelStyle, MemLabels<'a>)>,
    field: Vec<u8>,
}

impl<'a> LabelColumn<'a> {
    pub fn new(listing: &'a Listing<'a>, style: Option<&'a LabelStyle>) -> Self {
        Self {
            source: style.map(|style| (style, MemLabels::new(listing.index, &listing.matches))),
            field: Vec::new(),
        }
    }

    /// The next MEM's list alone.
    pub fn next_list(&mut self) -> Option<&[u8]> {
        let tag_len = self.source.as_ref()?.0.tag.len();
        self.next_mem().map(|field| &field[tag_len..field.len() - 1])
    }

    /// The next MEM's field, with its tab.
    #[inline]
    pub fn next_mem(&mut self) -> Option<&[u8]> {
        let (style, labels) = self.source.as_mut()?;
        self.field.clear();
        style.write(&mut self.field, labels.next_mem());
        Some(&self.field)
    }
}
