//! `init`, `schema` and `completions`.

use std::fs;

use serde_json::Value;

use crate::support::{Sandbox, assert_mentions};

#[test]
fn the_starter_runs_as_init_says_and_never_replaces_a_file() {
    let sandbox = Sandbox::new("mine");
    sandbox.start("init").wait().expect(2, &["`scenario.toml` is already there"]);
    assert_eq!(fs::read_to_string(sandbox.path("scenario.toml")).unwrap(), "mine");

    let said = sandbox.start("init study").wait().expect(0, &[]).stdout;
    let commands: Vec<_> = said
        .lines()
        .filter_map(|line| line.strip_prefix("  itinera ")?.split("  ").next())
        .collect();
    assert_eq!(commands.len(), 3);
    for command in commands {
        let brief = if command.starts_with("sweep") { "--set until=1min" } else { "" };
        assert_eq!(sandbox.start(&format!("{command} {brief}")).wait().expect(0, &[]).stderr, "");
    }
    assert!(
        sandbox.results("first").metric("tasks.bought") > 0.0
            && sandbox.results("second").has("report.html")
    );
    assert_eq!(
        sandbox.results("study").text("itinera.schema.json"),
        sandbox.start("schema").wait().stdout
    );
}

/// The keys of a shape that the manual does not describe, neither themselves nor by a table that holds them.
fn undescribed(shape: &Value, path: &str) -> Vec<String> {
    let named = shape["properties"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, shape)| (key.as_str(), shape));
    let within =
        named.chain([("*", &shape["additionalProperties"])]).filter(|(_, shape)| shape.is_object());
    let lacking: Vec<_> =
        within.map(|(key, shape)| undescribed(shape, &format!("{path}.{key}"))).collect();
    match shape["description"].is_string() {
        true => Vec::new(),
        false if lacking.is_empty() => vec![path.into()],
        false => lacking.concat(),
    }
}

#[test]
fn the_schema_has_every_key_with_the_manuals_words() {
    let schema: Value =
        serde_json::from_str(&Sandbox::new("").start("schema").wait().expect(0, &[]).stdout)
            .unwrap();
    let kinds = schema["properties"]["hosts"]["additionalProperties"]["allOf"].as_array().unwrap();
    let name = |kind: &Value| kind["if"]["properties"]["kind"]["const"].to_string();
    let lacking = kinds
        .iter()
        // It has no keys.
        .filter(|kind| name(kind) != "\"sink\"")
        .flat_map(|kind| undescribed(&kind["then"], &name(kind)))
        .chain(undescribed(&schema, ""));
    assert_eq!(lacking.collect::<Vec<_>>(), [""; 0]);
    let customer = &kinds.iter().find(|kind| name(kind) == "\"customer\"").unwrap()["then"];
    assert_mentions(
        &customer["properties"]["strategy"].to_string(),
        &["\"remote-parallel\"", "Default: "],
    );
    assert_eq!(
        (&customer["additionalProperties"], &customer["properties"]["buy"]["type"]),
        (&false.into(), &"boolean".into())
    );
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_mentions(
            &Sandbox::new("").start(&format!("completions {shell}")).wait().expect(0, &[]).stdout,
            &["sweep", "replications"],
        );
    }
}
