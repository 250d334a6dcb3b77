//! Lets one thread both compute and talk, without ever falling silent.
//!
//! Handing each window from a network thread to a computing thread costs more than a short window
//! does. So the computing thread drives the connections itself whenever it waits. A second thread
//! only watches, and stands in when a computation takes long: keep-alives go on, and the end of the
//! run is heard, however long a model computes.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;
use tokio::task::yield_now;

/// The stand-in takes over after one to two of these.
const TICK: Duration = Duration::from_millis(10);

/// Waking a thread takes longer than a short window does, so a wait polls for this long at first.
const SPIN: Duration = Duration::from_micros(200);

/// A single-threaded runtime that two threads take turns to drive.
pub struct Reactor {
    runtime: Runtime,
    /// Counts each start and end of a wait, so it is odd during one.
    phase: AtomicU64,
    resumed: Notify,
}

impl Reactor {
    /// A reactor that nobody drives yet.
    pub fn new() -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        Ok(Self { runtime, phase: AtomicU64::new(0), resumed: Notify::new() })
    }

    /// For the computing thread: drives all connections until `future` is done.
    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        self.phase.fetch_add(1, Ordering::Relaxed);
        self.resumed.notify_waiters();
        let output = self.runtime.block_on(future);
        self.phase.fetch_add(1, Ordering::Relaxed);
        output
    }

    /// Like [`wait`](Self::wait), for an answer to what has just been queued. `sent` is called when
    /// that has left, as far as it can. Nothing leaves while the thread computes, so it must do
    /// so first even if the answer is already there.
    pub fn exchange<T>(&self, sent: impl FnOnce(), answer: impl Future<Output = T>) -> T {
        self.wait(async {
            yield_now().await;
            sent();
            let (began, mut answer) = (Instant::now(), std::pin::pin!(answer));
            while began.elapsed() < SPIN {
                tokio::select! {
                    biased;
                    output = &mut answer => return output,
                    () = yield_now() => std::thread::yield_now(),
                }
            }
            answer.await
        })
    }

    /// For the second thread: stands in as needed, until `news` brings something or is closed.
    pub fn stand_by<T>(&self, news: &mpsc::Receiver<T>) -> Option<T> {
        let (mut seen, mut rest) = (None, TICK);
        loop {
            match news.recv_timeout(rest) {
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                received => return received.ok(),
            }
            let resumed = self.resumed.notified();
            let phase = self.phase.load(Ordering::Relaxed);
            rest = TICK;
            if seen.replace(phase) == Some(phase) && phase.is_multiple_of(2) {
                drop(self.runtime.block_on(async { tokio::time::timeout(TICK, resumed).await }));
                rest = Duration::ZERO;
            }
        }
    }

    /// Runs `compute` on this thread, with a second that stands in for it.
    pub fn with_stand_in<T>(&self, compute: impl FnOnce() -> T) -> T {
        std::thread::scope(|scope| {
            let (_until_done, done) = mpsc::channel::<()>();
            scope.spawn(move || self.stand_by(&done));
            compute()
        })
    }

    /// The runtime, for either thread.
    pub fn runtime(&self) -> &Runtime {
        &self.runtime
    }
}
