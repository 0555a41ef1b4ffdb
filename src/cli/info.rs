//! `memfind info`

use std::path::PathBuf;

use anyhow::Result;
use serde_json::{Map, Value, json};

use super::find_index::{self, IndexArgs};
use super::options::Threads;
use super::output::Output;
use super::usage;
use crate::index::{Direction, FORMAT_VERSION};

/// Verify an index, and print its sizes
#[derive(clap::Args)]
#[command(mut_arg("no_verify", |arg| arg.hide(true)))]
#[command(
    after_help = "In the paper's terms, bases is n, runs is r, reverse_runs is r-bar and rules is g.\n\nExample:\n  memfind info ref.fa.mfi"
)]
pub struct Args {
    /// The index, in place of -x
    #[arg(value_name = "INDEX", conflicts_with = "paths")]
    path: Option<PathBuf>,
    #[command(flatten)]
    index: IndexArgs,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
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
    let output = Output::create(None, std::slice::from_ref(path))?;
    args.threads.start()?;
    let index = find_index::open(path, true)?;
    let (catalog, grammar) = (&index.reference.catalog, &index.reference.grammar);
    let sizes: Vec<(String, usize)> =
        index.sections().into_iter().map(|(name, section)| (name, section.size())).collect();
    let facts = [
        ("format_version", json!(FORMAT_VERSION)),
        ("forward_only", json!(index.is_forward_only())),
        ("sequences", json!(catalog.len())),
        ("bases", json!(catalog.bases())),
        ("runs", json!(index.rindex(Direction::Left).bwt.runs())),
        ("reverse_runs", json!(index.rindex(Direction::Right).bwt.runs())),
        ("rules", json!(grammar.rules())),
        ("height", json!(grammar.height())),
        ("total_bytes", json!(index.file_len())),
    ];
    let text = if args.json {
        let mut object: Map<String, Value> =
            facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
        object.insert("bytes".into(), sizes.into_iter().collect());
        format!("{:#}\n", Value::Object(object))
    } else {
        let facts = facts.into_iter().map(|(name, value)| format!("{name}\t{value}\n"));
        facts
            .chain(sizes.into_iter().map(|(name, size)| format!("bytes.{name}\t{size}\n")))
            .collect()
    };
    output.finish_with(text.as_bytes())
}
