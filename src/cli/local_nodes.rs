//! The node processes of `run --nodes`.
//!
//! Each gets its credentials on standard input, which then stays open: when it closes, the node
//! knows that its parent is gone. Each is in a process group of its own, so Ctrl-C reaches only the
//! parent, which ends the run in order. So does Ctrl-Z: the parent keeps writing to that input, and
//! a node's clock stands still while nothing comes.

use std::io;
use std::net::SocketAddr;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use itinera_coordinator::Request;
use itinera_protocol::Credentials;
use tokio::io::AsyncWriteExt;
use tokio::process::Command;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;

use super::failure::INTERRUPTED;
use super::options::ConnectionOptions;
use super::{environment, logging};

/// How long a node has to exit by itself after the goodbye.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct LocalNodes {
    /// Each waits for one process.
    exits: JoinSet<()>,
    run_is_over: watch::Sender<bool>,
}

impl LocalNodes {
    /// `deaths` is told of each process that ends.
    pub(super) async fn start(
        &mut self,
        count: usize,
        coordinator: SocketAddr,
        credentials: &Credentials,
        connections: &ConnectionOptions,
        deaths: &mpsc::UnboundedSender<Request>,
    ) -> io::Result<()> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["node", "--supervised", "--join", &coordinator.to_string()])
            .args(connections.to_flags());
        command.args(logging::is_json().then_some("--log-format=json"));
        for flag in ["credentials", "listen", "advertise", "number"] {
            command.env_remove(environment::variable(flag));
        }
        command.stdin(Stdio::piped()).kill_on_drop(true);
        #[cfg(unix)]
        command.process_group(0);

        let credentials = credentials.to_pipe()?;
        let interval = connections.transport().tick_interval();
        for _ in 0..count {
            let mut child = command.spawn()?;
            let mut lifeline = child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
            // This fails only if the process has ended, which is told below.
            drop(lifeline.write_all(&credentials).await);
            let deaths = deaths.clone();
            let (pid, mut run_is_over) = (child.id().unwrap_or(0), self.run_is_over.subscribe());
            self.exits.spawn(async move {
                let overdue = async {
                    drop(run_is_over.changed().await);
                    tokio::time::sleep(GRACE).await;
                };
                let ticking = async {
                    while lifeline.write_all(&[0]).await.is_ok() {
                        tokio::time::sleep(interval).await;
                    }
                };
                let status = tokio::select! {
                    () = ticking => child.wait().await,
                    status = child.wait() => status,
                    () = overdue => child.kill().await.and(child.wait().await),
                };
                drop(lifeline);
                let was_interrupted = status.as_ref().is_ok_and(was_interrupted);
                let how =
                    status.map_or_else(|error| error.to_string(), |status| status.to_string());
                drop(deaths.send(Request::Died { pid, how, was_interrupted }));
            });
        }
        Ok(())
    }

    /// Waits for all processes, and kills those that do not exit.
    pub(super) async fn reap(mut self) {
        self.run_is_over.send_replace(true);
        while self.exits.join_next().await.is_some() {}
    }
}

/// Whether a process ended on SIGINT or SIGTERM, which in its first moment it does not yet catch.
fn was_interrupted(status: &ExitStatus) -> bool {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(status) {
        use tokio::signal::unix::SignalKind;
        return [SignalKind::interrupt(), SignalKind::terminate()].contains(&signal.into());
    }
    status.code() == Some(INTERRUPTED.into())
}
