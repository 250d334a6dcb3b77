//! Tables in text files, as spreadsheets save them.
//!
//! The separator is found from the header, which may have a title above it. Headers match whatever
//! their case and spacing. Whatever could be read in two ways is an error.

mod numbers;

use std::cell::Cell;
use std::fmt::Display;

use csv::StringRecord;
use encoding_rs::Encoding;
use itinera_kernel::spelling::{nearest, suggest};

pub use self::numbers::DecimalMark;
use crate::error::ScenarioError;
use crate::text;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header may be.
const HEADER_SEARCH_ROWS: usize = 50;
/// A last row of our own. If it is not read as a row, a quote was left open.
const END: &str = "\u{1}end";

/// What a file does not say of itself. A blueprint takes these as the keys `encoding` and `decimal`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SheetFormat {
    /// The code page of a file that is not Unicode, such as `windows-1252`.
    pub encoding: Option<String>,
    /// The decimal mark, where the numbers leave it open.
    pub decimal: Option<DecimalMark>,
}

impl SheetFormat {
    /// A format with both parts given.
    pub fn new(encoding: Option<String>, decimal: Option<DecimalMark>) -> Self {
        Self { encoding, decimal }
    }

    pub(crate) fn resolve_encoding(&self) -> Result<Option<&'static Encoding>, String> {
        let resolve = |label: &String| {
            Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| format!("unknown encoding `{label}`; write a name such as \"windows-1252\" or \"shift_jis\""))
        };
        self.encoding.as_ref().map(resolve).transpose()
    }
}

/// A table that was read from a file, without its empty rows.
pub struct Sheet {
    file: String,
    separator: u8,
    /// As given, or as the first column of numbers has shown.
    decimal: Cell<Option<DecimalMark>>,
    header: Record,
    records: Vec<Record>,
}

/// A row of a [`Sheet`].
pub struct Record {
    line: usize,
    cells: StringRecord,
}

/// A column of a [`Sheet`].
#[derive(Clone, Copy, Debug)]
pub struct Column(usize);

impl Record {
    /// The cell's text, without spaces around it. It is empty if the row is too short.
    pub fn text(&self, column: Column) -> &str {
        self.cells.get(column.0).unwrap_or_default().trim()
    }

    fn columns_named(&self, name: &str) -> impl Iterator<Item = Column> {
        let name = normalise(name);
        (0..self.cells.len())
            .filter(move |&index| normalise(&self.cells[index]) == name)
            .map(Column)
    }

    fn width(&self) -> usize {
        (0..self.cells.len())
            .rfind(|&index| !self.text(Column(index)).is_empty())
            .map_or(0, |last| last + 1)
    }
}

fn normalise(header: &str) -> String {
    header
        .chars()
        .filter(|c| !c.is_whitespace() && !matches!(c, '_' | '\u{feff}'))
        .flat_map(char::to_lowercase)
        .collect()
}

fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    // Text in memory that may have rows of any length gives no errors.
    reader.into_records().map_while(Result::ok).map(move |cells| {
        // The reader's position is before any blank lines that it skipped.
        let (line, byte) =
            cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        Record {
            line: line + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count(),
            cells,
        }
    })
}

impl Sheet {
    pub(crate) fn read(
        file: String,
        bytes: &[u8],
        encoding: Option<&'static Encoding>,
        decimal: Option<DecimalMark>,
        required: &[&str],
    ) -> Result<Self, ScenarioError> {
        let remedy =
            "save it as CSV in UTF-8, or name its code page, as in encoding = \"windows-1252\"";
        let text = text::decode(&file, bytes, encoding, remedy)? + "\n" + END;
        let (separator, header) = find_header(&file, &text, required)?;
        let mut records: Vec<_> = records(&text, separator)
            .filter(|record| record.line > header.line && record.width() > 0)
            .collect();
        if let Some(last) = records.pop().filter(|last| last.text(Column(0)) != END) {
            return Err(ScenarioError::on_line(
                &file,
                last.line,
                "a quote in this row is never closed; close it, or double it if it is part of the text",
            ));
        }
        // A header that is repeated, as in files that were joined, is not data.
        records.retain(|record| record.cells != header.cells);

        let sheet = Self { file, separator, decimal: Cell::new(decimal), header, records };
        match sheet.records.iter().find(|record| record.width() > sheet.header.cells.len()) {
            Some(record) => {
                let problem = format!(
                    "this row has {} cells, and the header {}",
                    record.width(),
                    sheet.header.cells.len()
                );
                Err(sheet.error(
                    record,
                    format!(
                        "{problem}; put quotes around a value that holds {:?}",
                        separator as char
                    ),
                ))
            }
            None => Ok(sheet),
        }
    }

