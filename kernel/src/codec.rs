//! The one place that knows how values become bytes: messages, agents and network frames.
//!
//! The format is bincode's with integers of fixed width: that is faster than its variable one, and
//! a value's simulated size then follows from its shape alone. Bincode is pinned to
//! 2.0.1, its last working release (RUSTSEC-2025-0141 records that it is no longer maintained).
//! The format is small and frozen, and nothing outside this module names the crate, so it can be
//! replaced here. Decoding always has a size limit.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use bincode::config::Config;
use bincode::enc::write::{SizeWriter, Writer};
use bincode::error::{DecodeError, EncodeError};
use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smallvec::SmallVec;

/// The most that one message, agent or frame may take, encoded or decoded: 1 GiB.
pub const SIZE_LIMIT: usize = 1 << 30;

const fn config() -> impl Config {
    bincode::config::standard().with_fixed_int_encoding().with_limit::<SIZE_LIMIT>()
}

/// A value could not be turned into bytes, or bytes into a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CodecError(Box<str>);

impl From<EncodeError> for CodecError {
    #[cold]
    fn from(error: EncodeError) -> Self {
        Self(match error {
            EncodeError::OtherString(text) => text.into(),
            EncodeError::Serde(_) => "it has a map or sequence of unknown length".into(),
            other => other.to_string().into(),
        })
    }
}

impl From<DecodeError> for CodecError {
    #[cold]
    fn from(error: DecodeError) -> Self {
        Self(match error {
            DecodeError::OtherString(text) => text.into(),
            DecodeError::LimitExceeded => "it would take more than the limit of 1 GiB".into(),
            DecodeError::UnexpectedEnd { .. } => "the bytes end too early".into(),
            DecodeError::Serde(_) => {
                "it needs a self-describing format, as `untagged` and `flatten` do".into()
            }
            other => other.to_string().into(),
        })
    }
}

/// Unlike a writer of `std::io`, it is seen never to fail, so each field costs a few instructions.
struct Appender<'a>(&'a mut Vec<u8>);

impl Writer for Appender<'_> {
    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

/// Appends `value` to `bytes`.
#[inline]
pub fn encode<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) -> Result<(), CodecError> {
    let start = bytes.len();
    bincode::serde::encode_into_writer(value, Appender(bytes), config())?;
    match bytes.len() - start {
        0..=SIZE_LIMIT => Ok(()),
        size => Err(CodecError(format!("it takes {size} bytes, and the limit is 1 GiB").into())),
    }
}

/// How many bytes [`encode`] would append.
pub(crate) fn size<T: Serialize>(value: &T) -> Result<usize, CodecError> {
    let mut counter = SizeWriter::default();
    bincode::serde::encode_into_writer(value, &mut counter, config())?;
    Ok(counter.bytes_written)
}

/// Reads a value from the front of `bytes`, and leaves the rest in it.
#[inline]
pub fn decode_front<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, CodecError> {
    let (value, used) = bincode::serde::borrow_decode_from_slice(bytes, config())?;
    *bytes = &bytes[used..];
    Ok(value)
}

/// Reads a value that takes up all of `bytes`.
#[inline]
pub fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, CodecError> {
    let value = decode_front(&mut bytes)?;
    match bytes.len() {
        0 => Ok(value),
        left => Err(CodecError(format!("{left} bytes are left over").into())),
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

/// Deserialises a value that people write as text, such as a duration. A bare number is parsed
/// as text too, so that the error can say that its unit is missing.
pub fn from_text<'de, D, T>(deserializer: D, expected: &'static str) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: fmt::Display>,
{
    struct Text<T>(&'static str, PhantomData<T>);

    impl<T: FromStr<Err: fmt::Display>> de::Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str(self.0)
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            text.parse().map_err(E::custom)
        }
    }

    deserializer.deserialize_newtype_struct(AS_WRITTEN, AsWritten(Text(expected, PhantomData)))
}

/// The newtype name by which [`from_text`] asks a scenario for a number's own digits, which a
/// float would round.
pub const AS_WRITTEN: &str = "$itinera::as_written";

/// Passes text on to a visitor, whether or not the format knows [`AS_WRITTEN`].
struct AsWritten<V>(V);

impl<'de, V: de::Visitor<'de>> de::Visitor<'de> for AsWritten<V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<V::Value, E> {
        self.0.visit_str(text)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<V::Value, D::Error> {
        inner.deserialize_str(self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_take_their_width_and_text_eight_bytes_more_than_its_length() {
        let mut bytes = Vec::new();
        encode(&(7u16, "dune"), &mut bytes).unwrap();
        assert_eq!(bytes, b"\x07\0\x04\0\0\0\0\0\0\0dune");
        assert_eq!(decode(&bytes), Ok((7u16, "dune".to_owned())));
    }

    #[test]
    fn left_over_missing_and_overstated_bytes_are_errors() {
        assert!(decode::<u8>(&[1, 2]).is_err());
        assert!(decode::<(u8, u8)>(&[1]).is_err());
        let huge_length = [255, 255, 255, 255, 255, 255, 255, 127];
        assert!(decode::<String>(&huge_length).is_err());
        assert!(decode::<Bytes>(&huge_length).is_err());
    }
}
