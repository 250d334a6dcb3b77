//! `itinera node`: joins a coordinator, and runs the hosts that it assigns.

use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use clap::Args;
use itinera_node::{Exit, NodeError, NodeOptions, Stop};
use itinera_protocol::{Credentials, Ending};
use itinera_scenario::Registry;
use tokio::sync::mpsc;

use super::failure::{FAILED, Failure, INTERRUPTED};
use super::options::{self, ConnectionOptions};
use super::signals;

#[derive(Args)]
pub(super) struct Arguments {
    /// The coordinator's address, as HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = host_and_port)]
    join: String,
    /// The folder that the `credentials` command made
    #[arg(long, value_name = "DIR", required_unless_present = "supervised")]
    credentials: Option<PathBuf>,
    /// The UDP address to listen on [default: any port, on loopback if the coordinator is there]
    #[arg(long, value_name = "ADDR", value_parser = options::socket_address)]
    listen: Option<SocketAddr>,
    /// Where other nodes reach this one [default: where the coordinator sees it]
    #[arg(long, value_name = "ADDR", value_parser = options::socket_address)]
    advertise: Option<SocketAddr>,
    /// The number that scenarios pin hosts to this node by, from 0 [default: by order of joining]
    #[arg(long, value_name = "K")]
    number: Option<u16>,
    /// Be a child of `run --nodes`
    #[arg(long, hide = true, conflicts_with = "credentials")]
    pub(super) supervised: bool,
    #[command(flatten)]
    connections: ConnectionOptions,
}

/// The name is looked up later, since it may not exist until the coordinator does.
fn host_and_port(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':').map(|(host, port)| (host, port.parse::<u16>())) {
        Some((host, Ok(1..))) if !host.is_empty() => Ok(text.into()),
        _ => Err("write HOST:PORT, as in 10.0.0.5:7400 or [::1]:7400"),
    }
}

pub(super) fn serve(arguments: Arguments, registry: Registry) -> Result<(), Failure> {
    let Arguments { join, credentials, listen, advertise, number, supervised, connections } =
        arguments;
    let credentials = match credentials {
        Some(folder) => Credentials::load(&folder).map_err(Failure::input)?,
        None => Credentials::from_pipe(&mut io::stdin()).map_err(Failure::run)?,
    };
    let stops = || {
        let (stop, stops) = mpsc::unbounded_channel();
        signals::forward(stop.clone(), Stop::Leave, Stop::Abort);
        if supervised {
            std::thread::spawn(move || {
                drop(io::copy(&mut io::stdin(), &mut io::sink()));
                stop.send(Stop::Orphaned)
            });
        }
        stops
    };

    let (join_timeout, transport) = (connections.join_timeout, connections.transport());
    let options = NodeOptions {
        join: join.clone(),
        listen,
        advertise,
        number,
        join_timeout,
        credentials,
        transport,
    };
    match itinera_node::serve(options, registry, stops) {
        Ok(Exit::Told(Ending::Complete)) => {
            tracing::info!("the run is complete");
            Ok(())
        }
        Ok(Exit::Told(Ending::Interrupted | Ending::Relieved)) if supervised => {
            Err(Failure::Quiet(INTERRUPTED))
        }
        Ok(Exit::Told(Ending::Failed(_))) if supervised => Err(Failure::Quiet(FAILED)),
        Ok(Exit::Told(Ending::Interrupted)) => {
            Err(Failure::Interrupted("the run was interrupted".into()))
        }
        Ok(Exit::Told(Ending::Relieved) | Exit::Interrupted) => {
            Err(Failure::Interrupted("the node was interrupted".into()))
        }
        Ok(Exit::Told(Ending::Dismissed(cause))) => {
            Err(Failure::Run(format!("the run goes on without this node: {cause}")))
        }
        Ok(Exit::Told(Ending::Failed(cause))) => {
            Err(Failure::Run(format!("the run failed: {cause}")))
        }
        Ok(Exit::CoordinatorLost { cause, run }) => {
            let cause = format!("the coordinator at {join} was lost: {cause}");
            if let Some(run) = run {
                itinera_results::mark_abandoned(Path::new(&run.folder), run.id, &cause);
            }
            Err(Failure::Run(cause))
        }
        Err(error @ NodeError::Listen(..)) => Err(Failure::input(error)),
        Err(error) => Err(Failure::run(error)),
    }
}
