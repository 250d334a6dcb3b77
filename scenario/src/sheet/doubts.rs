//! What in a table may not be what its author meant: names that were mangled, and columns that go unread.

use itinera_kernel::spelling::nearest;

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

    /// A warning for each column that is not `used` and may be meant for `name`: its header is nearly that, or
    /// holds it, or has one of the words in `synonyms`.
    #[doc(hidden)]
    pub fn near_misses(&self, name: &str, synonyms: &str, used: &[Column]) -> Vec<ScenarioError> {
        let is_near = |header: &&str| {
            let (joined, lower) = (normalise(header), header.to_lowercase());
            let has_word = |word: &str| {
                // A short word may be part of any other, as `count` is of `country`.
                joined == word
                    || word.len() > 5 && joined.contains(word)
                    || word == "qty" && joined.contains(word)
                    || lower.split(|c: char| !c.is_alphabetic()).any(|own| own == word)
            };
            nearest(name, [*header]).is_some_and(|found| found.1)
                || joined.contains(name)
                || synonyms.split(' ').any(has_word)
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
