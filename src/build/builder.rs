//! The public way to build an index.

use std::path::Path;

use super::{Build, LabelSources, Options, ReferenceBuilder, Unlabelled};
use crate::error::{Error, Result};
use crate::grammar::LeafSizes;
use crate::index::Index;
use crate::input::{LabelFile, SampleList, TaxDump};

/// Collects reference sequences and builds their [`Index`].
///
/// Sequences are compressed as they are added. A name that repeats gets a suffix (`chr1#2`).
///
/// ```
/// let index = memfind::IndexBuilder::new()
///     .add_sequence("chr1", "GATTAGATACAT")?
///     .add_sequence("chr2", "CCNNGATTACA")?
///     .build()?;
/// assert_eq!(index.sequence_len(1), Some(11));
/// # Ok::<(), memfind::Error>(())
/// ```
#[must_use]
pub struct IndexBuilder {
    reference: Box<ReferenceBuilder>,
    options: Options,
    labels: Box<LabelSources>,
}

impl IndexBuilder {
    /// A builder with no sequences, for an index of both strands.
    pub fn new() -> Self {
        let mut reference = Box::new(ReferenceBuilder::new(LeafSizes::default()));
        // A table of labels may come after the files.
        reference.descriptions = Some(Default::default());
        Self { reference, options: Options::default(), labels: Box::default() }
    }

    /// Whether to leave the sequences' reverse complements out of the reference.
    pub fn forward_only(self, forward_only: bool) -> Self {
        Self { options: Options { forward_only, ..self.options }, ..self }
    }

    /// Whether to leave out all accelerators: about half the size, for the same results several times slower.
    pub fn compact(self, compact: bool) -> Self {
        Self { options: Options { compact, ..self.options }, ..self }
    }

    /// Whether each sequence is a genome and an assembly by itself, as in a file of many whole genomes or genes, unless
    /// its name tells another. Otherwise the sequences of one file are one assembly, as are those of [`Self::add_sequence`].
    pub fn separate(mut self, separate: bool) -> Self {
        self.reference.origins.separate = separate;
        self
    }

    /// Names the assembly that alignments are lifted to, or a genome or file that is one, as `--reference` does. The
    /// build aligns the other sequences to it, and fails if the name is that of no assembly or of several.
    ///
    /// ```
    /// let pangenome = || {
    ///     let builder = memfind::IndexBuilder::new().add_sequence("GRCh38#0#chr1", "GATTAGATACAT")?;
    ///     builder.add_sequence("HG002#1#chr1", "GATTACATACAT")
    /// };
    /// assert!(pangenome()?.reference("GRCh38").build().is_ok());
    /// let error = pangenome()?.reference("CHM13").build().unwrap_err();
    /// assert!(error.to_string().ends_with("The assemblies are GRCh38#0, HG002#1"));
    /// # Ok::<(), memfind::Error>(())
    /// ```
    pub fn reference(mut self, name: impl AsRef<[u8]>) -> Self {
        self.reference.origins.reference = Some(name.as_ref().into());
        self
    }

    /// Adds the haplotypes of a VCF or BCF file's samples, as `--vcf` does. The sequences that are added, before or
    /// after this call, are their reference. A call for each file adds several, such as one for each chromosome.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("panel.vcf");
    /// let header = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tann";
    /// std::fs::write(&path, format!("{header}\nchr1\t4\t.\tT\tTCC\t.\t.\t.\tGT\t0|1\n"))?;
    /// let index = memfind::IndexBuilder::new().add_sequence("chr1", "GATTACA")?.vcf(&path)?.build()?;
    /// assert_eq!(index.sequence_name(2).unwrap(), b"ann#2#chr1");
    /// assert_eq!(index.extract(2, 0..9).unwrap(), b"GATTCCACA");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if there is no such file. It is [`Self::build`] that reads it, and finds a fault in it.
    pub fn vcf(mut self, path: impl AsRef<Path>) -> Result<Self> {
        let path = not_stdin(path.as_ref());
        path.metadata().map_err(|cause| Error::io(path, cause))?;
        self.reference.vcfs.files.push(path.into());
        Ok(self)
    }

