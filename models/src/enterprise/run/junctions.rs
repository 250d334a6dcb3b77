//! Orders at junctions: first the join, then the split.

use std::iter::successors;

use super::{Done, Run};
use crate::enterprise::amount::Amount;
use crate::enterprise::design::{Branch, Junction, Place, Rank};
use crate::enterprise::keys::Logic;
use crate::enterprise::state::{Fork, Occasion, Order, Outcome, Passage};
use crate::expression::Fault;

/// Chances that are meant to add up to one may fall short by this.
const ROUNDING: f64 = 1e-9;

impl Run<'_, '_> {
    pub(super) fn go_through(&mut self, rank: Rank) -> Done {
        let Some(Passage { junction: index, from, has_joined, order }) =
            self.state.desk.passing.remove(&rank)
        else {
            return Ok(());
        };
        let (junction, forks) = (&self.design.junctions[index], &self.state.floor.forks);
        let mut splits =
            successors(order.fork, |fork| forks[fork].merged.fork).map(|fork| forks[&fork].split);
        let is_awaited = !has_joined && splits.any(|split| junction.closes.contains(&split));
        self.fire(false, &junction.name, &junction.key)?;
        if is_awaited {
            self.state.end_order(
                self.design,
                order,
                Outcome::Finished,
                Some(index),
                Place::Junction(index),
            );
            return Ok(());
        }
        let order = match from.filter(|_| junction.join == Logic::And) {
            Some(from) => self.assemble(index, from, order),
            None => Some(order),
        };
        order.map_or(Ok(()), |order| self.split(index, order))
    }

    /// Holds an order until each feeder has brought one. The oldest of those then goes on for all.
    fn assemble(&mut self, index: usize, from: Place, order: Order) -> Option<Order> {
        let (now, feeders) = (self.now(), &self.design.junctions[index].feeders);
        let waiting = &mut self.state.floor.assembling;
        waiting.entry((index, from)).or_default().push_back((now, order));
        if feeders
            .iter()
            .any(|feeder| waiting.get(&(index, *feeder)).is_none_or(|queue| queue.is_empty()))
        {
            return None;
        }
        let firsts =
            feeders.iter().filter_map(|feeder| waiting.get_mut(&(index, *feeder))?.pop_front());
        let mut orders: Vec<_> =
            firsts.map(|(came, it)| Order { waited: it.waited + (now - came), ..it }).collect();
        // A part of a split order is awaited elsewhere, so it goes on before any other.
        orders.sort_by_key(|order| (order.fork.is_none(), order.number));
        let mut orders = orders.into_iter();
        let mut oldest = orders.next()?;
        for mut other in orders {
            oldest.absorb(&mut other);
            self.state.end_order(self.design, other, Outcome::Joined, None, Place::Junction(index));
        }
        Some(oldest)
    }

    /// Takes out the orders at a junction that are meant.
    pub(super) fn withdraw(
        &mut self,
        index: usize,
        is_meant: impl Fn(&Self, &Order) -> Done<bool>,
    ) -> Done<Vec<Order>> {
        let mut orders = Vec::new();
        for feeder in &self.design.junctions[index].feeders {
            for (came, order) in
                self.state.floor.assembling.remove(&(index, *feeder)).unwrap_or_default()
            {
                match is_meant(self, &order)? {
                    true => {
                        orders.push(Order { waited: order.waited + (self.now() - came), ..order })
                    }
                    false => self
                        .state
                        .floor
                        .assembling
                        .entry((index, *feeder))
                        .or_default()
                        .push_back((came, order)),
                }
            }
        }
        for (rank, passage) in std::mem::take(&mut self.state.desk.passing) {
            match passage.junction == index && is_meant(self, &passage.order)? {
                true => orders.push(passage.order),
                false => _ = self.state.desk.passing.insert(rank, passage),
            }
        }
        Ok(orders)
    }

    /// The branches that an order takes, each with its number of copies.
    fn choose<'j>(
        &mut self,
        junction: &'j Junction,
        occasion: &Occasion,
    ) -> Done<Vec<(&'j Branch, u32)>> {
        let (mut taken, mut drawn) = (Vec::new(), None);
        for branch in &junction.branches {
            let holds = branch
                .when
                .as_ref()
                .map(|when| self.drawing(occasion, |it, random| it.holds(when, random)));
            let mut is_taken = holds.transpose()?.unwrap_or(true);
            if let Some(chance) = branch.chance.as_ref().filter(|_| is_taken) {
                // The branches of an exclusive split share one draw.
                let draw = drawn
                    .filter(|_| junction.split == Logic::Xor)
                    .unwrap_or_else(|| self.ctx.random().uniform() - ROUNDING);
                let chance = self.reading().of(occasion.order.as_ref()).share(chance)?;
                (is_taken, drawn) = (chance > 0.0 && draw < chance, Some(draw - chance));
            }
            if is_taken {
                let copies = branch
                    .copies
                    .as_ref()
                    .map(|it| self.drawing(occasion, |reading, random| reading.count(it, random)));
                taken.extend(
                    Some((branch, copies.transpose()?.unwrap_or(1))).filter(|taken| taken.1 > 0),
                );
                if junction.split == Logic::Xor {
                    break;
                }
            }
        }
        Ok(taken)
    }

    fn split(&mut self, index: usize, order: Order) -> Done {
        let (junction, here) = (&self.design.junctions[index], Some(Place::Junction(index)));
        let occasion = Occasion { order: Some(order), ..Occasion::default() };
        let taken = self.choose(junction, &occasion)?;
        let order = occasion.order.expect("it was put there");
        let Some((first, _)) = taken.first() else {
            let remedy = "add a last branch that has neither `when` nor `chance`";
            return Err(Fault::new(
                &junction.key,
                format!("no branch takes order {}; {remedy}", order.number),
            ));
        };
        if junction.split == Logic::Xor {
            return self.send_order(order, here, first.to);
        }
        let copy = Order { cost: Amount::ZERO, revenue: Amount::ZERO, fork: None, ..order.clone() };
        let parts_out = taken.iter().filter(|it| it.0.rejoins).map(|it| it.1 as usize).sum();
        // If no part is awaited, the first goes on as the order itself.
        let (fork, mut itself) = (self.state.next_turn(), None);
        if parts_out == 0 {
            itself = Some(order);
        } else {
            let (original, outcome) = (order.attributes.clone(), Outcome::Finished);
            self.state.floor.forks.insert(
                fork,
                Fork { split: index, original, merged: order, parts_out, join: None, outcome },
            );
        }
        for (branch, copies) in taken {
            for _ in 0..copies {
                self.fire(false, &junction.name, &junction.key)?;
                let part = itself.take().unwrap_or_else(|| Order {
                    fork: branch.rejoins.then_some(fork),
                    ..copy.clone()
                });
                self.send_order(part, here, branch.to)?;
            }
        }
        Ok(())
    }
}
