//! Turns what nodes report into a run's files. It serves a cluster and a single process alike.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use itinera_kernel::engine::{Stamp, Totals};
use itinera_kernel::{HostId, Time};
use itinera_protocol::{Finished, FromNode, NodeId, Report, RunMark, peak_rss_bytes};
use itinera_results::{NodeStatus, RunFolder, Summary};
use tokio::sync::mpsc;

use crate::{RunError, Workload};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(50);

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The time of the latest event.
    pub time: Time,
    /// The transitions so far.
    pub transitions: u64,
}

/// The books of one run.
pub struct Ledger {
    pub(crate) folder: RunFolder,
    seed: u64,
    totals: Totals,
    /// The host that ran the most steps, and their number.
    busiest: Option<(HostId, u64)>,
    /// Every row before this has come.
    settled: Stamp,
    pub(crate) last_event: Time,
    watcher: Box<dyn FnMut(Progress)>,
    shown: Instant,
}

impl Ledger {
    /// Opens the books. `watcher` is told of the progress a few times a second.
    pub fn new(folder: RunFolder, seed: u64, watcher: impl FnMut(Progress) + 'static) -> Self {
        Self {
            folder,
            seed,
            totals: Totals::default(),
            busiest: None,
            settled: Stamp::START,
            last_event: Time::ZERO,
            watcher: Box::new(watcher),
            shown: Instant::now(),
        }
    }

    /// The run's folder.
    pub fn folder(&self) -> &RunFolder {
        &self.folder
    }

    /// What a complete run did, and its busiest host.
    pub fn workload(&self) -> (Workload, Option<HostId>) {
        let status = &self.folder.status;
        let workload = Workload {
            hosts: status.nodes.iter().map(|node| node.hosts).sum(),
            windows: status.windows,
            transitions: status.nodes.iter().map(|node| node.transitions).sum(),
            working_s: status.nodes.iter().map(|node| node.working_s).sum(),
            busiest_share: self.busiest.map_or(0, |host| host.1) as f64
                / self.totals.counts.steps.max(1) as f64,
        };
        (workload, self.busiest.map(|host| host.0))
    }

    /// Keeps the books of a run that has its one node within this process.
    pub async fn follow(
        &mut self,
        hosts: usize,
        mut node: mpsc::Receiver<FromNode>,
        stop: impl Future<Output = RunError>,
    ) -> Result<Summary, RunError> {
        let outcome = race(stop, async {
            self.enrol(std::process::id(), None, hosts);
            self.folder.save()?;
            loop {
                match node.recv().await {
                    Some(FromNode::Report(report)) => {
                        self.report(NodeId::new(0), &report, report.next)?
                    }
                    Some(FromNode::Finished(finished)) => {
                        return self.finished(NodeId::new(0), *finished);
                    }
                    Some(FromNode::Failed(cause) | FromNode::PeerLost(_, cause)) => {
                        return Err(RunError::Failed(cause));
                    }
                    None => {
                        return Err(RunError::Failed("the engine stopped without a word".into()));
                    }
                }
            }
        });
        let outcome = outcome.await;
        self.close(outcome)
    }

    pub(crate) fn mark(&self) -> RunMark {
        let folder = std::path::absolute(self.folder.path()).unwrap_or_default();
        RunMark { id: self.folder.status.id, folder: folder.to_string_lossy().into() }
    }

    pub(crate) fn enrol(&mut self, pid: u32, address: Option<SocketAddr>, hosts: usize) {
        self.folder.status.nodes.push(NodeStatus { pid, address, hosts, ..NodeStatus::default() });
    }

    /// Enters a report. `now` is the global time after it.
    pub(crate) fn report(
        &mut self,
        from: NodeId,
        report: &Report,
        now: Stamp,
    ) -> Result<(), RunError> {
        let (status, usage) = (&mut self.folder.status, report.usage);
        status.windows = status.windows.max(usage.windows);
        let node = &mut status.nodes[from.index()];
        (node.transitions, node.agents_sent) = (usage.transitions, usage.agents_sent);
        (node.bytes_sent, node.messages_sent) = (usage.bytes_sent, usage.messages_sent);
        (node.working_s, node.sending_s, node.waiting_s) =
            (usage.working_s, usage.sending_s, usage.waiting_s);
        self.last_event = self.last_event.max(report.last_event);
        if self.shown.elapsed() >= PROGRESS_INTERVAL {
            self.shown = Instant::now();
            let transitions = status.nodes.iter().map(|node| node.transitions).sum();
            (self.watcher)(Progress { time: self.last_event, transitions });
        }
        self.settled = now;
        Ok(self.folder.add_rows(&report.rows, now)?)
    }

    pub(crate) fn finished(&mut self, from: NodeId, finished: Finished) -> Result<(), RunError> {
        self.folder.status.nodes[from.index()].peak_rss_bytes = finished.peak_rss_bytes;
        self.totals.merge(finished.totals);
        self.busiest = self.busiest.into_iter().chain(finished.busiest).max_by_key(|host| host.1);
        // These rows are all of one stamp, and must wait for those of the other nodes.
        self.settled = Stamp::START;
        Ok(self.folder.add_rows(&finished.rows, self.settled)?)
    }

    /// Completes the files, or marks the run as failed or interrupted.
    pub(crate) fn close(&mut self, outcome: Result<(), RunError>) -> Result<Summary, RunError> {
        self.folder.status.peak_rss_bytes = peak_rss_bytes();
        let summary = outcome.and_then(|()| {
            let summary = Summary::new(self.seed, &self.totals)?;
            self.folder.complete(&summary)?;
            Ok(summary)
        });
        if let Err(error) = &summary {
            let cause = (!matches!(error, RunError::Interrupted)).then(|| error.to_string());
            if let Err(unwritten) = self.folder.abandon(cause, self.settled) {
                tracing::warn!("{unwritten}");
            }
        }
        summary
    }
}

/// Does `work`, unless `stop` comes first.
pub(crate) async fn race(
    stop: impl Future<Output = RunError>,
    work: impl Future<Output = Result<(), RunError>>,
) -> Result<(), RunError> {
    tokio::select! {
        biased;
        error = stop => Err(error),
        outcome = work => outcome,
    }
}
