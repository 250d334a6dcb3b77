//! A host's couplings, as one graph over all levels of nesting.
//!
//! Each coupled port is a terminal. Each wire is listed at both of its ends, and each entry knows
//! the position of the other, so removing a wire takes constant time however many a port has.
//! Wires lead up through outputs, across, and down through inputs, so the graph has no cycles.

use std::num::NonZeroU32;
use std::ops::Index;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::slot::{SlotId, Slots, position};
use crate::port::{NameHash, Side};

position! {
    /// A coupled port.
    TerminalId
}

#[derive(Clone, Copy)]
pub(super) struct Wire {
    /// The terminal at the other end.
    pub(super) other: TerminalId,
    /// This wire's position in the other end's list.
    twin: u32,
}

const OUT: usize = 0;
const IN: usize = 1;

pub(super) struct Terminal {
    pub(super) slot: SlotId,
    pub(super) port: NameHash,
    pub(super) side: Side,
    /// Whether what reaches it goes into the model's bag.
    pub(super) listens: bool,
    /// The model's next terminal.
    next: Option<TerminalId>,
    wires: [SmallVec<[Wire; 2]>; 2],
}

impl Terminal {
    /// The wires that start here.
    #[inline]
    pub(super) fn outgoing(&self) -> &[Wire] {
        &self.wires[OUT]
    }
}

#[derive(Default)]
pub(super) struct Wiring {
    terminals: Vec<Terminal>,
    free: Vec<TerminalId>,
}

impl Wiring {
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
        let listens =
            side == Side::Input && model.behaviour.as_ref().is_some_and(|it| it.listens(port));
        let terminal = Terminal {
            slot,
            port,
            side,
            listens,
            next: model.terminals,
            wires: Default::default(),
        };
        let id = self.free.pop().unwrap_or(TerminalId::new(self.terminals.len()));
        match self.terminals.get_mut(id.index()) {
            Some(place) => *place = terminal,
            None => self.terminals.push(terminal),
        }
        model.terminals = Some(id);
        id
    }

    pub(super) fn connect(&mut self, from: TerminalId, to: TerminalId) {
        let (at_from, at_to) =
            (self.wires(from, OUT).len() as u32, self.wires(to, IN).len() as u32);
        self.wires(from, OUT).push(Wire { other: to, twin: at_to });
        self.wires(to, IN).push(Wire { other: from, twin: at_from });
    }

    /// Removes one wire between two terminals. Returns false if there is none.
    pub(super) fn disconnect(&mut self, from: TerminalId, to: TerminalId) -> bool {
        let (near, direction, far) = if self[from].wires[OUT].len() <= self[to].wires[IN].len() {
            (from, OUT, to)
        } else {
            (to, IN, from)
        };
        let position = self[near].wires[direction].iter().position(|wire| wire.other == far);
        position.inspect(|&position| self.cut(near, direction, position)).is_some()
    }

    /// Removes all of a model's terminals and wires.
    #[inline]
    pub(super) fn isolate(&mut self, slots: &mut Slots, slot: SlotId) {
        let mut next = slots[slot].terminals.take();
        while let Some(terminal) = next {
            for direction in [OUT, IN] {
                while let Some(last) = self.wires(terminal, direction).len().checked_sub(1) {
                    self.cut(terminal, direction, last);
                }
            }
            self.free.push(terminal);
            next = self[terminal].next;
        }
    }

    fn cut(&mut self, terminal: TerminalId, direction: usize, position: usize) {
        let wire = self.wires(terminal, direction)[position];
        self.unlist(terminal, direction, position);
        self.unlist(wire.other, 1 - direction, wire.twin as usize);
    }

    fn unlist(&mut self, terminal: TerminalId, direction: usize, position: usize) {
        let wires = self.wires(terminal, direction);
        wires.swap_remove(position);
        if let Some(&moved) = wires.get(position) {
            self.wires(moved.other, 1 - direction)[moved.twin as usize].twin = position as u32;
        }
    }

    #[inline]
    fn wires(&mut self, terminal: TerminalId, direction: usize) -> &mut SmallVec<[Wire; 2]> {
        &mut self.terminals[terminal.index()].wires[direction]
    }

    /// Calls `reach` for each terminal that `start` leads to, once for each path.
    #[inline]
    pub(super) fn follow(
        &self,
        start: TerminalId,
        stack: &mut Vec<TerminalId>,
        mut reach: impl FnMut(&Terminal),
    ) {
        let mut next = Some(start);
        while let Some(from) = next {
            for wire in self[from].outgoing() {
                let terminal = &self[wire.other];
                reach(terminal);
                if !terminal.outgoing().is_empty() {
                    stack.push(wire.other);
                }
            }
            next = stack.pop();
        }
    }
}

impl Index<TerminalId> for Wiring {
    type Output = Terminal;
    #[inline]
    fn index(&self, id: TerminalId) -> &Terminal {
        &self.terminals[id.index()]
    }
}
