//! Adding and removing ports and couplings, and the checks that go with it.

use super::Simulator;
use super::slot::SlotId;
use super::wiring::Terminal;
use crate::error::{Cause, Fault};
use crate::model::translation::Translator;
use crate::port::{Port, Ports, Side};

/// A port of a model that is on this host.
pub(super) type Plug = (SlotId, Port);

impl Simulator<'_> {
    pub(super) fn couple(
        &mut self,
        from: Plug,
        to: Plug,
        through: Vec<Translator>,
    ) -> Result<(), Fault> {
        let parent = |slot| self.host.slots[slot].parent;
        let (downward, upward) = (parent(to.0) == Some(from.0), parent(from.0) == Some(to.0));
        let allowed = match (from.1.side, to.1.side) {
            (Side::Output, Side::Input) => downward || upward || parent(from.0) == parent(to.0),
            (Side::Input, Side::Input) => downward,
            (Side::Output, Side::Output) => upward,
            (Side::Input, Side::Output) => false,
        };
        if !allowed {
            return Err(
                Cause::BadCoupling { from: self.describe(from), to: self.describe(to) }.into()
            );
        }
        through.iter().try_for_each(|translator| self.world.kinds.check_translation(translator))?;
        // A coupled model has whichever ports it passes values through.
        let passes_through = from.1.side == to.1.side;
        self.check_port(from, passes_through && downward)?;
        self.check_port(to, passes_through && upward)?;

        let (wiring, slots) = (&mut self.host.wiring, &mut self.host.slots);
        let [from, to] =
            [from, to].map(|(slot, port)| wiring.terminal(slots, slot, port.id, port.side));
        wiring.connect(from, to, through);
        Ok(())
    }

    pub(super) fn uncouple(
        &mut self,
        from: Plug,
        to: Plug,
        through: &[Translator],
    ) -> Result<(), Fault> {
        let (wiring, slots) = (&mut self.host.wiring, &self.host.slots);
        match [from, to].map(|(slot, port)| wiring.find(slots, slot, port.id, port.side)) {
            [Some(from), Some(to)] if wiring.disconnect(from, to, through) => Ok(()),
            _ => Err(Cause::NoCoupling { from: self.describe(from), to: self.describe(to) }.into()),
        }
    }

    pub(super) fn add_port(&mut self, (slot, port): Plug) -> Result<(), Fault> {
        let model = &mut self.host.slots[slot];
        if Ports::find(port.id, port.side, |ports| model.declare_ports(ports)).is_some() {
            return Err(Cause::PortTaken(port.side, port.name).into());
        }
        model.inside.get_or_insert_default().ports.push(Port { is_added: true, ..port });
        Ok(())
    }

    /// Removes a port that was added, with its couplings.
    pub(super) fn remove_port(&mut self, (slot, port): Plug) -> Result<(), Fault> {
        let ports = &mut self.host.slots[slot].inside.get_or_insert_default().ports;
        let position = ports.iter().position(|known| known.is_added && *known == port);
        ports.remove(position.ok_or(Cause::PortNotAdded(port.side, port.name))?);
        let is_its = |terminal: &Terminal| terminal.port == port.id && terminal.side == port.side;
        self.host.wiring.remove_terminals(&mut self.host.slots, slot, is_its);
        Ok(())
    }

    fn check_port(&mut self, (slot, port): Plug, declare: bool) -> Result<(), Fault> {
        let model = &mut self.host.slots[slot];
        match Ports::find(port.id, port.side, |ports| model.declare_ports(ports)) {
            Some(declared) => declared.type_clash(port).map_or(Ok(()), |(declared, used)| {
                Err(Cause::WrongType { port: self.describe((slot, port)), declared, used }.into())
            }),
            None if declare => {
                model.inside.get_or_insert_default().ports.push(port);
                Ok(())
            }
            None => {
                let (model, declared) = (self.path(slot), self.describe_ports(slot, port.side));
                Err(Cause::UnknownPort { model, side: port.side, port: port.name, declared }.into())
            }
        }
    }

    pub(super) fn describe(&self, (slot, port): Plug) -> String {
        format!("{}.{}", self.path(slot), port.name)
    }

    pub(super) fn describe_ports(&self, slot: SlotId, side: Side) -> String {
        let ports = Ports::list(|ports| self.host.slots[slot].declare_ports(ports));
        let names: Vec<_> =
            ports.iter().filter(|port| port.side == side).map(|port| port.name).collect();
        match names.as_slice() {
            [] => format!("it declares no {side}s"),
            _ => format!("its {side}s are `{}`", names.join("`, `")),
        }
    }
}
