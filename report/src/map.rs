//! The network map: sites by their hosts, and links by their traffic.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::f64::consts::TAU;
use std::path::Path;

use serde::Deserialize;

use crate::html::{self, Text, clipped, name};
use crate::numbers::{bytes, grouped};
use crate::{ReportError, table};

const SIZE: (f64, f64) = (560.0, 400.0);
const MARGIN: f64 = 30.0;
const SITES_SHOWN: usize = 1000;
const LINKS_SHOWN: usize = 2000;
const LABELS_SHOWN: usize = 24;

#[derive(Deserialize)]
struct Site {
    site: String,
    label: String,
    latitude: Option<f64>,
    longitude: Option<f64>,
    hosts: u32,
    bytes_within: f64,
}

#[derive(Deserialize)]
struct Link {
    from: String,
    to: String,
    bytes: f64,
}

type Point = (f64, f64);
/// The bytes between two sites, both ways together.
type Flows = Vec<((usize, usize), f64)>;

pub(crate) fn section(folder: &Path) -> Result<String, ReportError> {
    let mut sites: Vec<Site> = table::all(folder, "network-sites.csv", "bytes_within")?;
    if sites.is_empty() {
        return Ok(String::new());
    }
    sites.sort_by_key(|site| Reverse(site.hosts));
    let (all_sites, mut flows) = (sites.len(), BTreeMap::new());
    sites.truncate(SITES_SHOWN);
    let index: HashMap<_, _> =
        sites.iter().enumerate().map(|(index, site)| (site.site.as_str(), index)).collect();
    table::each(folder, "network-links.csv", "latency_ns", |link: Link| {
        if let (Some(&from), Some(&to)) =
            (index.get(link.from.as_str()), index.get(link.to.as_str()))
        {
            *flows.entry((from.min(to), from.max(to))).or_insert(0.0) += link.bytes;
        }
    })?;
    let mut flows: Flows = flows.into_iter().collect();
    flows.sort_by(|a, b| b.1.total_cmp(&a.1));
    let is_cut = all_sites > SITES_SHOWN || flows.len() > LINKS_SHOWN;
    flows.truncate(LINKS_SHOWN);

    let most = flows
        .iter()
        .map(|flow| flow.1)
        .chain(sites.iter().map(|site| site.bytes_within))
        .fold(0.0, f64::max);
    let caption = format!(
        "A circle grows with its hosts, and a line with its traffic, up to {}. A loop is traffic within.{}",
        bytes(most),
        if is_cut { " Only the largest sites and the busiest links are shown." } else { "" }
    );
    Ok(html::section("map", "", "Network", &caption, &draw(&sites, &flows, most)))
}

/// Sites lie at their coordinates, or else near their neighbours. If none has any, they form a ring.
fn lay_out(sites: &[Site], flows: &Flows) -> Vec<Point> {
    let known = || {
        sites.iter().map(|site| {
            site.longitude.zip(site.latitude).filter(|(x, y)| x.is_finite() && y.is_finite())
        })
    };
    let ring = |index: usize| (TAU * index as f64 / sites.len() as f64).sin_cos();
    let count = known().flatten().count();
    if count == 0 {
        return fit((0..sites.len()).map(|index| (1.4 * ring(index).0, -ring(index).1)).collect());
    }
    let squeeze = (known().flatten().map(|point| point.1).sum::<f64>() / count as f64)
        .to_radians()
        .cos()
        .max(0.2);
    let mut fitted = fit(known().flatten().map(|(x, y)| (x * squeeze, -y)).collect()).into_iter();
    let mut points: Vec<_> = known().map(|point| point.and_then(|_| fitted.next())).collect();
    for _ in 0..20 {
        for (from, to) in flows.iter().flat_map(|&((a, b), _)| [(a, b), (b, a)]) {
            let (across, down) = (to as f64 * 2.4).sin_cos();
            let beside = |(x, y): Point| {
                (
                    (x + 16.0 * across).clamp(8.0, SIZE.0 - 8.0),
                    (y + 16.0 * down).clamp(8.0, SIZE.1 - 8.0),
                )
            };
            points[to] = points[to].or(points[from].map(beside));
        }
    }
    let aside = |index: usize| {
        (MARGIN + (SIZE.0 - 2.0 * MARGIN) * index as f64 / sites.len() as f64, SIZE.1 - 8.0)
    };
    points
        .into_iter()
        .enumerate()
        .map(|(index, point)| point.unwrap_or_else(|| aside(index)))
        .collect()
}

