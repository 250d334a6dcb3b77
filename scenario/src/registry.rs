//! The kinds that a binary knows.

use std::collections::BTreeMap;

use itinera_kernel::engine::{Kinds, STATE_VERSION};
use itinera_kernel::spelling::{nearest, suggest};
use itinera_kernel::{Aggregate, Atomic, Modal, Process, Translation};
use serde_json::Value;

use crate::blueprint::{AnyBlueprint, Blueprint};
use crate::document::Document;
use crate::error::ScenarioError;
use crate::schema::shape_of;

type Read = fn(&Document, &[&str], &[&str]) -> Result<Box<dyn AnyBlueprint>, ScenarioError>;

#[derive(Clone)]
struct Entry {
    version: u32,
    read: Read,
    shape: fn() -> Value,
}

/// The models that a binary can run, and the blueprints that its scenarios can name.
///
/// Each is known by its `KIND`, and of two types with one name the last has it. So your blueprint
/// takes the place of the library's, also of one that a later release adds. The library's models
/// are named `itinera.…`, and never meet yours.
#[derive(Clone, Default)]
pub struct Registry {
    pub(crate) models: Kinds,
    blueprints: BTreeMap<&'static str, Entry>,
}

#[doc(hidden)]
impl AsRef<Kinds> for Registry {
    fn as_ref(&self) -> &Kinds {
        &self.models
    }
}

impl Registry {
    /// A registry with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Registers an atomic model, which may then be put on a host.
    #[must_use]
    pub fn atomic<M: Atomic>(mut self) -> Self {
        self.models.atomic::<M>();
        self
    }

    /// Registers an aggregate, which may then be put on a host.
    #[must_use]
    pub fn aggregate<M: Aggregate>(mut self) -> Self {
        self.models.aggregate::<M>();
        self
    }

    /// Registers a process, which may then be put on a host.
    #[must_use]
    pub fn process<M: Process>(mut self) -> Self {
        self.models.process::<M>();
        self
    }

    /// Registers a structural state, which may then lead a coupled model.
    #[must_use]
    pub fn modal<M: Modal>(mut self) -> Self {
        self.models.modal::<M>();
        self
    }

    /// Registers a translation, which may then be put on a coupling.
    #[must_use]
    pub fn translation<Z: Translation>(mut self) -> Self {
        self.models.translation::<Z>();
        self
    }

    /// Registers a blueprint, which a scenario may then name as a `kind`.
    #[must_use]
    pub fn blueprint<B: Blueprint>(mut self) -> Self {
        let read: Read = |document, path, others| Ok(Box::new(document.read::<B>(path, others)?));
        self.blueprints.insert(B::KIND, Entry { version: B::VERSION, read, shape: shape_of::<B> });
        self
    }

    /// Each blueprint's name, with the JSON Schema of its keys.
    pub(crate) fn shapes(&self) -> impl Iterator<Item = (&str, Value)> {
        self.blueprints.iter().map(|(name, entry)| (*name, (entry.shape)()))
    }

    /// Reads the table at `path` as its `kind`. It may also have the keys in `others`.
    pub(crate) fn read(
        &self,
        document: &Document,
        path: &[&str],
        others: &[&str],
    ) -> Result<Box<dyn AnyBlueprint>, ScenarioError> {
        let kinds = || self.blueprints.keys().copied();
        let at = |key| [path, &[key]].concat();
        let Some(kind) = document.read_key::<String>(path, "kind")? else {
            return Err(
                match nearest("kind", document.get(path).into_iter().flat_map(|node| node.keys())) {
                    Some((key, true)) => {
                        document.error(&at(key), "unknown key; did you mean `kind`?")
                    }
                    _ => document.error(
                        &at("kind"),
                        format!("this key is missing; {}", suggest("", kinds())),
                    ),
                },
            );
        };
        match self.blueprints.get(kind.as_str()) {
            Some(entry) => (entry.read)(document, path, others),
            None => Err(document
                .error(&at("kind"), format!("unknown kind `{kind}`; {}", suggest(&kind, kinds())))),
        }
    }
}

/// Everything registered, with its version. All processes of a run must agree on it.
pub fn inventory(registry: &Registry) -> BTreeMap<String, u32> {
    let blueprints = registry
        .blueprints
        .iter()
        .map(|(name, entry)| (format!("blueprint `{name}`"), entry.version));
    registry.models.versions().chain(blueprints).chain([("engine".into(), STATE_VERSION)]).collect()
}
