//! Options that several subcommands take.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::output::{Output, is_bam, uncompressed_name};
use super::usage;
use crate::index::{Answers, Index, Sequences};
use crate::input::excerpt;
use crate::report::sam::Encoding;
use crate::search::{Engine, Preference};

/// More threads than this are a slip of the finger.
const MAX_THREADS: u64 = 4096;

pub fn positive(text: &str) -> Result<u64, String> {
    text.parse()
        .ok()
        .filter(|&number| number > 0)
        .ok_or_else(|| "give a whole number of at least 1".into())
}

pub fn fraction(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|number| (0.0..=1.0).contains(number))
        .ok_or_else(|| "give a fraction from 0 to 1, such as 0.5".into())
}

/// `all` is the largest number.
pub fn positions(text: &str) -> Result<u64, String> {
    if text == "all" {
        Ok(u64::MAX)
    } else {
        text.parse().map_err(|_| "give a whole number, or `all`".into())
    }
}

// A subcommand that words either otherwise does so with `mut_arg`. A doc comment here would become its help.
#[derive(clap::Args)]
pub struct ReadsAndOutput {
    /// FASTA, FASTQ, BAM or SAM, plain or compressed [default: stdin]
    pub reads: Vec<PathBuf>,
    #[command(flatten)]
    pub output: OutputArg,
}

#[derive(clap::Args)]
pub struct OutputArg {
    /// Write to a file, compressed if it is named .gz or .zst [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl OutputArg {
    /// `-` stands for stdout.
    pub fn path(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("-"))
    }

    /// The format that is `given`, or else the one that the file's extension names. BAM is a form of SAM.
    pub fn format<F: clap::ValueEnum>(&self, given: Option<F>) -> Option<F> {
        let name = uncompressed_name(self.path());
        let extension = if is_bam(&name) {
            "sam"
        } else {
            name.extension().and_then(OsStr::to_str).unwrap_or_default()
        };
        given.or_else(|| F::from_str(extension, true).ok())
    }

    /// Opens the output for rows that may be SAM, and tells how those are to be encoded.
    pub fn create(&self, is_sam: bool, inputs: &[PathBuf]) -> Result<(Output, Encoding)> {
        Ok(match (is_bam(self.path()), is_sam) {
            (false, _) => (Output::create(self.path(), inputs)?, Encoding::Sam),
            (true, true) => (Output::create_bam(self.path(), inputs)?, Encoding::Bam),
            (true, false) => {
                usage!("a .bam file holds SAM records; leave out -f, or name the output otherwise")
            }
        })
    }
}

#[derive(clap::Args)]
pub struct MinLength {
    /// The shortest MEM to find
    #[arg(short = 'L', long, short_alias = 'l', value_name = "N", default_value_t = 40, value_parser = positive)]
    pub min_length: u64,
}

impl MinLength {
    pub fn search(&self) -> crate::Search {
        crate::Search::new(self.min_length as usize)
    }
}

/// An option's value, or `None` for the word `auto`.
#[derive(Clone, Copy)]
pub struct OrAuto<T>(pub Option<T>);

pub fn or_auto<T>(
    parse: fn(&str) -> Result<T, String>,
) -> impl Fn(&str) -> Result<OrAuto<T>, String> + Clone {
    move |text| match text {
        "auto" => Ok(OrAuto(None)),
        _ => parse(text).map(|value| OrAuto(Some(value))).map_err(|hint| hint + ", or `auto`"),
    }
}

// Which matches `filter` and `classify` take for evidence of a read's origin.
#[derive(clap::Args)]
pub struct Significance {
    /// The shortest MEM; with auto, one random read in 10,000 of that read's length would have one
    #[arg(short = 'L', long, short_alias = 'l', value_name = "N|auto", default_value = "auto", value_parser = or_auto(positive))]
    min_length: OrAuto<u64>,
    /// Ignore MEMs with fewer than L letters outside low-complexity sequence, unless MEMs cover 3/4 of the read [default]
    #[arg(long, overrides_with = "no_dust")]
    dust: bool,
    /// Count MEMs of low complexity too
    #[arg(long)]
    no_dust: bool,
}

impl Significance {
    pub fn min_length(&self) -> Option<u64> {
        self.min_length.0
    }

    pub fn dust(&self) -> bool {
        !self.no_dust
    }

    /// The search with the given L. If that is `auto`, its purpose opens what serves any L.
    pub fn search(&self) -> crate::Search {
        crate::Search::new(self.min_length().unwrap_or(u64::MAX) as usize)
    }
}

/// For each sequence, whether it is of an assembly, genome or label.
pub fn members(sequences: &Sequences, name: &OsString) -> Result<Vec<bool>> {
    let name = name.as_encoded_bytes();
    sequences.in_group(name).with_context(|| {
        let example = excerpt(sequences.assemblies().all.name_of(0));
        format!(
            "{}: the index has no such assembly, genome or label; its first assembly is {example}",
            excerpt(name)
        )
    })
}

#[derive(clap::Args)]
pub struct Prefer {
    /// List the occurrences in this assembly, genome or label before any other
    #[arg(long, value_name = "NAME", conflicts_with = "local")]
    prefer: Option<OsString>,
}

impl Prefer {
    /// What a run that lists occurrences reads of an index. A MEM's labels tell whether any occurrence is preferred.
    pub fn answers(&self) -> Answers {
        if self.prefer.is_some() { Answers::Labels } else { Answers::Positions }
    }

    pub fn among(&self, index: &Index) -> Result<Option<Preference>> {
        let preference =
            |name: &OsString| Ok(Preference::new(index, members(&index.sequences, name)?));
        self.prefer.as_ref().map(preference).transpose()
    }
}

#[derive(clap::Args)]
pub struct EngineArg {
    /// How to search; all give the same MEMs (pointers and steps are the paper's Algorithms 1 and 2)
    #[arg(long, value_enum, default_value_t = EngineName::Auto)]
    engine: EngineName,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum EngineName {
    Auto,
    Pointers,
    Steps,
}

impl EngineArg {
    pub fn engine(&self) -> Engine {
        match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Pointers => Engine::Pointers,
            EngineName::Steps => Engine::Steps,
        }
    }
}

#[derive(clap::Args)]
pub struct Threads {
    /// Threads to use [default: the cores available]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_THREADS), display_order = 800)]
    threads: Option<u64>,
}

impl Threads {
    /// The greater of this number and another, where they are given.
    pub fn at_least(&self, other: Option<u64>) -> Self {
        Self { threads: self.threads.max(other.map(|other| other.min(MAX_THREADS))) }
    }

    /// Sizes rayon's global pool. A pool of one is the main thread itself.
    pub fn start(&self) -> Result<()> {
        let available = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = self.threads.map_or_else(available, |threads| threads as usize);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        let pool = if threads == 1 { pool.use_current_thread() } else { pool };
        pool.build_global()
            .with_context(|| format!("cannot start {threads} threads; ask for fewer with -t"))
    }
}
