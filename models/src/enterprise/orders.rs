//! Where the parts of split orders are, and how orders end.
//!
//! A fork counts its parts by place, for as long as they can come to a join that closes its split.
//! A fork within it counts as one part, at its own split. A join lets the parts that wait there go
//! on as one when no other can still come.

use itinera_kernel::Time;

use super::books::Figure;
use super::design::{Design, PRIORITY, Place, Rank, Task};
use super::state::{End, Entry, Fork, Order, Outcome, Passage, State};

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

impl Fork {
    fn count_out(&mut self, place: Place, parts: usize) {
        let left = self.parts.remove(&place).unwrap_or(0).saturating_sub(parts);
        self.parts.extend((left > 0).then_some((place, left)));
    }

    /// A part that was on its way to this join will never come.
    fn lose(&mut self, join: usize, outcome: Outcome) {
        let worst = self.lost.entry(join).or_insert(Outcome::Stopped);
        *worst = outcome.max(*worst);
    }

    /// The parts that wait at a join, as one.
    fn merge(&mut self, join: usize) -> Option<Passage> {
        let mut parts = self.waiting.remove(&join)?.into_iter();
        self.count_out(Place::Junction(join), parts.len() - 1);
        let mut whole = parts.next()?;
        for Passage { order: mut part, .. } in parts {
            whole.order.absorb(&mut part);
            whole.order.waited = whole.order.waited.max(part.waited);
            let changes = part
                .attributes
                .into_iter()
                .enumerate()
                .filter(|(index, it)| *it != self.original[*index]);
            changes.for_each(|(index, value)| whole.order.attributes[index] = value);
        }
        Some(Passage {
            merged: Some(self.lost.remove(&join).unwrap_or(Outcome::Finished)),
            ..whole
        })
    }
}

impl State {
    /// Has an order go through a junction when its turn comes.
    pub(super) fn pass(&mut self, passage: Passage) {
        let rank = Rank { priority: passage.order.priority().to_bits(), turn: self.next_turn() };
        self.desk.passing.insert(rank, passage);
        self.desk.agenda.insert(Task::Junction(rank));
    }

    fn fork(&mut self, id: u64) -> &mut Fork {
        self.floor.forks.get_mut(&id).expect("a fork lasts as long as its parts")
    }

    /// Notes that an order goes `to` a place, or else ends with this outcome.
    pub(super) fn relocate(
        &mut self,
        design: &Design,
        order: &mut Order,
        to: Result<Place, Outcome>,
    ) {
        let Some((id, from)) = order.part else { return };
        let fork = self.fork(id);
        for (join, before) in &design.junctions[fork.split].joins {
            let has_passed = from == Place::Junction(*join) && to.is_ok();
            if before.contains(&from) && !has_passed && !to.is_ok_and(|to| before.contains(&to)) {
                fork.lose(*join, to.err().unwrap_or(Outcome::Stopped));
            }
        }
        fork.count_out(from, 1);
        fork.worst = fork.worst.max(to.err().unwrap_or(Outcome::Finished));
        order.part = to.ok().and_then(|to| self.enrol(design, id, to, false));
        self.review(design, id);
    }

    /// Counts a part that is at a place in the nearest fork that may still wait for it, from this
    /// one on, or with `skips` from the next.
    pub(super) fn enrol(
        &mut self,
        design: &Design,
        mut id: u64,
        at: Place,
        mut skips: bool,
    ) -> Option<(u64, Place)> {
        let awaiting = |split: usize| {
            design.junctions[split]
                .joins
                .iter()
                .filter(move |it| it.1.contains(&at))
                .map(|it| *it.0)
        };
        loop {
            let fork = self.fork(id);
            if !std::mem::take(&mut skips) && awaiting(fork.split).next().is_some() {
                *fork.parts.entry(at).or_default() += 1;
                return Some((id, at));
            }
            let outer = fork.outer?;
            let joins = awaiting(self.fork(outer).split);
            self.fork(std::mem::replace(&mut id, outer)).handed_on.extend(joins);
        }
    }

    /// Has a part that has been merged at a join count in the next fork that the join closes, if
    /// there is one.
    pub(super) fn hand_outwards(
        &mut self,
        design: &Design,
        order: &mut Order,
        join: usize,
    ) -> bool {
        let Some((id, at)) = order.part else { return false };
        let outer = self.fork(id).outer.map(|outer| self.fork(outer).split);
        let is_awaited =
            outer.is_some_and(|split| design.junctions[split].joins.contains_key(&join));
        if is_awaited {
            self.fork(id).count_out(at, 1);
            order.part = self.enrol(design, id, at, true);
            self.review(design, id);
        }
        is_awaited
    }

