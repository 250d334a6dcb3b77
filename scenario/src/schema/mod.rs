//! A JSON Schema of the scenario, for editors.
//!
//! It is worked out from the types that read the keys, so it covers a user's own kinds too, and
//! cannot fall behind.

mod probe;

use std::num::NonZeroU32;

use serde_json::{Value, json};

pub(crate) use self::probe::shape_of;
use crate::plan::{SweepKeys, TopKeys};
use crate::registry::Registry;
use crate::{network, placement};

/// Gives the description of a key, from its table (a kind, `hosts`, `network`, ... or nothing for
/// the top) and its path there. In a path, `*` stands for a name that the user chooses.
pub type Describe<'a> = &'a dyn Fn(&str, &[&str]) -> Option<String>;

/// The schema of all scenarios that a binary with these kinds can read.
pub fn schema(registry: &Registry, describe: Describe) -> Value {
    let described = |mut shape: Value, table: &str| {
        annotate(&mut shape, &mut Vec::new(), &|path| describe(table, path));
        shape
    };
    let kinds: Vec<_> = registry.shapes().collect();
    let names: Vec<_> = kinds.iter().map(|(name, _)| name).collect();
    let mut host = described(
        json!({
            "type": "object",
            "required": ["kind"],
            "properties": {
                "kind": { "enum": names },
                "count": shape_of::<NonZeroU32>(),
                "site": { "type": ["string", "integer"] },
            },
        }),
        "hosts",
    );
    let of_kind = |(name, shape): &(&str, Value)| {
        let mut shape = described(shape.clone(), name);
        ["kind", "count", "site"]
            .into_iter()
            .for_each(|key| shape["properties"][key] = json!(true));
        json!({ "if": { "required": ["kind"], "properties": { "kind": { "const": name } } }, "then": shape })
    };
    host["allOf"] = kinds.iter().map(of_kind).collect();

    let mut top = shape_of::<TopKeys>();
    top["properties"]["format"] = shape_of::<NonZeroU32>();
    top["properties"]["couplings"] = shape_of::<Vec<String>>();
    let mut top = described(top, "");
    top["properties"]["network"] = described(shape_of::<network::Keys>(), "network");
    top["properties"]["placement"] = described(shape_of::<placement::Keys>(), "placement");
    top["properties"]["sweep"] = described(shape_of::<SweepKeys>(), "sweep");
    top["properties"]["hosts"] = json!({ "type": "object", "additionalProperties": host });
    top["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    top["title"] = json!("Itinera scenario");
    top["required"] = json!(["hosts"]);
    top
}

fn annotate(
    shape: &mut Value,
    path: &mut Vec<String>,
    describe: &dyn Fn(&[&str]) -> Option<String>,
) {
    let Some(shape) = shape.as_object_mut() else { return };
    for (field, inner) in shape {
        let within: Vec<(String, &mut Value)> = match (field.as_str(), inner) {
            ("properties", Value::Object(keys)) => {
                keys.iter_mut().map(|(key, shape)| (key.clone(), shape)).collect()
            }
            ("additionalProperties", shape @ Value::Object(_)) => vec![("*".into(), shape)],
            ("items", shape) => {
                annotate(shape, path, describe);
                continue;
            }
            _ => continue,
        };
        for (key, shape) in within {
            path.push(key);
            annotate(shape, path, describe);
            if let Some(text) = describe(&path.iter().map(String::as_str).collect::<Vec<_>>()) {
                shape["description"] = text.into();
            }
            path.pop();
        }
    }
}
