//! A whole host as bytes, for a checkpoint.
//!
//! Unlike an agent's image it keeps every position as it is, since positions show in addresses. It
//! is the host's own fields, and then the kind and state of each model, slot by slot.

use super::Host;
use super::slot::SlotId;
use crate::codec;
use crate::error::{Cause, Fault};
use crate::model::kinds::Kinds;
use crate::port::NameHash;

impl Host {
    /// Appends the host to `bytes`. `running` is left at a model that cannot be serialised.
    pub(crate) fn save(&self, bytes: &mut Vec<u8>, running: &mut SlotId) -> Result<(), Fault> {
        codec::encode(self, bytes).map_err(Cause::StateNotEncoded)?;
        for slot in self.slots.ids() {
            *running = slot;
            let behaviour = self.slots[slot].behaviour.as_deref();
            codec::encode(&behaviour.map(|it| it.kind().id), bytes)
                .map_err(Cause::StateNotEncoded)?;
            behaviour.map_or(Ok(()), |it| it.save(bytes)).map_err(Cause::StateNotEncoded)?;
        }
        *running = SlotId::ROOT;
        Ok(())
    }

    /// The error says what cannot be read.
    pub(crate) fn restore(mut bytes: &[u8], kinds: &Kinds) -> Result<Self, String> {
        let mut host: Self = codec::decode_front(&mut bytes).map_err(|error| error.to_string())?;
        for slot in host.slots.ids().collect::<Vec<_>>() {
            let kind: Option<NameHash> =
                codec::decode_front(&mut bytes).map_err(|error| error.to_string())?;
            if let Some(kind) = kind {
                let (name, rebuild) = kinds.rebuilder(kind).map_err(|cause| cause.to_string())?;
                let behaviour = (rebuild.stored)(&mut bytes)
                    .map_err(|error| format!("the state of a `{name}` does not fit: {error}"))?;
                host.slots[slot].behaviour = Some(behaviour);
            }
            if host.slots[slot].parent.is_some_and(|parent| parent.index() >= host.slots.len()) {
                return Err("a model's parent is missing".into());
            }
            if host.slots[slot].is_named {
                host.slots.attach(slot);
            }
        }
        match bytes.len() {
            0 => Ok(host),
            left => Err(format!("{left} bytes of a host are left over")),
        }
    }
}
