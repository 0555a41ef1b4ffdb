//! A table of names and their labels, as people, spreadsheets and databases save it. It is streamed, once.

use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::cells::{Cell, QuoteFault, Split, Splitter, trimmed};
use super::label_columns::{ColumnChoice, Columns, TableStart, filled};
use super::lines::{Lines, MAX_LINE};
use super::{excerpt, lock, open_decoded};
use crate::error::{Error, Result};

/// This much is read at once, to tell the table's form. A table that is no longer is checked at once too.
const HEAD_LEN: usize = 4 << 20;

const TOO_WIDE: &str =
    "it has more than two columns; say which holds the labels with --label-column";

pub struct LabelFile {
    path: PathBuf,
    start: TableStart,
    head: Vec<u8>,
    /// What follows the head. The mutex keeps a builder that holds the file `Sync`.
    tail: Mutex<Box<dyn BufRead + Send>>,
}

pub struct LabelRow<'a> {
    pub name: Cell<'a>,
    /// Empty for none.
    pub label: Cell<'a>,
    pub line: u64,
}

/// Why a table cannot be read.
enum TableFault {
    Io(io::Error),
    Content(String),
}

impl From<io::Error> for TableFault {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}

impl TableFault {
    fn at(line: u64, cause: impl std::fmt::Display) -> Self {
        Self::Content(format!("line {line}: {cause}"))
    }

    fn of(self, path: &Path) -> Error {
        match self {
            Self::Io(cause) => Error::io(path, cause),
            Self::Content(cause) => Error::Input(format!("{}: {cause}", path.display())),
        }
    }
}

impl LabelFile {
    pub fn open(path: &Path) -> Result<Self> {
        let open = || {
            let mut tail = open_decoded(path)?;
            let mut head = Vec::new();
            tail.by_ref().take(HEAD_LEN as u64).read_to_end(&mut head)?;
            let start = start_of(&head)?;
            Ok(Self { path: path.into(), start, head, tail: Mutex::new(Box::new(tail)) })
        };
        open().map_err(|fault: TableFault| fault.of(path))
    }

    /// The file's name in messages.
    pub fn name(&self) -> std::path::Display<'_> {
        self.path.display()
    }

    /// Whether it has more than two columns, whatever the reference.
    pub fn is_wide(&self) -> bool {
        self.start.columns(ColumnChoice::default(), true) != Ok(Columns::Two)
    }

    /// Finds the faults that show without the reference.
    pub fn check(&self, choice: ColumnChoice) -> Result<()> {
        let columns = self.columns(choice, true)?;
        // If the first row turns out to be a header, its table may have more columns.
        if self.head.len() == HEAD_LEN || self.columns(choice, false).ok() != Some(columns) {
            return Ok(());
        }
        read_rows(&self.head[..], &self.start, columns, |_| Ok(()))
            .map_err(|fault| fault.of(&self.path))
    }

    /// The name in the first row, which may be a header.
    pub fn first_name(&self) -> &[u8] {
        &self.start.first_row[0]
    }

    /// Passes `visit` every row but a header; it returns what is wrong with the row. `first_is_data` says that the
    /// reference has [`Self::first_name`].
    pub fn read(
        &self,
        choice: ColumnChoice,
        first_is_data: bool,
        mut visit: impl FnMut(LabelRow) -> std::result::Result<(), String>,
    ) -> Result<()> {
        let columns = self.columns(choice, first_is_data)?;
        let has_header = !first_is_data && (self.start.has_headings() || columns != Columns::Two);
        let visit = |row: LabelRow| {
            if has_header && row.line == self.start.line { Ok(()) } else { visit(row) }
        };
        read_rows(self.head.chain(&mut *lock(&self.tail)), &self.start, columns, visit)
            .map_err(|fault| fault.of(&self.path))
    }

    fn columns(&self, choice: ColumnChoice, first_is_data: bool) -> Result<Columns> {
        self.start
            .columns(choice, first_is_data)
            .map_err(|cause| TableFault::Content(cause).of(&self.path))
    }
}

