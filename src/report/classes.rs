//! The rows of `classify`: for each read or pair, the label whose MEMs cover the most of it.

use std::io;

use super::label_list::LabelStyle;
use super::lineage::Lineages;
use super::sam::escape;
use super::{Fragment, Out};
use crate::input::Record;
use crate::search::{HitLabels, Hits, Labels};

pub struct Classifier<'a> {
    pub lineages: Lineages<'a>,
    style: LabelStyle<'a>,
    /// Whether rows end with the tied labels.
    lists: bool,
}

/// For each label, the bases of a fragment that its MEMs cover so far, and where the last of them ends.
#[derive(Default)]
struct Scores {
    by_label: Vec<(u64, u64)>,
    /// The labels that have any.
    scored: Vec<u32>,
}

impl Scores {
    fn add(&mut self, fragment: Fragment, labels: &mut HitLabels) {
        let mut origin = 0;
        for (record, hits) in fragment.reads() {
            for hit in hits {
                for &label in labels.next_hit() {
                    let (score, end) = &mut self.by_label[label as usize];
                    self.scored.extend((*score == 0).then_some(label));
                    // MEMs come in order of their starts, and so of their ends.
                    (*score, *end) = (
                        *score + (origin + hit.end) - (*end).max(origin + hit.start),
                        origin + hit.end,
                    );
                }
            }
            origin += record.letters.len() as u64;
        }
    }

    /// The top score and the next below it. Leaves the labels with the top one in `tied`, and starts afresh.
    fn take(&mut self, tied: &mut Vec<u32>) -> (u64, u64) {
        let top =
            self.scored.iter().map(|&label| self.by_label[label as usize].0).max().unwrap_or(0);
        let mut next = 0;
        tied.clear();
        for label in self.scored.drain(..) {
            match std::mem::take(&mut self.by_label[label as usize]).0 {
                score if score == top => tied.push(label),
                score => next = next.max(score),
            }
        }
        (top, next)
    }
}

impl<'a> Classifier<'a> {
    pub fn new(labels: &'a Labels, lists: bool) -> Self {
        Self {
            lineages: Lineages::new(&labels.names),
            style: LabelStyle::new(labels, false),
            lists,
        }
    }

    pub fn write_header(&self, out: &mut Out) -> io::Result<()> {
        out.text(b"#read\tlength\tlabel\tscore\tnext_score\tties\t");
        out.text(if self.lists { b"labels\t" } else { b"" }).end_row()
    }

    /// Writes the rows of some reads, and returns each row's taxon.
    pub fn write(
        &self,
        out: &mut Out,
        records: &[Record],
        hits: &Hits,
    ) -> io::Result<Vec<Option<usize>>> {
        let names = &self.style.labels.names;
        let mut scores = Scores { by_label: vec![(0, 0); names.len()], ..Scores::default() };
        let (mut labels, mut tied, mut taxa) =
            (HitLabels::new(hits, self.style.labels), Vec::new(), Vec::new());
        for fragment in Fragment::all(records, hits) {
            scores.add(fragment, &mut labels);
            let (top, next) = scores.take(&mut tied);
            let taxon = (!tied.is_empty()).then(|| self.lineages.common(&tied));
            let first = &fragment.records[0];
            out.field(&if fragment.records.len() > 1 { first.pair_name() } else { first.name() })
                .number(fragment.bases());
            let label = match tied[..] {
                [only] => Some(names.get(only as usize)),
                _ => taxon.map(|taxon| self.lineages.text(taxon)),
            };
            escape(&mut out.bytes, label.unwrap_or(b"*"), |_, byte| {
                byte.is_ascii_control() || label == Some(b"*")
            });
            out.text(b"\t").number(top).number(next).number(tied.len() as u64);
            if self.lists && tied.is_empty() {
                out.field(b"*");
            } else if self.lists {
                tied.sort_unstable();
                self.style.write(&mut out.bytes, &tied);
            }
            out.end_row()?;
            taxa.push(taxon);
        }
        Ok(taxa)
    }
}
