//! The bags of one step.
//!
//! All deliveries go into one list, chained for each receiver, so a step allocates nothing once
//! the lists have grown.

use super::slot::{Position, SlotId, Slots};
use crate::error::{Cause, Fault};
use crate::message::{Delivery, Letter, Post};
use crate::port::{Input, NameHash};
use crate::time::Stamp;

/// More deliveries than this in one step of one host can only come from a runaway loop.
const DELIVERY_LIMIT: usize = 1 << 26;

struct Link {
    port: NameHash,
    letter: Letter,
    previous: Option<Position>,
}

#[derive(Default)]
pub(super) struct Deliveries {
    links: Vec<Link>,
    /// The models that make a transition in this step, with their ranks.
    pub(super) active: Vec<(u64, SlotId)>,
}

impl Deliveries {
    /// Puts a message in a model's bag, unless the model is inactive.
    #[inline]
    pub(super) fn put(
        &mut self,
        slots: &mut Slots,
        now: Stamp,
        to: SlotId,
        port: NameHash,
        letter: Letter,
    ) {
        let slot = &mut slots[to];
        if slot.pause.is_some() {
            return;
        }
        let previous = slot.bag.replace(Position::new(self.links.len()));
        if previous.is_none() && slot.deadline != now {
            self.active.push((slot.rank, to));
        }
        self.links.push(Link { port, letter, previous });
    }
}

#[derive(Default)]
pub(crate) struct Bags {
    pub(super) post: Post,
    pub(super) deliveries: Deliveries,
    /// Outputs are delivered in order. Anything else means that the bags must be sorted.
    pub(super) unsorted: bool,
    /// The bag of the model whose turn it is.
    pub(super) bag: Vec<Delivery>,
}

impl Bags {
    /// Starts a step with the messages that the step before wrote.
    #[inline]
    pub(super) fn begin(&mut self, post: &mut Post) {
        std::mem::swap(&mut self.post, post);
        post.clear();
        self.clear();
    }

    /// How many models a step can have without growing.
    pub(crate) fn capacity(&self) -> usize {
        self.deliveries.active.capacity()
    }

    /// Starts another round of deliveries.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.deliveries.links.clear();
        self.deliveries.active.clear();
        self.unsorted = false;
    }

    #[inline]
    pub(super) fn check_size(&self, waiting: usize) -> Result<(), Fault> {
        match self.deliveries.links.len() + waiting {
            0..=DELIVERY_LIMIT => Ok(()),
            _ => Err(Cause::TooManyMessages(DELIVERY_LIMIT).into()),
        }
    }

    /// Makes [`bag`](Self::bag) that of the step's only transition.
    #[inline]
    pub(super) fn open_with(&mut self, delivery: Option<Delivery>) {
        self.deliveries.links.clear();
        self.bag.clear();
        if let Some(delivery) = delivery {
            self.bag.push(delivery);
        }
    }

    /// Fills [`bag`](Self::bag) with the chain that ends at `last`.
    #[inline(always)]
    pub(super) fn open(&mut self, mut last: Option<Position>) {
        self.bag.clear();
        while let Some(position) = last {
            let Link { port, letter, previous } = self.deliveries.links[position.index()];
            self.bag.push(Delivery { port, letter });
            last = previous;
        }
        if self.bag.len() > 1 {
            self.bag.reverse();
            if self.unsorted {
                let order =
                    |it: &Delivery| (it.port != Input::ARRIVAL.id, self.post.order(it.letter));
                self.bag.sort_by_key(order);
            }
        }
    }
}
