//! Tables in .xlsx workbooks. A cell that holds a formula counts as the value that was saved with it.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use csv::StringRecord;
use itinera_kernel::engine::catch_panic;
use itinera_kernel::spelling::suggest;

use super::{HEADER_SEARCH_ROWS, Record, Sheet, SheetFormat, find_header, too_large};
use crate::error::ScenarioError;
use crate::text;

const UNPACKED_LIMIT: u64 = 1 << 30;
/// Empty cells before a filled one count too.
const CELL_LIMIT: usize = 100_000_000;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Whether it is a zip archive, or the container of older and of encrypted workbooks.
pub(crate) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(file: &str, problem: impl std::fmt::Display) -> ScenarioError {
    let remedy = "save it as .xlsx without a password, or as CSV";
    ScenarioError::new(
        file,
        format!("this is not an .xlsx workbook that can be read ({problem}); {remedy}"),
    )
}

impl Sheet {
    pub(crate) fn of_workbook(
        file: String,
        bytes: &[u8],
        format: &SheetFormat,
        required: &[&str],
    ) -> Result<Self, ScenarioError> {
        if unpacked_size(bytes).map_err(|problem| unreadable(&file, problem))? > UNPACKED_LIMIT {
            return Err(ScenarioError::new(
                &file,
                "a workbook may unpack to 1 GiB at most; save the table as CSV",
            ));
        }
        let read = || {
            let mut workbook =
                Xlsx::new(Cursor::new(bytes)).map_err(|problem| unreadable(&file, problem))?;
            let (name, header) = choose(&file, &mut workbook, format.sheet.as_deref(), required)?;
            let records = rows(&file, &mut workbook, &name, usize::MAX)?;
            Ok(Self::new(format!("{file} [{name}]"), false, format.decimal, header, records))
        };
        catch_panic(read).map_err(|panic| unreadable(&file, panic))?
    }
}

/// The sizes that an archive states may be false, so it is really unpacked, to just past the limit.
fn unpacked_size(bytes: &[u8]) -> io::Result<u64> {
    let (mut archive, mut size) = (zip::ZipArchive::new(Cursor::new(bytes))?, 0);
    for index in 0..archive.len() {
        size += io::copy(
            &mut archive.by_index(index)?.take(UNPACKED_LIMIT + 1 - size),
            &mut io::sink(),
        )?;
    }
    Ok(size)
}

/// The sheet that is `wanted`, or else the only visible one with the `required` columns, and its header.
fn choose(
    file: &str,
    workbook: &mut Workbook,
    wanted: Option<&str>,
    required: &[&str],
) -> Result<(String, Record), ScenarioError> {
    let sheets = workbook.sheets_metadata().to_vec();
    let candidates = sheets.iter().filter(|sheet| match wanted {
        Some(wanted) => sheet.name == wanted,
        None => sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible,
    });
    let (mut fitting, mut first_error) = (Vec::new(), None);
    for name in candidates.map(|sheet| &sheet.name) {
        let head = rows(file, workbook, name, HEADER_SEARCH_ROWS)?
            .into_iter()
            .map(|row| (name.clone(), row));
        match find_header(&format!("{file} [{name}]"), head, required) {
            Ok(found) => fitting.push(found),
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    if let [(one, _), (other, _), ..] = &fitting[..] {
        let message = format!(
            "the sheets `{one}` and `{other}` both have such a table; choose one, as in sheet = {one:?}"
        );
        return Err(ScenarioError::new(file, message));
    }
    fitting.pop().ok_or_else(|| {
        first_error.unwrap_or_else(|| {
            let (wanted, names) =
                (wanted.unwrap_or_default(), sheets.iter().map(|sheet| sheet.name.as_str()));
            ScenarioError::new(
                file,
                format!("there is no sheet `{wanted}`; set `sheet`: {}", suggest(wanted, names)),
            )
        })
    })
}

/// Up to `most` rows that are not empty. Cells are read one by one, so that one far out costs little.
fn rows(
    file: &str,
    workbook: &mut Workbook,
    sheet: &str,
    most: usize,
) -> Result<Vec<Record>, ScenarioError> {
    let mut reader =
        workbook.worksheet_cells_reader(sheet).map_err(|problem| unreadable(file, problem))?;
    let (mut rows, mut cells, mut bytes) = (Vec::<Record>::new(), 0, 0);
    while let Some(cell) =
        reader.next_cell_with_formula().map_err(|problem| unreadable(file, problem))?
    {
        let ((row, column), (text, is_number)) = match (&cell.value, &cell.formula) {
            (DataRef::Empty, Some(_)) => {
                (cell.pos, ("(a formula that was saved without its value)".into(), false))
            }
            (value, _) => (cell.pos, written(value)),
        };
        let (line, column) = (row as usize + 1, column as usize);
        if text.trim().is_empty() {
            continue;
        } else if rows.last().is_none_or(|last| last.line != line) {
            if rows.len() == most {
                break;
            }
            rows.push(Record { line, cells: StringRecord::new(), typed: Vec::new() });
        }
        let Some(record) = rows.last_mut().filter(|record| record.cells.len() <= column) else {
            return Err(unreadable(file, format!("the cells of row {line} are out of order")));
        };
        (cells, bytes) = (cells + column + 1 - record.cells.len(), bytes + text.len() as u64);
        if cells > CELL_LIMIT || bytes > UNPACKED_LIMIT {
            return Err(too_large(file));
        }
        (record.cells.len()..column).for_each(|_| record.cells.push_field(""));
        record.cells.push_field(&text);
        record.typed.extend(is_number.then_some(column));
    }
    Ok(rows)
}

/// A cell as CSV would have it, and whether it is a number.
fn written(value: &DataRef) -> (String, bool) {
    let text = match value {
        DataRef::Int(number) => return (number.to_string(), true),
        // A spreadsheet shows 15 digits, and what lies beyond is rounding.
        DataRef::Float(number) => {
            return (format!("{number:.14e}").parse().unwrap_or(*number).to_string(), true);
        }
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::DateTime(time) => moment(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    };
    (text::compose(text), false)
}

fn moment(time: &ExcelDateTime) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        return format!("{}ms", (time.as_f64() * 86_400_000.0).round());
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
}
