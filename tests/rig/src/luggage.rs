//! State that is slow to save and to restore, and a kind whose version a later binary has raised.

use std::time::Duration;

use itinera::{Aggregate, NoTimer};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Takes so many milliseconds of wall time, unless `RIG_HURRY` is set.
pub(crate) fn dawdle(millis: u64) {
    if millis > 0 && std::env::var_os("RIG_HURRY").is_none() {
        std::thread::sleep(Duration::from_millis(millis));
    }
}

/// The milliseconds that it takes each way. With `RIG_MISFIT` any that takes time cannot be read, as
/// if its layout had changed and its version had not.
#[derive(Default)]
pub(crate) struct Luggage(pub(crate) u64);

impl Serialize for Luggage {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        dawdle(self.0);
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Luggage {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let millis = u64::deserialize(deserializer)?;
        if millis > 0 && std::env::var_os("RIG_MISFIT").is_some() {
            return Err(D::Error::custom("the luggage has another shape"));
        }
        dawdle(millis);
        Ok(Self(millis))
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Edition<const VERSION: u32>;

impl<const V: u32> Aggregate for Edition<V> {
    const KIND: &str = "edition";
    const VERSION: u32 = V;
    type Timer = NoTimer;
}
