//! `itinera coordinator`: runs a scenario on nodes that someone else starts.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use itinera_coordinator::RunError;
use itinera_protocol::Credentials;
use itinera_scenario::Registry;

use super::failure::Failure;
use super::job::{self, Job};
use super::options::{self, ConnectionOptions, RunOptions};
use super::{output, signals};

#[derive(Args)]
pub(super) struct Arguments {
    /// The UDP address for nodes to join, as in 0.0.0.0:7400; with port 0 the system picks one
    #[arg(long, value_name = "ADDR", value_parser = options::socket_address)]
    listen: SocketAddr,
    /// How many nodes to wait for
    #[arg(long, value_name = "N", value_parser = options::node_count)]
    nodes: usize,
    /// The folder that the `credentials` command made
    #[arg(long, value_name = "DIR")]
    credentials: PathBuf,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    connections: ConnectionOptions,
}

pub(super) fn coordinate(arguments: &Arguments, registry: &Registry) -> Result<(), Failure> {
    let (began, Arguments { listen, nodes, credentials, run, connections }) =
        (Instant::now(), arguments);
    let credentials = Credentials::load(credentials).map_err(Failure::input)?;
    job::block_on(async {
        let cluster =
            job::prepare_cluster(run, connections, registry, *nodes, *listen, &credentials)?;
        let interruption = signals::interruption();
        let mut job = Job::open(run, &cluster.world, began)?;
        tracing::info!(
            "listening on {}, waiting for {}",
            cluster.endpoint.address(),
            output::counted(*nodes as u64, "node")
        );
        let stop = async {
            interruption.await;
            RunError::Interrupted
        };
        let outcome = itinera_coordinator::coordinate(&cluster, &mut job.ledger, stop).await;
        job.close(outcome, &cluster.world, None)
    })
}
