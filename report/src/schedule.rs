//! The rows of an enterprise's schedule.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::{ReportError, table};

pub(crate) const FILE: &str = "schedule.csv";

/// One phase of one job.
#[derive(Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stretch {
    pub(crate) start_ns: u64,
    pub(crate) job: u64,
    pub(crate) end_ns: u64,
    pub(crate) enterprise: String,
    pub(crate) operation: String,
    pub(crate) order: Option<u64>,
    phase: String,
    outcome: String,
    means: String,
}

pub(crate) fn each(folder: &Path, take: impl FnMut(Stretch)) -> Result<(), ReportError> {
    table::each(folder, FILE, "enterprise", take)
}

impl Stretch {
    pub(crate) fn is_work(&self) -> bool {
        self.phase == "work"
    }

    pub(crate) fn means(&self) -> serde_json::Result<BTreeMap<String, u32>> {
        serde_json::from_str(&self.means)
    }

    /// Such as `make, order 12 (interrupted)`.
    pub(crate) fn title(&self) -> String {
        let order = self.order.map(|order| format!(", order {order}")).unwrap_or_default();
        let phase = if self.is_work() { String::new() } else { format!(": {}", self.phase) };
        let outcome =
            if self.outcome == "finished" { String::new() } else { format!(" ({})", self.outcome) };
        format!("{}{order}{phase}{outcome}", self.operation)
    }
}
