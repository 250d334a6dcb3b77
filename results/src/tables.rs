//! Merges the rows of all nodes into their files: by time, then by host, then as recorded.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use itinera_kernel::HostId;
use itinera_kernel::engine::{Rows, Stamp, Table};

use crate::ResultsError;

/// Rows are sorted and written when this many have gathered, or twice as many as had to stay.
const BATCH: usize = 1 << 13;

struct Waiting {
    at: Stamp,
    host: HostId,
    file: usize,
    text: Range<usize>,
}

struct TableFile {
    name: String,
    header: String,
    writer: BufWriter<File>,
}

pub(crate) struct Tables {
    folder: PathBuf,
    files: Vec<TableFile>,
    waiting: Vec<Waiting>,
    text: Vec<u8>,
    stayed: usize,
}

impl Tables {
    pub(crate) fn new(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
            files: Vec::new(),
            waiting: Vec::new(),
            text: Vec::new(),
            stayed: 0,
        }
    }

    pub(crate) fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.files.iter().map(|file| file.name.as_str())
    }

    pub(crate) fn add(&mut self, rows: &Rows) -> Result<(), ResultsError> {
        let mut files = vec![None; rows.tables.len()];
        let mut start = self.text.len();
        self.text.extend_from_slice(&rows.text);
        for row in &rows.rows {
            let (table, end) = (row.table as usize, start + row.length as usize);
            let file = match files.get_mut(table).filter(|_| end <= self.text.len()) {
                Some(Some(file)) => *file,
                Some(unknown) => *unknown.insert(self.open(&rows.tables[table])?),
                None => return Err(ResultsError::MalformedRows),
            };
            self.waiting.push(Waiting { at: row.at, host: row.host, file, text: start..end });
            start = end;
        }
        Ok(())
    }

    /// The position of a table's file, which is made when its first row comes.
    pub(crate) fn open(&mut self, table: &Table) -> Result<usize, ResultsError> {
        let (name, header) = match table {
            Table::Trace => ("trace.jsonl".into(), ""),
            Table::Csv { name, header } if Table::is_valid_name(name) => {
                (format!("{name}.csv"), header.as_str())
            }
            Table::Csv { .. } => return Err(ResultsError::MalformedRows),
        };
        if let Some(index) = self.files.iter().position(|file| file.name == name) {
            let known = &self.files[index].header;
            let clash = || {
                ResultsError::ColumnClash(name, known.trim_end().into(), header.trim_end().into())
            };
            return if known == header { Ok(index) } else { Err(clash()) };
        }
        let path = self.folder.join(&name);
        let mut writer = BufWriter::with_capacity(
            1 << 16,
            File::create(&path).map_err(ResultsError::writing(&path))?,
        );
        writer.write_all(header.as_bytes()).map_err(ResultsError::writing(&path))?;
        self.files.push(TableFile { name, header: header.into(), writer });
        Ok(self.files.len() - 1)
    }

    /// The bytes of rows that wait to be written.
    pub(crate) fn backlog(&self) -> usize {
        self.text.len()
    }

    /// Notes that every row before `time` has come.
    pub(crate) fn advance(&mut self, time: Stamp) -> Result<(), ResultsError> {
        if self.waiting.len() >= BATCH.max(2 * self.stayed) {
            self.write_before(time)
        } else {
            Ok(())
        }
    }

    /// Writes all rows before `time`, and makes sure that the system has taken them.
    pub(crate) fn flush(&mut self, time: Stamp) -> Result<(), ResultsError> {
        self.write_before(time)?;
        let flush = |file: &mut TableFile| {
            file.writer.flush().map_err(ResultsError::writing(self.folder.join(&file.name)))
        };
        self.files.iter_mut().try_for_each(flush)
    }

    fn write_before(&mut self, time: Stamp) -> Result<(), ResultsError> {
        // The sort is stable, and a host's rows come in order.
        self.waiting.sort_by_key(|row| (row.at, row.host));
        let ready = self.waiting.partition_point(|row| row.at < time || time == Stamp::NEVER);
        for row in self.waiting.drain(..ready) {
            let file = &mut self.files[row.file];
            let written = file.writer.write_all(&self.text[row.text]);
            written.map_err(|error| ResultsError::Write(self.folder.join(&file.name), error))?;
        }
        let mut kept = Vec::new();
        for row in &mut self.waiting {
            let start = kept.len();
            kept.extend_from_slice(&self.text[row.text.clone()]);
            row.text = start..kept.len();
        }
        (self.text, self.stayed) = (kept, self.waiting.len());
        Ok(())
    }
}
