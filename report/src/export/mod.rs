//! Results in the formats of other programs. The same results always give the same bytes.

mod database;
mod project;
mod tables;
mod workbook;

use std::error::Error;
use std::path::{Path, PathBuf};

use itinera_results::{DATABASE, PROJECT, WORKBOOK, files};

pub use self::project::StartDate;
use crate::ReportError;

type Written = Result<(), Box<dyn Error>>;

/// A file that can be made from the results in a folder.
#[derive(Clone, Copy)]
pub enum Export {
    /// An `.xlsx` workbook, with a sheet for each table.
    Workbook,
    /// A SQLite database, with a table for each.
    Database,
    /// The schedule as MS Project XML.
    Project(StartDate),
}

impl Export {
    /// Writes it into the folder, and returns its path.
    pub fn write(self, folder: &Path) -> Result<PathBuf, ReportError> {
        let tables = tables::of(folder)?;
        let path = folder.join(match self {
            Self::Workbook => WORKBOOK,
            Self::Database => DATABASE,
            Self::Project(_) => PROJECT,
        });
        let written = files::replace_by(&path, |file, draft| match self {
            Self::Workbook => workbook::write(&tables, file, folder),
            Self::Database => database::write(&tables, draft),
            Self::Project(start) => project::write(folder, start, file),
        });
        match written.map_err(|error| error.downcast::<ReportError>()) {
            Ok(()) => Ok(path),
            Err(Ok(error)) => Err(*error),
            Err(Err(error)) => Err(ReportError::Write(path, error.to_string())),
        }
    }
}
