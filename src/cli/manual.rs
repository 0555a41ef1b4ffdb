//! `memfind completions` and `memfind man`, both made from the option definitions.

use anyhow::Result;
use clap::CommandFactory;

use super::output::Output;
use super::{Cli, usage};

/// Print shell completions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(memfind completions bash)")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the man page of memfind or one of its commands
#[derive(clap::Args)]
#[command(after_help = "Example:\n  memfind man query | man -l -")]
pub struct Man {
    /// A command, such as query
    command: Option<String>,
}

pub fn completions(args: Completions) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "memfind", &mut script);
    Output::stdout(&[])?.finish_with(&script)
}

pub fn man(args: Man) -> Result<()> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let command = match &args.command {
        None => &root,
        Some(name) => match root.find_subcommand(name) {
            Some(command) => command,
            None => usage!("there is no command `{name}`; `memfind --help` lists them"),
        },
    };
    let mut page = Vec::new();
    clap_mangen::Man::new(command.clone()).render(&mut page)?;
    Output::stdout(&[])?.finish_with(&page)
}
