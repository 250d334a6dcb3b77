//! The `itinera` binary from outside: real processes, and real sockets on loopback.

#![cfg(unix)]

mod automata;
mod bad_input;
mod benchmarks;
mod catalogs;
mod cluster;
mod command_line;
mod failures;
mod fuzzing;
mod market;
mod placement;
mod resume;
mod same_answer;
mod strangers;
#[path = "../support/mod.rs"]
mod support;
mod topologies;

const BINARY: &str = env!("CARGO_BIN_EXE_itinera");

/// One task, which takes 5 x 20 + 2 + 3 x 5 = 117 ms. Tests refer to its line numbers.
const ONE_TASK: &str = r#"[network]
latency = "20ms"

[hosts.home]
kind = "customer"
tasks = 1

[hosts.index]
kind = "directory"
service = "2ms"

[hosts.shop]
kind = "supplier"
count = 3
service = "5ms"
offers.dune = { price = 9.99 }
"#;

/// The same market with tasks that keep coming, for tests that stop the run.
fn endless() -> String {
    format!("until = \"100000d\"\n{}", ONE_TASK.replace("tasks = 1", "interval = \"10ms\""))
}
