//! The reads at each taxon, and Kraken's report of them.

use std::cmp::Reverse;
use std::io;

use super::Out;
use super::escape;
use crate::classify::{ROOT, Tree};

pub struct TaxonCounts<'a> {
    tree: &'a Tree,
    direct: Vec<u64>,
    unclassified: u64,
}

/// A row that is still to be written.
struct PendingRow {
    node: usize,
    depth: usize,
    /// The letter of the nearest rank at it or above it, and how far above it that is.
    rank: u8,
    distance: u64,
}

impl<'a> TaxonCounts<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, direct: vec![0; tree.nodes.len()], unclassified: 0 }
    }

    /// Counts a read at its place in the tree, or as unclassified.
    pub fn add(&mut self, node: Option<usize>) {
        *node.map_or(&mut self.unclassified, |node| &mut self.direct[node]) += 1;
    }

    /// The reads that are classified, and all reads.
    pub fn totals(&self) -> (u64, u64) {
        let classified = self.direct.iter().sum();
        (classified, classified + self.unclassified)
    }

    pub fn write_report(&self, out: &mut Out) -> io::Result<()> {
        let nodes = &self.tree.nodes;
        let mut within = self.direct.clone();
        let mut children = vec![Vec::new(); nodes.len()];
        for node in (1..nodes.len()).rev() {
            within[nodes[node].parent] += within[node];
            children[nodes[node].parent].extend((within[node] > 0).then_some(node));
        }
        let all = (within[ROOT] + self.unclassified).max(1) as f64;
        let counts = |out: &mut Out, within: u64, direct: u64| {
            out.field(format!("{:6.2}", 100.0 * within as f64 / all).as_bytes())
                .number(within)
                .number(direct);
        };
        counts(out, self.unclassified, self.unclassified);
        out.field(b"U\t0\tunclassified").end_row()?;
        let mut waiting = vec![PendingRow { node: ROOT, depth: 0, rank: b'R', distance: 0 }];
        while let Some(PendingRow { node, depth, rank, distance }) = waiting.pop() {
            counts(out, within[node], self.direct[node]);
            match distance {
                0 => out.field(&[rank]),
                _ => out.text(&[rank]).number(distance),
            };
            out.number(nodes[node].number.into()).text(&b"  ".repeat(depth));
            // Readers of tables take a leading quote for the start of a quoted field.
            escape(&mut out.bytes, &nodes[node].name, |at, byte| {
                byte.is_ascii_control() || at == 0 && byte == b'"'
            });
            out.text(b"\t").end_row()?;
            children[node].sort_by_key(|&child| (within[child], Reverse(child)));
            waiting.extend(children[node].iter().map(|&child| PendingRow {
                node: child,
                depth: depth + 1,
                rank: nodes[child].rank.unwrap_or(rank),
                distance: if nodes[child].rank.is_some() { 0 } else { distance + 1 },
            }));
        }
        Ok(())
    }
}
