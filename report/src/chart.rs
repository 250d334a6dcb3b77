//! Charts with two axes, in SVG.

use crate::html::{Text, clipped, name};
use crate::numbers::significant;

const WIDTH: f64 = 560.0;
const FULL_WIDTH: f64 = 1160.0;
const CHARACTER: f64 = 7.0;
const LABEL_LIMIT: usize = 18;
/// There is a colour for each.
pub(crate) const SERIES_LIMIT: usize = 8;

/// A range of values, with labels at some of them.
pub(crate) struct Scale {
    low: f64,
    high: f64,
    ticks: Vec<(f64, String)>,
}

impl Scale {
    /// One of round numbers, that holds all these values.
    pub(crate) fn around(values: impl Iterator<Item = f64>) -> Self {
        let finite = values.filter(|value| value.is_finite());
        let (low, high) = finite
            .map(|value| (value, value))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
            .unwrap_or((0.0, 1.0));
        let room = if high - low > high.abs() * 1e-6 {
            0.0
        } else if high == 0.0 {
            1.0
        } else {
            high.abs() / 10.0
        };
        let (low, high) = (if low == 0.0 { low } else { low - room }, high + room);
        let decade = 10f64.powf(((high - low) / 6.0).log10().floor());
        let step = decade
            * [1.0, 2.0, 5.0]
                .into_iter()
                .find(|it| it * decade * 6.0 >= high - low)
                .unwrap_or(10.0);
        let (first, last) = ((low / step).floor(), (high / step).ceil());
        let (unit, suffix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
            .into_iter()
            .find(|it| step >= it.0)
            .unwrap_or((1.0, ""));
        let label =
            |value: f64| significant(value / unit, 9) + if value == 0.0 { "" } else { suffix };
        let ticks =
            (0..=(last - first).min(10.0) as u32).map(|tick| (first + f64::from(tick)) * step);
        Self {
            low: first * step,
            high: last * step,
            ticks: ticks.map(|value| (value, label(value))).collect(),
        }
    }

    /// One with these labels, and a little room at each end.
    pub(crate) fn labelled(mut ticks: Vec<(f64, String)>) -> Self {
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (low, high) =
            (ticks.first().map_or(0.0, |tick| tick.0), ticks.last().map_or(0.0, |tick| tick.0));
        let room = if high > low { (high - low) * 0.06 } else { 1.0 };
        let ticks =
            ticks.into_iter().map(|(at, label)| (at, clipped(&label, LABEL_LIMIT))).collect();
        Self { low: low - room, high: high + room, ticks }
    }

    /// The same, with room for a range of values.
    pub(crate) fn spanning(self, low: f64, high: f64) -> Self {
        Self { low, high, ..self }
    }

    fn share(&self, value: f64) -> f64 {
        Some((value - self.low) / (self.high - self.low))
            .filter(|share| share.is_finite())
            .unwrap_or(0.0)
    }
}

pub(crate) struct Chart {
    x: Scale,
    y: Scale,
    left: f64,
    width: f64,
    height: f64,
    marks: String,
}

fn width_of(label: &str) -> f64 {
    CHARACTER * label.chars().count() as f64
}

impl Chart {
    pub(crate) fn new(x: Scale, y: Scale, height: f64) -> Self {
        let left = 14.0 + y.ticks.iter().map(|tick| width_of(&tick.1)).fold(24.0, f64::max);
        Self { x, y, left, width: WIDTH, height, marks: String::new() }
    }

    /// For a section that is as wide as the page.
    pub(crate) fn wide(self) -> Self {
        Self { width: FULL_WIDTH, ..self }
    }

    fn at(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (
            self.left + self.x.share(x) * (self.width - 20.0 - self.left),
            10.0 + (1.0 - self.y.share(y)) * (self.height - 52.0),
        )
    }

    pub(crate) fn line(&mut self, series: usize, points: impl Iterator<Item = (f64, f64)>) {
        let points: Vec<_> =
            points.map(|point| self.at(point)).map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
        self.marks += &format!(
            "<polyline class=\"line s{}\" points=\"{}\"/>",
            series % SERIES_LIMIT,
            points.join(" ")
        );
    }

    /// A rule across the whole chart.
    pub(crate) fn divide(&mut self, y: f64) {
        let y = self.at((0.0, y)).1;
        self.marks += &format!("<path class=\"idle\" d=\"M0 {y:.1}H{}\"/>", self.width - 20.0);
    }

    /// A mean, with its interval if it has one.
    pub(crate) fn point(
        &mut self,
        series: usize,
        point: (f64, f64),
        interval: Option<(f64, f64)>,
        tip: &str,
    ) {
        if let Some((low, high)) = interval {
            let [(x, low), (_, high)] = [low, high].map(|end| self.at((point.0, end)));
            self.marks += &format!(
                "<path class=\"line interval s{series}\" d=\"M{:.1} {low:.1}h10h-5V{high:.1}h-5h10\"/>",
                x - 5.0
            );
        }
        let (x, y) = self.at(point);
        self.marks += &format!(
            "<circle class=\"mark s{series}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\"><title>{}</title></circle>",
            name(tip)
        );
    }

    /// A box between its lower left and its upper right corner.
    pub(crate) fn block(&mut self, series: usize, corners: [(f64, f64); 2], tip: &str) {
        let [(left, bottom), (right, top)] = corners.map(|corner| self.at(corner));
        let (width, height) = ((right - left - 1.0).max(1.0), (bottom - top).max(0.0));
        self.marks += &format!(
            "<rect class=\"mark s{series}\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\"><title>{}</title></rect>",
            name(tip)
        );
    }

    /// A label that would run into the one before it is left out.
    pub(crate) fn finish(self, title: &str, x_title: &str) -> String {
        let (left, width, height, mut axes) = (self.left, self.width, self.height, String::new());
        for (value, label) in &self.y.ticks {
            let y = self.at((0.0, *value)).1;
            axes += &format!("<path class=\"grid\" d=\"M{left} {y:.1}H{}\"/>", width - 20.0);
            axes += &format!(
                "<text x=\"{}\" y=\"{:.1}\" text-anchor=\"end\">{}</text>",
                left - 6.0,
                y + 4.0,
                Text(label)
            );
        }
        let mut taken = f64::MIN;
        for (value, label) in &self.x.ticks {
            let (x, half) = (self.at((*value, 0.0)).0, width_of(label) / 2.0);
            if x - half > taken {
                taken = x + half + 4.0;
                axes += &format!("<path class=\"grid\" d=\"M{x:.1} 10V{}\"/>", height - 38.0);
                axes += &format!(
                    "<text x=\"{:.1}\" y=\"{}\" text-anchor=\"middle\">{}</text>",
                    x.min(width - half),
                    height - 24.0,
                    Text(label)
                );
            }
        }
        format!(
            "<svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{}\">{axes}{}<text x=\"{}\" y=\"{}\" text-anchor=\"middle\">{}</text></svg>\n",
            name(title),
            self.marks,
            (left + width - 20.0) / 2.0,
            height - 5.0,
            Text(clipped(x_title, 70))
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_has_round_ticks_around_its_values() {
        let labels = |values: &[f64]| {
            Scale::around(values.iter().copied())
                .ticks
                .into_iter()
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(&[0.12, 0.57]), "0.1 0.2 0.3 0.4 0.5 0.6");
        assert_eq!(labels(&[0.0, 23_000.0]), "0 5k 10k 15k 20k 25k");
        assert_eq!(labels(&[10.0]), "9 9.5 10 10.5 11");
        assert_eq!(labels(&[f64::NAN]), labels(&[0.0]));
    }
}
