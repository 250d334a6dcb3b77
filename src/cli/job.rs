//! What `run` and `coordinator` have in common: from a scenario to its folder and its summary.

use std::net::SocketAddr;
use std::time::Instant;

use indicatif::ProgressBar;
use itinera_coordinator::{Cluster, Ledger, Placement, RunError};
use itinera_kernel::Duration;
use itinera_kernel::engine::World;
use itinera_protocol::{Credentials, Endpoint, Version};
use itinera_results::{RunFolder, Summary};
use itinera_scenario::Registry;

use super::failure::Failure;
use super::options::{ConnectionOptions, RunOptions, with_warnings};
use super::{advice, output, progress};

/// Runs the coordinator's side of a command.
pub(super) fn block_on(work: impl Future<Output = Result<(), Failure>>) -> Result<(), Failure> {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(Failure::run)?
        .block_on(work)
}

/// Loads and checks the whole scenario, and only then listens for nodes.
pub(super) fn prepare_cluster(
    options: &RunOptions,
    connections: &ConnectionOptions,
    registry: &Registry,
    nodes: usize,
    listen: SocketAddr,
    credentials: &Credentials,
) -> Result<Cluster, Failure> {
    let plan = options.scenario.load(registry, options.trace)?;
    with_warnings(&plan, plan.check())?;
    let world = plan.world().clone();
    let endpoint =
        Endpoint::bind(listen, credentials, connections.transport()).map_err(|error| {
            Failure::input(format!("cannot listen on {listen}: {error}; choose another address"))
        })?;
    let placement = match options.shuffle_placement {
        Some(seed) => Placement::shuffled(&world, nodes, seed),
        None => Placement::balanced(&world, &plan.demands(), nodes),
    };
    Ok(Cluster {
        endpoint,
        version: Version::of(registry),
        join_timeout: connections.join_timeout,
        placement,
        source: plan.source(),
        world,
    })
}

/// A run that has its folder.
pub(super) struct Job {
    pub(super) ledger: Ledger,
    bar: ProgressBar,
}

impl Job {
    pub(super) fn open(
        options: &RunOptions,
        world: &World,
        began: Instant,
    ) -> Result<Self, Failure> {
        let scenario = options.scenario.scenario.display().to_string();
        let path = options
            .out
            .clone()
            .map_or_else(|| RunFolder::fresh_path(&scenario), Ok)
            .map_err(Failure::input)?;
        let mut folder = RunFolder::create(&path, options.overwrite, &scenario, began)
            .map_err(Failure::input)?;
        if world.trace {
            folder.open_trace().map_err(Failure::input)?;
        }
        let bar = progress::bar(world.until);
        let shown = bar.clone();
        Ok(Self {
            ledger: Ledger::new(folder, world.seed, move |progress| {
                progress::show(&shown, progress)
            }),
            bar,
        })
    }

    /// Prints the summary. `between_nodes` is the lookahead that two nodes would have, if the run had none.
    pub(super) fn close(
        self,
        outcome: Result<Summary, RunError>,
        world: &World,
        between_nodes: Option<Duration>,
    ) -> Result<(), Failure> {
        self.bar.finish_and_clear();
        let (summary, (mut workload, busiest)) = (outcome?, self.ledger.workload());
        let windows = between_nodes
            .and_then(|lookahead| summary.end_ns.as_nanos().checked_div(lookahead.as_nanos()));
        workload.windows = workload.windows.min(windows.map_or(u64::MAX, |windows| windows + 1));
        let advice = advice::on_nodes(&workload, busiest.map_or("", |host| world.hosts.name(host)));
        output::print_summary(&summary, self.ledger.folder(), advice);
        Ok(())
    }
}
