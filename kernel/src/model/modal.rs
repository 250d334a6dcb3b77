//! MDEVS: a coupled model whose structural state decides which of its parts are active.

use std::any::Any;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::host::structure::Change;
use crate::message::{Message, Value};
use crate::model::aggregate::Aggregate;
use crate::model::coupled::Child;
use crate::model::ends::{Coupling, End, Owner, Source, Target};
use crate::model::timers::NoTimer;
use crate::model::translation::Translator;
use crate::model::visitor::{Admission, Visitor};
use crate::model::{IntoModel, Model};
use crate::port::{Port, Ports};
use crate::record::Results;
use crate::spelling::suggest;

/// The structural state of an MDEVS model, which [leads](crate::Coupled::led_by) a coupled model.
///
/// At the start and after each change input, [`structure`](Self::structure) says which children and
/// couplings are active. The other children keep their state, get no events, and their clocks stand
/// still. Agents within the model, and the couplings that it was built with, are always active.
#[allow(unused_variables)]
pub trait Modal: Value {
    /// The name under which the type is registered and stored. It must never change.
    const KIND: &'static str;
    /// The version of the state's layout. Raise it when the fields change.
    const VERSION: u32 = 1;

    /// Declares the change inputs.
    fn ports(&self, ports: &mut Ports);

    /// A change input moves the state. It may also create, copy and remove agents.
    fn on_change(&mut self, message: Message, ctx: &mut Context);

    /// Names the children and couplings that are active in this state.
    fn structure(&self, active: &mut Active);

    /// The docking rule, as an [aggregate's](Aggregate::dock).
    fn dock(&mut self, visitor: &Visitor, ctx: &mut Context) -> Admission {
        Admission::Accept
    }

    /// Records results at the end of the run, if the model is on a host then.
    fn finish(&self, results: &mut Results) {}
}

/// Takes the list of what is active in a [`Modal`] model.
#[derive(Default)]
pub struct Active {
    children: Vec<CompactString>,
    couplings: Vec<Coupling>,
}

impl Active {
    /// The child of this name is active.
    pub fn child(&mut self, name: &str) -> Child {
        self.children.push(name.into());
        Child(self.children.len() as u32 - 1)
    }

    /// This coupling is active. An end is a port of a [`child`](Self::child), or a bare port for
    /// one of the coupled model's own.
    pub fn couple<T: Value>(&mut self, from: impl Into<Source<T>>, to: impl Into<Target<T>>) {
        self.couplings.push(Coupling::new(from.into(), to.into()));
    }
}

/// A coupling by its children's names, which hold in a copy too.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Made {
    ends: [(Option<CompactString>, Port); 2],
    through: Vec<Translator>,
}

impl Made {
    /// The coupling, unless one of its children has gone.
    fn resolve(&self, ctx: &Context) -> Option<Box<Coupling>> {
        let [from, to] = self.ends.each_ref().map(|(child, port)| {
            let owner =
                child.as_ref().map_or(Some(Owner::Own), |name| ctx.child(name).map(Owner::At))?;
            Some(End { owner, port: *port })
        });
        Some(Box::new(Coupling { from: from?, to: to?, through: self.through.clone() }))
    }
}

/// The aggregate that keeps a coupled model's structure in line with its state.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub(crate) struct Switch<M: Modal> {
    state: M,
    made: Vec<Made>,
}

impl<M: Modal> Switch<M> {
    fn restructure(&mut self, ctx: &mut Context) {
        let mut active = Active::default();
        self.state.structure(&mut active);

        let host = &*ctx.turn.sim.host;
        let parts = host
            .slots
            .children(ctx.turn.slot)
            .into_iter()
            .filter(|&child| !host.slots[child].is_agent);
        let parts: Vec<_> =
            parts.map(|child| (host.slots[child].name.clone(), host.address(child))).collect();
        if let Some(name) = active.children.iter().find(|name| ctx.child(name).is_none()) {
            let remedy = suggest(name, parts.iter().map(|(name, _)| name.as_str()));
            return ctx.fail(format_args!(
                "its structure names a child `{name}` that it does not have; {remedy}"
            ));
        }
        for (name, child) in parts {
            ctx.set_active(child, active.children.contains(&name));
        }

        let name = |end: End| match end.owner {
            Owner::Own => Some((None, end.port)),
            Owner::Child(child) => {
                Some((Some(active.children.get(child.0 as usize)?.clone()), end.port))
            }
            Owner::At(_) => None,
        };
        let wanted = active.couplings.iter().map(|it| {
            Some(Made { ends: [name(it.from)?, name(it.to)?], through: it.through.clone() })
        });
        let Some(wanted) = wanted.collect::<Option<Vec<_>>>() else {
            return ctx
                .fail("its structure may couple only its own ports and those of `Active::child`");
        };
        let mut unwanted = std::mem::replace(&mut self.made, wanted);
        for made in &self.made {
            match unwanted.iter().position(|old| old == made) {
                Some(kept) => drop(unwanted.remove(kept)),
                None => {
                    made.resolve(ctx).into_iter().for_each(|new| ctx.request(Change::Couple(new)))
                }
            }
        }
        for made in unwanted {
            made.resolve(ctx).into_iter().for_each(|old| ctx.request(Change::Uncouple(old)));
        }
    }
}

impl<M: Modal> Aggregate for Switch<M> {
    const KIND: &'static str = M::KIND;
    const VERSION: u32 = M::VERSION;
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        self.state.ports(ports);
    }

    fn start(&mut self, ctx: &mut Context) {
        self.restructure(ctx);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context) {
        self.state.on_change(message, ctx);
        self.restructure(ctx);
    }

    fn dock(&mut self, visitor: &Visitor, ctx: &mut Context) -> Admission {
        let admission = self.state.dock(visitor, ctx);
        let host = &*ctx.turn.sim.host;
        let part =
            host.resident(visitor.address).map(|slot| &host.slots[slot]).filter(|it| !it.is_agent);
        if let Some(part) =
            part.filter(|_| admission == Admission::Accept || visitor.arrival.refused)
        {
            // A part that comes in, or comes back, has no outer couplings.
            self.made.retain(|made| {
                made.ends.iter().all(|(child, _)| child.as_ref() != Some(&part.name))
            });
            self.restructure(ctx);
        }
        admission
    }

    fn finish(&self, results: &mut Results) {
        self.state.finish(results);
    }

    fn user_state(&self) -> &dyn Any {
        &self.state
    }
}

/// Marks the implementation of [`IntoModel`] for structural states.
#[doc(hidden)]
pub struct AsModal;

impl<M: Modal> IntoModel<AsModal> for M {
    fn into_model(self) -> Model {
        Model::new(Switch { state: self, made: Vec::new() })
    }
}
