//! Values from bytes.

use serde::de::value::U32Deserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

use super::CodecError;

type Result<T> = std::result::Result<T, CodecError>;

/// The bytes that are still to be read.
pub(super) struct Reader<'de>(pub(super) &'de [u8]);

#[cold]
fn too_short() -> CodecError {
    CodecError::new("the bytes end too early")
}

#[cold]
fn not_described() -> CodecError {
    CodecError::new("it needs a self-describing format, as `untagged` and `flatten` do")
}

#[cold]
fn not_a_flag(byte: u8) -> CodecError {
    CodecError::new(format_args!("there is a {byte} where only 0 or 1 can be"))
}

#[cold]
fn not_text() -> CodecError {
    CodecError::new("its text is not UTF-8")
}

impl<'de> Reader<'de> {
    #[inline(always)]
    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (array, rest) = self.0.split_first_chunk().ok_or_else(too_short)?;
        self.0 = rest;
        Ok(*array)
    }

    #[inline(always)]
    fn flag(&mut self) -> Result<bool> {
        match self.array()? {
            [0] => Ok(false),
            [1] => Ok(true),
            [other] => Err(not_a_flag(other)),
        }
    }

    #[inline(always)]
    fn length(&mut self) -> Result<usize> {
        usize::try_from(u64::from_le_bytes(self.array()?)).map_err(|_| too_short())
    }

    #[inline(always)]
    fn bytes(&mut self, length: usize) -> Result<&'de [u8]> {
        self.0.split_off(..length).ok_or_else(too_short)
    }

    #[inline(always)]
    fn text(&mut self, length: usize) -> Result<&'de str> {
        str::from_utf8(self.bytes(length)?).map_err(|_| not_text())
    }
}

/// Methods of a deserialiser, each as `name(its further parameters) => its result`.
macro_rules! methods {
    (|$reader:ident, $visitor:ident| $($name:ident($($parameters:tt)*) => $result:expr,)*) => {$(
        #[inline(always)]
        fn $name<V: Visitor<'de>>(self, $($parameters)* $visitor: V) -> Result<V::Value> {
            let $reader = self;
            $result
        }
    )*};
}

type Name = &'static str;

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = CodecError;

    fn is_human_readable(&self) -> bool {
        false
    }

    methods! { |reader, visitor|
        deserialize_bool() => visitor.visit_bool(reader.flag()?),
        deserialize_u8() => visitor.visit_u8(u8::from_le_bytes(reader.array()?)),
        deserialize_u16() => visitor.visit_u16(u16::from_le_bytes(reader.array()?)),
        deserialize_u32() => visitor.visit_u32(u32::from_le_bytes(reader.array()?)),
        deserialize_u64() => visitor.visit_u64(u64::from_le_bytes(reader.array()?)),
        deserialize_u128() => visitor.visit_u128(u128::from_le_bytes(reader.array()?)),
        deserialize_i8() => visitor.visit_i8(i8::from_le_bytes(reader.array()?)),
        deserialize_i16() => visitor.visit_i16(i16::from_le_bytes(reader.array()?)),
        deserialize_i32() => visitor.visit_i32(i32::from_le_bytes(reader.array()?)),
        deserialize_i64() => visitor.visit_i64(i64::from_le_bytes(reader.array()?)),
        deserialize_i128() => visitor.visit_i128(i128::from_le_bytes(reader.array()?)),
        deserialize_f32() => visitor.visit_f32(f32::from_le_bytes(reader.array()?)),
        deserialize_f64() => visitor.visit_f64(f64::from_le_bytes(reader.array()?)),
        deserialize_char() => {
            // In UTF-8 the first byte starts with as many ones as there are bytes, or with none.
            let length = reader.0.first().map_or(1, |first| first.leading_ones().max(1));
            visitor.visit_char(reader.text(length as usize)?.parse().map_err(|_| not_text())?)
        },
        deserialize_str() => {
            let length = reader.length()?;
            visitor.visit_borrowed_str(reader.text(length)?)
        },
        deserialize_string() => reader.deserialize_str(visitor),
        deserialize_bytes() => {
            let length = reader.length()?;
            visitor.visit_borrowed_bytes(reader.bytes(length)?)
        },
        deserialize_byte_buf() => reader.deserialize_bytes(visitor),
        deserialize_option() => {
            if reader.flag()? { visitor.visit_some(reader) } else { visitor.visit_none() }
        },
        deserialize_newtype_struct(_: Name,) => visitor.visit_newtype_struct(reader),
        deserialize_seq() => visitor.visit_seq(Items { left: reader.length()?, reader }),
        deserialize_map() => visitor.visit_map(Items { left: reader.length()?, reader }),
        deserialize_tuple(left: usize,) => visitor.visit_seq(Items { left, reader }),
        deserialize_tuple_struct(_: Name, left: usize,) => reader.deserialize_tuple(left, visitor),
        deserialize_struct(_: Name, fields: &[Name],) => {
            reader.deserialize_tuple(fields.len(), visitor)
        },
        deserialize_enum(_: Name, _: &[Name],) => visitor.visit_enum(reader),
    }

    methods! { |_reader, visitor|
        deserialize_unit() => visitor.visit_unit(),
        deserialize_unit_struct(_: Name,) => visitor.visit_unit(),
    }

    methods! { |_reader, _visitor|
        deserialize_any() => Err(not_described()),
        deserialize_identifier() => Err(not_described()),
        deserialize_ignored_any() => Err(not_described()),
    }
}

/// The fields of a struct, the elements of a sequence or the entries of a map.
struct Items<'a, 'de> {
    reader: &'a mut Reader<'de>,
    left: usize,
}

impl<'de> de::SeqAccess<'de> for Items<'_, 'de> {
    type Error = CodecError;

    #[inline(always)]
    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.reader).map(Some)
    }

    #[inline(always)]
    fn next_element<T: de::Deserialize<'de>>(&mut self) -> Result<Option<T>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        T::deserialize(&mut *self.reader).map(Some)
    }

    /// An overstated length must not make anyone reserve memory.
    #[inline]
    fn size_hint(&self) -> Option<usize> {
        Some(self.left.min(self.reader.0.len()))
    }
}

impl<'de> de::MapAccess<'de> for Items<'_, 'de> {
    type Error = CodecError;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value> {
        seed.deserialize(&mut *self.reader)
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        de::SeqAccess::size_hint(self)
    }
}

impl<'de> de::EnumAccess<'de> for &mut Reader<'de> {
    type Error = CodecError;
    type Variant = Self;

    #[inline(always)]
    fn variant_seed<V: DeserializeSeed<'de>>(self, seed: V) -> Result<(V::Value, Self)> {
        let index = U32Deserializer::<CodecError>::new(u32::from_le_bytes(self.array()?));
        Ok((seed.deserialize(index)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Reader<'de> {
    type Error = CodecError;

    #[inline]
    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn newtype_variant_seed<T: DeserializeSeed<'de>>(self, seed: T) -> Result<T::Value> {
        seed.deserialize(self)
    }

    methods! { |reader, visitor|
        tuple_variant(length: usize,) => reader.deserialize_tuple(length, visitor),
        struct_variant(fields: &[Name],) => reader.deserialize_tuple(fields.len(), visitor),
    }
}