/// Moves and scales points to fill the picture.
fn fit(points: Vec<Point>) -> Vec<Point> {
    let span = |of: fn(&Point) -> f64| {
        let (low, high) = points
            .iter()
            .map(of)
            .fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        ((low + high) / 2.0, (high - low).max(1e-6))
    };
    let ((x, width), (y, height)) = (span(|point| point.0), span(|point| point.1));
    let zoom = ((SIZE.0 - 2.0 * MARGIN) / width).min((SIZE.1 - 2.0 * MARGIN) / height);
    points
        .iter()
        .map(|point| (SIZE.0 / 2.0 + (point.0 - x) * zoom, SIZE.1 / 2.0 + (point.1 - y) * zoom))
        .collect()
}

fn draw(sites: &[Site], flows: &Flows, most: f64) -> String {
    let (points, mut svg) = (lay_out(sites, flows), String::new());
    let largest = (60.0 / (sites.len() as f64).sqrt()).clamp(2.5, 14.0);
    let radius = |site: &Site| {
        (largest * (f64::from(site.hosts) / f64::from(sites[0].hosts.max(1))).sqrt()).max(1.8)
    };
    let stroke = |amount: f64| {
        let class = if amount > 0.0 { "link" } else { "idle" };
        format!("class=\"{class}\" stroke-width=\"{:.1}\"", 0.7 + 7.0 * amount / most.max(1.0))
    };
    let short = |site: &Site| clipped(&site.label, 24);
    for &((a, b), amount) in flows.iter().rev() {
        let ((x1, y1), (x2, y2), tip) = (
            points[a],
            points[b],
            format!("{} and {}: {}", short(&sites[a]), short(&sites[b]), bytes(amount)),
        );
        svg += &format!(
            "<path {} d=\"M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}\"><title>{}</title></path>\n",
            stroke(amount),
            Text(tip)
        );
    }
    for (site, (x, y)) in sites.iter().zip(&points) {
        if site.bytes_within > most / 50.0 {
            svg += &format!(
                "<circle {} fill=\"none\" cx=\"{x:.1}\" cy=\"{:.1}\" r=\"11\"/>",
                stroke(site.bytes_within),
                y - 14.0
            );
        }
        let tip = format!(
            "{} (hosts: {}, within: {})",
            site.label,
            grouped(site.hosts),
            bytes(site.bytes_within)
        );
        let class = if site.hosts > 0 { "site" } else { "site empty" };
        svg += &format!(
            "<circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{:.1}\"><title>{}</title></circle>\n",
            radius(site),
            name(&tip)
        );
    }
    // Each is its middle, its base line and half its width. One that would cover another is left out.
    let mut labels: Vec<(f64, f64, f64)> = Vec::new();
    for (site, &(x, y)) in sites.iter().zip(&points) {
        let half = 3.6 * short(site).chars().count() as f64;
        let (x, y) = (x.clamp(half, SIZE.0 - half), (y + radius(site) + 12.0).min(SIZE.1 - 3.0));
        if labels.len() < LABELS_SHOWN
            && labels
                .iter()
                .all(|it| (it.0 - x).abs() > it.2 + half + 8.0 || (it.1 - y).abs() > 18.0)
        {
            labels.push((x, y, half));
            svg += &format!(
                "<text class=\"label\" x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"middle\">{}</text>\n",
                Text(short(site))
            );
        }
    }
    format!(
        "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"The network map\">\n{svg}</svg>",
        SIZE.0, SIZE.1
    )
}
