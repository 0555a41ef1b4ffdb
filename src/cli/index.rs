//! `memfind index`

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::options::Threads;
use super::reference::{Grouping, default_name, is_index, read_reference, with_progress};
use super::{console, output, reads, usage};
use crate::build::{Build, LabelSources, Options, Unlabelled};
use crate::error::Error;
use crate::index::{AtomicFile, FileWriter, MAGIC, Sections, section};
use crate::input::{LabelFile, Lines, SampleList, TaxDump, VcfSources, open_decoded};

/// Build the index of a genome or pangenome
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  memfind index ref.fa\n  memfind index --prefix-names -o pan.mfi genomes/*.fa.gz\n  memfind index --reference GRCh38 pangenome.fa.gz\n  memfind index ref.fa --vcf panel.vcf.gz\n  memfind index --taxonomy taxdump.tar.gz --labels seqid2taxid.map -o db.mfi genomes/*.fna.gz\n  memfind index --memory 8G -o all.mfi old.mfi more.fa"
)]
pub struct Args {
    /// Reference sequences as FASTA or GFA, plain or compressed, or indexes of any version; - reads stdin
    #[arg(value_name = "FASTA", required_unless_present = "list")]
    inputs: Vec<PathBuf>,
    /// The index file [default: the first input's file name plus .mfi, in this folder]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The assembly that `align` reports positions on, or a genome or file that is one; the others are aligned to it
    #[arg(long, value_name = "NAME")]
    reference: Option<OsString>,
    /// A VCF or BCF file, whose samples' haplotypes join the reference; may be repeated
    #[arg(long, value_name = "FILE")]
    vcf: Vec<PathBuf>,
    /// A file that names the samples to take from those, one to a line [default: all]
    #[arg(long, value_name = "FILE", requires = "vcf")]
    samples: Option<PathBuf>,
    /// Leave out the reverse complements [default: as the indexes among the inputs do]
    ///
    /// This saves no space, since the reversed text is indexed in their place. Forward-only and two-strand indexes can be joined
    /// only with this option.
    #[arg(long)]
    forward_only: bool,
    /// Name each sequence <file stem>#<name>, and make each file one genome
    #[arg(long)]
    prefix_names: bool,
    /// Make each sequence a genome and an assembly, for files of many whole genomes or genes
    ///
    /// A name of the form `sample#contig` or `sample#haplotype#contig` still tells its own genome and assembly.
    #[arg(long)]
    separate: bool,
    /// A file that names more inputs, one to a line; lines that start with # are comments
    ///
    /// A # after white space starts a comment too, unless it is part of an existing file's name.
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    /// A table of genomes', assemblies' or sequences' names, and their labels, lineages or taxids [default: each genome's name]
    ///
    /// Columns are separated by tabs if the first row has one, or else by commas, or else by semicolons. In a table of two columns,
    /// a label may contain more commas or semicolons. The file may be compressed or in UTF-16, with any line ends, quoted cells,
    /// blank lines and # comments. A cell may hold a line break only in CSV. A row may add a version to an accession that has none
    /// in the reference.
    ///
    /// Only the rows that name something in the reference are kept in memory. The others give a warning, unless there are 100 or
    /// more and every sequence has a label. An ambiguous row, such as bin.fa for s1/bin.fa and s2/bin.fa, gives a warning and is not
    /// used.
    ///
    /// A malformed line, two labels for one name, and a table of lineages or taxids that matches nothing are errors. They come
    /// before the slow part of the build.
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// The table's column of labels, by its header or its number from 1
    ///
    /// By default, a table of over two columns has its labels under `label`, `taxon`, `taxonomy`, `lineage` or `gtdb_taxonomy`, in
    /// any case. With --taxonomy they are under `taxid`, `tax_id` or `ncbi_taxid`. The header may be the last # comment above the
    /// rows.
    #[arg(long, value_name = "NAME|N", requires = "labels")]
    label_column: Option<String>,
    /// NCBI's taxonomy, as a folder of .dmp files or their .tar.gz or .zip; labels are then taxids
    ///
    /// It needs nodes.dmp and names.dmp, and uses merged.dmp. In a taxon's name, semicolons, control bytes and a leading quote
    /// become %XX. Siblings with one name get "(taxid N)" after it.
    #[arg(long, value_name = "PATH")]
    taxonomy: Option<PathBuf>,
    /// What becomes of sequences that get no label [default: among lineages or taxids, they are an error]
    #[arg(long, value_name = "WHAT")]
    unlabelled: Option<UnlabelledArg>,
    /// Leave out all accelerators: about half the size, for the same MEMs several times slower. Listing many occurrences, labels, and `align` without --reference may be 100 times slower
    ///
    /// It is not inherited from an index among the inputs.
    #[arg(long)]
    compact: bool,
    /// Stay under this much memory, such as 8G; the index is the same [default: what is free]
    ///
    /// K, M, G and T are powers of 1024, and a number alone is bytes. With less memory the build takes more passes. If the size is
    /// too small, an error names one that is enough, as soon as the input has been read.
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<Size>,
    /// Where temporary files go [default: beside the output]
    ///
    /// They take about a byte for each base of distinct sequence, plus up to a third of a byte for every base, or 16 bytes in a long
    /// homopolymer. They have no names, so even a killed build leaves none behind.
    #[arg(long, value_name = "DIR")]
    temp_dir: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum UnlabelledArg {
    /// Leave them out of the index
    Skip,
    /// Label them with their genome's name
    Keep,
}

/// An amount of memory.
#[derive(Clone)]
struct Size {
    bytes: u64,
    /// As it was typed, if it has no unit.
    bare_number: Option<String>,
}

/// Bytes, or with K, M, G or T their powers of 1024.
fn size(text: &str) -> Result<Size, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let unit = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == unit);
    let bytes = power
        .zip(number.trim().parse::<f64>().ok())
        .map(|(power, number)| number * (1u64 << (10 * power)) as f64);
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).ok_or("give a size such as 500M or 8G")? as u64;
    let is_bare = !lower.ends_with(char::is_alphabetic);
    Ok(Size { bytes, bare_number: is_bare.then(|| number.trim().to_owned()) })
}

pub fn run(mut args: Args) -> Result<()> {
    if let Some(list) = &args.list {
        args.inputs.extend(read_list(list).with_context(|| list.display().to_string())?);
    }
    let path = match (args.output, args.inputs.first()) {
        (_, None) => bail!("the list names no file"),
        (Some(path), _) if output::is_dash(&path) => {
            usage!("an index cannot go to stdout; name a file, as with `-o ref.mfi`")
        }
        (Some(path), _) => path,
        (None, Some(first))
            if output::is_dash(first) || first.exists() && !first.is_file() && !first.is_dir() =>
        {
            usage!(
                "a reference from stdin or a pipe needs a name for its index, as with `-o ref.mfi`"
            )
        }
        (None, Some(first)) => default_name(first),
    };
    let mut dump_files = args.taxonomy.as_deref().map(TaxDump::files).unwrap_or_default();
    dump_files.retain(|file| file.exists() || output::is_dash(file));
    let side_files =
        [args.labels.as_slice(), &dump_files, &args.vcf, args.samples.as_slice()].concat();
    reads::check_inputs(&[&args.inputs[..], &side_files].concat())?;
    // The output may replace an index that is among the inputs.
    let others =
        args.inputs.iter().filter(|input| !is_index(input)).chain(&args.list).chain(&side_files);
    output::protect_inputs(&path, &others.cloned().collect::<Vec<_>>())?;
    protect_other_data(&path)?;
    let cannot_write = || format!("cannot write {}", path.display());
    // Trials find unwritable places now, yet leave no file for a killed build to strand.
    AtomicFile::create(&path).with_context(cannot_write)?;
    let temp_dir = args.temp_dir.unwrap_or_else(|| AtomicFile::folder_of(&path));
    tempfile::tempfile_in(&temp_dir)
        .with_context(|| format!("cannot write a temporary file in {}", temp_dir.display()))?;
    let forward_only = args.forward_only || inherits_forward_only(&args.inputs)?;
    let labels = LabelSources {
        table: args.labels.as_deref().map(LabelFile::open).transpose()?,
        column: args.label_column,
        taxonomy: args.taxonomy.as_deref().map(TaxDump::read).transpose()?,
        unlabelled: match args.unlabelled {
            None => Unlabelled::Refuse,
            Some(UnlabelledArg::Skip) => Unlabelled::Skip,
            Some(UnlabelledArg::Keep) => Unlabelled::Keep,
        },
    };
    labels.table.iter().try_for_each(|table| table.check(labels.choice()))?;
    let samples = args.samples.as_deref().map(SampleList::read).transpose()?;
    args.threads.start()?;

    let grouping = Grouping {
        prefix_names: args.prefix_names,
        separate: args.separate,
        labels,
        reference: args.reference.map(OsString::into_vec),
        vcfs: VcfSources { files: args.vcf, samples },
    };
    let reference = read_reference(&args.inputs, grouping)?;
    let sequences = reference.catalog.len();
    let bases = console::bases(reference.catalog.bases());
    let options = Options {
        forward_only,
        compact: args.compact,
        memory: args.memory.as_ref().map(|size| size.bytes),
        temp_dir: Some(temp_dir),
    };
    with_progress(|progress| {
        let build = Build::new(reference, options, progress);
        let (limit, least) = build.memory();
        check_memory(limit, least, args.memory.as_ref())?;
        let file = AtomicFile::create(&path).with_context(cannot_write)?;
        let mut writer = FileWriter::new(file.file(), section::count(forward_only));
        match build.write(&mut writer, &path, progress) {
            Err(Error::Io { path, cause }) => bail!("cannot write {}: {cause}", path.display()),
            written => written?,
        }
        progress("writing the index", 0, 0);
        writer.finish().and_then(|()| file.commit_durably()).with_context(cannot_write)
    })?;
    console::note(format_args!("wrote {}: {sequences} sequence(s), {bases}", path.display()));
    Ok(())
}

fn check_memory(limit: u64, least: u64, given: Option<&Size>) -> Result<()> {
    if limit >= least {
        return Ok(());
    }
    // What is resident varies from run to run, and most with the blocks that several threads have read at once.
    let blocks = 16 * (rayon::current_num_threads() as u64).min(4).saturating_sub(1);
    let enough = (least + least / 32).div_ceil(1 << 20) + 1 + blocks;
    let limit = limit >> 20;
    if let Some(number) = given.and_then(|size| size.bare_number.as_ref()) {
        bail!(
            "`--memory {number}` has no unit, so it means bytes; write {number}M for mebibytes or {number}G for gibibytes. For this reference, `--memory {enough}M` would do"
        );
    } else if given.is_some() {
        bail!("{limit}M of memory is too little for this reference; `--memory {enough}M` would do");
    }
    bail!(
        "only {limit}M of memory is free, and this reference needs {enough}M; index it in shards, or give `--memory {enough}M` to try all the same"
    );
}

/// Whether the indexes among the inputs are forward-only.
fn inherits_forward_only(inputs: &[PathBuf]) -> Result<bool> {
    let mut forward_only = None;
    let mut both_strands = None;
    for path in inputs.iter().filter(|path| is_index(path)) {
        if Sections::open(path)?.is_forward_only() {
            forward_only = Some(path.display());
        } else {
            both_strands = Some(path.display());
        }
    }
    if let Some(one) = &forward_only
        && let Some(both) = &both_strands
    {
        bail!(
            "indexes must cover the same strands to be joined, but {one} is forward-only and {both} is not"
        );
    }
    Ok(forward_only.is_some())
}

/// Refuses to replace any file but an index or an empty one.
fn protect_other_data(path: &Path) -> Result<()> {
    let shown = path.display();
    let start = output::first_bytes(path)
        .with_context(|| format!("cannot tell whether {shown} is an index"))?;
    if MAGIC.starts_with(&start) {
        return Ok(());
    }
    let what = if output::holds_sequence(path) {
        format!("the sequences in {shown}")
    } else {
        format!("{shown}, which is not an index")
    };
    bail!("the index would overwrite {what}; name it as with `-o ref.mfi`, or delete that file")
}

fn read_list(list: &Path) -> Result<Vec<PathBuf>> {
    const MAX_PATH: usize = 1 << 16;
    let mut lines = Lines::new(open_decoded(list)?);
    let mut paths = Vec::new();
    while lines.advance()? {
        let line = lines.text.trim_ascii();
        if line.contains(&0) || line.starts_with(b">") || line.len() > MAX_PATH {
            bail!("this is not a list of paths, one to a line");
        }
        paths.extend(listed_path(line));
    }
    Ok(paths)
}

/// The path on a line of a list, without any comment. A `#` starts one at the line's start or after white
/// space, unless a file has the whole line as its name.
fn listed_path(line: &[u8]) -> Option<PathBuf> {
    let path = |name| PathBuf::from(OsStr::from_bytes(name));
    let starts_comment = |&at: &usize| at == 0 || line[at - 1].is_ascii_whitespace();
    let comments = memchr::memrchr_iter(b'#', line).filter(starts_comment);
    let mut names = std::iter::once(line).chain(comments.map(|at| line[..at].trim_ascii_end()));
    let name = names.clone().find(|name| path(name).exists()).or_else(|| names.by_ref().last())?;
    (!name.is_empty()).then(|| path(name))
}
