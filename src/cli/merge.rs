//! `memfind merge`: a k-way merge that holds one row of each input.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::BufRead;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use hashbrown::HashMap;

use super::options::OutputArg;
use super::output::{self, Output};
use super::{console, reads, usage};
use crate::index::UniqueNames;
use crate::input::open_decoded;
use crate::report::Out;
use crate::report::shard_tsv::{self, ShardReader, ShardRow};

/// Combine the MEMs that were found in several shards into those of the whole reference
#[derive(clap::Args)]
#[command(after_help = "Example:
  memfind query -x a.mfi --for-merge reads.fq > a.tsv
  memfind query -x b.mfi --for-merge reads.fq > b.tsv
  memfind merge a.tsv b.tsv > mems.tsv")]
pub struct Args {
    /// The output of `query --for-merge` for each shard, on the same reads with the same -L and -p
    #[arg(value_name = "TSV", required = true)]
    inputs: Vec<PathBuf>,
    /// Write output that can be merged again
    #[arg(long)]
    for_merge: bool,
    #[command(flatten)]
    output: OutputArg,
}

struct ShardFile<R> {
    label: String,
    reader: ShardReader<R>,
    /// Its sequences' names among those of all shards.
    names: HashMap<Vec<u8>, Vec<u8>>,
}

/// A MEM's place in the order of merging.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct MemKey {
    read: u64,
    start: u64,
    end: Reverse<u64>,
}

/// The MEM of a shard's current row.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct NextMem {
    key: MemKey,
    shard: usize,
    count: u64,
}

pub fn run(args: Args) -> Result<()> {
    reads::check_inputs(&args.inputs)?;
    let mut output = Output::create(args.output.path(), &args.inputs)?;
    let mut shards: Vec<ShardFile<_>> = Vec::new();
    for (number, path) in args.inputs.iter().enumerate() {
        let label = path.display().to_string();
        if args.inputs[..number].iter().any(|earlier| output::same_file(earlier, path)) {
            usage!("{label} is given twice, which would double its counts");
        }
        let reader = open_decoded(path).and_then(ShardReader::new).context(label.clone())?;
        if let Some(first) = shards.first().filter(|first| first.reader.settings != reader.settings)
        {
            bail!("{} and {label} differ in -L, -p or the strands of their indexes", first.label);
        }
        shards.push(ShardFile { label, reader, names: HashMap::new() });
    }
    let names =
        shards.iter().map(|shard| shard.reader.sequences.iter().map(Vec::as_slice).collect());
    let unique = UniqueNames::of_shards(&names.collect::<Vec<_>>());
    unique.warning.iter().for_each(console::warn);
    let mut names = unique.names.iter().cloned();
    for shard in &mut shards {
        shard.names =
            std::mem::take(&mut shard.reader.sequences).into_iter().zip(&mut names).collect();
    }
    output.write_with(|out| {
        if args.for_merge {
            shard_tsv::write_header(
                out,
                shards[0].reader.settings,
                unique.names.iter().map(Vec::as_slice),
            )?;
        }
        merge(out, &mut shards, args.for_merge)?;
        let first = &shards[0];
        if let Some(other) =
            shards.iter().find(|shard| shard.reader.summary != first.reader.summary)
        {
            bail!("{} and {} are not from the same reads", first.label, other.label);
        }
        Ok(if args.for_merge { first.reader.summary.write(out) } else { Ok(()) }?)
    })?;
    output.finish()
}

/// Visits MEMs by read, start and falling end. One is then contained in another exactly when it
/// ends by the end of the last one kept.
fn merge<R: BufRead>(out: &mut Out, shards: &mut [ShardFile<R>], numbered: bool) -> Result<()> {
    let entry = |number: usize, shard: &ShardFile<R>| {
        let ShardRow { read, start, end, count } = shard.reader.row?;
        let key = MemKey { read, start, end: Reverse(end) };
        Some(Reverse(NextMem { key, shard: number, count }))
    };
    let mut heap: BinaryHeap<_> =
        shards.iter().enumerate().filter_map(|(number, shard)| entry(number, shard)).collect();
    let positions = shards[0].reader.settings.positions;
    let mut covered = (0, 0);
    let mut equal = Vec::new();
    while let Some(&Reverse(NextMem { key, .. })) = heap.peek() {
        let MemKey { read, start, end: Reverse(end) } = key;
        let mut total = 0u64;
        while let Some(&Reverse(next)) = heap.peek()
            && next.key == key
        {
            heap.pop();
            total = total.saturating_add(next.count);
            equal.push(next.shard);
        }
        let mut wanted = if (read, end) > covered { positions.max(1) } else { 0 };
        covered = covered.max((read, end));
        for number in equal.drain(..) {
            let ShardFile { label, reader, names } = &mut shards[number];
            let first = reader.row;
            while reader.row == first {
                if wanted > 0 {
                    wanted -= 1;
                    let fields = reader.fields();
                    out.field(fields[0]).number(start).number(end).number(total);
                    if let [_, _, _, _, name, strand, position, _] = fields[..] {
                        let name = names
                            .get(name)
                            .ok_or_else(|| reader.fault("its sequence is not in the header"))
                            .with_context(|| label.clone())?;
                        out.field(name).field(strand).field(position);
                    }
                    if numbered { out.number(read) } else { &mut *out }.end_row()?;
                }
                reader.advance().with_context(|| label.clone())?;
            }
            heap.extend(entry(number, &shards[number]));
        }
    }
    Ok(())
}
