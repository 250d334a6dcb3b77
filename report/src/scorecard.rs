//! The balanced scorecard of each enterprise, and its goals over time.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::curves::{self, Curve, Shape};
use crate::html::{self, name, section};
use crate::numbers::{or_absent, quantity};
use crate::run::Summary;
use crate::{ReportError, table};

const ENTERPRISES_SHOWN: usize = 3;
const GOALS_SHOWN: usize = 40;
const CHARTS_SHOWN: usize = 8;
const PERSPECTIVES: [(&str, &str); 4] = [
    ("finance", "Finance"),
    ("customer", "Customer"),
    ("process", "Process"),
    ("learning", "Learning"),
];
/// The value, the plan and the critical value, each with its colour.
const LINES: [(usize, &str); 3] = [(0, "value"), (2, "plan"), (6, "critical")];

#[derive(Default, Deserialize)]
struct Row {
    time_ns: u64,
    enterprise: String,
    goal: String,
    perspective: String,
    value: Option<f64>,
    start: Option<f64>,
    plan: Option<f64>,
    critical: Option<f64>,
    unit: String,
    zone: String,
    links: String,
}

#[derive(Default)]
struct Goal {
    last: Row,
    lines: [Curve; 3],
}

pub(crate) fn sections(folder: &Path, summary: &Summary) -> Result<String, ReportError> {
    let (mut enterprises, mut is_cut) = (BTreeMap::<String, BTreeMap<String, Goal>>::new(), false);
    table::each(folder, "goals.csv", "perspective", |row: Row| {
        let goals = enterprises.entry(row.enterprise.clone()).or_default();
        let goal = goals.entry(row.goal.clone()).or_default();
        for (line, value) in goal.lines.iter_mut().zip([row.value, row.plan, row.critical]) {
            value.into_iter().for_each(|value| line.add((row.time_ns, value), summary.end_ns));
        }
        goal.last = row;
        is_cut |= goals.len() > GOALS_SHOWN && goals.pop_last().is_some();
        is_cut |= enterprises.len() > ENTERPRISES_SHOWN && enterprises.pop_last().is_some();
    })?;
    let more = if is_cut { " More goals are in goals.csv." } else { "" };
    let caption = format!(
        "At the end of the run. Red is past the critical value, blue has reached the plan, and green lies between.{more}"
    );
    let sections = enterprises.iter().enumerate().map(|(index, (enterprise, goals))| {
        let cards: String =
            PERSPECTIVES.iter().map(|perspective| card(perspective, goals)).collect();
        let charts: String =
            goals.iter().take(CHARTS_SHOWN).map(|(title, goal)| chart(title, goal)).collect();
        let (cards, charts) = (
            format!("<div class=\"cards\">{cards}</div>"),
            format!("<div class=\"charts\">{charts}</div>"),
        );
        section(
            &format!("scorecard-{index}"),
            "wide",
            &format!("Balanced scorecard of {enterprise}"),
            &caption,
            &cards,
        ) + &section(
            &format!("goals-{index}"),
            "wide",
            &format!("Goals of {enterprise} over time"),
            "From goals.csv.",
            &(html::keyed(LINES.into_iter()) + &charts),
        )
    });
    Ok(sections.collect())
}

fn card((perspective, title): &(&str, &str), goals: &BTreeMap<String, Goal>) -> String {
    let goals: Vec<_> = goals
        .values()
        .map(|goal| &goal.last)
        .filter(|goal| goal.perspective == *perspective)
        .collect();
    let rows = goals.iter().map(|goal| {
        let shown =
            |value: Option<f64>| name(&or_absent(value, |value| quantity(value, &goal.unit)));
        let zone = ["red", "green", "blue"]
            .into_iter()
            .find(|zone| *zone == goal.zone)
            .unwrap_or("unknown");
        vec![
            name(&goal.goal),
            name(&goal.links),
            format!("<span class=\"zone {zone}\" title=\"{zone}\">{}</span>", shown(goal.value)),
            shown(goal.start),
            shown(goal.critical),
            shown(goal.plan),
        ]
    });
    let table = html::table(&["Goal", "Serves", "Value", "Start", "Critical", "Plan"], 2, rows);
    format!(
        "<div><h3>{title}</h3>{}</div>",
        if goals.is_empty() { "<p>No goals.</p>" } else { &table }
    )
}

fn chart(title: &str, goal: &Goal) -> String {
    let curves: Vec<_> =
        LINES.iter().zip(&goal.lines).map(|(line, curve)| (line.0, curve)).rev().collect();
    let unit = if goal.last.unit.is_empty() {
        String::new()
    } else {
        format!(" in {}", name(&goal.last.unit))
    };
    format!(
        "<div><h3>{}{unit}</h3>{}</div>",
        name(title),
        curves::chart(title, &curves, Shape::Steps)
    )
}
