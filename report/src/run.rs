//! The page of one run.

use std::collections::BTreeMap;
use std::path::Path;

use itinera_kernel::engine::Metric;
use itinera_results::{RunFolder, json};
use serde::Deserialize;
use serde_json::Value;

use crate::html::{self, name, section};
use crate::numbers::{bytes, grouped, seconds, significant};
use crate::{
    ReportError, activities, gantt, journeys, map, places, rooms, scorecard, series, times,
};

const FORMAT: u32 = 1;
const JSON_LIMIT: u64 = 256 << 20;
const METRICS_SHOWN: usize = 200;

#[derive(Deserialize)]
pub(crate) struct Summary {
    digest: String,
    seed: u64,
    pub(crate) warmup_ns: u64,
    pub(crate) end_ns: u64,
    transitions: BTreeMap<String, u64>,
    migrations: u64,
    pub(crate) metrics: BTreeMap<String, Metric>,
}

impl Summary {
    pub(crate) fn metric(&self, name: &str) -> Option<f64> {
        self.metrics.get(name).map(|metric| metric.as_f64())
    }
}

pub(crate) fn read_summary(folder: &Path) -> Result<Summary, ReportError> {
    let path = folder.join("summary.json");
    if !path.exists() {
        let error = if RunFolder::holds_a_run(folder) {
            ReportError::Incomplete
        } else {
            ReportError::NoResults
        };
        return Err(error(folder.into()));
    }
    json::read_format(&path, JSON_LIMIT, FORMAT).map_err(|problem| ReportError::Read(path, problem))
}

pub(crate) fn page(folder: &Path) -> Result<String, ReportError> {
    let summary = read_summary(folder)?;
    let status: Value = json::read(&folder.join("run.json"), JSON_LIMIT).unwrap_or_default();
    let title = Path::new(status["scenario"].as_str().unwrap_or("A run"))
        .file_name()
        .unwrap_or_default()
        .to_string_lossy();
    let warmup = (summary.warmup_ns > 0).then(|| {
        format!(" The statistics leave out the first {}.", seconds(summary.warmup_ns as f64 / 1e9))
    });
    let subtitle =
        format!("Seed {}, digest {}.{}", summary.seed, summary.digest, warmup.unwrap_or_default());
    let sections = [
        tiles(&summary),
        scorecard::sections(folder, &summary)?,
        gantt::sections(folder, &summary)?,
        activities::sections(folder)?,
        rooms::section(folder)?,
        series::section(folder, &summary)?,
        map::section(folder)?,
        times::section(folder, &summary)?,
        journeys::section(folder)?,
        places::utilisation(folder)?,
        places::traffic(folder)?,
        metrics(&summary),
    ];
    Ok(html::page(&title, &subtitle, &sections.concat()))
}

fn tiles(summary: &Summary) -> String {
    let tiles = [
        ("simulated", Some(seconds(summary.end_ns as f64 / 1e9))),
        ("tasks completed", summary.metric("tasks.completed").map(grouped)),
        ("mean task time", summary.metric("tasks.mean_time_s").map(seconds)),
        ("99th percentile", summary.metric("tasks.p99_time_s").map(seconds)),
        ("on the network", summary.metric("network.bytes").map(bytes)),
        ("migrations", Some(grouped(summary.migrations))),
        (
            "transitions",
            Some(grouped(
                summary.transitions.values().map(|&count| u128::from(count)).sum::<u128>(),
            )),
        ),
    ];
    let tiles = tiles
        .into_iter()
        .filter_map(|(label, value)| Some(format!("<div><b>{}</b>{label}</div>", value?)));
    format!("<section class=\"wide tiles\">{}</section>\n", tiles.collect::<String>())
}

fn metrics(summary: &Summary) -> String {
    let rows = summary.metrics.iter().take(METRICS_SHOWN).map(|(metric, value)| match *value {
        Metric::Whole(count) => vec![name(metric), grouped(count)],
        Metric::Real(value) => vec![name(metric), grouped(significant(value, 6))],
    });
    let caption = format!("{} of the {} in summary.json.", rows.len(), summary.metrics.len());
    section("metrics", "", "Metrics", &caption, &html::table(&["Metric", "Value"], 1, rows))
}