    /// Takes only these samples from the VCF files, as `--samples` does with those that its file names. The build
    /// fails if no file has one of them.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("panel.vcf");
    /// let header = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tann\tbob";
    /// std::fs::write(&path, format!("{header}\nchr1\t4\t.\tT\tC\t.\t.\t.\tGT\t0|1\t1\n"))?;
    /// let builder = memfind::IndexBuilder::new().add_sequence("chr1", "GATTACA")?;
    /// let index = builder.vcf(&path)?.samples(["bob"]).build()?;
    /// assert_eq!((index.sequence_count(), index.sequence_name(1).unwrap()), (2, &b"bob#1#chr1"[..]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn samples(mut self, names: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        let names = names.into_iter().map(|name| (name.as_ref().into(), String::new())).collect();
        self.reference.vcfs.samples = Some(SampleList { names });
        self
    }

    /// Opens a table of genomes' or sequences' names and their labels, as `memfind index --labels` does.
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be read, and [`Error::Input`] if it does not start like a table. It is
    /// [`Self::build`] that finds a fault in a later line.
    pub fn labels(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.labels.table = Some(LabelFile::open(not_stdin(path.as_ref()))?);
        Ok(self)
    }

    /// Chooses the table's column of labels, by its header or its number from 1, as `--label-column` does.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let table = folder.path().join("metadata.csv");
    /// std::fs::write(&table, "strain,date,clade\nchr1,2021-01-02,20A\n")?;
    /// let builder = memfind::IndexBuilder::new().labels(&table)?.label_column("clade");
    /// let index = builder.add_sequence("chr1", "GATTAGATACAT")?.build()?;
    /// assert_eq!(index.sequence_label(0), Some(&b"20A"[..]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn label_column(mut self, column: impl ToString) -> Self {
        self.labels.column = Some(column.to_string());
        self
    }

    /// Chooses what becomes of a sequence that gets no label, as `--unlabelled` does.
    pub fn unlabelled(mut self, unlabelled: Unlabelled) -> Self {
        self.labels.unlabelled = unlabelled;
        self
    }

    /// Reads NCBI's taxonomy, from a folder, a `.tar.gz` or a `.zip`, as `--taxonomy` does. Labels are then given as
    /// taxids, in the table or as `kraken:taxid|N` in a sequence's name, and become lineages.
    ///
    /// ```no_run
    /// let builder = memfind::IndexBuilder::new().taxonomy("taxdump.tar.gz")?.labels("seqid2taxid.map")?;
    /// let index = builder.add_file("genomes.fa")?.build()?;
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if a file cannot be opened, and [`Error::Input`] if the dump is cut short or is no tree.
    pub fn taxonomy(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.labels.taxonomy = Some(TaxDump::read(not_stdin(path.as_ref()))?);
        Ok(self)
    }

    /// Adds a sequence. An alignment's gaps, `-` and `.`, are left out. Other letters than A, C, G, T and U keep
    /// their place and match nothing.
    ///
    /// # Errors
    /// [`Error::Input`] if the name is not one word, or a byte is not a letter, `-`, `.` or `*`.
    pub fn add_sequence(
        mut self,
        name: impl AsRef<[u8]>,
        letters: impl AsRef<[u8]>,
    ) -> Result<Self> {
        self.reference.add_sequence(name.as_ref(), letters.as_ref())?;
        Ok(self)
    }

    /// Adds every record of a FASTA or FASTQ file, or every path of a GFA file, plain or compressed, as `memfind index` does.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("graph.gfa");
    /// std::fs::write(&path, "S\ta\tGATT\nS\tb\tTGT\nW\tann\t1\tchr1\t0\t7\t>a<b\n")?;
    /// let index = memfind::IndexBuilder::new().add_file(&path)?.build()?;
    /// assert_eq!(index.sequence_name(0).unwrap(), b"ann#1#chr1");
    /// assert_eq!(index.extract(0, 0..7).unwrap(), b"GATTACA");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if the file cannot be opened, and [`Error::Input`] if its content is at fault.
    pub fn add_file(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.reference.add_file(not_stdin(path.as_ref()), &|_| ())?;
        Ok(self)
    }

    /// Builds the index in memory, on the threads of the current rayon pool.
    ///
    /// # Errors
    /// [`Error::Input`] if the reference has no bases or is too large, or if its labels or VCF files are at fault.
    pub fn build(self) -> Result<Index> {
        self.build_with_warnings().map(|(index, _)| index)
    }

    /// Builds the index, and also returns what `memfind index` would warn of.
    ///
    /// ```
    /// let builder = memfind::IndexBuilder::new().add_sequence("chr", "GATTACA")?;
    /// let (index, warnings) = builder.add_sequence("chr", "CATTAG")?.build_with_warnings()?;
    /// assert_eq!(warnings, ["1 repeated sequence name(s) got a suffix, such as chr to chr#2"]);
    /// # Ok::<(), memfind::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::build`].
    pub fn build_with_warnings(self) -> Result<(Index, Vec<String>)> {
        if self.labels.column.is_some() && self.labels.table.is_none() {
            return Err(Error::Input("a label column needs a table of labels".into()));
        } else if self.reference.vcfs.samples.is_some() && self.reference.vcfs.files.is_empty() {
            return Err(Error::Input("a choice of samples needs a VCF file".into()));
        }
        let (reference, warnings) = self.reference.finish(Some(*self.labels))?;
        let index = Build::new(reference, self.options, &|_, _, _| ()).in_memory(&|_, _, _| ())?;
        Ok((index, warnings))
    }
}

/// Only on the command line does `-` mean stdin.
fn not_stdin(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("./-") } else { path }
}

impl Default for IndexBuilder {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for IndexBuilder {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("IndexBuilder")
            .field("forward_only", &self.options.forward_only)
            .finish_non_exhaustive()
    }
}
