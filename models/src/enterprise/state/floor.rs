//! The state of what works: steps, means, jobs and orders.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use itinera_kernel::{Duration, Random, Time};
use serde::{Deserialize, Serialize};

use super::holders::{Holders, Precedence};
use crate::enterprise::amount::Amount;
use crate::enterprise::design::{Need, Place, Rank, Task};
use crate::enterprise::family::{Family, Part};
use crate::expression::Value;

/// An order on its way through a junction.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) struct Passage {
    pub(in crate::enterprise) junction: usize,
    pub(in crate::enterprise) from: Option<Place>,
    /// Once it has been merged there: whether it goes on, as `Finished`, or how it ends.
    pub(in crate::enterprise) merged: Option<Outcome>,
    pub(in crate::enterprise) order: Order,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::enterprise) struct Floor {
    pub(in crate::enterprise) steps: Vec<StepState>,
    pub(in crate::enterprise) means: Vec<MeansState>,
    pub(in crate::enterprise) jobs: BTreeMap<u64, Job>,
    pub(in crate::enterprise) families: BTreeMap<u64, Family>,
    /// The orders that wait at a junction for those of its other streams.
    pub(in crate::enterprise) assembling: BTreeMap<(usize, Place), VecDeque<(Time, Order)>>,
    /// For each need, the tries that wait for it to be met.
    pub(in crate::enterprise) waiting: BTreeMap<Need, BTreeSet<(Task, Rank)>>,
    /// The steps whose queues are not empty, if any expression reads what accrues.
    pub(in crate::enterprise) queued: BTreeSet<usize>,
    pub(in crate::enterprise) jobs_made: u64,
    pub(in crate::enterprise) orders_made: u64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) struct StepState {
    /// Each with the time that it came.
    pub(in crate::enterprise) queue: BTreeMap<Rank, (Time, Order)>,
    /// Up to when the waiting in the queue has been booked.
    pub(in crate::enterprise) accrued: Time,
    /// If its condition reads the order: those that may meet it, and when each of some others may.
    pub(in crate::enterprise) candidates: BTreeSet<Rank>,
    pub(in crate::enterprise) sleeping: BTreeSet<(Time, Rank)>,
    pub(in crate::enterprise) jobs: BTreeSet<u64>,
    /// Those that have been interrupted.
    pub(in crate::enterprise) paused: BTreeMap<Rank, u64>,
    pub(in crate::enterprise) is_open: bool,
    /// The ticks of its clock that it has not acted on.
    pub(in crate::enterprise) due: u64,
    /// How many ticks or starts it has had, to compare with `times`.
    pub(in crate::enterprise) used: u64,
    pub(in crate::enterprise) times: u64,
    pub(in crate::enterprise) turn: u64,
    /// For what a start draws, and for its clock.
    pub(in crate::enterprise) random: Random,
    pub(in crate::enterprise) clock: Random,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) struct MeansState {
    pub(in crate::enterprise) count: u32,
    pub(in crate::enterprise) busy: u32,
    pub(in crate::enterprise) broken: BTreeSet<u32>,
    /// The units beyond the count: whether each is broken, and the time that is left until that turns.
    pub(in crate::enterprise) away: BTreeMap<u32, (bool, Duration)>,
    pub(in crate::enterprise) holders: Holders,
    /// For one unit and one nanosecond.
    pub(in crate::enterprise) run_cost: f64,
    pub(in crate::enterprise) idle_cost: f64,
    /// What one unit would have cost had it run from the start until `since`.
    pub(in crate::enterprise) meter: f64,
    /// What rounding has left of its idle cost.
    pub(in crate::enterprise) owed: f64,
    pub(in crate::enterprise) since: Time,
    pub(in crate::enterprise) random: Random,
}

impl StepState {
    pub(in crate::enterprise) fn new(random: Random, clock: Random) -> Self {
        let (queue, accrued, candidates, sleeping, jobs, paused) = Default::default();
        Self {
            queue,
            accrued,
            candidates,
            sleeping,
            jobs,
            paused,
            is_open: false,
            due: 0,
            used: 0,
            times: 0,
            turn: 0,
            random,
            clock,
        }
    }
}

impl MeansState {
    pub(in crate::enterprise) fn new(random: Random) -> Self {
        let (count, busy, broken, away, holders, run_cost, idle_cost, meter, owed, since) =
            Default::default();
        Self { count, busy, broken, away, holders, run_cost, idle_cost, meter, owed, since, random }
    }

    pub(in crate::enterprise) fn free(&self) -> u32 {
        self.count.saturating_sub(self.busy + self.broken.len() as u32)
    }
}

/// So many units of each of some means.
pub(in crate::enterprise) type Units = Vec<(usize, u32)>;

/// One run of a step.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) struct Job {
    pub(in crate::enterprise) step: usize,
    pub(in crate::enterprise) rank: Rank,
    pub(in crate::enterprise) order: Option<Order>,
    pub(in crate::enterprise) phase: Phase,
    pub(in crate::enterprise) since: Time,
    /// The work that was left at `since`.
    pub(in crate::enterprise) left: Duration,
    /// What it has yet to spend on resuming.
    pub(in crate::enterprise) resumption: Duration,
    pub(in crate::enterprise) interrupts: bool,
    pub(in crate::enterprise) is_interruptible: bool,
    pub(in crate::enterprise) needs: Units,
    pub(in crate::enterprise) held: Units,
    /// Up to when it has been charged, and the meters of what it holds at that time.
    pub(in crate::enterprise) charged: Time,
    pub(in crate::enterprise) meters: Vec<f64>,
    /// What rounding has left of its charges.
    pub(in crate::enterprise) owed: f64,
    /// Each resource with its amount and its cost.
    pub(in crate::enterprise) inputs: Vec<(usize, Amount, Amount)>,
    pub(in crate::enterprise) outputs: Vec<(usize, Amount)>,
}

impl Job {
    /// How many units of some means it holds.
    pub(in crate::enterprise) fn units_of(&self, means: usize) -> u32 {
        self.held.iter().find(|held| held.0 == means).map_or(0, |held| held.1)
    }

    /// Its place among the jobs that may be interrupted, if it is one.
    pub(in crate::enterprise) fn precedence(&self, id: u64) -> Option<Precedence> {
        (self.is_interruptible && self.phase != Phase::Interruption).then_some((
            self.rank.priority,
            self.since,
            id,
        ))
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::enterprise) enum Phase {
    /// It has its means, and waits for those that it interrupted to leave them.
    Handover,
    Resumption,
    Work,
    Interruption,
    Paused,
}

/// How a stretch of one phase has ended.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::enterprise) enum End {
    Finished,
    Interrupted,
    Stopped,
    Unfinished,
}

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::enterprise) struct Order {
    pub(in crate::enterprise) number: u64,
    pub(in crate::enterprise) created: Time,
    pub(in crate::enterprise) attributes: Vec<Value>,
    pub(in crate::enterprise) waited: Duration,
    pub(in crate::enterprise) cost: Amount,
    pub(in crate::enterprise) revenue: Amount,
    /// The attributes that have been set since it was split, each with the turn of that.
    pub(in crate::enterprise) changed: BTreeMap<usize, u64>,
    pub(in crate::enterprise) part: Option<Part>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::enterprise) enum Outcome {
    Finished,
    /// It has become part of another.
    Joined,
    Stopped,
    Cancelled,
    Unfinished,
}
