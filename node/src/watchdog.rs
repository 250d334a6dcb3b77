//! Telling the user of a model that computes for long.

use std::time::Duration;

use itinera_kernel::engine::Engine;
use itinera_protocol::active_time;

/// A host that stays at one instant is named after so long, and again each time that has doubled.
const FIRST_WARNING: Duration = Duration::from_secs(10);

/// What another thread is to call many times a second. It calls `warn` when there is cause.
pub(crate) fn watch(
    engine: &Engine,
    warn: impl Fn(String) + Send + 'static,
) -> impl FnMut() + Send + 'static {
    let (probe, world) = (engine.probe(), engine.world().clone());
    let (mut last, mut since, mut patience) = (None, active_time::now(), FIRST_WARNING);
    move || match probe.position() {
        Some((host, time)) if last == Some((host, time)) => {
            if active_time::elapsed(since) >= patience {
                let (model, seconds) = (probe.describe(host, &world), patience.as_secs());
                warn(format!(
                    "{model} is still computing at {time}, after {seconds} s of wall time"
                ));
                patience *= 2;
            }
        }
        other => (last, since, patience) = (other, active_time::now(), FIRST_WARNING),
    }
}
