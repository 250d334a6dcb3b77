//! Tables, as spreadsheets save them.
//!
//! The header may have a title above it, and matches whatever its case and spacing. Whatever could
//! be read in two ways is an error.

pub(crate) mod code_page;
mod delimited;
mod numbers;
mod times;
mod workbook;

use std::cell::Cell;
use std::fmt::Display;

use csv::StringRecord;
use encoding_rs::Encoding;
use itinera_kernel::spelling::{nearest, suggest};

pub use self::numbers::DecimalMark;
pub(crate) use self::workbook::is_workbook;
use crate::error::ScenarioError;

/// How far down the header may be.
const HEADER_SEARCH_ROWS: usize = 50;
const ROW_LIMIT: usize = 10_000_000;

/// What a file does not say of itself. A blueprint takes these as keys of the same names.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SheetFormat {
    /// The code page of a file that is not Unicode, such as `windows-1252`.
    pub encoding: Option<String>,
    /// The decimal mark, where the numbers leave it open.
    pub decimal: Option<DecimalMark>,
    /// The sheet of a workbook, where several could be meant.
    pub sheet: Option<String>,
}

impl SheetFormat {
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
    has_commas_between_cells: bool,
    /// As given, or as the first column of numbers has shown.
    decimal: Cell<Option<DecimalMark>>,
    header: Record,
    records: Vec<Record>,
}

/// A row of a [`Sheet`].
pub struct Record {
    line: usize,
    cells: StringRecord,
    /// The columns whose cells a workbook holds as numbers. They have a decimal point.
    typed: Vec<usize>,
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

impl Sheet {
    /// `records` may still hold the header and what is above it.
    fn new(
        file: String,
        has_commas_between_cells: bool,
        decimal: Option<DecimalMark>,
        header: Record,
        mut records: Vec<Record>,
    ) -> Self {
        // A header that is repeated, as in files that were joined, is not data.
        records.retain(|record| record.line > header.line && record.cells != header.cells);
        Self { file, has_commas_between_cells, decimal: Cell::new(decimal), header, records }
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

    /// The column with this header, or an error with the nearest one. The error points to the key
    /// `columns`, by which a blueprint lets a scenario name other headers.
    pub fn required_column(&self, name: &str) -> Result<Column, ScenarioError> {
        self.column(name)?.ok_or_else(|| missing_column(&self.file, &self.header, name))
    }

    /// A warning, if there is no such column but a header that may be meant for it.
    #[doc(hidden)]
    pub fn near_miss(&self, name: &str) -> Option<ScenarioError> {
        let headers = || self.header.cells.iter().map(str::trim);
        let short = if name == "quantity" { "qty" } else { name };
        let holding = || {
            headers()
                .find(|header| [name, short].iter().any(|part| normalise(header).contains(part)))
        };
        let header = nearest(name, headers())
            .filter(|found| found.1)
            .map(|found| found.0)
            .or_else(holding)?;
        let message = format!(
            "the column `{header}` is ignored; if it means `{name}`, rename it or map it with `columns`"
        );
        self.header.columns_named(name).next().is_none().then(|| self.error(&self.header, message))
    }

    /// The rows below the header.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Each row's number in a column, as plain digits and a point, or `None` for an empty cell.
    ///
    /// It takes decimal commas, groups of thousands and one currency, as in `$1,199.95`.
    pub fn numbers(&self, column: Column) -> Result<Vec<Option<String>>, ScenarioError> {
        let is_typed = |record: &Record| record.typed.contains(&column.0);
        let texts: Vec<_> = self
            .records
            .iter()
            .map(|record| if is_typed(record) { "" } else { record.text(column) })
            .collect();
        let mut mark = self.decimal.get();
        let numbers = numbers::read(&texts, &mut mark, self.has_commas_between_cells)
            .map_err(|(row, problem)| self.cell_error(&self.records[row], column, problem))?;
        self.decimal.set(mark);
        let or_typed = |(number, record): (Option<_>, &Record)| {
            number.or_else(|| is_typed(record).then(|| record.text(column).into()))
        };
        Ok(numbers.into_iter().zip(&self.records).map(or_typed).collect())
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

/// The row that shows most of the `required` headers, if it shows all, with what it came with.
fn find_header<T>(
    file: &str,
    rows: impl Iterator<Item = (T, Record)>,
    required: &[&str],
) -> Result<(T, Record), ScenarioError> {
    let missing = |row: &Record| {
        required.iter().filter(|name| row.columns_named(name).next().is_none()).collect::<Vec<_>>()
    };
    let best = (rows.filter(|(_, row)| row.width() > 0))
        .min_by_key(|(_, row)| (missing(row).len(), row.width() < required.len()));
    match best {
        Some((origin, header)) => match missing(&header).first() {
            Some(name) => Err(missing_column(file, &header, name)),
            None => Ok((origin, header)),
        },
        None => Err(ScenarioError::on_line(
            file,
            1,
            format!("the table is empty; it needs the columns `{}`", required.join("`, `")),
        )),
    }
}

fn too_large(file: &str) -> ScenarioError {
    let limits = format!("{ROW_LIMIT} lines, and a workbook 100000000 cells and 1 GiB of text");
    ScenarioError::new(file, format!("a table may have {limits}; leave out what is not needed"))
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
