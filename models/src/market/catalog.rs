//! Offers from a table file.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use itinera_kernel::Shared;
use itinera_kernel::spelling::suggest;
use itinera_scenario::{ScenarioError, Setup, SheetFormat};
use serde::Deserialize;

use super::inventory::{Offer, Offers};
use super::supplier_keys::SupplierKeys;
use crate::table::{self, warn};

/// The headers of a catalog's columns, where they are not the usual ones.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub(super) struct Columns {
    item: Option<String>,
    price: Option<String>,
    supplier: Option<String>,
    stock: Option<String>,
}

/// A file and the way to read it. Suppliers that agree on these share one reading.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CatalogFile {
    pub(super) path: String,
    pub(super) columns: Columns,
    pub(super) format: SheetFormat,
}

pub(super) enum Catalog {
    /// Without a supplier column, every supplier has every row.
    Common(Shared<Offers>),
    BySupplier(BTreeMap<String, Shared<Offers>>),
}

impl Catalog {
    pub(super) fn read(file: &CatalogFile, setup: &Setup) -> Result<Self, ScenarioError> {
        let names = &file.columns;
        let required =
            [names.item.as_deref().unwrap_or("item"), names.price.as_deref().unwrap_or("price")];
        let sheet = setup.sheet(&["catalog"], &file.path, &file.format, &required)?;
        let (item, price) =
            (sheet.required_column(required[0])?, sheet.required_column(required[1])?);
        let supplier = table::optional_column(&sheet, &names.supplier, "supplier", setup)?;
        let stock = table::optional_column(&sheet, &names.stock, "stock", setup)?;
        table::check_names(&sheet, [Some(item), supplier])?;
        let prices = sheet.numbers(price)?;
        let stocks = table::counts(
            &sheet,
            stock,
            "is not a stock; write a whole number, or nothing for no limit",
        )?;

        let mut lists: BTreeMap<&str, Offers> = BTreeMap::new();
        let (mut skipped, mut repeated) = (Vec::new(), Vec::new());
        for (row, record) in sheet.records().iter().enumerate() {
            let Some(amount) = prices[row].as_ref().filter(|_| !record.text(item).is_empty())
            else {
                skipped.push(record);
                continue;
            };
            let amount =
                amount.parse().map_err(|problem| sheet.cell_error(record, price, problem))?;
            let offer = Offer { price: amount, stock: stocks[row] };
            let list = lists.entry(supplier.map_or("", |column| record.text(column))).or_default();
            match list.entry(record.text(item).into()) {
                Entry::Vacant(entry) => drop(entry.insert(offer)),
                Entry::Occupied(mut entry) => {
                    repeated.push(record);
                    if offer.price < entry.get().price {
                        entry.insert(offer);
                    }
                }
            }
        }
        warn(setup, &sheet, &skipped, "skipped for want of an item or a price");
        warn(
            setup,
            &sheet,
            &repeated,
            "for an item that is already listed; its lowest price stands",
        );

        let Some(column) = supplier else {
            return Ok(Self::Common(Shared::new(lists.remove("").unwrap_or_default())));
        };
        let suppliers: BTreeSet<_> =
            setup.hosts_of::<SupplierKeys>().map(|(supplier, _)| supplier.name()).collect();
        let unused: Vec<_> = sheet
            .records()
            .iter()
            .filter(|record| !suppliers.contains(record.text(column)))
            .collect();
        if let Some(first) = unused.first().map(|record| record.text(column)) {
            let nearest = suggest(first, suppliers.iter().copied());
            warn(
                setup,
                &sheet,
                &unused,
                &format!("left out because no supplier's host is named `{first}`; {nearest}"),
            );
        }
        Ok(Self::BySupplier(
            lists.into_iter().map(|(name, offers)| (name.into(), Shared::new(offers))).collect(),
        ))
    }

    pub(super) fn offers_of(&self, supplier: &str) -> Shared<Offers> {
        match self {
            Self::Common(offers) => offers.clone(),
            Self::BySupplier(lists) => lists.get(supplier).cloned().unwrap_or_default(),
        }
    }
}
