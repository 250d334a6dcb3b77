//! Coupled models as they are put together.

use compact_str::CompactString;

use crate::message::Value;
use crate::model::aggregate::Aggregate;
use crate::model::couplings::Couplings;
use crate::model::ends::{Coupling, Source, Target};
use crate::model::{IntoModel, Model};
use crate::port::{Input, Output, Port};

/// A model that holds others, and couplings between their ports.
///
/// Its own ports are those that its couplings name. The compiler checks that both ends of a
/// coupling carry the same type. That each model has its port is checked when the whole is put on
/// a host.
pub struct Coupled(Model);

#[derive(Default)]
pub(crate) struct Composition {
    pub(crate) children: Vec<Part>,
    pub(crate) couplings: Couplings,
    pub(crate) ports: Vec<Port>,
    /// The children that come before the others, in order.
    select: Vec<Child>,
    pub(crate) is_classic: bool,
    pub(crate) is_supervised: bool,
}

impl Composition {
    /// The children's numbers in the order of their ranks, unless `select` names a stranger.
    pub(crate) fn order(&self) -> Option<Vec<u32>> {
        let mut is_placed = vec![false; self.children.len()];
        let mut order = Vec::with_capacity(is_placed.len());
        for number in self.select.iter().map(|child| child.0).chain(0..is_placed.len() as u32) {
            if !std::mem::replace(is_placed.get_mut(number as usize)?, true) {
                order.push(number);
            }
        }
        Some(order)
    }
}

pub(crate) struct Part {
    pub(crate) name: CompactString,
    pub(crate) model: Model,
}

impl Part {
    #[inline]
    pub(crate) fn take(&mut self) -> (CompactString, Model) {
        (std::mem::take(&mut self.name), std::mem::replace(&mut self.model, Coupled::new().0))
    }
}

impl Coupled {
    /// A coupled model with no children.
    pub fn new() -> Self {
        Self(Model { behaviour: None, composition: None })
    }

    /// A coupled model that also has behaviour of its own: an aggregate with children.
    ///
    /// The leader's ports are the coupled model's ports, and it can be coupled to its children.
    /// When it migrates they go along. It holds the docking rule for agents that come.
    pub fn led_by<F>(leader: impl IntoModel<F>) -> Self {
        Self(leader.into_model())
    }

    /// A coupled model with a network transition, as in dynNDEVS: it is [led by](Self::led_by) an
    /// aggregate whose [`supervise`](Aggregate::supervise) follows its children's transitions.
    pub fn supervised_by(leader: impl Aggregate) -> Self {
        let mut coupled = Self::led_by(leader);
        coupled.composition().is_supervised = true;
        coupled
    }

    /// Makes this model, which must be a host, run by the rules of Classic DEVS: one imminent model
    /// fires at a time, picked by each level's [`select`](Self::select) from the top down.
    #[must_use]
    pub fn classic(mut self) -> Self {
        self.composition().is_classic = true;
        self
    }

    /// Puts these children first, in this order. The others follow as they were added.
    ///
    /// On a Classic host this is their priority. On any host it orders their messages in a bag.
    pub fn select(&mut self, first: impl IntoIterator<Item = Child>) {
        self.composition().select = first.into_iter().collect();
    }

    pub(crate) fn composition(&mut self) -> &mut Composition {
        self.0.composition.get_or_insert_default()
    }

    /// Adds a child. Of children that act in one step, the one added first goes first.
    #[inline]
    pub fn add<F>(&mut self, name: &str, model: impl IntoModel<F>) -> Child {
        let children = &mut self.composition().children;
        children.push(Part { name: name.into(), model: model.into_model() });
        Child(children.len() as u32 - 1)
    }

    /// Adds a coupling. An end is a child's port, or a bare port for one of this model's own.
    #[inline]
    pub fn couple<T: Value>(&mut self, from: impl Into<Source<T>>, to: impl Into<Target<T>>) {
        self.composition().couplings.push(Coupling::new(from.into(), to.into()));
    }

    /// Declares an input that no inner coupling names yet.
    pub fn input<T: Value>(&mut self, port: Input<T>) {
        self.composition().ports.push(port.erase());
    }

    /// Declares an output that no inner coupling names yet.
    pub fn output<T: Value>(&mut self, port: Output<T>) {
        self.composition().ports.push(port.erase());
    }
}

impl Default for Coupled {
    fn default() -> Self {
        Self::new()
    }
}

impl IntoModel<Coupled> for Coupled {
    fn into_model(self) -> Model {
        self.0
    }
}

/// A child of the [`Coupled`] model that is being put together.
#[derive(Clone, Copy, Debug)]
pub struct Child(pub(crate) u32);
