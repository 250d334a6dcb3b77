//! The rules of execution, shown with scripted models in a user's own binary. Every expected log is
//! worked out by hand, and must come out in one process and on three nodes.

#![cfg(unix)]

mod agents;
mod chaos;
mod coincidences;
mod mail;
mod misuse;
mod script;
mod steps;
mod structure;
#[path = "../../../support/mod.rs"]
mod support;
mod testbed;

const BINARY: &str = env!("CARGO_BIN_EXE_itinera-rig");
