//! The agent that stays with the customer: it sends out a shopper for each task, and keeps the books.

use std::collections::BTreeMap;

use itinera_kernel::{Aggregate, Context, HostId, Input, Message, NoTimer, Ports, Results, Time};
use serde::{Deserialize, Serialize};

use super::customer::Strategy;
use super::messages::{Item, REPORT, Report};
use super::shopper::Shopper;
use crate::money::Money;

#[derive(Serialize, Deserialize)]
pub(super) struct InterfaceAgent {
    directory: HostId,
    strategy: Strategy,
    started: u64,
    open: BTreeMap<u64, OpenTask>,
}

#[derive(Serialize, Deserialize)]
struct OpenTask {
    item: Item,
    started: Time,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Outcome {
    Quoted,
    SoldOut,
    NotOffered,
    Unfinished,
}

impl Outcome {
    const ALL: [Self; 4] = [Self::Quoted, Self::SoldOut, Self::NotOffered, Self::Unfinished];

    fn metric(self) -> &'static str {
        match self {
            Self::Quoted => "tasks.quoted",
            Self::SoldOut => "tasks.sold_out",
            Self::NotOffered => "tasks.not_offered",
            Self::Unfinished => "tasks.unfinished",
        }
    }
}

/// A row of `tasks.csv`. What the customer does not know of an unfinished task is left empty.
#[derive(Serialize)]
struct TaskRow<'a> {
    task: u64,
    customer: &'a str,
    item: &'a str,
    strategy: Strategy,
    started_ns: Time,
    finished_ns: Option<Time>,
    outcome: Outcome,
    supplier: Option<&'a str>,
    price: Option<Money>,
    quotes: Option<usize>,
    hops: Option<u64>,
    bytes: Option<u64>,
}

impl InterfaceAgent {
    pub(super) const TASK: Input<Item> = Input::new("task");

    pub(super) fn new(directory: HostId, strategy: Strategy) -> Self {
        Self { directory, strategy, started: 0, open: BTreeMap::new() }
    }

    fn record(&self, task: u64, open: &OpenTask, report: Option<&Report>, results: &mut Results) {
        let quotes = report.map(|report| report.quotes.as_slice());
        let in_stock = quotes.unwrap_or_default().iter().filter(|(_, offer)| offer.is_in_stock());
        let best = in_stock.min_by_key(|(_, offer)| offer.price);
        let outcome = match (quotes, best) {
            (None, _) => Outcome::Unfinished,
            (Some([]), _) => Outcome::NotOffered,
            (Some(_), None) => Outcome::SoldOut,
            (Some(_), Some(_)) => Outcome::Quoted,
        };
        let hosts = results.hosts();
        let row = TaskRow {
            task,
            customer: hosts.name(results.host()),
            item: &open.item,
            strategy: self.strategy,
            started_ns: open.started,
            finished_ns: report.map(|_| results.now()),
            outcome,
            supplier: best.map(|&(supplier, _)| hosts.name(supplier)),
            price: best.map(|(_, offer)| offer.price),
            quotes: quotes.map(<[_]>::len),
            hops: report.map(|report| report.journey.hops),
            bytes: report.map(|report| report.journey.bytes),
        };
        results.row("tasks", &row);
        results.count(outcome.metric(), 1);
    }
}

impl Aggregate for InterfaceAgent {
    const KIND: &str = "interface-agent";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(Self::TASK).input(REPORT);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context) {
        if let Some(item) = message.read(Self::TASK) {
            ctx.spawn(Shopper::new(self.started, item.clone(), ctx.address(), self.directory));
            self.open.insert(self.started, OpenTask { item, started: ctx.now() });
            self.started += 1;
        } else if let Some(report) = message.read(REPORT)
            && let Some(open) = self.open.remove(&report.task)
        {
            ctx.remove(message.sender());
            let mut results = ctx.results();
            results.observe("tasks.time_s", (results.now() - open.started).as_secs_f64());
            self.record(report.task, &open, Some(&report), &mut results);
        }
    }

    fn finish(&self, results: &mut Results) {
        results.count("tasks.started", self.started);
        results.count("tasks.completed", self.started - self.open.len() as u64);
        // An outcome that never came about is still reported, as zero.
        Outcome::ALL.iter().for_each(|outcome| results.count(outcome.metric(), 0));
        self.open.iter().for_each(|(&task, open)| self.record(task, open, None, results));
    }
}
