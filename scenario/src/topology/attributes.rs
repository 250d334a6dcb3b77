//! The values that nodes and edges of a topology carry, and which of them are not modelled.

use std::collections::BTreeSet;
use std::str::FromStr;

use itinera_kernel::{ParseError, decimal};

use super::{Element, Graph};
use crate::error::ScenarioError;

const MODELLED: &str = "id label latitude longitude lat lon host_bandwidth_up host_bandwidth_down \
                        source target directed latency linkspeedraw";
/// They only describe or draw, as in the Topology Zoo, so nobody expects them to count.
const DESCRIPTIVE: &str = "country country_code city_code description doubted hyperedge internal key linklabel \
                           linknote linkspeed linkspeedunits linkstatus linktype type x y";
const NAMES_SHOWN: usize = 10;

/// Shadow also spells units out.
const SPELLINGS: [(&str, &str); 19] = [
    ("nanosecond", "ns"),
    ("microsecond", "us"),
    ("μs", "us"),
    ("millisecond", "ms"),
    ("second", "s"),
    ("sec", "s"),
    ("minute", "min"),
    ("m", "min"),
    ("hour", "h"),
    ("hr", "h"),
    ("bit", "bit"),
    ("kilobit", "kbit"),
    ("kibibit", "Kibit"),
    ("megabit", "Mbit"),
    ("mebibit", "Mibit"),
    ("gigabit", "Gbit"),
    ("gibibit", "Gibit"),
    ("terabit", "Tbit"),
    ("tebibit", "Tibit"),
];

impl Element {
    /// A duration or a bandwidth.
    pub(super) fn quantity<T: FromStr<Err = ParseError>>(
        &self,
        file: &str,
        key: &str,
    ) -> Result<Option<T>, ScenarioError> {
        let read = |text: &str| {
            text.parse().or_else(|problem| {
                let (number, unit) = decimal::split_unit(text);
                let short = SPELLINGS
                    .iter()
                    .find(|(long, _)| *long == unit || Some(*long) == unit.strip_suffix('s'));
                let value = short.and_then(|(_, short)| format!("{number}{short}").parse().ok());
                value.ok_or_else(|| {
                    ScenarioError::on_line(file, self.line, format!("{key}: {problem}"))
                })
            })
        };
        self.get(key).map(read).transpose()
    }

    /// Latitude and longitude, in degrees.
    pub(super) fn position(&self, file: &str) -> Result<Option<(f64, f64)>, ScenarioError> {
        let angle = |key, short, limit: f64| {
            let read = |text: &str| {
                let degrees = text.parse::<f64>().ok().filter(|degrees| degrees.abs() <= limit);
                let message = || {
                    format!(
                        "{key}: `{text}` is not an angle; write degrees from -{limit} to {limit}"
                    )
                };
                degrees.ok_or_else(|| ScenarioError::on_line(file, self.line, message()))
            };
            self.get(key).or(self.get(short)).map(read).transpose()
        };
        Ok(angle("Latitude", "lat", 90.0)?.zip(angle("Longitude", "lon", 360.0)?))
    }
}

/// One warning for all the attributes that might be expected to count, and do not.
pub(super) fn unmodelled(file: &str, graph: &Graph) -> Option<ScenarioError> {
    let known: BTreeSet<_> = MODELLED.split(' ').chain(DESCRIPTIVE.split(' ')).collect();
    let (mut names, mut first) = (BTreeSet::new(), usize::MAX);
    for element in graph.nodes.iter().chain(&graph.edges) {
        for (name, _) in element.attributes.iter().filter(|(_, value)| !value.trim().is_empty()) {
            if !known.contains(name.to_ascii_lowercase().as_str()) && !name.starts_with("geocode_")
            {
                names.insert(name.as_str());
                first = first.min(element.line);
            }
        }
    }
    let more = if names.len() > NAMES_SHOWN { " and more" } else { "" };
    let shown: Vec<_> = names.into_iter().take(NAMES_SHOWN).collect();
    let message = format!(
        "these attributes are not modelled, and have no effect: `{}`{more}",
        shown.join("`, `")
    );
    (!shown.is_empty()).then(|| ScenarioError::on_line(file, first, message))
}
