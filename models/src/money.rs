//! Exact amounts of money.

use std::fmt;
use std::str::FromStr;

use itinera_kernel::codec;
use itinera_kernel::decimal::{self, DecimalError};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const PLACES: u32 = 6;

/// An amount of zero or more, in millionths. People read and write it as a decimal number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Money(u64);

impl FromStr for Money {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let exactly = |text: &str| decimal::parse(text.trim(), 10u128.pow(PLACES));
        let parsed = exactly(text).or_else(|error| match text.trim().parse::<f64>() {
            // Programs that compute in floats write 9.99 as 9.990000000000002.
            Ok(float) if error == DecimalError::TooFine && float < 1e8 => {
                exactly(&format!("{float:.13e}"))
            }
            _ => Err(error),
        });
        parsed
            .and_then(|amount| u64::try_from(amount).or(Err(DecimalError::TooLarge)))
            .map(Self)
            .map_err(|error| {
                let problem = match error {
                    DecimalError::Malformed => "is not an amount; write a number such as 9.99",
                    DecimalError::Negative => "is negative; write zero or more",
                    DecimalError::TooFine => "has more than six decimals; round it",
                    DecimalError::TooLarge => {
                        "is above the limit of 18 million million; use a larger unit"
                    }
                };
                format!("`{}` {problem}", text.trim_end_matches('.'))
            })
    }
}

impl fmt::Display for Money {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        decimal::write(f, self.0.into(), PLACES, 2)
    }
}

impl Serialize for Money {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Money {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            codec::from_text(deserializer, "an amount such as 9.99")
        } else {
            u64::deserialize(deserializer).map(Self)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_amount_is_shown_exactly_with_at_least_two_decimals() {
        for (text, shown) in [
            ("9.99", "9.99"),
            ("12", "12.00"),
            ("9.990000000000002", "9.99"),
            ("12.500", "12.50"),
            ("1234567890123.000001", "1234567890123.000001"),
        ] {
            assert_eq!(text.parse::<Money>().unwrap().to_string(), shown);
        }
    }
}
