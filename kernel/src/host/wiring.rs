//! A host's couplings, as one graph over all levels of nesting.
//!
//! Each coupled port is a terminal. Each wire is listed at both of its ends, and each entry knows
//! the position of the other, so removing a wire takes constant time however many a port has.
//! Wires lead up through outputs, across, and down through inputs, so the graph has no cycles.

use std::num::NonZeroU32;
use std::ops::Index;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::CROWD;
use super::slot::{Position, SlotId, Slots, position};
use crate::address::HostId;
use crate::error::Fault;
use crate::message::{Letter, Post};
use crate::model::kinds::Kinds;
use crate::model::translation::Translator;
use crate::port::{NameHash, Side};

position! {
    /// A coupled port.
    TerminalId
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Wire {
    /// The terminal at the other end.
    pub(super) other: TerminalId,
    /// This wire's position in the other end's list.
    twin: u32,
    translation: Option<Position>,
}

/// What a terminal does with a message, besides passing it along its wires.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Role {
    None,
    /// It goes into the model's bag.
    Listen,
    /// It goes over the network, to the input of this host that is the terminal's port.
    Send(HostId),
}

const OUT: usize = 0;
const IN: usize = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Terminal {
    pub(super) slot: SlotId,
    pub(super) port: NameHash,
    pub(super) side: Side,
    pub(super) role: Role,
    /// The model's next terminal.
    next: Option<TerminalId>,
    #[serde(deserialize_with = "read_wires")]
    wires: [SmallVec<[Wire; 1]>; 2],
}

/// Reads them by way of `Vec`s, for the reason that [`crate::codec::small_vec`] gives.
fn read_wires<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<[SmallVec<[Wire; 1]>; 2], D::Error> {
    Ok(<[Vec<Wire>; 2]>::deserialize(deserializer)?.map(SmallVec::from_iter))
}

impl Terminal {
    /// The wires that start here.
    #[inline]
    pub(super) fn outgoing(&self) -> &[Wire] {
        &self.wires[OUT]
    }
}

/// Those of the few wires that have any.
#[derive(Default, Serialize, Deserialize)]
struct Translations {
    all: Vec<Vec<Translator>>,
    free: Vec<Position>,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Wiring {
    terminals: Vec<Terminal>,
    free: Vec<TerminalId>,
    translations: Option<Box<Translations>>,
}

impl Wiring {
    /// Spares a large host the copying of its terminals as they grow. Room that stays empty is never
    /// touched there, and so takes no memory.
    pub(super) fn expect(&mut self, couplings: usize) {
        if couplings > 16 * CROWD {
            self.terminals.reserve_exact(2 * couplings);
        }
    }

    /// A model's terminals.
    #[inline]
    pub(super) fn terminals(
        &self,
        slots: &Slots,
        slot: SlotId,
    ) -> impl Iterator<Item = TerminalId> + use<'_> {
        std::iter::successors(slots[slot].terminals, |&terminal| self[terminal].next)
    }

    #[inline]
    pub(super) fn find(
        &self,
        slots: &Slots,
        slot: SlotId,
        port: NameHash,
        side: Side,
    ) -> Option<TerminalId> {
        self.terminals(slots, slot).find(|&id| self[id].port == port && self[id].side == side)
    }

    /// The terminal of a port, which is made if the port has not been coupled before.
    pub(super) fn terminal(
        &mut self,
        slots: &mut Slots,
        slot: SlotId,
        port: NameHash,
        side: Side,
    ) -> TerminalId {
        if let Some(terminal) = self.find(slots, slot, port, side) {
            return terminal;
        }
        let model = &mut slots[slot];
        let role =
            if side == Side::Input && model.listens(port) { Role::Listen } else { Role::None };
        let id = self.insert(Terminal {
            slot,
            port,
            side,
            role,
            next: model.terminals,
            wires: Default::default(),
        });
        model.terminals = Some(id);
        id
    }

    fn insert(&mut self, terminal: Terminal) -> TerminalId {
        let id = self.free.pop().unwrap_or(TerminalId::new(self.terminals.len()));
        match self.terminals.get_mut(id.index()) {
            Some(place) => *place = terminal,
            None => self.terminals.push(terminal),
        }
        id
    }

    pub(super) fn connect(&mut self, from: TerminalId, to: TerminalId, through: Vec<Translator>) {
        let translation = (!through.is_empty()).then(|| {
            let Translations { all, free } = &mut **self.translations.get_or_insert_default();
            let position = free.pop().unwrap_or(Position::new(all.len()));
            all.resize_with(all.len().max(position.index() + 1), Vec::new);
            all[position.index()] = through;
            position
        });
        let (at_from, at_to) =
            (self.wires(from, OUT).len() as u32, self.wires(to, IN).len() as u32);
        self.wires(from, OUT).push(Wire { other: to, twin: at_to, translation });
        self.wires(to, IN).push(Wire { other: from, twin: at_from, translation });
    }

