//! Moving and copying models within a host.
//!
//! As in a migration, a model leaves at the end of a step, and is docked and told of its arrival at
//! the start of the next. Unlike there, it is never turned into bytes, and keeps its name if it can.

use serde::{Deserialize, Serialize};

use super::Simulator;
use super::slot::SlotId;
use crate::address::Address;
use crate::error::{Cause, Fault};
use crate::model::visitor::{Admission, Arrival};

/// A model that has a new parent, whose docking rule has yet to see it.
#[derive(Serialize, Deserialize)]
pub(super) struct Entrant {
    model: Address,
    /// Where it goes if it is refused.
    back_to: Address,
}

impl Simulator<'_> {
    pub(super) fn check_not_within(&self, slot: SlotId, into: SlotId) -> Result<(), Fault> {
        if self.host.slots.ancestry(into).any(|holder| holder == slot) {
            return Err(Cause::IntoItself { model: self.path(slot), into: self.path(into) }.into());
        }
        Ok(())
    }

    /// Gives a model, which its parent no longer lists, another parent.
    fn reparent(&mut self, slot: SlotId, into: SlotId) -> Result<(), Fault> {
        self.check_not_within(slot, into)?;
        self.host.wiring.cut_outer_wires(&self.host.slots, slot);
        let from = self.host.slots[slot].parent.replace(into).unwrap_or(SlotId::ROOT);
        self.host.slots.attach_by_any_means(slot);
        self.inherit_activity(slot);
        self.trace_transport("transport", slot, from);
        Ok(())
    }

    pub(super) fn transport(&mut self, slot: SlotId, into: SlotId) -> Result<(), Fault> {
        self.expect_entrant(slot, self.host.slots[slot].parent);
        self.reparent(slot, into)
    }

    /// Fills a reserved slot with a copy of a model and all within it.
    pub(super) fn copy(&mut self, original: SlotId, slot: SlotId) -> Result<(), Fault> {
        if original == SlotId::ROOT {
            return Err(Cause::HostIsFixed("be copied").into());
        }
        let (mut family, mut image) = (Vec::new(), Vec::new());
        self.host.slots.family(original, &mut family);
        self.write_image(&family, &mut image)?;
        self.read_image(self.host.id, &image, Some(slot), &mut family)?;
        let agents = family.iter().filter(|&&member| self.host.slots[member].is_agent);
        self.work.counts.agents_created += agents.count() as u64;
        self.trace_transport("copy", slot, original);
        Ok(())
    }

    pub(super) fn expect_entrant(&mut self, slot: SlotId, back_to: Option<SlotId>) {
        let (model, back_to) =
            (self.host.address(slot), self.host.address(back_to.unwrap_or(SlotId::ROOT)));
        if !std::mem::replace(&mut self.host.slots[slot].is_entrant, true) {
            self.work.next.entrants.push(Entrant { model, back_to });
        }
    }

    pub(super) fn admit_entrants(&mut self) -> Result<(), Fault> {
        for Entrant { model, back_to } in std::mem::take(&mut self.work.next.entrants) {
            // One that has gone on as part of its new parent is docked where that arrives.
            let Some(slot) = self.host.resident(model) else { continue };
            if !std::mem::take(&mut self.host.slots[slot].is_entrant) {
                continue;
            }
            let cloned = self.host.slots[slot].is_new_clone;
            let mut arrival = Arrival { from: self.host.id, refused: false, cloned };
            if self.dock(slot, arrival)? == Admission::Refuse {
                self.work.running = slot;
                self.reprieve(slot);
                self.reparent(slot, self.host.resident(back_to).unwrap_or(SlotId::ROOT))?;
                arrival.refused = true;
                self.dock(slot, arrival)?;
            }
            let mut family = Vec::new();
            self.host.slots.family(slot, &mut family);
            self.announce(&family, arrival);
        }
        Ok(())
    }
}
