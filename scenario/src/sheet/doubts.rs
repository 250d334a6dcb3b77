//! What in a table may not be what its author meant: names that were mangled, and columns that go unread.

use super::workbook::UNCOMPUTED;
use super::{Column, Record, Sheet, Typed, normalise};
use crate::error::ScenarioError;

/// What a spreadsheet has in place of a value that it could not compute.
const ERRORS: [&str; 10] = [
    "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!",
    "#ERROR!",
];

impl Record {
    /// Whether a spreadsheet seems to have taken a name for a date, or for a number that it rounded.
    #[doc(hidden)]
    pub fn is_mangled(&self, column: Column) -> bool {
        match self.typed(column) {
            Some(Typed::Time) => true,
            // What is typed past the 15th digit becomes zeros.
            Some(Typed::Number(number)) => number >= 1e15 && self.text(column).ends_with('0'),
            None => self.text(column).split_once("E+").is_some_and(|(digits, exponent)| {
                digits.replace(',', ".").parse::<f64>().is_ok() && exponent.parse::<u8>().is_ok()
            }),
        }
    }
}

impl Sheet {
    /// A row that lacks a `required` cell is never used, so a footer's formula or an error in it does no harm.
    pub(super) fn clear_faults_of_incomplete_rows(&mut self, required: &[&str]) {
        let required: Vec<_> = required.iter().filter_map(|name| self.column(name).ok()?).collect();
        let is_faulty = |text: &str| text == UNCOMPUTED || ERRORS.contains(&text.trim());
        for record in &mut self.records {
            if required.iter().any(|column| record.text(*column).is_empty()) {
                record.cells =
                    record.cells.iter().map(|it| if is_faulty(it) { "" } else { it }).collect();
            }
        }
    }

    /// Checks that no cell of a column of names holds something else.
    #[doc(hidden)]
    pub fn check_names(&self, column: Column) -> Result<(), ScenarioError> {
        self.records.iter().try_for_each(|record| {
            let problem = match record.text(column) {
                text if text.contains('\n') => {
                    "this name runs over several lines; look for a stray quote, or put it on one line".into()
                }
                text if ERRORS.contains(&text) => {
                    format!("`{text}` is a spreadsheet's error, and no name; mend its formula, or remove the row")
                }
                _ => return self.check_computed(record, column),
            };
            Err(self.cell_error(record, column, problem))
        })
    }

    /// Checks that a cell is not a formula that lacks its value.
    #[doc(hidden)]
    pub fn check_computed(&self, record: &Record, column: Column) -> Result<(), ScenarioError> {
        let message = "this formula was saved without its value, or with a 0 in its place; \
                       recalculate the workbook in a spreadsheet and save it, or write values instead of formulas";
        match record.text(column) {
            UNCOMPUTED => Err(self.cell_error(record, column, message)),
            _ => Ok(()),
        }
    }

    /// The columns that are not among those that are `used`.
    #[doc(hidden)]
    pub fn other_columns(&self, used: &[Column]) -> impl Iterator<Item = Column> {
        let width = self.headers.iter().map(Record::width).max().unwrap_or(0);
        (0..width).map(Column).filter(|column| !used.contains(column))
    }

    /// A warning for each column that is not `used` and may be meant for `name`. Its header is nearly
    /// that, or has that or one of the `synonyms` among its words, or is just one of the `vague` words.
    #[doc(hidden)]
    pub fn near_misses(
        &self,
        name: &str,
        [synonyms, vague]: [&str; 2],
        used: &[Column],
    ) -> Vec<ScenarioError> {
        let is_near = |header: &&str| {
            let (joined, lower) = (normalise(header), header.to_lowercase());
            let has_word = |word: &str| {
                // A short word may be part of any other, as `date` is of `updated`.
                joined == word
                    || (word.len() > 4 || word == "qty") && joined.contains(word)
                    || lower.split(|c: char| !c.is_alphabetic()).any(|own| own == word)
            };
            strsim::osa_distance(name, &joined) <= (name.len() / 4).max(1)
                || synonyms.split_whitespace().chain([name]).any(has_word)
                || vague.split_whitespace().any(|word| word == joined)
        };
        let headers = self.other_columns(used).filter_map(|column| {
            self.headers.iter().rev().map(|row| row.text(column)).find(is_near)
        });
        let warning = |header| {
            self.header_error(format!(
                "the column `{header}` is ignored; if it means `{name}`, rename it or map it with `columns`"
            ))
        };
        headers.take(5).map(warning).collect()
    }
}
