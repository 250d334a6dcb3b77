//! Ctrl-C, and the other ways of asking a process to stop.
//!
//! They are caught from the start of a command. One that comes while the scenario is being loaded
//! is kept until the run has its folder, so that it can be resumed. If loading takes long, the
//! process exits without having written anything.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::watch;

use super::failure::{Failure, INTERRUPTED};
use super::logging::ALWAYS;

/// One key press may come twice, as from a terminal and from a parent that passes it on.
const ECHO: Duration = Duration::from_millis(500);
/// How long a command that is asked to stop may go on loading.
const LOADING_GRACE: Duration = Duration::from_secs(3);
const NOT_STARTED: &str = "it was interrupted before the start, and has changed nothing";

/// What is to be stopped.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Work {
    /// It makes a checkpoint first, unless Ctrl-C comes again.
    Run,
    /// Any second request ends the process at once.
    Sweep,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Urgency {
    None,
    Polite,
    AtOnce,
}

/// The requests to stop that this process gets.
pub(super) struct Interrupts {
    shared: Arc<Shared>,
}

struct Shared {
    is_asked: AtomicBool,
    urgency: watch::Sender<Urgency>,
    /// Whether the process must end in order. It is locked by whoever ends it otherwise.
    has_started: Mutex<bool>,
}

impl Interrupts {
    /// Catches them from now on.
    pub(super) fn catch(work: Work) -> Result<Self, Failure> {
        let shared = Arc::new(Shared {
            is_asked: AtomicBool::new(false),
            urgency: watch::Sender::new(Urgency::None),
            has_started: Mutex::new(false),
        });
        let listen = |shared: Arc<Shared>| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            let signals = runtime.block_on(async { Signals::catch() })?;
            let thread = std::thread::Builder::new().name("signals".into());
            thread.spawn(move || runtime.block_on(shared.listen(signals, work)))
        };
        listen(shared.clone()).map_err(|error| Failure::Run(format!("cannot start: {error}")))?;
        Ok(Self { shared })
    }

    /// What is set when the process is asked to stop.
    pub(super) fn flag(&self) -> &AtomicBool {
        &self.shared.is_asked
    }

    /// Fails if the process has been asked to stop.
    pub(super) fn check(&self) -> Result<(), Failure> {
        match self.flag().load(Ordering::Relaxed) {
            true => Err(Failure::Interrupted(NOT_STARTED.into())),
            false => Ok(()),
        }
    }

    /// To be called before anything is written. A command that has been asked to stop by then does
    /// not go on to replace earlier results.
    pub(super) fn start(&self, replaces_results: bool) -> Result<(), Failure> {
        *self.shared.has_started.lock().unwrap_or_else(PoisonError::into_inner) = true;
        if replaces_results { self.check() } else { Ok(()) }
    }

    /// Sends `politely` when the process is first asked to stop, or has been, and `at_once` on a
    /// later Ctrl-C. It must be called within a runtime.
    pub(super) fn forward<T: Send + 'static>(
        &self,
        to: UnboundedSender<T>,
        politely: T,
        at_once: T,
    ) {
        let mut urgency = self.shared.urgency.subscribe();
        tokio::spawn(async move {
            for (level, request) in [(Urgency::Polite, politely), (Urgency::AtOnce, at_once)] {
                if urgency.wait_for(|&urgency| urgency >= level).await.is_ok() {
                    drop(to.send(request));
                }
            }
        });
    }
}

impl Shared {
    async fn listen(&self, mut signals: Signals, work: Work) {
        let signal = signals.next().await;
        self.is_asked.store(true, Ordering::Relaxed);
        self.urgency.send_replace(Urgency::Polite);
        if signal == Signal::CtrlC && work == Work::Run {
            tracing::warn!(target: ALWAYS, "stopping after a checkpoint; press Ctrl-C again to stop at once");
        }
        let first = Instant::now();
        let mut insisted = std::pin::pin!(async {
            while (signals.next().await != Signal::CtrlC && work == Work::Run)
                || first.elapsed() < ECHO
            {}
        });
        let has_insisted = tokio::time::timeout(LOADING_GRACE, &mut insisted).await.is_ok();
        self.exit_unless_started();
        if !has_insisted {
            insisted.await;
        }
        match work {
            Work::Run => _ = self.urgency.send_replace(Urgency::AtOnce),
            Work::Sweep => std::process::exit(INTERRUPTED.into()),
        }
    }

    fn exit_unless_started(&self) {
        let has_started = self.has_started.lock().unwrap_or_else(PoisonError::into_inner);
        if !*has_started {
            tracing::error!(target: ALWAYS, "{NOT_STARTED}");
            std::process::exit(INTERRUPTED.into());
        }
    }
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
