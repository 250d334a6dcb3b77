//! `itinera run`: in one process, or on a cluster of processes on this machine.

use std::net::Ipv4Addr;
use std::time::Instant;

use clap::Args;
use itinera_coordinator::{Placement, RunError};
use itinera_protocol::Credentials;
use itinera_scenario::Registry;

use super::failure::Failure;
use super::job::{self, Job};
use super::local_nodes::LocalNodes;
use super::options::{self, ConnectionOptions, RunOptions};
use super::signals;

/// The engine waits when so many of its reports have not been written out.
const REPORTS_AHEAD: usize = 4;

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
    match arguments.nodes {
        Some(nodes) => job::block_on(on_local_nodes(arguments, registry, nodes)),
        None => job::block_on(in_this_process(&arguments.run, registry)),
    }
}

async fn in_this_process(options: &RunOptions, registry: &Registry) -> Result<(), Failure> {
    let began = Instant::now();
    let plan = options.scenario.load(registry, options.trace)?;
    let (engine, world) =
        (options::with_warnings(&plan, plan.engine(|_| true))?, plan.world().clone());

    let interruption = signals::interruption();
    let mut job = Job::open(options, &world, began)?;
    let (reports, received) = tokio::sync::mpsc::channel(REPORTS_AHEAD);
    let end = world.end();
    let started = itinera_node::spawn_engine(move || {
        itinera_node::run_alone(engine, end, |report| reports.blocking_send(report).is_ok())
    });
    let between_nodes = Placement::balanced(&world, &plan.demands(), 2).lookahead(&world.network);
    drop(plan);
    let stop = async {
        if let Err(error) = started {
            return RunError::Failed(format!("cannot start a thread: {error}"));
        }
        interruption.await;
        RunError::Interrupted
    };
    let outcome = job.ledger.follow(world.hosts.count(), received, stop).await;
    job.close(outcome, &world, between_nodes)
}

async fn on_local_nodes(
    arguments: &Arguments,
    registry: &Registry,
    count: usize,
) -> Result<(), Failure> {
    let (began, Arguments { run, connections, .. }) = (Instant::now(), arguments);
    let credentials = Credentials::generate().map_err(Failure::run)?;
    let cluster = job::prepare_cluster(
        run,
        connections,
        registry,
        count,
        (Ipv4Addr::LOCALHOST, 0).into(),
        &credentials,
    )?;

    let interruption = signals::interruption();
    let mut job = Job::open(run, &cluster.world, began)?;
    let mut nodes = LocalNodes::default();
    let started = nodes.start(count, cluster.endpoint.address(), &credentials, connections).await;
    let stop = async {
        if let Err(error) = started {
            return RunError::Failed(format!("cannot start a node process: {error}"));
        }
        tokio::select! {
            biased;
            () = interruption => RunError::Interrupted,
            death = nodes.first_death() => RunError::Failed(death),
        }
    };
    let outcome = itinera_coordinator::coordinate(&cluster, &mut job.ledger, stop).await;
    nodes.reap().await;
    job.close(outcome, &cluster.world, None)
}
