//! What every host of a run shares, and nothing changes.

use crate::hosts::Hosts;
use crate::model::kinds::Kinds;
use crate::network::Network;
use crate::time::{Stamp, Time};

/// The fixed facts of a run. Every node has the same.
pub struct World {
    /// The root of every random stream and identity.
    pub seed: u64,
    /// Events at or after this time do not run.
    pub until: Option<Time>,
    /// An instant with this many steps is taken for a zero-time loop.
    pub max_steps: u32,
    /// Whether to record every transition, structure change and migration.
    pub trace: bool,
    /// The hosts' names.
    pub hosts: Hosts,
    /// The routes between them.
    pub network: Network,
    /// The types of model that may exist.
    pub kinds: Kinds,
}

impl World {
    /// The default for [`max_steps`](Self::max_steps).
    pub const DEFAULT_MAX_STEPS: u32 = 100_000;

    /// The first stamp that does not run.
    pub fn end(&self) -> Stamp {
        self.until.map_or(Stamp::NEVER, Stamp::at)
    }
}
