//! What a host knows of the models that have travelled through it, so that mail can follow them.
//!
//! When such a model is removed, each host on its trail is told, and forgets it after the
//! network's latency. So this memory follows what is alive, and forgets at the same simulated
//! time on any placement.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use super::slot::SlotId;
use crate::address::{HostId, ModelId};
use crate::time::Stamp;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Here(SlotId),
    LeftFor(HostId),
}

/// Boxed, since most hosts see no agents.
#[derive(Default)]
pub(super) struct Whereabouts(Option<Box<Register>>);

#[derive(Default)]
struct Register {
    places: HashMap<ModelId, Place>,
    to_forget: BinaryHeap<Reverse<(Stamp, ModelId)>>,
}

impl Whereabouts {
    #[inline]
    pub(super) fn find(&self, model: ModelId) -> Option<Place> {
        self.0.as_ref()?.places.get(&model).copied()
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |register| register.places.len() + register.to_forget.len())
    }

    /// Notes where a model is. Returns whether the host hears of it for the first time.
    pub(super) fn note(&mut self, model: ModelId, place: Place) -> bool {
        self.0.get_or_insert_default().places.insert(model, place).is_none()
    }

    pub(super) fn forget(&mut self, model: ModelId) {
        if let Some(register) = &mut self.0 {
            register.places.remove(&model);
        }
    }

    pub(super) fn forget_at(&mut self, stamp: Stamp, model: ModelId) {
        self.0.get_or_insert_default().to_forget.push(Reverse((stamp, model)));
    }

    /// Forgets what is due. A host does so before each step, and need not wake for it.
    #[inline]
    pub(super) fn advance(&mut self, now: Stamp) {
        let Some(register) = &mut self.0 else { return };
        while let Some(&Reverse((stamp, model))) = register.to_forget.peek()
            && stamp <= now
        {
            register.to_forget.pop();
            register.places.remove(&model);
        }
    }
}
