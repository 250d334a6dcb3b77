//! A supplier: a queue in front of a price list.

use std::num::NonZeroU32;

use foldhash::HashMap;
use itinera_kernel::{Aggregate, Context, Distribution, Message, Model, Ports, Shared};
use itinera_scenario::{Blueprint, DecimalMark, ScenarioError, Setup, SheetFormat};
use serde::{Deserialize, Serialize};

use super::catalog::{CatalogFile, Columns};
use super::demand;
use super::messages::{ASK, Enquiry, Item, OFFER, Offer};
use super::survey::Survey;
use crate::queue::Queue;

/// It is only looked up, so its order never shows.
pub(super) type Offers = HashMap<Item, Offer>;

#[derive(Deserialize)]
pub(super) struct SupplierKeys {
    #[serde(default)]
    service: Distribution,
    servers: Option<NonZeroU32>,
    pub(super) offers: Option<Shared<Offers>>,
    catalog: Option<String>,
    columns: Option<Columns>,
    encoding: Option<String>,
    decimal: Option<DecimalMark>,
}

impl SupplierKeys {
    /// The catalog that these keys name, and how to read it.
    pub(super) fn catalog(&self, setup: &Setup) -> Result<Option<CatalogFile>, ScenarioError> {
        let Some(path) = self.catalog.clone() else {
            let given = [
                ("columns", self.columns.is_some()),
                ("encoding", self.encoding.is_some()),
                ("decimal", self.decimal.is_some()),
            ];
            return match given.iter().find(|(_, is_given)| *is_given) {
                Some((key, _)) => Err(setup.error(
                    &[key],
                    "this has no effect without a catalog; set `catalog`, or remove it",
                )),
                None => Ok(None),
            };
        };
        let format = SheetFormat::new(self.encoding.clone(), self.decimal);
        Ok(Some(CatalogFile { path, columns: self.columns.clone().unwrap_or_default(), format }))
    }
}

impl Blueprint for SupplierKeys {
    const KIND: &str = "supplier";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        setup.require_host()?;
        let offers = Survey::of(setup)?.offers[&setup.host()].clone();
        Ok(Model::new(Supplier { offers, queue: Queue::new(self.service, self.servers) }))
    }

    fn expected_transitions(&self, setup: &Setup) -> Option<f64> {
        demand::expected_of_place(setup)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Supplier {
    /// Shared by suppliers that have the same list.
    offers: Shared<Offers>,
    queue: Queue<Enquiry>,
}

impl Aggregate for Supplier {
    const KIND: &str = "supplier";
    type Timer = Enquiry;

    fn ports(&self, ports: &mut Ports) {
        ports.input(ASK);
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context<Enquiry>) {
        if let Some(item) = message.read(ASK) {
            self.queue.join(Enquiry { from: message.sender(), item }, ctx);
        }
    }

    fn on_timer(&mut self, served: Enquiry, ctx: &mut Context<Enquiry>) {
        ctx.send(served.from, OFFER, &self.offers.get(&served.item).copied());
        self.queue.release(ctx);
    }
}
