//! Values over the time of a run, thinned to what a chart can show.

use crate::chart::{Chart, Scale};
use crate::numbers::time_unit;

const BUCKETS: u128 = 240;

/// A time in nanoseconds, and a value.
type Point = (u64, f64);

/// Of each stretch of time it keeps the least, the greatest and the last, so no peak is lost.
#[derive(Default)]
pub(crate) struct Curve {
    buckets: Vec<(u128, [Point; 3])>,
}

impl Curve {
    /// Points come in order of time, in a run that ends at `end_ns`.
    pub(crate) fn add(&mut self, point: Point, end_ns: u64) {
        let bucket = u128::from(point.0.min(end_ns)) * BUCKETS / u128::from(end_ns.max(1));
        match self.buckets.last_mut() {
            _ if !point.1.is_finite() => {}
            Some((known, [least, most, last])) if *known >= bucket => {
                *least = if point.1 < least.1 { point } else { *least };
                *most = if point.1 > most.1 { point } else { *most };
                *last = point;
            }
            _ => self.buckets.push((bucket, [point; 3])),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.buckets.is_empty()
    }

    /// Whether it has only whole numbers, as a count has, which jumps from one to the next.
    pub(crate) fn is_whole(&self) -> bool {
        self.buckets.iter().flat_map(|bucket| bucket.1).all(|point| point.1.fract() == 0.0)
    }

    fn points(&self) -> Vec<Point> {
        let mut points: Vec<_> = self.buckets.iter().flat_map(|bucket| bucket.1).collect();
        points.sort_by_key(|point| point.0);
        points.dedup();
        points
    }
}

/// How points are joined.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Shape {
    Straight,
    /// A value holds until the next.
    Steps,
}

/// Each curve comes with its colour.
pub(crate) fn chart(title: &str, curves: &[(usize, &Curve)], shape: Shape) -> String {
    let curves: Vec<_> = curves.iter().map(|(colour, curve)| (*colour, curve.points())).collect();
    let points = || curves.iter().flat_map(|curve| &curve.1);
    let (seconds, unit) = time_unit(points().map(|point| point.0).max().unwrap_or(0) as f64 / 1e9);
    let time = |nanos: u64| nanos as f64 / 1e9 / seconds;
    let x = Scale::around(points().map(|point| time(point.0)).chain([0.0]));
    let mut chart = Chart::new(x, Scale::around(points().map(|point| point.1)), 230.0);
    for (colour, points) in &curves {
        let before = points.iter().take(1).chain(points).map(|point| point.1);
        let corners = points.iter().zip(before).flat_map(|(&(nanos, value), before)| {
            (shape == Shape::Steps && before != value)
                .then_some((time(nanos), before))
                .into_iter()
                .chain([(time(nanos), value)])
        });
        match points[..] {
            [(nanos, value)] => chart.point(*colour, (time(nanos), value), None, title),
            _ => chart.line(*colour, corners),
        }
    }
    chart.finish(title, &format!("time in {unit}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_is_thinned_and_keeps_its_peaks() {
        let mut curve = Curve::default();
        (0..100_000).for_each(|time| {
            curve.add((time, if time == 31_337 { -5.0 } else { (time % 7) as f64 }), 100_000)
        });
        let points = curve.points();
        assert!(
            points.len() <= 720
                && points.contains(&(31_337, -5.0))
                && points.ends_with(&[(99_999, 4.0)])
        );
    }
}
