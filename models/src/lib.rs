//! The model library. It is written on the same public API as a user's own models.
//!
//! Each domain has a folder or a file that registers its kinds. The rest is what several share.

mod adoption;
mod automata;
mod benchmarks;
mod biconnected;
mod blocks;
mod campus;
mod channel;
mod checks;
mod continuous;
mod enterprise;
mod expression;
mod gauge;
mod label;
mod market;
mod memo;
mod money;
mod outages;
mod queue;
mod series;
mod table;
mod token;
mod tokens;
mod variables;

use itinera_scenario::Registry;

pub use self::token::Token;

/// A registry with every model of the library.
pub fn library() -> Registry {
    let domains = [
        adoption::register,
        automata::register,
        benchmarks::register,
        blocks::register,
        campus::register,
        channel::register,
        continuous::register,
        enterprise::register,
        market::register,
        tokens::register,
    ];
    domains.into_iter().fold(Registry::new(), Registry::family)
}
