//! Reading the tables of a folder.

use std::io;
use std::path::Path;

use itinera_kernel::engine::unguarded;
use itinera_results::files;
use serde::de::DeserializeOwned;

use crate::ReportError;

/// Gives each row of a table to `take`. A table that is not there has none, and neither has a
/// model's own table of the same name, which lacks the column `mark`.
pub(crate) fn each<Row: DeserializeOwned>(
    folder: &Path,
    name: &str,
    mark: &str,
    mut take: impl FnMut(Row),
) -> Result<(), ReportError> {
    let path = folder.join(name);
    let mut read = || -> csv::Result<()> {
        let file = match files::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            file => file?,
        };
        let mut reader = csv::Reader::from_reader(file);
        let (header, mut guarded, mut plain) =
            (reader.headers()?.clone(), csv::StringRecord::new(), csv::StringRecord::new());
        let is_ours = header.iter().any(|column| column == mark);
        while is_ours && reader.read_record(&mut guarded)? {
            plain.clear();
            guarded.iter().for_each(|cell| plain.push_field(&unguarded(cell)));
            plain.set_position(guarded.position().cloned());
            take(plain.deserialize(Some(&header))?);
        }
        Ok(())
    };
    read().map_err(|error| ReportError::Read(path.clone(), error.to_string()))
}

pub(crate) fn all<Row: DeserializeOwned>(
    folder: &Path,
    name: &str,
    mark: &str,
) -> Result<Vec<Row>, ReportError> {
    let mut rows = Vec::new();
    each(folder, name, mark, |row| rows.push(row)).map(|()| rows)
}
