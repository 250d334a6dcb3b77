//! Demand that is replayed from a table of orders.

use std::collections::BTreeMap;

use itinera_kernel::{HostId, Shared, Time};
use itinera_scenario::{ScenarioError, Setup, SheetFormat};
use serde::Deserialize;

use super::customer::CustomerKeys;
use super::task_source::{Script, Task};
use crate::table::{self, warn};

/// The headers of the table's columns, where they are not the usual ones.
#[derive(Clone, Default, Deserialize)]
pub(super) struct Columns {
    date: Option<String>,
    time: Option<String>,
    item: Option<String>,
    customer: Option<String>,
    quantity: Option<String>,
}

pub(super) struct OrdersFile<'a> {
    pub(super) path: &'a str,
    pub(super) columns: Columns,
    pub(super) format: SheetFormat,
    pub(super) time_format: Option<&'a str>,
}

/// The tasks of each host of the table that is being set up.
pub(super) fn read(file: &OrdersFile, setup: &Setup) -> Result<Vec<Shared<Script>>, ScenarioError> {
    let names = &file.columns;
    let required =
        [names.time.as_deref().unwrap_or("time"), names.item.as_deref().unwrap_or("item")];
    let sheet = setup.sheet(&["orders"], file.path, &file.format, &required)?;
    let (time, item) = (sheet.required_column(required[0])?, sheet.required_column(required[1])?);
    let customer = table::optional_column(&sheet, &names.customer, "customer", setup)?;
    let quantity = table::optional_column(&sheet, &names.quantity, "quantity", setup)?;
    table::check_names(&sheet, [Some(item), customer])?;
    let date = table::optional_column(&sheet, &names.date, "date", setup)?;
    let times = sheet.times(time, date, file.time_format)?;
    let quantities = table::counts::<u32>(
        &sheet,
        quantity,
        "is not a quantity; write a whole number, or nothing for 1",
    )?;

    let (mut orders, mut skipped, mut unclaimed) = (Vec::new(), Vec::new(), Vec::new());
    for ((record, time), quantity) in sheet.records().iter().zip(times).zip(quantities) {
        match time.filter(|_| !record.text(item).is_empty() && quantity != Some(0)) {
            Some(time) => orders.push((time, record, quantity.unwrap_or(1))),
            None => skipped.push(record),
        }
    }
    orders.sort_by_key(|order| order.0);
    if orders.first().zip(setup.until()).is_some_and(|(first, until)| Time::ZERO + first.0 >= until)
    {
        let late: Vec<_> = orders.iter().map(|order| order.1).collect();
        warn(
            setup,
            &sheet,
            &late,
            "later than `until`, so nothing is ordered; only dates count from the earliest",
        );
    }

    let customers: BTreeMap<&str, HostId> =
        setup.hosts_of::<CustomerKeys>().map(|(host, _)| (host.name(), host.host())).collect();
    let names_hosts = customer.is_some_and(|column| {
        orders.iter().any(|order| customers.contains_key(order.1.text(column)))
    });
    let (position, count) = setup.position();
    let (first, mut scripts, mut dealt) =
        (setup.host().index() - position, vec![Script::new(); count], BTreeMap::new());
    for (row, (time, record, quantity)) in orders.into_iter().enumerate() {
        let position = match customer.map(|column| record.text(column)) {
            Some(name) if names_hosts => {
                unclaimed.extend((!customers.contains_key(name)).then_some(record));
                customers.get(name).and_then(|host| host.index().checked_sub(first))
            }
            Some(name) => {
                let turn = dealt.len();
                Some(*dealt.entry(name).or_insert(turn) % count)
            }
            None => Some(row % count),
        };
        if let Some(script) = position.and_then(|position| scripts.get_mut(position)) {
            script.push((time, Task { item: record.text(item).into(), quantity }));
        }
    }
    warn(setup, &sheet, &skipped, "skipped for want of a time, an item or a quantity above 0");
    warn(
        setup,
        &sheet,
        &unclaimed,
        "left out because no customer has that host name, as other rows' customers do",
    );
    if scripts.iter().all(Vec::is_empty) {
        return Err(setup.error(
            &["orders"],
            "the table has no order for these hosts; add rows, or remove this key",
        ));
    }
    Ok(scripts.into_iter().map(Shared::new).collect())
}
