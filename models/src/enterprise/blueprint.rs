//! Builds one host of an enterprise's table.

use itinera_kernel::Model;
use itinera_scenario::{Blueprint, ScenarioError, Setup};

use super::actor::{Actor, Enterprise};
use super::compile;
use super::design::Fact;
use super::keys::EnterpriseKeys;
use super::state::State;
use crate::expression::Value;
use crate::market::link;

impl Blueprint for EnterpriseKeys {
    const KIND: &str = "enterprise";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        setup.require_host()?;
        let (design, travellers) =
            (compile::enterprise(self, setup)?, compile::travellers(self, setup)?);
        if !setup.is_connected() {
            let contacts = travellers.iter().chain([&design]).flat_map(|design| &design.contacts);
            contacts
                .filter(|host| **host != setup.host())
                .try_for_each(|host| setup.require_path(setup.host(), *host))?;
        }
        let mut state = State::new(&design, setup.host());
        state.values[Fact::Index as usize] = Some(Value::Number(setup.position().0 as f64));
        state.outlets.suppliers = link::outlets(setup)?.suppliers(setup.host());
        Ok(Model::new(Enterprise { actor: Actor::new(design, state), travellers }))
    }
}
