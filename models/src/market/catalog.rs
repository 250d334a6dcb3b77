//! Offers from a table file.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use itinera_kernel::{Shared, decimal};
use itinera_scenario::{Record, ScenarioError, Setup, Sheet, SheetFormat};
use serde::Deserialize;

use super::messages::Offer;
use super::supplier::{Offers, SupplierKeys};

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
        let optional = |mapped: &Option<String>, usual| match mapped {
            Some(name) => sheet.required_column(name).map(Some),
            None => {
                sheet.near_miss(usual).into_iter().for_each(|warning| setup.warn(warning));
                sheet.column(usual)
            }
        };
        let (supplier, stock) =
            (optional(&names.supplier, "supplier")?, optional(&names.stock, "stock")?);
        let prices = sheet.numbers(price)?;
        let stocks = stock.map(|column| sheet.numbers(column)).transpose()?;

        let mut lists: BTreeMap<&str, Offers> = BTreeMap::new();
        let (mut skipped, mut repeated) = (Vec::new(), Vec::new());
        for (row, record) in sheet.records().iter().enumerate() {
            let mut names = [Some(item), supplier].into_iter().flatten();
            if let Some(column) = names.find(|&column| record.text(column).contains('\n')) {
                let message = "this name runs over several lines; look for a stray quote, or put it on one line";
                return Err(sheet.cell_error(record, column, message));
            }
            let Some(amount) = prices[row].as_ref().filter(|_| !record.text(item).is_empty())
            else {
                skipped.push(record);
                continue;
            };
            let units = stock.zip(stocks.as_ref().and_then(|stocks| stocks[row].as_ref())).map(
                |(column, number)| {
                    let units =
                        decimal::parse(number, 1).ok().and_then(|units| u64::try_from(units).ok());
                    let message = || {
                        format!(
                            "`{}` is not a stock; write a whole number, or nothing for no limit",
                            record.text(column)
                        )
                    };
                    units.ok_or_else(|| sheet.cell_error(record, column, message()))
                },
            );
            let amount =
                amount.parse().map_err(|problem| sheet.cell_error(record, price, problem))?;
            let offer = Offer { price: amount, stock: units.transpose()? };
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
        warn(
            setup,
            &sheet,
            &unused,
            "left out because no supplier has that host name, such as `shop-0`",
        );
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

fn warn(setup: &Setup, sheet: &Sheet, rows: &[&Record], what: &str) {
    match rows {
        [] => {}
        [only] => setup.warn(sheet.error(only, format!("1 row is {what}"))),
        [first, ..] => setup.warn(
            sheet.error(first, format!("{} rows, the first on this line, are {what}", rows.len())),
        ),
    }
}
