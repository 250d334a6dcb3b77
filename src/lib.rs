//! Itinera is a distributed discrete-event simulator in which agents really migrate. One scenario
//! and seed give the same results, byte for byte, in one process and on any number of nodes.
//!
//! Use this crate to add models of your own. A model is a struct that derives serde's traits and
//! implements [`Aggregate`] or [`Atomic`]; [`Coupled`] puts models together. A [`Blueprint`] builds
//! a model from a table of a scenario. Register them, and [`main`] gives your binary the whole
//! command line.
//!
//! ```no_run
//! use itinera::{Aggregate, Arrival, Blueprint, Context, Coupled, Duration, HostId, Model};
//! use itinera::{ScenarioError, Setup};
//! use serde::{Deserialize, Serialize};
//!
//! /// Visits every host, and rests a second at each.
//! #[derive(Serialize, Deserialize)]
//! struct Tourist {
//!     stops: Vec<HostId>,
//! }
//!
//! impl Aggregate for Tourist {
//!     const KIND: &str = "tourist";
//!     type Timer = ();
//!
//!     fn start(&mut self, ctx: &mut Context<()>) {
//!         ctx.schedule((), Duration::ZERO);
//!     }
//!
//!     fn on_timer(&mut self, _: (), ctx: &mut Context<()>) {
//!         match self.stops.pop() {
//!             Some(stop) => ctx.migrate(stop),
//!             None => ctx.retire(),
//!         }
//!     }
//!
//!     fn on_arrival(&mut self, _: Arrival, ctx: &mut Context<()>) {
//!         ctx.results().count("visits", 1);
//!         ctx.schedule((), Duration::from_secs(1));
//!     }
//! }
//!
//! /// A host with `kind = "town"`, from which one tourist sets out.
//! #[derive(Deserialize)]
//! struct Town;
//!
//! impl Blueprint for Town {
//!     const KIND: &str = "town";
//!
//!     fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
//!         let mut town = Coupled::new();
//!         town.add("tourist", Tourist { stops: setup.hosts().iter().collect() });
//!         Ok(Model::new(town))
//!     }
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     itinera::main(itinera::library().aggregate::<Tourist>().blueprint::<Town>())
//! }
//! ```

mod cli;

pub use cli::main;
pub use itinera_kernel::{
    Active, Address, Admission, Aggregate, Arrival, Atomic, Child, Context, ControlSequence,
    Coupled, Distribution, Duration, HostId, Hosts, Input, Inputs, IntoModel, Journey, Message,
    Modal, Model, ModelError, NoTimer, Output, Outputs, ParseError, Ports, Process, Random,
    Resource, Results, Source, Stage, Target, Testbed, Time, Translation, Undelivered, Value,
    Visitor, WiringError,
};
pub use itinera_models::library;
pub use itinera_scenario::{
    Blueprint, Column, DecimalMark, Record, Registry, ScenarioError, Setup, Sheet, SheetFormat,
};
