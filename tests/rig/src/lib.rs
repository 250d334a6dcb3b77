//! Models that act out a script, written on the public API like any user's.
//!
//! A test describes each host as a [`Part`], in Rust, and passes it to the rig's binary as JSON.

#![allow(missing_docs)]

mod actor;
mod caravan;
mod chaos;
mod closing;
mod errand;
mod luggage;
mod part;
mod pulse;

pub use actor::{Act, To};
pub use closing::Closing;
pub use part::Part;

/// The library, and the rig's own kinds. `RIG_PLAIN` stands in for a binary that lacks them, and
/// `RIG_LATER` for a later release.
pub fn registry() -> itinera::Registry {
    let library = itinera::library();
    if std::env::var_os("RIG_PLAIN").is_some() {
        return library;
    }
    let library = match std::env::var_os("RIG_LATER") {
        Some(_) => library.aggregate::<luggage::Edition<2>>(),
        None => library.aggregate::<luggage::Edition<1>>(),
    };
    library
        .blueprint::<part::Scripted>()
        .aggregate::<actor::Actor>()
        .atomic::<pulse::Pulse>()
        .aggregate::<chaos::Chaos>()
        .aggregate::<Closing>()
        .translation::<caravan::Prefix>()
        .modal::<caravan::Toggle>()
        .process::<caravan::Clerk>()
        .process::<errand::Errand>()
        .aggregate::<caravan::Manager>()
}
