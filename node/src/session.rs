//! A node's life in a cluster, from joining to the goodbye.
//!
//! The hosts run on a thread of their own. The calling thread waits for the run to end, and does
//! not wait for that thread: a model that never returns cannot keep the process alive.
//!
//! A node that fails tells the coordinator and waits for its goodbye, so that every process names
//! the first cause and not one of its effects.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use itinera_kernel::codec;
use itinera_kernel::engine::catch_panic;
use itinera_protocol::{
    Assignment, Caller, Ending, Endpoint, FromNode, Grant, Link, LinkError, Reactor, RunMark,
    Stream, ToNode, Version,
};
use itinera_scenario::{Plan, Registry};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::NodeError;
use crate::join::{self, NodeOptions};
use crate::pacing::Pace;
use crate::peers::Peers;
use crate::worker::Worker;

/// How long an interrupted node gives that news to leave. If it is lost, the closing tells.
const FAREWELL: Duration = Duration::from_millis(100);

/// A reason to stop that comes from outside the protocol.
pub enum Stop {
    /// Someone asked this process to stop.
    Interrupted,
    /// The coordinator's process is known to be gone.
    Orphaned,
}

/// How a node's part in a run ended.
pub enum Exit {
    /// The coordinator said goodbye.
    Told(Ending),
    /// This process was interrupted.
    Interrupted,
    /// The coordinator is gone.
    CoordinatorLost {
        /// What was noticed.
        cause: String,
        /// The run, if it had begun.
        run: Option<RunMark>,
    },
}

/// Joins a cluster, and runs the hosts that the coordinator assigns until the run ends or `stop`
/// comes. The caller is expected to exit afterwards.
pub fn serve(
    options: NodeOptions,
    registry: Registry,
    stop: impl Future<Output = Stop> + Send + 'static,
) -> Result<Exit, NodeError> {
    let reactor = Arc::new(Reactor::new()?);
    let mut stop = Box::pin(stop);
    let run = Arc::new(OnceLock::<RunMark>::new());
    let stopped = {
        let run = run.clone();
        move |stop| match stop {
            Stop::Interrupted => Exit::Interrupted,
            Stop::Orphaned => Exit::CoordinatorLost {
                cause: "its process has ended".into(),
                run: run.get().cloned(),
            },
        }
    };
    let joined = reactor.runtime().block_on(async {
        tokio::select! {
            joined = join::join(&options, Version::of(&registry)) => Ok(joined),
            stop = &mut stop => Err(stop),
        }
    });
    let (endpoint, stream) = match joined {
        Ok(joined) => joined?,
        Err(stop) => return Ok(stopped(stop)),
    };
    tracing::info!(
        "joined the coordinator at {}, listening on {}",
        stream.remote_address(),
        endpoint.address()
    );

    let (exits, exit) = mpsc::channel();
    let entered = reactor.runtime().enter();
    let (coordinator, orders) = listen(stream, run, exits.clone());
    tokio::spawn(async move { exits.send(stopped(stop.await)) });
    let callers = endpoint.callers();
    drop(entered);

    let session = Session {
        reactor: reactor.clone(),
        endpoint: endpoint.clone(),
        coordinator: coordinator.clone(),
        registry,
        patience: options.transport.failure_timeout,
    };
    crate::spawn_engine(move || session.run(orders, callers))?;

    let exit = reactor.stand_by(&exit).unwrap_or(Exit::Interrupted);
    reactor.runtime().block_on(async {
        if matches!(exit, Exit::Interrupted)
            && coordinator.send(&FromNode::Failed("it was interrupted".into())).is_ok()
        {
            tokio::time::sleep(FAREWELL).await;
        }
        endpoint.close().await;
    });
    Ok(exit)
}

/// Reads from the coordinator. The end of the run goes to `exits`, and the rest is returned.
fn listen(
    stream: Stream,
    run: Arc<OnceLock<RunMark>>,
    exits: mpsc::Sender<Exit>,
) -> (Link, UnboundedReceiver<ToNode>) {
    let (orders, receiver) = unbounded_channel();
    let link =
        stream.into_link(move |frame| match frame.and_then(|frame| Ok(codec::decode(&frame)?)) {
            Ok(ToNode::End(ending)) => drop(exits.send(Exit::Told(ending))),
            Ok(order) => {
                if let ToNode::Assign(assignment) = &order {
                    run.get_or_init(|| assignment.run.clone());
                }
                drop(orders.send(order));
            }
            Err(error) => {
                drop(exits.send(Exit::CoordinatorLost {
                    cause: error.to_string(),
                    run: run.get().cloned(),
                }))
            }
        });
    (link, receiver)
}

