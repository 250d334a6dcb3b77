//! The model library. It is written on the same public API as a user's own models.

pub mod market;
mod money;
mod queue;

use itinera_scenario::Registry;

/// A registry with every model of the library.
pub fn library() -> Registry {
    market::register(Registry::new())
}
