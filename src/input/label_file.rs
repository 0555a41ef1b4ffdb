//! A table of names and their labels, as people, spreadsheets and databases save it. It is streamed, once.

use std::borrow::Cow;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use csv::ByteRecord;

use super::lines::{Lines, MAX_LINE};
use super::{excerpt, lock, open_decoded};
use crate::error::{Error, Result};

/// The headers of a column of labels, and of one of taxids, in any case.
const LABEL_HEADERS: &[&str] = &["label", "taxon", "taxonomy", "lineage", "gtdb_taxonomy"];
const TAXID_HEADERS: &[&str] = &["taxid", "ncbi_taxid", "tax_id"];

/// What the user has said about the labels' column.
#[derive(Clone, Copy, Default)]
pub struct ColumnChoice<'a> {
    /// The column's header, or its number from 1.
    pub column: Option<&'a str>,
    pub wants_taxids: bool,
}

impl ColumnChoice<'_> {
    /// The columns of a header that may be meant, from 0.
    fn candidates(self, header: &ByteRecord) -> Vec<usize> {
        let named = |names: &[&str], first: usize| -> Vec<usize> {
            let is_named = |text: &[u8]| {
                names.iter().any(|name| text.eq_ignore_ascii_case(name.trim().as_bytes()))
            };
            (first..header.len()).filter(|&column| is_named(&cell(&header[column]))).collect()
        };
        match (self.column, named(TAXID_HEADERS, 1)) {
            (Some(name), _) => named(&[name], 0),
            (None, taxids) if self.wants_taxids && !taxids.is_empty() => taxids,
            _ => named(LABEL_HEADERS, 1),
        }
    }
}

/// Where a row has its label.
#[derive(Clone, Copy)]
enum LabelPlace {
    /// From the second cell to the row's end, commas and semicolons included.
    Rest,
    /// In this column, from 0.
    Column(usize),
}

pub struct LabelRow<'a> {
    pub name: Cow<'a, [u8]>,
    /// Empty if the row says that the name has no label.
    pub label: Cow<'a, [u8]>,
    pub line: u64,
    /// Only the first full row may be a header.
    pub may_be_header: bool,
}

/// A row's cells, as they are written, and the line on which the row starts.
#[derive(Clone, Default)]
struct Cells {
    record: ByteRecord,
    line: u64,
}

pub struct LabelFile {
    path: PathBuf,
    separator: u8,
    /// The rows that have only their first cell filled and come first: titles, or names without a label.
    leading: Vec<Cells>,
    /// The first row with more than that, which shows the table's form.
    first: Cells,
    /// The last comment above `first`, where NCBI and QIIME put their headers.
    comment: ByteRecord,
    /// The rows after `first`. The mutex keeps a builder that holds the file `Sync`.
    rest: Mutex<csv::Reader<RowLines>>,
}

