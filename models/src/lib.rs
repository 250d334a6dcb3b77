//! The model library. It is written on the same public API as a user's own models.

mod automata;
mod benchmarks;
mod enterprise;
mod expression;
mod market;
mod money;
mod outages;
mod queue;

use itinera_scenario::Registry;

/// A registry with every model of the library.
pub fn library() -> Registry {
    [automata::register, benchmarks::register, enterprise::register, market::register]
        .into_iter()
        .fold(Registry::new(), |registry, register| register(registry))
}
