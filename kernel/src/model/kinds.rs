//! The types of model that a process can rebuild from bytes.

use foldhash::HashMap;
use serde::de::DeserializeOwned;

use crate::codec::{self, CodecError};
use crate::error::{Cause, Fault};
use crate::message::{Letter, Post};
use crate::model::aggregate::{Aggregate, AggregateBehaviour};
use crate::model::atomic::{Atomic, AtomicBehaviour};
use crate::model::behaviour::{Behaviour, Kind};
use crate::model::modal::{Modal, Switch};
use crate::model::process::{Process, Staged};
use crate::model::resource::Resource;
use crate::model::translation::{self, Translate, Translation, Translator};
use crate::port::NameHash;

type Rebuild = fn(&mut &[u8]) -> Result<Box<dyn Behaviour>, CodecError>;

/// The functions that rebuild the models of one kind.
#[derive(Clone, Copy)]
pub(crate) struct Rebuilders {
    /// For an agent that this run has encoded.
    pub(crate) arriving: Rebuild,
    /// For a checkpoint, which may be damaged or of another layout.
    pub(crate) stored: Rebuild,
}

/// The registered kinds of model and translation. Only these may be put on a host, so that every
/// host can be turned into bytes and back. The last type registered under a name has it.
#[derive(Clone)]
pub struct Kinds {
    models: HashMap<NameHash, (Kind, Rebuilders)>,
    translations: HashMap<NameHash, (Kind, Translate)>,
}

impl Default for Kinds {
    fn default() -> Self {
        let mut kinds = Self { models: HashMap::default(), translations: HashMap::default() };
        kinds.aggregate::<Resource>();
        kinds
    }
}

impl Kinds {
    /// Registers an atomic model.
    pub fn atomic<M: Atomic>(&mut self) -> &mut Self {
        self.register::<AtomicBehaviour<M>>(AtomicBehaviour::<M>::kind())
    }

    /// Registers an aggregate.
    pub fn aggregate<M: Aggregate>(&mut self) -> &mut Self {
        self.register::<AggregateBehaviour<M>>(AggregateBehaviour::<M>::kind())
    }

    /// Registers a process.
    pub fn process<M: Process>(&mut self) -> &mut Self {
        self.aggregate::<Staged<M>>()
    }

    /// Registers a structural state.
    pub fn modal<M: Modal>(&mut self) -> &mut Self {
        self.aggregate::<Switch<M>>()
    }

    /// Registers a translation.
    pub fn translation<Z: Translation>(&mut self) -> &mut Self {
        let kind = Kind::of::<Z>(Z::KIND, NameHash::of(Z::KIND), Z::VERSION);
        self.translations.insert(kind.id, (kind, translation::translate::<Z>));
        self
    }

    fn register<B: Behaviour + DeserializeOwned>(&mut self, kind: Kind) -> &mut Self {
        let limited: Rebuild = |bytes| Ok(Box::new(codec::decode_front::<B>(bytes)?));
        let unlimited: Rebuild = |bytes| Ok(Box::new(codec::decode_own_front::<B>(bytes)?));
        // The library's kinds are tested to read what they write. A user's may not, as with
        // `skip_serializing_if`, and without the limit a misread length would abort the process.
        let arriving = if kind.name.starts_with("itinera.") { unlimited } else { limited };
        self.models.insert(kind.id, (kind, Rebuilders { arriving, stored: limited }));
        self
    }

    /// Each kind's description and state version, in no particular order.
    pub fn versions(&self) -> impl Iterator<Item = (String, u32)> {
        let models = self.models.values().map(|(kind, _)| ("model", kind));
        let translations = self.translations.values().map(|(kind, _)| ("translation", kind));
        models
            .chain(translations)
            .map(|(what, kind)| (format!("{what} `{}`", kind.name), kind.version))
    }

    fn translation_of(&self, translator: &Translator) -> Result<(Kind, Translate), Fault> {
        let unknown = || Cause::UnregisteredKind(translator.name.0.into()).into();
        self.translations.get(&translator.kind).copied().ok_or_else(unknown)
    }

    pub(crate) fn check_translation(&self, translator: &Translator) -> Result<(), Fault> {
        self.translation_of(translator).map(drop)
    }

    /// What a message becomes by these translations, unless one of them drops it.
    pub(crate) fn translate(
        &self,
        through: &[Translator],
        mut letter: Letter,
        post: &mut Post,
    ) -> Result<Option<Letter>, Fault> {
        for translator in through {
            let (kind, translate) = self.translation_of(translator)?;
            let translated = translate(&translator.parameters, post.bytes(letter));
            match translated.map_err(|error| Cause::NotTranslated { kind: kind.name, error })? {
                Some(bytes) => letter = post.rewrite(letter, &bytes),
                None => return Ok(None),
            }
        }
        Ok(Some(letter))
    }

    pub(crate) fn check(&self, kind: Kind) -> Result<(), Fault> {
        match self.models.get(&kind.id) {
            Some((known, _)) if known.type_id == kind.type_id => Ok(()),
            Some(_) => Err(Cause::KindTaken(kind.name).into()),
            None => Err(Cause::UnregisteredKind(kind.name.into()).into()),
        }
    }

    /// A kind's name, and the functions that rebuild its models.
    pub(crate) fn rebuilder(&self, id: NameHash) -> Result<(&'static str, Rebuilders), Fault> {
        let unknown = || Cause::UnregisteredKind(format!("{:016x}", id.0)).into();
        self.models.get(&id).map(|(kind, rebuild)| (kind.name, *rebuild)).ok_or_else(unknown)
    }
}
