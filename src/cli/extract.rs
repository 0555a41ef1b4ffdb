//! `memfind extract`

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use hashbrown::HashMap;

use super::console;
use super::find_index::{IndexArgs, quoted};
use super::options::{OutputArg, Threads, members};
use super::output::Output;
use crate::index::Sequences;
use crate::report::Out;

/// As `samtools faidx` wraps.
const LINE: usize = 60;
const LETTERS_AT_A_TIME: u64 = LINE as u64 * 10_000;

/// Print reference sequence from the index, as FASTA in upper case with N for unmatched letters
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  memfind extract -x ref.fa.mfi chr1:1001-2000 chrM\n  memfind extract -x pan.mfi --genome HG002#1"
)]
pub struct Args {
    /// NAME, NAME:FROM or NAME:FROM-TO, from 1 and inclusive, as for samtools faidx; {NAME} may stand for NAME [default: everything]
    ///
    /// 1,500 and 1.5k are numbers too. A name that has a colon goes in the braces.
    #[arg(value_name = "REGION")]
    regions: Vec<PathBuf>,
    #[command(flatten)]
    index: IndexArgs,
    /// All the sequences of an assembly, genome or label, before any regions; it may be repeated
    #[arg(long, value_name = "NAME")]
    genome: Vec<OsString>,
    #[command(flatten)]
    output: OutputArg,
    #[command(flatten)]
    threads: Threads,
}

pub fn run(mut args: Args) -> Result<()> {
    args.index.find(&mut args.regions)?;
    let mut output =
        Output::create_for_sequences(args.output.path(), &args.index.inputs_with(&[]))?;
    args.threads.start()?;
    let sequences = args.index.open_sequences()?;
    let all = 0..sequences.count();
    let mut is_whole = vec![args.genome.is_empty() && args.regions.is_empty(); sequences.count()];
    for name in &args.genome {
        for (is_whole, is_member) in is_whole.iter_mut().zip(members(&sequences, name)?) {
            *is_whole |= is_member;
        }
    }
    let whole = |sequence| (sequences.name(sequence), sequence, 0..sequences.len_of(sequence));
    let mut regions: Vec<(&[u8], usize, Range<u64>)> =
        all.clone().filter(|&sequence| is_whole[sequence]).map(whole).collect();
    if !args.regions.is_empty() {
        let numbers = all.map(|sequence| (sequences.name(sequence), sequence)).collect();
        for region in &args.regions {
            let (sequence, part) = resolve(region, &sequences, &numbers)?;
            regions.push((region.as_os_str().as_encoded_bytes(), sequence, part));
        }
    }
    output.write_with(|out| {
        regions
            .into_iter()
            .try_for_each(|(title, sequence, part)| write(out, &sequences, title, sequence, part))
    })?;
    output.finish()
}

fn write(
    out: &mut Out,
    sequences: &Sequences,
    title: &[u8],
    sequence: usize,
    part: Range<u64>,
) -> std::io::Result<()> {
    out.text(b">").field(title).end_row()?;
    for start in part.clone().step_by(LETTERS_AT_A_TIME as usize) {
        let letters = sequences.letters(sequence, start..part.end.min(start + LETTERS_AT_A_TIME));
        letters.chunks(LINE).try_for_each(|line| out.field(line).end_row())?;
    }
    Ok(())
}

/// A region's sequence and its part, from 0. A name may hold colons, and may be put in braces.
fn resolve(
    region: &Path,
    sequences: &Sequences,
    numbers: &HashMap<&[u8], usize>,
) -> Result<(usize, Range<u64>)> {
    let find = |name: &[u8]| {
        numbers
            .get(name)
            .or_else(|| numbers.get(name.strip_prefix(b"{")?.strip_suffix(b"}")?))
            .copied()
    };
    let text = region.as_os_str().as_encoded_bytes();
    let shown = text.escape_ascii();
    let colon = text.iter().rposition(|&byte| byte == b':');
    let part = colon.and_then(|colon| Some((find(&text[..colon])?, &text[colon + 1..])));
    let (sequence, bounds) = match (find(text), part) {
        (Some(sequence), None) => return Ok((sequence, 0..sequences.len_of(sequence))),
        (None, Some(part)) => part,
        (Some(_), Some((sequence, bounds))) => bail!(
            "{shown} is ambiguous; write {{{shown}}} or {{{}}}:{}",
            sequences.name(sequence).escape_ascii(),
            bounds.escape_ascii()
        ),
        (None, None) if region.is_file() => bail!(
            "{shown} is taken for a region; if it is the reference, write `-x {}`",
            quoted(region)
        ),
        (None, None) => bail!(
            "{shown}: the index has no such sequence; its first is {}",
            sequences.name(0).escape_ascii()
        ),
    };
    let len = sequences.len_of(sequence);
    let bounds = String::from_utf8_lossy(bounds).replace(',', "");
    let (from, to) = bounds.split_once('-').unwrap_or((&bounds, ""));
    let number =
        |text: &str, default: u64| if text.is_empty() { Some(default) } else { coordinate(text) };
    let (Some(from @ 1..), Some(last)) = (number(from, 1), number(to, u64::MAX)) else {
        bail!("{shown}: write a region as NAME:FROM-TO, counting from 1");
    };
    if last < from {
        bail!("{shown}: the region ends before it starts");
    } else if from > len || last > len && !to.is_empty() {
        console::warn(format_args!("{shown}: the sequence ends at {len}"));
    }
    Ok((sequence, (from - 1).min(len)..last.min(len)))
}

/// A whole number, which may be written as `1500`, `1.5k` or `15e2`, or with `M` or `G`.
fn coordinate(text: &str) -> Option<u64> {
    let text = text.to_ascii_lowercase();
    let (mantissa, unit) = text.split_at(text.find(['e', 'k', 'm', 'g']).unwrap_or(text.len()));
    let exponent: u32 = match unit {
        "" => 0,
        "k" => 3,
        "m" => 6,
        "g" => 9,
        _ => unit.strip_prefix('e')?.parse().ok()?,
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let scale = 10u64.checked_pow(exponent.checked_sub(fraction.len().try_into().ok()?)?)?;
    format!("{whole}{fraction}").parse::<u64>().ok()?.checked_mul(scale)
}
