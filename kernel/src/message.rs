//! Messages, as their receiver sees them.
//!
//! A value is encoded when it is sent and decoded when it is read, within a host as between
//! hosts. So models share no memory, a step needs one buffer, and a message that goes to many
//! receivers is stored once.

use std::cell::Cell;
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::address::{Address, HostId};
use crate::codec::{self, Bytes};
use crate::error::{Cause, Fault};
use crate::port::{Input, NameHash};

/// What a message, a timer or a model's state can be: any type with serde's two traits.
///
/// The encoding does not describe itself, so serde's `flatten`, `untagged` and
/// `skip_serializing_if` do not work. Keep maps and sets in `BTreeMap` and `BTreeSet`: the order
/// of a `HashMap` differs from run to run, and so would the results.
pub trait Value: Serialize + DeserializeOwned + Send + 'static {}

impl<T: Serialize + DeserializeOwned + Send + 'static> Value for T {}

/// Who sent a message. Bags are ordered by the sender's host, then by its rank there.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Sender {
    pub(crate) address: Address,
    pub(crate) rank: u64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Envelope {
    sender: Sender,
    /// The letter that it was translated from, or else its own. It gives the order of sending.
    original: Letter,
    bytes: Range<usize>,
}

/// A message's position in its [`Post`].
pub(crate) type Letter = u32;

/// The messages of one step.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Post {
    envelopes: Vec<Envelope>,
    bytes: Vec<u8>,
}

impl Post {
    #[inline]
    pub(crate) fn write<T: Serialize>(
        &mut self,
        sender: Sender,
        value: &T,
    ) -> Result<Letter, Fault> {
        let start = self.bytes.len();
        codec::encode(value, &mut self.bytes).map_err(Cause::MessageNotEncoded)?;
        Ok(self.seal(sender, start))
    }

    #[inline]
    pub(crate) fn copy(&mut self, sender: Sender, bytes: &[u8]) -> Letter {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(bytes);
        self.seal(sender, start)
    }

    #[inline]
    fn seal(&mut self, sender: Sender, start: usize) -> Letter {
        let original = self.envelopes.len() as Letter;
        self.envelopes.push(Envelope { sender, original, bytes: start..self.bytes.len() });
        original
    }

    /// Another value in the place of a message, from the same sender.
    pub(crate) fn rewrite(&mut self, letter: Letter, bytes: &[u8]) -> Letter {
        let rewritten = self.copy(self.sender(letter), bytes);
        self.envelopes[rewritten as usize].original = self.envelopes[letter as usize].original;
        rewritten
    }

    /// What bags are ordered by.
    #[inline]
    pub(crate) fn order(&self, letter: Letter) -> (HostId, u64, Letter) {
        let Envelope { sender, original, .. } = &self.envelopes[letter as usize];
        (sender.address.host, sender.rank, *original)
    }

    #[inline]
    pub(crate) fn sender(&self, letter: Letter) -> Sender {
        self.envelopes[letter as usize].sender
    }

    pub(crate) fn senders(&self) -> impl Iterator<Item = Sender> {
        self.envelopes.iter().map(|envelope| envelope.sender)
    }

    #[inline]
    pub(crate) fn bytes(&self, letter: Letter) -> &[u8] {
        &self.bytes[self.envelopes[letter as usize].bytes.clone()]
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.envelopes.clear();
        self.bytes.clear();
    }
}

/// A message in a bag.
#[derive(Clone, Copy)]
pub(crate) struct Delivery {
    pub(crate) port: NameHash,
    pub(crate) letter: Letter,
    /// The position of the next in its bag, if there is one.
    pub(crate) next: u32,
}

impl Delivery {
    #[inline]
    pub(crate) fn new(port: NameHash, letter: Letter) -> Self {
        Self { port, letter, next: 0 }
    }
}

/// A chain of deliveries, and the messages that they refer to.
#[derive(Clone, Copy)]
pub(crate) struct Bag<'a> {
    pub(crate) deliveries: &'a [Delivery],
    pub(crate) first: u32,
    pub(crate) count: u32,
    pub(crate) post: &'a Post,
}

