//! `itinera run`: in one process, or on a cluster of processes on this machine.

use clap::Args;
use itinera_scenario::Registry;

use super::failure::Failure;
use super::opening::Opening;
use super::options::{self, ConnectionOptions, RunOptions};
use super::signals::{Interrupts, Work};
use super::venue::Venue;

#[derive(Args)]
pub(super) struct Arguments {
    /// Start N node processes, which talk QUIC on loopback [default: run in this process]
    #[arg(long, value_name = "N", value_parser = options::node_count)]
    nodes: Option<usize>,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    connections: ConnectionOptions,
}

pub(super) fn run(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    let Arguments { nodes, run, connections } = arguments;
    let interrupts = Interrupts::catch(Work::Run)?;
    Venue::on_this_machine(*nodes).hold(
        Opening::of(run, registry)?,
        connections,
        &interrupts,
        registry,
    )
}
