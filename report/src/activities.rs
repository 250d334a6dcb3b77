//! What an enterprise's processes and operations took and cost, and how its means were used.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::html::{self, name, section};
use crate::numbers::{greatest_first, grouped, quantity, seconds};
use crate::{ReportError, table};

const ROWS_SHOWN: usize = 40;
const DEPTH_SHOWN: usize = 8;

#[derive(Deserialize)]
struct Activity {
    enterprise: String,
    activity: String,
    kind: String,
    process: String,
    finished: u64,
    interrupted: u64,
    time_s: f64,
    wait_s: f64,
    cost: f64,
    revenue: f64,
}

#[derive(Deserialize)]
struct Means {
    enterprise: String,
    means: String,
    count: u64,
    utilisation: Option<f64>,
    down_s: f64,
    breakdowns: u64,
    cost: f64,
}

pub(crate) fn sections(folder: &Path) -> Result<String, ReportError> {
    Ok(costs(&table::all(folder, "activities.csv", "enterprise")?)
        + &means(table::all(folder, "means.csv", "enterprise")?))
}

fn costs(all: &[Activity]) -> String {
    // The parts of each process, and at the top the totals, the most costly last.
    let mut parts = BTreeMap::<Option<(&str, &str)>, Vec<&Activity>>::new();
    for it in all
        .iter()
        .filter(|it| it.finished > 0 || it.time_s > 0.0 || it.cost != 0.0 || it.revenue != 0.0)
    {
        let holder = if it.process.is_empty() { "total" } else { &it.process };
        parts.entry((it.kind != "total").then_some((&it.enterprise, holder))).or_default().push(it);
    }
    parts.values_mut().for_each(|parts| {
        parts
            .sort_by(|a, b| (a.time_s > 0.0).cmp(&(b.time_s > 0.0)).then(a.cost.total_cmp(&b.cost)))
    });
    let mut ahead: Vec<_> =
        parts.remove(&None).into_iter().flatten().map(|total| (0, total)).collect();
    let mut rows = Vec::new();
    while let Some((depth, it)) = ahead.pop().filter(|_| rows.len() < ROWS_SHOWN) {
        let within = parts.remove(&Some((&it.enterprise, &it.activity))).unwrap_or_default();
        let label = if depth == 0 {
            format!("<b>{}</b>", name(&it.enterprise))
        } else {
            name(&it.activity)
        };
        let is_sum = !within.is_empty() || it.kind == "agent";
        ahead.extend(within.into_iter().map(|part| (depth + 1, part)));
        rows.push(vec![
            "&emsp;".repeat(depth.min(DEPTH_SHOWN)) + &label,
            name(&it.kind),
            if is_sum { String::new() } else { grouped(it.finished) },
            grouped(it.interrupted),
            seconds(it.time_s),
            seconds(it.wait_s),
            quantity(it.cost, ""),
            quantity(it.revenue, ""),
        ]);
    }
    if rows.is_empty() {
        return String::new();
    }
    let caption = format!(
        "A process sums up its parts. {} of the {} rows of activities.csv.",
        rows.len(),
        grouped(all.len())
    );
    let header =
        ["Activity", "Kind", "Finished", "Interrupted", "Time", "Waiting", "Cost", "Revenue"];
    section(
        "activities",
        "wide",
        "Cost and time",
        &caption,
        &html::table(&header, 2, rows.into_iter()),
    )
}

fn means(mut all: Vec<Means>) -> String {
    if all.is_empty() {
        return String::new();
    }
    all.sort_by(|a, b| greatest_first(a.utilisation, b.utilisation));
    let rows = all.iter().take(ROWS_SHOWN).map(|it| {
        vec![
            name(&format!("{}/{}", it.enterprise, it.means)),
            grouped(it.count),
            html::share(it.utilisation),
            grouped(it.breakdowns),
            seconds(it.down_s),
            quantity(it.cost, ""),
        ]
    });
    let caption =
        format!("{} of the {} in means.csv, the busiest first.", rows.len(), grouped(all.len()));
    let header = ["Means", "Units", "Utilisation", "Breakdowns", "Down", "Cost"];
    section("means", "wide", "Use of means", &caption, &html::table(&header, 1, rows))
}
