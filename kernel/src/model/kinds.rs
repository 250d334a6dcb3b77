//! The types of model that a process can rebuild from bytes.

use foldhash::HashMap;
use serde::de::DeserializeOwned;

use crate::codec::{self, CodecError};
use crate::error::{Cause, Fault};
use crate::model::aggregate::{Aggregate, AggregateBehaviour};
use crate::model::atomic::{Atomic, AtomicBehaviour};
use crate::model::behaviour::{Behaviour, Kind};
use crate::port::NameHash;

type Rebuild = fn(&mut &[u8]) -> Result<Box<dyn Behaviour>, CodecError>;

/// The registered kinds of model. Only these may be put on a host, so that every host can be
/// turned into bytes and back.
#[derive(Clone, Default)]
pub struct Kinds(HashMap<NameHash, (Kind, Rebuild)>);

impl Kinds {
    /// Registers an atomic model. The first type registered under a name keeps it.
    pub fn atomic<M: Atomic>(&mut self) -> &mut Self {
        self.register::<AtomicBehaviour<M>>(AtomicBehaviour::<M>::kind())
    }

    /// Registers an aggregate. The first type registered under a name keeps it.
    pub fn aggregate<M: Aggregate>(&mut self) -> &mut Self {
        self.register::<AggregateBehaviour<M>>(AggregateBehaviour::<M>::kind())
    }

    fn register<B: Behaviour + DeserializeOwned>(&mut self, kind: Kind) -> &mut Self {
        let rebuild: Rebuild = |bytes| Ok(Box::new(codec::decode_front::<B>(bytes)?));
        self.0.entry(kind.id).or_insert((kind, rebuild));
        self
    }

    /// Each kind's name and state version, in no particular order.
    pub fn versions(&self) -> impl Iterator<Item = (&'static str, u32)> {
        self.0.values().map(|(kind, _)| (kind.name, kind.version))
    }

    pub(crate) fn check(&self, kind: Kind) -> Result<(), Fault> {
        match self.0.get(&kind.id) {
            Some((known, _)) if known.type_id == kind.type_id => Ok(()),
            Some(_) => Err(Cause::KindTaken(kind.name).into()),
            None => Err(Cause::UnregisteredKind(kind.name.into()).into()),
        }
    }

    /// A kind's name, and the function that rebuilds its models.
    pub(crate) fn rebuilder(&self, id: NameHash) -> Result<(&'static str, Rebuild), Fault> {
        let unknown = || Cause::UnregisteredKind(format!("{:016x}", id.0)).into();
        self.0.get(&id).map(|(kind, rebuild)| (kind.name, *rebuild)).ok_or_else(unknown)
    }
}
