//! The latency and bandwidth of each link of a topology.

use std::collections::HashMap;

use itinera_kernel::Duration;
use itinera_kernel::engine::{Bandwidth, Route};

use super::{Defaults, Graph, Site};
use crate::error::ScenarioError;

const EARTH_RADIUS_KM: f64 = 6371.0;
/// The speed of light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;

/// Each link's two sites and its route, one for each way that it runs. A site's link to itself
/// becomes the way within it.
pub(super) fn read(
    file: &str,
    graph: &Graph,
    sites: &mut [Site],
    defaults: Defaults,
    warnings: &mut Vec<ScenarioError>,
) -> Result<Vec<(usize, usize, Route)>, ScenarioError> {
    let by_id: HashMap<_, _> =
        graph.nodes.iter().filter_map(|node| node.get("id")).zip(0..).collect();
    let mut links = Vec::new();
    for edge in &graph.edges {
        let error = |message: String| ScenarioError::on_line(file, edge.line, message);
        let end = |key| {
            let id = edge
                .get(key)
                .ok_or_else(|| error(format!("this edge has no `{key}`; give it one")))?;
            by_id.get(id).copied().ok_or_else(|| {
                error(format!("the {key} {id} is no node's id; add that node, or remove the edge"))
            })
        };
        let (from, to): (usize, usize) = (end("source")?, end("target")?);
        let latency: Option<Duration> = edge.quantity(file, "latency")?;
        if from == to {
            sites[from].latency = sites[from].latency.into_iter().chain(latency).min();
            continue;
        }
        let by_distance = || {
            Some(
                light_time(sites[from].position?, sites[to].position?)
                    .max(defaults.least_latency()),
            )
        };
        let bandwidth = edge.get("LinkSpeedRaw").map_or(Ok(defaults.bandwidth), |text| {
            let bits = text.parse::<f64>().ok().filter(|bits| bits.is_finite());
            bits.and_then(|bits| Bandwidth::from_bits_per_second(bits.round() as u64)).ok_or_else(
                || {
                    error(format!(
                        "LinkSpeedRaw: `{text}` is not a speed; write a number of bit/s above zero"
                    ))
                },
            )
        })?;
        let is_one_way =
            edge.get("directed").map_or(graph.directed, |it| !["0", "false"].contains(&it));
        links.push((from, to, latency.or_else(by_distance), bandwidth, edge.line, is_one_way));
    }

    let unknown: Vec<usize> =
        links.iter().filter(|link| link.2.is_none()).map(|link| link.4).collect();
    let mut fallback = Duration::ZERO;
    if let Some(&line) = unknown.first() {
        let problem = format!(
            "{} of {} links, the first on this line, have no latency and an end without coordinates",
            unknown.len(),
            links.len()
        );
        let at_line = |message| ScenarioError::on_line(file, line, message);
        let given = defaults.latency.map(|latency| (latency, "`network.latency`"));
        let median = || {
            Some((
                median(links.iter().filter_map(|link| link.2).collect())?,
                "the median of the others (set `network.latency` to choose)",
            ))
        };
        let (latency, source) = given
            .or_else(median)
            .ok_or_else(|| at_line(format!("{problem}; set `network.latency` for them")))?;
        warnings.push(at_line(format!("{problem}; they take {latency}, {source}")));
        fallback = latency;
    }
    let mut ways = Vec::new();
    for (from, to, latency, bandwidth, _, is_one_way) in links {
        let route = Route { latency: latency.unwrap_or(fallback), bandwidth };
        ways.push((from, to, route));
        ways.extend((!is_one_way).then_some((to, from, route)));
    }
    // The order of the file must not decide which of two equal paths is taken.
    ways.sort_by_key(|&(from, to, route)| (from, to, route.latency, route.bandwidth));
    Ok(ways)
}

/// Along the great circle, by the haversine formula.
fn light_time(a: (f64, f64), b: (f64, f64)) -> Duration {
    let [a, b] =
        [a, b].map(|(latitude, longitude)| (latitude.to_radians(), longitude.to_radians()));
    let haversine = |angle: f64| libm::sin(angle / 2.0) * libm::sin(angle / 2.0);
    let share = haversine(b.0 - a.0) + libm::cos(a.0) * libm::cos(b.0) * haversine(b.1 - a.1);
    let kilometres = 2.0 * EARTH_RADIUS_KM * libm::asin(libm::sqrt(share.clamp(0.0, 1.0)));
    Duration::from_secs_f64(kilometres / KM_PER_SECOND)
}

fn median(mut latencies: Vec<Duration>) -> Option<Duration> {
    latencies.sort_unstable();
    let (upper, lower) =
        (*latencies.get(latencies.len() / 2)?, latencies[(latencies.len() - 1) / 2]);
    Some(Duration::from_nanos(lower.as_nanos().midpoint(upper.as_nanos())))
}
