//! An agent as bytes.
//!
//! An image is the number of models in the agent; then for each, parents first, a [`Header`] and
//! its state; then the couplings among them. A model is referred to by its position.

use compact_str::CompactString;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::Simulator;
use super::slot::{Slot, SlotId};
use super::structure::agent_label;
use crate::address::{HostId, ModelId};
use crate::codec::{self, CodecError};
use crate::error::{Cause, Fault};
use crate::port::{NameHash, Port, Side};
use crate::random::Random;
use crate::time::Stamp;

#[derive(Serialize, Deserialize)]
struct Header {
    parent: Option<u32>,
    /// Left out if it only repeats the kind.
    name: Option<CompactString>,
    id: ModelId,
    random: Random,
    offspring: u64,
    started: bool,
    is_agent: bool,
    is_named: bool,
    deadline: Option<Stamp>,
    ports: Vec<Port>,
    kind: Option<NameHash>,
}

type End = (u32, NameHash, Side);

impl Simulator<'_> {
    /// Appends the image of a `family`, whose head comes first, to `bytes`.
    pub(super) fn write_image(
        &mut self,
        family: &[SlotId],
        bytes: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        let (slots, wiring) = (&self.host.slots, &self.host.wiring);
        // Most agents are one model, and need no table.
        let members: HashMap<SlotId, u32> = family[1..].iter().copied().zip(1..).collect();
        let position = |slot| if slot == family[0] { Some(0) } else { members.get(&slot).copied() };

        let mut couplings: Vec<(End, End)> = Vec::new();
        codec::encode(&family.len(), bytes).map_err(Cause::StateNotEncoded)?;
        for (index, &slot) in (0..).zip(family) {
            self.work.running = slot;
            let model = &slots[slot];
            let header = Header {
                parent: model.parent.and_then(position),
                name: (model.name != agent_label(model.kind())).then(|| model.name.clone()),
                id: model.id,
                random: model.random.clone(),
                offspring: model.offspring,
                started: model.started,
                is_agent: model.is_agent,
                is_named: model.is_named && index > 0,
                deadline: (model.deadline != Stamp::NEVER).then_some(model.deadline),
                ports: model.inside.as_ref().map(|inside| inside.ports.clone()).unwrap_or_default(),
                kind: model.behaviour.as_ref().map(|behaviour| behaviour.kind().id),
            };
            codec::encode(&header, bytes).map_err(Cause::StateNotEncoded)?;
            if let Some(behaviour) = &model.behaviour {
                behaviour.save(bytes).map_err(Cause::StateNotEncoded)?;
            }
            for from in wiring.terminals(slots, slot).map(|terminal| &wiring[terminal]) {
                for to in from.outgoing().iter().map(|wire| &wiring[wire.other]) {
                    let ends = |at| ((index, from.port, from.side), (at, to.port, to.side));
                    couplings.extend(position(to.slot).map(ends));
                }
            }
        }
        Ok(codec::encode(&couplings, bytes).map_err(Cause::StateNotEncoded)?)
    }

    /// Rebuilds an agent within the host's own model, and lists its slots in `family`.
    pub(super) fn read_image(
        &mut self,
        from: HostId,
        mut image: &[u8],
        family: &mut Vec<SlotId>,
    ) -> Result<(), Fault> {
        let world = self.world;
        let broken = |error: CodecError| Cause::StateNotDecoded {
            from: world.hosts.name(from).into(),
            error,
        };
        family.clear();
        for _ in 0..codec::decode_front::<usize>(&mut image).map_err(broken)? {
            let header: Header = codec::decode_front(&mut image).map_err(broken)?;
            let parent = header.parent.map_or(SlotId::ROOT, |parent| family[parent as usize]);
            let rebuild = header.kind.map(|kind| world.kinds.rebuilder(kind)).transpose()?;
            let label = agent_label(rebuild.map(|(kind, _)| kind));
            let mut model =
                Slot::new(header.id, header.random, header.name.unwrap_or(label), Some(parent));
            (model.offspring, model.started) = (header.offspring, header.started);
            (model.is_agent, model.is_named) = (header.is_agent, header.is_named);
            if !header.ports.is_empty() {
                model.inside.get_or_insert_default().ports = header.ports;
            }

            let slot = self.host.slots.insert(model);
            self.work.running = slot;
            self.host.slots.attach(slot);
            self.host.slots[slot].behaviour =
                rebuild.map(|(_, rebuild)| rebuild(&mut image)).transpose().map_err(broken)?;
            if let Some(deadline) = header.deadline {
                self.reschedule(slot, deadline.max(self.work.now));
            }
            family.push(slot);
        }
        let (wiring, slots) = (&mut self.host.wiring, &mut self.host.slots);
        for ends in codec::decode::<Vec<(End, End)>>(image).map_err(broken)? {
            let [from, to] = <[End; 2]>::from(ends)
                .map(|(at, port, side)| wiring.terminal(slots, family[at as usize], port, side));
            wiring.connect(from, to);
        }
        Ok(())
    }
}
