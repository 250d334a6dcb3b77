//! Ctrl-C, and the other ways of asking a process to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;

use super::failure::INTERRUPTED;
use super::logging::ALWAYS;

/// One key press may come twice, as from a terminal and from a parent that passes it on.
const ECHO: Duration = Duration::from_millis(500);

/// Sends `politely` when the process is first asked to stop, and `at_once` on a later Ctrl-C.
/// Such requests are caught from this call on, which must be made within a runtime.
pub(super) fn forward<T: Send + 'static>(to: UnboundedSender<T>, politely: T, at_once: T) {
    let Ok(mut signals) = Signals::catch() else { return };
    tokio::spawn(async move {
        if signals.next().await == Signal::CtrlC {
            tracing::warn!(target: ALWAYS, "stopping after a checkpoint; press Ctrl-C again to stop at once");
        }
        drop(to.send(politely));
        let first = Instant::now();
        while signals.next().await != Signal::CtrlC || first.elapsed() < ECHO {}
        drop(to.send(at_once));
    });
}

/// What is set when the process is asked to stop, for a command that has no runtime of its own. A
/// second request ends the process at once.
pub(super) fn flag() -> std::io::Result<Arc<AtomicBool>> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let (mut signals, flag) =
        (runtime.block_on(async { Signals::catch() })?, Arc::new(AtomicBool::new(false)));
    let raised = flag.clone();
    std::thread::Builder::new().spawn(move || {
        runtime.block_on(signals.next());
        raised.store(true, Ordering::Relaxed);
        let first = Instant::now();
        while first.elapsed() < ECHO {
            runtime.block_on(signals.next());
        }
        std::process::exit(INTERRUPTED.into())
    })?;
    Ok(flag)
}

#[derive(PartialEq)]
enum Signal {
    CtrlC,
    #[cfg(unix)]
    Terminate,
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn catch() -> std::io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    async fn next(&mut self) -> Signal {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => Signal::CtrlC,
            _ = terminate.recv() => Signal::Terminate,
        }
    }
}

#[cfg(not(unix))]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(not(unix))]
impl Signals {
    fn catch() -> std::io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) -> Signal {
        self.0.recv().await;
        Signal::CtrlC
    }
}
