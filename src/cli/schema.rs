//! `itinera schema`: the scenario's JSON Schema, with the manual's words for each key.

use itinera_scenario::Registry;

const PAGES: [&str; 9] = [
    include_str!("../../docs/scenarios.md"),
    include_str!("../../docs/market.md"),
    include_str!("../../docs/automata.md"),
    include_str!("../../docs/enterprises.md"),
    include_str!("../../docs/rules.md"),
    include_str!("../../docs/continuous.md"),
    include_str!("../../docs/token-flow.md"),
    include_str!("../../docs/crowds.md"),
    include_str!("../../docs/sweeps.md"),
];

pub(super) fn text(registry: &Registry) -> String {
    format!("{:#}\n", itinera_scenario::schema(registry, &describe))
}

/// The last cell of the key's row, under a heading that names its table. The manual writes a name
/// that the user chooses in capitals. A line such as "In `a.NAME`:" gives the keys below it a prefix.
fn describe(table: &str, path: &[&str]) -> Option<String> {
    let titles =
        [format!("`kind = \"{table}\"`"), format!("`[{table}]`"), format!("`[{table}.NAME]`")];
    let is_about = |heading: &str| {
        titles.iter().any(|title| heading.contains(title))
            || table.is_empty() && heading == "Top level"
    };
    let is_key = |key: &str| {
        let fits = |(part, wanted): (&str, &&str)| {
            part == *wanted || *wanted == "*" && part == part.to_uppercase()
        };
        key.split('.').count() == path.len() && key.split('.').zip(path).all(fits)
    };
    let sections = PAGES
        .iter()
        .flat_map(|page| page.split("\n## "))
        .filter(|section| section.lines().next().is_some_and(is_about));
    let mut prefixes = Vec::new();
    sections.flat_map(str::lines).find_map(|line| {
        if line.starts_with("In `") && line.ends_with("`:") {
            prefixes = line.split('`').skip(1).step_by(2).map(|it| format!("{it}.")).collect();
        } else if line.starts_with('#') || is_about(line) {
            prefixes = vec![String::new()];
        }
        let is_key = |key: &str| prefixes.iter().any(|prefix| is_key(&format!("{prefix}{key}")));
        let cells: Vec<_> = line.strip_prefix("| ")?.strip_suffix(" |")?.split(" | ").collect();
        cells[0].split(", ").any(|key| is_key(key.trim_matches('`'))).then(|| match cells[..] {
            [_, kind, default, meaning] => format!("{meaning} Type: {kind}. Default: {default}."),
            _ => cells[cells.len() - 1].into(),
        })
    })
}
