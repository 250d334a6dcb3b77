//! The benchmark models compute what they should. Their speed is not tested here.

use crate::support::Sandbox;

/// The benchmark checks the large cases.
#[test]
fn devstone_gives_the_counts_of_xdevs() {
    let sandbox = Sandbox::new("hosts.stone.kind = 'devstone'");
    sandbox.write("counts.csv", include_str!("../cases/devstone.csv"));
    let rows =
        sandbox.results("").rows("counts", "kind width depth atomics internal external events");
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.split(' ').collect()).collect();
    let rows: Vec<_> =
        rows.iter().filter(|row| row[6].parse::<u64>().unwrap() < 1_000_000).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let keys = ["topology", "width", "depth"]
            .iter()
            .zip(row)
            .map(|(key, value)| format!("--set hosts.stone.{key}={value} "));
        let results = sandbox.run(&keys.collect::<String>());
        let found = ["atomics", "internal", "external", "events"]
            .map(|name| results.metric(&format!("devstone.{name}")).to_string());
        assert_eq!(found, row[3..], "{row:?}");
    }
}

#[test]
fn phold_handles_the_events_that_renewal_theory_expects() {
    let sandbox = Sandbox::new(
        "until = '39s'\nnetwork.latency = '1s'\n\
         hosts.lp = { kind = 'phold', count = 256, population = 16, remote = 0.25, mean = '2s' }",
    );
    let results = sandbox.run_alike("", &["--nodes 3"]);
    // A chain of delays with mean m and variance v has t/m + (v/m² - 1)/2 events by time t.
    let (events, expected) =
        (results.metric("phold.events"), 4096.0 * (39.0 / 2.0 + (0.25 - 1.0) / 2.0));
    assert!((events / expected - 1.0).abs() < 0.01, "{events} against {expected}");
    // The first event of each chain is its host's own. Each later one may have come from another.
    let arrived = results.summary()["transitions"]["external"].as_f64().unwrap();
    assert!((arrived / (0.25 * 255.0 / 256.0 * (events - 4096.0)) - 1.0).abs() < 0.03, "{arrived}");
}