impl LabelFile {
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |cause| Error::io(path, cause);
        let mut input = open_decoded(path).map_err(failed)?;
        if matches!(input.fill_buf().map_err(failed)?, [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, ..]) {
            return Err(fault(path, 1, "this is a workbook; save it as CSV or tab-delimited text"));
        }
        let mut lines = RowLines::new(Box::new(input));
        lines.advance().map_err(failed)?;
        let has = |separator: &u8| lines.lines.text.contains(separator);
        let separator = b"\t,;".iter().copied().find(has).unwrap_or(b',');
        // NCBI's tab-separated tables have stray quotes, so there a quote hides no tab or line break.
        let mut rest = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .quoting(separator != b'\t')
            .from_reader(lines);
        let mut leading = Vec::new();
        let mut first = Cells::default();
        while next_row(&mut rest, &mut first, path, separator)? {
            if filled(&first.record) > 1 {
                let comment = rest.get_ref().comment.split(|&byte| byte == separator).collect();
                let rest = Mutex::new(rest);
                return Ok(Self { path: path.into(), separator, leading, first, comment, rest });
            }
            leading.push(first.clone());
        }
        Err(Error::Input(format!("{}: it has no rows of a name and a label", path.display())))
    }

    /// The file's name in messages.
    pub fn name(&self) -> std::path::Display<'_> {
        self.path.display()
    }

    /// The name in the first row, which may be a header.
    pub fn first_name(&self) -> Cow<'_, [u8]> {
        cell(&self.first.record[0])
    }

    /// Refuses a choice of column that would fail whatever the reference is.
    pub fn check(&self, choice: ColumnChoice) -> Result<()> {
        self.label_place(choice, true).map(drop)
    }

    /// Passes each row to `visit`, which returns what is wrong with the row. `first_is_data` says that the
    /// reference has [`Self::first_name`].
    pub fn read(
        &self,
        choice: ColumnChoice,
        first_is_data: bool,
        mut visit: impl FnMut(LabelRow) -> std::result::Result<(), String>,
    ) -> Result<()> {
        let place = self.label_place(choice, first_is_data)?;
        let mut take = |cells: &Cells| {
            let visited = self.row(cells, place).and_then(&mut visit);
            visited.map_err(|cause| fault(&self.path, cells.line, cause))
        };
        self.leading.iter().chain([&self.first]).try_for_each(&mut take)?;
        let rest = &mut *lock(&self.rest);
        let mut cells = Cells::default();
        while next_row(rest, &mut cells, &self.path, self.separator)? {
            take(&cells)?;
        }
        Ok(())
    }

    fn label_place(&self, choice: ColumnChoice, first_is_data: bool) -> Result<LabelPlace> {
        let first = &self.first.record;
        let is_commented = (filled(first)..=first.len()).contains(&filled(&self.comment))
            && choice.candidates(first).is_empty();
        let header = if is_commented { &self.comment } else { first };
        let candidates = choice.candidates(header);
        // Only a header can tell a third column from a comma or semicolon in the label.
        let is_wide = filled(first) > 2 && (self.separator == b'\t' || !first_is_data)
            || is_commented && filled(header) > 2 && !candidates.is_empty();
        let cause = match (choice.column, &candidates[..]) {
            (None, _) if !is_wide => return Ok(LabelPlace::Rest),
            (Some(text), _) if let Ok(number) = text.parse::<usize>() => {
                if (1..=first.len()).contains(&number) {
                    return Ok(LabelPlace::Column(number - 1));
                }
                format!("it has no column {number}")
            }
            (_, &[column]) => return Ok(LabelPlace::Column(column)),
            (Some(name), []) => format!("it has no column \"{name}\""),
            (None, []) => {
                "it has more than two columns, and no header says which holds the labels".into()
            }
            _ => "several columns may hold the labels".into(),
        };
        let listed = |(number, text)| format!("{number} \"{}\"", excerpt(&cell(text)));
        let columns: Vec<_> = (1..).zip(header).take(filled(header)).map(listed).collect();
        let advice = "Give --label-column the name or number of one of these";
        let cause = format!("{cause}. {advice}: {}", columns.join(", "));
        Err(fault(&self.path, self.first.line, cause))
    }

    fn row<'a>(
        &self,
        Cells { record, line }: &'a Cells,
        place: LabelPlace,
    ) -> std::result::Result<LabelRow<'a>, String> {
        let width = self.first.record.len();
        let label = match (place, filled(record)) {
            (LabelPlace::Rest, ..=2) => cell(&record[1]),
            (LabelPlace::Rest, _) if self.separator == b'\t' => {
                return Err(
                    "it has more than two columns; say which holds the labels with --label-column"
                        .into(),
                );
            }
            (LabelPlace::Rest, count) => {
                let parts: Vec<_> = record.iter().take(count).skip(1).collect();
                cell(&parts.join(&self.separator)).into_owned().into()
            }
            (LabelPlace::Column(_), count) if count > width => {
                return Err(format!(
                    "it has {count} columns, but the first row has {width}; a cell that holds the separator needs quotes"
                ));
            }
            (LabelPlace::Column(_), count)
                if record.len() < width && cell(&record[count.max(1) - 1]).starts_with(b"\"") =>
            {
                return Err("a quote is not closed; if a cell has a line break, use CSV".into());
            }
            (LabelPlace::Column(column), _) => cell(record.get(column).unwrap_or_default()),
        };
        let name = cell(&record[0]);
        if label.iter().any(|byte| b"\t\n".contains(byte)) {
            return Err("the label holds a tab or a line break".into());
        } else if name.is_empty() && !label.is_empty() && *line > self.first.line {
            return Err("the name is empty".into());
        }
        check_text(&name).and(check_text(&label))?;
        Ok(LabelRow { name, label, line: *line, may_be_header: *line == self.first.line })
    }
}

fn fault(path: &Path, line: u64, cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("{}: line {line}: {cause}", path.display()))
}

