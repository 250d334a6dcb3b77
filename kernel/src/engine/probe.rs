//! Where an engine is, for another thread to read while a model computes.
//!
//! The engine only stores a few words here, with no lock and no ordering. They agree with each
//! other when it has stayed in one place for a while, and that is when they are of use.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use crate::address::HostId;
use crate::host::slot::SlotId;
use crate::model::behaviour::Behaviour;
use crate::port::NameHash;
use crate::time::Time;
use crate::world::World;

const NO_HOST: u32 = u32::MAX;
/// In the place of a kind: the host's own model, which has the host's name.
const ROOT: u64 = 0;
const UNKNOWN: u64 = 1;

/// The host, the simulated time and the kind of model that an engine is running.
pub struct Probe {
    host: AtomicU32,
    nanos: AtomicU64,
    kind: AtomicU64,
}

impl Probe {
    pub(crate) fn new() -> Self {
        Self { host: NO_HOST.into(), nanos: 0.into(), kind: UNKNOWN.into() }
    }

    #[inline]
    pub(super) fn enter_host(&self, host: HostId, time: Time) {
        self.host.store(host.0, Relaxed);
        self.nanos.store(time.as_nanos(), Relaxed);
        self.kind.store(UNKNOWN, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn enter_model(&self, time: Time, slot: SlotId, behaviour: &dyn Behaviour) {
        self.nanos.store(time.as_nanos(), Relaxed);
        self.kind.store(if slot == SlotId::ROOT { ROOT } else { behaviour.kind().id.0 }, Relaxed);
    }

    pub(super) fn leave(&self) {
        self.host.store(NO_HOST, Relaxed);
    }

    /// The host that is running, and its time. There is none while the engine waits.
    pub fn position(&self) -> Option<(HostId, Time)> {
        let host = self.host.load(Relaxed);
        (host != NO_HOST).then(|| (HostId(host), Time::from_nanos(self.nanos.load(Relaxed))))
    }

    /// Names the model that runs on `host`. Paths belong to the engine's thread, so a model within
    /// the host goes by its kind.
    pub fn describe(&self, host: HostId, world: &World) -> String {
        let (host, kind) = (world.hosts.name(host), self.kind.load(Relaxed));
        match world.kinds.rebuilder(NameHash(kind)) {
            Ok((kind, _)) => format!("a model of kind `{kind}` on host `{host}`"),
            Err(_) if kind == ROOT => format!("model `{host}`"),
            Err(_) => format!("a model on host `{host}`"),
        }
    }
}
