//! The `memfind` command: one file per subcommand, and what they share.

mod abort;
mod align;
mod chunks;
mod classify;
mod console;
mod extract;
mod figure;
mod filter;
mod find_index;
mod index;
mod info;
mod manual;
mod merge;
mod ms;
mod mummer;
mod options;
mod output;
mod pairs;
mod pipeline;
mod plot;
mod presence;
mod query;
mod reads;
mod reference;
mod split;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Find the long maximal exact matches (MEMs) between reads and a genome or pangenome
#[derive(Parser)]
#[command(name = "memfind", version, max_term_width = 100, args_override_self = true)]
#[command(
    after_help = "Example:\n  memfind index ref.fa\n  memfind query -L 40 reads.fq > mems.tsv"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print errors only: no notes, warnings or progress
    #[arg(short, long, global = true, display_order = 900)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Index(index::Args),
    Query(query::Args),
    Align(align::Args),
    Filter(filter::Args),
    Classify(classify::Args),
    Presence(presence::Args),
    Ms(ms::Args),
    Mummer(mummer::Args),
    Plot(plot::Args),
    Extract(extract::Args),
    Info(info::Args),
    Split(split::Args),
    Merge(merge::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

/// A mistake in the command line, which ends the run with status 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Usage(String);

macro_rules! usage {
    ($($message:tt)*) => { return Err(crate::cli::Usage(format!($($message)*)).into()) };
}
use usage;

/// Runs the `memfind` command with this process's arguments. It is the whole of that program's `main`.
///
/// It sets up rayon's global pool and handlers for panics and signals, and may exit the process.
pub fn run_command_line() -> ExitCode {
    run_with_arguments(std::env::args_os().collect()).into()
}

/// The same for the Python package, whose process has other arguments. Returns the exit status.
pub fn run_with_arguments(arguments: Vec<OsString>) -> u8 {
    let cli = Cli::parse_from(mummer::translate(arguments.clone()));
    console::set_quiet(cli.quiet);
    abort::prepare();
    let result = match cli.command {
        Command::Index(args) => index::run(args),
        Command::Query(args) => query::run(args),
        Command::Align(args) => align::run(args, &arguments),
        Command::Filter(args) => filter::run(args),
        Command::Classify(args) => classify::run(args),
        Command::Presence(args) => presence::run(args),
        Command::Ms(args) => ms::run(args),
        Command::Mummer(args) => mummer::run(args),
        Command::Plot(args) => plot::run(args),
        Command::Extract(args) => extract::run(args),
        Command::Info(args) => info::run(args),
        Command::Split(args) => split::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Completions(args) => manual::completions(args),
        Command::Man(args) => manual::man(args),
    };
    // An index that changed is the cause of whatever else went wrong.
    match result.or_else(|error| watch::check().map_err(Into::into).and(Err(error))) {
        Ok(()) => 0,
        Err(error) if output::is_closed_pipe(&error) => 0,
        Err(error) => {
            console::error(format_args!("{error:#}"));
            if error.is::<Usage>() { 2 } else { 1 }
        }
    }
}
