//! The journeys of sample tasks, each as a diagram of hosts against time.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::chart::{Chart, Scale};
use crate::numbers::time_unit;
use crate::{ReportError, html, table};

const JOURNEYS_SHOWN: usize = 6;
const HOSTS_SHOWN: usize = 24;
const SIGHTINGS_READ: usize = 2000;

#[derive(Deserialize)]
struct Sighting {
    customer: String,
    task: u64,
    branch: String,
    host: String,
    time_ns: u64,
}

pub(crate) fn section(folder: &Path) -> Result<String, ReportError> {
    let mut journeys: Vec<Vec<Sighting>> = Vec::new();
    table::each(folder, "journeys.csv", "branch", |seen: Sighting| {
        match journeys
            .iter()
            .position(|known| (&known[0].customer, known[0].task) == (&seen.customer, seen.task))
        {
            Some(known) if journeys[known].len() < SIGHTINGS_READ => journeys[known].push(seen),
            None if journeys.len() < JOURNEYS_SHOWN => journeys.push(vec![seen]),
            _ => {}
        }
    })?;
    if journeys.is_empty() {
        return Ok(String::new());
    }
    let body = format!(
        "<div class=\"charts\">{}</div>",
        journeys.iter().map(|journey| diagram(journey)).collect::<String>()
    );
    let caption = "Where sample tasks were over time. A level line is a stay, a slope crosses the network, and scouts are orange.";
    Ok(html::section("journeys", "wide", "Journeys", caption, &body))
}

fn diagram(journey: &[Sighting]) -> String {
    let (start, end) =
        (journey[0].time_ns, journey.iter().map(|seen| seen.time_ns).max().unwrap_or(0));
    let since = |time: u64| time.saturating_sub(start) as f64 / 1e9;
    let ((scale, unit), mut hosts, mut is_cut) =
        (time_unit(since(end)), Vec::<&str>::new(), journey.len() == SIGHTINGS_READ);
    // The task's own line breaks off while its scouts are out.
    let (mut lines, mut has_scattered) = (BTreeMap::<_, Vec<_>>::new(), false);
    for seen in journey {
        if !hosts.contains(&seen.host.as_str()) && hosts.len() < HOSTS_SHOWN {
            hosts.push(&seen.host);
        }
        has_scattered |= !seen.branch.is_empty();
        match hosts.iter().position(|host| *host == seen.host) {
            Some(row) => lines
                .entry((seen.branch.as_str(), has_scattered))
                .or_default()
                .push((since(seen.time_ns) / scale, -(row as f64))),
            None => is_cut = true,
        }
    }
    let y = Scale::labelled(
        hosts.iter().enumerate().map(|(row, &host)| (-(row as f64), host.into())).collect(),
    );
    let mut chart = Chart::new(
        Scale::around([0.0, since(end) / scale].into_iter()),
        y,
        70.0 + 18.0 * hosts.len() as f64,
    );
    for ((branch, _), points) in
        lines.into_iter().filter(|((branch, _), _)| branch.is_empty() || hosts.contains(branch))
    {
        chart.line(usize::from(!branch.is_empty()), points.into_iter());
    }
    let title = format!(
        "Task {} of {}{}",
        journey[0].task,
        journey[0].customer,
        if is_cut { ", in part" } else { "" }
    );
    format!(
        "<div><h3>{}</h3>{}</div>",
        html::name(&title),
        chart.finish(&title, &format!("time since it set out ({unit})"))
    )
}