impl<'a> Bag<'a> {
    /// A bag of one delivery, or none.
    #[inline]
    pub(crate) fn of(delivery: &'a Option<Delivery>, post: &'a Post) -> Self {
        Self { deliveries: delivery.as_slice(), first: 0, count: delivery.is_some().into(), post }
    }

    #[inline]
    pub(crate) fn deliveries(self) -> impl ExactSizeIterator<Item = Delivery> + use<'a> {
        let mut position = self.first;
        (0..self.count).map(move |_| {
            let delivery = self.deliveries[position as usize];
            position = delivery.next;
            delivery
        })
    }
}

/// The bag of messages that reach a model in one step.
///
/// It is ordered by sending host, then by sending model, then by order of sending.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub(crate) bag: Bag<'a>,
    /// Set by a failed read, and checked after the transition.
    pub(crate) fault: &'a Cell<Option<Fault>>,
}

impl<'a> Inputs<'a> {
    /// The values on one port.
    #[inline]
    pub fn on<T: Value>(&self, port: Input<T>) -> impl Iterator<Item = T> + use<'a, T> {
        self.iter().filter_map(move |message| message.read(port))
    }

    /// The messages on all ports.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Message<'a>> + use<'a> {
        let Self { bag, fault } = *self;
        bag.deliveries().map(move |delivery| Message { delivery, post: bag.post, fault })
    }

    /// How many messages there are, on all ports together.
    #[inline]
    pub fn count(&self) -> usize {
        self.bag.count as usize
    }
}

/// One message, on one of a model's inputs.
#[derive(Clone, Copy)]
pub struct Message<'a> {
    delivery: Delivery,
    post: &'a Post,
    fault: &'a Cell<Option<Fault>>,
}

impl Message<'_> {
    /// The value, if the message came on `port`.
    ///
    /// A value that cannot be decoded stops the run with an error. Types are compared when ports
    /// are coupled, but mail carries only the port's name: let both ends use one constant.
    #[inline]
    pub fn read<T: Value>(&self, port: Input<T>) -> Option<T> {
        if self.delivery.port == port.id { self.decode(port) } else { None }
    }

    fn decode<T: Value>(&self, port: Input<T>) -> Option<T> {
        let value = codec::decode(self.post.bytes(self.delivery.letter));
        let not_decoded = |error| Cause::MessageNotDecoded {
            port: port.name(),
            value_type: std::any::type_name::<T>(),
            error,
        };
        value.map_err(|error| self.fault.set(Some(not_decoded(error).into()))).ok()
    }

    /// The model that emitted or sent it, to which a reply can be sent.
    #[inline]
    pub fn sender(&self) -> Address {
        self.post.sender(self.delivery.letter).address
    }
}

/// A message that is kept in a state, to be read in a later step.
#[derive(Serialize, Deserialize)]
pub(crate) struct Kept {
    sender: Sender,
    pub(crate) port: NameHash,
    bytes: Bytes,
}

impl Kept {
    pub(crate) fn new(message: Message) -> Self {
        let Delivery { port, letter, .. } = message.delivery;
        Self { sender: message.post.sender(letter), port, bytes: message.post.bytes(letter).into() }
    }

    /// Shows it as a message again, and returns the fault of reading it too.
    pub(crate) fn open<R>(&self, read: impl FnOnce(Message) -> R) -> (R, Result<(), Fault>) {
        let (mut post, fault) = (Post::default(), Cell::new(None));
        let delivery = Delivery::new(self.port, post.copy(self.sender, &self.bytes));
        let result = read(Message { delivery, post: &post, fault: &fault });
        (result, fault.into_inner().map_or(Ok(()), Err))
    }
}

/// Mail that came back because its addressee has been removed or is inactive.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Undelivered {
    pub(crate) to: Address,
    pub(crate) port: NameHash,
    pub(crate) bytes: Bytes,
}

impl Undelivered {
    /// Whom it was for.
    pub fn to(&self) -> Address {
        self.to
    }

    /// The value, if it was sent to `port` and can be decoded as that port's type.
    pub fn read<T: Value>(&self, port: Input<T>) -> Option<T> {
        (self.port == port.id).then(|| codec::decode(&self.bytes).ok())?
    }
}
