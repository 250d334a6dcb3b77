//! What reading any table of a scenario takes.

use itinera_kernel::decimal::{self, DecimalError};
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

/// Other words for the columns that a table need not have.
const SYNONYMS: [(&str, &str); 7] = [
    (
        "stock",
        "qty quantity inventory onhand available availability avail units count amount pcs pieces copies bestand menge anzahl",
    ),
    (
        "quantity",
        "qty qte units count amount number pcs pieces copies ordered menge anzahl cantidad",
    ),
    ("supplier", "vendor seller shop store merchant retailer provider lieferant"),
    ("customer", "client buyer user userid account cust shopper kunde"),
    ("date", "day week datum fecha"),
    ("day", "dow wochentag tag jour"),
    ("building", "bldg hall block house site location gebäude"),
];

/// Columns that are required only if the scenario has mapped them, each by its mapping and its usual name.
/// One that is missing gets a warning if a column that is not read may be meant for it.
pub(crate) fn optional_columns<const N: usize>(
    sheet: &Sheet,
    wanted: [(&Option<String>, &str); N],
    required: &[Column],
    setup: &Setup,
) -> Result<[Option<Column>; N], ScenarioError> {
    let mut found = [None; N];
    for (column, (mapped, usual)) in found.iter_mut().zip(wanted) {
        *column = match mapped {
            Some(name) => Some(sheet.required_column(name)?),
            None => sheet.column(usual)?,
        };
    }
    let used: Vec<_> = found.iter().flatten().chain(required).copied().collect();
    for (_, (_, usual)) in found.iter().zip(wanted).filter(|(column, _)| column.is_none()) {
        let synonyms = SYNONYMS.iter().find(|(name, _)| *name == usual).map_or(usual, |it| it.1);
        sheet.near_misses(usual, synonyms, &used).into_iter().for_each(|it| setup.warn(it));
    }
    Ok(found)
}

/// A cell of a column of whole numbers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Count<N> {
    Empty,
    Negative,
    Of(N),
}

/// Each row's whole number. `complaint` follows a cell that is something else.
pub(crate) fn signed_counts<N: TryFrom<u128>>(
    sheet: &Sheet,
    column: Option<Column>,
    complaint: &str,
) -> Result<Vec<Count<N>>, ScenarioError> {
    let Some(column) = column else {
        return Ok(sheet.records().iter().map(|_| Count::Empty).collect());
    };
    let count = |(number, record): (Option<String>, &Record)| match number
        .map(|it| decimal::parse(&it, 1))
    {
        None => Ok(Count::Empty),
        Some(Err(DecimalError::Negative)) => Ok(Count::Negative),
        Some(count) => {
            let count = count.ok().and_then(|count| count.try_into().ok());
            count.map(Count::Of).ok_or_else(|| complain(sheet, record, column, complaint))
        }
    };
    sheet.numbers(column)?.into_iter().zip(sheet.records()).map(count).collect()
}

/// Like [`signed_counts`], where each row must have a number of zero or more.
pub(crate) fn counts(
    sheet: &Sheet,
    column: Column,
    complaint: &str,
) -> Result<Vec<u32>, ScenarioError> {
    let counts = signed_counts(sheet, Some(column), complaint)?.into_iter().zip(sheet.records());
    let unsigned = |(count, record)| match count {
        Count::Of(count) => Ok(count),
        Count::Empty | Count::Negative => Err(complain(sheet, record, column, complaint)),
    };
    counts.map(unsigned).collect()
}

fn complain(sheet: &Sheet, record: &Record, column: Column, complaint: &str) -> ScenarioError {
    sheet.cell_error(record, column, format!("`{}` {complaint}", record.text(column)))
}

/// Checks columns of names, and warns of those that a spreadsheet seems to have changed.
pub(crate) fn check_names(
    sheet: &Sheet,
    columns: &[Option<Column>],
    setup: &Setup,
) -> Result<(), ScenarioError> {
    for &column in columns.iter().flatten() {
        sheet.check_names(column)?;
        let mangled: Vec<_> = sheet.records().iter().filter(|it| it.is_mangled(column)).collect();
        if let Some(first) = mangled.first() {
            let what = format!(
                "named like `{}`, which a spreadsheet may have made of a code by rounding it or taking it for a date; \
                 format the column as text, and enter the codes again",
                first.text(column)
            );
            warn(setup, sheet, &mangled, &what);
        }
    }
    Ok(())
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
