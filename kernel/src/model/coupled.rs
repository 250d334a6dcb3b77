//! Coupled models as they are put together, and the ends of couplings.

use std::marker::PhantomData;

use compact_str::CompactString;

use crate::address::Address;
use crate::message::Value;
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
    pub(crate) couplings: Vec<(End, End)>,
    pub(crate) ports: Vec<Port>,
}

pub(crate) struct Part {
    pub(crate) name: CompactString,
    pub(crate) model: Model,
}

impl Coupled {
    /// A coupled model with no children.
    pub fn new() -> Self {
        Self(Model { behaviour: None, composition: None })
    }

    /// A coupled model that also has behaviour of its own: an aggregate with children.
    ///
    /// The leader's ports are the coupled model's ports, and it can be coupled to its children.
    /// When it migrates they go along. On a host, it holds the docking rule.
    pub fn led_by<F>(leader: impl IntoModel<F>) -> Self {
        Self(leader.into_model())
    }

    fn composition(&mut self) -> &mut Composition {
        self.0.composition.get_or_insert_default()
    }

    /// Adds a child. Of children that act in one step, the one added first goes first.
    pub fn add<F>(&mut self, name: &str, model: impl IntoModel<F>) -> Child {
        let children = &mut self.composition().children;
        children.push(Part { name: name.into(), model: model.into_model() });
        Child(children.len() as u32 - 1)
    }

    /// Adds a coupling. An end is a child's port, or a bare port for one of this model's own.
    pub fn couple<T: Value>(&mut self, from: impl Into<Source<T>>, to: impl Into<Target<T>>) {
        self.composition().couplings.push((from.into().0, to.into().0));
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

/// Whose port an end of a coupling is.
#[derive(Clone, Copy)]
pub(crate) enum Owner {
    /// The model that makes the coupling.
    Own,
    Child(Child),
    At(Address),
}

#[derive(Clone, Copy)]
pub(crate) struct End {
    pub(crate) owner: Owner,
    pub(crate) port: Port,
}

/// Where a coupling starts: another model's output, or a bare port of the model that couples.
pub struct Source<T>(pub(crate) End, PhantomData<fn() -> T>);

/// Where a coupling ends: another model's input, or a bare port of the model that couples.
pub struct Target<T>(pub(crate) End, PhantomData<fn(T)>);

macro_rules! ends_of {
    ($handle:ty, $owner:path) => {
        impl $handle {
            /// This model's input, as the end of a coupling.
            pub fn input<T: Value>(self, port: Input<T>) -> Target<T> {
                Target(End { owner: $owner(self), port: port.erase() }, PhantomData)
            }

            /// This model's output, as the start of a coupling.
            pub fn output<T: Value>(self, port: Output<T>) -> Source<T> {
                Source(End { owner: $owner(self), port: port.erase() }, PhantomData)
            }
        }
    };
}

ends_of!(Child, Owner::Child);
ends_of!(Address, Owner::At);

macro_rules! own_ends {
    ($($port:ident => $end:ident),*) => {$(
        impl<T: Value> From<$port<T>> for $end<T> {
            fn from(port: $port<T>) -> Self {
                Self(End { owner: Owner::Own, port: port.erase() }, PhantomData)
            }
        }
    )*};
}

own_ends!(Input => Source, Output => Source, Input => Target, Output => Target);
