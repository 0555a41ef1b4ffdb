//! `memfind.Index`

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use memfind::{AlignOptions, Classifier, IndexBuilder, Rules, Sample, Search};
use numpy::PyArray1;
use pyo3::exceptions::{PyKeyError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyBytes, PyDict, PyIterator};

use crate::abundance::Abundance;
use crate::alignment::{self, Alignment, Pair};
use crate::build::{Column, Keywords, build};
use crate::classification::Classification;
use crate::convert::{self, Text, at_least, exception, on_threads, on_threads_for};
use crate::fragments::{Fragments, Texts, next_batch};
use crate::pickle::{self, Recipe, Source};
use crate::results::{Mem, Occurrence};
use crate::{presence, table};

/// A searchable reference, from `Index.open` or `Index.build`.
///
/// It is immutable. Its methods release the GIL, so any number of threads may search it at once. A file that
/// cannot be read or written raises `OSError`, and bad content or a bad number raises `ValueError`.
///
/// An opened index is pickled as its path, and a built one as all its bytes.
#[pyclass(module = "memfind", frozen)]
pub struct Index {
    index: Arc<memfind::Index>,
    classifier: OnceLock<Classifier>,
    /// Unless it was built in memory.
    source: Option<Source>,
    /// The sequences' numbers by their names.
    numbers: OnceLock<HashMap<String, usize>>,
}

fn options(min_length: i64, min_count: i64, longest: bool) -> PyResult<Search> {
    let search = Search::new(at_least(1, "min_length", min_length)?);
    Ok(search.min_count(at_least(1, "min_count", min_count)? as u64).longest(longest))
}

fn rules(
    min_length: Option<i64>,
    dust: bool,
    margin: i64,
    min_coverage: Option<f64>,
) -> PyResult<Rules> {
    let min_length = min_length.map(|length| at_least(1, "min_length", length)).transpose()?;
    let rules = min_length.map_or_else(Rules::default, Rules::new).dust(dust);
    let rules = rules.margin(at_least(0, "margin", margin)? as u64);
    Ok(min_coverage.into_iter().fold(rules, Rules::min_coverage))
}

/// `for_one` is the method that takes a single read.
fn iterate_reads<'py>(
    reads: &Bound<'py, PyAny>,
    for_one: &str,
) -> PyResult<Bound<'py, PyIterator>> {
    if convert::is_text(reads) {
        return Err(PyTypeError::new_err(format!("expected many reads; for one, use {for_one}")));
    }
    reads.try_iter()
}

fn many_reads(reads: &Bound<PyAny>, for_one: &str) -> PyResult<Vec<Text>> {
    iterate_reads(reads, for_one)?.map(|read| convert::text(&read?)).collect()
}

impl Index {
    fn new(index: memfind::Index) -> Self {
        Self {
            index: index.into(),
            classifier: OnceLock::new(),
            source: None,
            numbers: OnceLock::new(),
        }
    }

    fn classifier(&self, py: Python) -> PyResult<&Classifier> {
        if let Some(classifier) = self.classifier.get() {
            return Ok(classifier);
        }
        let classifier = py.detach(|| Classifier::new(self.index.clone())).map_err(exception)?;
        Ok(self.classifier.get_or_init(|| classifier))
    }

    /// Classifies reads, or pairs if there are mates.
    fn classify_all(
        &self,
        py: Python,
        texts: Texts,
        rules: &Rules,
        threads: Option<i64>,
    ) -> PyResult<Vec<Classification>> {
        let (classifier, fragments) = (self.classifier(py)?, Fragments::new(&texts)?);
        on_threads_for(py, fragments.letters(), threads, || {
            let found = match &fragments {
                Fragments::Reads(reads) => classifier.classify_listed(reads, rules),
                Fragments::Pairs(pairs) => classifier.classify_pairs_listed(pairs, rules),
            };
            Ok(found?.into_iter().map(Classification::from).collect())
        })
    }

    /// Raises `ValueError` for a MEM of another index.
    fn check(&self, mem: &Mem) -> PyResult<()> {
        self.index.try_locate(&mem.0).map(drop).map_err(exception)
    }

