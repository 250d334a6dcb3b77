//! `itinera resume`: continues a run from the checkpoint in its folder.

use std::path::PathBuf;

use clap::Args;
use itinera_scenario::Registry;

use super::address::Address;
use super::failure::Failure;
use super::opening::Opening;
use super::options::{self, CheckpointOptions, ConnectionOptions};
use super::signals::{Interrupts, Work};
use super::venue::Venue;

#[derive(Args)]
pub(super) struct Arguments {
    /// The run's folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Start N node processes, or with --listen wait for N nodes [default: run in this process]
    #[arg(long, value_name = "N", value_parser = options::node_count)]
    nodes: Option<usize>,
    /// Be a coordinator, at this UDP address
    #[arg(long, value_name = "ADDR", requires_all = ["nodes", "credentials"])]
    pub(super) listen: Option<Address>,
    /// With --listen, the folder that the `credentials` command made
    #[arg(long, value_name = "DIR")]
    credentials: Option<PathBuf>,
    #[command(flatten)]
    checkpoints: CheckpointOptions,
    #[command(flatten)]
    connections: ConnectionOptions,
}

pub(super) fn resume(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    let interrupts = Interrupts::catch(Work::Run)?;
    let venue = match arguments {
        Arguments {
            nodes: Some(nodes),
            listen: Some(listen),
            credentials: Some(credentials),
            ..
        } => Venue::open(*nodes, listen, credentials)?,
        _ => Venue::on_this_machine(arguments.nodes),
    };
    let opening = Opening::stored(
        &arguments.folder,
        arguments.checkpoints.checkpoint_every,
        arguments.listen.is_some(),
        registry,
    )?;
    venue.hold(opening, &arguments.connections, &interrupts, registry)
}