    /// Opens each join of a fork that has all it will get, and ends the fork if it has no parts.
    pub(super) fn review(&mut self, design: &Design, mut id: u64) {
        loop {
            let fork = self.fork(id);
            let joins = &design.junctions[fork.split].joins;
            let is_complete = |(join, waiting): &(&usize, &Vec<Passage>)| {
                let coming = fork.parts.iter().filter(|(place, _)| joins[*join].contains(place));
                coming.map(|(_, parts)| parts).sum::<usize>() == waiting.len()
            };
            let complete: Vec<_> =
                fork.waiting.iter().filter(is_complete).map(|it| *it.0).collect();
            let merged: Vec<_> = complete.into_iter().filter_map(|join| fork.merge(join)).collect();
            if !fork.parts.is_empty() {
                return merged.into_iter().for_each(|passage| self.pass(passage));
            }
            let Some(Fork { split, outer: Some(outer), handed_on, worst, .. }) =
                self.floor.forks.remove(&id)
            else {
                return;
            };
            let (fork, place) = (self.fork(outer), Place::Junction(split));
            let joins = design.junctions[fork.split].joins.iter();
            joins
                .filter(|it| it.1.contains(&place) && !handed_on.contains(it.0))
                .for_each(|it| fork.lose(*it.0, worst));
            fork.count_out(place, 1);
            id = outer;
        }
    }

    pub(super) fn end_order(
        &mut self,
        design: &Design,
        mut order: Order,
        outcome: Outcome,
        at: Place,
    ) {
        self.relocate(design, &mut order, Err(outcome));
        self.desk.log.push(Entry::Order(order, outcome, at));
    }

    /// Books the waiting in a step's queue up to now. It comes before any change to that.
    pub(super) fn accrue_queue(&mut self, design: &Design, step: usize, now: Time) {
        let own = &mut self.floor.steps[step];
        let waited = i128::from((now - std::mem::replace(&mut own.accrued, now)).as_nanos())
            * own.queue.len() as i128;
        self.post(design, design.steps[step].account, Figure::Wait, waited);
    }

    pub(super) fn enqueue(
        &mut self,
        design: &Design,
        (step, rank): (usize, Rank),
        order: Order,
        now: Time,
    ) {
        self.accrue_queue(design, step, now);
        let own = &mut self.floor.steps[step];
        own.queue.insert(rank, (now, order));
        own.candidates.extend(design.steps[step].is_choosy.then_some(rank));
        self.floor.queued.extend(design.reads_accruals.then_some(step));
        self.post(design, design.steps[step].account, Figure::Waiting, 1);
    }

    pub(super) fn dequeue(
        &mut self,
        design: &Design,
        step: usize,
        rank: Rank,
        now: Time,
    ) -> Option<Order> {
        self.accrue_queue(design, step, now);
        let own = &mut self.floor.steps[step];
        let (came, order) = own.queue.remove(&rank)?;
        own.candidates.remove(&rank);
        if own.queue.is_empty() {
            self.floor.queued.remove(&step);
        }
        self.post(design, design.steps[step].account, Figure::Waiting, -1);
        Some(Order { waited: order.waited + (now - came), ..order })
    }

    /// Books and logs all that is unfinished, as at the end of the run.
    pub(super) fn close(&mut self, design: &Design, now: Time) {
        self.accrue_all(design, now);
        let (mut orders, waited) = (Vec::new(), |(came, it): (Time, Order)| Order {
            waited: it.waited + (now - came),
            ..it
        });
        for (id, mut job) in std::mem::take(&mut self.floor.jobs) {
            self.end_phase(design, (id, &mut job), End::Unfinished, now);
            orders.extend(job.order.map(|order| (order, Place::Step(job.step))));
        }
        for step in 0..self.floor.steps.len() {
            self.accrue_queue(design, step, now);
            let queue = std::mem::take(&mut self.floor.steps[step].queue);
            orders.extend(queue.into_values().map(|it| (waited(it), Place::Step(step))));
        }
        for ((junction, _), queue) in std::mem::take(&mut self.floor.assembling) {
            orders.extend(queue.into_iter().map(|it| (waited(it), Place::Junction(junction))));
        }
        let parts = std::mem::take(&mut self.floor.forks)
            .into_values()
            .flat_map(|fork| fork.waiting.into_values().flatten());
        orders.extend(parts.map(|part| (part.order, Place::Junction(part.junction))));
        orders.sort_by_key(|(order, _)| order.number);
        self.desk.log.extend(
            orders.into_iter().map(|(order, at)| Entry::Order(order, Outcome::Unfinished, at)),
        );
    }
}
