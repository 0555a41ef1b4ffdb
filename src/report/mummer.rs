//! The output of MUMmer 3's `mummer`: a header for each strand of each query sequence, and its matches.

use std::io;

use super::Out;
use crate::index::FlatReference;
use crate::mummer::{Match, Tile};
use crate::search::Strand;
use crate::seq::Position;
use crate::store::Strings;

/// A number takes at least this many columns.
const WIDTH: u32 = 8;

/// What `mummer`'s options ask for.
#[derive(Clone, Copy)]
pub struct Style {
    /// The length to which the reference's names are padded, if rows start with them.
    pub name_width: Option<usize>,
    /// Count a reverse strand's places from the forward strand's start.
    pub forward_places: bool,
    pub query_lengths: bool,
    pub letters: bool,
}

/// Writes the matches of some tiles, and the headers that come between them.
pub struct MummerWriter<'a> {
    pub style: Style,
    pub reference: &'a FlatReference,
    /// The query sequences' names and lengths.
    pub names: &'a Strings,
    pub lens: &'a [u64],
    pub tiles: &'a [Tile],
    /// The tiles that are past their headers.
    pub started: usize,
}

fn column(out: &mut Out, number: u64, after: &[u8]) {
    let padding = WIDTH.saturating_sub(number.max(1).ilog10() + 1);
    out.text(&[b' '; WIDTH as usize][..padding as usize]).digits(number).text(after);
}

impl MummerWriter<'_> {
    pub fn write(&mut self, out: &mut Out, matches: &[Match]) -> io::Result<()> {
        let catalog = &self.reference.catalog;
        let text = self.reference.letters();
        for &Match { tile, at, position: Position(position), len } in matches {
            self.write_headers(out, tile + 1)?;
            let tile = &self.tiles[tile];
            let (sequence, start) = catalog.place(catalog.segment_at(position), position);
            if let Some(width) = self.style.name_width {
                let end = out.bytes.len() + width + 4;
                out.text(b"  ").text(catalog.name(sequence)).bytes.resize(end, b' ');
            }
            column(out, start + 1, b"  ");
            let place = at - tile.origin;
            let is_mirrored = self.style.forward_places && tile.strand == Strand::Reverse;
            column(
                out,
                if is_mirrored { self.lens[tile.sequence] - place } else { place + 1 },
                b"  ",
            );
            column(out, len, b"\n");
            if self.style.letters {
                out.bytes.extend(
                    (position..position + len).map(|at| b"acgt"[usize::from(text.letter(at))]),
                );
                out.text(b"\n");
            }
            out.drain_if_full()?;
        }
        Ok(())
    }

    /// Writes the headers that are due among the first `count` tiles.
    pub fn write_headers(&mut self, out: &mut Out, count: usize) -> io::Result<()> {
        while self.started < count {
            let tile = &self.tiles[self.started];
            self.started += 1;
            if tile.is_first {
                out.text(b"> ").text(self.names.get(tile.sequence));
                out.text(if tile.strand == Strand::Reverse { b" Reverse" } else { b"" });
                if self.style.query_lengths {
                    out.text(b"  Len = ").digits(self.lens[tile.sequence]);
                }
                out.text(b"\n").drain_if_full()?;
            }
        }
        Ok(())
    }
}
