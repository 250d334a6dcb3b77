//! What is made from the files of a run or a sweep: its report, and its [`Export`]s.
//!
//! The report is one HTML page. It has no script and loads nothing. Every part of it has a bound on its size, so it stays
//! small however large the run. All text passes through `html::Text`, which escapes it.

mod activities;
mod cell;
mod chart;
mod curves;
mod export;
mod gantt;
mod html;
mod journeys;
mod map;
mod numbers;
mod places;
mod rooms;
mod run;
mod schedule;
mod scorecard;
mod series;
mod sweep;
mod table;
mod times;

use std::path::{Path, PathBuf};

use itinera_results::SWEEP;
use itinera_sweep::SweepError;

pub use self::export::{Export, Exported, StartDate};
pub use self::numbers::{of_runs, seconds, significant, with_margin};

/// There is nothing to report on, or it cannot be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum ReportError {
    #[error(
        "`{0}` holds neither a run nor a sweep; give the folder of one, such as runs/bookshop-1"
    )]
    NoResults(PathBuf),
    #[error(
        "the run in `{0}` is not complete; wait for it, or finish it with the `resume` command"
    )]
    Incomplete(PathBuf),
    #[error("cannot read `{0}`: {1}")]
    Read(PathBuf, String),
    #[error("cannot write `{0}`: {1}; check that its disk has room, and that it may be written")]
    Write(PathBuf, String),
    #[error(
        "the schedule runs past 2149, which is MS Project's last year; give an earlier --start"
    )]
    ScheduleTooLong,
    #[error("`{0}` has no schedule; run an enterprise that has operations, and not `log = false`")]
    NoSchedule(PathBuf),
    #[error(transparent)]
    Sweep(#[from] SweepError),
}

/// The page for the run or the sweep in a folder.
pub fn render(folder: &Path) -> Result<String, ReportError> {
    if folder.join(SWEEP).exists() { sweep::page(folder) } else { run::page(folder) }
}

/// The metric to show first.
pub fn headline<'a>(metrics: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    metrics.into_iter().min_by_key(|&name| {
        let is_usual = ["tasks.mean_time_s", "tasks.completed"].map(|usual| name == usual);
        let is_profit = name.ends_with(".total.profit");
        (!is_usual[0], !is_usual[1], !is_profit, name == "network.bytes", name)
    })
}

/// The share of a variant's tasks that its task times leave out, unless that is zero. It is shown
/// beside them, since a variant that fails its slow tasks would otherwise seem to win.
pub fn not_completed(mean: impl Fn(&str) -> Option<f64>) -> Option<String> {
    let share = 1.0 - mean("tasks.completed")? / mean("tasks.started")?;
    (share > 0.0).then(|| format!("{}%", significant(100.0 * share, 2)))
}
