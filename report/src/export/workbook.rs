//! The `.xlsx` workbook. Its rows pass through files, so a long table takes no more memory.

use std::fs::File;
use std::path::Path;

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, XlsxError};

use super::Written;
use super::tables::{Cell, Table, Type, distinct};

/// The rows of one sheet, below its header. A longer table goes on in the next.
const ROW_LIMIT: u32 = 1_048_575;
/// In characters. Excel allows 31, and a number may be added.
const NAME_LIMIT: usize = 27;

pub(super) fn write(tables: &[Table], file: File, scratch: &Path) -> Written {
    let mut workbook = Workbook::new();
    workbook.set_tempdir(scratch)?;
    workbook.set_properties(
        &DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?),
    );
    // Excel keeps this name for itself.
    let mut taken = vec!["history".into()];
    for table in tables {
        let (mut sheet, mut row) = (add_sheet(&mut workbook, table, &mut taken)?, 0);
        table.each_row(|cells| {
            if row == ROW_LIMIT {
                (sheet, row) = (add_sheet(&mut workbook, table, &mut taken)?, 0);
            }
            row += 1;
            let sheet = workbook.worksheet_from_index(sheet)?;
            for (column, cell) in (0..).zip(cells) {
                match *cell {
                    Cell::Empty => continue,
                    Cell::Integer(number) => sheet.write_number(row, column, number as f64),
                    Cell::Real(number) => sheet.write_number(row, column, number),
                    Cell::Text(text) => sheet.write_string(row, column, text),
                }?;
            }
            Ok(())
        })?;
    }
    Ok(workbook.save_to_writer(file)?)
}

fn add_sheet(
    workbook: &mut Workbook,
    table: &Table,
    taken: &mut Vec<String>,
) -> Result<usize, XlsxError> {
    let name: String = table
        .name
        .replace(['[', ']', ':', '*', '?', '\\', '\''], "_")
        .chars()
        .take(NAME_LIMIT)
        .collect();
    let (sheet, bold) = (workbook.add_worksheet_with_constant_memory()?, Format::new().set_bold());
    sheet.set_name(distinct(&name, taken))?.set_freeze_panes(1, 0)?;
    for (column, (header, of)) in (0..=u16::MAX).zip(&table.columns) {
        let least = if *of == Type::Text { 20 } else { 12 };
        sheet.set_column_width(column, (header.chars().count() + 2).clamp(least, 60) as f64)?;
        sheet.write_string_with_format(0, column, header, &bold)?;
    }
    Ok(workbook.worksheets().len() - 1)
}
