//! The SQLite database.

use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::Written;
use super::tables::{Cell, Table, Type, distinct};

/// It is the database's `user_version`.
const FORMAT: u32 = 1;

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub(super) fn write(tables: &[Table], path: &Path) -> Written {
    // An absolute path cannot be taken for a URI.
    let database =
        Connection::open_with_flags(path.canonicalize()?, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    database.execute_batch(&format!(
        "PRAGMA journal_mode = OFF; PRAGMA user_version = {FORMAT}; BEGIN"
    ))?;
    let mut taken = Vec::new();
    for table in tables {
        let (name, mut headers) =
            (quoted(&distinct(&table.name.replace('-', "_"), &mut taken)), Vec::new());
        let columns = table.columns.iter().map(|(column, of)| {
            let of = match of {
                Type::Integer => " INTEGER",
                Type::Real => " REAL",
                Type::Text => " TEXT",
                Type::Mixed => "",
            };
            quoted(&distinct(column, &mut headers)) + of
        });
        database.execute_batch(&format!(
            "CREATE TABLE {name} ({})",
            columns.collect::<Vec<_>>().join(", ")
        ))?;
        let places = vec!["?"; table.columns.len()].join(", ");
        let mut insert = database.prepare(&format!("INSERT INTO {name} VALUES ({places})"))?;
        table.each_row(|cells| {
            let values = cells.iter().map(|cell| match *cell {
                Cell::Empty => ValueRef::Null,
                Cell::Integer(number) => ValueRef::Integer(number),
                Cell::Real(number) => ValueRef::Real(number),
                Cell::Text(text) => text.into(),
            });
            Ok(insert.execute(params_from_iter(values)).map(drop)?)
        })?;
    }
    Ok(database.execute_batch("COMMIT")?)
}