fn is_comment(line: &[u8]) -> bool {
    let start = line.trim_ascii_start();
    start.strip_prefix(b"\"").unwrap_or(start).starts_with(b"#")
}

/// A comment, a row of empty cells, or Excel's hint of the separator.
fn is_skipped(line: &[u8]) -> bool {
    let start = line.trim_ascii_start();
    let start = start.strip_prefix(b"\"").unwrap_or(start);
    is_comment(line)
        || start.len() <= b"sep=,\"".len() && start.starts_with(b"sep=")
        || line.iter().all(|byte| b" \t,;\"\x1a".contains(byte))
}

fn separator_of(head: &[u8]) -> u8 {
    let lines = head.split(|byte| b"\r\n".contains(byte));
    let mut rows = lines
        .map(|line| line.strip_prefix(&super::format::BOM).unwrap_or(line))
        .filter(|line| !is_skipped(line));
    if rows.clone().any(|row| row.trim_ascii().contains(&b'\t')) {
        return b'\t';
    }
    // Where the first row has no comma, those of later rows are part of their labels.
    let has_semicolons = |row: &[u8]| row.contains(&b';') && !row.contains(&b',');
    if rows.next().is_some_and(has_semicolons) { b';' } else { b',' }
}

fn start_of(head: &[u8]) -> std::result::Result<TableStart, TableFault> {
    if head.starts_with(b"PK\x03\x04") || head.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(TableFault::at(
            1,
            "this is a workbook; save it as CSV or as tab-delimited text",
        ));
    }
    let separator = separator_of(head);
    let mut splitter = Splitter::new(separator);
    let mut lines = Lines::new(head);
    let mut comment = Vec::new();
    while lines.advance()? {
        if is_comment(&lines.text) {
            comment = splitter.all(&lines.text);
        } else if !is_skipped(&lines.text) {
            let first_row = splitter.all(&lines.text);
            if first_row.len() < 2 {
                check_text(&lines.text).map_err(|cause| TableFault::at(lines.number, cause))?;
                return Err(TableFault::at(lines.number, no_separator(&lines.text, separator)));
            }
            // A title, or a name without a label, does not show the table's form.
            if filled(&first_row) > 1 {
                return Ok(TableStart { separator, line: lines.number, first_row, comment });
            }
        }
    }
    Err(TableFault::Content("it has no rows of a name and a label".into()))
}

fn read_rows(
    input: impl BufRead,
    start: &TableStart,
    columns: Columns,
    mut visit: impl FnMut(LabelRow) -> std::result::Result<(), String>,
) -> std::result::Result<(), TableFault> {
    let mut lines = Lines::new(input);
    let mut splitter = Splitter::new(start.separator);
    let mut text = Vec::new();
    while lines.advance()? {
        let line = lines.number;
        if line < start.line || is_skipped(&lines.text) {
            continue;
        }
        std::mem::swap(&mut text, &mut lines.text);
        let row = match columns {
            Columns::Two => row_of_two(&mut splitter, &text, line),
            Columns::Many { label, count } => {
                let is_plain = start.separator == b'\t'
                    && memchr::memchr_iter(b'\t', &text).count() + 1 == count;
                // A quoted cell may hold line breaks.
                while !is_plain
                    && text.contains(&b'"')
                    && splitter.each(&text, drop) == Err(QuoteFault::Open)
                {
                    if !read_to_next_quote(&mut lines, &mut text)? {
                        return Err(TableFault::at(line, QuoteFault::Open));
                    }
                }
                row_of_many(&mut splitter, &text, line, RowShape { label, count, is_plain })
            }
        };
        let checked = row.and_then(|row| {
            let lacks_name = row.name.is_empty() && !row.label.is_empty() && line > start.line;
            if lacks_name { Err("the name is empty".into()) } else { visit(row) }
        });
        checked.map_err(|cause| TableFault::at(line, cause))?;
    }
    Ok(())
}

