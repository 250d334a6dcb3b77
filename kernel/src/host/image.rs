//! An agent as bytes.
//!
//! An image is the number of models in the agent; then for each, parents first, a [`Header`] and
//! its state; then the couplings among them. A model is referred to by its position.

use compact_str::CompactString;
use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::Simulator;
use super::activity::Pause;
use super::install::agent_label;
use super::slot::{Slot, SlotId};
use crate::address::{HostId, ModelId};
use crate::codec::{self, CodecError};
use crate::error::{Cause, Fault};
use crate::model::translation::Translator;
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
    is_new_clone: bool,
    is_entrant: bool,
    deadline: Option<Stamp>,
    /// What few models have: further ports, a network transition, and being inactive.
    rare: Option<(Vec<Port>, bool, Option<Box<Pause>>)>,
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

        let mut couplings: Vec<([End; 2], Vec<Translator>)> = Vec::new();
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
                is_new_clone: model.is_new_clone,
                is_entrant: model.is_entrant && index > 0,
                deadline: (model.deadline != Stamp::NEVER).then_some(model.deadline),
                rare: (model.inside.is_some() || model.pause.is_some()).then(|| {
                    let inside =
                        model.inside.as_ref().map(|it| (it.ports.clone(), it.is_supervised));
                    let (ports, is_supervised) = inside.unwrap_or_default();
                    (ports, is_supervised, model.pause.clone())
                }),
                kind: model.behaviour.as_ref().map(|behaviour| behaviour.kind().id),
            };
            codec::encode(&header, bytes).map_err(Cause::StateNotEncoded)?;
            if let Some(behaviour) = &model.behaviour {
                behaviour.save(bytes).map_err(Cause::StateNotEncoded)?;
            }
            for from in wiring.terminals(slots, slot).map(|terminal| &wiring[terminal]) {
                for (wire, to) in from.outgoing().iter().map(|wire| (wire, &wiring[wire.other])) {
                    let ends = |at| [(index, from.port, from.side), (at, to.port, to.side)];
                    couplings.extend(
                        position(to.slot).map(|at| (ends(at), wiring.through(wire).into())),
                    );
                }
            }
        }
        Ok(codec::encode(&couplings, bytes).map_err(Cause::StateNotEncoded)?)
    }

    /// Rebuilds an agent and lists its slots in `family`.
    ///
    /// An agent that has migrated comes into the host's own model. A copy goes into the slot that
    /// was reserved for it, and derives all its identities and random streams from that.
    pub(super) fn read_image(
        &mut self,
        from: HostId,
        mut image: &[u8],
        copy: Option<SlotId>,
        family: &mut Vec<SlotId>,
    ) -> Result<(), Fault> {
        let world = self.world;
        let broken = |error: CodecError| Cause::StateNotDecoded {
            from: world.hosts.name(from).into(),
            error,
        };
        let earliest = if copy.is_some() { self.work.now.next_step() } else { self.work.now };
        family.clear();
        for index in 0..codec::decode_front::<u64>(&mut image).map_err(broken)? {
            let header: Header = codec::decode_front(&mut image).map_err(broken)?;
            let slots = &mut self.host.slots;
            let slot = match (copy, header.parent) {
                (Some(reserved), None) => reserved,
                (_, parent) => {
                    let parent = parent.map_or(SlotId::ROOT, |parent| family[parent as usize]);
                    let id =
                        copy.map_or(header.id, |head| slots[head].id.child(&format!("/{index}")));
                    let random = if copy.is_some() { Random::of(id) } else { header.random };
                    let mut model = Slot::new(id, random, CompactString::default(), Some(parent));
                    (model.offspring, model.is_agent, model.is_named) =
                        (header.offspring, header.is_agent, header.is_named);
                    slots.insert(model)
                }
            };
            let rebuild = header.kind.map(|kind| world.kinds.rebuilder(kind)).transpose()?;
            slots[slot].name = header.name.unwrap_or(agent_label(rebuild.map(|(kind, _)| kind)));
            slots.attach(slot);
            self.work.running = slot;

            let model = &mut slots[slot];
            model.behaviour =
                rebuild.map(|(_, rebuild)| rebuild(&mut image)).transpose().map_err(broken)?;
            model.set_started(header.started);
            model.is_new_clone = header.is_new_clone || copy.is_some();
            if let Some((ports, is_supervised, pause)) = header.rare {
                let inside = model.inside.get_or_insert_default();
                (inside.ports, inside.is_supervised, model.pause) = (ports, is_supervised, pause);
                self.host.has_supervisors |= is_supervised;
                // Mail that waits for the original is not the copy's.
                model
                    .pause
                    .iter_mut()
                    .filter(|_| copy.is_some())
                    .for_each(|pause| pause.held.clear());
            }
            if let Some(deadline) = header.deadline {
                self.reschedule(slot, deadline.max(earliest));
            }
            if header.is_entrant {
                self.expect_entrant(slot, family.first().copied());
            }
            family.push(slot);
        }
        let (wiring, slots) = (&mut self.host.wiring, &mut self.host.slots);
        for (ends, through) in codec::decode::<Vec<([End; 2], _)>>(image).map_err(broken)? {
            let [from, to] = ends
                .map(|(at, port, side)| wiring.terminal(slots, family[at as usize], port, side));
            wiring.connect(from, to, through);
        }
        self.inherit_activity(family[0]);
        Ok(())
    }
}
