//! The one place that knows how values become bytes: messages, agents, checkpoints and network frames.
//!
//! | Value | Its bytes |
//! | --- | --- |
//! | A number | Little-endian, in its own width, with `usize` as `u64` |
//! | `bool` | 0 or 1 |
//! | `char` | UTF-8 |
//! | `Option` | 0, or 1 and the value |
//! | Text, a sequence or a map | Its length as `u64`, then its UTF-8, its elements or its entries |
//! | A struct, a tuple or an array | Its fields in order |
//! | An enum | The variant's index as `u32`, then its fields |

mod reader;
#[cfg(test)]
mod tests;
mod text;
mod writer;

use std::fmt;

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};
use smallvec::SmallVec;

use self::reader::Reader;
pub use self::text::{AS_WRITTEN, from_text};
use self::writer::Writer;

/// The most that one message, agent or frame may take when it is encoded: 1 GiB.
pub const SIZE_LIMIT: usize = 1 << 30;

/// A value could not be turned into bytes, or bytes into a value.
// It is one word long, so that the result of reading a field fits into registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CodecError(Box<Box<str>>);

impl CodecError {
    #[cold]
    fn new(text: impl fmt::Display) -> Self {
        Self(Box::new(text.to_string().into()))
    }
}

impl ser::Error for CodecError {
    fn custom<T: fmt::Display>(text: T) -> Self {
        Self::new(text)
    }
}

impl de::Error for CodecError {
    fn custom<T: fmt::Display>(text: T) -> Self {
        Self::new(text)
    }
}

/// Appends `value` to `bytes`.
#[inline]
pub fn encode<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) -> Result<(), CodecError> {
    let start = bytes.len();
    value.serialize(Writer(bytes))?;
    match bytes.len() - start {
        0..=SIZE_LIMIT => Ok(()),
        size => Err(CodecError::new(format_args!("it takes {size} bytes, and the limit is 1 GiB"))),
    }
}

/// How many bytes [`encode`] would append.
pub(crate) fn size<T: Serialize>(value: &T) -> Result<usize, CodecError> {
    let mut count = 0;
    value.serialize(Writer(&mut count))?;
    Ok(count)
}

/// Reads a value from the front of `bytes`, and leaves the rest in it.
#[inline]
pub fn decode_front<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, CodecError> {
    let mut reader = Reader(bytes);
    let value = T::deserialize(&mut reader);
    *bytes = reader.0;
    value
}

/// Reads a value that takes up all of `bytes`.
#[inline]
pub fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, CodecError> {
    let value = decode_front(&mut bytes)?;
    match bytes.len() {
        0 => Ok(value),
        left => Err(CodecError::new(format_args!("{left} bytes are left over"))),
    }
}

/// Bytes that are encoded as one block, and need no allocation when they are few.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bytes(SmallVec<[u8; 16]>);

impl std::ops::Deref for Bytes {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl From<&[u8]> for Bytes {
    #[inline]
    fn from(bytes: &[u8]) -> Self {
        Self(SmallVec::from_slice(bytes))
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self(SmallVec::from_vec(bytes))
    }
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(Self::from)
    }
}
