//! Adding and removing couplings, and the checks that go with it.

use super::Simulator;
use super::slot::SlotId;
use crate::error::{Cause, Fault};
use crate::port::{Port, Ports, Side};

/// A port of a model that is on this host.
pub(super) type Plug = (SlotId, Port);

impl Simulator<'_> {
    pub(super) fn couple(&mut self, from: Plug, to: Plug) -> Result<(), Fault> {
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
        // A coupled model has whichever ports it passes values through.
        let passes_through = from.1.side == to.1.side;
        self.check_port(from, passes_through && downward)?;
        self.check_port(to, passes_through && upward)?;

        let (wiring, slots) = (&mut self.host.wiring, &mut self.host.slots);
        let [from, to] =
            [from, to].map(|(slot, port)| wiring.terminal(slots, slot, port.id, port.side));
        wiring.connect(from, to);
        Ok(())
    }

    pub(super) fn uncouple(&mut self, from: Plug, to: Plug) -> Result<(), Fault> {
        let (wiring, slots) = (&mut self.host.wiring, &self.host.slots);
        match [from, to].map(|(slot, port)| wiring.find(slots, slot, port.id, port.side)) {
            [Some(from), Some(to)] if wiring.disconnect(from, to) => Ok(()),
            _ => Err(Cause::NoCoupling { from: self.describe(from), to: self.describe(to) }.into()),
        }
    }

    fn check_port(&mut self, (slot, port): Plug, declare: bool) -> Result<(), Fault> {
        let model = &mut self.host.slots[slot];
        match Ports::find(port.id, port.side, |ports| model.declare_ports(ports)) {
            Some(declared) => match declared.value_type.zip(port.value_type) {
                Some((declared, used)) if declared != used => {
                    let port = self.describe((slot, port));
                    Err(Cause::WrongType { port, declared: declared.name(), used: used.name() }
                        .into())
                }
                _ => Ok(()),
            },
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
