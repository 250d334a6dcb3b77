//! The mobile agent that tours the suppliers for one task.

use itinera_kernel::{Address, Aggregate, Arrival, Context, HostId, Message, NoTimer, Ports};
use serde::{Deserialize, Serialize};

use super::messages::{ASK, Item, LISTING, LOOK_UP, OFFER, Offer, REPORT, Report};

#[derive(Serialize, Deserialize)]
pub(super) struct Shopper {
    task: u64,
    item: Item,
    interface_agent: Address,
    errand: Errand,
    /// The suppliers in the order of the tour, with the offers so far.
    stops: Vec<(HostId, Option<Offer>)>,
}

/// What the shopper does at its next stop.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum Errand {
    LookUp { directory: HostId },
    Ask { stop: u32 },
    Report,
}

impl Shopper {
    pub(super) fn new(task: u64, item: Item, interface_agent: Address, directory: HostId) -> Self {
        let errand = Errand::LookUp { directory };
        Self { task, item, interface_agent, errand, stops: Vec::new() }
    }

    fn move_on(&mut self, stop: u32, ctx: &mut Context) {
        let next = self.stops.get(stop as usize).map(|&(supplier, _)| supplier);
        self.errand = if next.is_some() { Errand::Ask { stop } } else { Errand::Report };
        ctx.migrate(next.unwrap_or(self.interface_agent.host()));
    }
}

impl Aggregate for Shopper {
    const KIND: &str = "shopper";
    type Timer = NoTimer;

    fn ports(&self, ports: &mut Ports) {
        ports.input(LISTING).input(OFFER);
    }

    fn start(&mut self, ctx: &mut Context) {
        if let Errand::LookUp { directory } = self.errand {
            ctx.migrate(directory);
        }
    }

    fn on_arrival(&mut self, _: Arrival, ctx: &mut Context) {
        match self.errand {
            Errand::LookUp { .. } => ctx.send(ctx.host(), LOOK_UP, &self.item),
            Errand::Ask { .. } => ctx.send(ctx.host(), ASK, &self.item),
            Errand::Report => {
                let quotes =
                    self.stops.iter().filter_map(|&(host, offer)| Some((host, offer?))).collect();
                let report = Report { task: self.task, quotes, journey: ctx.journey() };
                ctx.send(self.interface_agent, REPORT, &report);
            }
        }
    }

    fn on_message(&mut self, message: Message, ctx: &mut Context) {
        if let Some(suppliers) = message.read(LISTING) {
            self.stops = suppliers.into_iter().map(|supplier| (supplier, None)).collect();
            self.move_on(0, ctx);
        } else if let (Some(offer), Errand::Ask { stop }) = (message.read(OFFER), self.errand) {
            self.stops[stop as usize].1 = offer;
            self.move_on(stop + 1, ctx);
        }
    }
}
