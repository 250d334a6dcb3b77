//! The folder that a run writes to.
//!
//! `run.json` is there from the start, and is always replaced whole. `summary.json` is written only
//! by a run that is complete. The folder is locked while its run lives.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use itinera_kernel::engine::{Rows, Stamp, Table};
use serde::Serialize;
use uuid::Uuid;

use crate::ResultsError;
use crate::status::{RunStatus, State};
use crate::summary::Summary;
use crate::tables::Tables;

const STATUS: &str = "run.json";
const SUMMARY: &str = "summary.json";

/// The folder of a run that is under way.
pub struct RunFolder {
    path: PathBuf,
    _lock: Option<File>,
    began: Instant,
    tables: Tables,
    /// What the next [`save`](Self::save) writes to `run.json`.
    pub status: RunStatus,
}

impl RunFolder {
    /// Makes a new folder under `runs/`, named after the scenario and numbered.
    pub fn fresh_path(scenario: &str) -> Result<PathBuf, ResultsError> {
        let runs = Path::new("runs");
        fs::create_dir_all(runs).map_err(ResultsError::writing(runs))?;
        let stem = Path::new(scenario).file_stem().unwrap_or_default().to_string_lossy();
        let mut number = 1;
        loop {
            let path = runs.join(format!("{stem}-{number}"));
            match fs::create_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                made => return made.map_err(ResultsError::writing(&path)).map(|()| path),
            }
        }
    }

    /// Starts a run in a folder. With `overwrite`, the files of an earlier run in it are removed,
    /// and any others are left alone; without it, the folder must be empty.
    pub fn create(
        path: &Path,
        overwrite: bool,
        scenario: &str,
        began: Instant,
    ) -> Result<Self, ResultsError> {
        if path.is_file() {
            return Err(ResultsError::NotAFolder(path.into()));
        }
        fs::create_dir_all(path).map_err(ResultsError::writing(path))?;
        let lock = lock(path).map_err(|Locked| ResultsError::InUse(path.into()))?;
        if fs::read_dir(path).map_err(ResultsError::writing(path))?.next().is_some() && !overwrite {
            return Err(ResultsError::NotEmpty(path.into()));
        }
        let earlier = read_status(path).map(|status| status.files).unwrap_or_default();
        for name in earlier.iter().map(String::as_str).chain([SUMMARY]) {
            let is_plain = Path::new(name).file_name() == Some(name.as_ref());
            match is_plain.then(|| fs::remove_file(path.join(name))) {
                Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => {
                    return Err(ResultsError::Write(path.join(name), error));
                }
                _ => {}
            }
        }
        let mut folder = Self {
            path: path.into(),
            _lock: lock,
            began,
            tables: Tables::new(path),
            status: RunStatus::new(scenario),
        };
        folder.save()?;
        Ok(folder)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes `run.json`.
    pub fn save(&mut self) -> Result<(), ResultsError> {
        self.status.wall_s = self.began.elapsed().as_secs_f64();
        let transitions: u64 = self.status.nodes.iter().map(|node| node.transitions).sum();
        self.status.transitions_per_window = transitions as f64 / self.status.windows.max(1) as f64;
        self.status.files = self.tables.names().map(Into::into).collect();
        write_json(&self.path.join(STATUS), &self.status)
    }

    /// Makes `trace.jsonl`, which is there when asked for even if nothing happens.
    pub fn open_trace(&mut self) -> Result<(), ResultsError> {
        self.tables.open(&Table::Trace).and_then(|_| self.save())
    }

    /// Takes a node's rows. Every row before `settled` has now come, from all nodes.
    pub fn add_rows(&mut self, rows: &Rows, settled: Stamp) -> Result<(), ResultsError> {
        self.tables.add(rows)?;
        if self.tables.names().len() != self.status.files.len() {
            self.save()?;
        }
        self.tables.advance(settled)
    }

    /// The bytes of rows that wait in memory.
    pub fn backlog(&self) -> usize {
        self.tables.backlog()
    }

    /// Writes the remaining rows and the summary, and marks the run complete.
    pub fn complete(&mut self, summary: &Summary) -> Result<(), ResultsError> {
        self.tables.flush(Stamp::NEVER)?;
        write_json(&self.path.join(SUMMARY), summary)?;
        self.status.status = State::Complete;
        self.save()
    }

    /// Marks the run failed, or interrupted if there is no `error`. Rows before `settled` are kept.
    pub fn abandon(&mut self, error: Option<String>, settled: Stamp) -> Result<(), ResultsError> {
        let flushed = self.tables.flush(settled);
        self.status.status = if error.is_some() { State::Failed } else { State::Interrupted };
        self.status.error = error;
        self.save().and(flushed)
    }
}

/// Marks a run as failed on behalf of a coordinator that has died, and returns whether it did.
///
/// It touches only a `run.json` that exists, has this `id`, is still `running`, and whose folder
/// nobody has locked. So on another machine, or while the coordinator lives, it does nothing.
pub fn mark_abandoned(folder: &Path, id: Uuid, error: &str) -> bool {
    let running =
        || read_status(folder).filter(|status| status.id == id && status.status == State::Running);
    // A process that is being killed closes its pipes a moment before it lets go of its locks.
    for _ in 0..20 {
        match running().map(|_| lock(folder)) {
            Some(Ok(Some(_lock))) => {
                let Some(mut status) = running() else { break };
                (status.status, status.error) = (State::Failed, Some(error.into()));
                return write_json(&folder.join(STATUS), &status).is_ok();
            }
            Some(Err(Locked)) => std::thread::sleep(Duration::from_millis(25)),
            _ => break,
        }
    }
    false
}

struct Locked;

/// Locks a folder until the file is dropped. There is no file where the system has no such locks.
fn lock(folder: &Path) -> Result<Option<File>, Locked> {
    let Ok(file) = File::open(folder) else { return Ok(None) };
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Err(Locked),
        Err(TryLockError::Error(_)) => Ok(None),
    }
}

fn read_status(folder: &Path) -> Option<RunStatus> {
    serde_json::from_slice(&fs::read(folder.join(STATUS)).ok()?).ok()
}

/// Replaces the file in one go, so that a reader never sees half of it.
fn write_json(path: &Path, value: &impl Serialize) -> Result<(), ResultsError> {
    let draft = path.with_extension("json.part");
    let written = serde_json::to_string_pretty(value)
        .map_err(io::Error::from)
        .and_then(|text| fs::write(&draft, text + "\n"))
        .and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| drop(fs::remove_file(&draft))).map_err(ResultsError::writing(path))
}
