//! What a run records: rows, metrics, counts and the digest.
//!
//! Everything here merges to the same value in any order, which is what makes results
//! independent of the number of nodes.

pub(crate) mod digest;
mod exact_sum;
pub(crate) mod metrics;
pub(crate) mod rows;
pub(crate) mod totals;

use serde::Serialize;

use self::digest::Digest;
use crate::address::HostId;
use crate::host::workspace::Workspace;
use crate::hosts::Hosts;
use crate::time::Time;
use crate::world::World;

/// Where a model records rows and metrics.
pub struct Results<'a> {
    pub(crate) host: HostId,
    pub(crate) digest: &'a mut Digest,
    pub(crate) world: &'a World,
    pub(crate) work: &'a mut Workspace,
}

impl<'a> Results<'a> {
    /// The current simulated time. At the end of a run it is `until`, or else the last event.
    pub fn now(&self) -> Time {
        self.work.now.time
    }

    /// The host that the model is on.
    pub fn host(&self) -> HostId {
        self.host
    }

    /// All hosts of the run.
    pub fn hosts(&self) -> &'a Hosts {
        &self.world.hosts
    }

    /// Adds a row to `<table>.csv`. The row is a struct, and its fields are the columns.
    ///
    /// A table's name has only ASCII letters in lower case, digits, `-` and `_`.
    pub fn row<R: Serialize>(&mut self, table: &str, row: &R) {
        let written = self.work.rows.row(self.work.now, self.host, table, row);
        let noted = written.map(|(table, text)| self.digest.bytes(table, &text));
        self.work.note(noted);
    }

    /// Adds to a metric that is a whole number, such as `tasks.completed`.
    #[inline]
    pub fn count(&mut self, metric: &str, amount: u64) {
        let counted = self.work.metrics.count(metric, amount);
        self.work.note(counted);
    }

    /// Adds to a metric that is a sum of real numbers. The sum is exact until it is reported.
    pub fn add(&mut self, metric: &str, amount: f64) {
        let added = self.work.metrics.add(metric, amount);
        self.work.note(added);
    }

    /// Adds one value to a sample.
    ///
    /// The sample `tasks.time_s` gives the metric `tasks.mean_time_s`, and likewise `min`, `p50`,
    /// `p95`, `p99` and `max`. Percentiles are at most 0.1% too high.
    pub fn observe(&mut self, sample: &str, value: f64) {
        let observed = self.work.metrics.observe(sample, value);
        self.work.note(observed);
    }
}