    pub(super) fn connect_outwards(&mut self, from: TerminalId, to: HostId, port: NameHash) {
        let (slot, side, role) = (SlotId::ROOT, Side::Input, Role::Send(to));
        let exit =
            self.insert(Terminal { slot, port, side, role, next: None, wires: Default::default() });
        self.connect(from, exit, Vec::new());
    }

    /// The translations on a wire, in order.
    pub(super) fn through(&self, wire: &Wire) -> &[Translator] {
        let known = wire.translation.zip(self.translations.as_ref());
        known.map_or(&[], |(position, translations)| &translations.all[position.index()])
    }

    /// Removes one such wire. Returns false if there is none.
    pub(super) fn disconnect(
        &mut self,
        from: TerminalId,
        to: TerminalId,
        through: &[Translator],
    ) -> bool {
        let (near, direction, far) = if self[from].wires[OUT].len() <= self[to].wires[IN].len() {
            (from, OUT, to)
        } else {
            (to, IN, from)
        };
        let is_meant = |wire: &Wire| wire.other == far && self.through(wire) == through;
        let position = self[near].wires[direction].iter().position(is_meant);
        position.inspect(|&position| self.cut(near, direction, position)).is_some()
    }

    /// Removes a model's terminals that `picks` picks, with their wires.
    #[inline]
    pub(super) fn remove_terminals(
        &mut self,
        slots: &mut Slots,
        slot: SlotId,
        picks: impl Fn(&Terminal) -> bool,
    ) {
        let mut next = slots[slot].terminals.take();
        while let Some(terminal) = next {
            next = self[terminal].next;
            if picks(&self[terminal]) {
                self.cut_where(terminal, |_| true);
                self.free.push(terminal);
            } else {
                self.terminals[terminal.index()].next = slots[slot].terminals.replace(terminal);
            }
        }
    }

    /// Removes the wires that join a model to anything but itself and its children.
    pub(super) fn cut_outer_wires(&mut self, slots: &Slots, slot: SlotId) {
        for terminal in self.terminals(slots, slot).collect::<Vec<_>>() {
            self.cut_where(terminal, |far| {
                far.slot != slot && slots[far.slot].parent != Some(slot)
            });
        }
    }

    fn cut_where(&mut self, terminal: TerminalId, picks: impl Fn(&Terminal) -> bool) {
        for direction in [OUT, IN] {
            for position in (0..self[terminal].wires[direction].len()).rev() {
                if picks(&self[self[terminal].wires[direction][position].other]) {
                    self.cut(terminal, direction, position);
                }
            }
        }
    }

    fn cut(&mut self, terminal: TerminalId, direction: usize, position: usize) {
        let wire = self.wires(terminal, direction)[position];
        self.unlist(terminal, direction, position);
        self.unlist(wire.other, 1 - direction, wire.twin as usize);
        if let Some((position, translations)) = wire.translation.zip(self.translations.as_mut()) {
            translations.free.push(position);
        }
    }

    fn unlist(&mut self, terminal: TerminalId, direction: usize, position: usize) {
        let wires = self.wires(terminal, direction);
        wires.swap_remove(position);
        if let Some(&moved) = wires.get(position) {
            self.wires(moved.other, 1 - direction)[moved.twin as usize].twin = position as u32;
        }
    }

    #[inline]
    fn wires(&mut self, terminal: TerminalId, direction: usize) -> &mut SmallVec<[Wire; 1]> {
        &mut self.terminals[terminal.index()].wires[direction]
    }

    /// Carries a message from `start`, and calls `reach` for each terminal that it gets to, once
    /// for each path.
    #[inline(always)]
    pub(super) fn follow(
        &self,
        start: (TerminalId, Letter),
        (post, kinds, stack): (&mut Post, &Kinds, &mut Vec<(TerminalId, Letter)>),
        mut reach: impl FnMut(&Terminal, Letter),
    ) -> Result<(), Fault> {
        let (terminals, mut next) = (&self.terminals[..], Some(start));
        while let Some((from, letter)) = next {
            for wire in terminals[from.index()].outgoing() {
                let letter = match wire.translation {
                    None => letter,
                    Some(_) => match kinds.translate(self.through(wire), letter, post)? {
                        Some(translated) => translated,
                        None => continue,
                    },
                };
                let terminal = &terminals[wire.other.index()];
                if !terminal.wires[OUT].is_empty() {
                    stack.push((wire.other, letter));
                }
                reach(terminal, letter);
            }
            next = stack.pop();
        }
        Ok(())
    }
}

impl Index<TerminalId> for Wiring {
    type Output = Terminal;
    #[inline]
    fn index(&self, id: TerminalId) -> &Terminal {
        &self.terminals[id.index()]
    }
}