/// Reads a row of two cells or more into `cells`, and returns whether there was one.
fn next_row(
    rows: &mut csv::Reader<RowLines>,
    cells: &mut Cells,
    path: &Path,
    separator: u8,
) -> Result<bool> {
    let read = rows.read_byte_record(&mut cells.record);
    if !read.map_err(|cause| Error::io(path, cause.into()))? {
        return Ok(false);
    }
    let lines = rows.get_mut();
    cells.line = lines.row_start;
    lines.row_len = 0;
    // Every line is handed on with its end, so only an open quote makes a row reach the end of the file.
    if lines.is_done {
        return Err(fault(path, cells.line, "a quote is not closed"));
    } else if cells.record.len() == 1 {
        let text = &cells.record[0];
        let wanted = match separator {
            b'\t' => "a tab",
            b';' => "a semicolon",
            _ => "a tab or a comma",
        };
        let cause = check_text(text).err().unwrap_or_else(|| {
            format!("expected a name, {wanted} and a label, but found \"{}\"", excerpt(text))
        });
        return Err(fault(path, cells.line, cause));
    }
    Ok(true)
}

/// Text that is copied from a web page has these, and they look like any other space.
const NO_BREAK_SPACE: char = '\u{a0}';

/// A cell's content, without the spaces around it, and without quotes that the parser has left.
fn cell(text: &[u8]) -> Cow<'_, [u8]> {
    let Ok(text) = str::from_utf8(text) else { return text.trim_ascii().into() };
    let text = text.trim();
    let unquoted = text.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
    if unquoted.is_none() && !text.contains(NO_BREAK_SPACE) {
        return text.as_bytes().into();
    }
    let text = unquoted.map_or(text.into(), |inner| inner.trim().replace("\"\"", "\""));
    text.replace(NO_BREAK_SPACE, " ").into_bytes().into()
}

/// The number of cells, less the empty ones with which a spreadsheet fills a row up.
fn filled(record: &ByteRecord) -> usize {
    record.len() - record.iter().rev().take_while(|text| cell(text).is_empty()).count()
}

fn check_text(text: &[u8]) -> std::result::Result<(), String> {
    let control = text.iter().position(|&byte| byte.is_ascii_control() && byte != b'\t');
    let invalid = || str::from_utf8(text).err().map(|fault| fault.valid_up_to());
    match control.or_else(invalid) {
        Some(at) => Err(format!("the byte 0x{:02x} is not text; save the file as UTF-8", text[at])),
        None => Ok(()),
    }
}

/// Hands the parser one line at a time, so that a row's line is known, and leaves out the lines that are no rows.
struct RowLines {
    lines: Lines<Box<dyn BufRead + Send>>,
    /// How much of the current line the parser has been given.
    given: usize,
    /// The first line of the row that is being parsed, and the row's bytes so far.
    row_start: u64,
    row_len: usize,
    /// The last comment.
    comment: Vec<u8>,
    is_done: bool,
}

impl RowLines {
    fn new(input: Box<dyn BufRead + Send>) -> Self {
        let lines = Lines::new(input);
        Self { lines, given: 0, row_start: 0, row_len: 0, comment: Vec::new(), is_done: false }
    }

    fn advance(&mut self) -> io::Result<()> {
        self.given = 0;
        while self.lines.advance()? {
            let text = &mut self.lines.text;
            if self.row_len == 0 {
                // A spreadsheet quotes a comment, saves an empty row as its separators, and may name the separator.
                let start = text.iter().position(|byte| !b" \t,;\"\x1a".contains(byte));
                match start.map(|start| &text[start..]) {
                    None
                    | Some([b's', b'e', b'p', b'=', _] | [b's', b'e', b'p', b'=', _, b'"']) => {
                        continue;
                    }
                    _ if matches!(text.trim_ascii_start(), [b'#', ..] | [b'"', b'#', ..]) => {
                        self.comment.clone_from(text);
                        continue;
                    }
                    _ => self.row_start = self.lines.number,
                }
            } else if self.row_len > MAX_LINE {
                let cause = "is longer than 256 MiB; a quote may not be closed";
                return Err(io::Error::other(format!(
                    "the row on line {} {cause}",
                    self.row_start
                )));
            }
            text.push(b'\n');
            self.row_len += text.len();
            return Ok(());
        }
        self.is_done = true;
        Ok(())
    }
}

impl Read for RowLines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.lines.text.len() {
            self.advance()?;
        }
        let len = (&self.lines.text[self.given..]).read(buffer)?;
        self.given += len;
        Ok(len)
    }
}
