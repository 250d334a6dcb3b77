//! The distribution of task times.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::chart::{Chart, SERIES_LIMIT, Scale};
use crate::numbers::{grouped, seconds, time_unit};
use crate::run::Summary;
use crate::{ReportError, html, table};

const BINS: usize = 50;

#[derive(Deserialize)]
struct Task {
    strategy: String,
    started_ns: u64,
    finished_ns: Option<u64>,
    outcome: String,
}

pub(crate) fn section(folder: &Path, summary: &Summary) -> Result<String, ReportError> {
    let [Some(least), Some(median), Some(p99), Some(most)] =
        ["min", "p50", "p99", "max"].map(|it| summary.metric(&format!("tasks.{it}_time_s")))
    else {
        return Ok(String::new());
    };
    // A few slow tasks would squeeze all the others into one bin.
    let end = most.min(p99 + (p99 - least) / 4.0);
    let width = if end > least { (end - least) / BINS as f64 } else { least.max(1e-6) / 200.0 };
    let (mut strategies, mut beyond) = (BTreeMap::<String, [u64; BINS]>::new(), 0u64);
    table::each(folder, "tasks.csv", "strategy", |task: Task| {
        let counts = task.started_ns >= summary.warmup_ns && task.outcome != "failed";
        let Some(time) = task
            .finished_ns
            .filter(|_| counts)
            .map(|end| end.saturating_sub(task.started_ns) as f64 / 1e9)
        else {
            return;
        };
        if time > end {
            beyond += 1;
        } else if strategies.len() < SERIES_LIMIT {
            strategies.entry(task.strategy).or_insert([0; BINS])
                [(((time - least) / width) as usize).min(BINS - 1)] += 1;
        }
    })?;

    let ((scale, unit), edge) = (time_unit(end), |bin: usize| least + bin as f64 * width);
    let totals = (0..BINS).map(|bin| strategies.values().map(|bins| bins[bin]).sum::<u64>() as f64);
    let x = Scale::around([least / scale, end / scale].into_iter());
    let (mut chart, mut below) =
        (Chart::new(x, Scale::around(totals.chain([0.0, 5.0])), 380.0), [0.0; BINS]);
    for (series, bins) in strategies.values().enumerate() {
        for (bin, &count) in bins.iter().enumerate().filter(|(_, count)| **count > 0) {
            let corners = [
                (edge(bin) / scale, below[bin]),
                (edge(bin + 1) / scale, below[bin] + count as f64),
            ];
            chart.block(
                series,
                corners,
                &format!(
                    "{} from {} to {}",
                    grouped(count),
                    seconds(edge(bin)),
                    seconds(edge(bin + 1))
                ),
            );
            below[bin] += count as f64;
        }
    }
    let tail = (beyond > 0).then(|| {
        format!(" Off the chart are {} more, of up to {}.", grouped(beyond), seconds(most))
    });
    let caption = format!(
        "Completed tasks by their time. The median is {}.{}",
        seconds(median),
        tail.unwrap_or_default()
    );
    let body = html::legend(strategies.keys().map(String::as_str))
        + &chart.finish("Task times", &format!("time ({unit})"));
    Ok(html::section("times", "", "Task times", &caption, &body))
}
