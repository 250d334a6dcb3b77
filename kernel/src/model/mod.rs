//! The ways to write a model, and the one form in which the kernel runs them all.

pub(crate) mod aggregate;
pub(crate) mod atomic;
pub(crate) mod behaviour;
pub(crate) mod by_name;
pub(crate) mod control_sequence;
pub(crate) mod coupled;
pub(crate) mod couplings;
pub(crate) mod ends;
pub(crate) mod kinds;
pub(crate) mod modal;
pub(crate) mod process;
pub(crate) mod resource;
pub(crate) mod timers;
pub(crate) mod translation;
pub(crate) mod visitor;

use self::behaviour::Behaviour;
use self::coupled::Composition;

/// A model of any formalism that is not yet on a host.
pub struct Model {
    pub(crate) behaviour: Option<Box<dyn Behaviour>>,
    pub(crate) composition: Option<Box<Composition>>,
}

impl Model {
    /// Wraps a model of any formalism, or a [`Coupled`](crate::Coupled) one.
    pub fn new<F>(model: impl IntoModel<F>) -> Self {
        model.into_model()
    }

    /// How many models this one and all within it are, and how many couplings they have.
    pub(crate) fn size(&self) -> (usize, usize) {
        let (mut models, mut couplings, mut open) = (1, 0, Vec::from_iter(&self.composition));
        while let Some(composition) = open.pop() {
            models += composition.children.len();
            couplings += composition.couplings.count();
            open.extend(composition.children.iter().flat_map(|part| &part.model.composition));
        }
        (models, couplings)
    }

    fn of(behaviour: impl Behaviour) -> Self {
        Self { behaviour: Some(Box::new(behaviour)), composition: None }
    }
}

/// Whatever can be added to a host or a coupled model.
///
/// `Formalism` only lets the compiler tell the implementations apart; it is always inferred.
pub trait IntoModel<Formalism> {
    /// The model in the form that the kernel runs.
    fn into_model(self) -> Model;
}

impl IntoModel<Model> for Model {
    fn into_model(self) -> Model {
        self
    }
}
