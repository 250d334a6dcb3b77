//! All tables of a folder, with a type for each column.

use std::fs;
use std::path::{Path, PathBuf};

use itinera_kernel::engine::{Metric, unguarded};
use itinera_results::{SWEEP, files};

use super::Written;
use crate::{ReportError, run};

/// What a float can hold. A longer number is an identifier.
const DIGIT_LIMIT: usize = 17;

pub(super) struct Table {
    pub(super) name: String,
    pub(super) columns: Vec<(String, Type)>,
    rows: Rows,
}

enum Rows {
    File(PathBuf),
    Metrics(Vec<(String, Metric)>),
}

/// Each can hold what those before it can.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Type {
    Integer,
    Real,
    Text,
    /// Each cell has its own.
    Mixed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell<'a> {
    Empty,
    Integer(i64),
    Real(f64),
    Text(&'a str),
}

impl<'a> Cell<'a> {
    /// A number is one only if nothing of its text would be lost, as a leading zero would.
    fn of(text: &'a str) -> Self {
        let (mantissa, _) = text
            .strip_prefix('-')
            .unwrap_or(text)
            .split_once('e')
            .unwrap_or((text.trim_start_matches('-'), ""));
        let (whole, digits) =
            (mantissa.split('.').next().unwrap_or_default(), mantissa.replace('.', ""));
        let is_plain =
            whole == "0" || whole.starts_with(['1', '2', '3', '4', '5', '6', '7', '8', '9']);
        let is_real = is_plain && whole != text && digits.trim_matches('0').len() <= DIGIT_LIMIT;
        match (text.parse::<i64>(), text.parse::<f64>()) {
            _ if text.is_empty() => Self::Empty,
            (Ok(number), _) if is_plain => Self::Integer(number),
            (_, Ok(number))
                if number.is_finite() && (is_real || is_plain && mantissa.contains('.')) =>
            {
                Self::Real(number)
            }
            _ => Self::Text(unguarded(text)),
        }
    }
}

pub(super) fn of(folder: &Path) -> Result<Vec<Table>, ReportError> {
    let mut tables = Vec::new();
    if !folder.join(SWEEP).exists() {
        let columns = vec![("metric".into(), Type::Text), ("value".into(), Type::Mixed)];
        let rows = Rows::Metrics(run::read_summary(folder)?.metrics.into_iter().collect());
        tables.push(Table { name: "summary".into(), columns, rows });
    }
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        entries.map_err(|error| ReportError::Read(folder.into(), error.to_string()))?;
    paths.sort();
    for path in paths.into_iter().filter(|path| path.extension().is_some_and(|it| it == "csv")) {
        let columns =
            columns(&path).map_err(|error| ReportError::Read(path.clone(), error.to_string()))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        tables.extend((!columns.is_empty()).then_some(Table {
            name,
            columns,
            rows: Rows::File(path),
        }));
    }
    Ok(tables)
}

fn columns(path: &Path) -> csv::Result<Vec<(String, Type)>> {
    let (mut reader, mut record) =
        (csv::Reader::from_reader(files::open(path)?), csv::StringRecord::new());
    // Values of any type share the column of that name.
    let first = |name: &str| {
        (unguarded(name).into(), if name == "value" { Type::Mixed } else { Type::Integer })
    };
    let mut columns: Vec<_> = reader.headers()?.iter().map(first).collect();
    while reader.read_record(&mut record)? {
        for ((_, of), text) in columns.iter_mut().zip(&record).filter(|it| it.0.1 < Type::Text) {
            *of = (*of).max(match Cell::of(text) {
                Cell::Empty | Cell::Integer(_) => Type::Integer,
                Cell::Real(_) => Type::Real,
                Cell::Text(_) => Type::Text,
            });
        }
    }
    Ok(columns)
}

impl Table {
    pub(super) fn each_row(&self, mut take: impl FnMut(&[Cell]) -> Written) -> Written {
        let path = match &self.rows {
            Rows::File(path) => path,
            Rows::Metrics(metrics) => {
                return metrics.iter().try_for_each(|(name, value)| {
                    take(&[Cell::Text(name), Cell::Real(value.as_f64())])
                });
            }
        };
        let (mut reader, mut record) =
            (csv::Reader::from_reader(files::open(path)?), csv::StringRecord::new());
        while reader.read_record(&mut record)? {
            let cells = record.iter().zip(&self.columns).map(|(text, (_, of))| match of {
                Type::Text if !text.is_empty() => Cell::Text(unguarded(text)),
                _ => Cell::of(text),
            });
            take(&cells.collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

/// A name that is not yet `taken`, whatever its case, and now is.
pub(super) fn distinct(name: &str, taken: &mut Vec<String>) -> String {
    let names =
        (1..).map(|number| if number == 1 { name.into() } else { format!("{name}_{number}") });
    let name = names
        .into_iter()
        .find(|name: &String| !taken.contains(&name.to_lowercase()))
        .unwrap_or_default();
    taken.push(name.to_lowercase());
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_a_number_only_if_nothing_is_lost() {
        assert_eq!(
            ["", "0", "-12", "9.99", "1e-7"].map(Cell::of),
            [Cell::Empty, Cell::Integer(0), Cell::Integer(-12), Cell::Real(9.99), Cell::Real(1e-7)]
        );
        for text in [
            "0441013597",
            "+7",
            "18446744073709551615",
            "12345678901234567890123456789e12",
            "inf",
            "dune",
        ] {
            assert_eq!(Cell::of(text), Cell::Text(text));
        }
        assert_eq!(Cell::of("'=A1"), Cell::Text("=A1"));
    }
}
