//! The busiest suppliers and directories, and the hosts with the most traffic.

use std::path::Path;

use serde::Deserialize;

use crate::chart::{Chart, Scale};
use crate::html::{self, bar, name, section};
use crate::numbers::{bytes, greatest_first, grouped, or_absent, seconds, significant};
use crate::{ReportError, table};

const ROWS_SHOWN: usize = 15;
const CURVE_POINTS: usize = 200;

#[derive(Deserialize)]
struct Place {
    #[serde(alias = "directory")]
    supplier: String,
    served: u64,
    turned_away: u64,
    utilisation: Option<f64>,
    mean_queue: Option<f64>,
    max_queue: u64,
    mean_wait_s: Option<f64>,
    sales: Option<u64>,
    revenue: Option<String>,
}

#[derive(Deserialize)]
struct Host {
    host: String,
    kind: String,
    bytes_sent: f64,
    bytes_received: f64,
}

fn share_shown(all: usize, noun: &str, file: &str) -> String {
    match all > ROWS_SHOWN {
        true => format!("The busiest {ROWS_SHOWN} of {} {noun}. All are in {file}.", grouped(all)),
        false => format!("From {file}."),
    }
}

pub(crate) fn utilisation(folder: &Path) -> Result<String, ReportError> {
    let mut places: Vec<Place> = table::all(folder, "suppliers.csv", "turned_away")?;
    places.extend(table::all(folder, "directories.csv", "turned_away")?);
    places.sort_by(|a, b| greatest_first(a.utilisation, b.utilisation));
    if places.is_empty() {
        return Ok(String::new());
    }
    let rows = places.iter().take(ROWS_SHOWN).map(|place| {
        vec![
            name(&place.supplier),
            html::share(place.utilisation),
            grouped(place.served),
            grouped(place.turned_away),
            or_absent(place.mean_queue, |mean| significant(mean, 2)),
            grouped(place.max_queue),
            or_absent(place.mean_wait_s, seconds),
            place.sales.map(grouped).unwrap_or_default(),
            name(&place.revenue.as_ref().map(grouped).unwrap_or_default()),
        ]
    });
    let header = [
        "Host",
        "Utilisation",
        "Served",
        "Turned away",
        "Mean queue",
        "Longest",
        "Mean wait",
        "Units sold",
        "Revenue",
    ];
    let caption =
        share_shown(places.len(), "suppliers and directories", "suppliers.csv and directories.csv");
    Ok(section("utilisation", "wide", "Utilisation", &caption, &html::table(&header, 1, rows))
        + &curve(&places))
}

/// All places, where the table cannot show them.
fn curve(places: &[Place]) -> String {
    let places: Vec<_> = places.iter().filter_map(|place| place.utilisation).collect();
    if places.len() <= ROWS_SHOWN {
        return String::new();
    }
    let ranks = (0..=CURVE_POINTS).map(|point| point * (places.len() - 1) / CURVE_POINTS);
    let y = Scale::around([0.0, 100.0 * places[0]].into_iter());
    let mut chart = Chart::new(Scale::around([0.0, places.len() as f64].into_iter()), y, 380.0);
    chart.line(0, ranks.map(|rank| ((rank + 1) as f64, 100.0 * places[rank])));
    let title = "Utilisation of all";
    section(
        "ranks",
        "",
        title,
        "In percent, from the busiest supplier or directory to the idlest.",
        &chart.finish(title, "rank"),
    )
}

pub(crate) fn traffic(folder: &Path) -> Result<String, ReportError> {
    let mut hosts: Vec<Host> = table::all(folder, "network-hosts.csv", "bytes_sent")?;
    hosts.sort_by(|a, b| {
        (b.bytes_sent + b.bytes_received).total_cmp(&(a.bytes_sent + a.bytes_received))
    });
    let Some(most) =
        hosts.iter().map(|host| host.bytes_sent.max(host.bytes_received)).reduce(f64::max)
    else {
        return Ok(String::new());
    };
    let amount = |amount: f64| bar(amount / most.max(1.0), &bytes(amount));
    let rows = hosts.iter().take(ROWS_SHOWN).map(|host| {
        vec![
            name(&host.host),
            name(&host.kind),
            amount(host.bytes_sent),
            amount(host.bytes_received),
        ]
    });
    let caption = share_shown(hosts.len(), "hosts", "network-hosts.csv");
    Ok(section(
        "traffic",
        "",
        "Traffic by host",
        &caption,
        &html::table(&["Host", "Kind", "Sent", "Received"], 2, rows),
    ))
}
