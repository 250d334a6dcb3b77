//! A run on a cluster, from the first node's greeting to the goodbye.

use std::sync::Arc;
use std::time::Duration;

use itinera_kernel::engine::{Stamp, World};
use itinera_protocol::{Assignment, Ending, Endpoint, Lookahead, PACED_NODES, ToNode, Version};
use itinera_results::Summary;
use itinera_scenario::Source;

use crate::RunError;
use crate::clock::Clock;
use crate::ledger::{Ledger, race};
use crate::members::{Members, News};
use crate::placement::Placement;

/// While more bytes of rows than this wait for the slowest node, only that node runs.
const BACKLOG_LIMIT: usize = 32 << 20;

/// What a coordinator needs for a run.
pub struct Cluster {
    /// Where the nodes call.
    pub endpoint: Endpoint,
    /// What their binaries must match.
    pub version: Version,
    /// How long to wait for all of them.
    pub join_timeout: Duration,
    /// How many there are, and which hosts each runs.
    pub placement: Placement,
    /// The checked scenario, with all its data.
    pub source: Source,
    /// What that scenario loads to.
    pub world: Arc<World>,
}

/// Runs a scenario on the nodes that join, until it is complete, fails, or `stop` comes.
pub async fn coordinate(
    cluster: &Cluster,
    ledger: &mut Ledger,
    stop: impl Future<Output = RunError>,
) -> Result<Summary, RunError> {
    let mut members = Members::new();
    let work = async {
        ledger.folder.status.listen = Some(cluster.endpoint.address());
        ledger.folder.save()?;
        members
            .gather(
                &cluster.endpoint,
                &cluster.version,
                cluster.placement.nodes(),
                cluster.join_timeout,
            )
            .await?;
        let lookahead = Lookahead::new(cluster.placement.latencies(&cluster.world.network));
        assign(cluster, &members, &lookahead, ledger)?;
        let mut clock = Clock::new(members.all.len(), lookahead, cluster.world.end());
        grant_time(&mut clock, &mut members, ledger).await?;
        finish(&mut clock, &mut members, ledger).await
    };
    let outcome = race(stop, work).await;
    let summary = ledger.close(outcome);
    let ending = match &summary {
        Ok(_) => Ending::Complete,
        Err(RunError::Interrupted) => Ending::Interrupted,
        Err(error) => Ending::Failed(error.to_string()),
    };
    members.dismiss(&ending).await;
    cluster.endpoint.close().await;
    summary
}

fn assign(
    cluster: &Cluster,
    members: &Members,
    lookahead: &Lookahead,
    ledger: &mut Ledger,
) -> Result<(), RunError> {
    let placement = cluster.placement.node_of();
    for member in &members.all {
        ledger.enrol(
            member.pid,
            Some(member.address),
            placement.iter().filter(|&&node| node == member.id).count(),
        );
        member.link.send(&ToNode::Assign(Box::new(Assignment {
            run: ledger.mark(),
            node: member.id,
            addresses: members.all.iter().map(|member| member.address).collect(),
            placement: placement.into(),
            lookahead: is_paced(members).then(|| lookahead.clone()),
            source: cluster.source.clone(),
        })))?;
    }
    Ok(ledger.folder.save()?)
}

fn is_paced(members: &Members) -> bool {
    (2..=PACED_NODES).contains(&members.all.len())
}

async fn grant_time(
    clock: &mut Clock,
    members: &mut Members,
    ledger: &mut Ledger,
) -> Result<(), RunError> {
    while !clock.is_over() {
        let (node, news) = members.next().await?;
        let News::Report(report) = news else { return Err(members.out_of_turn(node)) };
        clock.report(node, report.next, &report.batches);
        let now = clock.now();
        let grants: Vec<_> = match ledger.folder.backlog() {
            BACKLOG_LIMIT.. => clock.grants(now).collect(),
            _ if is_paced(members) => clock.paced_grants().collect(),
            _ => clock.grants(Stamp::NEVER).collect(),
        };
        ledger.folder.status.grants += grants.len() as u64;
        for (node, grant) in grants {
            members.all[node.index()].link.send(&ToNode::Grant(grant))?;
        }
        if !report.rows.rows.is_empty() {
            // The grants leave before the rows are written.
            tokio::task::yield_now().await;
        }
        ledger.report(node, &report, now)?;
    }
    Ok(())
}

async fn finish(
    clock: &mut Clock,
    members: &mut Members,
    ledger: &mut Ledger,
) -> Result<(), RunError> {
    for member in &members.all {
        member.link.send(&ToNode::Finish {
            batches: clock.take_batches(member.id),
            last_event: ledger.last_event,
        })?;
    }
    for _ in 0..members.all.len() {
        match members.next().await? {
            (node, News::Finished(finished)) => ledger.finished(node, *finished)?,
            (node, _) => return Err(members.out_of_turn(node)),
        }
    }
    Ok(())
}