/// Appends lines to `text` up to one with a quote, and returns whether there was one.
fn read_to_next_quote(lines: &mut Lines<impl BufRead>, text: &mut Vec<u8>) -> io::Result<bool> {
    while text.len() < MAX_LINE && lines.advance()? {
        text.push(b'\n');
        text.extend_from_slice(&lines.text);
        if lines.text.contains(&b'"') {
            return Ok(true);
        }
    }
    Ok(false)
}

fn check_text(text: &[u8]) -> std::result::Result<(), String> {
    if let Some(byte) = text.iter().find(|&&byte| byte.is_ascii_control() && byte != b'\t') {
        return Err(format!("the byte 0x{byte:02x} is not text; save the file as UTF-8"));
    }
    if !text.is_ascii()
        && let Err(fault) = str::from_utf8(text)
    {
        let byte = text[fault.valid_up_to()];
        return Err(format!(
            "the byte 0x{byte:02x} is from an unknown code page; save the file as UTF-8"
        ));
    }
    Ok(())
}

fn no_separator(text: &[u8], separator: u8) -> String {
    let wanted = match separator {
        b'\t' => "a tab",
        b';' => "a semicolon",
        _ => "a tab or a comma",
    };
    format!("expected a name, {wanted} and a label, but found \"{}\"", excerpt(text))
}

fn row_of_two<'a>(
    splitter: &mut Splitter,
    text: &'a [u8],
    line: u64,
) -> std::result::Result<LabelRow<'a>, String> {
    check_text(text)?;
    let separator = splitter.separator;
    let Split { cell: name, rest } = splitter.first(text).map_err(|fault| fault.to_string())?;
    let rest = rest.ok_or_else(|| no_separator(text, separator))?;
    // A spreadsheet fills a row up with empty cells.
    let is_filler = |byte: u8| byte == separator || byte.is_ascii_whitespace();
    let rest = &rest[..rest.iter().rposition(|&byte| !is_filler(byte)).map_or(0, |last| last + 1)];
    let label = if rest.trim_ascii_start().starts_with(b"\"") {
        splitter.first(rest).map_err(|fault| fault.to_string())?
    } else {
        // Unquoted, a label runs to the end of the line, commas and all.
        Split { cell: trimmed(rest).into(), rest: rest.contains(&b'\t').then_some(rest) }
    };
    let has_more =
        label.rest.is_some_and(|more| more.iter().any(|&byte| !is_filler(byte) && byte != b'"'));
    if has_more || label.cell.contains(&b'\t') {
        return Err(TOO_WIDE.into());
    }
    Ok(LabelRow { name, label: label.cell, line })
}

/// The labels are in column `label` of `count`, from 0.
struct RowShape {
    label: usize,
    count: usize,
    /// Whether the row has as many tabs as it should, so that no quote can hide one.
    is_plain: bool,
}

fn row_of_many<'a>(
    splitter: &mut Splitter,
    text: &'a [u8],
    line: u64,
    shape: RowShape,
) -> std::result::Result<LabelRow<'a>, String> {
    let mut row = LabelRow { name: Cell::default(), label: Cell::default(), line };
    let mut cells = 0;
    let mut filled = 0;
    let take = |cell: Cell<'a>| {
        if !cell.is_empty() {
            filled = cells + 1;
        }
        if cells == 0 {
            row.name = cell.clone();
        }
        if cells == shape.label {
            row.label = cell;
        }
        cells += 1;
    };
    if shape.is_plain {
        splitter.each_unescaped(text, take);
    } else {
        splitter.each(text, take).map_err(|fault| fault.to_string())?;
    }
    if cells == 1 {
        return Err(no_separator(text, splitter.separator));
    } else if filled > shape.count {
        return Err(format!(
            "it has {filled} columns, but the first row has {}; a cell that holds the separator needs quotes",
            shape.count
        ));
    } else if row.label.iter().any(|byte| b"\t\n".contains(byte)) {
        return Err("the label holds a tab or a line break".into());
    }
    check_text(&row.name).and(check_text(&row.label)).map(|()| row)
}