    /// The column with this header, if there is one. Two are an error.
    pub fn column(&self, name: &str) -> Result<Option<Column>, ScenarioError> {
        let mut columns = self.header.columns_named(name);
        match (columns.next(), columns.next()) {
            (_, Some(_)) => {
                Err(self.error(&self.header, format!("two columns are named `{name}`; rename one")))
            }
            (column, None) => Ok(column),
        }
    }

    /// The column with this header, or an error with the nearest one.
    pub fn required_column(&self, name: &str) -> Result<Column, ScenarioError> {
        self.column(name)?.ok_or_else(|| missing_column(&self.file, &self.header, name))
    }

    /// A warning, if there is no such column but a header that looks like a slip for it.
    pub fn near_miss(&self, name: &str) -> Option<ScenarioError> {
        let (header, is_alike) = nearest(name, self.header.cells.iter().map(str::trim))?;
        let message = format!(
            "the column `{header}` is ignored; if it means `{name}`, rename it or map it with `columns`"
        );
        (is_alike && self.header.columns_named(name).next().is_none())
            .then(|| self.error(&self.header, message))
    }

    /// The rows below the header.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Each row's number in a column, as plain digits and a point, or `None` for an empty cell.
    ///
    /// It takes decimal commas, groups of thousands and one currency, as in `$1,199.95`.
    pub fn numbers(&self, column: Column) -> Result<Vec<Option<String>>, ScenarioError> {
        let cells: Vec<_> = self.records.iter().map(|record| record.text(column)).collect();
        let mut mark = self.decimal.get();
        let numbers = numbers::read(&cells, &mut mark, self.separator);
        self.decimal.set(mark);
        numbers.map_err(|(row, problem)| self.cell_error(&self.records[row], column, problem))
    }

    /// An error that points at a row.
    pub fn error(&self, record: &Record, message: impl Display) -> ScenarioError {
        ScenarioError::on_line(&self.file, record.line, message)
    }

    /// An error that points at a cell.
    pub fn cell_error(
        &self,
        record: &Record,
        column: Column,
        message: impl Display,
    ) -> ScenarioError {
        self.error(record, message).with_key(self.header.text(column).into())
    }
}

/// The separator and the row that together show most of the `required` headers, if they show all.
fn find_header(file: &str, text: &str, required: &[&str]) -> Result<(u8, Record), ScenarioError> {
    let declared = text
        .lines()
        .next()
        .and_then(|line| line.trim_matches('"').strip_prefix("sep="))
        .and_then(|rest| rest.bytes().next());
    let separators = declared.filter(u8::is_ascii).into_iter().chain(SEPARATORS);
    let rows = separators.flat_map(|separator| {
        records(text, separator).take(HEADER_SEARCH_ROWS).map(move |row| (separator, row))
    });
    let missing = |row: &Record| {
        required.iter().filter(|name| row.columns_named(name).next().is_none()).collect::<Vec<_>>()
    };
    let best = (rows.filter(|(_, row)| row.width() > 0 && row.text(Column(0)) != END))
        .min_by_key(|(_, row)| (missing(row).len(), row.width() < required.len()));
    match best {
        Some((separator, header)) => match missing(&header).first() {
            Some(name) => Err(missing_column(file, &header, name)),
            None => Ok((separator, header)),
        },
        None => Err(ScenarioError::on_line(
            file,
            1,
            format!("the table is empty; it needs the columns `{}`", required.join("`, `")),
        )),
    }
}

fn missing_column(file: &str, header: &Record, name: &str) -> ScenarioError {
    let nearest = suggest(name, header.cells.iter().map(str::trim).filter(|cell| !cell.is_empty()));
    ScenarioError::on_line(
        file,
        header.line,
        format!(
            "there is no column `{name}`; rename a header, or map one with `columns`: {nearest}"
        ),
    )
}
