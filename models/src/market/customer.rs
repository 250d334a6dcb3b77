//! A customer: a task source coupled to an interface agent.

use std::collections::BTreeSet;

use itinera_kernel::spelling::suggest;
use itinera_kernel::{Coupled, Distribution, Duration, HostId, Model, Shared};
use itinera_scenario::{Blueprint, ScenarioError, Setup};
use serde::{Deserialize, Serialize};

use super::demand::TRANSITIONS_PER_VISIT;
use super::interface_agent::InterfaceAgent;
use super::messages::Item;
use super::survey::Survey;
use super::task_source::TaskSource;

const TASK_LIMIT: u64 = 1_000_000_000;

/// How a task is carried out.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Strategy {
    /// One agent visits the directory, then each supplier in turn.
    #[default]
    Tour,
}

#[derive(Deserialize)]
pub(super) struct CustomerKeys {
    tasks: Option<u64>,
    #[serde(default)]
    start: Duration,
    interval: Option<Distribution>,
    items: Option<Shared<Vec<Item>>>,
    #[serde(default)]
    strategy: Strategy,
    #[serde(default)]
    buy: bool,
    directory: Option<String>,
}

/// What all the customers of one table have in common, once it has been checked.
pub(super) struct Checked {
    pub(super) items: Shared<Vec<Item>>,
    pub(super) directory: HostId,
    /// Where tours end, if the way home from there has still to be checked.
    last_stops: BTreeSet<HostId>,
}

impl Blueprint for CustomerKeys {
    const KIND: &str = "customer";

    fn build(&self, setup: &Setup) -> Result<Model, ScenarioError> {
        let checked = self.checked(setup)?;
        setup.require_path(setup.host(), checked.directory)?;
        checked.last_stops.iter().try_for_each(|&stop| setup.require_path(stop, setup.host()))?;

        let tasks = TaskSource::new(
            checked.items.clone(),
            self.start,
            self.interval.unwrap_or_default(),
            self.tasks,
        );
        let mut customer = Coupled::new();
        let source = customer.add("source", tasks);
        let interface =
            customer.add("interface", InterfaceAgent::new(checked.directory, self.strategy));
        customer.couple(source.output(TaskSource::TASK), interface.input(InterfaceAgent::TASK));
        Ok(Model::new(customer))
    }

    fn expected_transitions(&self, setup: &Setup) -> Option<f64> {
        Some(TRANSITIONS_PER_VISIT * self.expected_tasks(setup))
    }
}

impl CustomerKeys {
    pub(super) fn checked(&self, setup: &Setup) -> Result<Shared<Checked>, ScenarioError> {
        setup.once_for_table(|| self.check(setup))
    }

    pub(super) fn expected_tasks(&self, setup: &Setup) -> f64 {
        let interval = self.interval.unwrap_or_default().mean().as_secs_f64().max(1e-9);
        let in_time = setup
            .until()
            .map(|until| (until.as_secs_f64() - self.start.as_secs_f64()).max(0.0) / interval);
        in_time
            .into_iter()
            .chain(self.tasks.map(|tasks| tasks as f64))
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    fn check(&self, setup: &Setup) -> Result<Checked, ScenarioError> {
        if self.buy {
            return Err(
                setup.error(&["buy"], "agents collect offers, and cannot buy; remove this key")
            );
        }
        self.check_demand(setup)?;
        let survey = Survey::of(setup)?;
        let (items, directory) = (self.items(setup, &survey)?, self.directory(setup, &survey)?);

        let mut last_stops = BTreeSet::new();
        let in_doubt = if setup.is_connected() { &[][..] } else { &items[..] };
        for item in in_doubt {
            let mut stop = directory;
            for &next in survey.listings.get(item).into_iter().flatten() {
                setup.require_path(stop, next)?;
                stop = next;
            }
            last_stops.insert(stop);
        }
        Ok(Checked { items, directory, last_stops })
    }

    fn check_demand(&self, setup: &Setup) -> Result<(), ScenarioError> {
        let (key, message) = match (self.tasks, self.interval) {
            (None, _) if setup.until().is_none() => {
                ("tasks", "the run would never end; set `tasks` here, or `until` at the top".into())
            }
            (Some(tasks), _) if tasks > TASK_LIMIT => (
                "tasks",
                format!(
                    "a customer may have at most {TASK_LIMIT} tasks; lower it, or raise `count`"
                ),
            ),
            (None | Some(2..), None) => (
                "interval",
                "this key is missing; give the time between tasks, as in interval = \"exp(2s)\""
                    .into(),
            ),
            (None, Some(interval)) if interval.is_zero() => (
                "interval",
                "endless tasks would come at one instant; make it longer, or set `tasks`".into(),
            ),
            _ => return Ok(()),
        };
        Err(setup.error(&[key], message as String))
    }

    fn items(&self, setup: &Setup, survey: &Survey) -> Result<Shared<Vec<Item>>, ScenarioError> {
        let items = self.items.as_ref().unwrap_or(&survey.items);
        if items.is_empty() {
            return Err(setup.error(
                &["items"],
                "there is nothing to shop for; list some items, or add a supplier with offers",
            ));
        }
        if let Some(item) = items.iter().find(|item| !survey.listings.contains_key(*item)) {
            let nearest = suggest(item, survey.items.iter().map(Item::as_str));
            setup.warn(setup.error(&["items"], format!("no supplier offers `{item}`; {nearest}")));
        }
        Ok(items.clone())
    }

    fn directory(&self, setup: &Setup, survey: &Survey) -> Result<HostId, ScenarioError> {
        let names = || survey.directories.iter().map(|&host| setup.hosts().name(host));
        let message = match (&self.directory, survey.directories.as_slice()) {
            (_, []) => "the market has no directory; add a host with kind = \"directory\"".into(),
            (None, &[only]) => return Ok(only),
            (None, _) => format!(
                "there are several directories, so this key is needed; {}",
                suggest("", names())
            ),
            (Some(name), directories) => {
                match setup.hosts().find(name).filter(|host| directories.contains(host)) {
                    Some(host) => return Ok(host),
                    None => format!("no directory is named `{name}`; {}", suggest(name, names())),
                }
            }
        };
        Err(setup.error(&["directory"], message))
    }
}
