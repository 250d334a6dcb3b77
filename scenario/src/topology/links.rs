//! The latency and bandwidth of each link of a topology.

use std::collections::HashMap;

use itinera_kernel::Duration;
use itinera_kernel::engine::{Bandwidth, Route};

use super::{Defaults, Element, Graph};
use crate::error::ScenarioError;

const EARTH_RADIUS_KM: f64 = 6371.0;
/// The speed of light in fibre.
const KM_PER_SECOND: f64 = 200_000.0;

/// Latitude and longitude, in radians.
type Position = (f64, f64);

/// Each link's two sites and its route.
pub(super) fn read(
    file: &str,
    graph: &Graph,
    sites: &HashMap<&str, usize>,
    defaults: Defaults,
    warnings: &mut Vec<ScenarioError>,
) -> Result<Vec<(usize, usize, Route)>, ScenarioError> {
    let mut links = Vec::new();
    for edge in &graph.edges {
        let error = |message: String| ScenarioError::on_line(file, edge.line, message);
        let end = |key| {
            let id = edge
                .get(key)
                .ok_or_else(|| error(format!("this edge has no `{key}`; give it one")))?;
            sites.get(id).copied().ok_or_else(|| {
                error(format!("the {key} {id} is no node's id; add that node, or remove the edge"))
            })
        };
        let (from, to) = (end("source")?, end("target")?);
        if from == to {
            continue;
        }
        let latency = match edge.get("latency") {
            Some(text) => {
                Some(text.parse().map_err(|problem| error(format!("latency: {problem}")))?)
            }
            None => {
                let ends =
                    position(file, &graph.nodes[from])?.zip(position(file, &graph.nodes[to])?);
                ends.map(|(a, b)| light_time(a, b).max(defaults.site_latency))
            }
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
        links.push((from, to, latency, bandwidth, edge.line));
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
    let route = |(from, to, latency, bandwidth, _): (_, _, Option<_>, _, _)| {
        (from, to, Route { latency: latency.unwrap_or(fallback), bandwidth })
    };
    Ok(links.into_iter().map(route).collect())
}

fn position(file: &str, node: &Element) -> Result<Option<Position>, ScenarioError> {
    let angle = |key, limit: f64| {
        let read = |text: &str| {
            let degrees = text.parse::<f64>().ok().filter(|degrees| degrees.abs() <= limit);
            let message =
                format!("{key}: `{text}` is not an angle; write degrees from -{limit} to {limit}");
            degrees
                .map(f64::to_radians)
                .ok_or_else(|| ScenarioError::on_line(file, node.line, message))
        };
        node.get(key).map(read).transpose()
    };
    Ok(angle("Latitude", 90.0)?.zip(angle("Longitude", 360.0)?))
}

/// Along the great circle, by the haversine formula.
fn light_time(a: Position, b: Position) -> Duration {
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
