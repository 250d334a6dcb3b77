//! The directory, which knows who carries what.

use std::num::NonZeroU32;

use itinera_kernel::{Aggregate, Context, Distribution, Message, Model, Ports, Shared};
use itinera_scenario::{Blueprint, ScenarioError, Setup};
use serde::{Deserialize, Serialize};

use super::demand;
use super::messages::{Enquiry, LISTING, LOOK_UP};
use super::survey::{Listings, Survey};
use crate::queue::Queue;

#[derive(Deserialize)]
pub(super) struct DirectoryKeys {
    #[serde(default)]
    service: Distribution,
    servers: Option<NonZeroU32>,
}

impl Blueprint for DirectoryKeys {
    const KIND: &str = "directory";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        setup.require_host()?;
        let listings = Survey::of(setup)?.listings.clone();
        Ok(Model::new(Directory { listings, queue: Queue::new(self.service, self.servers) }))
    }

    fn expected_transitions(&self, setup: &Setup) -> Option<f64> {
        demand::expected_of_place(setup)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Directory {
    listings: Shared<Listings>,
    queue: Queue<Enquiry>,
}

impl Aggregate for Directory {
    const KIND: &str = "directory";
    type Timer = Enquiry;

    fn ports(&self, ports: &mut Ports) {
        ports.input(LOOK_UP);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context<Enquiry>) {
        if let Some(item) = message.read(LOOK_UP) {
            self.queue.join(Enquiry { from: message.sender(), item }, ctx);
        }
    }

    fn on_timer(&mut self, served: Enquiry, ctx: &mut Context<Enquiry>) {
        ctx.send(served.from, LISTING, self.listings.get(&served.item).unwrap_or(&Vec::new()));
        self.queue.release(ctx);
    }
}
