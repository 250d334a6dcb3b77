//! How orders and their parts end.

use itinera_kernel::Time;

use super::books::Figure;
use super::design::{Design, PRIORITY, Place, Rank, Task};
use super::keys::Logic;
use super::state::{End, Entry, Order, Outcome, Passage, State};

impl Order {
    pub(super) fn priority(&self) -> f64 {
        self.attributes[PRIORITY].number()
    }

    /// Takes over what a part or a partner has cost and earned.
    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.cost += std::mem::take(&mut other.cost);
        self.revenue += std::mem::take(&mut other.revenue);
    }
}

impl State {
    /// Has an order go through a junction when its turn comes.
    pub(super) fn pass(&mut self, passage: Passage) {
        let rank = Rank { priority: passage.order.priority().to_bits(), turn: self.next_turn() };
        self.desk.passing.insert(rank, passage);
        self.desk.agenda.insert(Task::Junction(rank));
    }

    /// Gives a part back to the order that it was split from. Returns that, with its outcome and
    /// the join that it has come to, if this part was the last.
    fn rejoin(
        &mut self,
        mut part: Order,
        outcome: Outcome,
        join: Option<usize>,
    ) -> Option<(Order, Outcome, Option<usize>)> {
        let id = part.fork?;
        let fork = self.floor.forks.get_mut(&id)?;
        fork.merged.absorb(&mut part);
        fork.merged.waited = fork.merged.waited.max(part.waited);
        let changes = part
            .attributes
            .into_iter()
            .enumerate()
            .filter(|(index, it)| *it != fork.original[*index]);
        changes.for_each(|(index, value)| fork.merged.attributes[index] = value);
        (fork.outcome, fork.join) = (fork.outcome.max(outcome), fork.join.or(join));
        fork.parts_out -= 1;
        let fork = (fork.parts_out == 0).then(|| self.floor.forks.remove(&id))??;
        Some((fork.merged, fork.outcome, fork.join))
    }

    /// Lets an order whose parts are all back go on from its join, or else gives it back to end.
    fn leave_join(
        &mut self,
        design: &Design,
        whole: (Order, Outcome, Option<usize>),
        split: usize,
    ) -> Option<(Order, Outcome)> {
        let (order, outcome, join) = whole;
        let tolerated = |join: &usize| {
            if design.junctions[*join].join == Logic::Or {
                Outcome::Stopped
            } else {
                Outcome::Joined
            }
        };
        let Some(junction) = join.filter(|join| outcome <= tolerated(join)) else {
            return Some((order, outcome));
        };
        let has_joined = design.junctions[junction].closes.contains(&split);
        self.pass(Passage { junction, from: None, has_joined, order });
        None
    }

    /// Ends an order, or a part, which may end at a `join`. That may be what the whole has waited for.
    pub(super) fn end_order(
        &mut self,
        design: &Design,
        mut order: Order,
        mut outcome: Outcome,
        mut join: Option<usize>,
        at: Place,
    ) {
        while let Some(split) = order.fork.map(|fork| self.floor.forks[&fork].split) {
            let whole = self.rejoin(order, outcome, join.take());
            let Some(ended) = whole.and_then(|whole| self.leave_join(design, whole, split)) else {
                return;
            };
            (order, outcome) = ended;
        }
        self.desk.log.push(Entry::Order(order, outcome, at));
    }

    /// Takes an order out of a step's queue.
    pub(super) fn dequeue(
        &mut self,
        design: &Design,
        step: usize,
        rank: Rank,
        now: Time,
    ) -> Option<Order> {
        let (came, mut order) = self.floor.steps[step].queue.remove(&rank)?;
        order.waited += now - came;
        self.post(design, design.steps[step].account, Figure::Waiting, -1);
        self.post(design, design.steps[step].account, Figure::Wait, (now - came).as_nanos().into());
        Some(order)
    }

    /// Books and logs all that is unfinished at the end of the run.
    pub(super) fn close(&mut self, design: &Design, now: Time) {
        self.accrue_all(design, now);
        let mut orders = Vec::new();
        for (id, mut job) in std::mem::take(&mut self.floor.jobs) {
            self.end_phase(design, (id, &mut job), End::Unfinished, now);
            orders.extend(job.order.map(|order| (order, Place::Step(job.step))));
        }
        for step in 0..self.floor.steps.len() {
            let ranks: Vec<_> = self.floor.steps[step].queue.keys().copied().collect();
            // They still count as waiting.
            self.post(design, design.steps[step].account, Figure::Waiting, ranks.len() as i128);
            let queue = ranks.into_iter().filter_map(|rank| self.dequeue(design, step, rank, now));
            orders.extend(queue.map(|order| (order, Place::Step(step))));
        }
        for ((junction, _), queue) in std::mem::take(&mut self.floor.assembling) {
            let waited = |(came, order): (Time, Order)| Order {
                waited: order.waited + (now - came),
                ..order
            };
            orders.extend(queue.into_iter().map(|it| (waited(it), Place::Junction(junction))));
        }
        orders.sort_by_key(|(order, _)| order.number);
        orders
            .into_iter()
            .for_each(|(order, at)| self.end_order(design, order, Outcome::Unfinished, None, at));
    }
}
