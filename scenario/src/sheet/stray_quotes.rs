//! Finds rows that a stray quote has made part of a cell.
//!
//! A quoted cell may run over several lines, so the file is valid either way. What tells a note from
//! swallowed rows is that those have numbers or times where the table's other rows have them.

use std::collections::HashSet;

use super::{Column, Record};

/// So many rows show what the table's cells are like.
const SAMPLE_ROWS: usize = 1000;

/// `9` for each number and `a` for each word, so that `$1.50` is like `12`, and `1s` is like `2.5min`.
fn shape(cell: &str) -> String {
    let mut shape = String::new();
    let mut last = ' ';
    for c in cell.chars() {
        let kind = if c.is_numeric() {
            '9'
        } else if c.is_alphabetic() {
            'a'
        } else {
            ' '
        };
        if kind == '9' && !shape.ends_with('9') || kind == 'a' && last != 'a' {
            shape.push(kind);
        }
        last = kind;
    }
    shape
}

pub(super) struct Detector {
    separator: char,
    width: usize,
    /// Whether the header has a space after each separator, as prose has.
    is_spaced: bool,
    required: Vec<Column>,
    /// The shapes with a number that each required column has.
    shapes: HashSet<(usize, String)>,
}

impl Detector {
    pub(super) fn new(
        header: &Record,
        records: &[Record],
        required: &[&str],
        separator: u8,
    ) -> Self {
        let required: Vec<_> =
            required.iter().flat_map(|name| header.columns_named(name)).collect();
        let cells = records
            .iter()
            .take(SAMPLE_ROWS)
            .flat_map(|record| required.iter().map(|&column| (column.0, record.text(column))));
        let shapes =
            cells.filter(|cell| !cell.1.contains('\n')).map(|(column, text)| (column, shape(text)));
        let shapes = shapes.filter(|shape| shape.1.contains('9')).collect();
        let is_spaced = header.cells.iter().skip(1).any(|cell| cell.starts_with(' '));
        Self { separator: separator.into(), width: header.cells.len(), is_spaced, required, shapes }
    }

    fn is_row(&self, cells: &[&str]) -> bool {
        let cell = |column: &Column| cells.get(column.0).copied().unwrap_or_default();
        let is_value =
            |text: &str| !text.trim().is_empty() && (self.is_spaced || !text.starts_with(' '));
        let is_alike = |column: &Column| self.shapes.contains(&(column.0, shape(cell(column))));
        self.required.iter().all(|column| is_value(cell(column)))
            && match self.shapes.is_empty() {
                true => cells.len() == self.width && self.width > 1,
                false => self.required.iter().any(is_alike),
            }
    }

    /// The cell of this record that has taken in what look like rows, and how many lines it has taken in.
    pub(super) fn swallowed_lines(&self, record: &Record) -> Option<(Column, usize)> {
        let mut long_cells =
            record.cells.iter().enumerate().filter(|(_, cell)| cell.contains('\n'));
        long_cells.find_map(|(column, cell)| {
            let lines: Vec<Vec<_>> =
                cell.split('\n').map(|it| it.split(self.separator).collect()).collect();
            let [first, middle @ .., last] = &lines[..] else { return None };
            // The line of the closing quote goes on in the cells that follow.
            let last_row: Vec<_> =
                last.iter().copied().chain(record.cells.iter().skip(column + 1)).collect();
            let holds_cells =
                last.len() > 1 || column == 0 && first.len() > 1 || record.cells.len() > self.width;
            let has_rows = middle.iter().any(|line| self.is_row(line))
                || holds_cells && self.is_row(&last_row);
            has_rows.then_some((Column(column), lines.len() - 1))
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::sheet::Sheet;

    fn rows(text: &str) -> Result<usize, String> {
        let sheet = Sheet::of_text("f".into(), text.as_bytes(), None, None, &["item", "price"]);
        sheet.map(|sheet| sheet.records().len()).map_err(|error| error.to_string())
    }

    #[test]
    fn rows_between_two_stray_quotes_are_an_error_at_the_first() {
        for (text, line) in [
            ("item,price,note\na,1,\"new\nb,2.50,\nc,3,12\"\n", 2),
            ("item,price,note\nz,1,\na,1,\"new\nb,2,12\"\n", 3),
            ("item;price;note;stock\na;1;\"new;4\nb;2;\"old\" ones;5\n", 2),
            ("note,item,price\n\"new,a,1\n12\",b,2\n", 2),
            ("item,price,note,stock\na,1,\"new,3\npipe 12\",7,,\n", 2),
            ("item,price,\"note\na,1,12\"\nb,2,\n", 1),
        ] {
            let error = rows(text).unwrap_err();
            assert!(
                error.starts_with(&format!("f:{line}: ")) && error.contains("stray quote"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_note_may_run_over_lines_and_hold_separators() {
        for note in [
            "one\ntwo",
            "Ask Al,\n12 Main St, 3rd floor, Ely\nUK",
            "a,b\nred,green\n",
            "x, 5\ny, 7",
        ] {
            assert_eq!(
                rows(&format!("item,price,note,stock\na,1,\"{note}\",7\nb,2,,\n")),
                Ok(2),
                "{note}"
            );
        }
    }
}
