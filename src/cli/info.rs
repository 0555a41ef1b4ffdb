//! `memfind info`

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::find_index::{self, IndexArgs};
use super::options::Threads;
use super::output::Output;
use super::usage;
use crate::index::Sequences;
use crate::report::write_label;

/// Verify an index, and print its sizes
#[derive(clap::Args)]
#[command(mut_arg("no_verify", |arg| arg.hide(true)))]
#[command(mut_arg("paths", |arg| arg.help("An index, or a reference FASTA [default: $MEMFIND_INDEX, else the only *.mfi here]")))]
#[command(after_help = "\
Fields:
  format_version          The version of the file's format
  sequences, bases        How many the index has; bases is the paper's n
  genomes, assemblies,    How many of each the sequences are grouped into
    labels
  forward_only, compact   Whether it was built with that option
  reference, novel_bases  The assembly that is the reference, and the bases that do not lift to
                          it. Without one they are *, or null in JSON
  runs, reverse_runs      The runs in the BWT of the text and of its reverse: r and r-bar
  rules, height           The grammar's rules and leaves, and its height. A leaf holds some 220
                          letters, so rules is not the paper's g
  grammar_symbols         All the symbols and letters on their right sides: the paper's g
  total_bytes, bytes.*    The size of the file, and of each section

Example:
  memfind info ref.fa.mfi")]
pub struct Args {
    /// The index, in place of -x
    #[arg(value_name = "INDEX", conflicts_with = "paths")]
    path: Option<PathBuf>,
    #[command(flatten)]
    index: IndexArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Instead, a row for each sequence: name, length, assembly, genome, label
    #[arg(long, conflicts_with = "json")]
    sequences: bool,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(mut args: Args) -> Result<()> {
    if args.path.is_none() {
        args.index.find(&mut Vec::new())?;
    }
    let [path] = &[args.path.as_slice(), args.index.paths()].concat()[..] else {
        usage!("info describes one index at a time");
    };
    let output = Output::stdout(std::slice::from_ref(path))?;
    args.threads.start()?;
    let sections = find_index::sections(path)?.sections;
    sections.verify(|_| true)?;
    if args.sequences {
        return list_sequences(&Sequences::new(vec![sections.reference()?]), output);
    }
    let reference = sections.reference()?;
    let [runs, reverse_runs] = sections.runs()?;
    let catalog = &reference.catalog;
    let grammar = &reference.grammar;
    let labelling = reference.labelling();
    let lift = reference.lift.as_ref();
    let sizes: Vec<(String, usize)> =
        sections.list.iter().map(|section| (section.name.clone(), section.bytes.len())).collect();
    let facts = [
        ("format_version", json!(sections.version)),
        ("forward_only", json!(sections.is_forward_only())),
        ("sequences", json!(catalog.len())),
        ("bases", json!(catalog.bases())),
        ("runs", json!(runs)),
        ("reverse_runs", json!(reverse_runs)),
        ("rules", json!(grammar.rules())),
        ("height", json!(grammar.height())),
        ("total_bytes", json!(sections.file_len())),
        ("grammar_symbols", json!(grammar.rule_symbols() + grammar.leaf_letters())),
        ("genomes", json!(labelling.genomes.names.len())),
        ("labels", json!(labelling.labels.names.len())),
        ("assemblies", json!(reference.assemblies().names.len())),
        ("compact", json!(sections.is_compact()?)),
        ("reference", json!(lift.map(|lift| String::from_utf8_lossy(lift.name())))),
        (
            "novel_bases",
            json!(lift.map(|lift| catalog.bases().saturating_sub(lift.lifted_bases()))),
        ),
    ];
    let text = if args.json {
        let mut object: Map<String, Value> =
            facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        object.insert("bytes".into(), sizes.into_iter().collect());
        format!("{:#}\n", Value::Object(object))
    } else {
        let facts = facts.into_iter().map(|(name, value)| match value {
            Value::Null => format!("{name}\t*\n"),
            Value::String(text) => format!("{name}\t{text}\n"),
            _ => format!("{name}\t{value}\n"),
        });
        facts
            .chain(sizes.into_iter().map(|(name, size)| format!("bytes.{name}\t{size}\n")))
            .collect()
    };
    output.finish_with(text.as_bytes())
}

fn list_sequences(sequences: &Sequences, mut output: Output) -> Result<()> {
    output.write_with(|out| {
        sequences.entries().try_for_each(|entry| {
            out.field(entry.name).number(entry.len);
            for group in [entry.assembly, entry.genome, entry.label] {
                write_label(out, group);
            }
            out.end_row()
        })
    })?;
    output.finish()
}