    fn name(&self, sequence: usize) -> String {
        convert::sequence_name(&self.index, sequence, false)
    }
}

#[pymethods]
impl Index {
    /// Maps a file that `memfind index` or `save` wrote. `verify=False` skips its checksums.
    ///
    /// A list of paths gives one index of all their sequences, as repeating `-x` does.
    #[staticmethod]
    #[pyo3(signature = (path, *, verify = true))]
    fn open(py: Python, path: &Bound<PyAny>, verify: bool) -> PyResult<Self> {
        let source = Source { paths: convert::paths(path)?, verify };
        let opened = Self::new(source.open(py)?);
        Ok(Self { source: Some(source.resolved()), ..opened })
    }

    /// Builds an index in memory from one or more FASTA, FASTQ or GFA files, plain or compressed.
    ///
    /// The options are those of `memfind index`, which needs less memory for a large reference. What that
    /// command warns of is given as a `UserWarning`.
    #[staticmethod]
    #[pyo3(signature = (paths, *, forward_only = false, compact = false, separate = false, reference = None, vcf = None, samples = None, labels = None, label_column = None, taxonomy = None, unlabelled = None, threads = None))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn build<'py>(
        paths: &Bound<'py, PyAny>,
        forward_only: bool,
        compact: bool,
        separate: bool,
        reference: Option<&Bound<'py, PyAny>>,
        vcf: Option<&Bound<'py, PyAny>>,
        samples: Option<&Bound<'py, PyAny>>,
        labels: Option<&Bound<'py, PyAny>>,
        label_column: Option<Column>,
        taxonomy: Option<&Bound<'py, PyAny>>,
        unlabelled: Option<&str>,
        threads: Option<i64>,
    ) -> PyResult<Self> {
        let builder =
            IndexBuilder::new().forward_only(forward_only).compact(compact).separate(separate);
        let keywords =
            Keywords { reference, vcf, samples, labels, label_column, taxonomy, unlabelled };
        build(builder, paths, keywords, threads).map(Self::new)
    }

    /// Writes the index to a file. A failure leaves an old file intact.
    fn save(&self, py: Python, path: &Bound<PyAny>) -> PyResult<()> {
        let path = convert::path(path)?;
        py.detach(|| self.index.save(path)).map_err(exception)
    }

    /// The names of the reference's sequences, in a new list.
    #[getter]
    fn names(&self) -> Vec<String> {
        (0..self.index.sequence_count()).map(|sequence| self.name(sequence)).collect()
    }

    /// Their lengths, in a new list.
    #[getter]
    fn lengths(&self) -> Vec<u64> {
        (0..).map_while(|sequence| self.index.sequence_len(sequence)).collect()
    }

    /// Whether reverse complements were left out of the reference.
    #[getter]
    fn forward_only(&self) -> bool {
        self.index.is_forward_only()
    }

    /// The MEMs of a read that have at least `min_length` letters, in order.
    ///
    /// `min_count` and `longest` are `-c` and `--longest` of `memfind query`. For many reads, `search_many`
    /// is much faster.
    #[pyo3(signature = (read, min_length = 40, *, min_count = 1, longest = false))]
    fn search(
        &self,
        py: Python,
        read: &Bound<PyAny>,
        min_length: i64,
        min_count: i64,
        longest: bool,
    ) -> PyResult<Vec<Mem>> {
        let read = convert::text(read)?;
        let search = options(min_length, min_count, longest)?;
        let matches =
            on_threads_for(py, read.as_ref().len(), None, || self.index.search(&[&read], &search))?;
        Ok(matches.per_read().flatten().cloned().map(Mem).collect())
    }

    /// The MEMs of many reads, as a dict of NumPy columns with a row for each MEM.
    ///
    /// `read` is the read's place among `reads`, and `start`, `end` and `count` are as in a `Mem`. `ref`, `strand`
    /// and `ref_start` give one occurrence: `ref` is a place in `names`, and `strand` is 1 or -1. All cores
    /// are used, unless `threads` says otherwise.
    #[pyo3(signature = (reads, min_length = 40, *, min_count = 1, longest = false, threads = None))]
    fn search_many<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        min_length: i64,
        min_count: i64,
        longest: bool,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let py = reads.py();
        let search = options(min_length, min_count, longest)?;
        let reads = many_reads(reads, "search")?;
        let letters = reads.iter().map(|read| read.as_ref().len()).sum();
        let columns =
            on_threads_for(py, letters, threads, || table::search(&self.index, &reads, &search))?;
        table::COLUMNS
            .into_iter()
            .zip(columns.map(|column| PyArray1::from_vec(py, column)))
            .into_py_dict(py)
    }

    /// The label, or lineage, that a read is from, as a `Classification`. With `mate`, that of the pair.
    ///
    /// The options are those of `memfind classify`, where None is `auto`. `qualities` are as in FASTQ. For many reads,
    /// `classify_many` is much faster.
    #[pyo3(signature = (read, min_length = None, *, qualities = None, mate = None, mate_qualities = None, dust = true, margin = 0, min_coverage = None))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn classify(
        &self,
        read: &Bound<PyAny>,
        min_length: Option<i64>,
        qualities: Option<&Bound<PyAny>>,
        mate: Option<&Bound<PyAny>>,
        mate_qualities: Option<&Bound<PyAny>>,
        dust: bool,
        margin: i64,
        min_coverage: Option<f64>,
    ) -> PyResult<Classification> {
        let rules = rules(min_length, dust, margin, min_coverage)?;
        let one =
            |text: Option<_>| text.map(|text| PyResult::Ok(vec![convert::text(text)?])).transpose();
        let texts = [one(Some(read))?, one(qualities)?, one(mate)?, one(mate_qualities)?];
        Ok(self.classify_all(read.py(), texts, &rules, None)?.remove(0))
    }

    /// A list with the `Classification` of each read, or with `mates` of each pair.
    ///
    /// All cores are used, unless `threads` says otherwise.
    #[pyo3(signature = (reads, min_length = None, *, qualities = None, mates = None, mate_qualities = None, dust = true, margin = 0, min_coverage = None, threads = None))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn classify_many(
        &self,
        reads: &Bound<PyAny>,
        min_length: Option<i64>,
        qualities: Option<&Bound<PyAny>>,
        mates: Option<&Bound<PyAny>>,
        mate_qualities: Option<&Bound<PyAny>>,
        dust: bool,
        margin: i64,
        min_coverage: Option<f64>,
        threads: Option<i64>,
    ) -> PyResult<Vec<Classification>> {
        let rules = rules(min_length, dust, margin, min_coverage)?;
        let many = |texts: Option<_>| texts.map(|texts| many_reads(texts, "classify")).transpose();
        let texts = [many(Some(reads))?, many(qualities)?, many(mates)?, many(mate_qualities)?];
        self.classify_all(reads.py(), texts, &rules, threads)
    }

    /// Which labels a sample holds, and in what shares, as for `memfind classify --abundance`: a list of `Abundance`,
    /// the most abundant first.
    ///
    /// It takes the arguments of `classify_many`. The reads are taken a batch at a time, so they may come from a generator.
    #[pyo3(signature = (reads, min_length = None, *, qualities = None, mates = None, mate_qualities = None, dust = true, margin = 0, min_coverage = None, threads = None))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn abundance<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        min_length: Option<i64>,
        qualities: Option<&Bound<'py, PyAny>>,
        mates: Option<&Bound<'py, PyAny>>,
        mate_qualities: Option<&Bound<'py, PyAny>>,
        dust: bool,
        margin: i64,
        min_coverage: Option<f64>,
        threads: Option<i64>,
    ) -> PyResult<Vec<Abundance>> {
        let py = reads.py();
        let mut sample =
            Sample::new(self.classifier(py)?, rules(min_length, dust, margin, min_coverage)?);
        let many =
            |texts: Option<_>| texts.map(|texts| iterate_reads(texts, "classify")).transpose();
        let mut columns =
            [many(Some(reads))?, many(qualities)?, many(mates)?, many(mate_qualities)?];
        while let Some(texts) = next_batch(&mut columns)? {
            let fragments = Fragments::new(&texts)?;
            on_threads_for(py, fragments.letters(), threads, || match &fragments {
                Fragments::Reads(reads) => sample.add(reads),
                Fragments::Pairs(pairs) => sample.add_pairs(pairs),
            })?;
            py.check_signals()?;
        }
        Ok(py.detach(|| sample.abundance().into_iter().map(Abundance::from).collect()))
    }

    /// All local matches of a read, as for `memfind query --local`. Each is a `Mem` with one occurrence.
    #[pyo3(signature = (read, min_length = 40))]
    fn local_matches(
        &self,
        py: Python,
        read: &Bound<PyAny>,
        min_length: i64,
    ) -> PyResult<Vec<Mem>> {
        let read = convert::text(read)?;
        let min_length = at_least(1, "min_length", min_length)?;
        let find = || {
            Ok(self.index.local_matches(&[read], min_length)?.map(|(_, mem)| Mem(mem)).collect())
        };
        py.detach(find).map_err(exception)
    }

    /// For each position of a read, the length of the longest match that starts there.
    fn matching_statistics<'py>(
        &self,
        read: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let py = read.py();
        let read = convert::text(read)?;
        let lens = on_threads_for(py, read.as_ref().len(), None, || {
            self.index.matching_statistics(&read)
        })?;
        Ok(PyArray1::from_iter(py, lens.into_iter().map(|len| len as i64)))
    }

    /// For each label that covers any of a query, the number of bases that it covers, as for `memfind presence`.
    ///
    /// A label covers a base that lies in a substring of `min_length` letters which occurs in that label.
    #[pyo3(signature = (query, min_length = 31, *, threads = None))]
    fn presence<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        min_length: i64,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        presence::covered_bases(&self.index, query, min_length, threads)
    }

    /// For the same labels, the length of the query's longest exact match in each: the column `longest`.
    #[pyo3(signature = (query, min_length = 31, *, threads = None))]
    fn presence_longest<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        min_length: i64,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        presence::longest_matches(&self.index, query, min_length, threads)
    }

    /// How many labels cover each stretch of a query, as a dict of the NumPy columns `start`, `end` and `labels`.
    #[pyo3(signature = (query, min_length = 31, *, threads = None))]
    fn presence_track<'py>(
        &self,
        query: &Bound<'py, PyAny>,
        min_length: i64,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        presence::track(&self.index, query, min_length, threads)
    }

    /// A read's alignments, as `memfind align` finds them: the primary one, and then any supplementary ones.
    ///
    /// They are lifted to the index's reference, if it has one, unless `lift` is false.
    #[pyo3(signature = (read, *, lift = true))]
    fn align(&self, read: &Bound<PyAny>, lift: bool) -> PyResult<Vec<Alignment>> {
        let (reads, options) = ([convert::text(read)?], AlignOptions::default().lift(lift));
        let align = || self.index.align_many(&reads, &options);
        let mut found = on_threads_for(read.py(), reads[0].as_ref().len(), None, align)?;
        Ok(Alignment::list(found.remove(0), &self.index, lift))
    }

    /// A list of what `align` gives for each read. All cores are used, unless `threads` says otherwise.
    #[pyo3(signature = (reads, *, lift = true, threads = None))]
    fn align_many(
        &self,
        reads: &Bound<PyAny>,
        lift: bool,
        threads: Option<i64>,
    ) -> PyResult<Vec<Vec<Alignment>>> {
        let (texts, options) = (many_reads(reads, "align")?, AlignOptions::default().lift(lift));
        let found = on_threads(reads.py(), threads, || self.index.align_many(&texts, &options))?;
        Ok(found.into_iter().map(|one| Alignment::list(one, &self.index, lift)).collect())
    }

    /// For each read and its mate: the alignments of both, and whether they are a proper pair.
    ///
    /// `fragment_length` is a mean and a standard deviation. By default they are estimated from the pairs.
    #[pyo3(signature = (reads, mates, *, fragment_length = None, lift = true, threads = None))]
    fn align_pairs(
        &self,
        reads: &Bound<PyAny>,
        mates: &Bound<PyAny>,
        fragment_length: Option<(f64, f64)>,
        lift: bool,
        threads: Option<i64>,
    ) -> PyResult<Vec<Pair>> {
        let options = alignment::options(lift, fragment_length)?;
        let (firsts, seconds) = (many_reads(reads, "align")?, many_reads(mates, "align")?);
        if firsts.len() != seconds.len() {
            return Err(PyValueError::new_err("there must be as many mates as reads"));
        }
        let pairs: Vec<_> = firsts.into_iter().zip(seconds).collect();
        let found = on_threads(reads.py(), threads, || self.index.align_pairs(&pairs, &options))?;
        Ok(found.into_iter().map(|pair| alignment::pair(pair, &self.index, lift)).collect())
    }

    /// The distinct places on the index's reference to which a match's occurrences lift, or any `limit` of them, as for
    /// `memfind query --lift`.
    #[pyo3(signature = (mem, limit = None))]
    fn loci(&self, py: Python, mem: &Mem, limit: Option<i64>) -> PyResult<Vec<Occurrence>> {
        let limit = limit.map_or(Ok(usize::MAX), |limit| at_least(0, "limit", limit))?;
        let loci = py.detach(|| self.index.loci(&mem.0, limit as u64)).map_err(exception)?;
        Ok(loci.into_iter().map(|place| Occurrence::new(place, &self.index, true)).collect())
    }

    /// The occurrences of a match, or any `limit` of them, in no particular order.
    #[pyo3(signature = (mem, limit = None))]
    fn locate(&self, py: Python, mem: &Mem, limit: Option<i64>) -> PyResult<Vec<Occurrence>> {
        let limit = limit.map_or(Ok(usize::MAX), |limit| at_least(0, "limit", limit))?;
        let named = |(_, place)| Occurrence::new(place, &self.index, false);
        self.check(mem)?;
        Ok(py.detach(|| self.index.locate_many([&mem.0], limit as u64).map(named).collect()))
    }

    /// The labels in which a match occurs, sorted.
    fn labels(&self, py: Python, mem: &Mem) -> PyResult<Vec<String>> {
        self.check(mem)?;
        Ok(py.detach(|| self.index.labels(&mem.0).into_iter().map(convert::name).collect()))
    }

    /// A sequence or part of it, in upper case and with N for letters that match nothing.
    ///
    /// An unknown name raises `KeyError`. As in a slice, the part ends with the sequence at the latest.
    #[pyo3(signature = (name, start = 0, end = None))]
    fn extract(
        &self,
        py: Python,
        name: &Bound<PyAny>,
        start: i64,
        end: Option<i64>,
    ) -> PyResult<String> {
        let name = convert::name(convert::text(name)?.as_ref());
        let start = at_least(0, "start", start)?;
        let end = at_least(0, "end", end.unwrap_or(i64::MAX))?;
        let letters = py.detach(|| {
            let sequence = *self
                .numbers
                .get_or_init(|| self.names().into_iter().zip(0..).collect())
                .get(&name)?;
            let end = self.index.sequence_len(sequence)?.min(end as u64);
            self.index.extract(sequence, end.min(start as u64)..end)
        });
        letters.map(|letters| convert::name(&letters)).ok_or_else(|| PyKeyError::new_err(name))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Recipe<'py>> {
        let class = py.get_type::<Self>();
        let Some(Source { paths, verify }) = &self.source else {
            let bytes = PyBytes::new(py, &pickle::to_bytes(py, &self.index)?);
            return Ok((class.getattr("_from_bytes")?, (bytes,).into_pyobject(py)?));
        };
        let paths: Vec<_> = paths.iter().map(|path| path.as_os_str()).collect();
        let arguments = (paths, verify, self.index.fingerprint());
        Ok((class.getattr("_reopen")?, arguments.into_pyobject(py)?))
    }

    #[staticmethod]
    fn _reopen(py: Python, paths: Vec<PathBuf>, verify: bool, fingerprint: u64) -> PyResult<Self> {
        let source = Source { paths, verify };
        let opened = Self::new(source.reopen(py, fingerprint)?);
        Ok(Self { source: Some(source), ..opened })
    }

    #[staticmethod]
    fn _from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        pickle::from_bytes(py, bytes).map(Self::new)
    }

    fn __repr__(&self) -> String {
        format!("<memfind.Index of {} sequence(s)>", self.index.sequence_count())
    }
}
