//! A chart for each series that models have recorded, with a line for each model.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use crate::cell::Cell;
use crate::chart::{Chart, SERIES_LIMIT, Scale};
use crate::curves::{self, Curve, Shape};
use crate::html::{self, legend, name};
use crate::numbers::time_unit;
use crate::run::Summary;
use crate::{ReportError, table};

const SERIES_SHOWN: usize = 12;
/// Of a series of words, for each model.
const CHANGES_SHOWN: usize = 60;

#[derive(Deserialize)]
struct Row {
    time_ns: u64,
    model: String,
    series: String,
    value: String,
    unit: String,
}

/// What one model has recorded under one name.
#[derive(Default)]
struct Line {
    numbers: Curve,
    /// Each with the time that it began.
    words: Vec<(u64, String)>,
}

pub(crate) fn section(folder: &Path, summary: &Summary) -> Result<String, ReportError> {
    let (mut all, mut is_cut) = (BTreeMap::<String, BTreeMap<String, Line>>::new(), false);
    table::each(folder, "series.csv", "series", |row: Row| {
        if row.value.is_empty() {
            return;
        }
        let title = if row.unit.is_empty() {
            row.series
        } else {
            format!("{} in {}", row.series, row.unit)
        };
        let lines = all.entry(title).or_default();
        let line = lines.entry(row.model).or_default();
        match Cell::of(&row.value).number() {
            Some(number) => line.numbers.add((row.time_ns, number), summary.end_ns),
            None if line.words.len() > CHANGES_SHOWN
                || line.words.last().is_some_and(|it| it.1 == row.value) => {}
            None => line.words.push((row.time_ns, row.value)),
        }
        is_cut |= lines.len() > SERIES_LIMIT && lines.pop_last().is_some();
        is_cut |= all.len() > SERIES_SHOWN && all.pop_last().is_some();
    })?;
    if all.is_empty() {
        return Ok(String::new());
    }
    let charts = all.iter().map(|(title, lines)| {
        let numbers = lines.iter().filter(|line| !line.1.numbers.is_empty());
        let curves: Vec<_> = numbers.clone().map(|line| &line.1.numbers).enumerate().collect();
        let shape =
            if curves.iter().all(|it| it.1.is_whole()) { Shape::Steps } else { Shape::Straight };
        let body = match curves.is_empty() {
            true => bands(title, lines, summary.end_ns),
            false => {
                legend(numbers.map(|line| line.0.as_str())) + &curves::chart(title, &curves, shape)
            }
        };
        format!("<div><h3>{}</h3>{body}</div>", name(title))
    });
    let caption = match is_cut {
        true => {
            format!("Up to {SERIES_SHOWN} series and {SERIES_LIMIT} models of those in series.csv.")
        }
        false => "From series.csv.".into(),
    };
    let body = format!("<div class=\"charts\">{}</div>", charts.collect::<String>());
    Ok(html::section("series", "wide", "Over time", &caption, &body))
}

/// A band for each model, in which each word has a colour. One that names a colour gets that.
fn bands(title: &str, lines: &BTreeMap<String, Line>, end_ns: u64) -> String {
    const COLOURS: [&str; SERIES_LIMIT] =
        ["blue", "orange", "green", "pink", "purple", "yellow", "red", "grey"];
    let cuts = lines.values().filter_map(|line| line.words.get(CHANGES_SHOWN));
    let end = cuts.map(|cut| cut.0).min().unwrap_or(end_ns);
    let (seconds, unit) = time_unit(end as f64 / 1e9);
    let time = |nanos: u64| nanos.min(end) as f64 / 1e9 / seconds;
    let y = Scale::labelled(
        lines.keys().enumerate().map(|(row, model)| (-(row as f64), model.clone())).collect(),
    );
    let (rows, mut colours) = (lines.len() as f64, Vec::<(usize, &str)>::new());
    let mut chart = Chart::new(
        Scale::around([0.0, time(end)].into_iter()),
        y.spanning(0.5 - rows, 0.5),
        52.0 + 36.0 * rows,
    );
    for (row, line) in lines.values().enumerate() {
        let ends = line.words.iter().skip(1).map(|next| next.0).chain([end]);
        for ((from, word), to) in line.words.iter().zip(ends).filter(|it| it.0.0 < end) {
            let known = colours.iter().find(|known| known.1 == word).map(|known| known.0);
            let colour = known
                .or(COLOURS.iter().position(|it| it == word))
                .unwrap_or(colours.len() % SERIES_LIMIT);
            colours.extend(known.is_none().then_some((colour, word.as_str())));
            chart.block(
                colour,
                [(time(*from), -(row as f64) - 0.35), (time(to), 0.35 - row as f64)],
                word,
            );
        }
    }
    html::keyed(colours.into_iter().take(SERIES_LIMIT))
        + &chart.finish(title, &format!("time in {unit}"))
}
