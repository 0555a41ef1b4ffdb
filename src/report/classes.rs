//! The rows of `classify`, one for each read or pair: memfind's own, or Kraken 2's.

use std::io;

use super::label_list::LabelStyle;
use super::{FragmentMems, Out, write_label};
use crate::classify::{Classifier, Judge, Rules, Sample, WithQualities};
use crate::input::Record;
use crate::search::{Listing, Search};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ClassFormat {
    /// With `lists`, rows end with the tied labels.
    Tsv {
        lists: bool,
    },
    Kraken,
}

pub struct ClassRows<'a> {
    classifier: &'a Classifier,
    rules: &'a Rules,
    search: &'a Search,
    format: ClassFormat,
    style: LabelStyle,
}

fn with_qualities<'r>(read: &Record<'r>) -> WithQualities<'r> {
    WithQualities { letters: read.letters, qualities: read.qualities }
}

fn write_name(out: &mut Out, fragment: FragmentMems) {
    let first = &fragment.records[0];
    out.field(&if fragment.records.len() > 1 { first.pair_name() } else { first.name() });
}

impl<'a> ClassRows<'a> {
    pub fn new(
        classifier: &'a Classifier,
        rules: &'a Rules,
        search: &'a Search,
        format: ClassFormat,
    ) -> Self {
        Self {
            classifier,
            rules,
            search,
            format,
            style: LabelStyle::new(&classifier.labels, false),
        }
    }

    pub fn write_header(&self, out: &mut Out) -> io::Result<()> {
        let lists = self.format == ClassFormat::Tsv { lists: true };
        out.text(b"#read\tlength\tlabel\tscore\tnext_score\tties\t")
            .end_row_with(lists.then_some(b"labels\t"))
    }

    /// Writes the rows of some reads, adds those to a sample if there is one, and returns each row's place in the tree.
    pub fn write(
        &self,
        out: &mut Out,
        records: &[Record],
        listing: &Listing,
        sample: Option<&Sample>,
    ) -> io::Result<Vec<Option<usize>>> {
        let mut judge =
            self.classifier.new_judge(self.rules, self.search, &listing.matches, sample);
        let mut mem_list = Vec::new();
        let row = |fragment| {
            let node = match self.format {
                ClassFormat::Tsv { lists } => self.write_tsv(out, fragment, &mut judge, lists),
                ClassFormat::Kraken => self.write_kraken(out, fragment, &mut judge, &mut mem_list),
            };
            out.end_row().map(|()| node)
        };
        let nodes = FragmentMems::all(records, listing).map(row).collect();
        judge.finish();
        nodes
    }

    fn write_tsv<'r>(
        &self,
        out: &mut Out,
        fragment: FragmentMems<'r>,
        judge: &mut Judge<'r>,
        lists: bool,
    ) -> Option<usize> {
        fragment
            .reads()
            .for_each(|(read, mems)| judge.add_read(with_qualities(read), mems, |_, _| ()));
        let verdict = judge.verdict();
        let label = self.classifier.label(&judge.scorer.tied, verdict.node);
        write_name(out, fragment);
        out.number(fragment.bases());
        match label {
            Some(label) => write_label(out, label),
            None => {
                out.field(b"*");
            }
        }
        out.number(verdict.score).number(verdict.next_score).number(judge.scorer.tied.len() as u64);
        if lists && judge.scorer.tied.is_empty() {
            out.field(b"*");
        } else if lists {
            self.style.write(&mut out.bytes, &judge.scorer.tied);
        }
        verdict.node
    }

    /// `mem_list` is scratch space for the last column.
    fn write_kraken<'r>(
        &self,
        out: &mut Out,
        fragment: FragmentMems<'r>,
        judge: &mut Judge<'r>,
        mem_list: &mut Vec<u8>,
    ) -> Option<usize> {
        let tree = &self.classifier.tree;
        let add_item = |list: &mut Vec<u8>, taxid: u32, bases: u64| {
            list.extend_from_slice(itoa::Buffer::new().format(taxid).as_bytes());
            list.push(b':');
            list.extend_from_slice(itoa::Buffer::new().format(bases).as_bytes());
            list.push(b' ');
        };
        mem_list.clear();
        for (read, mems) in fragment.reads() {
            if !mem_list.is_empty() {
                mem_list.extend_from_slice(b"|:| ");
            }
            let start = mem_list.len();
            judge.add_read(with_qualities(read), mems, |mem, labels| {
                add_item(mem_list, tree.nodes[tree.common(labels)].number, mem.end - mem.start);
            });
            if mem_list.len() == start {
                add_item(mem_list, 0, read.letters.len() as u64);
            }
        }
        let node = judge.verdict().node;
        out.field(if node.is_some() { b"C" } else { b"U" });
        write_name(out, fragment);
        out.number(node.map_or(0, |node| tree.nodes[node].number.into()));
        for (mate, read) in fragment.records.iter().enumerate() {
            out.text(if mate > 0 { b"|" } else { b"" }).digits(read.letters.len() as u64);
        }
        out.text(b"\t").field(mem_list.trim_ascii_end());
        node
    }
}
