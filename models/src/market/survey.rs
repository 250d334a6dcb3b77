//! The market as a whole at the start of a run, which customers and directories are built from.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use foldhash::HashMap;
use itinera_kernel::{HostId, Shared};
use itinera_scenario::{ScenarioError, Setup};

use super::catalog::Catalog;
use super::directory::DirectoryKeys;
use super::messages::Item;
use super::supplier::{Offers, SupplierKeys};

/// For each item, the suppliers that carry it, in host order.
pub(super) type Listings = HashMap<Item, Vec<HostId>>;

/// Suppliers times their items. A directory holds one entry for each.
const LISTING_LIMIT: usize = 200_000_000;

pub(super) struct Survey {
    pub(super) offers: BTreeMap<HostId, Shared<Offers>>,
    pub(super) listings: Shared<Listings>,
    /// All that are offered, in order.
    pub(super) items: Shared<Vec<Item>>,
    pub(super) directories: Vec<HostId>,
}

impl Survey {
    pub(super) fn of(setup: &Setup) -> Result<Shared<Self>, ScenarioError> {
        setup.once_for_scenario(|| Self::take(setup))
    }

    fn take(setup: &Setup) -> Result<Self, ScenarioError> {
        let (mut catalogs, mut all_offers) = (BTreeMap::new(), BTreeMap::new());
        let (mut idle, mut entries) = (Vec::new(), 0);
        for (supplier, keys) in setup.hosts_of::<SupplierKeys>() {
            let listed = match keys.catalog(&supplier)?.map(|file| catalogs.entry(file)) {
                Some(Entry::Occupied(entry)) => Some(&*entry.into_mut()),
                Some(Entry::Vacant(entry)) => {
                    let catalog = Catalog::read(entry.key(), &supplier)?;
                    Some(&*entry.insert(catalog))
                }
                None => None,
            };
            let offers =
                match (listed.map(|catalog| catalog.offers_of(supplier.name())), &keys.offers) {
                    (Some(listed), Some(inline)) => Shared::new(
                        listed
                            .iter()
                            .chain(inline.iter())
                            .map(|(item, offer)| (item.clone(), *offer))
                            .collect(),
                    ),
                    (Some(listed), None) => listed,
                    (None, Some(inline)) => inline.clone(),
                    (None, None) => {
                        let remedy =
                            "add a `catalog`, or an offer such as offers.dune = { price = 9.99 }";
                        return Err(supplier.error(
                            &["offers"],
                            format!("this supplier has nothing to sell; {remedy}"),
                        ));
                    }
                };
            if offers.contains_key("") {
                return Err(supplier.error(&["offers", ""], "an item needs a name; give it one"));
            }
            entries += offers.len();
            if entries > LISTING_LIMIT {
                return Err(supplier.error(&[], format!("all suppliers together may have {LISTING_LIMIT} offers at most; use fewer suppliers or items")));
            }
            if offers.is_empty() {
                idle.push(supplier);
            }
            all_offers.insert(supplier.host(), offers);
        }
        if let Some(first) = idle.first() {
            let more = if idle.len() > 1 {
                format!(" and {} more have", idle.len() - 1)
            } else {
                " has".into()
            };
            setup.warn(first.error(&[], format!("`{}`{more} no offers", first.name())));
        }

        let mut listings = Listings::default();
        for (&supplier, offers) in &all_offers {
            offers.keys().for_each(|item| listings.entry(item.clone()).or_default().push(supplier));
        }
        let mut items: Vec<_> = listings.keys().cloned().collect();
        items.sort_unstable();
        Ok(Self {
            offers: all_offers,
            items: Shared::new(items),
            listings: Shared::new(listings),
            directories: setup
                .hosts_of::<DirectoryKeys>()
                .map(|(directory, _)| directory.host())
                .collect(),
        })
    }
}
