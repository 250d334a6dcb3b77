//! What is printed on standard output, for people to read.

use std::io::Write;

use indicatif::HumanCount;
use itinera_kernel::engine::Metric;
use itinera_results::{RunFolder, RunStatus, Summary};

/// So many metrics are shown at most. `summary.json` has them all.
const METRICS_SHOWN: usize = 24;
const NODES_SHOWN: usize = 8;

/// Prints a heading, then labels and values in two columns.
pub(super) fn print_table(heading: &str, rows: &[(String, String)]) {
    let width = rows.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
    let lines = rows
        .iter()
        .map(|(label, value)| format!("  {label:width$}  {value}").trim_end().to_owned() + "\n");
    let text = format!("{heading}\n{}", lines.collect::<String>());
    // Nobody may be reading, as after `| head`. Either way, the results are in their folder.
    if let Err(error) = std::io::stdout().write_all(text.as_bytes())
        && error.kind() != std::io::ErrorKind::BrokenPipe
    {
        tracing::warn!("cannot write to standard output: {error}");
    }
}

pub(super) fn print_summary(summary: &Summary, folder: &RunFolder, advice: String) {
    let status = &folder.status;
    let place = match (status.listen, status.nodes.len()) {
        (None, _) => "in one process".into(),
        (_, nodes) => format!("on {}", counted(nodes as u64, "node")),
    };
    let (transitions, agents) = (&summary.transitions, &summary.agents);
    let transitions = transitions.internal + transitions.external + transitions.confluent;
    let mut rows = vec![
        ("simulated".into(), seconds(summary.end_ns.as_secs_f64())),
        ("transitions".into(), HumanCount(transitions).to_string()),
    ];
    if agents.created > 0 {
        let [created, retired, resident, in_transit] =
            [agents.created, agents.retired, agents.resident, agents.in_transit].map(HumanCount);
        rows.push((
            "agents".into(),
            format!(
                "{created} created: {retired} retired, {resident} resident, {in_transit} in transit"
            ),
        ));
        let crossed = HumanCount(status.nodes.iter().map(|node| node.agents_sent).sum());
        let between = if status.nodes.len() > 1 {
            format!(", {crossed} between processes")
        } else {
            String::new()
        };
        rows.push(("migrations".into(), format!("{}{between}", HumanCount(summary.migrations))));
    }
    rows.push(Default::default());
    rows.extend(summary.metrics.iter().take(METRICS_SHOWN).map(|(name, value)| {
        let value = match *value {
            Metric::Whole(count) => HumanCount(count).to_string(),
            Metric::Real(value) => significant(value, 6),
        };
        (name.clone(), value)
    }));
    if let Some(more) = summary.metrics.len().checked_sub(METRICS_SHOWN).filter(|&more| more > 0) {
        rows.push(("...".into(), format!("{more} more in summary.json")));
    }
    rows.push(Default::default());
    rows.extend(speed(status));
    rows.push(("advice".into(), advice));
    rows.push(Default::default());
    rows.push(("digest".into(), summary.digest.clone()));
    rows.push(("results".into(), folder.path().display().to_string()));
    print_table(
        &format!("{} is complete, after {} {place}", status.scenario, seconds(status.wall_s)),
        &rows,
    );
}

/// Where the time went. Of many nodes, the busiest and the idlest are shown.
fn speed(status: &RunStatus) -> Vec<(String, String)> {
    let each = counted(status.transitions_per_window as u64, "transition");
    let mut rows =
        vec![("windows".into(), format!("{}, of {each} on average", HumanCount(status.windows)))];
    let events = [
        (status.checkpoints, "checkpoints"),
        (status.recoveries, "recoveries"),
        (status.rebalances, "rebalances"),
    ];
    rows.extend(
        events
            .into_iter()
            .filter(|event| event.0 > 0)
            .map(|(count, name)| (name.into(), HumanCount(count).to_string())),
    );
    let mut nodes: Vec<_> = status.nodes.iter().enumerate().collect();
    if nodes.len() > NODES_SHOWN {
        nodes.sort_by(|a, b| b.1.working_s.total_cmp(&a.1.working_s));
        nodes.drain(NODES_SHOWN / 2..nodes.len() - NODES_SHOWN / 2);
    }
    for (number, node) in nodes {
        let [working, sending, waiting] =
            [node.working_s, node.sending_s, node.waiting_s].map(seconds);
        rows.push(match status.listen {
            Some(_) => (
                format!("node {number}"),
                format!("{working} working, {sending} sending, {waiting} waiting"),
            ),
            None => ("engine".into(), format!("{working} working, {waiting} waiting")),
        });
    }
    if status.nodes.len() > NODES_SHOWN {
        rows.push((
            "...".into(),
            format!("{} nodes between these in run.json", status.nodes.len() - NODES_SHOWN),
        ));
    }
    rows
}

pub(super) fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// A time to three digits, in a unit that suits it.
pub(super) fn seconds(seconds: f64) -> String {
    const UNITS: [(f64, f64, &str); 6] = [
        (172_800.0, 86_400.0, "d"),
        (7200.0, 3600.0, "h"),
        (120.0, 60.0, "min"),
        (1.0, 1.0, "s"),
        (1e-3, 1e-3, "ms"),
        (1e-9, 1e-6, "us"),
    ];
    let (_, scale, unit) =
        UNITS.into_iter().find(|(from, ..)| seconds >= *from).unwrap_or((0.0, 1.0, "s"));
    format!("{} {unit}", significant(seconds / scale, 3))
}

fn significant(value: f64, digits: usize) -> String {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value).to_string()
}
