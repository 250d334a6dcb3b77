//! Putting models on a host, and taking them off.
//!
//! Changes are made in two rounds. First, in the order asked for, models and couplings come, and
//! models that are to go give up their names. Then the step's messages are put on their way, so
//! that a model's last words are heard. Only then do models go.

use compact_str::CompactString;

use super::Simulator;
use super::coupling::Plug;
use super::slot::{Fate, Slot, SlotId};
use super::whereabouts::Place;
use crate::address::{Address, HostId, ModelId};
use crate::error::{Cause, Fault};
use crate::model::Model;
use crate::model::behaviour::Behaviour;
use crate::model::coupled::{End, Owner};
use crate::packet::Cargo;
use crate::random::Random;
use crate::time::Stamp;

/// A change that a model has asked for.
pub(crate) enum Change {
    /// The slot is taken when the change is asked for, so that the new model has an address.
    Add(SlotId, Model),
    Couple(Box<(End, End)>),
    Uncouple(Box<(End, End)>),
    Remove(Address),
    Migrate(Address, HostId),
}

impl Simulator<'_> {
    /// Sets up an empty host with its model, to start in the first step of the run.
    pub(crate) fn install_host(&mut self, model: Model) -> Result<(), Fault> {
        let id = ModelId::of_host(self.world.seed, self.world.hosts.name(self.host.id));
        self.host.slots.reserve(model.count());
        let root =
            self.host.slots.insert(Slot::new(id, Random::of(id), CompactString::default(), None));
        self.install(root, model, Stamp::START)
    }

    /// Asks for a new model within `parent`. One without a name is an agent.
    pub(crate) fn create(
        &mut self,
        by: SlotId,
        parent: SlotId,
        name: Option<&str>,
        model: Model,
    ) -> Address {
        let creator = &mut self.host.slots[by];
        let id = creator.id.offspring(creator.offspring);
        creator.offspring += 1;
        let label = name.map_or_else(
            || agent_label(model.behaviour.as_ref().map(|it| it.kind().name)),
            Into::into,
        );
        let mut slot = Slot::new(id, Random::of(id), label, Some(parent));
        (slot.is_named, slot.is_agent) = (name.is_some(), name.is_none());
        let slot = self.host.slots.insert(slot);
        self.work.changes.push((by, Change::Add(slot, model)));
        self.host.address(slot)
    }

    /// Fills a new slot with a model, and further slots with all within it.
    fn install(&mut self, head: SlotId, model: Model, start: Stamp) -> Result<(), Fault> {
        // Nesting may be thousands deep, so this keeps its own stack. A level is coupled when all
        // its children are in place, and so have all their ports.
        let mut levels = Vec::new();
        let mut next = Some((head, model));
        loop {
            if let Some((slot, Model { behaviour, composition })) = next.take() {
                self.settle(slot, behaviour, start)?;
                if let Some(composition) = composition {
                    let inside = self.host.slots[slot].inside.get_or_insert_default();
                    inside.expect_children(composition.children.len());
                    inside.ports = composition.ports;
                    levels.push((
                        slot,
                        composition.children.into_iter(),
                        Vec::new(),
                        composition.couplings,
                    ));
                }
            }
            let Some((parent, parts, children, _)) = levels.last_mut() else { return Ok(()) };
            if let Some(part) = parts.next() {
                let id = self.host.slots[*parent].id.child(&part.name);
                let child =
                    self.host.slots.insert(Slot::new(id, Random::of(id), part.name, Some(*parent)));
                children.push(child);
                next = Some((child, part.model));
            } else if let Some((parent, _, children, couplings)) = levels.pop() {
                for (from, to) in couplings {
                    self.couple(
                        self.plug(parent, &children, from)?,
                        self.plug(parent, &children, to)?,
                    )?;
                }
            }
        }
    }

    fn settle(
        &mut self,
        slot: SlotId,
        behaviour: Option<Box<dyn Behaviour>>,
        start: Stamp,
    ) -> Result<(), Fault> {
        let model = &self.host.slots[slot];
        if let Some(parent) = model.parent {
            if model.is_named && (model.name.is_empty() || model.name.contains('/')) {
                return Err(Cause::BadName(model.name.to_string()).into());
            }
            if !self.host.slots.attach(slot) {
                let name = self.host.slots[slot].name.to_string();
                return Err(Cause::NameTaken { parent: self.path(parent), name }.into());
            }
        }
        if let Some(behaviour) = behaviour {
            self.world.kinds.check(behaviour.kind())?;
            self.host.slots[slot].behaviour = Some(behaviour);
            if start == Stamp::START {
                // The first step looks at every slot, which spares each host a list of them.
                self.host.slots[slot].deadline = start;
            } else {
                self.reschedule(slot, start);
            }
        }
        Ok(())
    }

    fn plug(&self, own: SlotId, children: &[SlotId], end: End) -> Result<Plug, Fault> {
        let slot = match end.owner {
            Owner::Own => own,
            Owner::Child(child) => *children.get(child.0 as usize).ok_or(Cause::ForeignChild)?,
            Owner::At(address) => self.resident(address, "couple or uncouple")?,
        };
        Ok((slot, end.port))
    }

    fn resident(&self, address: Address, action: &'static str) -> Result<SlotId, Fault> {
        match self.host.locate(address) {
            Some(Place::Here(slot)) => Ok(slot),
            _ => Err(Cause::Absent(action).into()),
        }
    }

    /// The first round of changes.
    #[inline]
    pub(super) fn apply_changes(&mut self) -> Result<(), Fault> {
        if self.work.changes.is_empty() {
            return Ok(());
        }
        let mut changes = std::mem::take(&mut self.work.changes);
        for (by, change) in changes.drain(..) {
            self.work.running = by;
            self.apply(by, change)?;
        }
        self.work.changes = changes;
        Ok(())
    }

    fn apply(&mut self, by: SlotId, change: Change) -> Result<(), Fault> {
        match change {
            Change::Add(slot, model) => {
                self.install(slot, model, self.work.now.next_step())?;
                self.work.counts.agents_created += u64::from(self.host.slots[slot].is_agent);
                self.trace_model("add", slot);
            }
            Change::Couple(ends) => {
                let (from, to) = (self.plug(by, &[], ends.0)?, self.plug(by, &[], ends.1)?);
                self.couple(from, to)?;
                self.trace_coupling("couple", from, to);
            }
            Change::Uncouple(ends) => {
                let (from, to) = (self.plug(by, &[], ends.0)?, self.plug(by, &[], ends.1)?);
                self.uncouple(from, to)?;
                self.trace_coupling("uncouple", from, to);
            }
            Change::Remove(model) => self.doom(self.resident(model, "remove")?, Fate::Remove)?,
            Change::Migrate(model, to) => {
                self.check_host(to)?;
                self.doom(self.resident(model, "move")?, Fate::Migrate(to))?;
            }
        }
        Ok(())
    }

    /// Marks a model to go at the end of the step. Removal wins over migration.
    fn doom(&mut self, slot: SlotId, fate: Fate) -> Result<(), Fault> {
        if slot == SlotId::ROOT {
            return Err(Cause::HostIsFixed(if fate == Fate::Remove {
                "be removed"
            } else {
                "migrate"
            })
            .into());
        }
        match self.host.slots[slot].fate {
            Fate::Remove => return Ok(()),
            Fate::Migrate(_) => {}
            Fate::Stay => {
                self.host.slots.detach(slot);
                self.work.leaving.push(slot);
            }
        }
        self.host.slots[slot].fate = fate;
        Ok(())
    }

    /// The second round of changes: models are removed, or leave.
    #[inline]
    pub(super) fn see_off(&mut self) -> Result<(), Fault> {
        if self.work.leaving.is_empty() {
            return Ok(());
        }
        // Models go in the order asked for, but before a parent that is going too.
        let mut leaving = std::mem::take(&mut self.work.leaving);
        if leaving.len() > 1 {
            leaving.sort_by_cached_key(|&slot| std::cmp::Reverse(self.doomed_ancestors(slot)));
        }
        for slot in leaving.drain(..) {
            self.work.running = slot;
            match self.host.slots[slot].fate {
                Fate::Migrate(to) => self.depart(slot, to, false)?,
                _ => self.remove(slot),
            }
        }
        self.work.leaving = leaving;
        Ok(())
    }

    fn doomed_ancestors(&self, slot: SlotId) -> usize {
        let slots = &self.host.slots;
        let ancestors = std::iter::successors(slots[slot].parent, |&above| slots[above].parent);
        ancestors.filter(|&above| slots[above].fate != Fate::Stay).count()
    }

    fn remove(&mut self, head: SlotId) {
        self.trace_model("remove", head);
        let mut family = std::mem::take(&mut self.work.family);
        self.host.slots.family(head, &mut family);
        for &member in &family {
            let model = &mut self.host.slots[member];
            let (id, passport) = (model.id, model.passport.take());
            self.work.counts.agents_retired += u64::from(model.is_agent);
            for host in passport.into_iter().flat_map(|passport| passport.trail) {
                self.tell_to_forget(host, id);
            }
            self.vacate(member);
        }
        self.work.family = family;
    }

    fn tell_to_forget(&mut self, host: HostId, model: ModelId) {
        if host == self.host.id {
            self.host.whereabouts.forget(model);
        } else if let Some(route) = self.world.network.route(self.host.id, host) {
            let packet =
                self.packet(self.work.now.horizon(Some(route.latency)), host, Cargo::Forget(model));
            self.work.outbox.push(packet);
        }
    }

    /// Frees a slot, with the model's couplings and its deadline.
    pub(super) fn vacate(&mut self, slot: SlotId) {
        self.reschedule(slot, Stamp::NEVER);
        self.host.wiring.isolate(&mut self.host.slots, slot);
        self.host.slots.release(slot);
    }
}

/// What stands for the name of an agent that has none.
pub(super) fn agent_label(kind: Option<&'static str>) -> CompactString {
    CompactString::const_new(kind.unwrap_or("agent"))
}
