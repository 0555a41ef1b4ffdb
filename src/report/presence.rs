//! The rows of `presence`: each label's covered bases and longest match, or a bedGraph of how many labels cover each base.

use std::io;

use super::{Out, write_label};
use crate::input::Record;
use crate::search::Presence;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PresenceRows {
    Labels,
    Track,
}

impl PresenceRows {
    pub fn write_header(self, out: &mut Out) -> io::Result<()> {
        let columns: &[u8] = match self {
            Self::Labels => b"#query\tlength\tlabel\tcovered_bases\tlongest",
            Self::Track => b"#query\tstart\tend\tlabels",
        };
        out.field(columns).end_row()
    }

    pub fn write(self, out: &mut Out, query: &Record, presence: &Presence) -> io::Result<()> {
        let name = query.name();
        let len = query.letters.len() as u64;
        match self {
            Self::Labels if presence.covered_bases().len() == 0 => {
                out.field(&name).number(len).field(b"*").number(0).number(0).end_row()
            }
            Self::Labels => {
                let mut rows = presence.covered_bases().zip(presence.longest_matches());
                rows.try_for_each(|((label, bases), (_, longest))| {
                    write_label(out.field(&name).number(len), label);
                    out.number(bases).number(longest).end_row()
                })
            }
            Self::Track => presence.track().iter().try_for_each(|stretch| {
                out.field(&name).number(stretch.start.into()).number(stretch.end.into());
                out.number(stretch.labels.into()).end_row()
            }),
        }
    }
}
