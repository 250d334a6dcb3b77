//! The Gantt chart: the first jobs of each enterprise, in a band for each operation.

use std::collections::{BTreeMap, BinaryHeap};
use std::path::Path;

use crate::ReportError;
use crate::chart::{Chart, SERIES_LIMIT, Scale};
use crate::html::section;
use crate::numbers::{grouped, significant, time_unit};
use crate::run::Summary;
use crate::schedule::{self, Stretch};

const ENTERPRISES_SHOWN: usize = 3;
const BARS_SHOWN: usize = 160;
const OPERATIONS_SHOWN: usize = 30;
/// The last colour is for all that is not work.
const GREY: usize = SERIES_LIMIT - 1;

pub(crate) fn sections(folder: &Path, summary: &Summary) -> Result<String, ReportError> {
    // For each enterprise, how many stretches it has, and the earliest of them.
    let mut enterprises = BTreeMap::<String, (usize, BinaryHeap<Stretch>)>::new();
    schedule::each(folder, |stretch| {
        if stretch.end_ns > stretch.start_ns.max(summary.warmup_ns) {
            let (count, first) = enterprises.entry(stretch.enterprise.clone()).or_default();
            *count += 1;
            first.push(stretch);
            (first.len() > BARS_SHOWN).then(|| first.pop());
            (enterprises.len() > ENTERPRISES_SHOWN).then(|| enterprises.pop_last());
        }
    })?;
    let sections = enterprises.into_iter().enumerate().map(|(index, (enterprise, (count, first)))| {
        let (title, stretches) = (format!("Schedule of {enterprise}"), first.into_sorted_vec());
        let (chart, shown) = chart(&title, &stretches, count > stretches.len());
        let caption = format!(
            "The first {shown} of {} stretches in schedule.csv. An order keeps its colour, and grey is the time that an interruption costs.",
            grouped(count)
        );
        section(&format!("gantt-{index}"), "wide", &title, &caption, &chart)
    });
    Ok(sections.collect())
}

/// The chart and the number of its bars. If `is_cut`, it ends where bars would begin to be missing.
fn chart(title: &str, stretches: &[Stretch], is_cut: bool) -> (String, usize) {
    // Each band has lanes, in which no two bars overlap.
    let mut bands = Vec::<(&str, Vec<Vec<&Stretch>>)>::new();
    for stretch in stretches {
        let band = bands.iter().position(|band| band.0 == stretch.operation).unwrap_or(bands.len());
        if band == bands.len() {
            bands.push((&stretch.operation, Vec::new()));
        }
        let lanes = &mut bands[band].1;
        match lanes
            .iter_mut()
            .find(|lane| lane.last().is_none_or(|last| last.end_ns <= stretch.start_ns))
        {
            Some(lane) => lane.push(stretch),
            None => lanes.push(vec![stretch]),
        }
    }
    bands.truncate(OPERATIONS_SHOWN);
    let (first, last) = (stretches[0].start_ns, stretches[stretches.len() - 1].start_ns);
    let end = if is_cut && last > first {
        last
    } else {
        stretches.iter().map(|it| it.end_ns).max().unwrap_or(last)
    };
    let (seconds, unit) = time_unit((end - first) as f64 / 1e9);
    let time = |nanos: u64| nanos as f64 / 1e9 / seconds;

    let lanes: usize = bands.iter().map(|band| band.1.len()).sum();
    let (lane_height, mut top, mut places) =
        ((420.0 / lanes as f64).clamp(4.0, 20.0), 0.0, Vec::new());
    for (_, lanes) in &bands {
        let height = (lane_height * lanes.len() as f64 + 8.0).max(22.0);
        places.push((top - height / 2.0, height));
        top -= height;
    }
    let y = Scale::labelled(
        bands.iter().zip(&places).map(|(band, place)| (place.0, band.0.into())).collect(),
    );
    let mut chart = Chart::new(
        Scale::around([time(first), time(end)].into_iter()),
        y.spanning(top, 0.0),
        52.0 - top,
    )
    .wide();
    let mut shown = 0;
    for ((_, lanes), (middle, height)) in bands.iter().zip(places) {
        chart.divide(middle - height / 2.0);
        for (index, stretch) in lanes
            .iter()
            .enumerate()
            .flat_map(|(index, lane)| lane.iter().map(move |it| (index, it)))
        {
            let top = middle + lane_height * (lanes.len() as f64 / 2.0 - index as f64);
            let colour =
                if stretch.is_work() { stretch.order.unwrap_or(0) as usize % GREY } else { GREY };
            let [from, to] =
                [stretch.start_ns, stretch.end_ns].map(|nanos| significant(time(nanos), 5));
            let corners = [
                (time(stretch.start_ns), top - lane_height + 1.0),
                (time(stretch.end_ns.min(end)), top),
            ];
            chart.block(
                colour,
                corners,
                &format!("{}, from {from} to {to} {unit}", stretch.title()),
            );
            shown += 1;
        }
    }
    (chart.finish(title, &format!("time in {unit}")), shown)
}
