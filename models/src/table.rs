//! What reading any table of a scenario takes.

use itinera_kernel::decimal;
use itinera_scenario::{Column, DecimalMark, Record, ScenarioError, Setup, Sheet, SheetFormat};

pub(crate) fn format(
    encoding: &Option<String>,
    decimal: Option<DecimalMark>,
    sheet: &Option<String>,
) -> SheetFormat {
    let mut format = SheetFormat::default();
    (format.encoding, format.decimal, format.sheet) = (encoding.clone(), decimal, sheet.clone());
    format
}

/// A column that is required only if the scenario has mapped it.
pub(crate) fn optional_column(
    sheet: &Sheet,
    mapped: &Option<String>,
    usual: &str,
    setup: &Setup,
) -> Result<Option<Column>, ScenarioError> {
    match mapped {
        Some(name) => sheet.required_column(name).map(Some),
        None => {
            sheet.near_miss(usual).into_iter().for_each(|warning| setup.warn(warning));
            sheet.column(usual)
        }
    }
}

/// Each row's whole number, if it has one. `complaint` follows a cell that is something else.
pub(crate) fn counts<N: TryFrom<u128>>(
    sheet: &Sheet,
    column: Option<Column>,
    complaint: &str,
) -> Result<Vec<Option<N>>, ScenarioError> {
    let Some(column) = column else { return Ok(sheet.records().iter().map(|_| None).collect()) };
    let count = |(number, record): (Option<String>, &Record)| {
        let count = number
            .map(|number| decimal::parse(&number, 1).ok().and_then(|count| count.try_into().ok()));
        let error =
            || sheet.cell_error(record, column, format!("`{}` {complaint}", record.text(column)));
        count.map(|count| count.ok_or_else(error)).transpose()
    };
    sheet.numbers(column)?.into_iter().zip(sheet.records()).map(count).collect()
}

pub(crate) fn check_names(
    sheet: &Sheet,
    columns: [Option<Column>; 2],
) -> Result<(), ScenarioError> {
    let mut cells = sheet
        .records()
        .iter()
        .flat_map(|record| columns.into_iter().flatten().map(move |column| (record, column)));
    let message =
        "this name runs over several lines; look for a stray quote, or put it on one line";
    cells
        .find(|(record, column)| record.text(*column).contains('\n'))
        .map_or(Ok(()), |(record, column)| Err(sheet.cell_error(record, column, message)))
}

/// One warning for all the rows of which `what` is true.
pub(crate) fn warn(setup: &Setup, sheet: &Sheet, rows: &[&Record], what: &str) {
    match rows {
        [] => {}
        [only] => setup.warn(sheet.error(only, format!("1 row is {what}"))),
        [first, ..] => setup.warn(
            sheet.error(first, format!("{} rows, the first on this line, are {what}", rows.len())),
        ),
    }
}
