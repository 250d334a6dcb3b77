//! A run's folder and the files in it.

mod folder;
mod status;
mod summary;
mod tables;

use std::io;
use std::path::PathBuf;

pub use self::folder::{RunFolder, mark_abandoned};
pub use self::status::{NodeStatus, RunStatus, State};
pub use self::summary::{Agents, Summary, Transitions};

/// Results cannot be written.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum ResultsError {
    #[error(
        "the folder `{0}` is not empty; choose another --out, or add --overwrite to replace the results in it"
    )]
    NotEmpty(PathBuf),
    #[error("`{0}` is a file; give --out a folder")]
    NotAFolder(PathBuf),
    #[error("another run is writing to `{0}`; choose another --out, or wait for it")]
    InUse(PathBuf),
    #[error("cannot write `{0}`: {1}")]
    Write(PathBuf, io::Error),
    #[error(
        "models record rows with different columns to `{0}`: `{1}` and `{2}`; give each sort of row its own table"
    )]
    ColumnClash(String, String, String),
    #[error("a node sent rows that are not well formed")]
    MalformedRows,
}

impl ResultsError {
    fn writing(path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Write(path.into(), error)
    }
}
