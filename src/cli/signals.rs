//! Ctrl-C, and the other ways of asking a process to stop.

use std::future::pending;

/// Completes when the process is asked to stop. Such requests are caught from this call on, which
/// must be made within a runtime.
#[cfg(unix)]
pub(super) fn interruption() -> impl Future<Output = ()> + Send + 'static {
    use tokio::signal::unix::{SignalKind, signal};
    let caught = signal(SignalKind::interrupt())
        .and_then(|interrupt| Ok((interrupt, signal(SignalKind::terminate())?)));
    async move {
        let Ok((mut interrupt, mut terminate)) = caught else { return pending().await };
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

/// Completes when the process is asked to stop.
#[cfg(not(unix))]
pub(super) async fn interruption() {
    if tokio::signal::ctrl_c().await.is_err() {
        pending().await
    }
}
