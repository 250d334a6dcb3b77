//! Values into bytes.

use serde::ser::{self, Serialize, Serializer};

use super::CodecError;

type Result<T = ()> = std::result::Result<T, CodecError>;
type Name = &'static str;

/// Where the bytes go.
pub(super) trait Sink {
    fn put(&mut self, bytes: &[u8]);
}

impl Sink for Vec<u8> {
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}

/// A number counts them.
impl Sink for usize {
    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        *self += bytes.len();
    }
}

pub(super) struct Writer<'a, S>(pub(super) &'a mut S);

#[cold]
fn unknown_length() -> CodecError {
    CodecError::new("it has a map or sequence of unknown length")
}

macro_rules! numbers {
    ($($name:ident($number:ty),)*) => {$(
        #[inline(always)]
        fn $name(self, number: $number) -> Result {
            self.0.put(&number.to_le_bytes());
            Ok(())
        }
    )*};
}

impl<S: Sink> Serializer for Writer<'_, S> {
    type Ok = ();
    type Error = CodecError;
    type SerializeSeq = Self;
    type SerializeMap = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    fn is_human_readable(&self) -> bool {
        false
    }

    numbers! {
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64),
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64),
        serialize_u128(u128), serialize_i128(i128), serialize_f32(f32), serialize_f64(f64),
    }

    #[inline(always)]
    fn serialize_bool(self, flag: bool) -> Result {
        self.serialize_u8(flag.into())
    }

    fn serialize_char(self, letter: char) -> Result {
        self.0.put(letter.encode_utf8(&mut [0; 4]).as_bytes());
        Ok(())
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Result {
        self.serialize_bytes(text.as_bytes())
    }

    #[inline]
    fn serialize_bytes(self, bytes: &[u8]) -> Result {
        Writer(self.0).serialize_u64(bytes.len() as u64)?;
        self.0.put(bytes);
        Ok(())
    }

    #[inline(always)]
    fn serialize_none(self) -> Result {
        self.serialize_bool(false)
    }

    #[inline(always)]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result {
        Writer(self.0).serialize_bool(true)?;
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result {
        Ok(())
    }

    fn serialize_unit_struct(self, _: Name) -> Result {
        Ok(())
    }

    #[inline(always)]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Result {
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_seq(self, length: Option<usize>) -> Result<Self> {
        Writer(self.0).serialize_u64(length.ok_or_else(unknown_length)? as u64).map(|()| self)
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Self> {
        self.serialize_seq(length)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self> {
        Ok(self)
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Result<Self> {
        Ok(self)
    }

    fn serialize_struct(self, _: Name, _: usize) -> Result<Self> {
        Ok(self)
    }

    #[inline(always)]
    fn serialize_unit_variant(self, _: Name, index: u32, _: Name) -> Result {
        self.serialize_u32(index)
    }

    #[inline(always)]
    fn serialize_newtype_variant<T>(self, _: Name, index: u32, _: Name, value: &T) -> Result
    where
        T: Serialize + ?Sized,
    {
        Writer(self.0).serialize_u32(index)?;
        value.serialize(self)
    }

    #[inline(always)]
    fn serialize_tuple_variant(self, _: Name, index: u32, _: Name, _: usize) -> Result<Self> {
        Writer(self.0).serialize_u32(index).map(|()| self)
    }

    #[inline(always)]
    fn serialize_struct_variant(self, _: Name, index: u32, _: Name, _: usize) -> Result<Self> {
        Writer(self.0).serialize_u32(index).map(|()| self)
    }
}

/// The parts of any compound value simply follow each other.
macro_rules! compounds {
    ($($compound:ident: $($method:ident($($name:ty)?))+,)*) => {$(
        impl<S: Sink> ser::$compound for Writer<'_, S> {
            type Ok = ();
            type Error = CodecError;

            $(#[inline(always)]
            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Result {
                part.serialize(Writer(self.0))
            })+

            fn end(self) -> Result {
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq: serialize_element(),
    SerializeMap: serialize_key() serialize_value(),
    SerializeTuple: serialize_element(),
    SerializeTupleStruct: serialize_field(),
    SerializeTupleVariant: serialize_field(),
    SerializeStruct: serialize_field(Name),
    SerializeStructVariant: serialize_field(Name),
}
