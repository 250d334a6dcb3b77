//! The market: customers whose mobile agents ask a directory for suppliers, and visit each of them.
//!
//! A customer is a coupled model of a task source and an interface agent. For each task the
//! interface agent creates a shopper, which migrates to the directory, then to each supplier that
//! carries the item, and then home. There it reports, and the interface agent removes it.

mod catalog;
mod customer;
mod demand;
mod directory;
mod interface_agent;
mod messages;
mod shopper;
mod supplier;
mod survey;
mod task_source;

use itinera_scenario::Registry;

pub(crate) fn register(registry: Registry) -> Registry {
    registry
        .blueprint::<customer::CustomerKeys>()
        .blueprint::<directory::DirectoryKeys>()
        .blueprint::<supplier::SupplierKeys>()
        .atomic::<task_source::TaskSource>()
        .aggregate::<interface_agent::InterfaceAgent>()
        .aggregate::<shopper::Shopper>()
        .aggregate::<directory::Directory>()
        .aggregate::<supplier::Supplier>()
}
