//! The file of one table. It only grows, and knows the hash of all that it holds.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use itinera_kernel::engine::Table;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use crate::{ResultsError, files};

const BUFFER: usize = 1 << 16;

/// A table as a checkpoint holds it, which is without the types of its columns.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum StoredTable {
    Csv { name: String, header: String },
    Trace,
}

impl StoredTable {
    pub(crate) fn of(table: &Table) -> Self {
        match table.clone() {
            Table::Csv { name, header, .. } => Self::Csv { name, header },
            Table::Trace => Self::Trace,
        }
    }

    pub(crate) fn table(&self) -> Table {
        match self.clone() {
            Self::Csv { name, header } => Table::csv(name, header),
            Self::Trace => Table::Trace,
        }
    }
}

/// How a file stood at a checkpoint.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FileMark {
    table: StoredTable,
    length: u64,
    hash: u64,
}

pub(crate) struct TableFile {
    pub(crate) table: Table,
    pub(crate) name: String,
    path: PathBuf,
    file: File,
    /// Whole rows that the file has not been given yet.
    buffer: Vec<u8>,
    length: u64,
    hash: Xxh3,
}

/// A table's file name and its first line, unless its name could lead out of the folder.
pub(crate) fn describe(table: &Table) -> Result<(String, &str), ResultsError> {
    match table {
        Table::Trace => Ok(("trace.jsonl".into(), "")),
        Table::Csv { name, header, .. } if Table::is_valid_name(name) => {
            Ok((format!("{name}.csv"), header))
        }
        Table::Csv { .. } => Err(ResultsError::MalformedRows),
    }
}

impl TableFile {
    pub(crate) fn create(folder: &Path, table: &Table) -> Result<Self, ResultsError> {
        let (name, header) = describe(table)?;
        let path = folder.join(&name);
        let file = files::create(&path).map_err(ResultsError::writing(&path))?;
        Ok(Self {
            // Another process may have sent it, with any number of types.
            table: StoredTable::of(table).table(),
            name,
            path,
            file,
            buffer: header.into(),
            length: 0,
            hash: Xxh3::new(),
        })
    }

    /// Opens a file that still starts as it did at `mark`, or else says how it does not.
    pub(crate) fn reopen(
        folder: &Path,
        mark: &FileMark,
    ) -> Result<Result<Self, String>, ResultsError> {
        let table = mark.table.table();
        let Ok((name, _)) = describe(&table) else {
            return Ok(Err("a table has a name that none can have".into()));
        };
        let (path, mut hash) = (folder.join(&name), Xxh3::new());
        let unreadable = |error| ResultsError::Read(path.clone(), error);
        if !path.try_exists().map_err(unreadable)? {
            return Ok(Err(format!("`{name}` is gone")));
        }
        let file = files::open_own(&path).map_err(unreadable)?;
        let (mut start, mut buffer, mut length) = ((&file).take(mark.length), vec![0; BUFFER], 0);
        while let read @ 1.. = start.read(&mut buffer).map_err(unreadable)? {
            hash.update(&buffer[..read]);
            length += read as u64;
        }
        if (length, hash.digest()) != (mark.length, mark.hash) {
            return Ok(Err(format!("`{name}` has been changed or cut short since")));
        }
        Ok(Ok(Self { table, name, path, file, buffer: Vec::new(), length, hash }))
    }

    /// Drops whatever the file holds beyond what this has read or written.
    pub(crate) fn trim(&mut self) -> Result<(), ResultsError> {
        let trimmed =
            self.file.set_len(self.length).and_then(|()| self.file.seek(SeekFrom::End(0)));
        trimmed.map(drop).map_err(ResultsError::writing(&self.path))
    }

    pub(crate) fn append(&mut self, row: &[u8]) -> Result<(), ResultsError> {
        self.buffer.extend_from_slice(row);
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    /// After an error the file still ends with a whole row.
    pub(crate) fn flush(&mut self) -> Result<(), ResultsError> {
        if let Err(error) = self.file.write_all(&self.buffer) {
            drop(self.trim());
            return Err(ResultsError::Write(self.path.clone(), error));
        }
        self.hash.update(&self.buffer);
        self.length += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    /// Makes all rows so far last.
    pub(crate) fn sync(&mut self) -> Result<FileMark, ResultsError> {
        self.flush()?;
        self.file.sync_data().map_err(ResultsError::writing(&self.path))?;
        Ok(FileMark {
            table: StoredTable::of(&self.table),
            length: self.length,
            hash: self.hash.digest(),
        })
    }
}
