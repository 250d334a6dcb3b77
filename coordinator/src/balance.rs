//! Noticing that a node stays overloaded.

use std::time::{Duration, Instant};

use itinera_protocol::{NodeId, Usage};

/// The nodes' work is compared over periods of at least this length.
const PERIOD: Duration = Duration::from_secs(1);
/// A node is overloaded if it works for this much of a period, and this much more than the mean.
const BUSY: f64 = 0.6;
const EXCESS: f64 = 1.25;
/// For so many periods in a row, at first. That doubles with each relief, so that none is repeated
/// for ever in vain.
const PATIENCE: u32 = 3;
/// Hosts move only when an overload has lasted so many times as long as a checkpoint takes.
const LASTED_PER_COST: u32 = 10;

pub(crate) struct Scales {
    /// Each node's seconds of work at the start of the period, if it had reported by then, and now.
    working: Vec<(Option<f64>, f64)>,
    windows: u64,
    since: Instant,
    overload: Option<Overload>,
    patience: u32,
}

#[derive(Clone, Copy)]
struct Overload {
    node: usize,
    periods: u32,
    /// The windows that had been run when it was noticed.
    windows: u64,
}

impl Default for Scales {
    fn default() -> Self {
        Self {
            working: Vec::new(),
            windows: 0,
            since: Instant::now(),
            overload: None,
            patience: PATIENCE,
        }
    }
}

impl Scales {
    pub(crate) fn begin(&mut self, nodes: usize) {
        *self =
            Self { working: vec![(None, 0.0); nodes], patience: self.patience, ..Self::default() };
    }

    pub(crate) fn weigh(&mut self, node: NodeId, usage: &Usage) {
        let (before, now) = &mut self.working[node.index()];
        (*before, *now) = (before.or(Some(usage.working_s)), usage.working_s);
        self.windows = self.windows.max(usage.windows);
        if self.since.elapsed() >= PERIOD {
            let length = std::mem::replace(&mut self.since, Instant::now()).elapsed();
            self.close_period(length);
        }
    }

    fn close_period(&mut self, length: Duration) {
        let worked = |(before, now): &mut (Option<f64>, f64)| {
            before.as_mut().map_or(0.0, |before| *now - std::mem::replace(before, *now))
        };
        let worked: Vec<_> = self.working.iter_mut().map(worked).collect();
        let least = (BUSY * length.as_secs_f64())
            .max(EXCESS * worked.iter().sum::<f64>() / worked.len() as f64);
        let busiest = (0..worked.len()).max_by(|&a, &b| worked[a].total_cmp(&worked[b]));
        self.overload = busiest.filter(|&node| worked[node] > least).map(|node| {
            // Of several that are overloaded, the busiest may change from one period to the next.
            match self.overload.filter(|overload| worked[overload.node] > least) {
                Some(overload) => Overload { periods: overload.periods + 1, ..overload },
                None => Overload { node, periods: 1, windows: self.windows },
            }
        });
    }

    /// Whether a node has been overloaded lately, so that the hosts should be timed.
    pub(crate) fn is_tipped(&self) -> bool {
        self.overload.is_some()
    }

    /// Whether that has gone on for long enough. Moving hosts takes a checkpoint of this `cost`.
    pub(crate) fn calls_for_relief(&self, cost: Duration) -> bool {
        self.overload.is_some_and(|it| {
            it.periods >= self.patience && PERIOD * it.periods >= cost * LASTED_PER_COST
        })
    }

    /// Notes that relief is tried. Returns the windows over which the hosts were timed.
    pub(crate) fn relieve(&mut self) -> u64 {
        self.patience = self.patience.saturating_mul(2);
        self.overload.take().map_or(0, |overload| self.windows - overload.windows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether relief is called for after each period, in which two nodes work for so many seconds.
    fn calls(scales: &mut Scales, periods: &[[f64; 2]]) -> Vec<bool> {
        let call = |seconds: &[f64; 2]| {
            scales.working = seconds.iter().map(|&seconds| (Some(0.0), seconds)).collect();
            scales.close_period(PERIOD);
            scales.calls_for_relief(Duration::ZERO)
        };
        periods.iter().map(call).collect()
    }

    #[test]
    fn only_a_node_that_stays_both_busy_and_ahead_is_relieved() {
        let (uneven, swapped, even, idle) = ([0.9, 0.3], [0.3, 0.9], [0.9, 0.8], [0.3, 0.0]);
        let mut scales = Scales::default();
        let never = [uneven, uneven, swapped, swapped, even, uneven, uneven, idle];
        assert_eq!(calls(&mut scales, &never), [false; 8]);
        assert_eq!(calls(&mut scales, &[uneven; 3]), [false, false, true]);
        assert!(!scales.calls_for_relief(Duration::from_secs(1)));
        scales.relieve();
        assert_eq!(calls(&mut scales, &[uneven; 6]), [false, false, false, false, false, true]);
    }
}
