//! What the market's models say to each other.

use compact_str::CompactString;
use itinera_kernel::{Address, HostId, Input, Journey};
use serde::{Deserialize, Serialize};

use crate::money::Money;

pub(super) type Item = CompactString;

/// To a directory: who carries this item?
pub(super) const LOOK_UP: Input<Item> = Input::new("look-up");
/// The directory's answer, in host order.
pub(super) const LISTING: Input<Vec<HostId>> = Input::new("listing");
/// To a supplier: what is your offer for this item?
pub(super) const ASK: Input<Item> = Input::new("ask");
/// The supplier's answer, if it carries the item.
pub(super) const OFFER: Input<Option<Offer>> = Input::new("offer");
/// From a shopper that has come home to its interface agent.
pub(super) const REPORT: Input<Report> = Input::new("report");

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Offer {
    pub(super) price: Money,
    /// Unlimited if there is none.
    pub(super) stock: Option<u64>,
}

impl Offer {
    pub(super) fn is_in_stock(self) -> bool {
        self.stock != Some(0)
    }
}

/// A question that waits for a server.
#[derive(Serialize, Deserialize)]
pub(super) struct Enquiry {
    pub(super) from: Address,
    pub(super) item: Item,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Report {
    pub(super) task: u64,
    /// In the order of the listing.
    pub(super) quotes: Vec<(HostId, Offer)>,
    pub(super) journey: Journey,
}
