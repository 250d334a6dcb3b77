//! A first-come, first-served queue in front of identical servers, and what it measures of itself.

use std::collections::VecDeque;
use std::num::NonZeroU32;

use itinera_kernel::{Context, Distribution, Duration, Results, Time, Value};
use itinera_scenario::{ScenarioError, Setup};
use serde::{Deserialize, Serialize};

use crate::gauge::{Gauge, measured_nanos};
use crate::outages::{OfflineKeys, Outages};

/// Part of an aggregate's state. A job that is being served is one of that aggregate's timers,
/// which fires when the service ends. While the host is offline no service starts or ends.
#[derive(Serialize, Deserialize)]
pub(crate) struct Queue<Job> {
    service: Distribution,
    servers: u32,
    idle_servers: u32,
    limit: Option<u32>,
    outages: Outages,
    /// Each with the time that it came.
    waiting: VecDeque<(Time, Job)>,
    tally: Tally,
}

/// Sums over the time from the warm-up to the end of the run. Times are in nanoseconds.
#[derive(Default, Serialize, Deserialize)]
struct Tally {
    until: u64,
    served: u64,
    turned_away: u64,
    busy: u128,
    waited: u128,
    length: Gauge,
}

/// What a queue has measured.
pub(crate) struct Load {
    pub(crate) served: u64,
    pub(crate) turned_away: u64,
    pub(crate) utilisation: f64,
    pub(crate) mean_queue: f64,
    pub(crate) max_queue: u64,
    pub(crate) mean_wait_s: f64,
}

impl<Job> Queue<Job> {
    pub(crate) fn new(
        service: Distribution,
        servers: Option<NonZeroU32>,
        limit: Option<u32>,
        offline: Option<OfflineKeys>,
        setup: &Setup,
    ) -> Result<Self, ScenarioError> {
        let outages = Outages::new(offline, setup)?;
        let servers = servers.map_or(1, NonZeroU32::get);
        let tally =
            Tally { until: setup.until().map_or(u64::MAX, Time::as_nanos), ..Tally::default() };
        Ok(Self {
            service,
            servers,
            idle_servers: servers,
            limit,
            outages,
            waiting: VecDeque::new(),
            tally,
        })
    }

    /// Whether a job that comes now must be turned away, which is then counted.
    pub(crate) fn turns_away<T>(&mut self, ctx: &Context<T>) -> bool {
        let is_full = self.idle_servers == 0
            && self.limit.is_some_and(|limit| self.waiting.len() >= limit as usize);
        self.tally.turned_away += u64::from(is_full && ctx.now() >= ctx.warmup());
        is_full
    }

    pub(crate) fn join<T: Value + From<Job>>(&mut self, job: Job, ctx: &mut Context<T>) {
        if self.idle_servers == 0 {
            self.tally.length.pass(self.waiting.len() as u64, ctx.now(), ctx.warmup());
            self.waiting.push_back((ctx.now(), job));
        } else {
            self.idle_servers -= 1;
            self.serve(ctx.now(), job, ctx);
        }
    }

    /// Takes a job whose timer has fired, and gives it back if it is done.
    pub(crate) fn release<T: Value + From<Job>>(
        &mut self,
        job: Job,
        ctx: &mut Context<T>,
    ) -> Option<Job> {
        if let Some(left) = self.outages.left(ctx) {
            ctx.schedule(job.into(), left);
            return None;
        }
        match self.waiting.pop_front() {
            Some((came, next)) => {
                self.tally.length.pass(self.waiting.len() as u64 + 1, ctx.now(), ctx.warmup());
                self.serve(came, next, ctx);
            }
            None => self.idle_servers += 1,
        }
        Some(job)
    }

    fn serve<T: Value + From<Job>>(&mut self, came: Time, job: Job, ctx: &mut Context<T>) {
        let (pause, service) =
            (self.outages.left(ctx).unwrap_or(Duration::ZERO), self.service.draw(ctx.random()));
        let (start, tally) =
            (ctx.now().as_nanos().saturating_add(pause.as_nanos()), &mut self.tally);
        let (end, warmup) = (start.saturating_add(service.as_nanos()), ctx.warmup().as_nanos());
        tally.busy += u128::from(end.min(tally.until).saturating_sub(start.max(warmup)));
        if (warmup..tally.until).contains(&start) {
            tally.served += 1;
            tally.waited += u128::from(start - came.as_nanos());
        }
        ctx.schedule(job.into(), pause.saturating_add(service));
    }

    /// What it has measured, at the end of the run.
    pub(crate) fn load(&self, results: &Results) -> Load {
        let Tally { served, turned_away, busy, waited, length, .. } = self.tally;
        let (mean_queue, max_queue) = length.finish(self.waiting.len() as u64, results);
        // A run that is stopped may cut a service short, which has been counted in full.
        let utilisation =
            (busy as f64 / (measured_nanos(results) * f64::from(self.servers))).min(1.0);
        let mean_wait_s = waited as f64 / (1e9 * served.max(1) as f64);
        Load { served, turned_away, utilisation, mean_queue, max_queue, mean_wait_s }
    }

    /// The same, and records the metrics of a group such as `suppliers`.
    pub(crate) fn finish(&self, group: &str, results: &mut Results) -> Load {
        let load = self.load(results);
        results.observe(&format!("{group}.utilisation"), load.utilisation);
        results.count(&format!("{group}.turned_away"), load.turned_away);
        load
    }
}