struct Session {
    reactor: Arc<Reactor>,
    endpoint: Endpoint,
    coordinator: Link,
    registry: Registry,
    patience: Duration,
}

impl Session {
    fn run(self, mut orders: UnboundedReceiver<ToNode>, callers: UnboundedReceiver<Caller>) {
        // The links outlive a failure, so that no other node takes their end for the cause.
        let mut peers = None;
        let outcome = catch_panic(|| {
            let Some(ToNode::Assign(assignment)) = self.reactor.wait(orders.recv()) else {
                return Ok(());
            };
            let coordinator = self.coordinator.clone();
            let lost = move |error| fail(&coordinator, error);
            let connecting =
                Peers::connect(&self.endpoint, callers, &assignment, self.patience, lost);
            let peers = peers.insert(self.reactor.wait(connecting)?);
            self.obey(self.load(*assignment)?, peers, &mut orders)
        });
        if let Err(error) = outcome.unwrap_or_else(|panic| Err(NodeError::Panic(panic))) {
            fail(&self.coordinator, error);
        }
        self.reactor.wait(self.coordinator.closed());
    }

    fn load(&self, assignment: Assignment) -> Result<(Worker, Option<Pace>), NodeError> {
        let Assignment { node, addresses, placement, lookahead, source, .. } = assignment;
        let plan = Plan::load(source, &self.registry)?;
        let engine = plan.engine(|host| placement[host.index()] == node)?;
        let hosts = placement.iter().filter(|&&holder| holder == node).count();
        tracing::info!(
            "running {hosts} of {} hosts as {node} of {}",
            placement.len(),
            addresses.len()
        );
        let pace = lookahead.map(|lookahead| Pace { node, lookahead, end: plan.world().end() });
        Ok((Worker::new(engine, placement, addresses.len()), pace))
    }

    /// Answers grants until the run is finished.
    fn obey(
        &self,
        (mut worker, pace): (Worker, Option<Pace>),
        peers: &mut Peers,
        orders: &mut UnboundedReceiver<ToNode>,
    ) -> Result<(), NodeError> {
        let mut sent = Vec::new();
        loop {
            worker.usage.messages_sent = peers.messages_sent() + self.coordinator.frames_sent() + 1;
            self.coordinator.send(&FromNode::Report(worker.report(std::mem::take(&mut sent))))?;

            let (order, batches) = worker.talk(&self.reactor, async {
                let order = orders.recv().await.ok_or(NodeError::CutOff)?;
                let batches = match &order {
                    ToNode::Grant(Grant { batches, .. }) | ToNode::Finish { batches, .. } => {
                        peers.receive(batches).await?
                    }
                    _ => Vec::new(),
                };
                Ok::<_, NodeError>((order, batches))
            })?;
            worker.receive(&batches)?;
            match (order, &pace) {
                (ToNode::Grant(Grant { until, is_paced: true, .. }), Some(pace)) => {
                    pace.run(until, &mut worker, peers, &self.reactor)?
                }
                (ToNode::Grant(Grant { until, is_paced: false, .. }), _) => {
                    worker.work(until, |peer, batch, first| {
                        sent.push((peer, first));
                        peers.send(peer, batch);
                    })?
                }
                (ToNode::Finish { last_event, .. }, _) => {
                    let finished = Box::new(worker.finish(last_event)?);
                    self.coordinator.send(&FromNode::Finished(finished))?;
                    // Dropping many hosts takes long, so the word goes out first.
                    self.reactor.wait(self.coordinator.closed());
                    return Ok(());
                }
                _ => {
                    return Err(LinkError::Other("the coordinator spoke out of turn".into()).into());
                }
            }
        }
    }
}

fn fail(coordinator: &Link, error: NodeError) {
    drop(coordinator.send(&match error {
        // Whoever reads that link has reported it.
        NodeError::CutOff => return,
        NodeError::PeerLost(peer, cause) => FromNode::PeerLost(peer, cause.to_string()),
        other => FromNode::Failed(other.to_string()),
    }));
}
